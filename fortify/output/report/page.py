"""report.html: one file that needs no other."""

from base64 import b64encode
from collections.abc import Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from fortify.model.result import Result
from fortify.model.version import __version__
from fortify.output import wording
from fortify.output.condense import pointer, some_levels
from fortify.output.report import advice, palette
from fortify.output.report.assumptions import assumptions
from fortify.output.report.brief.brief import brief_of
from fortify.output.report.brief.lists import Table
from fortify.output.report.chapter import Chapter
from fortify.output.report.dependencies import dependency_rows
from fortify.output.report.diagram import shapes
from fortify.output.report.escaping import printable, shortened
from fortify.output.report.explorer import explorer_data
from fortify.output.report.figures.canvas import Picture
from fortify.output.report.maps import map_data, worst_off
from fortify.output.report.steps import steps_table
from fortify.text.numbers import counted, decimals_among

_MOST_BUDGET_ROWS = 12
_MOST_WARNINGS = 20


def page(result: Result, chapters: Sequence[Chapter], pictures: Mapping[str, Picture]) -> str:
    """The page, with the pictures that it shows inside it."""
    diagrams = list(dict.fromkeys(chapter.diagram for chapter in chapters))
    shared, own = assumptions([chapter.found.analysis for chapter in chapters])
    template = _environment().get_template("report.html")
    return template.render(
        result=result,
        chapters=chapters,
        pictures=pictures,
        diagrams=diagrams,
        approximations=wording.approximations(result.options, result.complete),
        brief=brief_of(chapters),
        steps={chapter.slug: steps_table(chapter) for chapter in chapters},
        remarks=[advice.remarks(chapter) for chapter in chapters],
        budget_tables=[_budget_table(chapter) for chapter in chapters],
        dependency_tables=[dependency_rows(one.found.analysis.network) for one in chapters],
        shared=shared,
        own=own,
        warnings=[warning.message for warning in result.case.warnings[:_MOST_WARNINGS]],
        data=explorer_data(chapters),
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fortify.output.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(palette=palette, shapes=shapes, version=__version__)
    environment.globals.update(map_data=map_data, worst_off=worst_off)
    environment.filters.update(
        shortened=shortened,
        unbroken=lambda sums: sums.replace(" ", "\u00a0").replace("\u00a0to\u00a0", " to "),
        printable=printable,
        embedded=lambda svg: f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}",
        points=lambda line: " ".join(f"{x:.1f},{y:.1f}" for x, y in line),
    )
    return environment


def _budget_table(chapter: Chapter) -> Table | None:
    """The advice at some of the budgets. An unfinished search has no regret."""
    found = chapter.found
    levels = some_levels(found.levels, _MOST_BUDGET_ROWS) if found.analysis.actions else []
    if not levels:
        return None
    best = [found.recommended(level) for level in levels]
    places = decimals_among(portfolio.utility_max for portfolio in best)
    columns = {"Budget": [chapter.money(level.budget) for level in levels]}
    if best[0].money:
        columns["Yearly loss"] = [chapter.money(p.money.yearly_loss) for p in best if p.money]
    columns["Overall utility"] = [advice.utility(portfolio, places) for portfolio in best]
    notes = pointer("recommendations.csv", budget=len(found.levels) - len(levels))
    if found.complete:
        columns["Regret"] = [advice.regret(level) for level in levels]
        notes[:0] = [
            "Regret is the most overall utility by which another portfolio within the budget can "
            f"be better. The analysis has {counted(found.count, 'cost-efficient portfolio')}."
        ]
    title = "Recommended" if found.complete else "Best found so far"
    columns[title] = [advice.actions(found, portfolio) for portfolio in best]
    return Table("", list(columns), list(zip(*columns.values(), strict=True)), " ".join(notes))
