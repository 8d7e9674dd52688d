"""One worksheet of an xlsx workbook as rows of text. Slow to import."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import column_index_from_string

from fortify.case import limits
from fortify.case.files import Source
from fortify.case.report import InputError
from fortify.case.sheets import Row, Sheet, Stored, Unusable, too_many_cells
from fortify.model.errors import Location
from fortify.phrases import excerpt, quoted

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)([0-9]+):[A-Z]+([0-9]+)""")


def read_worksheet(source: Source, title: str | None, usual_title: str) -> Sheet:
    """The sheet with this title; without one, that with the usual title or the only one in use."""
    content = source.read_bytes()
    try:
        _check_archive(content, source.at())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            title = _choose(values.worksheets, title, usual_title, source)
            name = f"{source.path}#{title}"
            return Sheet(name, list(_rows(values[title], formulas[title], Location(name))))
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for damaged files.
        message = "this is not a readable xlsx workbook. Save it again, without a password."
        raise InputError(message, source.at()) from None


def _check_archive(content: bytes, where: Location) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            limit = limits.UNPACKED_WORKBOOK_BYTES // 2**20
            raise InputError(f"the workbook unpacks to more than the limit of {limit} MiB.", where)
        for part in archive.infolist():
            with archive.open(part) as file:
                if b"<!ENTITY" in file.read(part.file_size).replace(b"\0", b""):
                    message = "the workbook declares XML entities, which are not read."
                    raise InputError(message, where)


def _choose(sheets: list[Any], wanted: str | None, usual: str, source: Source) -> str:
    titles: list[str] = [sheet.title for sheet in sheets]
    for title in titles:
        if unicodedata.normalize("NFC", title).strip().casefold() == (wanted or usual).casefold():
            return title
    if wanted is None and len(titles) > 1:
        titles = [sheet.title for sheet in sheets if not _is_empty(sheet)] or titles[:1]
    if wanted is None and len(titles) == 1:
        return titles[0]
    raise InputError(
        f"'{source.path.name}' has no sheet {excerpt(wanted or usual)}, only {quoted(titles)}. "
        f"Name one, as in {source.path.name}#{titles[0]}."
    )


def _is_empty(sheet: Any) -> bool:
    sheet.reset_dimensions()
    cells = (value for row in sheet.values for value in row or [None])
    return all(value is None for value in islice(cells, limits.VALUES))


def _merged(sheet: Any) -> dict[tuple[int, int], int]:
    """The last row of each merged cell, by its first row and the index of its first column."""
    # openpyxl offers merged cells only for a workbook that it has loaded whole.
    with sheet._get_source() as file:
        ranges = _MERGED.findall(file.read())
    return {
        (int(top), column_index_from_string(left.decode()) - 1): int(bottom)
        for left, top, bottom in ranges
    }


def _rows(values: Any, formulas: Any, where: Location) -> Iterator[Row]:
    """The rows that hold something of their own. A merged cell counts in each row it spans."""
    # The size that a sheet states for itself is often wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    merged = _merged(values)
    spanning: dict[int, tuple[int, str]] = {}
    count = 0
    for line, (cells, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        spanning = {index: span for index, span in spanning.items() if span[0] >= line}
        count += max(len(cells), max(spanning, default=0) + 1)
        if count > limits.VALUES:
            raise too_many_cells(where)
        texts = [_text(cell, source) for cell, source in zip(cells, sources, strict=True)]
        if any(text for index, text in enumerate(texts) if index not in spanning):
            texts += [""] * (max(spanning, default=-1) + 1 - len(texts))
            for index, text in enumerate(texts):
                if index in spanning:
                    texts[index] = spanning[index][1]
                elif (line, index) in merged:
                    spanning[index] = merged[line, index], text
            yield Row(line, texts)


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        if source.data_type == "f" and cell.data_type != "str":
            return Unusable("this formula has no stored value. Open the workbook and save it.")
        return ""
    if cell.data_type == "e":
        return Unusable(f"the cell holds the error {value}.")
    if isinstance(value, str | bool):
        return unicodedata.normalize("NFC", str(value)).strip()
    if isinstance(value, int | float):
        return Stored(_number(value, cell.number_format or ""))
    return Unusable("the cell holds a date or time. Format it as text and type it again.")


def _number(value: float, style: str) -> str:
    """The number in full, with the zeros that its format shows: it may be the id 010 or 1.10."""
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{value * 100:.15g}%"
    if zeros := re.fullmatch(r"0+(?:\.(0+))?", style):
        shown = f"{value:0{len(style)}.{len(zeros[1] or '')}f}"
        if float(shown) == value:
            return shown
    return f"{value:.15g}"
