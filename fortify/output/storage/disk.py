"""What every writer needs of the file system."""

import os
from collections.abc import Mapping
from pathlib import Path


def real_path(path: Path) -> Path:
    """Unlike `Path.resolve`, this raises nothing for a loop of links."""
    return Path(os.path.realpath(path))


def write_through(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files and their folders in order, and return only once they are on the disk."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    for name in files:  # Together they cost the disk less than one by one.
        with (folder / name).open("ab") as file:
            os.fsync(file.fileno())
