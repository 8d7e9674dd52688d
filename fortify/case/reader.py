"""Read a case file: parse it, apply overrides, check it against the format, and build the case."""

import os
from collections.abc import Sequence
from pathlib import Path

from fortify.case.analyses import build_analyses
from fortify.case.files import Source
from fortify.case.format import CASE
from fortify.case.overrides import apply_override
from fortify.case.report import InputError
from fortify.case.yaml_tree import parse_yaml
from fortify.model.case import Analysis, Case


def read_case(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Case:
    """The checked case, with each `key.path=value` of `overrides` applied.

    Raises CaseError with every error that was found, each with its place.
    """
    source = Source(Path(path))
    name = source.path.stem
    analyses: tuple[Analysis, ...] = ()
    try:
        tree = parse_yaml(source.read_text(), source.at, source.report)
        for override in overrides:
            tree = apply_override(tree, override, source)
        if (top := CASE.read(tree, "the case", source)) is not None:
            name = str(top.get("name") or name)
            analyses = build_analyses(top, source)
    except InputError as error:
        source.report.refuse(error, source.at())
    source.report.raise_errors()
    return Case(name, analyses, source.checksum, tuple(overrides), source.report.warnings)
