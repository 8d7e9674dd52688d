"""The wheel's tag, on this machine and on a simulated Mac."""

import platform
import shutil
import sys
import sysconfig
from pathlib import Path
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.tags import mac_platforms, sys_tags
from packaging.utils import parse_wheel_filename

ROOT = Path(__file__).parents[2]
BUILD_FILES = [
    *("pyproject.toml", "README.md", ".gitignore", "fortify/model/version.py"),
    *("fortify/native/build.py", "fortify/native/compiler.py"),
]
# This stands in for a C compiler. It writes its arguments into the last one, which is the library.
COMPILER = '#!/bin/sh\nfor library; do :; done\necho "$@" > "$library"\n'

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the build ignores CC there")


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Build a wheel of a small checkout. Give its tag, and the arguments that made its library."""
    for name in BUILD_FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "fortify/native/one.c").touch()
    (tmp_path / "cc").write_text(COMPILER)
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "cc"))
    for name in ("ARCHFLAGS", "MACOSX_DEPLOYMENT_TARGET"):
        monkeypatch.delenv(name, raising=False)

    def build_wheel(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        [path] = WheelBuilder(str(tmp_path)).build(versions=["standard"])
        *_, [tag] = parse_wheel_filename(Path(path).name)
        with ZipFile(path) as wheel:
            [library] = [name for name in wheel.namelist() if name.endswith(".so")]
            return tag, wheel.read(library).decode()

    return build_wheel


@pytest.fixture
def mac(monkeypatch):
    """Pretend to be macOS 14.5 on Apple silicon."""
    sysconfig.get_config_vars()  # Python loads these once, from a file named after the platform.
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(sysconfig, "get_platform", lambda: "macosx-14.5-arm64")
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "machine", lambda: "arm64")
    monkeypatch.setattr(platform, "mac_ver", lambda: ("14.5", ("", "", ""), "arm64"))


def test_the_wheel_suits_every_python_on_this_machine(build):
    tag, _ = build()
    assert tag in set(sys_tags())
    assert (tag.interpreter, tag.abi) == ("py3", "none")
    assert tag.platform != "any"


@pytest.mark.usefixtures("mac")
def test_a_mac_accepts_the_wheel_that_it_builds(build):
    tag, _ = build()
    assert tag.platform in mac_platforms((14, 5), "arm64")


@pytest.mark.usefixtures("mac")
@pytest.mark.parametrize(
    ("processors", "oldest", "expected"),
    [
        ("-arch x86_64", "10.13", "macosx_10_13_x86_64"),
        ("-arch arm64", "12.3", "macosx_12_0_arm64"),
        ("-arch arm64 -arch x86_64", "11.0", "macosx_11_0_universal2"),
    ],
)
def test_the_tag_and_the_library_follow_the_target(build, processors, oldest, expected):
    build()  # The library that this leaves in the checkout is for another target.
    tag, arguments = build(ARCHFLAGS=processors, MACOSX_DEPLOYMENT_TARGET=oldest)
    assert tag.platform == expected
    assert f"{processors} -mmacosx-version-min={oldest}" in arguments
