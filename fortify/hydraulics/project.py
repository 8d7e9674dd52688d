"""Opening an EPANET model in the toolkit, so that it reads and writes no file of its own.

The toolkit reads a model only from a file. It gets a cleaned copy in a temporary folder, which is
removed as soon as the model is open. The copy has the same line numbers as the original.
"""

import os
import re
import tempfile
import unicodedata
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fortify.model.errors import CaseError, Finding, Location
from fortify.model.objective import ModelFile
from fortify.text.decoding import EncodingError, decode
from fortify.text.phrases import needs_extra

_UNUSED_SECTIONS = (
    *("[REPO", "[BACK"),  # These can name files.
    *("[TITL", "[COOR", "[VERT", "[LABE", "[TAGS"),
    *("[QUAL", "[SOUR", "[REAC", "[MIXI", "[ENER"),
)
"""How the headings begin of the sections that have no effect on pressures and flows."""
_UNUSED_OPTIONS = ("HYDR", "MAP", "VERI", "QUAL")
"""How the options begin that name a file, or that concern only water quality."""
_LONGEST_LINE = 1000
"""EPANET would read the rest of a line of many more bytes as a line of its own."""
_CONTROL = re.compile("[\x00-\x1f]")
_REPORTED_ERROR = re.compile(r"\s*(?:Input )?Error (\d+): (.*?):?\s*")
_SUMMARY_ERRORS = ("200", "110", "233")
"""The codes with which EPANET only sums up the errors that it has reported before."""
_MOST_ERRORS = 10


def load_toolkit(model: ModelFile) -> Any:
    """Return the toolkit's module. Raises CaseError if it is not installed."""
    try:
        from epanet import toolkit
    except ImportError:
        message = f"a limit by pressure {needs_extra('water')}"
        raise CaseError([Finding(message, model.named_at or Location(model.name))]) from None
    return toolkit


@contextmanager
def without_warnings() -> Iterator[None]:
    """Hide the toolkit's warnings, which say only "WARNING". Convergence is checked apart."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def cleaned_lines(model: ModelFile) -> list[str]:
    """Return the model's lines, with comments and all that the hydraulics do not need left blank.

    Raises CaseError if the model is not text.
    """
    try:
        text, _ = decode(model.content)
    except EncodingError as error:
        raise CaseError([Finding(str(error), Location(model.name, error.line))]) from None
    lines, heading = [], ""
    for number, written in enumerate(re.split("\r\n|\r|\n", text), 1):
        line = unicodedata.normalize("NFC", _CONTROL.sub(" ", written.partition(";")[0])).strip()
        start = line.lstrip('" ').upper()
        if start.startswith("[END"):
            break
        if start.startswith("["):
            line = heading = start
        is_unused_option = heading.startswith("[OPTI") and start.startswith(_UNUSED_OPTIONS)
        if not heading or heading.startswith(_UNUSED_SECTIONS) or is_unused_option:
            line = ""
        if len(line.encode()) > _LONGEST_LINE:
            message = f"EPANET cannot read a line of more than {_LONGEST_LINE:,} characters."
            raise CaseError([Finding(message, Location(model.name, number))])
        lines.append(line)
    if not any(line.startswith("[JUNC") for line in lines):
        message = "this is no EPANET model, as it has no section [JUNCTIONS]."
        raise CaseError([Finding(message, Location(model.name))])
    return lines


class Project:
    """A model in the toolkit. Its `handle` is the first argument of the `toolkit`'s functions."""

    def __init__(self, model: ModelFile) -> None:
        """Keep the cleaned lines for `open`, and make an empty project, freed with this object."""
        self._name, self._lines = model.name, cleaned_lines(model)
        self.toolkit = load_toolkit(model)
        self.handle = self.toolkit.createproject()
        weakref.finalize(self, self.toolkit.deleteproject, self.handle).atexit = False

    def open(self) -> None:
        """Read the model afresh, which undoes every change to it. Raises CaseError."""
        with tempfile.TemporaryDirectory(prefix="fortify-") as folder, without_warnings():
            copy, report = Path(folder, "model.inp"), Path(folder, "report.txt")
            copy.write_text("\n".join(self._lines) + "\n", encoding="utf-8")
            try:
                self._read(copy, os.devnull)
            except Exception as error:  # The toolkit raises no more specific type.
                # Only the report says what is wrong, so the model is read again to get one.
                with suppress(Exception):
                    self._read(copy, str(report))
                self.toolkit.close(self.handle)
                reported = report.read_text("utf-8", "replace") if report.exists() else ""
                raise CaseError(self._findings(reported) or self._findings(str(error))) from None

    def _read(self, copy: Path, report: str) -> None:
        """Have the toolkit read the model in `copy`, and write its errors to the file `report`."""
        self.toolkit.close(self.handle)
        self.toolkit.open(self.handle, str(copy), report, "")
        # Some faults, such as a node on no link, show only when the solver is set up.
        try:
            self.toolkit.openH(self.handle)
        finally:
            self.toolkit.closeH(self.handle)

    def _findings(self, report: str) -> list[Finding]:
        """Turn the errors of a report into findings. EPANET quotes a faulty line below each."""
        numbers = {" ".join(line.split()): at for at, line in enumerate(self._lines, 1) if line}
        rows = report.splitlines()
        errors = [
            (found, " ".join(below.split()))
            for row, below in zip(rows, [*rows[1:], ""], strict=False)
            if (found := _REPORTED_ERROR.fullmatch(row))
        ]
        # The groups of a match are the error's code and its text.
        causes = [error for error in errors if error[0][1] not in _SUMMARY_ERRORS]
        return [
            Finding(
                f"EPANET cannot use the model: {' '.join(found[2].split()).rstrip('.')} "
                f"(its error {found[1]}).",
                Location(self._name, numbers.get(quoted_line)),
            )
            for found, quoted_line in (causes or errors)[:_MOST_ERRORS]
        ]
