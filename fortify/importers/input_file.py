"""The file to import: its bytes as text, and errors that point into it."""

import bz2
import gzip
import json
import math
import re
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from fortify.importers.survey import Note
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.phrases import excerpt

TEXT_BYTES = 256 * 2**20
NESTING = 100

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


@dataclass
class InputFile:
    """A file in some outside format. `notes` holds what was guessed to read it as text."""

    path: Path
    notes: list[Note] = field(default_factory=list)

    def error(self, message: str, line: int | None = None) -> CaseError:
        return CaseError([Finding(message, Location(str(self.path), line))])

    def read(self, size: int) -> bytes:
        """The first bytes, unpacked if the file is compressed with gzip or bzip2."""
        try:
            with self.path.open("rb") as file:
                mark = file.peek(3)
                if mark.startswith(b"\x1f\x8b"):
                    return gzip.GzipFile(fileobj=file).read(size)
                return bz2.BZ2File(file).read(size) if mark.startswith(b"BZh") else file.read(size)
        except FileNotFoundError:
            raise self.error("there is no such file.") from None
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or "its compressed data is damaged or cut off"
            raise self.error(f"cannot read the file: {cause.lower()}.") from None

    @cached_property
    def text(self) -> str:
        content = self.read(TEXT_BYTES + 1)
        if len(content) > TEXT_BYTES:
            raise self.error(
                f"the file holds more text than the limit of {TEXT_BYTES // 2**20} MiB. "
                "Export a smaller area or, from OpenStreetMap, a PBF file."
            )
        return self._decode(content).replace("\r\n", "\n").replace("\r", "\n")

    def _decode(self, content: bytes) -> str:
        evident = json.detect_encoding(content)
        declared = _DECLARED_ENCODING.match(content)
        # Files often declare an encoding that they have since been saved out of, and text in
        # a legacy code page is hardly ever valid UTF-8.
        encodings: list[str] = [evident]
        if declared and not declared[1].lower().startswith(b"utf"):
            encodings.append(declared[1].decode())
        for encoding in encodings:
            try:
                return content.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        if evident != "utf-8" or not content.decode("utf-8", "ignore").isascii():
            line = content.decode(evident, "replace").partition("\ufffd")[0].count("\n") + 1
            name = evident.removesuffix("-sig").upper()
            raise self.error(f"this is not valid {name}. Save the file as UTF-8.", line)
        self.notes.append(Note("Guessed", "The file is not UTF-8 and was read as Windows-1252."))
        return content.decode("cp1252", "replace")

    def json(self) -> Any:
        try:
            return json.loads(self.text)
        except json.JSONDecodeError as error:
            cut = error.pos >= len(self.text.rstrip()) or not self.text.rstrip().endswith("}")
            cause = "the file ends too early. Was it cut off?" if cut else f"{error.msg.lower()}."
            raise self.error(f"this is not valid JSON: {cause}", error.lineno) from None
        except RecursionError:
            raise self.error("the JSON is nested too deeply.") from None
        except CaseError:
            raise
        except ValueError:
            raise self.error("the JSON holds a number with too many digits.") from None

    def number(self, value: object, what: str, line: int | None = None) -> float:
        if (number := as_number(value)) is None:
            fault = "is missing" if value is None else f"is {excerpt(str(value))}, not a number"
            raise self.error(f"{what} {fault}.", line)
        return number


def as_number(value: Any) -> float | None:
    """The value as a number of a size that a coordinate or length can have, if it is one."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and abs(number) < 1e15 else None


def as_flag(text: str) -> bool | None:
    """The text as true or false, if it is either."""
    if (number := as_number(text)) is not None:
        return bool(number)
    return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower())
