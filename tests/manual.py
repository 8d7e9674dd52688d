"""Read the examples of a page of the manual, and follow them as its reader would.

| on the page | is |
| --- | --- |
| an `sh` block | commands, which end with status 0 unless a comment says `exit status N` |
| a `python` block | a whole program |
| a `text` block | output of the last of those in its section; `...` stands for any lines |
| a block with a path, as in `csv nodes.csv` | that file, or lines of it if it is there already |
| the `script` of a CI job; a whole command within a sentence or table | a command too |

A plain `fortify` command runs in this process, which saves loading the libraries each time. All
other commands go to the shell.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

from click.testing import CliRunner

from fortify.cli import main

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
GUIDES = [
    f"docs/{name}.md"
    for name in ("tutorial", "decisions", "gis", "hazards", "power", "roads", "water")
]
NOT_RUN = {
    r"make sanitize\b": "runs the tests once more, with the C built another way",
    r"make test\b": "runs this test; .ci/run runs it",
    r"make docs\b": "writes the site into the checkout; .ci/run runs it",
    r"make bench\b": "measures time, which takes minutes and an idle machine",
    r"python (-m )?benchmarks\b": "a part of the benchmark, likewise",
    r"pip install ": "changes the environment; .ci/run installs the wheel in a clean one",
    r"pipx |uv tool ": "installs a command in the user's home folder",
    r"apt-get |sudo apt ": "changes the machine; .ci/run does it where a prerequisite is missing",
}
BLOCK = re.compile(r"^ *```(\w*) ?(\S*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
SCRIPT = re.compile(r"^ +script:\n((?: +- .*\n)+)", re.MULTILINE)
# A mention such as `fortify run` has no file to work on, and is no command to type.
INLINE = re.compile(
    r"`(fortify (?:--[^`]*|[^`]*\.\w+[^`]*)|(?:make|python3?|pip|pytest|git|dask) [^`]*)`"
    r"|(_FORTIFY_COMPLETE=\w+ fortify)"  # Of a line for another shell, the part that is ours.
)
OWN_CLUSTER = re.compile(r'--scheduler(?! "\$SCHEDULER")|^dask ')
# Outside single quotes, such a command has no character that the shell would act on.
PLAIN = re.compile(r"fortify(?P<words>(?:[\w ./:,=%-]|'[^']*')*)(?: #.*)?")


@dataclass
class Example:
    commands: list[str]
    shown: list[str] = field(default_factory=list)


@dataclass
class File:
    path: str
    content: str


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def steps_of(text):
    """The examples and files of a page, in order."""
    steps, latest = [], None
    parts = [*BLOCK.split(text), "", "", ""]
    for prose, language, path, body in zip(*[iter(parts)] * 4, strict=True):
        steps += [Example(["".join(found).replace("\n", " ")]) for found in INLINE.findall(prose)]
        if re.search(r"^#+ ", prose, re.MULTILINE):
            latest = None
        if path:
            steps.append(File(path, body))
        elif language == "text":
            if latest:
                latest.shown.append(body)
        elif commands := _commands(language, body):
            steps.append(latest := Example(commands))
    return steps


def _commands(language, body):
    if language == "python":
        return [f"python -c {shlex.quote(body)}"]
    if language in ("sh", "bash", "shell", "console"):
        return [line.strip() for line in body.replace("\\\n", "").splitlines() if line.strip()]
    return re.findall(r"- (.*)", "".join(SCRIPT.findall(body)))


def commands_of(steps):
    return [command for step in steps if isinstance(step, Example) for command in step.commands]


def holds(output, shown):
    """Whether the output has the shown lines, each after the one before unless `...` parts them."""
    real = "".join(f"\n{line.rstrip()}" for line in output.splitlines()) + "\n"
    for run in re.split(r"^ *\.\.\.$", shown, flags=re.MULTILINE):
        if lines := run.strip("\n"):
            _, found, rest = real.partition(f"\n{lines}\n")
            if not found:
                return False
            real = f"\n{rest}"
    return True


class Reader:
    """Follows steps in a folder that starts empty, except for commands that match `skipped`."""

    def __init__(self, folder, skipped=(), **variables):
        self.folder, self.skipped = folder, skipped
        programs = Path(sys.executable).parent
        self.environment = {
            **os.environ,
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "PYTHONUTF8": "1",
            # `make` uses the environment that the tests run in, and installs nothing.
            "MAKEFILES": str(ROOT / "Makefile"),
            "MAKEFLAGS": f"-- BIN={programs} INSTALLED=",
            **variables,
        }

    def follow(self, steps):
        for step in steps:
            if isinstance(step, File):
                self._file(self.folder / step.path, step.content)
            elif commands := [one for one in step.commands if not self._skips(one)]:
                output = "".join(map(self.run, commands))
                for shown in step.shown:
                    assert holds(output, shown), f"the page shows\n{shown}\nbut it is\n{output}"
                for warning in re.findall(r"^warning: .*", output, re.MULTILINE):
                    assert warning in "".join(step.shown), f"the page leaves out the {warning}"

    def run(self, command):
        """Run one command, check its exit status, and give all that it printed."""
        assert not OWN_CLUSTER.search(command), 'a page may use only the cluster at "$SCHEDULER"'
        self._fetch(self.run_dry(command) if command.startswith("make ") else command)
        plain = PLAIN.fullmatch(command)
        status, output = self._call(plain["words"]) if plain else self._shell(command)
        stated = re.search(r"# exit status (\d+)$", command)
        expected = int(stated[1]) if stated else 0
        assert status == expected, f"{command}\ngave {status}:\n{output}"
        return output

    def run_dry(self, command):
        """What a `make` command would do."""
        status, output = self._shell(command.replace("make", "make --dry-run", 1))
        assert status == 0, output
        return output

    def _call(self, words):
        with chdir(self.folder):
            done = CliRunner().invoke(main, shlex.split(words), catch_exceptions=False)
        return done.exit_code, done.output

    def _shell(self, command):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=300,
        )
        return done.returncode, done.stdout

    def _skips(self, command):
        return any(re.match(pattern, command) for pattern in self.skipped)

    def _fetch(self, command):
        """Copy in the files of the checkout that a command names."""
        for path in re.findall(r"\b(?:cases|docs)/[\w.-]+", command):
            (self.folder / path).parent.mkdir(exist_ok=True)
            shutil.copy(ROOT / path, self.folder / path)

    def _file(self, path, content):
        if path.exists():
            real = path.read_text(encoding="utf-8")
            assert holds(real, content), f"the page shows\n{content}\nbut {path.name} is\n{real}"
        else:
            path.write_text(content, encoding="utf-8")
