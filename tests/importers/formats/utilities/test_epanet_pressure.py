"""Importing an EPANET model for its hydraulics, and with its isolation valves."""

import gzip
from pathlib import Path

import openpyxl
import pytest

import fortify

pytest.importorskip("epanet")

FLAG = "--failure-probability", "0.1"


def ring(junctions=3):
    names = ["R", *(f"J{number}" for number in range(1, junctions + 1)), "R"]
    nodes = "".join(f"{name} 0 1\n" for name in names[1:-1])
    pipes = "".join(f"p{n} {names[n - 1]} {names[n]} 10 300 120\n" for n in range(1, len(names)))
    return f"[RESERVOIRS]\nR 80\n[JUNCTIONS]\n{nodes}[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\n"


def test_a_model_is_limited_by_pressure_unless_routes_are_asked_for(imported):
    assert "limited_by: pressure, unit: LPS, model: layout}" in imported(ring()).text
    assert "limited_by" not in imported(ring(), "--limited-by", "routes").text


def test_a_demand_is_its_mean_during_the_outage(imported):
    days = "[DEMANDS]\nJ1 2 days\n[PATTERNS]\ndays 1 2 9 9\n[TIMES]\nPattern Timestep 12:00\n"
    assert dict(imported(ring() + days).analysis.objectives[0].demands)["J1"] == 3


def test_a_link_with_the_id_of_a_node_is_found_in_the_model(imported):
    case = imported(ring(1).replace("p1", "J1"), *FLAG)
    assert set(case.network.components) == {"pipe J1", "pipe p2"}
    assert case.unfortified()["served"] == pytest.approx(0.99)


def test_the_case_finds_its_model_from_any_folder(cli, monkeypatch):
    Path("town.inp").write_text(ring())
    Path("cases").mkdir()
    assert cli("import", "town.inp", "--out", "cases/town.yaml").exit_code == 0
    assert "model: '../town.inp'" in Path("cases/town.yaml").read_text()
    case = Path("cases/town.yaml").resolve()
    monkeypatch.chdir(case.anchor)
    assert fortify.load_case(case).warnings == ()


def test_a_compressed_model_is_copied_but_over_nothing(imported, refused):
    Path("case-model.inp").write_text("mine")
    assert "case-model.inp exists already" in refused(gzip.compress(ring().encode()))
    imported(gzip.compress(ring().encode()), "--force")
    assert Path("case-model.inp").read_text() == ring()


def test_a_model_that_epanet_refuses_falls_back_on_routes(imported, refused):
    damaged = ring() + "[PUMPS]\nlift R J2 HEAD absent\n"
    assert "limited_by" not in imported(damaged, warns="routes instead of pressure").text
    assert refused(damaged, "--limited-by", "pressure").startswith("layout:15: EPANET cannot")


@pytest.mark.parametrize("limit", ["pressure", "routes"])
def test_a_break_takes_out_its_segment(imported, limit):
    """Each half of the ring works with probability 0.81, and J2 needs either."""
    Path("valves.csv").write_text(";Link;Node\n0;p1;R\n1;p2;J2\n\n2;p3;J2\n3;p4;R\n")
    case = imported(ring(), *FLAG, "--valves", "valves.csv", "--limited-by", limit)
    assert case.unfortified()["served"] == pytest.approx((2 * 0.81 + 1 - 0.19**2) / 3)
    assert "2 segments" in case.report


@pytest.mark.parametrize(
    ("headings", "flags"),
    [
        ("Pipe size;PIPE_ID;Near junction", []),
        ("Link;Main;Next to", ["--column", "link=main", "--column", "node=Next to"]),
    ],
)
def test_a_list_of_valves_may_have_a_title_and_its_own_headings(imported, headings, flags):
    rows = "9;p1;R;old, stiff, deep, leaks, by the church, on the left, red\n9;p3;J2\n"
    Path("valves.csv").write_text(f"Valves by pipe and node\n{headings}\n{rows}")
    case = imported(ring(), "--valves", "valves.csv", *flags)
    (first,) = (one for one in case.network.dependencies if one.needs == ("p1",))
    assert set(first.dependants) == {"p2", "J1", "J2"}


def test_a_list_of_valves_may_be_a_sheet_of_a_workbook(imported):
    book = openpyxl.Workbook()
    book.active.append(["Something else"])
    sheet = book.create_sheet("Shut")
    for row in ["Valves"], [], ["Pipe", "Junction"], ["p1", "R"], ["p3", "J2"]:
        sheet.append(row)
    sheet.row_dimensions[5].hidden = True
    book.save("assets.xlsx")
    case = imported(ring(), "--valves", "assets.xlsx#Shut", warns="hidden")
    assert "With 2 isolation valves" in case.report


def test_column_is_refused_without_valves(refused):
    assert "a heading in the list of --valves" in refused(ring(), "--column", "link=Pipe")


def test_a_pump_without_a_valve_at_each_end_gets_a_warning(imported):
    model = ring() + "\n[PUMPS]\nsafe R J1 POWER 1\nbare R J2 POWER 1\n"
    Path("valves.csv").write_text("link,node\nsafe,R\nsafe,J1\nbare,R\n")
    imported(model, "--valves", "valves.csv", "--limited-by", "routes", warns="(1): bare.")


NO_COLUMNS = "a table of valves needs the columns 'link' and 'node', but its headings are"


def test_the_segments_of_a_large_network_go_into_a_table(imported):
    Path("valves.csv").write_text("link,node\np1,R\np3,J2\n")
    case = imported(ring(60), "--valves", "valves.csv")
    assert "dependencies: case-dependencies.csv" in case.text
    (first,) = (one for one in case.network.dependencies if one.needs == ("p1",))
    assert set(first.dependants) == {"p2", "J1", "J2"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Valves\nMain,Node\np1,R", f"valves.csv:2: {NO_COLUMNS} 'Main' and 'Node'. Say which"),
        ("Pipe,From node,To node\np1,R,J1", f"valves.csv:1: {NO_COLUMNS} 'Pipe', 'From node'"),
        ("", "valves.csv: the "),
        ("link,node\np1,R\np9,R", "valves.csv:3: the model has no link 'p9'."),
        ("link,node\np1,J2", "valves.csv:2: link 'p1' joins 'R' and 'J1', so it has no valve"),
        ("link,node\np1", "valves.csv:2: a valve needs both"),
        ("link,node\n", "valves.csv: the table lists no valve."),
    ],
)
def test_a_faulty_table_of_valves_is_refused(refused, table, message):
    Path("valves.csv").write_text(table)
    assert refused(ring(), "--valves", "valves.csv").startswith(message)
