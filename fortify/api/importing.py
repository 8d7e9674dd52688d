"""The public function `import_network`, and the imported network that it returns.

The readers' errors name the command's flags, and so do the checks of the arguments here.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

from fortify.api.loading import load, refusal, texts, whole_number
from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.schema.tables import WORKBOOK
from fortify.case.tables.rows import read_csv
from fortify.case.tables.worksheet import read_worksheet
from fortify.foreign.input_file import SMALLEST_PROBABILITY, InputFile, as_number, as_share, stem
from fortify.importers import account
from fortify.importers.formats.osm.tags import TRACK_KINDS
from fortify.importers.formats.utilities.epanet_valves import count_headings
from fortify.importers.geometry import BoundingBox, on_globe
from fortify.importers.imported_case import ImportedCase
from fortify.importers.options import ImportOptions, ValveTable
from fortify.importers.pipeline import import_case, place_model
from fortify.importers.writing import case_files, placeholder_summary
from fortify.model.case import Case, Source
from fortify.model.errors import CaseError, Finding
from fortify.model.objective import LimitedBy
from fortify.output.storage.files import OutputError, create_files, encoded, real_path
from fortify.output.terminal import layout
from fortify.text.numbers import counted
from fortify.text.phrases import quoted

FilePath = str | os.PathLike[str]
Named = Sequence[str] | Mapping[str, object]
"""Texts such as `NAME=VALUE`, or a mapping from each name to its value or values."""

GAUGES = (100, 9999)
"""The least and the greatest gauge of a track, in millimetres."""
JOINS = ("ends", "vertices", "crossings")
_MOST_SNAP_METRES = 1000


@dataclass(frozen=True, repr=False, eq=False)
class ImportedNetwork:
    """A case that `import_network` has made from another tool's file, and not yet written.

    `solve` and the other functions take it as they take a case. Much of it is a placeholder, so
    read its `account`. To change values, pass it to `load_case` with overrides, or write it and
    edit the files.

    Attributes:
        file: The file that was imported.

    Examples:
        >>> imported = fortify.import_network("town.inp", limited_by="routes")
        >>> imported
        <ImportedNetwork from town.inp (EPANET): 8 nodes, 9 edges and 1 objective>
        >>> fortify.load_case(imported, budget=1).analyses[0]
        <Analysis 'main': 1 objective, 9 actions, budget 1>
    """

    file: Path
    _imported: ImportedCase
    _valves: Path | None

    @property
    def account(self) -> str:
        """What the import found, guessed and dropped, as the command prints it."""
        imported = self._imported
        lines = [
            *layout.paragraph(f"{imported.name}, from {imported.origin}"),
            *layout.sentences(imported.credits),
            "",
            *account.account_lines(imported.notes),
            "",
            *layout.paragraph(f"The case has {self._size}. {placeholder_summary(imported)}"),
        ]
        return "\n".join(lines)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the advice on this case may mislead, and what to do about it."""
        return tuple(account.warnings(self._imported.notes))

    @cached_property
    def case(self) -> Case:
        """The case, just as `load_case` would read it from the written files."""
        target = default_target(self.file)
        files = {real_path(path): encoded(text) for path, text in self._files(target).items()}
        return load(Source(target, Path.cwd(), unwritten=files))

    def write(self, out: FilePath | None = None, force: bool = False) -> list[Path]:
        """Write the case file and any tables, as `fortify import` does: all of them or none.

        Args:
            out: The case file. By default, it is the imported file's name with `.yaml`, in the
                working folder.
            force: Whether to overwrite files that exist. The imported file is never overwritten.

        Returns:
            The files that were written, with the case file last.

        Raises:
            OutputError: A file exists already, or cannot be written.

        Examples:
            >>> written = fortify.import_network("town.inp", limited_by="routes").write()
            >>> written[-1].name
            'town.yaml'
        """
        target = default_target(self.file) if out is None else Path(out)
        if target.is_dir():
            raise OutputError(f"{target} is a folder. Name the case file, as in town.yaml.")
        files = self._files(target)
        for path in files:
            for source in filter(None, (self.file, self._valves)):
                check_target(path, source, force)
        create_files(files, force=force)
        return list(files)

    def _files(self, target: Path) -> dict[Path, str]:
        """Return the text of each file, for a case file at `target`."""
        # `place_model` changes the objectives to suit the target, so it gets a copy of them.
        imported = replace(self._imported, objectives=list(self._imported.objectives))
        contents = place_model(imported, target) | case_files(imported, target.name)
        return {target.with_name(name): text for name, text in contents.items()}

    @property
    def _size(self) -> str:
        imported = self._imported
        nodes, edges = counted(len(imported.nodes), "node"), counted(len(imported.edges), "edge")
        return f"{nodes}, {edges} and {counted(len(imported.objectives), 'objective')}"

    def __repr__(self) -> str:
        warned = f", with {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<ImportedNetwork from {self._imported.origin}: {self._size}{warned}>"


def default_target(file: Path) -> Path:
    """Return the case file that an import of this file writes unless it is told another."""
    return Path(f"{stem(file)}.yaml")


def check_target(target: Path, source: Path, force: bool) -> None:
    """Refuse a file that must not be written."""
    if target.exists() and source.exists() and target.samefile(source):
        raise OutputError(f"{target} is the file to import. Name another with --out.")
    if os.path.lexists(target) and not force:
        raise OutputError(f"{target} exists already. Name another with --out, or add --force.")


def import_network(
    file: FilePath,
    *,
    failure_probability: float | str | None = None,
    terminals: Named = (),
    all_objectives: bool = False,
    bbox: Sequence[float] | str | None = None,
    railways: Sequence[str] = (),
    gauge: int | None = None,
    roads: bool = False,
    pairs: int | None = None,
    fail: int | str | Sequence[str] | None = None,
    sources: Named = (),
    layers: Sequence[str] = (),
    add: Sequence[FilePath] = (),
    columns: Named = (),
    snap: float | str | None = None,
    join: str | None = None,
    crs: Named = (),
    limited_by: LimitedBy | None = None,
    valves: FilePath | None = None,
) -> ImportedNetwork:
    """Make a case from a map, a graph or another tool's model, as `fortify import` does.

    Nothing is written until you call `write`. Each argument is one of the command's flags, and a
    flag that may be repeated takes a list. Where the flag takes `NAME=VALUE`, a mapping does too.

    Args:
        file: The file to import. Its format is recognised by its content.
        failure_probability: The probability for all that would otherwise get a placeholder.
        terminals: The terminals, instead of the proposed ones.
        all_objectives: Whether to propose every objective, however many there are.
        bbox: The only area to import, as `(west, south, east, north)` in degrees.
        railways: The kinds of OpenStreetMap track to read, such as "tram".
        gauge: The gauge of the OpenStreetMap track to read, in millimetres.
        roads: Whether to read the roads of OpenStreetMap, and not the railway.
        pairs: On roads, how many of the busiest pairs get an objective.
        fail: The roads that can fail: a number of the busiest, "all", or a list of ids.
        sources: The sources of a GIS network, by id, name or "LONGITUDE,LATITUDE".
        layers: The only GIS layers to read.
        add: Further GIS files, such as one of points.
        columns: The GIS attribute that gives each column, as in `{"demand": "POP"}`, or the
            headings that a list of valves has for `link` and `node`.
        snap: The distance in metres within which the ends of lines are joined.
        join: Where GIS lines join: at "ends", "vertices" or "crossings".
        crs: The coordinate system of GIS layers that lack the right one, as in "EPSG:3067".
        limited_by: What limits water or power: "routes", "capacity", "power-flow" or "pressure".
        valves: The isolation valves of an EPANET model, as a CSV file or an Excel workbook.

    Returns:
        The imported network, which can be solved at once or written.

    Raises:
        CaseError: The file cannot be read, or an argument is wrong or does not suit its format.

    Examples:
        >>> town = fortify.import_network("town.inp", limited_by="routes", failure_probability=0.02)
        >>> fortify.solve(town).exact
        True
    """
    options = ImportOptions(
        probability=None if failure_probability is None else _probability(failure_probability),
        terminals=_named(terminals),
        all_objectives=all_objectives,
        bbox=None if bbox is None else _box(bbox),
        railways=[_choice(kind, "--railway", TRACK_KINDS) for kind in texts(railways)],
        gauge=None if gauge is None else whole_number(gauge, "--gauge", *GAUGES),
        roads=roads,
        pairs=None if pairs is None else whole_number(pairs, "--pairs", 1),
        fail=None if fail is None else ",".join(texts(fail)),
        sources=_named(sources),
        layers=texts(layers),
        added=[Path(name) for name in texts(add)],
        columns=_named(columns),
        snap=None if snap is None else _metres(snap),
        join=join and _choice(join, "--join", JOINS),
        crs=_named(crs),
        limited_by=limited_by and _choice(limited_by, "--limited-by", get_args(LimitedBy)),
        valves=None if valves is None else _valve_table(_path(valves, "--valves")),
    )
    path = _path(file, "the file to import")
    return ImportedNetwork(path, import_case(path, options), options.valves and options.valves.path)


def _valve_table(path: Path) -> ValveTable:
    """Read the rows of --valves with the readers of a case's tables. Raises CaseError."""
    try:
        if workbook := WORKBOOK.fullmatch(str(path)):
            context = ReadContext(Path(workbook["file"]))
            sheet = read_worksheet(context, workbook["sheet"], "valves")
        else:
            # `InputFile` unpacks and decodes the text, as it does for any other file to import.
            context = ReadContext(path, unwritten={real_path(path): InputFile(path).text.encode()})
            sheet = read_csv(context, count_headings)
    except InputError as error:
        raise CaseError([Finding(error.message, error.where)]) from None
    warnings = [str(warning) for warning in context.log.warnings]
    return ValveTable(context.path, sheet.name, dict(sheet.rows), warnings)


def _path(given: object, label: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise refusal(f"{label} must be a path, not of the type {type(given).__name__}.")
    return Path(given)


def _named(given: Named) -> Sequence[str]:
    """Return the texts that a repeated flag would get."""
    if isinstance(given, Mapping):
        return [f"{name}={','.join(texts(value))}" for name, value in given.items()]
    return texts(given)


def _choice(given: Any, flag: str, choices: Sequence[str]) -> Any:
    if given not in choices:
        raise refusal(f"{flag} must be {quoted(choices, 'or', len(choices))}, not {given!r}.")
    return given


def _box(given: Iterable[float] | str) -> BoundingBox:
    """Check the value of --bbox."""
    parts = ",".join(texts(given)).split(",")
    numbers = [number for number in map(as_number, parts) if number is not None]
    if len(parts) != 4 or len(numbers) != 4:
        raise refusal("--bbox: give four numbers in degrees, as in 24.93,60.16,24.95,60.18.")
    box = BoundingBox(*numbers)
    if not (on_globe((box.west, box.south)) and on_globe((box.east, box.north))):
        raise refusal("--bbox: longitudes lie within 180 degrees, and latitudes within 90.")
    if box.west >= box.east or box.south >= box.north:
        raise refusal("--bbox: WEST must be less than EAST, and SOUTH less than NORTH.")
    return box


def _probability(given: float | str) -> float:
    """Check the value of --failure-probability, which may be a percentage."""
    share = as_share(str(given).replace(",", "."))
    if share is None or not (share == 0 or SMALLEST_PROBABILITY < share < 1):
        raise refusal("--failure-probability: give a number from 0 to below 1, as in 0.01 or 1%.")
    return share


def _metres(given: float | str) -> float:
    """Check the value of --snap."""
    metres = as_number(str(given).removesuffix("m"))
    if metres is None or not 0 <= metres <= _MOST_SNAP_METRES:
        raise refusal(f"--snap: give a number of metres from 0 to {_MOST_SNAP_METRES}.")
    return metres
