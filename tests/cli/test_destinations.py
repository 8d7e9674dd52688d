import json
import shutil
import signal
from pathlib import Path

import pytest

from fortify.cli.commands import run
from fortify.cli.destinations import case_files, case_names, destinations
from fortify.search.search import Search
from fortify.study.study import Study


@pytest.mark.parametrize(
    "names",
    [
        {"north/yard.yaml": "north-yard", "south/yard.yaml": "south-yard", "line.yaml": "line"},
        {"a/2030/yard.yaml": "a-2030-yard", "b/2030/yard.yaml": "b-2030-yard"},
        {"Yard.yaml": "Yard", "yard.yaml": "yard-2", "yard.yml": "yard-3"},
        {"a/x.yaml": "a-x-2", "b/x.yaml": "b-x", "a-x.yaml": "a-x"},
        {"...yaml": "...yaml"},
    ],
)
@pytest.mark.parametrize("order", [list, reversed])
def test_every_case_gets_a_name_of_its_own_in_any_order(names, order):
    given = case_names([Path(file) for file in order(names)])
    assert given == {Path(file): name for file, name in names.items()}


def test_a_folder_stands_for_the_cases_directly_in_it(tmp_path):
    (tmp_path / "stations").mkdir()
    others = [".hidden.yaml", "c2.expected.jsonl", "nodes.csv", "stations/s.yaml"]
    for name in ["c10.yaml", "c2.yml", *others]:
        (tmp_path / name).touch()
    assert case_files([tmp_path]) == [tmp_path / "c2.yml", tmp_path / "c10.yaml"]


def test_a_case_that_is_named_twice_is_taken_once(tmp_path):
    (tmp_path / "a.yaml").touch()
    again = tmp_path / ".." / tmp_path.name / "a.yaml"
    assert case_files([tmp_path, again]) == [tmp_path / "a.yaml"]


def test_the_only_case_of_a_folder_still_gets_a_subfolder(tmp_path):
    (tmp_path / "a.yaml").touch()
    assert destinations([tmp_path], Path("out")) == {tmp_path / "a.yaml": Path("out/a")}


@pytest.fixture
def north(cli, starter):
    """A project with two cases of one name, of which the northern one has been run."""
    starter("requirements: 0.98", "south/yard.yaml")
    assert cli("run", starter(name="north/yard.yaml")).exit_code == 0


def ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)


def wrapped_ctrl_c(*_):
    try:
        ctrl_c()
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error


@pytest.mark.usefixtures("north")
@pytest.mark.parametrize("command", ["run", "rank"])
def test_the_default_folder_of_another_case_is_refused(cli, tables, command):
    before = tables("results")
    ran = cli(command, "south/yard.yaml")
    assert (ran.exit_code, tables("results")) == (2, before)
    assert f"another case, {Path('north/yard.yaml')}. Choose a folder with --out" in ran.stderr


COMMANDS = ["run", "rank", "evaluate", "schedule --per-period 1", "sweep --vary budget=1,2"]


@pytest.mark.parametrize("first", COMMANDS[1:])
def test_every_command_records_its_case_file(cli, starter, tables, first):
    north, south = starter(name="north/yard.yaml"), starter("requirements: 0.9", "south/yard.yaml")
    assert cli(*first.split(), north).exit_code == 0
    record = json.loads(Path(f"results/yard/{first.split()[0]}.run.json").read_bytes())
    before = tables("results")
    assert record["case_file"] == "../../north/yard.yaml"
    assert set(record["files"]) == {path.name for path in before}
    for second in COMMANDS:
        ran = cli(*second.split(), south)
        assert (ran.exit_code, "another case" in ran.stderr, tables("results")) == (2, True, before)
    assert [cli(*words.split(), north).exit_code for words in (first, "run")] == [0, 0]


@pytest.mark.usefixtures("north")
def test_in_a_mixed_folder_each_case_replaces_only_its_own(cli):
    cli("rank", "south/yard.yaml", "--out", "results/yard")
    calls = [(verb, f"{side}/yard.yaml") for verb in ("run", "rank") for side in ("north", "south")]
    assert [cli(*call).exit_code for call in calls] == [0, 2, 2, 0]


@pytest.mark.usefixtures("north")
def test_out_replaces_another_case_and_warns_of_what_it_leaves(cli):
    cli("rank", "north/yard.yaml")
    ran = cli("run", "south/yard.yaml", "--out", "results/yard")
    assert (ran.exit_code, "leaves cuts.csv and ranking.csv" in ran.stderr) == (0, True)


@pytest.mark.usefixtures("north")
def test_the_results_of_a_case_that_is_gone_are_replaced(cli):
    Path("north").rename("west")
    assert cli("run", "west/yard.yaml").exit_code == 0


@pytest.mark.usefixtures("north")
def test_a_copied_project_knows_its_own_cases(cli, monkeypatch, tmp_path, tmp_path_factory):
    monkeypatch.chdir(shutil.copytree(tmp_path, tmp_path_factory.mktemp("copy") / "project"))
    assert cli("run", "south/yard.yaml").exit_code == 2
    assert cli("run", Path("north/yard.yaml").absolute()).exit_code == 0


def test_a_stations_file_of_the_user_is_no_hindrance_without_stations(cli, starter):
    Path("stations.csv").write_text("mine")
    assert cli("run", starter(), "--out", ".").exit_code == 0
    assert Path("stations.csv").read_text() == "mine"


@pytest.mark.parametrize("drawing", [ctrl_c, wrapped_ctrl_c])
def test_ctrl_c_in_the_report_leaves_the_tables(cli, starter, monkeypatch, drawing):
    monkeypatch.setattr(run, "draw_report", drawing)
    ran = cli("run", starter(), "--report")
    assert (ran.exit_code, "Open the report" in ran.stdout) == (3, False)
    assert ran.stderr.endswith("The tables are written without it.\n")
    assert json.loads(Path("results/case/run.json").read_bytes())["complete"] is True


def test_ctrl_c_in_the_search_says_where_the_findings_are(cli, starter, monkeypatch):
    cli("run", starter())
    search = Search.run
    monkeypatch.setattr(Search, "run", lambda *given: ctrl_c(search(*given)))
    ran = cli("run", "case.yaml")
    assert (ran.exit_code, ran.stderr) == (3, "")
    assert "Interrupted. What was found until then is in" in ran.stdout


@pytest.mark.parametrize("words", ["run", "rank", "sweep --vary budget=1,2"])
def test_ctrl_c_before_anything_is_found_keeps_them(cli, starter, tables, monkeypatch, words):
    cli(*words.split(), starter())
    before = tables("results")
    monkeypatch.setattr(Study, "__init__", ctrl_c)
    ran = cli(*words.split(), "case.yaml")
    assert (ran.exit_code, tables("results")) == (3, before)
    assert (ran.stderr.count("error:"), "earlier results" in ran.stderr) == (1, True)
