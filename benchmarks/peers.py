"""The reliability of a square grid, corner to corner with failing nodes, by other libraries."""

import sys
from importlib import import_module

from benchmarks.grids import grid_edges

FAILS = 0.01


def by_graphillion(edges: list[tuple[int, int]], last: int) -> float:
    library = import_module("graphillion")
    library.Universe.set_universe(edges)
    chordless = library.GraphSet.paths(0, last) & library.GraphSet.induced_graphs()
    routes = chordless.to_vertexsetset()
    working = library.VertexSetSet({}).supergraphs(routes)
    works = {node: 1 - FAILS * (0 < node < last) for node in range(last + 1)}
    return float(working.probability(works))


def by_repyability(edges: list[tuple[int, int]], last: int) -> float:
    links = {f"{one}-{other}": (one, other, 0.0) for one, other in edges}
    nodes = dict.fromkeys(range(1, last), FAILS)
    return float(import_module("repyability").Network(links, 0, last, nodes).sf())


PEERS = {"graphillion": by_graphillion, "repyability": by_repyability}

if __name__ == "__main__":
    side = int(sys.argv[2])
    print(f"{PEERS[sys.argv[1]](grid_edges(side, side), side * side - 1):.12g}")
