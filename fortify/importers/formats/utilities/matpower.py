"""MATPOWER case files: the matrices of buses, generators and branches."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fortify.importers.formats.utilities import matlab
from fortify.importers.formats.utilities.supply import Link, Supply, outline_of
from fortify.importers.input_file import InputFile
from fortify.importers.outline import Outline, Placeholders
from fortify.importers.survey import Note
from fortify.text.phrases import capped

MARK = re.compile(r"^[ \t]*(\w+\.|)bus[ \t]*=\s*(\.\.\.\s*)?\[", re.MULTILINE)
TEXT_CHARACTERS = 16 * 2**20

_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
}
_NUMBERS = {
    name: number
    for names in (*_COLUMNS.values(), "PQ PV REF NONE")
    for number, name in enumerate(names.split(), 1)
}
"""MATPOWER's names for the columns and for the types of bus."""
_DECISIVE = {
    "bus": ("BUS_I", "BUS_TYPE", "PD"),
    "gen": ("GEN_BUS", "GEN_STATUS", "PMAX"),
    "branch": ("F_BUS", "T_BUS", "BR_STATUS"),
}
_CREDIT = re.compile(
    r"^%+[ \t]*((?:Copyright|Licensed under).*(?:\n%+[ \t]*\w.*){0,3})", re.MULTILINE
)
_OTHER_LINKS = ("dcline", "branchdc", "dcbranch", "switch", "ne_branch", "storage")


class Row(NamedTuple):
    line: int | None
    cells: Sequence[float]

    def get(self, column: str) -> float:
        """NaN if the row stops before the column."""
        number = _NUMBERS[column]
        return self.cells[number - 1] if number <= len(self.cells) else math.nan

    def bus(self, column: str) -> str:
        return f"{self.get(column):.15g}"


def read(source: InputFile) -> Outline:
    if len(source.text) > TEXT_CHARACTERS:
        raise source.error(f"a MATPOWER file may hold {TEXT_CHARACTERS // 2**20} MiB of text.")
    if not (mark := MARK.search(source.text)):
        raise source.error("this is no MATPOWER case: it does not assign a matrix to mpc.bus.")
    struct = mark[1]  # Version 1 of the format has plain variables.
    script = matlab.read(source.text, {name: float(n) for name, n in _NUMBERS.items()})
    buses, generators, branches = (list(_rows(script, struct, t, source)) for t in _COLUMNS)
    supply = Supply("MATPOWER", "power flow", "a bus with a generator of positive capacity", "MW")
    supply.credits = [re.sub(r"\n%+", " ", found) for found in _CREDIT.findall(source.text)[:3]]
    live = _read_buses(buses, supply, source)
    for rows, columns in ((generators, ["GEN_BUS"]), (branches, ["F_BUS", "T_BUS"])):
        for row in rows:
            if absent := [bus for bus in map(row.bus, columns) if bus not in live]:
                raise source.error(f"bus {absent[0]} is not in {struct}bus.", row.line)
    _read_generators(generators, live, supply)
    _read_branches(branches, live, supply)
    others = [
        struct + name for name in _OTHER_LINKS if np.size(script.values.get(struct + name, []))
    ]
    supply.tell("Dropped", "Tables that give neither links nor sources here", others)
    supply.notes += _unread_code(script, struct)
    return outline_of(supply, source)


def _rows(script: matlab.Script, struct: str, table: str, source: InputFile) -> Iterator[Row]:
    name = struct + table
    if name not in script.values:
        if unread := next((one for one in script.unread if one.name == name), None):
            raise source.error(f"{name} cannot be read, as {unread.cause}.", unread.line)
        raise source.error(f"the file does not assign a matrix to {name}.")
    lines = iter(script.lines[name])
    for cells in np.atleast_2d(script.values[name]).tolist():
        row = Row(next(lines, None), cells)
        for column in _DECISIVE[table]:
            if not (abs(row.get(column)) < 1e15 or (column == "PMAX" and abs(row.get(column)) > 0)):
                message = (
                    f"this row of {name} needs a number in column {_NUMBERS[column]}, {column}."
                )
                raise source.error(message, row.line)
        yield row


def _read_buses(rows: Sequence[Row], supply: Supply, source: InputFile) -> dict[str, bool]:
    """Whether each bus is in service."""
    live = {}
    for row in rows:
        if (bus := row.bus("BUS_I")) in live:
            raise source.error(f"bus number {bus} is used twice.", row.line)
        live[bus] = row.get("BUS_TYPE") != _NUMBERS["NONE"]
        if live[bus]:
            supply.demands[bus] = row.get("PD")
    isolated = [bus for bus in live if not live[bus]]
    supply.tell("Dropped", "Buses of type 4, with their loads, generators and branches", isolated)
    return live


def _read_generators(rows: Sequence[Row], live: Mapping[str, bool], supply: Supply) -> None:
    placed = [(row.bus("GEN_BUS"), row) for row in rows if live[row.bus("GEN_BUS")]]
    running = [(bus, row) for bus, row in placed if row.get("GEN_STATUS") > 0]
    supply.sources = {bus for bus, row in running if row.get("PMAX") > 0}
    idle = dict.fromkeys(bus for bus, _ in placed if bus not in supply.sources)
    supply.tell("Dropped", "Generators out of service or without capacity, at the buses", idle)
    loads = dict.fromkeys(bus for bus, row in running if row.get("PMIN") < row.get("PMAX") <= 0)
    supply.tell("Dropped", "Dispatchable loads, which are no demand here, at the buses", loads)


def _read_branches(rows: Sequence[Row], live: Mapping[str, bool], supply: Supply) -> None:
    seen, out = Counter[str](), []
    for row in rows:
        start, end = row.bus("F_BUS"), row.bus("T_BUS")
        kind = "transformer" if abs(row.get("TAP")) > 0 else "line"
        seen[name := f"{kind} {start}-{end}"] += 1
        name += f".{seen[name]}" if seen[name] > 1 else ""
        reactance = abs(row.get("BR_X"))
        if row.get("BR_STATUS") and live[start] and live[end]:
            size = max(reactance, 1e-12) if kind == "line" and reactance < 1e15 else None
            supply.links.append(Link(name, kind, start, end, size=size))
        else:
            out.append(name)
    supply.tell("Dropped", "Branches out of service", out)
    text = "The file has no lengths, so a line's reactance stands in for its length."
    supply.notes.append(Placeholders("Guessed", text))


def _unread_code(script: matlab.Script, struct: str) -> Iterator[Note]:
    """A warning of the assignments that were not followed, and may change the answer."""
    decisive = {struct + t: {_NUMBERS[c] - 1 for c in columns} for t, columns in _DECISIVE.items()}
    start = min(script.lines[f"{struct}bus"], default=0)
    lines = [
        f"line {line}, as {cause}"
        for name, columns, line, cause in script.unread
        if (f"{name}." == struct and line > start)
        or (name in decisive and (columns is None or decisive[name].intersection(columns)))
    ]
    if lines:
        text = (
            f"Code is never run, and some that may change the network was not followed: "
            f"{'; '.join(capped(lines, 3))}. To include it, import what MATPOWER's savecase writes."
        )
        yield Note("Warning", text)
