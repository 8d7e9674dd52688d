"""Which folder each case's results go into."""

from collections.abc import Sequence
from pathlib import Path

import click

DEFAULT_FOLDER = Path("results")


def destinations(cases: Sequence[Path], out: Path | None) -> dict[Path, Path]:
    """Each case's folder: `out` itself for a single case, and else one named after the case."""
    if out is not None and len(cases) == 1:
        return {cases[0]: out}
    named: dict[str, Path] = {}
    for case in cases:
        # Some file systems take Station and station for the same folder.
        first = named.setdefault(case.stem.casefold(), case)
        if first != case:
            raise click.UsageError(
                f"{first} and {case} would write to the same folder. "
                "Rename one, or run them apart with --out."
            )
    return {case: (out or DEFAULT_FOLDER) / case.stem for case in cases}
