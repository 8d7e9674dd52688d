"""The files of a report: report.html, which needs no other file, and each figure on its own.

A `Chapter` is one analysis as the report shows it, and its `found` is the result. A budget *level*
holds the choice at one budget. A *station* is another case file that a case includes as a piece of
its network.
"""

from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from fortify.model.result import AnalysisResult, Result
from fortify.model.version import __version__
from fortify.output import wording
from fortify.output.report import palette, tables
from fortify.output.report.assumptions import assumptions, dependency_rows
from fortify.output.report.brief import brief_of
from fortify.output.report.chapter import Chapter, chapters_of
from fortify.output.report.diagram import shapes
from fortify.output.report.explorer import explorer_data, map_data, worst_off
from fortify.output.report.figures.canvas import Picture, house_style, rendered
from fortify.output.report.figures.core_index import core_index_figure
from fortify.output.report.figures.losses import loss_figure, scenario_figure
from fortify.output.report.figures.network import network_figure
from fortify.output.report.figures.reliability import comparison_figure, reliability_figure
from fortify.output.report.lettering import printable, shortened
from fortify.output.report.outages import outage_rows
from fortify.output.tables.files import REPORT
from fortify.text.numbers import money
from fortify.text.phrases import joined, sentence

_MOST_NAMED = 12
_MOST_WARNINGS = 20


def report_files(result: Result) -> dict[str, str | bytes]:
    """The page, and each figure as SVG and PNG, by file name. Equal results give equal bytes."""
    chapters = chapters_of(result)
    with house_style():
        pictures = {name: rendered(figure) for name, figure in _figures(chapters) if figure}
    files: dict[str, str | bytes] = {REPORT: page(result, chapters, pictures)}
    for name, picture in pictures.items():
        files[f"figure-{name}.svg"] = picture.svg
        files[f"figure-{name}.png"] = picture.png
    return files


def _figures(chapters: Sequence[Chapter]) -> Iterator[tuple[str, Figure | None]]:
    """Each figure by name; None where it would have nothing to show."""
    for chapter in chapters:
        yield f"loss-{chapter.slug}", loss_figure(chapter)
        yield f"scenarios-{chapter.slug}", scenario_figure(chapter)
        yield f"network-{chapter.slug}", network_figure(chapter)
        yield f"reliability-{chapter.slug}", reliability_figure(chapter)
        yield f"core-index-{chapter.slug}", core_index_figure(chapter)
    yield "analyses", comparison_figure(chapters)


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
        approximations=wording.approximations(result.options, result.analyses, result.complete),
        brief=brief_of(chapters),
        steps={chapter.slug: tables.steps(chapter) for chapter in chapters},
        remarks=[_remarks(chapter.found) for chapter in chapters],
        budget_tables=[tables.every_budget(chapter) for chapter in chapters],
        dependency_tables=[dependency_rows(one.found.analysis.network) for one in chapters],
        shared=shared,
        own=own,
        warnings=[warning.message for warning in result.case.warnings[:_MOST_WARNINGS]],
        data=explorer_data(chapters),
    )


@cache
def _environment() -> Environment:
    """Set up Jinja with the functions, tests and filters that the report's templates use.

    The environment keeps the templates that it has compiled, so all reports share one.
    """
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
    environment.globals.update(map_data=map_data, worst_off=worst_off, outage_rows=outage_rows)
    environment.tests.update(licence=wording.is_licence)
    environment.filters.update(
        shortened=shortened,
        unbroken=lambda sums: sums.replace(" ", "\u00a0").replace("\u00a0to\u00a0", " to "),
        printable=printable,
        embedded=lambda svg: f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}",
        points=lambda line: " ".join(f"{x:.1f},{y:.1f}" for x, y in line),
    )
    return environment


def _remarks(found: AnalysisResult) -> list[str]:
    """What else there is to say below an analysis's table of budgets."""
    if not found.levels:
        return []
    remarks = wording.shortcomings(found)
    # `tied` is the least and the most that a station gets among equally good portfolios.
    parts = sorted(found.levels[-1].spending, key=lambda part: -part.tied[1])
    sums = [
        f"{money(part.tied, found.analysis.currency)} for {wording.station(part.station)}"
        for part in parts
        if part.tied[1]
    ]
    if sums:
        split = joined(sums, most=_MOST_NAMED)
        remarks.append(sentence(f"Spending by station, with the whole budget: {split}"))
    if useless := joined(wording.useless(found), most=_MOST_NAMED):
        remarks.append(sentence(f"Useless at any budget, as no objective gains: {useless}"))
    return remarks
