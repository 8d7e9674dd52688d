from pathlib import Path

import pytest

from tests.importers.layouts import FORK


@pytest.fixture(autouse=True)
def _station(tmp_path):
    (tmp_path / "station.osm.xml").write_text(FORK)


def test_two_commands_give_an_answer(cli, read_csv):
    assert "Solve it with: fortify run station.yaml" in cli("import", "station.osm.xml").stdout
    assert cli("run", "station.yaml", "--budget", "1").exit_code == 0
    rows = read_csv("results/station/portfolios.csv")
    found = [(row["actions"], row["reliability:East-West"]) for row in rows]
    assert found == [("", "0.99"), ("V1", "0.995")]


def test_every_made_up_value_is_marked(cli):
    cli("import", "station.osm.xml")
    lines = Path("station.yaml").read_text("utf-8").splitlines()
    marked = {line.split(":")[0].strip() for line in lines if "# PLACEHOLDER" in line}
    assert marked == {"failure_probability", "weights", "actions", "budget"}


def test_an_existing_file_is_kept_without_force(cli):
    Path("station.yaml").write_text("my work")
    ran = cli("import", "station.osm.xml")
    assert (ran.exit_code, Path("station.yaml").read_text()) == (2, "my work")
    assert "station.yaml exists already. Name another with --out, or add --force." in ran.stderr


def test_force_replaces_it_and_leaves_nothing_else(cli):
    Path("station.yaml").write_text("my work")
    cli("import", "station.osm.xml", "--force")
    assert Path("station.yaml").read_text("utf-8").startswith("# Imported from station.osm.xml")
    assert {path.name for path in Path().iterdir()} == {"station.osm.xml", "station.yaml"}


def test_a_failed_import_keeps_it_even_with_force(cli):
    Path("station.yaml").write_text("my work")
    ran = cli("import", "missing.osm", "--out", "station.yaml", "--force")
    assert ran.stderr == "error: missing.osm: there is no such file.\n"
    assert Path("station.yaml").read_text() == "my work"


def test_the_source_is_never_overwritten(cli):
    ran = cli("import", "station.osm.xml", "--out", "station.osm.xml", "--force")
    assert "is the file to import" in ran.stderr
    assert Path("station.osm.xml").read_text() == FORK


def test_the_folder_of_out_is_made(cli):
    cli("import", "station.osm.xml", "--out", "cases/mine.yaml")
    assert Path("cases/mine.yaml").is_file()


def test_an_out_that_cannot_be_written_is_an_error(cli):
    ran = cli("import", "station.osm.xml", "--out", "station.osm.xml/mine.yaml")
    assert (ran.exit_code, "cannot write" in ran.stderr) == (2, True)


@pytest.mark.parametrize(
    ("box", "message"),
    [
        ("1,2,3", "give four numbers"),
        ("1,2,3,nan", "give four numbers"),
        ("0,0,1,91", "latitudes within 90"),
        ("2,0,1,1", "WEST must be less than EAST"),
    ],
)
def test_a_bad_bbox_is_bad_usage(cli, box, message):
    ran = cli("import", "station.osm.xml", "--bbox", box)
    assert (ran.exit_code, message in ran.stderr) == (2, True)
