"""Connection and supply in meshes, against brute force and published counts."""

import random
from itertools import combinations, islice, pairwise, product
from math import prod

import numpy as np
import pytest
from scipy.sparse import csr_array

from fortify.model.errors import LimitError
from fortify.model.network import Network
from fortify.model.objective import Connect, Degree, Supply
from fortify.model.parts import Edge, Node
from fortify.reliability.exact import compiler, connectivity
from fortify.reliability.exact.compiler import shared_diagrams
from fortify.reliability.exact.connectivity import Mesh, mesh_loss
from fortify.reliability.exact.method import ExactReliability
from fortify.reliability.states.solver import state_solver
from fortify.study.study import unhurried
from tests.oracle import utility


def random_mesh(rng):
    """With loops, parallel edges and loose pieces, and at most 9 parts that fail."""
    names = [f"n{at}" for at in range(rng.randint(3, 7))]
    ends = {f"e{at}": rng.choices(names, k=2) for at in range(rng.randint(4, 12))}
    parts = rng.choice([names, list(ends), [*names, *ends]])
    chances = [0, 1, *(rng.uniform(0.05, 0.6) for _ in range(6))]
    fails = {part: rng.choice(chances) for part in rng.sample(parts, min(9, len(parts)))}
    nodes = tuple(Node(name, fails.get(name, 0)) for name in names)
    edges = tuple(Edge(e, *two, failure_probability=fails.get(e, 0)) for e, two in ends.items())
    objectives = (
        Connect("two", tuple(rng.sample(names, 2))),
        Connect("some", tuple(rng.sample(names, rng.randint(3, len(names))))),
        Supply("supply", rng.choice(names), tuple(rng.sample(names, rng.randint(1, 3)))),
    )
    return Network(nodes, edges), objectives


def lost_states(network, objective):
    """Whether the objective is lost, with an axis for each component; 1 is failed."""
    names = list(network.components)
    states = product((0, 1), repeat=len(names))
    failed = ({name for name, flag in zip(names, one, strict=True) if flag} for one in states)
    lost = [1.0 - utility(network, objective, one) for one in failed]
    return np.reshape(lost, (2,) * len(names))


def expected(lost, chances):
    for chance in chances:
        lost = (1 - chance) * lost[0] + chance * lost[1]
    return lost


def plain_network(pairs, fails):
    nodes = tuple(map(Node, sorted({str(node) for pair in pairs for node in pair})))
    edges = (Edge(f"{a}-{b}", str(a), str(b), failure_probability=fails) for a, b in pairs)
    return Network(nodes, tuple(edges))


def square(side):
    count = side * side
    along = [(at, at + 1) for at in range(count) if (at + 1) % side]
    return along + [(at, at + side) for at in range(count - side)]


def loss_of(pairs, fails, terminals=None):
    network = plain_network(pairs, fails)
    objective = Connect("R", tuple(map(str, terminals or network.node)))
    exact = ExactReliability(compiler.compile_losses(network, [objective], unhurried))
    return exact.expected_loss(np.full((1, len(exact.components)), fails)).item()


@pytest.mark.parametrize("seed", range(60))
def test_any_order_gives_the_losses_importances_and_symmetries_of_brute_force(seed):
    rng = random.Random(seed)
    network, (*connects, supply) = random_mesh(rng)
    names = list(network.components)
    meshes = [Mesh(network.edges, one.nodes) for one in connects]
    meshes.append(Mesh(network.edges, [supply.node], supply.sources))
    for objective, mesh in zip([*connects, supply], meshes, strict=True):
        lost = lost_states(network, objective)
        order = tuple(rng.sample(names, len(names)))
        exact = ExactReliability([mesh_loss(mesh, order, unhurried)])
        columns = [names.index(name) for name in exact.components]
        rows = np.random.default_rng(seed).random((1 + seed % 7, len(names)))
        losses, importances, _ = exact.sensitivity(rows[:, columns])
        for row, loss, (importance,) in zip(rows, losses, importances, strict=True):
            assert loss.item() == pytest.approx(expected(lost, row), rel=1e-13, abs=0)
            at_stake = [np.diff(lost, axis=at).repeat(2, at) for at in columns]
            assert importance == pytest.approx([expected(one, row) for one in at_stake])
        for a, b in combinations(range(len(names)), 2):
            assert exact.interchangeable(names[a], names[b]) == (lost == lost.swapaxes(a, b)).all()


@pytest.mark.parametrize("seed", range(30))
def test_shared_diagrams_and_solved_states_agree_with_brute_force(seed):
    network, objectives = random_mesh(random.Random(seed))
    objectives = (*objectives, Degree("degree", "n0", 1))
    lost = [lost_states(network, one) for one in objectives]
    wanted = [expected(one, network.components.values()) for one in lost]
    for shared in islice(shared_diagrams(network, objectives, unhurried), 4):
        loss = np.arange(len(shared.level), dtype=float)
        for node in sorted(range(2, len(loss)), key=lambda node: -shared.level[node]):
            chance = network.components[shared.components[shared.level[node]]]
            loss[node] = loss[shared.children[node]] @ [chance, 1 - chance]
        assert shared.amounts @ loss[shared.roots] == pytest.approx(wanted)
        assert len(np.unique(np.c_[shared.level, shared.children], axis=0)) == len(loss)

    states = np.array(list(product((False, True), repeat=len(network.components))))
    solver = state_solver(network, objectives)
    columns = [list(network.components).index(name) for name in solver.components]
    rises = solver.solve(csr_array(states[:, columns].astype(float)), False).losses.toarray()
    for losses, one in zip((solver.intact + rises).T, lost, strict=True):
        assert (losses == one.ravel()).all()


@pytest.mark.parametrize(("nodes", "connected"), [(4, 38), (6, 26704), (8, 251548592)])
def test_the_share_of_labelled_graphs_that_are_connected(nodes, connected):
    """The counts are OEIS A001187."""
    pairs = list(combinations(range(nodes), 2))
    assert 1 - loss_of(pairs, 0.5) == pytest.approx(connected / 2 ** len(pairs), rel=1e-13)


def test_an_8_by_8_grid_has_the_reliabilities_that_graphillion_gives():
    assert 1 - loss_of(square(8), 0.1) == pytest.approx(0.9250282165299377, rel=1e-13)
    assert 1 - loss_of(square(8), 0.1, (0, 63)) == pytest.approx(0.9756612644820716, rel=1e-13)


def test_a_tiny_loss_keeps_its_digits():
    """A grid nearly always parts at one of its four corners, which have two edges each."""
    assert loss_of(square(5), 1e-20) == pytest.approx(4e-40, rel=1e-13, abs=0)


def test_a_wide_mesh_that_hangs_on_one_node_is_never_swept():
    assert loss_of([*square(20), (0, "far")], 0.1, (0, "far")) == 0.1


def test_a_front_of_too_many_parts_is_left_to_elimination():
    leaves = [f"v{at}" for at in range(70)]
    edges = tuple(Edge(f"e{v}", "hub", v, failure_probability=0.01) for v in leaves)
    network = Network((Node("hub", 0.1), *map(Node, leaves)), edges)
    order = ("hub", *(edge.id for edge in edges))
    assert mesh_loss(Mesh(edges, leaves), order, unhurried) is None
    (definition,) = compiler._definitions(network, [Connect("all", tuple(leaves))])
    exact = ExactReliability(
        compiler._tables([definition], [compiler.Order(order, 1)], unhurried, 999)
    )
    chances = [network.components[name] for name in exact.components]
    loss = exact.expected_loss(np.array([chances])).item()
    assert 1 - loss == pytest.approx(prod(1 - chance for chance in network.components.values()))


def test_states_whose_keys_take_many_words_are_told_apart():
    """A hub is decided first, which puts all 60 nodes of the line beside it on the front."""
    line = [f"v{at}" for at in range(60)]
    pairs = [*pairwise(line), *(("hub", node) for node in line), ("s", "hub"), ("s", "v0")]
    edges = [Edge(f"{a}-{b}", a, b) for a, b in [*pairs, (line[-1], "t")]]
    exact = ExactReliability([mesh_loss(Mesh(edges, ["s", "t"]), ("hub", *line), unhurried)])
    loss = exact.expected_loss(np.full((1, len(exact.components)), 0.01)).item()
    # The last node must work, and either the hub or all the other nodes.
    assert 1 - loss == pytest.approx(0.99 * (0.99 + 0.01 * 0.99**59), rel=1e-13)


@pytest.mark.parametrize("limit", ["_MOST_NODES", "_MOST_WORDS"])
def test_a_mesh_that_would_exhaust_memory_is_stopped_with_advice(monkeypatch, limit):
    monkeypatch.setattr(connectivity, limit, 5000)
    with pytest.raises(LimitError, match="--method auto"):
        loss_of(square(8), 0.1)
