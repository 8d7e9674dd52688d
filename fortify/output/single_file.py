"""A file that stands outside any result folder, written whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fortify.output.errors import OutputError
from fortify.output.record import Content, encoded
from fortify.output.swap import write_through


def check_file(path: Path) -> None:
    """Raise OutputError unless the file can be written. Its folder is created."""
    if not _is_stream(path):
        with _draft_of(path) as draft:
            write_through(draft.parent, {draft.name: b""})


def write_file(path: Path, content: Content) -> None:
    """Replace the file in one step or, raising OutputError, leave it as it is."""
    with _draft_of(path) as draft:
        if _is_stream(path):
            path.write_bytes(encoded(content))
            return
        write_through(draft.parent, {draft.name: encoded(content)})
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


def _is_stream(path: Path) -> bool:
    """Such as /dev/null, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    draft = Path(os.path.realpath(path)).parent / f".fortify-{os.urandom(6).hex()}"
    try:
        yield draft
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
