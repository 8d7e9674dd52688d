from click.shell_completion import ShellComplete

from fortify.cli import main
from fortify.cli.status import Status, most_serious
from fortify.model.version import __version__


def test_version(cli):
    assert cli("--version").stdout == f"fortify {__version__}\n"


def test_help_lists_every_command(cli):
    listed = cli("--help").stdout.partition("Commands:\n")[2]
    assert {line.split()[0] for line in listed.splitlines()} >= {"new", "run"}


def test_an_unknown_command_is_bad_usage(cli):
    ran = cli("console")
    assert ran.exit_code == 2
    assert "No such command 'console'" in ran.stderr


def test_bad_input_is_more_serious_than_a_stop_and_a_stop_than_no_answer():
    assert most_serious([Status.INFEASIBLE, Status.BAD_INPUT, Status.STOPPED]) == 2
    assert most_serious([Status.INFEASIBLE, Status.STOPPED, Status.DONE]) == 3


def test_the_shell_is_offered_commands_flags_and_analyses(shipped):
    def offered(*words):
        completion = ShellComplete(main, {}, "fortify", "_FORTIFY_COMPLETE")
        return [item.value for item in completion.get_completions(list(words[:-1]), words[-1])]

    assert offered("ch") == ["check"]
    assert offered("run", "--res") == ["--resume"]
    assert offered("run", str(shipped("figure-6")), "--analysis", "p") == ["perfect"]
    assert offered("run", "missing.yaml", "--analysis", "") == []
