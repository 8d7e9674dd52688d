"""All the analyses of a case, in the most generous room that fits the screen."""

from collections.abc import Sequence
from functools import cache, partial

from fortify.model.result import AnalysisResult, Result
from fortify.output import wording
from fortify.output.advising import gains
from fortify.output.advising.spending import advice
from fortify.output.tables.results import length_hints
from fortify.output.terminal import layout, summary
from fortify.output.terminal.screen import analysis
from fortify.output.terminal.screen.room import ROOMS, Room, clipped

_LINES_FOR_ONE, _LINES_FOR_SEVERAL = 40, 60
_MOST_ANALYSES = 12
_PORTFOLIO = "A portfolio is a set of actions, cost-efficient if none as cheap is better."
_VERDICTS = (
    "Certain actions are in every best choice for the sum, whatever the priorities; borderline "
    "ones in the share shown."
)


def screen(result: Result, beside: int = 0) -> str:
    """The summary, which shares its screen with so many lines `beside` it."""
    analyses = result.analyses
    limit = (_LINES_FOR_ONE if len(analyses) == 1 else _LINES_FOR_SEVERAL) - beside
    most = min(len(analyses), _MOST_ANALYSES)
    tries = [(room, most) for room in ROOMS]
    tries += ((ROOMS[-1], fewer) for fewer in range(most - 1, 0, -1))
    advisers = [cache(partial(advice, found)) for found in analyses]
    for room, shown in tries:
        parts: list[list[str]] = []
        for found, advise in zip(analyses[:shown], advisers, strict=False):
            parts.append(analysis.lines(found, result.options, room, advise))
            if sum(map(len, parts)) > limit:
                break
        text = _page(result, room, parts)
        if len(parts) == shown and text.count("\n") + 1 <= limit:
            break
    return text


def _page(result: Result, room: Room, parts: list[list[str]]) -> str:
    """With the lines of the first so many analyses."""
    case, options, shown = result.case, result.options, result.analyses[: len(parts)]
    notes = clipped(layout.sentences(" ".join(note.split()) for note in case.notes), room.notes)
    provisos = layout.sentences(summary.provisos(case, options, result.complete))
    hints = wording.way_out(result.analyses, options) + length_hints(result)
    return layout.blocks(
        [
            layout.heading(case.name)[:2] + notes + provisos,
            *parts,
            layout.sentences([*_unseen(result.analyses[len(parts) :]), *hints]),
            layout.paragraph(" ".join(_key(shown, room))),
        ]
    )


def _unseen(analyses: Sequence[AnalysisResult]) -> list[str]:
    if not analyses:
        return []
    text = f"Not shown: {len(analyses)} more of the analyses"
    if stopped := sum(not found.complete for found in analyses):
        text += f", {stopped} of them incomplete"
    if empty := sum(found.complete and not found.classes for found in analyses):
        text += f", {empty} with no feasible portfolio"
    return [f"{text}. Choose with --analysis."]


def _key(analyses: Sequence[AnalysisResult], room: Room) -> list[str]:
    advising = [found for found in analyses if found.levels and found.analysis.actions]
    if not advising:
        return ["A portfolio is a set of actions, and feasible if it meets all the case's limits."]
    verdicts = [_VERDICTS] if room.verdict and any(found.complete for found in advising) else []
    marks = ["Each analysis is the case under other assumptions."] * (len(analyses) > 1)
    marks += ["> marks the advice."] * bool(room.budgets)
    return [
        *(marks if room.airy else []),
        *gains.key(advising),
        *verdicts,
        _PORTFOLIO,
        "--details prints the full tables.",
    ]
