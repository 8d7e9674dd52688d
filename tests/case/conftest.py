"""Read small cases that a test gives as text."""

from pathlib import Path
from textwrap import dedent

import pytest

from fortify.case.reader import read_case
from fortify.model.errors import CaseError

DEFAULTS = {
    "network": "{terminals: [A, B], failure_probability: 0.1, edges: [[A, V1], [V1, V2], [V2, B]]}",
    "objectives": "{AB: {connect: [A, B]}, BA: {connect: [B, A]}}",
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write text or bytes to a file in the working folder, which starts empty."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(dedent(content).encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def read(write):
    """Read a case. Text is followed by whichever of the default keys it does not begin a line with.

    The default network is the line A - V1 - V2 - B. Bytes are the whole file.
    """

    def read(content="", *overrides):
        if isinstance(content, str):
            content = dedent(content)
            given = {line.partition(":")[0] for line in content.splitlines()}
            given |= {"network"} if "stations" in given else set()
            given |= {"objectives"} if "volumes" in given else set()
            content += "".join(f"\n{k}: {v}" for k, v in DEFAULTS.items() if k not in given)
        return read_case(write("case.yaml", content), overrides)

    return read


@pytest.fixture
def analysis(read):
    """The first analysis of a case."""
    return lambda *case: read(*case).analyses[0]


@pytest.fixture
def errors(read):
    """The errors of a case that must be refused, as the user sees them."""

    def errors(*case):
        with pytest.raises(CaseError) as caught:
            read(*case)
        return [str(finding) for finding in caught.value.findings]

    return errors


@pytest.fixture
def warnings(read):
    """The warnings of a case that must be accepted."""
    return lambda *case: [str(finding) for finding in read(*case).warnings]
