"""The files that make up a run's results."""

from collections.abc import Callable, Mapping

from fortify.model.case import Case
from fortify.model.result import Result
from fortify.output.storage.files import RECORD, Content
from fortify.output.tables import results as tables
from fortify.output.tables.run_record import record_text

TABLES: Mapping[str, Callable[[Result], Content]] = {
    "portfolios.csv": tables.portfolios_csv,
    "core_index.csv": tables.core_index_csv,
    "summary.csv": tables.summary_csv,
    "weights.csv": tables.weights_csv,
    "recommendations.csv": tables.recommendations_csv,
}
STATIONS = "stations.csv"
"""Written only for a case that is composed of stations."""
REPORT = "report.html"
RESULT_FILES = (*TABLES, STATIONS, RECORD)


def result_names(case: Case) -> list[str]:
    """The files that a run of the case writes, apart from a report."""
    has_stations = any(analysis.network.stations for analysis in case.analyses)
    return [name for name in RESULT_FILES if name != STATIONS or has_stations]


def result_files(result: Result, case_file: str | None = None) -> dict[str, Content]:
    """Each file's content by its name: the tables, and the record of them."""
    files: dict[str, Content] = {name: table(result) for name, table in TABLES.items()}
    if STATIONS in result_names(result.case):
        files[STATIONS] = tables.stations_csv(result)
    return {**files, RECORD: record_text(result, files, case_file)}
