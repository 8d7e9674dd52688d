"""The state solver beside the brute-force oracle, in every state of small random networks."""

import pickle
import random
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array

from fortify import CaseError
from fortify.model.network import Dependency, Network
from fortify.model.objective import Connect, Custom, Degree, Served, Supply, Travel
from fortify.model.parts import Edge, Equipment, Node
from fortify.reliability.states.solver import state_solver
from tests import oracle, random_cases, test_dependencies
from tests.reliability.losses import test_modes

CASES = [
    *(("plain", seed) for seed in range(10)),
    *(("dependencies", seed) for seed in range(16)),
    *(("modes", seed) for seed in range(9)),
]


@cache
def analysis_of(kind, seed):
    if kind == "plain":
        return random_cases.random_analysis(seed)
    return (test_modes if kind == "modes" else test_dependencies).worked(seed)[0]


def all_states(components):
    return np.array(list(product([0.0, 1.0], repeat=len(components))))


def with_customers(objectives):
    served = [one for one in objectives if isinstance(one, Served)]
    return [*objectives, *(Supply("", node, one.sources) for one in served for node in one.shares)]


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_every_state_has_the_losses_of_the_oracle(kind, seed):
    analysis = analysis_of(kind, seed)
    network = analysis.network
    solver = state_solver(network, analysis.objectives)
    names = list(network.components)
    failed = all_states(names)[:, [names.index(name) for name in solver.components]]
    expected = [oracle.state_losses(network, one) for one in with_customers(analysis.objectives)]
    for with_flows in (False, True):
        losses = solver.intact + solver.solve(csr_array(failed), with_flows).losses.toarray()
        np.testing.assert_allclose(losses, np.transpose(expected), rtol=0, atol=1e-13)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_no_loss_changes_when_all_that_carries_no_flow_fails(kind, seed):
    analysis = analysis_of(kind, seed)
    for objective in (one for one in analysis.objectives if not isinstance(one, Custom)):
        solver = state_solver(analysis.network, [objective])
        failed = all_states(solver.components)
        solved = solver.solve(csr_array(failed), True)
        flows = solver.intact_flows + solved.flows.toarray()
        idle = np.abs(flows) < 1e-12
        assert (flows > -1e-12).all()
        assert idle[failed > 0].all()
        worse = solver.solve(csr_array(idle.astype(float)), False)
        np.testing.assert_allclose(worse.losses.toarray(), solved.losses.toarray(), atol=1e-13)


@pytest.mark.parametrize(("kind", "seed"), CASES[::3])
def test_an_answer_is_the_same_in_any_batch_and_after_pickling(kind, seed):
    analysis = analysis_of(kind, seed)
    objectives = [one for one in analysis.objectives if not isinstance(one, Custom)]
    if not objectives:
        objectives = [Supply("supply", "A", ("B",))]
    solver = state_solver(analysis.network, objectives)
    failed = all_states(solver.components)
    some = random.Random(seed).choices(range(len(failed)), k=20)
    whole = solver.solve(csr_array(failed), True)
    part = pickle.loads(pickle.dumps(solver)).solve(csr_array(failed[some]), True)
    assert (part.losses.toarray() == whole.losses.toarray()[some]).all()
    assert (part.flows.toarray() == whole.flows.toarray()[some]).all()


def links(**chances):
    """A network of edges with two-letter names, each between the nodes that those letters name."""
    nodes = tuple(Node(name) for name in sorted(set("".join(chances))))
    edges = (Edge(name, *name, failure_probability=chance) for name, chance in chances.items())
    return Network(nodes, tuple(edges))


def marked(**loads):
    """The flows of trips, whose loads count between once and twice by the marks of their arcs."""
    return {name: pytest.approx(1.5 * load, abs=0.5 * load) for name, load in loads.items()}


def solved(solver, *failed):
    """The losses in one state, and the flow of each component that has any."""
    answer = solver.solve(csr_array([[float(one in failed) for one in solver.components]]), True)
    flows = solver.intact_flows + answer.flows.toarray()[0]
    carrying = {name: flow for name, flow in zip(solver.components, flows, strict=True) if flow}
    return list(solver.intact + answer.losses.toarray()[0]), carrying


def test_a_link_that_is_not_built_is_used_only_when_nothing_else_is_left():
    network = links(AB=0.2, AC=0.3, CD=0.3, DB=0.3, BA=1)
    solver = state_solver(network, [Connect("", ("A", "B"))])
    assert solved(solver) == ([0], marked(AB=1))
    assert solved(solver, "AB") == ([0], marked(AC=1, CD=1, DB=1))
    assert solved(solver, "AB", "CD") == ([0], marked(BA=1))


def test_a_flow_is_the_weighted_demand_beyond_a_link():
    served = Served("", (("B", 1), ("C", 3)), ("A",))
    solver = state_solver(links(AB=0.1, BC=0.1, AC=0.5), [served], np.array([8.0]))
    assert solver.weights.tolist() == [8, 2, 6]
    assert solved(solver) == ([0, 0, 0], marked(AB=8, BC=6))
    assert solved(solver, "AB") == ([0, 0, 0], marked(AC=8, BC=2))
    assert solved(solver, "AB", "BC") == ([0.25, 1, 0], marked(AC=6))


def test_every_part_of_a_witness_carries_the_whole_weight_and_its_share_of_the_routes():
    network = links(AB=0.1, BC=0.1, BD=0.2)
    solver = state_solver(network, [Connect("", ("A", "C", "D"))])

    def beyond_the_weight(solver, *failed):
        losses, flows = solved(solver, *failed)
        return losses, {name: flow - 1 for name, flow in flows.items()}

    assert beyond_the_weight(solver) == ([0], marked(AB=1, BC=0.5, BD=0.5))
    assert solved(solver, "BC") == ([1], {})
    solver = state_solver(network, [Degree("", "B", 2)])
    assert beyond_the_weight(solver, "AB") == ([0], marked(BC=1, BD=1))


def test_a_trip_whose_detour_reaches_its_penalty_carries_no_flow():
    trips = [Travel("hasty", "A", "B", 2), Travel("patient", "A", "B", 5)]
    solver = state_solver(links(AB=0.1, AC=0.1, CB=0.1), trips, np.array([1.0, 2.0]))
    assert solved(solver, "AB") == ([1, 0.25], marked(AC=2, CB=2))


def test_the_flow_relies_on_one_supply_after_another_and_then_on_the_dependency_itself():
    pump = Dependency(("AB",), ("mains", "diesel"), "battery", 0.5)
    supplies = Equipment("mains", 0.1), Equipment("diesel", 0.2)
    network = replace(links(AB=0.1), equipment=supplies, dependencies=(pump,))
    solver = state_solver(network, [Connect("", ("A", "B"))])
    assert solved(solver) == ([0], marked(AB=1, mains=1))
    assert solved(solver, "mains") == ([0], marked(AB=1, diesel=1))
    assert solved(solver, "mains", "diesel") == ([0], marked(AB=1, battery=1))
    assert solved(solver, "mains", "diesel", "battery") == ([1], {})


def test_equal_weights_are_moved_a_little_apart():
    objectives = [Connect(name, ("A", "B")) for name in "wxyz"]
    weights = state_solver(links(AB=0.1), objectives).weights
    assert len(set(weights)) == 4
    assert weights == pytest.approx(0.25, rel=0.01)


def test_a_penalty_that_the_intact_route_reaches_is_refused():
    with pytest.raises(CaseError, match="must exceed 1"):
        state_solver(links(AB=0.1), [Travel("", "A", "B", 1)])


@pytest.mark.parametrize(
    ("utilities", "losses"),
    [
        ([10, 12, 4, 6], [0, -0.5, 1.5, 1]),
        ([6, 4, 8, 10], [0, 0.5, -0.5, -1]),
        ([4, 3, 6, 4], [0, 0.25, -0.5, 0]),
        ([0, 0.5, 1, 0], [1, 0.5, 0, 1]),
    ],
)
def test_a_function_need_not_be_monotone_and_is_called_once_for_a_state(utilities, losses):
    calls = []

    def utility(failed):
        calls.append(failed)
        return utilities[2 * ("AB" in failed) + ("BC" in failed)]

    solver = state_solver(links(AB=0.1, BC=0.1), [Custom("", utility)])
    for _ in range(2):
        rises = solver.solve(csr_array(all_states(solver.components)), True).losses.toarray()
        assert (solver.intact + rises).ravel().tolist() == losses
    assert len(calls) == 4
    assert not solver.has_flows
