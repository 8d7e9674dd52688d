"""Input beyond the limits is refused, naming the limit."""

import pytest

from fortify.case import limits

DOUBLING = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
BRACKETS = "(" * 1000 + "AB" + ")" * 1000


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (b"#" * (8 * 2**20 + 1), "larger than the limit of 8 MiB."),
        ("name: " + "[" * 100_000, "nesting is deeper than the limit of 32."),
        ("a0: &a0 x\n" + DOUBLING, "with aliases expanded, there are more values than 1,000,000"),
        (f"weights: {{{'x' * 201}: 1, AB: 1}}", "longer than the limit of 200 characters."),
        (f"preferences: [{BRACKETS} >= 0]", "brackets nest deeper than the limit of 32."),
        (f"preferences: [AB{' * 1e99' * 1000} >= 0]", "its numbers grow too long."),
    ],
    ids=["size", "nesting", "aliases", "id", "brackets", "product"],
)
def test_excess_is_refused(errors, case, cause):
    (error,) = errors(case)
    assert cause in error


@pytest.mark.parametrize(
    ("limit", "case", "cause"),
    [
        ("NODES_AND_EDGES", "", "more nodes and edges than the limit of 1."),
        ("ACTIONS", "actions: [{each: nodes, cost: 1, factor: 0}]", "over 1 actions, the limit."),
        (
            "EDGES_AT_RULED_NODE",
            "network: {nodes: {A: {passages: []}}, edges: [[A, B], [A, B]]}",
            "has 'passages' and over 1 edges, the limit.",
        ),
    ],
)
def test_count_is_limited(errors, monkeypatch, limit, case, cause):
    monkeypatch.setattr(limits, limit, 1)
    (error,) = errors(case)
    assert cause in error


def test_analyses_are_limited(errors):
    (error,) = errors("analyses:" + "".join(f"\n  a{n}: {{}}" for n in range(1001)))
    assert error == "case.yaml:1: 'analyses' has 1,001 entries; the limit is 1,000."


def test_cells_are_limited(errors, write):
    write("a.csv", "id,protects,cost\n" + "," * 1_000_000)
    assert errors("actions: a.csv") == [
        "a.csv: the table has more cells than the limit of 1,000,000."
    ]


def test_depth_of_stations_is_limited(errors, write):
    for n in range(9):
        write(f"{n}.yaml", f"stations: {{S: {n + 1}.yaml}}")
    assert errors("stations: {S: 0.yaml}") == [
        "7.yaml:1: stations nest deeper than the limit of 8."
    ]


def test_what_stations_bring_is_limited(errors, write, monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 100)
    write("s.yaml", "network: {edges: [[A, B]]}\nactions: [{id: a, cost: 1}, {id: b, cost: 1}]")
    write("t.yaml", "stations:" + "".join(f"\n  {n}: s.yaml" for n in range(10)))
    (error,) = errors("stations:" + "".join(f"\n  {n}: t.yaml" for n in range(10)))
    assert error == "case.yaml:7: the stations bring more values than the limit of 100."


def test_flood_of_errors_is_cut_short(errors):
    found = errors("actions:" + "\n- {id: [], cost: 1}" * 600)
    assert len(found) == 501
    assert found[-1].endswith("stopped after 500 errors; there may be more.")
