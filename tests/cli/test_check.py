import json
import re
import shlex
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import pytest

CASES = Path(__file__).parents[2] / "cases"
STORED = Path("case.expected.jsonl")


@pytest.fixture
def stored(cli, starter):
    """The starter case, with its results stored."""
    assert cli("check", starter(), "--update").exit_code == 0
    return "case.yaml"


@pytest.mark.parametrize("case", sorted(CASES.glob("*.yaml")), ids=lambda case: case.stem)
def test_a_shipped_case_has_its_expected_results(cli, case):
    ran = cli("check", case)
    assert ran.exit_code == 0, ran.output


def test_stored_results_pass_and_nothing_is_written(cli, stored):
    assert cli("check", stored).exit_code == 0
    assert sorted(Path().iterdir()) == [STORED, Path(stored)]


def test_missing_results_fail_whatever_other_tools_have_stored(cli, starter):
    Path("case.expected.json").write_text("{}")
    ran = cli("check", starter())
    assert ran.exit_code == 1
    assert "fortify check --update case.yaml" in ran.stdout


def test_the_suggested_command_repeats_a_whole_number_as_it_was_typed(cli, starter):
    assert "--time-limit 60 case.yaml" in cli("check", starter(), "--time-limit", 60).stdout


def test_a_difference_names_portfolios_and_core_indices(cli, stored):
    ran = cli("check", stored, "--set", "actions.renew-track.cost=0.5", "--quiet")
    assert ran.exit_code == 1
    assert re.search(r"gained:\n +cost 0\.5: renew-track\n", ran.stdout)
    assert "renew-track: 0% -> 100% at budget" in ran.stdout
    assert max(map(len, ran.stdout.splitlines())) <= 80


@pytest.mark.parametrize(("probability", "status"), [("0.010000000000001", 0), ("0.0100001", 1)])
def test_numbers_are_compared_within_a_tolerance(cli, stored, probability, status):
    ran = cli("check", stored, "--set", f"network.failure_probability={probability}")
    assert ran.exit_code == status


def test_a_change_in_a_tiny_failure_probability_is_seen(cli, starter):
    tiny = "--set=network.failure_probability=1e-15"
    cli("check", starter(), "--update", tiny)
    assert cli("check", "case.yaml", tiny).exit_code == 0
    assert cli("check", "case.yaml", tiny.replace("1e", "2e")).exit_code == 1


def test_the_order_of_the_case_changes_no_byte_of_the_stored_results(cli, stored):
    before, lines = STORED.read_bytes(), Path(stored).read_text().splitlines(keepends=True)
    edges = [number for number, line in enumerate(lines) if line.startswith("    - ")]
    lines[edges[0] : edges[-1] + 1] = reversed(lines[edges[0] : edges[-1] + 1])
    Path(stored).write_text("".join(lines))
    STORED.unlink()
    cli("check", stored, "--update")
    assert STORED.read_bytes() == before


def test_update_says_what_changed_and_stores_it(cli, stored, starter):
    starter("constraints: [V1 <= 0]\n")
    assert "lost" in cli("check", stored, "--update").stdout
    assert cli("check", stored).exit_code == 0


@pytest.mark.parametrize("flags", [[], ["--update"]])
def test_an_incomplete_run_neither_passes_nor_is_stored(cli, stored, flags):
    before = STORED.read_bytes()
    assert cli("check", stored, "--time-limit", "1e-9", *flags).exit_code == 3
    assert STORED.read_bytes() == before


def test_an_approximate_answer_does_not_pass_for_an_exact_one(cli, stored):
    assert "was exact, and is now tolerance" in cli("check", stored, "--tolerance", 1e-9).stdout


def test_an_expected_lack_of_portfolios_passes(cli, starter):
    cli("check", starter("requirements: 0.999\n"), "--update")
    assert cli("check", "case.yaml").exit_code == 0


def test_a_removed_analysis_fails_but_one_left_out_does_not(cli, starter):
    cli("check", starter("analyses: {a: {}, b: {}}"), "--update")
    assert cli("check", "case.yaml", "--analysis", "a").exit_code == 0
    assert "Analysis b is expected" in cli("check", starter("analyses: {a: {}}")).stdout


def test_windows_line_ends_and_a_byte_order_mark_do_no_harm(cli, stored):
    STORED.write_bytes(b"\xef\xbb\xbf" + STORED.read_bytes().replace(b"\n", b"\r\n"))
    assert cli("check", stored).exit_code == 0


@pytest.mark.parametrize("line", ["<<<<<<< HEAD", "[]", '{"cost": "1", "actions": 5}', "null"])
def test_damage_is_located_and_mended_by_update(cli, stored, line):
    lines = STORED.read_text().splitlines()
    STORED.write_text("\n".join([*lines[:3], line, *lines[3:]]))
    ran = cli("check", stored)
    assert ran.exit_code == 2
    assert "case.expected.jsonl:4: " in ran.stderr
    cli("check", stored, "--update")
    assert STORED.read_text().splitlines() == lines


def test_a_newer_format_is_neither_read_nor_overwritten(cli, stored):
    STORED.write_text(newer := STORED.read_text().replace('"format": 1', '"format": 2'))
    ran = cli("check", stored, "--update")
    assert (ran.exit_code, STORED.read_text()) == (2, newer)
    assert "Upgrade fortify" in ran.stderr


def test_a_trillion_ties_are_stored_in_few_lines(cli):
    nodes = ["A", *(f"V{number}" for number in range(40)), "B"]
    case = {
        "network": {
            "terminals": ["A", "B"],
            "failure_probability": 0.01,
            "edges": [nodes[at : at + 2] for at in range(41)],
        },
        "objectives": {"AB": {"connect": ["A", "B"]}},
        "actions": [{"each": "nodes", "cost": 1, "factor": 0.5}],
    }
    Path("case.yaml").write_text(json.dumps(case))
    cli("check", "case.yaml", "--update")
    assert len(STORED.read_text().splitlines()) < 100
    assert cli("check", "case.yaml").exit_code == 0
    assert "41 portfolios lost" in cli("check", "case.yaml", "--budget", 38).stdout


@pytest.mark.parametrize("jobs", [1, 2])
def test_junit_tells_passes_failures_and_errors_apart(cli, stored, starter, jobs):
    starter(name="new<&>.yaml")
    starter("bugdet: 1\n", "typo.yaml")
    ran = cli("check", ".", "--junit", "reports/junit.xml", "--jobs", jobs)
    (suite,) = ElementTree.parse("reports/junit.xml").getroot()
    faults = {test.get("name"): [fault.tag for fault in test] for test in suite}
    assert faults == {"case.yaml": [], "new<&>.yaml": ["failure"], "typo.yaml": ["error"]}
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert ran.exit_code == 2


def test_junit_never_overwrites_a_case(cli, stored, starter):
    before = Path(stored).read_text()
    ran = cli("check", "--junit", stored, starter(name="other.yaml"))
    assert (ran.exit_code, Path(stored).read_text()) == (2, before)


def test_json_lists_the_differences(cli, stored):
    (case,) = json.loads(cli("check", stored, "--budget", 0, "--json").stdout)["cases"]
    assert (case["outcome"], case["differences"][0]) == ("different", "Analysis main:")


def test_the_suggested_update_makes_the_same_check_pass(cli, stored):
    flags = ["--budget", "1", "--set", "name=A loop", "--method", "sampling", "--samples", "50"]
    suggestion = cli("check", stored, *flags).stdout.partition("fortify check")[2]
    cli("check", *shlex.split(suggestion))
    assert cli("check", stored, *flags).exit_code == 0


def near_ties(tmp_path, size=3):
    """A feeder into a grid so reliable that some actions gain about 1e-12 of the loss."""
    pairs = [("S", "g00")]
    for a, b in product(range(size + 1), range(size)):
        pairs += [(f"g{a}{b}", f"g{a}{b + 1}"), (f"g{b}{a}", f"g{b + 1}{a}")]
    edges = [{"between": pair, "failure_probability": 1e-4} for pair in pairs]
    case = {
        "network": {"edges": edges},
        "objectives": {"far": {"connect": ["S", f"g{size}{size}"]}},
        "actions": [{"each": "edges", "cost": 1, "factor": 0.5}],
    }
    (tmp_path / "grid.yaml").write_text(json.dumps(case))
    return "grid.yaml"


@pytest.mark.parametrize("flags", [[], ["--tolerance", "0.001%"]])
def test_an_unchanged_case_passes_whichever_search_stored_it(cli, tmp_path, flags):
    case, stored = near_ties(tmp_path), tmp_path / "grid.expected.jsonl"
    texts = set()
    for one, other in ("gain", "layered"), ("layered", "gain"):
        stored.unlink(missing_ok=True)
        cli("check", case, "--update", "--bound", one, *flags)
        texts.add(stored.read_text())
        assert cli("check", case, "--bound", other, *flags).exit_code == 0
    assert len(texts) == 2
    assert cli("check", case, "--set", "actions.S-g00.factor=0.49", *flags).exit_code == 1


@pytest.mark.parametrize("factors", [(0.5, 0.6), (0.6, 0.5)])
def test_an_exact_tie_that_is_lost_or_gained_is_a_difference(cli, starter, factors):
    before, now = (["--budget", 1, "--set", f"actions.V2.factor={one}"] for one in factors)
    cli("check", starter(), "--update", *before)
    checked = cli("check", "case.yaml", *now)
    assert checked.exit_code == 1
    assert "cost 1: V2" in checked.stdout
