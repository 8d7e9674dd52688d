"""The height of each peg, such that the longest tracks run straight."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from fortify.output.report.diagram.crossings import Order, Pegs
from fortify.output.report.diagram.spacing import Spring, tightest


def lanes(pegs: Pegs, orders: Sequence[Order], nodes: int) -> list[int]:
    """Each peg's lane. The first pegs are `nodes`, which get a free lane on either side."""
    tracks = _straight_tracks(pegs, orders)
    track_of = {peg: number for number, track in enumerate(tracks) for peg in track}
    springs = [
        Spring(track_of[upper], track_of[lower], 2 if min(upper, lower) < nodes else 1, 0)
        for order in orders
        for upper, lower in pairwise(order)
    ]
    # A slanting link costs its rise: the distance of both its ends from a point above them.
    count = len(tracks)
    for peg, others in enumerate(pegs.right):
        for other in others:
            if track_of[peg] != track_of[other]:
                springs += (Spring(count, track_of[end], 0, 1) for end in (peg, other))
                count += 1
    lane = tightest(count, springs)
    return [lane[track_of[peg]] for peg in range(len(pegs.right))]


def _straight_tracks(pegs: Pegs, orders: Sequence[Order]) -> list[list[int]]:
    """Split the pegs into runs that do not cross each other, the longest first."""
    rank = {peg: place for order in orders for place, peg in enumerate(order)}
    free = {peg: column for column, order in enumerate(orders) for peg in order}
    straight: dict[int, list[tuple[int, int]]] = defaultdict(list)
    tracks = []

    def clear(left: int, right: int) -> bool:
        taken = straight[free[left]]
        return all((rank[left] < a) == (rank[right] < b) for a, b in taken)

    while free:
        length: dict[int, int] = {}
        previous: dict[int, int] = {}
        for peg in free:
            ways = [other for other in pegs.left[peg] if other in free and clear(other, peg)]
            length[peg] = 1 + max((length[other] for other in ways), default=0)
            if ways:
                previous[peg] = max(ways, key=length.__getitem__)
        ends = sorted(length, key=lambda peg: -length[peg])
        for end in ends:
            if length[end] < 0.8 * length[ends[0]]:
                break
            track = [end]
            while track[-1] in previous:
                track.append(previous[track[-1]])
            track.reverse()
            if all(peg in free for peg in track) and all(clear(*link) for link in pairwise(track)):
                for left, right in pairwise(track):
                    straight[free[left]].append((rank[left], rank[right]))
                for peg in track:
                    del free[peg]
                tracks.append(track)
    return tracks
