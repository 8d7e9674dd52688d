"""Which tables make up a run's results, and those results as files or as one JSON object.

The *record* is run.json, which says how the results were made and which files they are.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fortify.model.case import Analysis, Case
from fortify.model.decisions.customers import served
from fortify.model.options import Options
from fortify.model.result import Result
from fortify.output.storage.files import RECORD, Content
from fortify.output.storage.folder import edited_results
from fortify.output.tables import results
from fortify.output.tables.geojson import network_geojson
from fortify.output.tables.run_record import record_text
from fortify.output.tables.table import ResultTable, stored_json_pieces

_TableOf = Callable[[Result], ResultTable[Any]]

TABLES: Mapping[str, _TableOf] = {
    "portfolios.csv": results.portfolios,
    "core_index.csv": results.core_indices,
    "summary.csv": results.summary,
    "weights.csv": results.weights,
    "recommendations.csv": results.recommendations,
}
"""The tables that every run writes."""
_OPTIONAL_TABLES: Mapping[str, tuple[_TableOf, Callable[[Analysis], object]]] = {
    "stations.csv": (results.stations, lambda analysis: analysis.network.stations),
    "appraisal.csv": (results.appraisal, lambda analysis: analysis.appraisal),
    "customers.csv": (results.customers, served),
    "exposure.csv": (results.exposure, lambda analysis: analysis.mapped_scenarios),
}
"""Each further table, and what some analysis must have for it to be written."""
_OUTAGES = "outages.csv"
"""This table is written if some losses come from solved states, which only solving may show."""
_GEOJSON = "network.geojson"
REPORT = "report.html"


def _tables_of(case: Case, has_outages: bool) -> dict[str, _TableOf]:
    """Return the tables that a run of the case writes, by file name."""
    tables = dict(TABLES)
    for name, (table, is_needed) in _OPTIONAL_TABLES.items():
        if any(map(is_needed, case.analyses)):
            tables[name] = table
    if has_outages:
        tables[_OUTAGES] = results.outages
    return tables


def tables_in(result: Result) -> dict[str, _TableOf]:
    """Return the tables of a result, by file name."""
    return _tables_of(result.case, any(found.explanation for found in result.analyses))


def result_names(case: Case, report: bool = False) -> list[str]:
    """Return the names of the files that any run of the case writes, without a report's figures.

    An objective with a `why_not_compiled` is solved state by state, which gives the table of
    outages. A network `is_placed` if its positions form one map, which gives the map layer.
    """
    objectives = (one for analysis in case.analyses for one in analysis.objectives)
    names = list(_tables_of(case, any(one.why_not_compiled for one in objectives)))
    if any(analysis.network.is_placed for analysis in case.analyses):
        names.append(_GEOJSON)
    return [*names, RECORD, REPORT] if report else [*names, RECORD]


def result_files(result: Result, case_file: str | None = None) -> dict[str, Content]:
    """Return each file's content by its name: the tables, the map layer and the record of them."""
    files: dict[str, Content] = {
        name: table(result).csv() for name, table in tables_in(result).items()
    }
    if _GEOJSON in result_names(result.case):
        files[_GEOJSON] = network_geojson(result)
    return {**files, RECORD: record_text(result, files, case_file)}


def with_report(
    result: Result,
    files: Mapping[str, Content],
    report: Mapping[str, Content],
    case_file: str | None,
) -> dict[str, Content]:
    """Add a report's files to the `result_files`. The record lists them, so it is made again."""
    listed = {name: content for name, content in {**files, **report}.items() if name != RECORD}
    return {**listed, RECORD: record_text(result, listed, case_file)}


def edits_replaced(folder: Path, report: bool) -> list[str]:
    """Return a warning for each file that someone has edited, and that a run would replace."""
    return [
        f"{folder / name} has been edited, and this run replaces it."
        for name in edited_results(folder)
        if report or name in TABLES
    ]


@dataclass(frozen=True)
class JsonText:
    """A value that formats itself as JSON, piece by piece, when `pieces` is called.

    A run's value may be sent to another process, so there `pieces` must be picklable.
    """

    pieces: Callable[[], Iterable[str]]


def json_results(result: Result, record: Content, at_once: bool = False) -> dict[str, object]:
    """Return the record as `run`, and the rows of each table under the name of its file.

    Unless they are wanted `at_once`, the rows are formatted only as they are printed.
    """
    entry = {"run": json.loads(record)}
    for name, table in tables_in(result).items():
        pieces: Callable[[], Iterable[str]] = partial(_table_pieces, table, result)
        if at_once:
            pieces = partial(iter, tuple(pieces()))
        entry[name.removesuffix(".csv")] = JsonText(pieces)
    return entry


def stored_json_results(
    case: Case, options: Options, files: Mapping[str, bytes]
) -> dict[str, object]:
    """Return what `json_results` would, from the files of an earlier run of the case.

    `run --resume --json` needs this for a case that it does not solve again.
    """
    entry = {"run": json.loads(files[RECORD])}
    no_rows = Result(case=case, options=options, analyses=(), seconds=0.0)
    for name, table in _tables_of(case, _OUTAGES in files).items():
        if name in files:
            pieces = partial(_stored_pieces, table, no_rows, files[name])
            entry[name.removesuffix(".csv")] = JsonText(pieces)
    return entry


def _table_pieces(table: _TableOf, result: Result) -> Iterator[str]:
    return table(result).json_pieces()


def _stored_pieces(table: _TableOf, no_rows: Result, content: bytes) -> Iterator[str]:
    return stored_json_pieces(table(no_rows), content)


def json_answer(record: str, tables: Mapping[str, ResultTable[Any]]) -> str:
    """Return the JSON text of any other command: its record as `run`, and its tables."""
    entry = {"run": json.loads(record)}
    for name, table in tables.items():
        entry[name.removesuffix(".csv")] = JsonText(table.json_pieces)
    return "".join(json_pieces(entry))


def json_pieces(entry: Mapping[str, object]) -> Iterator[str]:
    """Yield the text of a JSON object, some of whose values may be `JsonText`."""
    yield "{"
    for number, (key, value) in enumerate(entry.items()):
        yield f"{', ' if number else ''}{json.dumps(key)}: "
        yield from value.pieces() if isinstance(value, JsonText) else [json.dumps(value)]
    yield "}"
