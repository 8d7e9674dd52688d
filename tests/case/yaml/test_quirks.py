"""Files as people save them give the clean file's case."""

import unicodedata
from fractions import Fraction as F

import pytest
import yaml

from fortify.case.yaml import parser as yaml_tree

CLEAN = """\
name: Siilinjärvi
network:
  failure_probability: 0.01
  edges:
    - [Äänekoski, V1]
    - id: rata
      between: [V1, B]
objectives:
  AB: {connect: [Äänekoski, B]}
  VB: {connect: [V1, B]}
actions:
  - {each: nodes, factor: 0.5, cost: 1500}
preferences: [AB >= 2.5 * VB]
"""
SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
}
TYPED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "one decomposed accent": CLEAN.replace("Ää", unicodedata.normalize("NFD", "Ää"), 1),
    "escaped decomposed accent": CLEAN.replace("Äänekoski", '"A\\u0308änekoski"', 1),
    "exponent": CLEAN.replace("0.01", "1e-2"),
    "percentage": CLEAN.replace("0.01", "1%"),
    "spaced percentage": CLEAN.replace("0.01", "1 %"),
    "fraction": CLEAN.replace("0.01", "1/100"),
    "decimal comma": CLEAN.replace("0.01", "0,01"),
    "decimal comma in braces": CLEAN.replace("0.5", "0,5"),
    "decimal comma in a listed statement": CLEAN.replace("2.5", "2,5"),
    "thousands": CLEAN.replace("1500", "1 500"),
    "thousands and decimals": CLEAN.replace("1500", "'1,500.00'"),
    "quoted number": CLEAN.replace("0.01", "'0.01'"),
    "tab indentation": CLEAN.replace("  ", "\t"),
    "no-break spaces": CLEAN.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
    "document markers": f"---\n{CLEAN}...\n",
    "merge key": CLEAN.replace("factor: 0.5,", "<<: {factor: 0.5, cost: 2},"),
    "alias": CLEAN.replace("[V1, B]", "&ends [V1, B]", 1).replace("t: [V1, B]", "t: *ends"),
}


def meaning(case):
    (found,) = case.analyses
    preferences = [statement.inequalities for statement in found.preferences]
    return case.name, found.network, found.objectives, found.actions, preferences


@pytest.mark.parametrize("quirk", [*SAVED, *TYPED])
def test_quirk_changes_nothing(read, quirk):
    content = SAVED.get(quirk) or TYPED[quirk].encode()
    assert content != CLEAN.encode()
    assert meaning(read(content)) == meaning(read(CLEAN.encode()))


def test_guessed_code_page_is_pointed_out(warnings):
    assert warnings(SAVED["windows-1252"]) == [
        "case.yaml:1: the file is not UTF-8 and was read as Windows-1252. "
        "If 'Siilinjärvi' looks wrong, save it as UTF-8."
    ]


def test_ids_are_text_exactly_as_typed(analysis):
    ids = ["NO", "on", "NA", "null", "010", "8", "1.1", "1.10", "12:30", "1e3", "0x1F"]
    edges = ", ".join(f"[{name}, hub]" for name in ids)
    found = analysis(f"""
        network: {{edges: [{edges}]}}
        objectives:
          route [north]: {{connect: [010, '8']}}""")
    assert set(found.network.node) == {*ids, "hub"}
    assert found.objectives[0].id == "route [north]"


def test_digits_in_brackets_are_separate_ids(analysis):
    found = analysis("network: {edges: [[1,2]]}\nobjectives: {X: {connect: [1,2]}}")
    assert found.objectives[0].nodes == ("1", "2")


def test_leading_zero_does_not_make_a_number_octal(analysis):
    assert analysis("budget: 010").budget == F(10)


@pytest.mark.parametrize("quirk", TYPED)
def test_parser_without_libyaml_agrees(read, monkeypatch, quirk):
    expected = meaning(read(CLEAN.encode()))
    monkeypatch.setattr(yaml_tree, "_LOADER", yaml.BaseLoader)
    assert meaning(read(TYPED[quirk].encode())) == expected
