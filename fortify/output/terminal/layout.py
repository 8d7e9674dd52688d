"""Text laid out for a terminal of 80 columns. What the user wrote is never read as markup."""

import codecs
import re
import sys
from collections.abc import Iterable, Sequence

import click

from fortify.text.phrases import capped

WIDTH = 80
LEAST_ROOM = 16
_FIRST_COMBINING = "\u0300"
"""Each printable character before this one, such as a Latin letter, takes up one column."""
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """Return the text with each control character escaped, so that the terminal ignores it."""
    if text.isprintable():
        return text
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def width(text: str) -> int:
    """The columns that the text takes up once it is printed."""
    if text.isascii():
        return len(text)
    text = _as_printed(text)
    if text.isprintable() and max(text) < _FIRST_COMBINING:
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _as_printed(text: str) -> str:
    """The text, with each character that the output's encoding lacks spelt out."""
    encoding = codecs.lookup(getattr(sys.stdout, "encoding", None) or "utf-8").name
    if encoding == "ascii":  # Click takes that for a mistake, and prints UTF-8.
        encoding = "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def wrap(words: Iterable[str], room: int = WIDTH) -> list[str]:
    """Fill lines with words. A word, which may hold spaces, is split only if no line holds it."""
    lines: list[str] = []
    for word in map(visible, words):
        if lines and width(lines[-1]) + 1 + width(word) <= room:
            lines[-1] += f" {word}"
        elif width(word) <= room:
            lines.append(word)
        elif " " in word:
            lines += wrap(word.split(" "), room)
        else:
            from rich.cells import chop_cells

            lines += chop_cells(_as_printed(word), room)
    return lines or [""]


def paragraph(text: str) -> list[str]:
    return wrap(text.split(" "))


def heading(text: str) -> list[str]:
    return [click.style(line, bold=True) for line in paragraph(text)]


def unstyled(text: str) -> str:
    """Return the text without the codes that make its headings bold."""
    return click.unstyle(text)


def summed(terms: Sequence[str], most: int) -> list[str]:
    """The words of a sum of actions, which ends in "+ 5 more" if it is too long."""
    terms = capped(terms, most)
    return [*terms[:1], *(f"+ {term}" for term in terms[1:])] or ["nothing"]


def blocks(parts: Iterable[Sequence[str]]) -> str:
    """Runs of lines as one text, with an empty line between them."""
    return "\n\n".join("\n".join(part) for part in parts if part)


def sentences(texts: Iterable[str]) -> list[str]:
    """Each text as a paragraph of its own."""
    return [line for text in texts for line in paragraph(text)]


def labelled(label: str, words: Iterable[str], indent: int) -> list[str]:
    """A label, and beside it words that wrap under one another."""
    lines = wrap(words, WIDTH - indent)
    return [f"{'' if number else label:{indent}}{line}" for number, line in enumerate(lines)]


def table_width(rows: Sequence[Sequence[str]], gap: int = 2) -> int:
    """Return how many characters wide the rows are when laid out as a table."""
    widths = _column_widths(rows)
    return sum(widths) + gap * (len(widths) - 1)


def beside(columns: list[list[str]], more: Iterable[list[str]], room: int) -> list[list[str]]:
    """Add to the `columns` each of the further ones that still fits within `room` characters."""
    for column in more:
        if table_width(list(zip(*columns, column, strict=True))) <= room:
            columns = [*columns, column]
    return columns


def table(rows: Sequence[Sequence[str]], gap: int = 2) -> list[str]:
    """Rows of equal length, the first of them a header. All columns but the first align right."""
    widths = _column_widths(rows)
    lines = []
    for row in rows:
        label, *cells = map(visible, row)
        line = label + " " * (widths[0] - width(label))
        for cell, room in zip(cells, widths[1:], strict=True):
            line += " " * (gap + room - width(cell)) + cell
        lines.append(line.rstrip())
    return [lines[0], "-" * table_width(rows, gap), *lines[1:]]


def annotated(rows: Sequence[Sequence[str]], notes: Sequence[Sequence[str]]) -> list[str]:
    """Lay out a table with a last column of `notes`, whose words wrap in the room that is left."""
    indent = table_width(rows) + 2
    header, _, *body = table(rows)
    lines = []
    for line, words in zip([header, *body], notes, strict=True):
        if WIDTH - indent < LEAST_ROOM:
            lines += [line, *labelled("", words, 2)]
        else:
            first, *rest = wrap(words, WIDTH - indent)
            lines.append(f"{line}{' ' * (indent - width(line))}{first}".rstrip())
            lines += (" " * indent + more for more in rest)
    return [lines[0], "-" * max(map(width, lines)), *lines[1:]]


def row_lines(label: Iterable[str], cells: Sequence[str], room: int) -> list[list[str]]:
    """Return a table row, with further rows for its label if that is wider than `room`."""
    first, *rest = wrap(label, room)
    return [[first, *cells], *([f" {line}", *[""] * len(cells)] for line in rest)]


def _column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(width(visible(cell)) for cell in column) for column in zip(*rows, strict=True)]
