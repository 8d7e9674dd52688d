"""The three files of a TNTP network: links, trips and node positions."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from fortify.importers.input_file import InputFile, as_number
from fortify.importers.roads.traffic import Pair
from fortify.importers.survey import Position
from fortify.text.phrases import excerpt

_START = re.compile(
    r"(?:\s*~.*\n)*\s*<(?:NUMBER OF \w+|FIRST THRU NODE|TOTAL OD FLOW|ORIGINAL HEADER)>", re.I
)
_METADATA = re.compile(r"<([^>]*)>(.*)")
_NET = re.compile(r"(.*)net(?:work)?(.*?)", re.I)
_TRIP = re.compile(r"origin\s*:?\s*([^\s;]+)|([^\s:;,]+)\s*:\s*([^\s;]*)|([^\s;,]+)", re.I)
_TIME = re.compile(r"free.?flow(.?(travel.?)?time)?\b|f?ftime|fft", re.I)


class Link(NamedTuple):
    start: str
    end: str
    capacity: float
    length: float
    time: float


def is_tntp(source: InputFile) -> bool:
    return bool(_START.match(source.text[:10_000])) or source.path.suffix.lower() == ".tntp"


def metadata(source: InputFile, key: str) -> float | None:
    """The number after a heading such as `<NUMBER OF ZONES>`."""
    if not (found := re.search(rf"^[ \t]*<{key}>([^~;\n]*)", source.text[:10_000], re.I | re.M)):
        return None
    line = source.text.count("\n", 0, found.start()) + 1
    return source.number(found[1].strip(), f"<{key}>", line) if found[1].strip() else None


def beside(source: InputFile, *words: str) -> InputFile | None:
    """The file that is named like this one, with one of the words for `net`."""
    if not (named := _NET.fullmatch(source.path.name)):
        return None
    endings = named[2], named[2].removesuffix(".gz").removesuffix(".bz2"), ".tntp", ".txt"
    try:
        files = {p.name.lower(): p for p in sorted(source.path.parent.iterdir()) if p.is_file()}
    except OSError:
        return None
    names = (f"{named[1]}{word}{ending}".lower() for ending in endings for word in words)
    return next((InputFile(files[name]) for name in names if name in files), None)


def _rows(source: InputFile) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(source.text.split("\n"), 1):
        if (row := text.partition("~")[0].strip(" \t;\x1a")) and not _METADATA.match(row):
            yield line, row


def _node(word: str, source: InputFile, line: int) -> str:
    number = as_number(word)
    if number is None or number < 0 or not number.is_integer():
        raise source.error(f"{excerpt(word)} is not the number of a node.", line)
    return str(int(number))


def links(source: InputFile) -> list[Link]:
    """A link that takes for ever has a time of infinity."""
    rows = [(line, row.replace(";", " ").split()) for line, row in _rows(source)]
    if rows and (rows[0][1][0].lower().startswith("origin") or "<" not in source.text[:10_000]):
        raise source.error(
            "this is not the network file of TNTP. Import the one that ends in _net.tntp: its "
            "trips and nodes are found beside it."
        )
    if rows and rows[0][1][0][0].isalpha():
        del rows[0]  # Headings without their tilde.
    column = _time_column(source, len(rows[0][1])) if rows else 4
    found = []
    for line, cells in rows:
        if len(cells) <= max(column, 3):
            message = "a link needs two nodes, a capacity, a length and a free-flow time."
            raise source.error(f"{message} Was the file cut off?", line)
        closed = cells[column].lower() in ("inf", "infinity")
        time = math.inf if closed else source.number(cells[column], "the free-flow time", line)
        length = source.number(cells[3], "the length", line)
        if min(time, length) < 0:
            raise source.error("a link's length and free-flow time cannot be negative.", line)
        start, end = (_node(cell, source, line) for cell in cells[:2])
        capacity = as_number(cells[2])
        found.append(Link(start, end, math.inf if capacity is None else capacity, length, time))
    return found


def _time_column(source: InputFile, count: int) -> int:
    """The fifth, unless a heading for each column says otherwise."""
    for header in re.findall(r"^[ \t]*~(.*)", source.text[:10_000], re.M):
        names = [name.strip() for name in header.replace(";", "").split("\t") if name.strip()]
        if len(names) == count:
            return next((at for at, name in enumerate(names) if _TIME.match(name)), 4)
    return 4


def trips(source: InputFile) -> dict[Pair, float]:
    """The pairs with any trips. Repeated ones add up."""
    found: dict[Pair, float] = {}
    origin = None
    for line, row in _rows(source):
        for start, end, amount, stray in _TRIP.findall(row):
            if start:
                origin = _node(start, source, line)
            elif stray or origin is None:
                message = f"expected 'Origin 1' and then '2 : 100.0;', not {excerpt(row)}."
                raise source.error(message, line)
            elif (count := source.number(amount or None, "the number of trips", line)) < 0:
                raise source.error("a number of trips cannot be negative.", line)
            elif count:
                pair = origin, _node(end, source, line)
                found[pair] = found.get(pair, 0) + count
    return found


def positions(source: InputFile) -> dict[str, Position]:
    found = {}
    across, up = 1, 2
    for index, (line, row) in enumerate(_rows(source)):
        cells = [*re.split(r"[\s,;]+", row), "", ""]
        if not index and as_number(cells[0]) is None:
            if cells[1].lower().startswith(("y", "lat")):
                across, up = up, across
            continue
        x, y = (source.number(cells[at] or None, "a coordinate", line) for at in (across, up))
        found[_node(cells[0], source, line)] = x, y
    return found
