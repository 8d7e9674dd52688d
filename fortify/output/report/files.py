"""The files that make up a report."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from fortify.model.result import Result
from fortify.output.report.chapter import Chapter, chapters_of
from fortify.output.report.figures.canvas import house_style, rendered
from fortify.output.report.figures.core_index import core_index_figure
from fortify.output.report.figures.losses import loss_figure, scenario_figure
from fortify.output.report.figures.network import network_figure
from fortify.output.report.figures.reliability import comparison_figure, reliability_figure
from fortify.output.report.page import page
from fortify.output.tables.files import REPORT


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
