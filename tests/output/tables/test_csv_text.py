import csv
import io

import pytest

from fortify.output.tables.csv_text import csv_text


def read_back(text):
    return list(csv.reader(io.StringIO(csv_text([text, "n"], [[text, -1.5]]))))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "-1 + -2"])
def test_a_formula_stays_text_in_header_and_row(text):
    assert read_back(text) == [[f"'{text}", "n"], [f"'{text}", "-1.5"]]


@pytest.mark.parametrize(
    "text", ["010", "1.10", "NO", "12:30", "-17", "route [north]", 'a "b", c', "Äänekoski", "a=b"]
)
def test_an_ordinary_id_comes_back_unchanged(text):
    assert read_back(text) == [[text, "n"], [text, "-1.5"]]
