"""Places for the nodes of a network of any size, about as far apart as the routes between them.

Places are complex numbers, and an edge is about 1 long. Distances to a few pivots give the outline
(pivot MDS), and those to each node's nearest others then unfold the detail (sparse stress).
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.complex128]
Neighbours = Sequence[Sequence[int]]

GOLDEN_TURN = np.exp(1j * np.pi * (3 - 5**0.5))
"""Its powers point in ever new directions."""
_PIVOTS = 30
_NEAREST = 30
_ROUNDS = 60
_GAP = 2.0


def outwards(neighbours: Neighbours, starts: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Each node that can be reached, nearest first, with its number of steps."""
    queue = [(start, 0) for start in starts]
    seen = {start for start, _ in queue}
    for node, steps in queue:
        yield node, steps
        for other in neighbours[node]:
            if other not in seen:
                seen.add(other)
                queue.append((other, steps + 1))


def spread(neighbours: Neighbours, nodes: Iterable[int]) -> dict[int, complex]:
    """The connected parts that hold these nodes, in rows from the origin, the largest first."""
    parts: list[tuple[list[int], Places]] = []
    done: set[int] = set()
    for node in nodes:
        if node not in done:
            number = {one: at for at, (one, _) in enumerate(outwards(neighbours, [node]))}
            done.update(number)
            own = _connected([[number[other] for other in neighbours[one]] for one in number])
            parts.append((list(number), own - own.real.min() - 1j * own.imag.min()))
    parts.sort(key=lambda part: -len(part[0]))
    sizes = [(own.real.max() + _GAP, own.imag.max() + _GAP) for _, own in parts]
    widest = (2 * sum(across * down for across, down in sizes)) ** 0.5
    places: dict[int, complex] = {}
    left = top = bottom = 0.0
    for (members, own), (across, down) in zip(parts, sizes, strict=True):
        if left and left + across > widest:
            left, top = 0.0, bottom
        places.update(zip(members, (own + complex(left, top)).tolist(), strict=True))
        left, bottom = left + across, max(bottom, top + down)
    return places


def _connected(neighbours: Neighbours) -> Places:
    count = len(neighbours)
    if count < 3:
        return np.arange(count, dtype=complex)
    pivots, far, least = [], np.zeros((count, min(count, _PIVOTS))), np.full(count, np.inf)
    for column in far.T:
        pivots.append(int(least.argmax()))
        reached, steps = np.array(list(outwards(neighbours, pivots[-1:]))).T
        column[reached] = steps
        least = np.minimum(least, column)
    squares = far**2 - (far**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(squares.T @ squares)[1][:, [-1, -2]]
    places = squares @ (axes * np.where(axes[0] < 0, -1, 1)) @ np.array([1, 1j])
    places *= far.sum() / np.abs(places[:, None] - places[pivots]).sum()
    # Nodes that no pivot tells apart would otherwise stay on one spot.
    places += 0.5 * GOLDEN_TURN ** np.arange(count)

    near = np.array([list(islice(outwards(neighbours, [n]), _NEAREST)) for n in range(count)])
    others = np.hstack([near[:, :, 0], np.tile(pivots, (count, 1))])
    apart = np.hstack([near[:, :, 1], far])
    pull = (apart > 0) / np.maximum(apart, 1) ** 2
    # From afar, a pivot stands for the nodes around it.
    pull[:, -len(pivots) :] *= np.clip(far, 1, count / len(pivots))
    pull /= pull.sum(axis=1, keepdims=True)
    for _ in range(min(_ROUNDS, 3 * count)):
        offsets = places[:, None] - places[others]
        places -= 0.9 * (offsets * (pull * (1 - apart / (np.abs(offsets) + 1e-9)))).sum(axis=1)
    return np.asarray(places)
