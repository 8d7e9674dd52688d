"""Compiling the C files beside this one into one library.

The wheel's build hook runs this file on its own, so it imports nothing from the package.
"""

import os
import sys
import threading
import zlib
from contextlib import suppress
from pathlib import Path

FOLDER = Path(__file__).parent
_WINDOWS = sys.platform == "win32"
_SUFFIX = ".dll" if _WINDOWS else ".so"

# Without fused multiply-adds, every processor rounds alike.
_FLAGS = ["-std=gnu11", "-ffp-contract=off", "-Wall", "-Wno-psabi", "-shared"]
_OPTIMISED = ["-O3"]
_SANITIZED = [
    "-O1",
    "-g",
    "-fsanitize=address,undefined",
    "-fno-sanitize-recover=all",
    "-DSANITIZED",
]

_BUILDING = threading.Lock()


class BuildError(RuntimeError):
    """The library cannot be built. The message says why, and what to do."""


def library(folder: Path = FOLDER) -> Path:
    """Return the path of the compiled library, building it first if need be.

    An installed package has the library and no sources. In a checkout the library is named after
    a checksum of the sources and the target, so it is built again when they change. With
    FORTIFY_SANITIZE set, as by `make sanitize`, a separate library is built with AddressSanitizer
    and UBSan.
    """
    sources = sorted(folder.glob("*.[ch]"))
    if not sources:
        for installed in folder.glob(f"loops-*{_SUFFIX}"):
            return installed
        raise BuildError(f"the compiled library is missing from {folder}; install fortify again")
    sanitize = bool(os.environ.get("FORTIFY_SANITIZE"))
    stem, flags = ("sanitized", _SANITIZED) if sanitize else ("loops", _OPTIMISED)
    target = _target_flags()
    checksum = zlib.crc32(b"".join(map(Path.read_bytes, sources)) + " ".join(target).encode())
    path = folder / f"{stem}-{checksum:08x}{_SUFFIX}"
    with _BUILDING:
        if not path.exists():
            _build([source for source in sources if source.suffix == ".c"], flags + target, path)
            for outdated in set(folder.glob(f"{stem}-*{_SUFFIX}")) - {path}:
                with suppress(OSError):  # Another process may have removed it, or be using it.
                    outdated.unlink()
    return path


def command() -> list[str]:
    """Return the compiler's command. Windows has none as a rule, so there the build brings Zig."""
    import shlex

    if _WINDOWS:
        return [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    return [*shlex.split(os.environ.get("CC") or "cc"), "-fPIC"]


def _target_flags() -> list[str]:
    """Return the flags for the processors and the oldest macOS that the environment asks for."""
    if sys.platform != "darwin":
        return []
    flags = os.environ.get("ARCHFLAGS", "").split()
    if oldest := os.environ.get("MACOSX_DEPLOYMENT_TARGET"):
        flags.append(f"-mmacosx-version-min={oldest}")
    return flags


def _build(sources: list[Path], flags: list[str], path: Path) -> None:
    """Compile in a private folder and then rename, so that no process loads half a library."""
    import tempfile

    try:
        with tempfile.TemporaryDirectory(prefix="building-", dir=path.parent) as private:
            unfinished = Path(private, path.name)
            _compile([*_FLAGS, *flags, *map(str, sources), "-o", str(unfinished)])
            unfinished.replace(path)
    except OSError as error:
        if not path.exists():  # Otherwise another process has built it in the meantime.
            raise BuildError(
                f"cannot write the compiled library to {path.parent}: {error.strerror}"
            ) from None


def _compile(arguments: list[str]) -> None:
    """Run the C compiler, and raise BuildError if it is missing or fails."""
    import subprocess

    compiler = command()
    try:
        ran = subprocess.run(
            [*compiler, *arguments], capture_output=True, text=True, errors="replace"
        )
    except OSError:
        raise BuildError(
            f"a C compiler is needed to build fortify's inner loops, and '{compiler[0]}' cannot "
            "be run; install gcc or clang, or set CC to your compiler"
        ) from None
    if ran.returncode:
        raise BuildError(f"the C compiler could not build fortify's inner loops:\n{ran.stderr}")
    sys.stderr.write(ran.stderr)  # These are the compiler's warnings.
