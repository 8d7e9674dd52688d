"""How likely each customer of a `served` objective is to be cut off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fortify.model.arrays import FloatArray
from fortify.model.objective import Served, Supply
from fortify.reliability.exact.circuit import Circuit
from fortify.reliability.exact.method import ExactReliability
from fortify.reliability.interface import Reliability, Tick
from fortify.reliability.losses.objectives import gauges_of
from fortify.reliability.states import States
from fortify.study.methods import CompileInput, compiled


def customer_losses(
    given: CompileInput,
    reliability: Reliability,
    objective: Served,
    probability: FloatArray,
    tick: Tick,
) -> FloatArray:
    """Map (rows, components) probabilities to (rows, customers) losses."""
    column = {component: at for at, component in enumerate(reliability.components)}
    # What does not matter to the objective matters to no customer, and may as well never fail.
    padded = np.pad(probability, ((0, 0), (0, 1)))

    def of(components: Sequence[str]) -> FloatArray:
        return padded[:, [column.get(component, -1) for component in components]]

    if isinstance(reliability, ExactReliability):
        loss = reliability.losses[given.objectives.index(objective)]
        if isinstance(loss, Circuit):
            return loss.by_customer(of(list(loss.levels)))
    if given.options.method != "sampling":
        supplies = tuple(Supply(objective.id, node, objective.sources) for node in objective.shares)
        each = compiled(replace(given, objectives=supplies, risk=()), tick).reliability
        return each.expected_loss(of(each.components))

    (gauge,), samples = gauges_of(given.network, [objective]), given.options.samples
    assert gauge.pieces
    rng = np.random.default_rng(given.options.seed)
    cut_off = np.zeros((len(probability), len(objective.demands)))
    for start in range(0, samples, gauge.batch):
        draws = rng.random((min(gauge.batch, samples - start), len(gauge.components)))
        for counts, fails in zip(cut_off, of(gauge.components), strict=True):
            states = States(gauge.components, draws < fails, tick)
            counts[:] += [states.flags(lost).sum() for _, lost in gauge.pieces(states)]
    return cut_off / samples
