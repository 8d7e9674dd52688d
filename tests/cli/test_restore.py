import json
from pathlib import Path

import pytest

CASE = """
network:
  terminals: [Plant, Town, Farm]
  failure_probability: 0.01
  repair_time: 4 h
  nodes:
    P: {repair_time: 90 min}
  edges:
    - [Plant, P]
    - {id: main, between: [P, Town], repair_time: 0.25 days}
    - {id: spur, between: [P, Farm]}
objectives:
  town: {connect: [Plant, Town]}
  farm: {connect: [Plant, Farm]}
weights: {town: 3, farm: 1}
actions: [{each: nodes, cost: 1, factor: 0.5}]
"""
ALL = "restore", "case.yaml", "--out", "out", "--failed", "spur,main,P"


@pytest.fixture(autouse=True)
def case(tmp_path):
    (tmp_path / "case.yaml").write_text(CASE)


def record(name="run.json"):
    return json.loads(Path("out", name).read_text())


def test_one_crew_serves_the_town_first(cli, read_csv):
    ran = cli(*ALL)
    assert ran.exit_code == 0
    rows = [(r["crew"], r["end"], r["status"]) for r in read_csv("out/restoration.csv")]
    assert rows[1:] == [("1", "7.5", "exact"), ("1", "11.5", "exact")]
    assert record()["lost_service"] == 0.75 * 7.5 + 0.25 * 11.5
    assert "Lost service is 8.5 utility-hours" in ran.stdout
    assert " 1.0000 |" + " " * 56 + "#" * 8 in ran.stdout
    assert "8.5 utility-hours lost" in Path("out/figure-restoration.svg").read_text()


def test_json_has_the_record_and_the_rows_of_each_analysis(cli):
    more = "--set", "analyses={town: {}, farm: {weights: {farm: 1}}}"
    answer = json.loads(cli(*ALL, *more, "--crews", 2, "--json").stdout)
    lost = {n: one["lost_service"] for n, one in answer["run"]["restoration"]["analyses"].items()}
    assert lost == {"town": 0.75 * 6 + 0.25 * 5.5, "farm": 4}
    assert [row["analysis"] for row in answer["restoration"]] == ["town"] * 3 + ["farm"] * 3


def test_a_run_and_a_restoration_share_a_folder(cli, tables):
    assert cli(*ALL).exit_code == 0
    assert "Skipped" not in cli("run", "case.yaml", "--out", "out", "--resume").output
    before, ran = tables("out"), record()
    assert {Path("restoration.csv"), Path("portfolios.csv")} <= before.keys()
    assert cli(*ALL).exit_code == 0
    assert tables("out") == before
    assert record().items() >= {**ran, "lost_service": 8.5}.items()


@pytest.mark.parametrize("name", ["run.json", "restoration.csv", "figure-restoration.png"])
def test_a_file_of_the_user_is_kept(cli, name):
    Path("out").mkdir()
    Path("out", name).write_text('{"mine": 1}')
    ran = cli(*ALL)
    assert (ran.exit_code, "is in the way" in ran.stderr) == (2, True)
    assert [path.read_text() for path in Path("out").iterdir()] == ['{"mine": 1}']


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--failed", "mian"], "case.yaml: there is no component 'mian'. Did you mean 'main'?"),
        (["--failed", ","], "--failed names nothing"),
        (["--failed", "P", "--crews", "0"], "--crews"),
        (["--failed", "P", "--set", "network.repair_time=4 m"], "Write min for minutes"),
        (
            ["--failed", "A", "--set", "network={edges: [[Plant, A], [A, Town], [A, Farm]]}"],
            "there is no 'repair_time' for 'A'",
        ),
        (
            ["--failed", "d", "--set", "dependencies=[{id: d, dependants: P, needs: main}]"],
            "names dependency 'd', which no crew repairs",
        ),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(cli, words, message):
    ran = cli("restore", "case.yaml", *words)
    assert message in ran.stderr
    assert (ran.exit_code, Path("results").exists()) == (2, False)


def test_a_repeated_id_is_repaired_once(cli):
    assert "--failed repeats 'P'" in cli(*ALL, "--failed", "P").stderr
    assert record()["lost_service"] == 8.5


def test_an_order_that_is_not_proven_best_says_so_everywhere(cli, read_csv):
    names = [f"v{at}" for at in range(20)]
    edges = ", ".join(f"[Plant, {n}], [{n}, {n}b], [{n}b, Town]" for n in names[:10])
    failed = ",".join(f"{n},{n}b" for n in names[:10])
    network = f"network={{repair_time: 1, edges: [{edges}, [Plant, Farm]]}}"
    ran = cli(*ALL[:-1], failed, "--set", network, "--quiet")
    assert ran.exit_code == 0
    assert "above the best order's" in ran.stderr
    row, found = read_csv("out/restoration.csv")[0], record()["restoration"]["analyses"]["main"]
    assert (row["order"], row["status"]) == ("not proven best", "approximate")
    assert 0 < found["lower_bound"] <= 0.75 * 2 == found["lost_service"]
    assert float(row["gap"]) == pytest.approx(found["gap"])


def test_a_mode_has_its_own_repair_time_or_that_of_its_part(cli):
    modes = "{slow: {probability: 0.1, capacity: 0.5, repair_time: 1}, "
    modes += "shut: {probability: 0, capacity: 0}}"
    changes = "--set", f"network.edges.main.modes={modes}"
    changes += "--set", "objectives.town={flow: [Plant, Town]}"
    assert cli(*ALL[:-1], "main/slow,main/shut", *changes).exit_code == 0
    assert record()["lost_service"] == 0.75 * (6 + 0.5 * 1)
