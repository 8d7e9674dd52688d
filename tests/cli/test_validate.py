from pathlib import Path


def test_a_case_is_summarised_and_not_solved(cli, shipped):
    ran = cli("validate", shipped("starter"))
    assert (ran.exit_code, list(Path().iterdir())) == (0, [])
    assert ran.stdout.splitlines() == [
        "Passing loop",
        "  network       5 nodes and 5 edges, of which 4 can fail",
        "  probabilities 0.01 to 0.05",
        "  terminals     West, East",
        "  objectives    through",
        "  actions       V1, V2, V3, renew-track",
        "  prices        1 to 1.5",
        "  factors       0.5",
        "  after work    0.005",
        "  budget        4",
        "  weights       any",
        f"{shipped('starter')} is valid.",
    ]


def test_a_later_analysis_shows_only_what_differs(cli, shipped):
    analyses = "analyses: {base: {}, lean: {budget: 1}}"
    Path("case.yaml").write_text(shipped("starter").read_text() + analyses)
    assert cli("validate", "case.yaml").stdout.endswith(
        "Analysis lean, where it differs\n  budget        1\ncase.yaml is valid.\n"
    )


def test_a_warning_is_printed_and_the_case_is_still_valid(cli, shipped):
    Path("case.yaml").write_text(shipped("starter").read_text().replace("0.01", "0.99"))
    ran = cli("validate", "case.yaml")
    assert (ran.exit_code, ran.stderr.startswith("warning: case.yaml:")) == (0, True)
    assert "case.yaml is valid, with 1 warning." in ran.stdout


def test_an_error_in_one_case_does_not_stop_the_next(cli, shipped):
    Path("case.yaml").write_text(shipped("starter").read_text().replace("budget:", "budjet:"))
    ran = cli("validate", "case.yaml", shipped("starter"))
    assert (ran.exit_code, "Did you mean 'budget'?" in ran.stderr) == (2, True)
    assert ran.stdout.count("is valid") == 1


def test_preferences_that_contradict_each_other_are_an_error(cli, shipped):
    Path("case.yaml").write_text(shipped("starter").read_text() + "preferences: [through <= 0.5]")
    ran = cli("validate", "case.yaml")
    assert (ran.exit_code, "through <= 0.5" in ran.stderr) == (2, True)


def test_quiet_prints_nothing_for_a_sound_case(cli, shipped):
    ran = cli("validate", "--quiet", shipped("starter"))
    assert (ran.exit_code, ran.output) == (0, "")


def test_a_folder_stands_for_its_cases(cli, starter):
    starter(name="cases/a.yaml")
    starter("bugdet: 1", "cases/b.yaml")
    ran = cli("validate", "cases")
    assert (ran.exit_code, "a.yaml is valid" in ran.stdout, "b.yaml:" in ran.stderr) == (
        2,
        True,
        True,
    )


def test_set_changes_what_is_checked(cli, starter):
    assert "  budget        17\n" in cli("validate", starter(), "--set", "budget=17").stdout


def test_ranges_show_what_was_read_from_tables(cli):
    Path("n.csv").write_text('id,failure probability (%),MTTR (min)\nA,"[1, 2]",30\nB,40,2 days')
    Path("a.csv").write_text("id,protects,cost (k€),factor\na,A,1.5,0\nb,B,20,0.8", "utf-8")
    Path("case.yaml").write_text(
        "{network: {nodes: n.csv, edges: [[A, B]]}, objectives: {X: {connect: [A, B]}}, "
        "actions: a.csv, currency: EUR}"
    )
    lines = cli("validate", "case.yaml").stdout.splitlines()
    assert "  probabilities 0.01 to 0.4" in lines
    assert "  repair times  0.5 h to 48 h" in lines
    assert "  prices        1,500 EUR to 20,000 EUR" in lines
    assert "  factors       0 to 0.8" in lines


def test_the_probabilities_that_actions_leave_have_a_range(cli, starter):
    said = cli("validate", starter(), "--set", "actions.V1.failure_probability=0").stdout
    assert "  after work    0 to 0.005" in said.splitlines()
