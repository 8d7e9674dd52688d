"""Backups and fault trees, whose diagrams explode in a careless order, beside closed forms."""

from itertools import product

import numpy as np
import pytest

from fortify.model.network import Dependency, Network
from fortify.model.objective import Connect
from fortify.model.parts import Edge, Equipment, Node
from fortify.reliability.exact import managers, order_trials
from fortify.reliability.exact.compiler import compile_losses, shared_diagrams
from fortify.reliability.exact.method import ExactReliability

THROUGH = Connect("through", ("West", "East"))
P = 0.05
SITES = 40


def lines_with(lines, dependencies):
    """Parallel lines that never fail by themselves. Whatever is no dependant fails with `P`."""
    gates = {part for one in dependencies for part in one.dependants}
    needed = sorted({part for one in dependencies for part in one.needs})
    return Network(
        (Node("West", 0), Node("East", 0)),
        tuple(Edge(line, "West", "East") for line in lines),
        tuple(Equipment(name, 0 if name in gates else P) for name in needed),
        tuple(dependencies),
    )


def shared_backups():
    return lines_with(
        "AB",
        [
            Dependency((line,), (f"battery{line}{site}", f"feeder{site}"))
            for line in "AB"
            for site in range(SITES)
        ],
    )


def after_a_grid(network, has_backups):
    """Put a 6 by 6 grid before the lines. Its nodes are as reliable with backups as without."""
    names = {(x, y): f"v{x}{y}" for x, y in product(range(6), repeat=2)}
    pairs = [
        (name, names[near])
        for (x, y), name in names.items()
        for near in [(x + 1, y), (x, y + 1)]
        if near in names
    ]
    edges = [Edge(f"{a}-{b}", a, b) for a, b in [("West", "v00"), *pairs, ("v55", "Middle")]]
    edges += [Edge(line.id, "Middle", "East") for line in network.edges]
    backups = {name: (f"main{name}", f"spare{name}") for name in names.values() if has_backups}
    nodes = [
        Node(name, 0.001 if has_backups else 1 - 0.999 * (1 - P * P)) for name in names.values()
    ]
    return Network(
        (*network.nodes, Node("Middle", 0), *nodes),
        tuple(edges),
        (*network.equipment, *(Equipment(part, P) for both in backups.values() for part in both)),
        (*network.dependencies, *(Dependency((name,), both) for name, both in backups.items())),
    )


def size_and_reliability(network):
    [table] = compile_losses(network, [THROUGH], lambda _: None, insist=False)
    exact = ExactReliability([table])
    chances = [network.components[name] for name in exact.components]
    return table.size, 1 - exact.expected_loss(np.array([chances])).item()


def test_two_lines_that_share_their_backups_have_a_few_nodes_for_each_site():
    size, reliability = size_and_reliability(shared_backups())
    both_work = (1 - P + P * (1 - P) ** 2) ** SITES
    assert reliability == pytest.approx(2 * (1 - P * P) ** SITES - both_work, rel=1e-12)
    assert size <= 24 * SITES


def test_every_order_for_the_layered_search_is_small():
    sizes = [len(one.level) for one in shared_diagrams(shared_backups(), [THROUGH], lambda _: None)]
    assert sizes[0] <= 24 * SITES
    assert sizes == sorted(sizes)


def test_a_mesh_with_backups_is_built_only_once(monkeypatch):
    line = lines_with("A", [])
    _, expected = size_and_reliability(after_a_grid(line, has_backups=False))
    made, manager = [], managers.BDDManager
    for module in (managers, order_trials):
        monkeypatch.setattr(module, "BDDManager", lambda *a: made.append(a) or manager(*a))
    _, reliability = size_and_reliability(after_a_grid(line, has_backups=True))
    assert reliability == pytest.approx(expected, rel=1e-12)
    assert len(made) == 1


def test_shared_backups_behind_a_mesh_still_get_a_good_order():
    grid_size, of_grid = size_and_reliability(after_a_grid(lines_with("A", []), has_backups=True))
    _, of_lines = size_and_reliability(shared_backups())
    size, reliability = size_and_reliability(after_a_grid(shared_backups(), has_backups=True))
    assert reliability == pytest.approx(of_grid * of_lines, rel=1e-12)
    assert size <= 2 * grid_size


def test_a_fault_tree_of_two_trains_with_common_supports_stays_small():
    dependencies = [Dependency(("system",), ("trainA", "trainB"))]
    for train in "AB":
        for site in range(SITES):
            stage = f"stage{train}{site}"
            dependencies += [
                Dependency((f"train{train}",), (stage,)),
                Dependency((stage,), (f"pump{train}{site}", f"support{site}")),
            ]
    dependencies += [
        Dependency((f"support{site}",), (f"{kind}{site}",))
        for site in range(SITES)
        for kind in ("power", "cooling")
    ]
    size, reliability = size_and_reliability(lines_with(["system"], dependencies))
    no_support = 1 - (1 - P) ** 2
    both_work = (1 - no_support + no_support * (1 - P) ** 2) ** SITES
    assert reliability == pytest.approx(2 * (1 - P * no_support) ** SITES - both_work, rel=1e-12)
    assert size <= 32 * SITES
