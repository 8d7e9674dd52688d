"""The build hook that puts the compiled library into a wheel."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileLoops(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """The library uses nothing of Python's, so a wheel suits every version on its platform."""
        library = runpy.run_path(str(Path(self.root, "fortify/native/compiler.py")))["library"]()
        build_data["artifacts"].append(f"fortify/native/{library.name}")
        # Hatchling's tag is "python-abi-platform". Its platform is one that pip accepts, and on
        # macOS it follows ARCHFLAGS and MACOSX_DEPLOYMENT_TARGET, as the compiler does.
        platform = self.build_config.builder.get_best_matching_tag().split("-")[-1]
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
