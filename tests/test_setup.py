"""`make` installs what a machine lacks. The machine is a folder of stubs, alone on the PATH."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

pty = pytest.importorskip("pty")
ROOT = Path(__file__).parents[1]
PARTS = ("python", "venv", "stdio.h", "gmp.h", "Python.h")
INSTALLER = """echo "${0##*/} $*" >> log
[ -e broken ] && exit 1
[ "$1" = install ] && [ ! -e useless ] && for part in $PARTS; do : > "$part"; done
exit 0"""
STUBS = {
    "id": "echo $USER_ID",
    "cc": 'read -r line; header=${line#*<}; [ -e stdio.h ] && [ -e "${header%>}" ]',
    "python3": '[ -e python ] && case $2 in *venv*) [ -e venv ] ;; *) echo "$VERSION" ;; esac',
    "sudo": 'echo "sudo $1" >> log; [ "$1" = -n ] && shift; exec "$@"',
    "xcode-select": INSTALLER,
}


@pytest.fixture
def machine(tmp_path):
    def stub(name, body):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    def prepare(manager, lacks, *, typed=None, marks=(), command=None, **variables):
        """Run the set-up, and give its exit status, its messages and the commands that it ran."""
        (tmp_path / "bin").mkdir()
        for name in ("sh", "env", "sed"):
            (tmp_path / "bin" / name).symlink_to(shutil.which(name))
        for name, body in STUBS.items():
            stub(name, body)
        if manager:
            stub(manager, f'[ "$1" = --prefix ] && echo /opt/brew && exit\n{INSTALLER}')
        for name in {*PARTS, *marks, "log"} - {*lacks}:
            (tmp_path / name).touch()
        # The input stays open, so a question that nobody can answer would hang.
        if typed is None:
            reader, writer = os.pipe()
        else:
            writer, reader = pty.openpty()
            os.write(writer, typed.encode())
        defaults = {"USER_ID": "1000", "VERSION": "3.12", "PARTS": " ".join(PARTS)}
        try:
            done = subprocess.run(
                command or ["sh", ROOT / ".ci/prerequisites"],
                cwd=tmp_path,
                env={"PATH": str(tmp_path / "bin"), **defaults, **variables},
                stdin=reader,
                capture_output=True,
                text=True,
                timeout=30,
            )
        finally:
            os.close(reader)
            os.close(writer)
        return done.returncode, done.stdout + done.stderr, (tmp_path / "log").read_text()

    return prepare


def test_a_complete_machine_is_left_alone(machine):
    assert machine("apt-get", [], USER_ID="0") == (0, "", "")


@pytest.mark.parametrize(
    ("manager", "lack", "command"),
    [
        ("apt-get", "gmp.h", "apt-get install -y libgmp-dev"),
        ("apt-get", "venv", "apt-get install -y python3.12-venv"),
        ("apt-get", "Python.h", "apt-get install -y python3.12-dev"),
        ("apt-get", "python", "apt-get install -y python3 python3-dev python3-venv"),
        ("apt-get", "stdio.h", "apt-get install -y build-essential libgmp-dev python3.12-dev"),
        ("dnf", "stdio.h", "dnf install -y gcc gmp-devel python3.12-devel"),
        ("brew", "gmp.h", "brew install gmp"),
        ("brew", "stdio.h", "xcode-select --install"),
    ],
)
def test_root_installs_what_is_missing_unasked(machine, manager, lack, command):
    status, _, log = machine(manager, [lack], USER_ID="0")
    assert status == 0
    assert command in log.splitlines()
    assert "sudo" not in log


@pytest.mark.parametrize(
    ("manager", "expected"),
    [("dnf", "sudo -n\ndnf install -y gmp-devel\n"), ("brew", "brew install gmp\n")],
)
def test_ci_installs_unasked_and_waits_for_no_password(machine, manager, expected):
    status, _, log = machine(manager, ["gmp.h"], CI="true")
    assert (status, log) == (0, expected)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [("y\n", (0, "sudo dnf\ndnf install -y gmp-devel\n")), ("n\n", (1, "")), ("\n", (1, ""))],
)
def test_a_user_is_asked_first(machine, typed, expected):
    status, said, log = machine("dnf", ["gmp.h"], typed=typed)
    assert "sudo dnf install -y gmp-devel\nRun this now?" in said
    assert (status, log) == expected


@pytest.mark.parametrize(
    ("manager", "state", "message"),
    [
        ("dnf", {}, "make again: sudo dnf install -y gmp-devel"),
        ("dnf", {"CI": "false"}, "no terminal"),
        (None, {"CI": "true"}, "needs GMP's headers.\nThere is no apt, dnf or Homebrew"),
        ("dnf", {"CI": "true", "VERSION": "3.9"}, "Python 3.11 or later, not 3.9"),
    ],
)
def test_it_stops_where_it_may_not_or_cannot_install(machine, manager, state, message):
    status, said, log = machine(manager, ["gmp.h"], **state)
    assert (status, log) == (1, "")
    assert message in said


@pytest.mark.parametrize(("mark", "message"), [("broken", "failed"), ("useless", "still needs")])
def test_an_installation_that_does_not_help_is_reported(machine, mark, message):
    status, said, _ = machine("apt-get", ["gmp.h"], marks=[mark], CI="true")
    assert status == 1
    assert message in said


def test_make_gives_the_compiler_the_paths_of_homebrew(machine, tmp_path):
    (tmp_path / "show.mk").write_text("show:\n\t@echo $$CPPFLAGS $$LDFLAGS\n")
    command = [shutil.which("make"), "-f", ROOT / "Makefile", "-f", "show.mk", "show"]
    _, said, _ = machine("brew", [], command=command, CPPFLAGS="-DOWN")
    assert said == "-DOWN -I/opt/brew/include -L/opt/brew/lib\n"
