"""Writing the case file, so that a failure loses nothing."""

import os
from pathlib import Path

from fortify.output.errors import OutputError


def check_target(target: Path, source: Path, force: bool) -> None:
    """Refuse, before any work is done, a file that must not be written."""
    if target.exists() and source.exists() and target.samefile(source):
        raise OutputError(f"{target} is the file to import. Name another with --out.")
    if os.path.lexists(target) and not force:
        raise OutputError(f"{target} exists already. Name another with --out, or add --force.")


def save(text: str, target: Path, force: bool) -> None:
    """Create the file. With `force`, an old one is replaced once the new one is whole."""
    path = target.with_name(f".{target.name}.{os.getpid()}.new") if force else target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
        try:
            with file:
                file.write(text.encode())
            path.replace(target)
        except BaseException:
            path.unlink()
            raise
    except OSError as error:
        raise OutputError(f"cannot write {target}: {error.strerror}.") from error
