"""The build hook that compiles the C files beside this one into one library."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileLoops(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """The library uses nothing of Python's, so a wheel suits every version on its platform."""
        library = compile_library(Path(self.root, "fortify", "native"))
        build_data["artifacts"].append(f"fortify/native/{library.name}")
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")


def compile_library(folder: Path) -> Path:
    """Windows has no compiler as a rule, so there the build brings its own."""
    windows = sys.platform == "win32"
    library = folder / ("loops.dll" if windows else "loops.so")
    own = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    compiler = own if windows else [*shlex.split(os.environ.get("CC") or "cc"), "-fPIC"]
    # Without fused multiply-adds, every processor rounds alike.
    flags = ["-std=gnu11", "-O3", "-ffp-contract=off", "-Wall", "-Wno-psabi", "-shared"]
    sources = sorted(map(str, folder.glob("*.c")))
    subprocess.run([*compiler, *flags, *sources, "-o", str(library)], check=True)
    return library
