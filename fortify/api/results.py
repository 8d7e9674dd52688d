"""The `Result` that `solve` returns, which can tabulate, write and show itself.

The model's `Result` holds the data and knows nothing of output, so the methods are added here.
They import the output's modules when they are called, which keeps solving alone quick to start.
"""

import os
import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from fortify.decisions.budget_split import with_spending
from fortify.model import result as model
from fortify.text.numbers import short_count
from fortify.text.phrases import joined

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_NAMED = 6
"""The most analyses that a repr names."""
_DRAWING = threading.Lock()
"""Matplotlib's settings are global, and a Dask worker may have several threads."""


@dataclass(frozen=True, repr=False)
class Result(model.Result):
    """The cost-efficient portfolios of every analysis of a case.

    `result[name]` gives the `AnalysisResult` of one analysis. In a notebook, a result shows its
    caveats, its portfolios and its core indices.

    Attributes:
        case (Case): The case that was solved.
        options (Options): How it was solved.
        analyses (tuple[AnalysisResult, ...]): The result of each analysis, in the case's order.
        seconds (float): How long the solving took.
        complete (bool): Whether no search was stopped by a limit or by Ctrl-C.
        exact (bool): Whether every efficient portfolio was found, with its exact performance.

    Examples:
        >>> result = fortify.solve(fortify.load_case("starter.yaml"))
        >>> result
        <Result of 'Passing loop' (exact), with cost-efficient portfolios: 6 in 'main'>
        >>> result.exact, result["main"].count
        (True, 6)
    """

    @property
    def caveats(self) -> tuple[str, ...]:
        """A sentence for each way in which the result is not exact or lacks an answer."""
        from fortify.output.terminal import summary

        return tuple(summary.caveats(self))

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes. Some tables exist only for some cases."""
        from fortify.output.tables import files, frames

        return frames.table_names(files.tables_in(self))

    def table(self, name: str = "portfolios") -> "DataFrame":
        """Return one of the result files as a pandas DataFrame.

        It has the rows and columns of the CSV file. Numbers are integers or floats, `yes` and `no`
        are booleans, and an empty cell is NaN. The column `status` says whether a row is exact,
        and `attrs["caveats"]` has the result's caveats.

        Args:
            name: The name of the file without `.csv`, which is one of `tables`.

        Returns:
            A new DataFrame.

        Raises:
            ValueError: The result has no such table. The message lists those that it has.
            ImportError: pandas is not installed.

        Examples:
            >>> portfolios = fortify.solve("starter.yaml").table("portfolios")
            >>> portfolios[["cost", "actions"]].tail(1).to_dict("records")
            [{'cost': 3.5, 'actions': 'V1 + V2 + renew-track'}]
        """
        from fortify.output.tables import files, frames

        tables = files.tables_in(self)
        table = tables[frames.file_named(name, tables)](with_stations(self))
        return frames.data_frame(table, self.caveats, self.complete)

    def write(self, folder: str | os.PathLike[str], report: bool = False) -> None:
        """Write the files that `fortify run --out` writes.

        The files of an earlier run in the folder are replaced, either all or none. No other file
        is ever overwritten.

        Args:
            folder: The result folder, which is created if it does not exist.
            report: Whether to write `report.html` and its figures too.

        Raises:
            OutputError: The folder cannot be written, or a file of your own is in the way.

        Examples:
            >>> from pathlib import Path
            >>> fortify.solve("starter.yaml").write("results")
            >>> Path("results/portfolios.csv").exists()
            True
        """
        from fortify.output.storage.folder import check_folder, seen_from, write_folder
        from fortify.output.tables import files

        folder, result = Path(folder), with_stations(self)
        check_folder(folder, files.result_names(self.case, report))
        for warning in files.edits_replaced(folder, report):
            warnings.warn(warning, stacklevel=2)
        case_file = seen_from(folder, self.case.file) if self.case.file else None
        contents = files.result_files(result, case_file)
        if report:
            contents = files.with_report(result, contents, draw_report(result), case_file)
        write_folder(folder, contents)

    @property
    def _title(self) -> str:
        methods = [found.method for found in self.analyses]
        exactness = model.exactness(methods, self.complete, self.options.tolerance)
        return f"Result of {self.case.name!r} ({exactness})"

    def __repr__(self) -> str:
        counts = [f"{short_count(found.count)} in {found.name!r}" for found in self.analyses]
        noun = "cost-efficient portfolios" if self.complete else "portfolios found so far"
        return f"<{self._title}, with {noun}: {joined(counts, most=_MOST_NAMED)}>"

    def _repr_html_(self) -> str:
        """Return the HTML that Jupyter shows."""
        from fortify.output.notebook import result_html

        return result_html(with_stations(self), self._title, self.caveats)


def with_stations(result: model.Result) -> model.Result:
    """Add what each station gets at each budget, which only the output needs."""
    return replace(result, analyses=tuple(map(with_spending, result.analyses)))


def draw_report(result: model.Result) -> Mapping[str, str | bytes]:
    """Return the report's files. Its module is imported only now, as matplotlib is slow to load."""
    from fortify.output.report.files import report_files

    with _DRAWING:
        return report_files(result)
