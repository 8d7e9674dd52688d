"""The benchmark's command line."""

import compileall
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

import fortify
from benchmarks import parts
from benchmarks.measure import import_floor

PARTS = ("goals", "growth", "bounds", "peers", "batches")


@click.command()
@click.argument("cases", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice(PARTS), help="Run just this part.")
def main(cases: Sequence[Path], only: Sequence[str]) -> None:
    """Measure fortify on its own cases and on CASES. The exit status is 1 if a goal is missed."""
    # An installed package has its bytecode, as the libraries of the import floor do.
    compileall.compile_dir(Path(fortify.__file__).parent, quiet=1)
    click.echo(f"import floor: {import_floor():.3f} s")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tables = (
            parts.goals(cases),
            parts.growth(folder),
            parts.bounds(),
            parts.peers(folder),
            parts.batches(folder),
        )
        for part, rows in zip(PARTS, tables, strict=True):
            if part in (only or PARTS):
                click.echo()
                for name, *cells in rows:
                    click.echo(" ".join([name.ljust(24), *(cell.rjust(10) for cell in cells)]))
                    missed |= parts.MISSED in cells[-1]
    sys.exit(missed)


main()
