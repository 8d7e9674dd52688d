"""The cuts through the diagram between the layered search's steps, and the weight of each node.

The diagram is a decision diagram of the losses. The search goes up it in *steps*, each of which
decides the actions for one component. A *state* is a partial portfolio's losses at the nodes of a
cut. The compared criteria come first, `span` of them for each *viewpoint* (a vertex of the weights
and scenario probabilities), and then those that a requirement or risk limit restricts.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from fortify.model.arrays import FloatArray, IntArray
from fortify.native import search_loops as loops
from fortify.native.binding import LANES
from fortify.reliability.interface import Tick
from fortify.search.layered.layers import LEAVES, Layers
from fortify.search.layered.steps import DecisionStep
from fortify.search.problem import Problem

_NODES_PER_CALL = 20_000_000
"""A call to C visits about this many nodes, so that Ctrl-C and the time limit are noticed."""
_PROBES_PER_CRITERION = 4
"""A probe is one way to complete a state. Probes rule out most rivals before a full comparison."""
_LEAST_PROBES = 24
"""Fewer probes would let too many rivals through."""
_MOST_PROBES = 48
"""More probes would cost more than they save."""
_HORIZON = 10_000
"""Bounds on a node's reach are derived from those of a cut about this many nodes higher up."""


class DiagramCuts:
    """Cut t lies above step t, and holds the nodes below it that a higher node or a root needs.

    Whatever is decided above a cut, each criterion is a weighted sum of the losses at its nodes. A
    node's weight is called its *reach*, since it is essentially the probability of reaching the
    node.

    `fortified`, `middle` and `unfortified` hold a (criteria, scenarios * nodes) array of reaches
    for each cut. They put every failure probability above the cut at its least, halfway, and at its
    greatest. `allowed` is the limit on each limited criterion, and `struct` describes it all to C.
    `second_struct` does the same with a work space of its own, for a second thread.
    """

    def __init__(
        self, problem: Problem, layers: Layers, steps: Sequence[DecisionStep], tick: Tick
    ) -> None:
        """Find the cuts and their reaches, and hand them to C with its work space.

        C fills in `least` and `spread`, the range of each reach, and counts its work in `effort`.
        """
        self.steps, self.size = steps, len(layers.children)
        self._layers, self._scenarios = layers, layers.mix.shape[1]
        self._lay_out(problem, steps)
        self.nodes = self._nodes_of_cuts()
        viewpoints, span = problem.criteria.compared.shape[:2]
        limits, criteria = problem.criteria.limits, len(layers.mix)
        limited = [limit.allowed for limit in limits for _ in limit.mix]
        self.allowed = np.array([0] * viewpoints * span + limited, dtype=float)

        def for_every_criterion(share: float) -> list[FloatArray]:
            return self._reaches(layers.mix, np.full((len(self._factors), criteria), share))

        self.fortified = for_every_criterion(0)
        self.middle = for_every_criterion(0.5)
        self.unfortified = for_every_criterion(1)
        # A state's keys are its losses under each probe, and then its limited criteria with no
        # more done. All values within a limit are equally good, so the limit is that key's floor.
        probes = self._probes(viewpoints, span)
        self.floor = np.array([0] * len(probes[0]) + limited, dtype=np.float32)
        probes = [
            np.vstack([one, worst[viewpoints * span :]])
            for one, worst in zip(probes, self.unfortified, strict=True)
        ]
        least, size = _joined(self.middle), len(layers.children)
        described = partial(
            loops.FlatCuts,
            scenarios=self._scenarios,
            nodes=size,
            steps=len(steps),
            viewpoints=viewpoints,
            span=span,
            criteria=criteria,
            keys=len(self.floor),
            children=layers.children.astype(np.int32),
            first_node=self._first_node,
            first_layer=self._first_layer,
            factors=self._factors,
            cut=np.concatenate(self.nodes).astype(np.int32),
            first_entry=np.cumsum([0, *map(len, self.nodes)]),
            least=least,
            spread=np.zeros_like(least),
            middle=_joined(self.middle),
            unfortified=_joined(self.unfortified),
            probes=_joined(probes),
            allowed=self.allowed,
        )
        self.struct, self.second_struct = (
            described(
                work=np.zeros((self._scenarios, size, LANES)),
                losses=np.zeros(size),
                effort=np.zeros(1, dtype=np.int64),
            )
            for _ in range(2)
        )
        self._bound_reaches(tick)

    def _bound_reaches(self, tick: Tick) -> None:
        """Have C work out the least and greatest reach of each cut's nodes, from the top down."""
        steps, criteria = self.steps, len(self._layers.mix)
        ends = self._first_node[self._first_layer[1:]]
        for cut in reversed(range(len(steps) - 1)):
            higher = min(int(ends.searchsorted(ends[cut] + _HORIZON)), len(steps) - 1)
            entries = self._scenarios * len(self.nodes[cut])
            visited = int(ends[higher] - ends[cut]) + criteria * len(self.nodes[higher])
            # `visited` is about how many nodes one entry takes. Calls are kept short for the tick.
            at_once = 2 * (1 + _NODES_PER_CALL // (self._scenarios * visited + entries))
            for start in range(0, entries, at_once):
                tick(1.0)
                loops.layered_reach(self.struct, cut, higher, start, min(start + at_once, entries))

    def _lay_out(self, problem: Problem, steps: Sequence[DecisionStep]) -> None:
        """Assign the diagram's layers to the steps, and note the factors of each layer's children.

        A step has its own component's layer, empty if it has none, and then the following layers
        that no action changes. A layer's factors are the least probability of failing, 1 minus
        that, and how much greater the probability can be.
        """
        layers, nothing = self._layers, np.zeros((1, len(problem.actions)), dtype=bool)
        own = problem.probabilities(nothing)[0].T
        column = {part: at for at, part in enumerate(problem.reliability.components)}
        changed = {step.component for step in steps}
        first_layer, first_node, at = [], [], 0
        factors: list[Sequence[FloatArray]] = []
        for step in steps:
            first_layer.append(len(factors))
            first_node.append(layers.first_node[at])
            low = step.probability.min(axis=0, initial=1)
            factors.append((low, 1 - low, step.probability.max(axis=0, initial=0) - low))
            if step.component is not None:
                at += 1
            while at < len(layers.meanings) and (meaning := layers.meanings[at]) not in changed:
                if isinstance(meaning, str):
                    fails = own[column[meaning]]
                    works = 1 - fails
                else:  # The layer adds a multiple of its first child to its second.
                    fails, works = np.full_like(low, meaning), np.ones_like(low)
                first_node.append(layers.first_node[at])
                factors.append((fails, works, np.zeros_like(fails)))
                at += 1
        self._first_layer = np.array([*first_layer, len(factors)])
        self._first_node = np.array([*first_node, len(layers.children)])
        self._factors = np.ascontiguousarray(np.array(factors, dtype=float).swapaxes(1, 2))

    def _nodes_of_cuts(self) -> list[IntArray]:
        """Return the nodes of each cut, padded with node 0 to a positive multiple of LANES."""
        children = self._layers.children
        # Nodes are numbered from the leaves up, so a node stays in the cuts until its highest
        # parent has been passed. Roots stay to the end. C works on LANES nodes at once.
        last_parent = np.zeros(len(children), dtype=np.int64)
        parents = np.arange(LEAVES, len(children)).repeat(2)
        np.maximum.at(last_parent, children[LEAVES:].ravel(), parents)
        last_parent[self._layers.roots] = len(children)
        cuts, nodes = [], np.array([1])
        for start, stop in pairwise(self._first_node[self._first_layer].tolist()):
            nodes = np.append(nodes, np.arange(start, stop))
            nodes = nodes[last_parent[nodes] >= stop]
            padding = -len(nodes) % LANES if len(nodes) else LANES
            cuts.append(np.pad(nodes, (0, padding)))
        return cuts

    def _probes(self, viewpoints: int, span: int) -> list[FloatArray]:
        """Return each cut's reaches under some random completions, with the viewpoints in turn.

        A completion puts each probability above the cut at its least or its greatest. A state that
        is worse than another under any of them cannot dominate it.
        """
        count = min(max(_PROBES_PER_CRITERION * viewpoints * span, _LEAST_PROBES), _MOST_PROBES)
        rng = np.random.default_rng(0)
        # A probe takes its viewpoint's loss, and raises a random half of the weights with ranges.
        parts = rng.integers(2, size=(count, span))
        parts[:, 0] = 1
        compared = self._layers.mix[: viewpoints * span]
        compared = compared.reshape(viewpoints, span, *compared.shape[1:])
        turns = np.arange(count) * max(viewpoints // count, 1) % viewpoints
        mix = np.einsum("kp,kpsr->ksr", parts, compared[turns])
        # The probes range from fortifying everything to fortifying nothing, so they differ widely.
        shares = rng.random((len(self._factors), count)) < np.linspace(0, 1, count)
        return self._reaches(mix, shares.astype(float))

    def _reaches(self, mix: FloatArray, shares: FloatArray) -> list[FloatArray]:
        """Return each cut's reaches for some (rows, scenarios, roots) weights on the roots.

        `shares` is (layers, rows), and says where each failure probability lies between its least
        (0) and its greatest (1).
        """
        children = self._layers.children
        reach = np.zeros((len(children), *mix.shape[:2]))
        np.add.at(reach, self._layers.roots, mix.transpose(2, 0, 1))
        reaches = []
        for cut in reversed(range(len(self.nodes))):
            # Node 0 loses nothing and pads the cuts, so it gets no weight.
            reach[0] = 0
            reaches.append(reach[self.nodes[cut]].transpose(1, 2, 0).reshape(len(mix), -1))
            for layer in reversed(range(*self._first_layer[cut : cut + 2])):
                nodes = slice(*self._first_node[layer : layer + 2])
                fails, works, more = self._factors[layer].T
                more = shares[layer, :, None] * more
                np.add.at(reach, children[nodes, 0], reach[nodes] * (fails + more))
                np.add.at(reach, children[nodes, 1], reach[nodes] * np.maximum(works - more, 0))
        return reaches[::-1]


def _joined(reaches: list[FloatArray]) -> FloatArray:
    """Lay the reaches of all cuts end to end, as C expects them."""
    return np.concatenate([one.ravel() for one in reaches])
