"""Ways, split where they meet and cut where their nodes are absent."""

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

from fortify.importers import geometry
from fortify.importers.formats.osm.extract import Tags, Way
from fortify.importers.survey import Position


class Stretch(NamedTuple):
    """The part of a way between two junctions, as it is drawn."""

    way: str
    tags: Tags
    nodes: list[str]
    metres: float

    @property
    def ends(self) -> tuple[str, str]:
        return self.nodes[0], self.nodes[-1]


def split(
    ways: Mapping[str, Way], positions: Mapping[str, Position], stops: Collection[str] = ()
) -> list[Stretch]:
    """The stretches between shared nodes, ends and further `stops`."""
    runs = [
        (key, nodes)
        for key, way in ways.items()
        for present, run in groupby(way.nodes, positions.__contains__)
        if present and (nodes := [node for node, _ in groupby(run)])[1:]
    ]
    uses = Counter(node for _, nodes in runs for node in nodes)
    found = []
    for key, nodes in runs:
        inner = (at for at, node in enumerate(nodes) if uses[node] > 1 or node in stops)
        for first, last in pairwise(sorted({0, *inner, len(nodes) - 1})):
            own = nodes[first : last + 1]
            metres = geometry.ground_length([positions[node] for node in own])
            found.append(Stretch(key, ways[key].tags, own, metres))
    return found


def cut_ends(ways: Mapping[str, Way], positions: Mapping[str, Position]) -> set[str]:
    """The nodes from which a way goes on to an absent one."""
    steps = (step for way in ways.values() for step in pairwise(way.nodes))
    return {a if a in positions else b for a, b in steps if (a in positions) != (b in positions)}
