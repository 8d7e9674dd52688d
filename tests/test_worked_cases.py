"""The worked cases, and what the manual says of them."""

import re
from pathlib import Path

import pytest

from fortify import load_case, solve
from tests.oracle import Oracle
from tests.random_cases import efficient_sets

MANUAL = (Path(__file__).parents[1] / "docs" / "model.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["renewal", "evacuation", "winter"])
def test_the_efficient_sets_are_those_of_enumeration(shipped, name):
    for result in solve(load_case(shipped(name))).analyses:
        assert efficient_sets(result) == Oracle(result.analysis).efficient()


def test_the_python_example_prints_what_the_manual_shows(cli, capsys):
    program, printed = re.findall(r"```(?:python|text)\n(.*?)```", MANUAL, re.DOTALL)
    cli("new", "evacuation")
    exec(program, {})
    assert capsys.readouterr().out == printed
