"""What a command has to say."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fortify.output.storage.files import Content
from fortify.output.tables.csv_text import csv_text
from fortify.output.terminal import layout


class CommandOutput(NamedTuple):
    """The text of each file, the runs of lines for the terminal, and what must be heard even
    by someone who has asked for quiet. An `outcome` goes into the record."""

    files: Mapping[str, Content]
    blocks: Sequence[Sequence[str]]
    caveats: Sequence[str]
    outcome: Mapping[str, object] = {}


def caveats_of(analyses: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Each analysis's sentences, with its name in front."""
    return [f"analysis '{name}': {one}" for name, sentences in analyses for one in sentences]


def with_missing(
    answer: CommandOutput, missing: Mapping[str, Exception], advice: Sequence[str]
) -> CommandOutput:
    """The answer, with the analyses that a stop left out of it and what to do about the stop.

    Each gets a row in every table that has a status, so that no table passes for complete.
    """
    files = dict(answer.files)
    for name, text in files.items() if missing else ():
        if not (name.endswith(".csv") and isinstance(text, str)):
            continue
        header = next(csv.reader([text.partition("\n")[0]]))
        if "status" in header:
            rows = ({"analysis": analysis, "status": "incomplete"} for analysis in missing)
            added = csv_text(header, ([*map(row.get, header)] for row in rows))
            files[name] = text + added.partition("\n")[2]
    notes = [*(f"Analysis {name} has no answer: {why}." for name, why in missing.items()), *advice]
    blocks = [*answer.blocks, layout.sentences(notes)]
    return CommandOutput(files, blocks, [*answer.caveats, *notes], answer.outcome)
