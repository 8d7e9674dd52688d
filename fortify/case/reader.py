"""Read a case file: parse it, apply overrides, check it against the format, and build the case."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fortify.case.analyses import build_analyses
from fortify.case.document import read_keys
from fortify.case.files import Source
from fortify.model.case import Case


def read_case(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Case:
    """The checked case, with each `key.path=value` of `overrides` applied.

    Raises CaseError with every error that was found, each with its place.
    """
    source = Source(Path(path))
    with _collector_paused():
        keys = read_keys(source, source.at(), overrides)
        analyses = () if keys is None else build_analyses(keys, source)
    source.report.raise_errors()
    name = keys.get("name") if keys else None
    return Case(
        name=str(name or source.path.stem),
        analyses=analyses,
        checksum=source.checksum,
        overrides=tuple(overrides),
        warnings=source.report.warnings,
    )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large tree has no garbage, yet the cycle collector would search it over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
