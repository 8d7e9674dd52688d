"""What the public functions return: their files, DataFrames, reprs and HTML."""

import pickle
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fortify
from fortify import CaseError, Options
from fortify.model.errors import LimitError

CASES = Path(__file__).parents[1] / "release/0.2.0/cases"
TOWN = Path(__file__).parents[1] / "hydraulics/town.inp"
CALLS = {
    "run flood.yaml": lambda: fortify.solve("flood.yaml"),
    "run line.yaml --budget 2": lambda: fortify.solve(fortify.load_case("line.yaml", budget=2)),
    "evaluate starter.yaml V3": lambda: fortify.evaluate("starter.yaml", "V3"),
    "rank starter.yaml --cuts 2": lambda: fortify.rank("starter.yaml", cuts=2),
    "schedule starter.yaml --per-period 1.5": (
        lambda: fortify.schedule("starter.yaml", per_period=1.5)
    ),
    "restore new-tables.yaml --failed V1,main --crews 2": (
        lambda: fortify.restore("new-tables.yaml", ["V1", "main"], crews=2)
    ),
    "sweep starter.yaml --vary budget=1,2.5": (
        lambda: fortify.sweep(fortify.load_case("starter.yaml"), {"budget": (1, 2.5)})
    ),
}


@pytest.fixture(autouse=True)
def _cases(cli):
    for release in ("0.1.0", "0.2.0"):
        shutil.copytree(CASES.parents[1] / release / "cases", ".", dirs_exist_ok=True)


def files(folder):
    """The bytes of each file, without the times that a record holds."""
    paths = Path(folder).iterdir()
    return {path.name: re.sub(rb'"seconds": [\d.]+', b"", path.read_bytes()) for path in paths}


def stopped_search(now):
    if now.stage == "searching":
        raise LimitError("out of time")


@pytest.mark.parametrize("words", CALLS)
def test_a_function_writes_and_tabulates_the_files_of_its_command(cli, words):
    cli(*words.split(), "--out", "theirs")
    result = CALLS[words]()
    assert "<table>" in result._repr_html_()
    result = pickle.loads(pickle.dumps(result))
    result.write("ours")
    assert files("ours") == files("theirs")
    assert sorted(result.tables) == sorted(path.stem for path in Path("ours").glob("*.csv"))
    for name in result.tables:
        frame = result.table(name)
        read = pd.read_csv(f"ours/{name}.csv")
        assert (list(frame), len(frame)) == (list(read), len(read))
        for column in read.select_dtypes("number").dropna(axis=1, how="all"):
            if "points" not in column:  # A list of one point looks like a number.
                assert frame[column].tolist() == pytest.approx(read[column].tolist(), nan_ok=True)
    assert max(len(repr(one)) for one in (result, result.case, *result.analyses)) < 200


def test_the_report_is_that_of_the_command_and_goes_with_the_next_write(cli):
    cli("run", "starter.yaml", "--report", "--out", "theirs")
    result = fortify.solve("starter.yaml")
    result.write("ours", report=True)
    assert files("ours") == files("theirs")
    result.write("ours")
    assert not Path("ours/report.html").exists()


def test_writing_spares_a_file_of_the_users_and_warns_of_an_edited_result():
    result = fortify.solve("starter.yaml")
    Path("summary.csv").write_text("mine")
    with pytest.raises(fortify.OutputError, match="is in the way"):
        result.write(".")
    assert (Path("summary.csv").read_text(), Path("run.json").exists()) == ("mine", False)
    result.write("out")
    Path("out/summary.csv").write_text("edited")
    with pytest.warns(UserWarning, match="summary.csv has been edited"):
        result.write("out")


def test_options_from_numpy_are_written_as_plain_numbers():
    fortify.solve("starter.yaml", Options(seed=np.int64(3))).write("out")
    assert '"seed": 3,' in Path("out/run.json").read_text()


def test_flags_are_booleans_and_unknown_ones_are_missing():
    judged = fortify.evaluate("starter.yaml", ["V3"]).table().set_index("role")
    assert judged["efficient"].tolist() == [False, True, pd.NA]
    assert judged["actions"].tolist() == ["V3", "V1", ""]
    assert judged["breaches"].isna().all()
    assert fortify.rank("starter.yaml").table("cuts")["more_alike"].dtype == bool


def test_an_unknown_name_lists_those_that_exist():
    result = fortify.solve("starter.yaml")
    with pytest.raises(ValueError, match=r"Did you mean 'portfolios'\? .* and 'recommendations'"):
        result.table("portfolio")
    with pytest.raises(KeyError, match="The case has 'main'"):
        result["mian"]


def test_only_a_table_needs_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = fortify.solve("starter.yaml")
    assert "<td>V1 + V2</td>" in result._repr_html_()
    assert "Core indices by budget" in result._repr_html_()
    with pytest.raises(ImportError, match="'pandas' extra"):
        result.table()


@pytest.mark.parametrize("ask", [fortify.solve, fortify.rank])
def test_the_users_text_is_escaped(ask):
    changes = {"name": "<b>", "analyses": {"<i>": {}}, "actions.renew-track.id": "<script>"}
    page = ask(fortify.load_case("starter.yaml", changes))._repr_html_()
    assert "&lt;i&gt;" in page
    assert not re.search("<(b|i|script)>", page)


@pytest.mark.parametrize("ask", [fortify.solve, fortify.rank])
@pytest.mark.parametrize(
    ("how", "label", "status", "caveat"),
    [
        ({"options": Options("sampling")}, "estimated by sampling", "sampling", "are estimates"),
        ({"options": Options(tolerance=0.1)}, "within a tolerance", "tolerance", "smaller set"),
        ({"progress": stopped_search}, "incomplete", "incomplete", "out of time"),
    ],
)
def test_what_is_not_exact_says_so_everywhere(ask, how, label, status, caveat):
    result = ask("starter.yaml", **how)
    assert not result.exact
    assert f"(not exact: {label})" in repr(result)
    assert f"(not exact: {label})" in repr(result["main"])
    assert caveat in result._repr_html_().partition("<table>")[0]
    frame = result.table("summary" if ask is fortify.solve else "ranking")
    assert set(frame["status"]) == {status}
    assert caveat in " ".join(frame.attrs["caveats"])


def test_a_table_that_a_stop_left_empty_warns():
    result = fortify.solve("starter.yaml", Options(time_limit=0))
    with pytest.warns(UserWarning, match="time limit of 0 s"):
        assert result.table("portfolios").empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda case: fortify.solve(case, {"seed": 1}), "options must be a fortify.Options"),
        (lambda case: fortify.evaluate(case, ["V9"]), "there is no action 'V9'"),
        (lambda case: fortify.rank(case, cuts=1.5), "cuts must be a whole number from 0"),
        (lambda case: fortify.schedule(case, per_period="a lot"), "must be a finite number"),
        (lambda case: fortify.restore(case, "V1", crews=0), "crews must be a whole number"),
        (lambda case: fortify.restore(case, "V1"), "there is no 'repair_time' for 'V1'"),
        (lambda case: fortify.sweep(case, {"budget": []}), "vary needs a key and its values"),
        (lambda case: fortify.sweep(case, "budget"), "as key.path=values"),
        (lambda case: fortify.load_case(case, folder="data"), "folder is only for a mapping"),
        (lambda _: fortify.import_network(TOWN, join="end"), "--join must be 'ends', "),
        (lambda _: fortify.import_network(TOWN, bbox=(1, 2)), "give four numbers"),
        (lambda _: fortify.import_network(None), "the file to import must be a path"),
    ],
)
def test_a_bad_argument_is_a_case_error(call, message):
    with pytest.raises(CaseError, match=message):
        call(fortify.load_case("starter.yaml"))


def test_a_sweep_keeps_all_that_was_done_to_its_case(monkeypatch, tmp_path_factory):
    own = fortify.Custom("own", lambda failed: not failed, ("V3",))
    case = fortify.load_case("starter.yaml", ["actions.nodes.factor=0"], budget=1)
    case = fortify.with_objective(case, own, at_least=1)
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    vary = {"network.failure_probability": [0.1, 0.1 + 0.2]}
    swept = fortify.sweep(case, vary)["main"]
    assert (swept.recommended.actions, swept.values) == (("V3",), [("0.1",), ("0.3",)])
    changed = replace(case, analyses=(replace(case.analyses[0], budget=None),))
    with pytest.raises(CaseError, match="has changed since it was loaded"):
        fortify.sweep(changed, vary)


def test_an_import_is_solved_unwritten_and_written_as_by_the_command(cli):
    pipes = "".join(f"p{at} n{at} n{at + 1} 100 100 100\n" for at in range(60))
    junctions = "".join(f"n{at} 0 1\n" for at in range(1, 61))
    Path("long.inp").write_text(f"[RESERVOIRS]\nn0 90\n[JUNCTIONS]\n{junctions}[PIPES]\n{pipes}")
    before = set(Path().iterdir())
    imported = fortify.import_network("long.inp", limited_by="routes", failure_probability=0.1)
    imported = pickle.loads(pickle.dumps(imported))
    case = fortify.load_case(imported, {"network.edges.p0.failure_probability": 0}, budget=0)
    served = sum(0.9**at for at in range(60)) / 60
    assert fortify.solve(case)["main"].classes[0].reliability["served"] == pytest.approx(served)
    assert set(Path().iterdir()) == before
    flags = "--limited-by routes --failure-probability 0.1 --out theirs/long.yaml"
    assert imported.account in cli("import", "long.inp", *flags.split()).stdout
    assert len(imported.write("ours/long.yaml")) > 1
    assert files("ours") == files("theirs")
    assert imported.case == fortify.load_case("ours/long.yaml")
