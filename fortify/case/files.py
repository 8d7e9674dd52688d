"""The one place where the files of a case are opened.

A `ReadContext` is handed to every reader. It also gathers what only the whole case can be checked
for, such as mixed currencies.
"""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

from fortify.case import limits
from fortify.case.findings import FindingLog, InputError
from fortify.case.tree import Text
from fortify.model.errors import Location
from fortify.model.hazards import Curve
from fortify.text.decoding import LEGACY, EncodingError, decode
from fortify.text.phrases import closest, excerpt

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")

# The first bytes of a zip archive, an old Office document, a gzip file and a PDF.
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")
_FILE_LIKENESS = 0.8  # stricter than for ids, as a shared suffix makes any two files look alike


@dataclass
class MoneySeen:
    """The currencies and multiples that the files use, each with the first text that uses it.

    `currencies` are the units that plain sums are said to be in, and `signs` the currencies that
    sums or headings name. `marked` is a sum with a unit of its own. `counted_in` is the multiple in
    the case's `currency`, and None if the case has no key that speaks of money.
    """

    currencies: dict[str, Text] = field(default_factory=dict)
    signs: dict[str, Text] = field(default_factory=dict)
    marked: Text | None = None
    counted_in: int | None = None


class AddedColumn(NamedTuple):
    """A column, or a pair of them, that release 0.1.0 ignored. `rank` orders those of a table."""

    table: str
    rank: int
    name: str


@dataclass
class TablesSeen:
    """What the tables of a case have shown so far.

    `added` has the headings of each column that 0.1.0 ignored, and those `set_aside` are not read.
    `units` has the first unit that a column gave for each quantity, such as length.
    `headings` are those that the key `columns` maps, and `headings_found` those that a table has.
    `enabling_keys` are those of the case's keys with which further columns are read.
    """

    set_aside: frozenset[AddedColumn] = frozenset()
    added: dict[AddedColumn, dict[str, Location]] = field(default_factory=dict)
    units: dict[str, Text] = field(default_factory=dict)
    headings: list[Text] = field(default_factory=list)
    headings_found: set[str] = field(default_factory=set)
    enabling_keys: frozenset[str] = frozenset()


@dataclass(frozen=True)
class ReadContext:
    """The file being read, and what all files of a case share. `headings` are the file's own.

    `headings` maps, by kind of table, the headings that this file's key `columns` names. `keys`
    gathers the keys of the format that the case files use. `amounts` gathers costs, volumes and the
    like as they were typed, by file and kind. `curves` are those that this file names.
    `hazards_named` gathers the hazards for which parts have curves, and `repair_costs` those costs.
    `unwritten` has files that are read from memory, by their real path.
    """

    path: Path
    log: FindingLog = field(default_factory=FindingLog)
    contents: dict[Path, bytes] = field(default_factory=dict)
    amounts: dict[tuple[str, str], list[Text]] = field(default_factory=dict)
    money: MoneySeen = field(default_factory=MoneySeen)
    tables: TablesSeen = field(default_factory=TablesSeen)
    keys: set[str] = field(default_factory=set)
    headings: Mapping[str, Mapping[Text, str]] = field(default_factory=dict)
    curves: Mapping[str, Curve | None] = field(default_factory=dict)
    hazards_named: list[Text] = field(default_factory=list)
    repair_costs: list[Text] = field(default_factory=list)
    unwritten: Mapping[Path, bytes] = field(default_factory=dict)

    @property
    def checksum(self) -> str:
        """The SHA-256 of all the files, one after another in the order they were first read."""
        return hashlib.sha256(b"".join(self.contents.values())).hexdigest()

    @property
    def identity(self) -> Path:
        """The same path for the same file, however it was named."""
        return Path(os.path.realpath(self.path))

    def at(self, line: int | None = None, column: str | None = None) -> Location:
        """A place in this file."""
        return Location(str(self.path), line, column)

    def scratch(self, tables: TablesSeen, headings: Mapping[str, Mapping[Text, str]]) -> Self:
        """A context for a trial reading of this file, whose findings are thrown away."""
        return type(self)(self.path, tables=tables, headings=headings, unwritten=self.unwritten)

    def beside(self, name: str) -> "ReadContext":
        """The context of a file that this one names. Its path may have either kind of slash."""
        return replace(self, path=self.path.parent / name.replace("\\", "/"))

    def read_bytes(self) -> bytes:
        """The file's content, which is also kept for the checksum. Raises InputError."""
        with self._reading():
            content = self.unwritten.get(self.identity)
            if content is None:
                with self.path.open("rb") as file:
                    content = file.read(limits.FILE_BYTES + 1)
        if len(content) > limits.FILE_BYTES:
            limit = limits.FILE_BYTES // 2**20
            raise InputError(f"{self._name} is larger than the limit of {limit} MiB.")
        return self.contents.setdefault(self.identity, content)

    def note_file(self, head: int = 0) -> bytes:
        """Count a file of any size towards the checksum, and return its first `head` bytes.

        This is for maps, which a library reads. Raises InputError unless it is a regular file.
        """
        with self._reading():
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self._name} is not a regular file.")
            with self.path.open("rb") as file:
                if self.identity not in self.contents:
                    self.contents[self.identity] = hashlib.file_digest(file, "sha256").digest()
                file.seek(0)
                return file.read(head)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn a failure to open or read the file into an InputError."""
        try:
            yield
        except FileNotFoundError:
            raise InputError(f"there is no file {self._name}.{self._similar_file()}") from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise InputError(f"cannot read {self._name}: {cause.lower()}.") from None

    def read_text(self) -> str:
        """The text, with plain line ends and composed accents."""
        content = self.read_bytes()
        if content.startswith(_BINARY_SIGNATURES):
            raise InputError("this is a workbook, document or archive, not text.", self.at())
        text = self._decode(content).replace("\ufeff", "").rstrip("\x1a")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if found := _UNPRINTABLE.search(text):
            raise InputError(
                f"the control character {excerpt(found[0])} has no place in text. "
                "Remove it, or save the file as UTF-8.",
                self.at(text.count("\n", 0, found.start()) + 1),
            )
        return unicodedata.normalize("NFC", text)

    def _decode(self, content: bytes) -> str:
        """Decode the content, with a warning if it had to be read as Windows-1252."""
        try:
            text, legacy_line = decode(content)
            # A replacement character shows that the bytes are not Windows-1252 either.
            if legacy_line and "\ufffd" in text:
                raise EncodingError("utf-8", legacy_line)
        except EncodingError as error:
            raise InputError(str(error), self.at(error.line)) from None
        if legacy_line:
            sample = next(word for word in re.split("[ \n\r\t,;]", text) if not word.isascii())
            advice = f"If {excerpt(sample)} looks wrong, save it as UTF-8."
            self.log.warn(self.at(legacy_line), "encoding", f"the file is {LEGACY} {advice}")
        return text

    @property
    def _name(self) -> str:
        """The path in quotes for a message, with control characters escaped."""
        return repr(str(self.path)).replace("\\\\", "\\")

    def _similar_file(self) -> str:
        """A sentence that suggests a file with a similar name in the same folder, or ""."""
        try:
            match = closest(
                self.path.name, (p.name for p in self.path.parent.iterdir()), _FILE_LIKENESS
            )
        except OSError:
            return ""
        return "" if match is None else f" Did you mean '{match}'?"
