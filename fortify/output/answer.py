"""What a command has to say."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


class Answer(NamedTuple):
    """The text of each file, the runs of lines for the terminal, and what must be heard even
    by someone who has asked for quiet."""

    files: Mapping[str, str]
    blocks: Sequence[Sequence[str]]
    caveats: Sequence[str]


def caveats_of(analyses: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Each analysis's sentences, with its name in front."""
    return [f"analysis '{name}': {one}" for name, sentences in analyses for one in sentences]
