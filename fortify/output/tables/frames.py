"""A table of results as a pandas DataFrame, typed by the declarations of its columns.

pandas is optional, and is imported only when a table is asked for.
"""

import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from fortify.output.tables.table import BETWEEN_IDS, ColumnType, ResultTable
from fortify.text.phrases import closest, excerpt, needs_extra, quoted

if TYPE_CHECKING:
    from pandas import DataFrame

_FLAGS = {"yes": True, "no": False}
"""Any other word in a column of flags, such as `unknown`, becomes a missing value."""


def table_names(files: Collection[str]) -> tuple[str, ...]:
    """Return the names by which Python asks for the tables in these files."""
    return tuple(file.removesuffix(".csv") for file in files)


def file_named(name: str, files: Collection[str]) -> str:
    """Return the file of the table with this name. Raises ValueError if there is none."""
    file = f"{str(name).removesuffix('.csv')}.csv"
    if file not in files:
        names = table_names(files)
        meant = closest(str(name), names)
        hint = f" Did you mean '{meant}'?" if meant else ""
        known = quoted(names, most=len(names) + 1)
        raise ValueError(f"there is no table {excerpt(str(name))}.{hint} This result has {known}.")
    return file


def data_frame(table: ResultTable[Any], caveats: Sequence[str], complete: bool) -> "DataFrame":
    """Return the table's rows, with the result's `caveats` among the frame's `attrs`.

    The column `status` says how exact a row is. An analysis that was stopped may have no row to
    say so in, and a warning then gives the caveats.
    """
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            f"a table {needs_extra('pandas')} "
            "Without pandas, `write` gives the same tables as CSV files."
        ) from error
    columns = list(zip(*table.rows(), strict=True)) or [()] * len(table.columns)
    series = (
        pandas.Series(**_typed(column.type, values), name=heading)
        for column, heading, values in zip(table.columns, table.header, columns, strict=True)
    )
    frame = pandas.concat(series, axis=1)
    frame.attrs["caveats"] = list(caveats)
    says_incomplete = any("incomplete" in str(one) for one in set(frame.get("status", ())))
    if not (complete or says_incomplete) or (frame.empty and caveats):
        warnings.warn(" ".join(caveats), stacklevel=3)
    return frame


def _typed(kind: ColumnType, values: Sequence[Any]) -> dict[str, Any]:
    """Return the `data` and the `dtype` of one column. A dtype of None lets pandas choose."""
    if kind is ColumnType.FLAG:
        flags = list(map(_FLAGS.get, values))
        return {"data": flags, "dtype": "boolean" if None in flags else bool}
    if kind is ColumnType.SETTING:
        with suppress(ValueError, ZeroDivisionError, OverflowError):
            return {"data": [float(Fraction(value)) for value in values], "dtype": float}
    if kind is ColumnType.NUMBER:
        return _numbers(values)
    if kind is ColumnType.IDS:
        # The portfolio of no action is known, so it is empty text and no missing value.
        texts = [float("nan") if ids is None else BETWEEN_IDS.join(ids) for ids in values]
    else:
        texts = [text or float("nan") for text in values]
    return {"data": texts, "dtype": None if any(isinstance(t, str) for t in texts) else object}


def _numbers(values: Sequence[Any]) -> dict[str, Any]:
    """Type a column of numbers as integers if it can be, and else as floats.

    It keeps Python's own values if a word stands in for a number, or a count is beyond a float.
    """
    import numpy as np

    kinds = set(map(type, values))
    if kinds == {int}:
        with suppress(OverflowError):
            return {"data": np.array(values, dtype=np.int64), "dtype": None}
    if str not in kinds:
        with suppress(OverflowError):  # numpy turns None into NaN.
            return {"data": np.array(values, dtype=float), "dtype": None}
    return {"data": values, "dtype": object}
