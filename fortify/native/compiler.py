"""Compiling the C files beside this one into one library."""

import os
import sys
import zlib
from pathlib import Path

FOLDER = Path(__file__).parent
_WINDOWS = sys.platform == "win32"
_SUFFIX = ".dll" if _WINDOWS else ".so"


def library() -> Path:
    """An installed package has just the library. In a checkout it is named after its sources,
    and is built again when they have changed."""
    sources = sorted(FOLDER.glob("*.[ch]"))
    if not sources:
        return next(FOLDER.glob(f"loops-*{_SUFFIX}"))
    checksum = zlib.crc32(b"".join(map(Path.read_bytes, sources)))
    path = FOLDER / f"loops-{checksum:08x}{_SUFFIX}"
    if not path.exists():
        _build([source for source in sources if source.suffix == ".c"], path)
    return path


def _build(sources: list[Path], path: Path) -> None:
    """Windows has no compiler as a rule, so there the build brings its own."""
    import shlex
    import subprocess

    own = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    compiler = own if _WINDOWS else [*shlex.split(os.environ.get("CC") or "cc"), "-fPIC"]
    # Without fused multiply-adds, every processor rounds alike.
    flags = ["-std=gnu11", "-O3", "-ffp-contract=off", "-Wall", "-Wno-psabi", "-shared"]
    unfinished = path.with_stem(f"building-{os.getpid()}")
    subprocess.run([*compiler, *flags, *map(str, sources), "-o", str(unfinished)], check=True)
    unfinished.replace(path)
    for old in set(FOLDER.glob(f"loops*{_SUFFIX}")) - {path}:
        old.unlink(missing_ok=True)
