"""A file that stands outside any result folder, written whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fortify.output.storage.disk import real_path, write_through
from fortify.output.storage.errors import OutputError


def check_file(path: Path) -> None:
    """Raise OutputError unless the file can be written. Its folder is created."""
    if not _is_stream(path):
        with _explained(path), _draft_beside(real_path(path), b""):
            pass


def write_file(path: Path, content: bytes) -> None:
    """Change the file in one step or, raising OutputError, leave it as it is.

    It keeps its permissions, and a link still leads to it.
    """
    with _explained(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        with _draft_beside(real_path(path), content) as draft:
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())


def create_file(
    path: Path, content: bytes, *, force: bool = False, make_folder: bool = False
) -> None:
    """Make a new file, or raise OutputError. Only by `force` does it take the place of another."""
    with _explained(path):
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        if force:
            with _draft_beside(path, content) as draft:
                draft.replace(path)
            return
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except BaseException:
            path.unlink()
            raise


def _is_stream(path: Path) -> bool:
    """Such as /dev/null, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


@contextmanager
def _draft_beside(path: Path, content: bytes) -> Iterator[Path]:
    """A hidden file with the content, which is removed unless it has been moved."""
    draft = path.parent / f".fortify-{os.urandom(6).hex()}"
    try:
        write_through(draft.parent, {draft.name: content})
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}.") from error
