"""Every public name has a docstring that describes its arguments, and an example that runs."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import fortify

NAMES = [name for name in fortify.__all__ if name != "__version__"]
every_name = pytest.mark.parametrize("name", NAMES)


@every_name
def test_the_examples_run(name, shipped, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(shipped("starter"), tmp_path)
    shutil.copy(Path(__file__).parent / "hydraulics/town.inp", tmp_path)
    thing = getattr(fortify, name)
    assert re.search(r"Examples:\n +>>> ", thing.__doc__)
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(thing, name, globs={"fortify": fortify}):
        runner.run(examples)
    assert (runner.failures, runner.tries > 0) == (0, True)


@every_name
def test_every_argument_and_field_is_described(name):
    thing = getattr(fortify, name)
    arguments = inspect.signature(thing).parameters
    described = re.findall(r"^ +(\w+)(?: \(.*?\))?: \S", thing.__doc__, re.MULTILINE)
    assert [one for one in arguments if one not in described and one[0] != "_"] == []
