"""The demands of a `served` objective, written out or in a table."""

import pytest

from fortify import CaseError, load_case
from fortify.model.objective import Served

CASE = """\
network:
  edges: [[R, J1], [J1, J2], {from: J3, to: J2}]
  failure_probability: 0.1
objectives:
  homes: {served: %s, from_any: R}
"""


def loaded(folder, demands, table=""):
    (folder / "demands.csv").write_text(table)
    (folder / "town.yaml").write_text(CASE % demands)
    return load_case(folder / "town.yaml")


@pytest.mark.parametrize("demands", ["{J2: 2.5, J1: 120, R: 0}", "demands.csv"])
def test_demands_are_the_same_written_out_or_in_a_table(tmp_path, demands):
    case = loaded(tmp_path, demands, "Junction;Demand (l/s)\nJ2;2,5\nJ1;120\nR;0\n")
    assert case.analyses[0].objectives == (Served("homes", (("J1", 120), ("J2", 2.5)), ("R",)),)


@pytest.mark.parametrize(
    ("demands", "table", "message"),
    [
        ("{J1: 0}", "", r"town.yaml:5: .*no demand to serve"),
        ("{}", "", r"town.yaml:5: .*no demand to serve"),
        ("{J1: -1}", "", r"town.yaml:5: .*-1"),
        ("demands.csv", "node,demand\nJ1,1\nJ9,2\n", r"demands.csv:3.*'J9'"),
        ("demands.csv", "node,demand\nJ1,1\nJ1,2\n", r"demands.csv:3.*given twice"),
        ("demands.csv", "node,demand\nJ1,\n", r"demands.csv:2.*empty"),
    ],
)
def test_a_mistake_in_the_demands_is_located(tmp_path, demands, table, message):
    with pytest.raises(CaseError, match=message):
        loaded(tmp_path, demands, table)


def test_a_customer_without_a_route_gets_a_warning(tmp_path):
    (warning,) = loaded(tmp_path, "{J1: 1, J3: 1}").warnings
    assert "no route from 'R' to 'J3'" in str(warning)
