"""The sheet of an xlsx workbook that a case means, as rows of text."""

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.tables.cells import Worksheet
from fortify.case.tables.sheets import Sheet
from fortify.case.tables.xlsx import DAMAGE, Tab, Workbook
from fortify.model.errors import Location
from fortify.text.phrases import excerpt, quoted


def read_worksheet(context: ReadContext, title: str | None, usual_title: str) -> Sheet:
    """The sheet with this title; without one, that with the usual title or the only one in use."""
    try:
        book = Workbook(context)
        tab = _choose(book, title, usual_title)
        sheet = Worksheet(book, tab)
    except DAMAGE:
        message = "this is not a readable xlsx workbook. Save it again, without a password."
        raise InputError(message, context.at()) from None
    if tab.hidden:
        visible = [other.title for other in book.tabs if not other.hidden]
        other = f", or name another, as in {context.path.name}#{visible[0]}" if visible else ""
        message = f"this sheet is hidden, yet it is the one read. Unhide it to check it{other}."
        context.log.warn(Location(sheet.name), "hidden sheet", message)
    return Sheet(sheet.name, sheet.rows())


def _choose(book: Workbook, wanted: str | None, usual: str) -> Tab:
    tabs = sorted(book.tabs, key=lambda tab: (tab.title != wanted, tab.hidden))
    for tab in tabs:
        if tab.title.strip().casefold() == (wanted or usual).casefold():
            return tab
    if wanted is None and len(tabs) > 1:
        tabs = _in_use(book, hidden=False) or _in_use(book, hidden=True) or tabs[:1]
    if wanted is None and len(tabs) == 1:
        return tabs[0]
    file, titles = book.context.path.name, [tab.title for tab in tabs]
    if not titles:
        raise InputError("the workbook has no worksheet.", book.context.at())
    raise InputError(
        f"'{file}' has no sheet {excerpt(wanted or usual)}, only {quoted(titles)}. "
        f"Name one, as in {file}#{titles[0]}."
    )


def _in_use(book: Workbook, hidden: bool) -> list[Tab]:
    return [tab for tab in book.tabs if tab.hidden == hidden and Worksheet(book, tab).cells]
