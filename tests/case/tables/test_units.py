"""Units that a heading or a cell's format shows are honoured or named."""

from fractions import Fraction

import pytest
from openpyxl import Workbook

NODES = "network: {repair_time: 8760, nodes: b.xlsx, edges: [[A, V], [V, B]]}"
FLOOD = """
    network: {nodes: n.csv, edges: [[A, V], [V, B]]}
    scenarios: {flood: {intensities: d.csv}}"""


@pytest.fixture
def column(write):
    """Save b.xlsx with some rows, whose last cell is a value and its format."""

    def save(header, *rows):
        book = Workbook()
        book.active.append(header)
        for line, (*cells, style) in enumerate(rows, 2):
            book.active.append(cells)
            book.active.cell(line, len(cells)).number_format = style
        book.save("b.xlsx")

    return save


@pytest.mark.parametrize(
    ("heading", "value", "style", "expected"),
    [
        ("failure probability", 0.4, r"0.0\%", 0.004),
        ("failure probability", 0.4, '0.0" %"', 0.004),
        ("failure probability (%)", 0.4, '0.0"%"', 0.004),
        ("failure probability (%)", 0.004, "0.0%", 0.004),
        ("failure probability", 4, '0" ‰"', 0.004),
        ("failure probability ‰", 4, "General", 0.004),
        ("failure probability [‰]", "[1, 4]", "General", 0.004),
        ("failure probability", 0.004, "0.00E+00", 0.004),
        ("failure rate", 0.25, '0.00" /month"', 3 / 4),
        ("failure rate", 0.25, '0%" per month"', 3 / 4),
        ("failure rate %", 25, "General", 1 / 5),
        ("failure rate (% p.a.)", 25, "General", 1 / 5),
        ("failure rate (per month)", 25, r"0\%", 3 / 4),
        ("MTBF", 3, '0" years"', 1 / 4),
    ],
)
def test_how_often_it_fails(read, column, heading, value, style, expected):
    column(["id", heading], ["V", value, style])
    case = read(NODES)
    assert case.analyses[0].network.components == {"V": pytest.approx(expected)}
    assert [one for one in case.warnings if one.kind != "mostly fails"] == []


@pytest.mark.parametrize(
    ("heading", "value", "style", "hours"),
    [
        ("repair time", 90, '0" min"', 1.5),
        ("repair time (h)", 2, r"0\ \d", 48),
        ("repair time", 2, '[=1]0" day";0" days"', 48),
        ("repair time", 1.5 / 24, "h:mm", 1.5),
        ("repair time (days)", 1.5, "[h]:mm:ss", 36),
        ("repair time", 1.5, "[mm]", 36),
        ("repair time", "36:00:36", "@", Fraction(3601, 100)),
        ("Days to mend", 2, "General", 48),
        ("Outage, min", 30, "General", 0.5),
    ],
)
def test_repair_time(analysis, column, heading, value, style, hours):
    column(["id", heading], ["V", value, style])
    case = f"{NODES}\ncolumns: {{nodes: {{'{heading}': repair_time}}}}"
    assert analysis(case).network.repair_times["V"] == hours


@pytest.mark.parametrize(
    ("heading", "value", "style"),
    [
        ("MTTR", 2, '0" shifts"'),
        ("MTTR", 45000.5, "h:mm"),
        ("MTTR", 3, "d.m.yyyy"),
        ("MTTR (mm:ss)", "1:30", "@"),
        ("MTTR (100 h)", 5, "General"),
    ],
)
def test_time_in_doubt_is_refused(errors, column, heading, value, style):
    column(["id", heading], ["V", value, style])
    (error,) = errors(NODES + "\ncolumns: {nodes: {MTTR: repair_time}}")
    assert error.startswith(f"b.xlsx#Sheet:2, column {heading}:")


@pytest.mark.parametrize(
    ("heading", "per_year"),
    [
        ("failure probability (per year)", 0.001),
        ("failure probability (annual)", 0.001),
        ("failure probability/month", 0.012),
        ("daily failure probability", 0.365),
    ],
)
def test_probability_with_a_period_is_read_only_as_a_rate(
    analysis, errors, column, heading, per_year
):
    column(["id", heading], ["V", 0.001, "General"])
    as_probability, as_rate = (
        f"{NODES}\ncolumns: {{nodes: {{{heading}: {name}}}}}"
        for name in ("failure_probability", "failure_rate")
    )
    for case in (NODES, as_probability):
        (error,) = errors(case)
        assert "Did you mean 'failure_rate'?" in error
    assert analysis(as_rate).network.components == {"V": pytest.approx(per_year / (1 + per_year))}


def test_probability_in_ppm_is_refused_though_mapped(errors, column):
    column(["id", "Risk (ppm)"], ["V", 0.5, "General"])
    (error,) = errors(NODES + "\ncolumns: {nodes: {Risk: failure_probability}}")
    assert "'Risk (ppm)' is in ppm" in error


def test_lengths_are_brought_to_the_unit_of_their_column(analysis, column):
    column(["from", "to", "length (km)"], ["A", "V", 2, "0"], ["V", "B", 500, '0" m"'])
    assert [edge.length for edge in analysis("network: {edges: b.xlsx}").network.edges] == [2, 0.5]


def test_unit_that_cannot_be_converted_is_named(warnings, column, write):
    column(["from", "to", "length"], ["A", "V", 2, '0" km"'], ["V", "B", 5, '0" min"'])
    (warning,) = warnings("network: {edges: b.xlsx}")
    assert "the format shows 'min', but the column is in 'km'" in warning
    write("e.csv", "from,to,length (km)\nA,B,2")
    write("v.csv", "from,to,volume,penalty (m)\nA,B,1,9000")
    assert any("is in m, but" in one for one in warnings("network: {edges: e.csv}\nvolumes: v.csv"))


def test_price_for_each_metre_is_named(warnings, write):
    write("a.csv", "id,protects,cost (EUR/m),factor\na,V1,3,0")
    assert "names a unit that is not read" in warnings("actions: a.csv")[0]


@pytest.mark.parametrize(
    ("median", "intensity", "expected", "warning"),
    [
        (" (m)", "depth (cm)", 0.36, ""),
        (" [mm]", "depth (m)", 36_000, ""),
        (" (m/s)", "wind speed (km/h)", 10, ""),
        ("", "depth (m)", 36, ""),
        ("", "depth (cm)", 36, "so the medians are taken to be too"),
        (" (g)", "depth (m)", 36, "cannot be set against a median in g"),
    ],
)
def test_intensity_is_converted_to_the_unit_of_the_median(
    read, write, median, intensity, expected, warning
):
    write("n.csv", f"id,fragility median{median},fragility dispersion\nV,0.9,0.4")
    write("d.csv", f"id,{intensity}\nV,36")
    case = read(FLOOD)
    assert case.analyses[0].scenarios[0].intensities == {"V": pytest.approx(expected)}
    assert [warning in one.message for one in case.warnings] == [True] * bool(warning)
