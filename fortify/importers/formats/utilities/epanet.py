"""EPANET input files: junctions, tanks and reservoirs, joined by pipes, pumps and valves."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import fsum
from typing import NamedTuple

from fortify.importers.formats.utilities.supply import Link, Supply, outline_of
from fortify.importers.input_file import InputFile, as_number
from fortify.importers.outline import Outline
from fortify.importers.survey import Heading, Note, Position
from fortify.text.phrases import excerpt

MARK = re.compile(r"^[ \t]*\[(JUNC|PIPE|RESE|TANK|PUMP|VALV)[A-Z]*\]", re.IGNORECASE | re.MULTILINE)

_WORD = re.compile(r'"([^"]*)"|([^ \t\x1a]+)')
_FOOT = 0.3048
_LENGTH_UNITS = {
    **dict.fromkeys(("CFS", "GPM", "MGD", "IMGD", "AFD"), _FOOT),
    **dict.fromkeys(("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI"), 1.0),
}
"""The unit of flow also settles that of length."""
_OPEN = ("OPEN", "ACTIV", "OUVERT", "ABIERT", "ABERT", "APERT", "OFFEN")
_CLOSED = ("CLOSE", "FERM", "CERRAD", "FECHAD", "CHIUS", "GESCHL")
_LINKS = {"PIPE": "pipe", "PUMP": "pump", "VALV": "valve"}


class Row(NamedTuple):
    line: int
    words: Sequence[str]

    def word(self, index: int) -> str:
        """A keyword in capitals, which is empty if the row stops before it."""
        return self.words[index].upper() if index < len(self.words) else ""


Sections = Mapping[str, Sequence[Row]]
"""The rows of each section, by the first four letters of its name."""


def read(source: InputFile) -> Outline:
    sections = _sections(source.text)
    if sections["COND"] and not sections["PIPE"]:
        message = "this is a SWMM model of sewers. Of .inp files, only EPANET's are read."
        raise source.error(message, sections["COND"][0].line)
    supply = Supply("EPANET", "hydraulics", "a tank or reservoir", "GPM")
    _read_unit(sections, supply)
    _read_nodes(sections, supply, source)
    _read_demands(sections, supply, source)
    links, closed = _links(sections, supply, source)
    _put_in_service(links, closed, sections, supply, source)
    placed = _positions(sections["COOR"])
    supply.positions = {name: placed[name][-1] for name in supply.demands if name in placed}
    supply.in_degrees = any(row.word(1) == "DEGREES" for row in sections["BACK"])
    return outline_of(supply, source)


def _sections(text: str) -> Sections:
    sections, name = defaultdict[str, list[Row]](list), ""
    for line, content in enumerate(text.split("\n"), 1):
        words = [quoted or plain for quoted, plain in _WORD.findall(content.partition(";")[0])]
        if words and words[0].startswith("["):
            if (name := words[0][1:5].upper()) == "END]":
                break
        elif words:
            sections[name].append(Row(line, words))
    return sections


def _positions(rows: Sequence[Row]) -> Mapping[str, list[Position]]:
    """Those of each node or link. As in EPANET, a faulty row is skipped."""
    positions = defaultdict[str, list[Position]](list)
    for row in rows:
        x, y = as_number(row.word(1)), as_number(row.word(2))
        if x is not None and y is not None:
            positions[row.words[0]].append((x, y))
    return positions


def _read_unit(sections: Sections, supply: Supply) -> None:
    """Translations of EPANET rename options, so the unit is known by its value."""
    rows = [row for row in sections["OPTI"] if not row.word(0).startswith(("PAT", "QUAL"))]
    if units := [row.word(-1) for row in rows if row.word(-1) in _LENGTH_UNITS]:
        supply.unit = units[-1].replace("SI", "LPS")
    else:
        text = "Flows are in GPM and lengths in feet, as [OPTIONS] names no known unit."
        supply.notes.append(Note("Guessed", text))


def _read_nodes(sections: Sections, supply: Supply, source: InputFile) -> None:
    for section in ("JUNC", "RESE", "TANK"):
        for row in sections[section]:
            if (name := row.words[0]) in supply.demands:
                raise source.error(f"node id {excerpt(name)} is used twice.", row.line)
            supply.demands[name] = 0.0
            if section != "JUNC":
                supply.sources.add(name)
            elif row.word(2):
                what = f"the demand of junction {excerpt(name)}"
                supply.demands[name] = source.number(row.words[2], what, row.line)


def _read_demands(sections: Sections, supply: Supply, source: InputFile) -> None:
    """A junction's rows in [DEMANDS] add up, and replace its demand in [JUNCTIONS]."""
    categories = defaultdict[str, list[float]](list)
    for row in sections["DEMA"]:
        name = row.words[0]
        if row.word(0) == "MULTIPLY" and name not in supply.demands:
            continue
        _check_declared("[DEMANDS] names node", name, supply.demands, row, source)
        if name not in supply.sources:
            what = f"the demand of junction {excerpt(name)}"
            categories[name].append(source.number(row.word(1) or None, what, row.line))
    supply.demands |= {name: fsum(demands) for name, demands in categories.items()}
    supply.tell("Found", "Junctions whose demand is that in [DEMANDS]", categories)
    if sections["PATT"]:
        text = "Patterns and multipliers: each junction counts with its base demand."
        supply.notes.append(Note("Dropped", text))
    emitters = [row.words[0] for row in sections["EMIT"] if as_number(row.word(1))]
    supply.tell("Dropped", "Emitters, whose flow is no base demand", emitters)


def _links(
    sections: Sections, supply: Supply, source: InputFile
) -> tuple[dict[str, Link], set[str]]:
    """Every link by its id, and those that their own row closes."""
    links, closed = dict[str, Link](), set[str]()
    bends = _positions(sections["VERT"])
    for section, kind in _LINKS.items():
        for row in sections[section]:
            name, noun = row.words[0], f"{kind} {excerpt(row.words[0])}"
            if name in links:
                raise source.error(f"link id {excerpt(name)} is used twice.", row.line)
            if len(row.words) < 3:
                raise source.error(f"{noun} needs two nodes.", row.line)
            for end in row.words[1:3]:
                _check_declared(f"{noun} names node", end, supply.demands, row, source)
            link = Link(name, kind, row.words[1], row.words[2], one_way=kind == "pump")
            if kind == "pipe" and row.word(3):
                length = source.number(row.words[3], f"the length of {noun}", row.line)
                link = link._replace(metres=max(length, 0) * _LENGTH_UNITS[supply.unit])
            if (status := _own_status(kind, row)) == "CV":
                link = link._replace(kind="check valve", one_way=True)
            elif status and not _opens(status, link, row, source):
                closed.add(name)
            links[name] = link._replace(via=tuple(bends.get(name, ())))
    return links, closed


def _own_status(kind: str, row: Row) -> str:
    """A pump's speed, or a pipe's status, before which the minor loss may be left out."""
    if kind == "pump":
        return _pump_parameter(row, "SPEED")
    words = (row.word(6), row.word(7)) if kind == "pipe" else ()
    return next((word for word in words if word and as_number(word) is None), "")


def _pump_parameter(row: Row, key: str) -> str:
    places = range(3, len(row.words) - 1, 2)
    return next((row.words[at + 1] for at in places if row.word(at).startswith(key)), "")


def _opens(setting: str, link: Link, row: Row, source: InputFile) -> bool:
    """Whether water passes at a status or setting. A valve at any setting is active."""
    if (number := as_number(setting)) is not None:
        return number > 0 or link.kind == "valve"
    if not setting.upper().startswith(_OPEN + _CLOSED):
        fault = f"has the status {excerpt(setting)}, not OPEN, CLOSED or a number"
        raise source.error(f"{link.kind} {excerpt(link.id)} {fault}.", row.line)
    return setting.upper().startswith(_OPEN)


def _put_in_service(
    links: Mapping[str, Link],
    closed: set[str],
    sections: Sections,
    supply: Supply,
    source: InputFile,
) -> None:
    """Keep the links that are open at the start, or that a control or rule opens."""
    for row in sections["STAT"]:
        for name in _with_status(row, links, source):
            opens = _opens(row.word(-1), links[name], row, source)
            (closed.discard if opens else closed.add)(name)
    opened, shut = set[str](), set[str]()
    for row, name, setting in (*_controls(sections["CONT"]), *_rules(sections["RULE"])):
        _check_declared("a control or rule names link", name, links, row, source)
        (opened if _opens(setting, links[name], row, source) else shut).add(name)
    # Nodes and links have separate ids in EPANET, but not in a case.
    clash = not supply.demands.keys().isdisjoint(links)
    ids = {name: f"{link.kind} {name}" if clash else name for name, link in links.items()}
    left_out = closed - opened
    supply.links = [link._replace(id=ids[n]) for n, link in links.items() if n not in left_out]
    timed = {row.words[0] for row in sections["PUMP"] if _pump_parameter(row, "PATT")}
    regulating = {row.words[0] for row in sections["VALV"] if row.word(4) in ("PRV", "PSV")}

    def tell(heading: Heading, what: str, names: Collection[str]) -> None:
        supply.tell(heading, what, [ids[name] for name in links if name in names])

    tell("Found", "Links that start closed, but that a control or rule opens", closed & opened)
    tell("Dropped", "Links that start closed, and that no control or rule opens", left_out)
    tell("Dropped", "The closing of open links by controls and rules", shut - closed)
    tell("Dropped", "The speed patterns of pumps, which neither open nor close them", timed)
    tell("Guessed", "PRVs and PSVs are two-way here, unlike in EPANET", regulating - left_out)


def _with_status(row: Row, links: Collection[str], source: InputFile) -> list[str]:
    """The link that a row of [STATUS] names or, if it names two, all from one to the other."""
    first = row.words[0]
    if len(row.words) < 3:
        _check_declared("[STATUS] names link", first, links, row, source)
        return [first]
    low, high = as_number(first), as_number(row.words[1])
    if low is None or high is None:
        return [name for name in links if first <= name <= row.words[1]]
    return [name for name in links if (n := as_number(name)) is not None and low <= n <= high]


def _controls(rows: Sequence[Row]) -> Iterator[tuple[Row, str, str]]:
    """The link and setting of each control, as in `LINK 9 OPEN IF NODE 2 BELOW 110`."""
    for row in rows:
        if row.word(-1) != "DISABLED":
            yield row, "".join(row.words[1:2]), row.word(2)


def _rules(rows: Sequence[Row]) -> list[tuple[Row, str, str]]:
    """The link and setting of each action, as in `THEN PUMP 9 STATUS IS OPEN`."""
    actions: list[tuple[Row, str, str]] = []
    acting, first = False, 0
    for row in rows:
        keyword = row.word(0)
        acting = keyword in ("THEN", "ELSE") or (acting and keyword == "AND")
        if acting:
            actions.append((row, "".join(row.words[2:3]), row.word(5)))
        elif keyword == "RULE":
            first = len(actions)
        elif keyword == "DISABLED":
            del actions[first:]
    return actions


def _check_declared(
    what: str, name: str, known: Collection[str], row: Row, source: InputFile
) -> None:
    if name not in known:
        raise source.error(f"{what} {excerpt(name)}, which is not declared.", row.line)
