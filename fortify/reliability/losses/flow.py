"""Maximum flow in given states of the network, all of them at once."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fortify.model.network import Edge
from fortify.model.routes import Routes
from fortify.reliability.losses.graded import in_common_units, loss_steps
from fortify.reliability.states import AnyEvent, Events, States

SOURCE, TARGET = -1, -2

Amounts = dict[int, int]
"""Each amount that occurs, with the states in which it does."""


class Link(NamedTuple):
    """A one-way pipe between two joints. Its capacity is a whole number of some unit."""

    start: int
    end: int
    capacity: int
    edge: Edge

    def works(self, events: Events[AnyEvent]) -> AnyEvent:
        edge = self.edge
        return events.works(edge.id) & events.works(edge.start) & events.works(edge.end)


def links_of(routes: Routes) -> list[Link]:
    """The routes as a plain flow network, with a link for each direction of each edge."""
    capacity = in_common_units(move.edge.capacity for move in routes.moves)
    joint = dict.fromkeys(routes.starts, SOURCE) | dict.fromkeys(routes.ends, TARGET)
    feeding: dict[tuple[Edge, int], list[int]] = defaultdict(list)
    for start, end, edge in routes.moves:
        feeding[edge, joint.get(end, end)].append(joint.get(start, start))
    links = []
    for mouth, ((edge, end), starts) in enumerate(feeding.items(), 1 - TARGET):
        # Moves onto one edge from several stops share its capacity, so they meet at its mouth.
        pairs = [(start, -mouth) for start in starts] + [(-mouth, end)]
        pairs = pairs if len(starts) > 1 else [(starts[0], end)]
        links += [Link(a, b, capacity[edge.capacity], edge) for a, b in pairs if a != b]
    return links


def flow_steps_in(states: States, links: Sequence[Link]) -> list[tuple[float, int]]:
    """The share of the flow that is lost, as steps over the given states."""
    flows = maximum_flow(states, links)
    values = sorted({0, *flows}, reverse=True)
    worth, reached = [], states.never
    for value, below in pairwise(values):
        reached |= flows[value]
        worth.append(((value - below) / values[0], reached))
    return loss_steps(states, worth)


def maximum_flow(states: States, links: Sequence[Link]) -> Amounts:
    """By shortest augmenting paths, in halving portions. Arc 2n is link n, and 2n + 1 undoes it."""
    leaving: dict[int, list[tuple[int, int]]] = defaultdict(list)
    room: list[Amounts] = []
    for link in links:
        leaving[link.start].append((len(room), link.end))
        leaving[link.end].append((len(room) + 1, link.start))
        works = link.works(states)
        room += [{link.capacity: works}, {0: works}]
    flow = {0: states.always}
    for power in reversed(range(max((link.capacity for link in links), default=0).bit_length())):
        portion, hopeful = 1 << power, states.always
        while hopeful:
            states.tick(0.0)
            wide = [sum(some for size, some in arc.items() if size >= portion) for arc in room]
            hopeful, path = _augmenting_paths(leaving, wide, hopeful)
            flow = _shifted(flow, hopeful, portion)
            for arc, using in path:
                room[arc] = _shifted(room[arc], using, -portion)
                room[arc ^ 1] = _shifted(room[arc ^ 1], using, portion)
    return flow


def _augmenting_paths(
    leaving: dict[int, list[tuple[int, int]]], wide: Sequence[int], hopeful: int
) -> tuple[int, list[tuple[int, int]]]:
    """The hopeful states that have a path of wide arcs, and which of them use each arc."""
    unreached = defaultdict(lambda: hopeful, {SOURCE: 0})
    trail, front = [], {SOURCE: hopeful}
    while front:
        ahead: dict[int, int] = defaultdict(int)
        for joint, there in front.items():
            if there := there & unreached[TARGET]:
                for arc, end in leaving[joint]:
                    if first := there & wide[arc] & unreached[end]:
                        unreached[end] ^= first
                        ahead[end] |= first
                        trail.append((arc, joint, end, first))
        front = ahead
    passing = defaultdict(int, {TARGET: hopeful ^ unreached[TARGET]})
    path = []
    for arc, joint, end, first in reversed(trail):
        if using := first & passing[end]:
            passing[joint] |= using
            path.append((arc, using))
    return passing[TARGET], path


def _shifted(amounts: Amounts, states: int, change: int) -> Amounts:
    shifted: Amounts = defaultdict(int)
    for amount, some in amounts.items():
        moved = some & states
        shifted[amount] |= some ^ moved
        shifted[amount + change] |= moved
    return {amount: some for amount, some in shifted.items() if some}
