"""Printing that survives any terminal, code page or pipe."""

import errno
import io
import os
import sys

import click

from fortify.output.storage.files import OutputError
from fortify.output.terminal.layout import WIDTH, visible, width


def prepare_streams() -> None:
    """Have a character that the output's encoding lacks spelt out, instead of raising."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str = "", *, err: bool = False, newline: bool = True) -> None:
    """Print a text, with its styles only on a terminal that wants them.

    If the reader has gone, as `head` does, the work goes on in silence: the files still matter.
    """
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    try:
        click.echo(text, nl=newline, err=err, color=False if plain else None)
    except OSError as error:
        # What is still buffered would fail again when Python exits.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the latter.
            raise OutputError(f"cannot print: {error.strerror}.") from error


def say_path(text: str, path: os.PathLike[str]) -> None:
    """Print a text that ends in a path, which is never split, so that it can be copied."""
    say(with_path(text, path))


def with_path(text: str, path: str | os.PathLike[str]) -> str:
    place = visible(os.fspath(path))
    return text + (" " if width(f"{text} {place}") <= WIDTH else "\n") + place


def warn(message: object) -> None:
    _complain("warning", "yellow", message)


def error(message: object) -> None:
    _complain("error", "red", message)


def _complain(kind: str, colour: str, message: object) -> None:
    text = "\n".join(map(visible, str(message).split("\n")))
    say(f"{click.style(f'{kind}:', fg=colour, bold=True)} {text}", err=True)
