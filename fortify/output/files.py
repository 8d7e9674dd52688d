"""The files that make up a run's results."""

from collections.abc import Callable, Mapping

from fortify.model.result import Result
from fortify.output import tables
from fortify.output.record import RECORD, Content, record_text

TABLES: Mapping[str, Callable[[Result], str]] = {
    "portfolios.csv": tables.portfolios_csv,
    "core_index.csv": tables.core_index_csv,
    "summary.csv": tables.summary_csv,
    "weights.csv": tables.weights_csv,
}
RESULT_FILES = (*TABLES, RECORD)


def result_files(result: Result, extra: Mapping[str, Content] | None = None) -> dict[str, Content]:
    """Each file's content by its name: the tables, any extra files, and the record of them all."""
    files: dict[str, Content] = {name: table(result) for name, table in TABLES.items()}
    files.update(extra or {})
    return {**files, RECORD: record_text(result, files)}
