from pathlib import Path

import pytest

from fortify.cli.destinations import case_files, case_names, destinations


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
