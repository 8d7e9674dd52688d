"""What each further sum buys, up to the best net present value and beyond."""

from fortify.output.report.brief.lists import Table, difference
from fortify.output.report.chapter import Chapter
from fortify.text.money import figure

_MOST_STEPS = 12
_ROOM_FOR_A_CHANGE = 160


def steps_table(chapter: Chapter) -> Table | None:
    """The steps of an appraisal or, of many, those around the best."""
    found, worth = chapter.found, chapter.found.worth
    if not (worth and worth.steps):
        return None
    reached = [found.classes[step.portfolio] for step in worth.steps]
    best = next((at for at, step in enumerate(worth.steps) if step.portfolio == worth.best), None)
    first = max(0, min((best or 0) - 2 * _MOST_STEPS // 3, len(reached) - _MOST_STEPS))
    rows = [
        [
            chapter.money(after.cost),
            chapter.money(step.cost),
            chapter.money(step.yearly_saving),
            figure(step.bcr) if step.bcr else "",
            difference(found, before, after, room=_ROOM_FOR_A_CHANGE),
        ]
        for step, before, after in zip(worth.steps, [None, *reached], reached, strict=False)
    ][first : first + _MOST_STEPS]
    note = "A step pays for itself if its benefit-cost ratio is above 1."
    if best is not None:
        note += " The marked one completes the plan."
    if len(rows) < len(reached):
        note += f" These are steps {first + 1:,} to {first + len(rows):,} of {len(reached):,}."
    heads = ["Spent in all", "Further cost", "Further saving a year", "Ratio", "The step"]
    marked = None if best is None else best - first
    return Table("What each further step buys", heads, rows, note, marked)
