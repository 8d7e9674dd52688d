"""The box of uncertain probabilities, with the diagram in which two portfolios are compared."""

from itertools import islice

import numpy as np

from fortify.model.arrays import BoolArray, FloatArray, IntArray
from fortify.model.errors import LimitError
from fortify.native import search_loops as loops
from fortify.native.binding import LANES
from fortify.reliability.interface import Sharing, Tick
from fortify.search.criteria import Criteria
from fortify.search.layered.layers import LEAVES, Layers, layers_of
from fortify.search.problem import Problem

_MOST_PAIRS = 5_000_000
"""The pairs of nodes are all listed, so more than this many are refused."""
_MANY_NODES = 2000
"""If the first two variable orders both give more nodes than this, two more are worth trying."""
_SECONDS_PER_PORTFOLIO = 80e-6
_SECONDS_PER_PAIR = 4e-9
"""The rough time to compare a portfolio with the others of a result grows with the pairs."""
_SAMPLES = 48
"""Each portfolio is evaluated at this many corners of the box, a multiple of `LANES`."""
_SAMPLES_WITH_VIEWPOINTS = 16
"""With several viewpoints, fewer corners tell most portfolios apart."""
_VIEWPOINTS_AT_A_SAMPLE = 4
"""At each of those corners, it is evaluated from up to this many viewpoints."""


class ProbabilityBox:
    """The ranges of the failure probabilities, laid out by the layers of the shared diagram.

    Each layer has an entry in `components` (None if the layer `adds` instead of testing one), that
    component's `column` in the problem's arrays, and the `low` and `high` end of its range.

    `struct` is the product of the diagram with itself, in which C follows two portfolios at once.
    The difference of their losses then needs no subtraction of whole losses, and so is bounded
    closely however small it is beside them. C counts the nodes and pairs in its `visits`.

    `sample_is_high` and `sample_mix` are the corners and weights of `_samples`.
    `seconds_to_compare` tells the clock how much longer each portfolio takes to hand in.
    """

    def __init__(self, problem: Problem, sharing: Sharing, tick: Tick) -> None:
        """Take the smallest diagram of the first few variable orders, and pair it with itself."""
        criteria = problem.criteria
        orders = sharing.diagrams(tick)
        diagrams = list(islice(orders, 2))
        if min(len(diagram.level) for diagram in diagrams) > _MANY_NODES:
            diagrams += islice(orders, 2)
        objectives = len(diagrams[0].amounts)
        if objectives < problem.reliability.outputs:  # Risk limits have no shared diagram.
            criteria = Criteria(criteria.compared[..., :objectives])
        every = (layers_of(diagram, criteria, tick) for diagram in diagrams)
        layers = min(every, key=lambda layers: len(layers.children))
        self.components = [one if isinstance(one, str) else None for one in layers.meanings]
        column = {part: at for at, part in enumerate(problem.reliability.components)}
        self.column = np.array([column.get(part or "", 0) for part in self.components], np.int64)
        weight = np.array([0 if isinstance(one, str) else one for one in layers.meanings], float)
        # A layer that adds has no probability, so it gets a range of no width.
        self.high = problem.effects.own[self.column]
        self.low = np.where(weight > 0, self.high, problem.effects.least[self.column])
        self.adds = weight > 0

        changed = np.isin(self.column, problem.effects.component) & ~self.adds
        onward, first_pair, root_pairs = _pairs(layers, changed, tick)
        scenarios, nodes, pairs = layers.mix.shape[1], len(layers.children), len(onward)
        viewpoints, span = criteria.compared.shape[:2]
        most_points = 2 + 4 * scenarios  # A range has two ends, and four kinks in each scenario.
        self.sample_is_high, self.sample_mix = _samples(layers, viewpoints, span)
        self.seconds_to_compare = _SECONDS_PER_PORTFOLIO + _SECONDS_PER_PAIR * pairs * scenarios
        self.visits = np.zeros(1, dtype=np.int64)
        self.struct = loops.PairedDiagram(
            scenarios=scenarios,
            layers=len(weight),
            nodes=nodes,
            pairs=pairs,
            roots=len(layers.roots),
            viewpoints=viewpoints,
            span=span,
            criteria=len(layers.mix),
            weight=weight,
            children=layers.children.astype(np.int32),
            first_node=layers.first_node,
            root=layers.roots.astype(np.int32),
            onward=onward.astype(np.int32),
            first_pair=first_pair,
            root_pair=root_pairs.astype(np.int32),
            mix=np.ascontiguousarray(layers.mix),
            losses=np.zeros((scenarios, nodes, LANES)),
            flow=np.zeros((scenarios, nodes, LANES)),
            marks=np.zeros(pairs // 64 + 1, dtype=np.uint64),
            traced=np.zeros(pairs, dtype=np.int32),
            traced_end=np.zeros(len(weight) + 1, dtype=np.int64),
            differs=np.zeros(len(weight), dtype=bool),
            excess=np.zeros((scenarios, pairs, 2)),
            reach=np.zeros((scenarios, pairs, LANES)),
            points=np.zeros((2 + LANES, most_points)),
            corners=np.zeros((2, len(weight))),
            part=np.zeros((2, len(weight))),
            # A range is narrowed less often than it has points, and a split takes two entries.
            trail=np.zeros((2 * most_points * len(weight), 4), dtype=np.int64),
            trail_length=np.zeros(1, dtype=np.int64),
            effort=self.visits,
        )


def _samples(layers: Layers, viewpoints: int, span: int) -> tuple[BoolArray, FloatArray]:
    """Draw corners of the box and weights, at which to compare portfolios cheaply.

    Return (samples, layers) flags of the upper ends, and (samples, mixes, scenarios, roots)
    weights. A *viewpoint* is a vertex of the weights and scenario probabilities. Of its `span`
    criteria, the first is its loss and each other is what raising one ranged weight adds.
    """
    rng = np.random.default_rng(0)
    samples = _SAMPLES if viewpoints == 1 else _SAMPLES_WITH_VIEWPOINTS
    is_high = (rng.random((samples // 2, len(layers.meanings))) < 0.5).repeat(2, axis=0)
    is_high[1::2] ^= True  # Each random corner is followed by the opposite one.
    # The viewpoints take turns, and each weight that has a range is at a random end.
    mixes = min(viewpoints, _VIEWPOINTS_AT_A_SAMPLE)
    turns = np.resize(rng.permutation(viewpoints), (samples, mixes))
    counted = rng.integers(2, size=(samples, mixes, span))
    counted[..., 0] = 1
    compared = layers.mix[: viewpoints * span].reshape(viewpoints, span, *layers.mix.shape[1:])
    return is_high, np.einsum("kmc,kmcsr->kmsr", counted, compared[turns], order="C")


def _pairs(layers: Layers, changed: BoolArray, tick: Tick) -> tuple[IntArray, IntArray, IntArray]:
    """List the pairs of nodes at which two portfolios can be at once.

    A pair lies in the layer of its higher node. The two portfolios can part only at layers that an
    action has `changed`. Return the fields `onward`, `first_pair` and `root_pair` of PairedDiagram
    in native/box.h.
    """
    size = len(layers.children)
    # A pair (a, b) is coded as a * size + b, so a node paired with itself is a * (size + 1).
    waiting = np.unique(layers.roots * (size + 1))
    found, onward = [], []
    for layer in reversed(range(len(layers.meanings))):
        tick(1.0)
        nodes = np.array(np.divmod(waiting, size))
        tested = nodes >= layers.first_node[layer]
        here = np.flatnonzero(tested.any(axis=0))
        nodes, tested = nodes[:, here], tested[:, here]
        # A node below this layer stays where it is, and adds nothing (node 0) to a weighted sum.
        skipped = nodes if isinstance(layers.meanings[layer], str) else 0
        failed = np.where(tested, layers.children[nodes, 0], skipped)
        working = np.where(tested, layers.children[nodes, 1], nodes)
        apart = working if changed[layer] else failed
        # The component fails for both portfolios, for the first only, the second only, or neither.
        ways = (failed[0], failed[1]), (failed[0], apart[1]), (apart[0], failed[1]), working
        found.append(waiting[here])
        onward.append(np.column_stack([one * size + other for one, other in ways]))
        waiting = np.union1d(np.delete(waiting, here), onward[-1])
        if sum(map(len, found)) + len(waiting) > _MOST_PAIRS:
            raise LimitError(
                "the network is too wide to compare portfolios over ranges of probabilities; "
                "give single values, and vary them with `fortify sweep`"
            )
    # Number the pairs from the leaves up, and replace each code by its pair's number.
    leaves = np.array([one * size + other for one in range(LEAVES) for other in range(LEAVES)])
    pairs = np.concatenate([leaves, *found[::-1]])
    order = np.argsort(pairs)
    led_to = np.concatenate([leaves[:, None].repeat(4, axis=1), *onward[::-1]])
    first = np.cumsum([len(leaves), *map(len, found[::-1])])
    roots = order[pairs[order].searchsorted(layers.roots * (size + 1))]
    return order[pairs[order].searchsorted(led_to)], first, roots
