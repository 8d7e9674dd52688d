"""The files that make up a run's results."""

from collections.abc import Callable, Mapping

from fortify.model.case import Analysis, Case
from fortify.model.decisions.customers import served
from fortify.model.result import Result
from fortify.output.storage.files import RECORD, Content
from fortify.output.tables import results as tables
from fortify.output.tables.customers import customers_csv
from fortify.output.tables.geojson import network_geojson
from fortify.output.tables.money import appraisal_csv
from fortify.output.tables.run_record import record_text

TABLES: Mapping[str, Callable[[Result], Content]] = {
    "portfolios.csv": tables.portfolios_csv,
    "core_index.csv": tables.core_index_csv,
    "summary.csv": tables.summary_csv,
    "weights.csv": tables.weights_csv,
    "recommendations.csv": tables.recommendations_csv,
}
_OPTIONAL: Mapping[str, tuple[Callable[[Analysis], object], Callable[[Result], Content]]] = {
    "stations.csv": (lambda analysis: analysis.network.stations, tables.stations_csv),
    "appraisal.csv": (lambda analysis: analysis.appraisal, appraisal_csv),
    "customers.csv": (served, customers_csv),
    "network.geojson": (lambda analysis: analysis.network.is_placed, network_geojson),
}
"""The files that are written only if some analysis has something for them."""
REPORT = "report.html"
RESULT_FILES = (*TABLES, *_OPTIONAL, RECORD)


def result_names(case: Case) -> list[str]:
    """The files that a run of the case writes, apart from a report."""
    wanted = (name for name, (has, _) in _OPTIONAL.items() if any(map(has, case.analyses)))
    return [*TABLES, *wanted, RECORD]


def result_files(result: Result, case_file: str | None = None) -> dict[str, Content]:
    """Each file's content by its name: the tables, and the record of them."""
    files: dict[str, Content] = {name: table(result) for name, table in TABLES.items()}
    names = result_names(result.case)
    files |= {name: write(result) for name, (_, write) in _OPTIONAL.items() if name in names}
    return {**files, RECORD: record_text(result, files, case_file)}
