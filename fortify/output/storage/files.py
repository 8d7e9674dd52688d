"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

Content = str | bytes
"""What a file holds. Text is stored as UTF-8, with its line ends as they are."""
RECORD = "run.json"
"""The file that marks a folder as a run's, and lists the rest."""


class OutputError(Exception):
    """A file or folder cannot be written.

    Args:
        message: Which file it is, why, and what to do.

    Examples:
        >>> try:
        ...     fortify.solve("starter.yaml").write("starter.yaml")
        ... except fortify.OutputError as error:
        ...     print(error)
        starter.yaml is not a folder. Choose another place with --out.
    """

    def __init__(self, message: str) -> None:
        super().__init__(message)


@contextmanager
def explained(what: object, advice: str = "") -> Iterator[None]:
    """Turn an OSError into an OutputError that names `what` was being written, with advice."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {what}: {error.strerror or error}.{advice}") from error


def encoded(content: Content) -> bytes:
    """Return the bytes to store. A character that UTF-8 cannot hold is written as an escape."""
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


def real_path(path: Path) -> Path:
    """Follow all links in a path. Unlike `Path.resolve`, raise nothing for a loop of links."""
    return Path(os.path.realpath(path))


def write_through(folder: Path, files: Mapping[str, Content]) -> None:
    """Write files and their folders in order, and return only once they are on the disk."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(encoded(content))
    for name in files:  # Syncing after all are written is quicker than after each.
        with (folder / name).open("ab") as file:
            os.fsync(file.fileno())


def check_file(path: Path) -> None:
    """Raise OutputError unless the file can be written. Its folder is created."""
    if not _is_stream(path):
        with explained(path), _draft_beside(real_path(path), b""):
            pass


def write_file(path: Path, content: Content) -> None:
    """Change the file in one step. It keeps its permissions, and a link still leads to it."""
    with explained(path):
        if _is_stream(path):
            path.write_bytes(encoded(content))
            return
        with _draft_beside(real_path(path), content) as draft:
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(real_path(path))


def create_file(path: Path, content: Content) -> None:
    """Make a new file, in a folder that exists."""
    with explained(path):
        path.parent.stat()
    create_files({path: content})


def create_files(files: Mapping[Path, Content], *, force: bool = False) -> None:
    """Create all the files and their folders, or no file. `force` replaces existing files.

    All are first written as hidden drafts, and then moved into place. `undo` takes those moves back
    if one fails, and `hidden` removes the drafts and the replaced files.
    """
    with ExitStack() as hidden, ExitStack() as undo:
        drafts = {}
        for path, content in files.items():
            with explained(path):
                drafts[path] = hidden.enter_context(_draft_beside(path, content))
        for path, draft in drafts.items():
            with explained(path):
                if force and os.path.lexists(path):
                    old = hidden.enter_context(_draft_beside(path, b""))
                    path.replace(old)
                    undo.callback(old.replace, path)
                else:
                    path.touch(exist_ok=False)
                    undo.callback(path.unlink)
                draft.replace(path)
        undo.pop_all()


def _is_stream(path: Path) -> bool:
    """Whether the path is a device or pipe, such as /dev/null, which must never be replaced."""
    return path.is_char_device() or path.is_fifo()


@contextmanager
def _draft_beside(path: Path, content: Content) -> Iterator[Path]:
    """Write a hidden file next to `path`. Remove it afterwards, unless it has been moved."""
    draft = path.parent / f".fortify-{os.urandom(6).hex()}"
    try:
        write_through(draft.parent, {draft.name: content})
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()
