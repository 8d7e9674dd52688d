from pathlib import Path

import pytest

from fortify.cli.commands.new import shipped_cases


def test_without_a_name_the_cases_are_listed(cli):
    listing = cli("new").stdout
    assert "Siilinjärvi railway station" in listing
    assert {"siilinjarvi", "figure-6", "starter"} <= set(listing.split())


@pytest.mark.parametrize("name", shipped_cases())
def test_a_copied_case_runs_as_it_is(cli, read_csv, name):
    cli("new", name)
    assert cli("run", f"{name}.yaml").exit_code == 0
    assert read_csv(f"results/{name}/portfolios.csv")


def test_out_names_the_copy(cli, shipped):
    cli("new", "starter", "--out", "mine.yaml")
    assert Path("mine.yaml").read_bytes() == shipped("starter").read_bytes()


def test_an_existing_file_is_never_overwritten(cli):
    Path("starter.yaml").write_text("my work")
    ran = cli("new", "starter")
    assert (ran.exit_code, Path("starter.yaml").read_text()) == (2, "my work")
    assert "starter.yaml exists already" in ran.stderr


def test_a_misspelt_name_gets_a_suggestion(cli):
    ran = cli("new", "Siilinjärvi")
    assert ran.exit_code == 2
    assert "Did you mean 'siilinjarvi'?" in ran.stderr
