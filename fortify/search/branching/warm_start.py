"""Good portfolios found quickly, so that the search has something to prune against."""

from collections.abc import Iterator

import numpy as np

from fortify.model.arrays import IntArray
from fortify.reliability.interface import Tick
from fortify.search.branching.partial import Partials, Tree, batch_size
from fortify.search.dominance import Rivals
from fortify.search.frontier import EvaluatedPortfolios, Frontier


def warm_start(tree: Tree, root: Partials, frontier: Frontier, tick: Tick) -> Iterator[None]:
    """Add one action at a time to portfolios that are efficient so far, round by round."""
    kept: list[int] = []

    def visit(found: EvaluatedPortfolios, origin: IntArray) -> None:
        kept.extend(origin[frontier.offer(found)])

    partials = root
    while partials.size:
        tick(0.0)
        rows, actions = _promising_steps(tree, partials, frontier, tick)
        kept.clear()
        extended = partials.take(rows)._replace(origin=np.arange(len(rows)))
        extended = tree.extend(extended, actions, visit)
        partials = extended.take(np.isin(extended.origin, kept))
        yield


def _promising_steps(
    tree: Tree, partials: Partials, frontier: Frontier, tick: Tick
) -> tuple[IntArray, IntArray]:
    """The rows and actions of extensions that look efficient, going by the gains."""
    problem = tree.problem
    rows, actions = np.nonzero(tree.next_in_line(partials))
    values = np.maximum(partials.values[rows] - partials.gain[rows, ..., actions].sum(axis=1), 0)
    cost = problem.costs.total(partials.chosen)[rows] + problem.costs.of_action[actions]
    hopes = problem.hoped_for(cost, values)

    # The likeliest few are enough to beat most of the rest.
    order = np.argsort((values / values.mean(axis=0).clip(1e-200)).sum(axis=1), kind="stable")
    order = order[~frontier.beats(hopes.take(order))]
    for count in (64, 1024, 8192):
        if len(order) < 2:
            break
        tick(0.0)
        order = order[~Rivals(hopes.take(order[:count])).beat(hopes.take(order))]
        if len(order) <= count:
            break

    chosen = partials.chosen[rows[order]]
    chosen[np.arange(len(order)), actions[order]] = True
    distinct = list({row.tobytes(): at for row, at in zip(chosen, order, strict=True)}.values())
    beam = distinct[:: 1 + len(distinct) // (2 * batch_size(partials))]
    return rows[beam], actions[beam]
