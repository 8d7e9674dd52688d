"""Read a case file: parse it, apply overrides, check it against the format, and build the case."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fortify.case.analyses import build_case
from fortify.case.document import read_keys
from fortify.case.files import Source
from fortify.case.thousands import check_thousands
from fortify.model.case import Case


def read_case(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Case:
    """The checked case, with each `key.path=value` of `overrides` applied.

    Raises CaseError with every error that was found, each with its place.
    """
    source = Source(Path(path))
    with _collector_paused():
        keys = read_keys(source, source.at(), overrides)
        case = None if keys is None else build_case(keys, source)
    check_thousands(source)
    source.report.raise_errors()
    assert case is not None
    warnings = source.report.warnings
    return replace(case, checksum=source.checksum, overrides=tuple(overrides), warnings=warnings)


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
