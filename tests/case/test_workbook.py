"""Tables from xlsx workbooks."""

import datetime
import zipfile

import pytest
from openpyxl import Workbook, load_workbook

from fortify.case import limits

HEADER = ["id", "protects", "cost", "factor"]
ROW = ["heat", "V1", 1.125, 0.5]


@pytest.fixture
def save(write):
    """Save b.xlsx from rows by sheet title. `styles` gives number formats on the last sheet."""

    def save(styles=(), **sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cell, style in styles:
            sheet[cell].number_format = style
        book.save("b.xlsx")

    return save


def test_only_sheet_is_read_below_its_title(analysis, save):
    save(Sheet1=[["Plan 2030"], [], HEADER, ROW])
    written = "actions: [{id: heat, protects: V1, cost: 1.125, factor: 0.5}]"
    assert analysis("actions: b.xlsx") == analysis(written)


@pytest.mark.parametrize(("reference", "expected"), [("b.xlsx", "heat"), ("b.xlsx#Old", "old")])
def test_sheet_is_chosen_by_key_unless_named(analysis, save, reference, expected):
    save(Old=[HEADER, ["old", *ROW[1:]]], Actions=[HEADER, ROW])
    assert analysis(f"actions: {reference}").actions[0].id == expected


def test_choice_of_sheets_is_not_guessed(errors, save):
    save(One=[HEADER, ROW], Two=[HEADER, ROW])
    assert errors("actions: b.xlsx") == [
        "case.yaml:1: 'b.xlsx' has no sheet 'actions', only 'One' and 'Two'. "
        "Name one, as in b.xlsx#One."
    ]


def test_numeric_ids_keep_the_zeros_that_the_sheet_shows(analysis, save):
    rows = [[name, *ROW[1:]] for name in (10, 1.1, 1.1, 7.0)]
    save([("A2", "000"), ("A3", "0.00")], S=[HEADER, *rows])
    assert [a.id for a in analysis("actions: b.xlsx").actions] == ["010", "1.10", "1.1", "7"]


def test_percentage_is_not_scaled_twice_or_rounded(analysis, save):
    save([("D2", "0%")], S=[[*HEADER[:3], "factor (%)"], [*ROW[:3], 0.125]])
    assert analysis("actions: b.xlsx").actions[0].effect.factor == 0.125


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (datetime.date(2030, 5, 1), "the cell holds a date or time."),
        ("=1/2", "this formula has no stored value."),
        ("#DIV/0!", "the cell holds the error #DIV/0!."),
    ],
)
def test_cell_without_a_usable_value_is_refused(errors, save, value, cause):
    save(S=[HEADER, [*ROW[:3], value]])
    (error,) = errors("actions: b.xlsx")
    assert error.startswith(f"b.xlsx#S:2, column factor: {cause}")


def test_date_in_an_ignored_column_is_no_error(analysis, save):
    save(S=[[*HEADER, "due"], [*ROW, datetime.date(2030, 5, 1)]])
    assert len(analysis("actions: b.xlsx").actions) == 1


def test_damaged_workbook_is_refused(errors, write):
    write("b.xlsx", "id,cost")
    assert errors("actions: b.xlsx")[0].startswith("b.xlsx: this is not a readable xlsx workbook.")


def test_xml_entities_are_refused(errors, save):
    save(S=[HEADER, ROW])
    with zipfile.ZipFile("b.xlsx", "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE x [<!ENTITY a "b">]><x>&a;</x>')
    assert "declares XML entities" in errors("actions: b.xlsx")[0]


def test_workbook_that_unpacks_beyond_the_limit_is_refused(errors, save, monkeypatch):
    save(S=[HEADER, ROW])
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    assert "unpacks to more than the limit" in errors("actions: b.xlsx")[0]


def test_empty_sheets_need_not_be_told_from_the_table(analysis, save):
    save(Sheet1=[], Sheet2=[HEADER, ROW], Sheet3=[])
    assert analysis("actions: b.xlsx").actions[0].id == "heat"


def merge(*ranges):
    book = load_workbook("b.xlsx")
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save("b.xlsx")


def test_merged_cell_counts_in_each_of_its_rows(analysis, save):
    save(Sheet1=[["Plan"], HEADER, ROW, ["b", "V2", 1], ["c", "V2", 1, 0.25]])
    merge("A1:D1", "D3:D4")
    assert [a.effect.factor for a in analysis("actions: b.xlsx").actions] == [0.5, 0.5, 0.25]


def test_record_that_is_merged_over_two_rows_is_read_once(analysis, save):
    save(Sheet1=[HEADER, ROW, [], ["b", "V2", 1, 0.25]])
    merge("A2:A3", "B2:B3", "C2:C3", "D2:D3")
    assert [action.id for action in analysis("actions: b.xlsx").actions] == ["heat", "b"]


def test_stored_number_is_not_suspected_of_a_thousands_mark(warnings, save):
    save(Sheet1=[HEADER, ["a", "V1", 1.125, 0], ["b", "V2", 800, 0]])
    assert warnings("actions: b.xlsx") == []
