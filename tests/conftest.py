"""Fixtures for tests that use fortify as its users do."""

import csv
import gc
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from fortify.cli import main

ROOT = Path(__file__).parents[1]


def pytest_configure():
    """Make the tests, and the processes that they start, independent of the user's setting."""
    # A shell's background job ignores Ctrl-C, and so would the processes that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.environ["FORTIFY_CACHE"] = "off"
    # As in the command itself. Each core has a worker, so more threads would only compete.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(100_000)
    # Waiting for the disk guards only against a power cut. Processes that tests start still wait.
    os.fsync = lambda descriptor: None


def pytest_collection_modifyitems(items):
    """Start with the files that take longest, so that the workers finish together."""
    slow = (
        *("test_docs.py", "test_cluster.py", "test_estimate.py", "test_page.py"),
        *("test_hazards.py", "test_against_oracle.py", "test_access.py", "test_promises.py"),
        *("test_guides.py", "test_batch.py"),
    )
    items.sort(key=lambda item: item.path.name not in slow)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Call `cli("run", "case.yaml")` in an empty working folder, and get click's Result."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def process(tmp_path):
    """Start the command as a process of its own in an empty folder, and get the Popen."""
    started = []

    def start(*words, env=(), setup="", **streams):
        program = f"{setup}\nfrom fortify.cli import main\nmain()"
        started.append(
            subprocess.Popen(
                [sys.executable, "-c", program, *map(str, words)],
                cwd=tmp_path,
                env={**os.environ, "PYTHONPATH": str(ROOT), **dict(env)},
                **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
            )
        )
        return started[-1]

    yield start
    for child in started:
        with child:
            child.kill()


@pytest.fixture
def shipped():
    """The path of a shipped case, by name."""
    return lambda name: ROOT / "cases" / f"{name}.yaml"


@pytest.fixture
def read_csv():
    """The rows of a CSV file, each as a dictionary."""

    def read(path):
        with Path(path).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def starter(shipped, tmp_path):
    """Write the starter case, with more lines at its end, and give its name."""

    def write(more="", name="case.yaml"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(shipped("starter").read_text() + more)
        return name

    return write


@pytest.fixture
def tables():
    """The bytes of every CSV file under a folder, by its path in the folder."""

    def read(folder):
        found = {
            path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.csv")
        }
        assert found
        return found

    return read
