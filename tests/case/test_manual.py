"""The examples in the manual are read without an error or a warning."""

import re
from pathlib import Path

import pytest
import yaml

DOCS = Path(__file__).parents[2] / "docs"
FORMAT = (DOCS / "case-format.md").read_text(encoding="utf-8")
TABLES = (DOCS / "tables.md").read_text(encoding="utf-8")
YAML_BLOCK = re.compile(r"```yaml\n(.*?)```", re.DOTALL)
FIRST, *OTHERS = YAML_BLOCK.findall(FORMAT)


@pytest.mark.parametrize("example", [FIRST, *OTHERS], ids=lambda text: text.partition(":")[0])
def test_example_fits_into_the_first_case(warnings, write, example):
    write("loop.yaml", FIRST)
    first, keys = (yaml.load(text, yaml.BaseLoader) for text in (FIRST, example))
    base = {} if "stations" in keys else {k: first[k] for k in ("network", "objectives", "actions")}
    assert warnings(yaml.safe_dump({**base, **keys}).encode()) == []


@pytest.mark.parametrize("override", re.findall(r"^\| `([\w.]+=[^`]+)`", FORMAT, re.MULTILINE))
def test_override_changes_the_first_case(read, override):
    assert read(FIRST, override).analyses != read(FIRST).analyses


def test_error_is_quoted_as_it_is_given(errors):
    (error,) = errors(FIRST.replace("supply: V3", "supply: v3"))
    assert error.replace("case.yaml", "loop.yaml") in FORMAT


def test_tables_make_a_case(read, write):
    for name, table in re.findall(r"```csv (\S+)\n(.*?)```", TABLES, re.DOTALL):
        write(name, table)
    case = read(YAML_BLOCK.findall(TABLES)[0])
    assert case.warnings == ()
    assert list(case.analyses[0].weights) == ["West-East", "West-V3", "East-West"]
