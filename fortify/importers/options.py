"""The flags of `fortify import`, as the readers get them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fortify.importers.geometry import BoundingBox
from fortify.model.objective import LimitedBy

_FLAG_NAMES = {
    "terminals": "terminal",
    "railways": "railway",
    "all_objectives": "all-objectives",
    "limited_by": "limited-by",
    "layers": "layer",
    "added": "add",
    "columns": "column",
    "sources": "source",
}
"""The flag of each field whose name differs from it."""


class ValveTable(NamedTuple):
    """The CSV file or worksheet that --valves names, and the `warnings` from reading it.

    `name` is the file's path, with any sheet's title. `rows` has the cells of each row that is not
    empty, by its line.
    """

    path: Path
    name: str
    rows: Mapping[int, Sequence[str]]
    warnings: Sequence[str]


class ImportOptions(NamedTuple):
    """The values of the flags that say what to import. The command's help describes each."""

    terminals: Sequence[str] = ()
    bbox: BoundingBox | None = None
    all_objectives: bool = False
    railways: Sequence[str] = ()
    gauge: int | None = None
    roads: bool = False
    pairs: int | None = None
    fail: str | None = None
    layers: Sequence[str] = ()
    added: Sequence[Path] = ()
    columns: Sequence[str] = ()
    sources: Sequence[str] = ()
    snap: float | None = None
    join: str | None = None
    crs: Sequence[str] = ()
    probability: float | None = None
    valves: ValveTable | None = None
    limited_by: LimitedBy | None = None

    @property
    def flags(self) -> list[str]:
        """The flags that were given, apart from --failure-probability, which all formats take."""
        given = [name for name, value in self._asdict().items() if value and name != "probability"]
        return [f"--{_FLAG_NAMES.get(name, name)}" for name in given]
