"""report.html: one file that needs no other."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined

from fortify.model.result import Result
from fortify.model.version import __version__
from fortify.output import wording
from fortify.output.report import advice, palette
from fortify.output.report.assumptions import assumptions
from fortify.output.report.chapter import Chapter
from fortify.output.report.dependencies import dependency_rows
from fortify.output.report.diagram import shapes
from fortify.output.report.explorer import explorer_data
from fortify.output.report.figures.canvas import Picture
from fortify.output.report.text import printable
from fortify.output.terminal.condense import pointer, some_levels
from fortify.text.numbers import counted, decimals_among
from fortify.text.phrases import joined

_MOST_BUDGET_ROWS = 12
_MOST_NAMES = 60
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
        recommendations=_recommendations(chapters),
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
    environment.filters.update(
        counted=counted,
        listed=partial(joined, most=_MOST_NAMES),
        printable=printable,
        embedded=lambda svg: f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}",
        points=lambda line: " ".join(f"{x:.1f},{y:.1f}" for x, y in line),
    )
    return environment


def _recommendations(chapters: Sequence[Chapter]) -> list[tuple[list[Chapter], advice.Advice]]:
    """Each piece of advice once, with the analyses that give it."""
    said = {chapter.slug: advice.overall(chapter) for chapter in chapters}
    alike: dict[object, list[Chapter]] = {}
    for chapter in chapters:
        its = said[chapter.slug]
        key = its.headline, its.actions, *wording.shortcomings(chapter.found)
        alike.setdefault(key, []).append(chapter)
    return [
        (group, _merged({c.found.name: said[c.slug] for c in group})) for group in alike.values()
    ]


def _merged(said: Mapping[str, advice.Advice]) -> advice.Advice:
    """The first analysis's advice. A reason that is not common to all names those it holds for."""
    first = next(iter(said.values()))
    reasons = []
    for reason in first.reasons:
        names = [name for name, its in said.items() if reason in its.reasons]
        reasons.append(
            reason if len(names) == len(said) else f"{reason} (In {joined(names, most=6)}.)"
        )
    return replace(first, reasons=tuple(reasons))


def _budget_table(chapter: Chapter) -> tuple[list[list[str]], list[str]]:
    """Rows of budget, portfolio, utility and regret, and a line on the budgets left out."""
    found = chapter.found
    levels = some_levels(found.levels, _MOST_BUDGET_ROWS) if found.analysis.actions else []
    if not levels:
        return [], []
    best = [found.recommended(level) for level in levels]
    places = decimals_among(portfolio.utility_max for portfolio in best)
    rows = [
        [
            chapter.money(level.budget),
            advice.actions(found, portfolio),
            advice.utility(portfolio, places),
            advice.regret(level),
        ]
        for level, portfolio in zip(levels, best, strict=True)
    ]
    return rows, pointer("recommendations.csv", budget=len(found.levels) - len(levels))
