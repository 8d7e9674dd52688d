"""Nodes, edges, actions and volumes from CSV files."""

import hashlib
from pathlib import Path

import pytest

from fortify.case.reader import read_case

ACTIONS = "id,protects,cost,factor\nlämmitys,V1 + V2,1500,0.5\nNA,V1,2.5,0.125\n"
WRITTEN = """
    actions:
      - {id: lämmitys, protects: [V1, V2], cost: 1500, factor: 0.5}
      - {id: NA, protects: [V1], cost: 2.5, factor: 0.125}"""
SEMICOLONS = ACTIONS.replace(",", ";").replace(".", ",")
QUIRKS = {
    "none": ACTIONS,
    "byte-order mark": ACTIONS.encode("utf-8-sig"),
    "windows-1252": ACTIONS.encode("cp1252"),
    "utf-16 with tabs": ACTIONS.replace(",", "\t").encode("utf-16"),
    "crlf": ACTIONS.replace("\n", "\r\n"),
    "semicolons and decimal commas": SEMICOLONS,
    "quoted decimal comma": ACTIONS.replace("2.5", '"2,5"'),
    "delimiter line": "sep=;\n" + SEMICOLONS,
    "title": "Actions, by cost, 2024\n\n" + SEMICOLONS,
    "empty rows": ACTIONS.replace("\n", "\n\n,,,\n"),
    "empty first column": "," + ACTIONS.replace("\n", "\n,"),
    "header case and spaces": ACTIONS.replace("id,protects,cost", " ID , Protects,Cost (EUR) "),
    "header repeated": ACTIONS + "id,protects,cost,factor\n",
    "percentages by heading": ACTIONS.replace("factor", "factor (%)")
    .replace("0.5", "50")
    .replace("0.125", "12.5"),
    "list with commas": ACTIONS.replace("V1 + V2", ' "V1, V2" '),
    "list in brackets": ACTIONS.replace("V1 + V2", '"[V1, V2]"'),
    "trailing delimiter": ACTIONS.replace("5\n", "5,\n"),
}
HEADER = "id,protects,cost,factor\n"
MISTAKES = {
    "empty file": ("", " the table is empty."),
    "no rows": (HEADER, "1: the table has no rows."),
    "missing column": ("id,protects,kost\na,V1,1", "1: the table has no column 'cost'. Is 'kost'"),
    "misspelt column": (
        "id,protects,cost,factor,failure_probabilty\na,V1,1,1,0",
        "1: unknown column 'failure_probabilty'. Did you mean 'failure_probability'?",
    ),
    "column twice": (
        "id,protects,cost,Cost,factor\na,V1,1,2,0",
        "1: two columns stand for 'cost'.",
    ),
    "word for a number": (
        HEADER + "\na,V1,n/a,0.5",
        "3, column cost: the value must be a number of at least 0, not 'n/a'.",
    ),
    "empty cell": (
        HEADER + "a,V1,,0.5",
        "2, column cost: the value is empty, but must be a number",
    ),
    "unknown id": (HEADER + "a,V1; Q,1,0", "2, column protects: action 'a' names component 'Q'"),
    "unquoted decimal comma": (
        HEADER + "a,V1,1,0,5",
        "2: this row has more cells than the header. If 0,5 is one number, write it with a point.",
    ),
    "decimal comma that shifts an empty cell": (
        "id,protects,cost,factor,failure_probability\na,V1,1.5,0,1,",
        "2: this row has more cells than the header. If 0,1 is one number",
    ),
    "open quote": (HEADER + 'a,"V1,1,0\nb,V2,1,0', "2: cannot split this row"),
    "comma of doubtful meaning": (
        "id;protects;cost;factor\na;V1;1,500;0",
        "2, column cost: '1,500' is ambiguous.",
    ),
    "point among decimal commas": (
        "id;protects;cost;factor\na;V1;1.500;0,5",
        "2, column cost: '1.500' is ambiguous in this table.",
    ),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_table_gives_what_yaml_would(analysis, write, quirk):
    write("a.csv", QUIRKS[quirk])
    assert analysis("actions: a.csv") == analysis(WRITTEN)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_mistake_names_file_row_and_column(errors, write, mistake):
    table, expected = MISTAKES[mistake]
    write("a.csv", table)
    (error,) = errors("actions: a.csv")
    assert error.startswith(f"a.csv:{expected}")


def test_other_decimal_commas_settle_a_doubtful_one(analysis, write):
    write("a.csv", "id;protects;cost;factor\na;V1;1,500;0,5")
    assert analysis("actions: a.csv").actions[0].cost == 1.5


def test_network_from_tables_is_the_one_written_out(analysis, write):
    write(
        "n.csv",
        """\
        Node,Failure probability,Terminal,Sides,Passages,X,Y
        A,,yes,,,0,-1.5
        010,2%,no,A; 8 + B,,,
        8,,,,"010, B",,
        B,,x,,[],,""",
    )
    write(
        "e.csv",
        "Source,Target,One-way,id,Length (km)\nA,010,,,\n010,8,yes,,\n8,B,no,e,2\nB,010,,,",
    )
    assert analysis("network: {nodes: n.csv, edges: e.csv}") == analysis("""
        network:
          terminals: [A, B]
          nodes:
            A: {position: [0, -1.5]}
            010: {failure_probability: 0.02, sides: [[A], [8, B]]}
            8: {passages: [[010, B]]}
            B: {passages: []}
          edges: [[A, 010], {from: 010, to: 8}, {id: e, between: [8, B], length: 2}, [B, 010]]""")


@pytest.mark.parametrize(
    "table",
    [
        'Origin,Destination,Trains\nA,B,30\nB,A,10\nA,V1,"[4, 6]"',
        'Trains a day\n,A,B,V1\nA,-,30,"[4, 6]"\nB,10,7,0',
        ";A;B;V1\nA;;30;[4, 6]\nB;10;;0,00\nV1;0.0;\u2013;",
    ],
    ids=["list", "matrix", "matrix with formatted zeros"],
)
def test_volumes(analysis, write, table):
    write("v.csv", table)
    assert analysis("volumes: v.csv").weights == {"A-B": (40, 40), "A-V1": (4, 6)}


def test_error_in_a_matrix_names_the_destination_as_its_column(errors, write):
    write("v.csv", "from,A,B\nA,,many")
    assert errors("volumes: v.csv")[0].startswith("v.csv:2, column B: the value must be a number")


def test_node_listed_twice_is_refused(errors, write):
    write("n.csv", "id\nA\nA")
    found = errors("network: {nodes: n.csv, edges: [[A, B]]}")
    assert found == ["n.csv:3, column id: 'A' is given twice, first in row 2."]


@pytest.mark.parametrize("heading", ["reliability", "failure probability (ppm)"])
def test_probability_in_other_terms_is_not_passed_over(errors, write, heading):
    write("n.csv", f"id,{heading}\nA,1")
    (error,) = errors("network: {nodes: n.csv, edges: [[A, B]]}")
    assert "'failure_probability'" in error


def test_unknown_headings_are_listed_at_their_row_below_a_title(errors, write):
    write("a.csv", "Price\n\nMeasure,Switch,Offer (k€)\nHeating,V1,12")
    (error,) = errors("actions: a.csv")
    assert error.startswith("a.csv:3: the table has no column 'id', 'protects' or 'cost'.")
    assert "has 'Measure', 'Switch' and 'Offer (k€)'. The case's key 'columns' maps" in error


@pytest.mark.parametrize(
    ("heading", "warned"),
    [("Risk reduction (%)", True), ("Effectiveness %", True), ("Annual risk left (%)", False)],
)
def test_factor_that_is_headed_as_a_reduction_is_pointed_out(read, write, heading, warned):
    write("a.csv", f"Prices\nid,protects,cost,{heading}\na,V1,1,80")
    case = read(f"actions: a.csv\ncolumns: {{actions: {{{heading}: factor}}}}")
    assert case.analyses[0].actions[0].effect.factor == 0.8
    expected = [f"a.csv:2: column '{heading}'"] if warned else []
    assert [str(one).partition(" is read as 'factor'")[0] for one in case.warnings] == expected


def test_unknown_column_is_pointed_out(warnings, write):
    write("e.csv", "from,to,owner\nA,B,state")
    (warning,) = warnings("network: {edges: e.csv}")
    assert warning.startswith("e.csv:1: column 'owner' is ignored.")


def test_edges_listed_both_ways_round_are_pointed_out(warnings, write):
    write("e.csv", "from,to\nA,B\nB,A")
    (warning,) = warnings("network: {edges: e.csv}")
    assert warning.startswith("e.csv:3: 'B' and 'A' are listed both ways round")


def test_missing_table_is_reported_where_it_is_named(errors):
    assert errors("name: x\nactions: a.csv") == ["case.yaml:2: there is no file 'a.csv'."]


def test_table_is_found_beside_the_case_and_counts_in_the_checksum(write):
    write("study/c.yaml", "network: {edges: e.csv}\nobjectives: {X: {connect: [A, B]}}")
    write("study/e.csv", "from,to\nA,B")
    both = Path("study/c.yaml").read_bytes() + Path("study/e.csv").read_bytes()
    assert read_case("study/c.yaml").checksum == hashlib.sha256(both).hexdigest()


@pytest.mark.parametrize(
    "footnote",
    ["Prices exclude VAT", "\nDraft", "* 2024", "Note:,rough", "\nSource: Smith, 2024, 12"],
)
def test_footnote_is_skipped_and_quoted(read, write, footnote):
    write("a.csv", f"{HEADER}a,V1,1,0\nb,V2,2,0\n{footnote}")
    case = read("actions: a.csv")
    assert [action.id for action in case.analyses[0].actions] == ["a", "b"]
    (warning,) = case.warnings
    assert footnote.strip()[:5] in warning.message
    assert warning.message.endswith("is skipped as a footnote.")


def test_last_row_of_data_is_no_footnote(analysis, errors, write):
    write("a.csv", f"{HEADER}a,V1,1,0\n\n2) Heat the switch,V2,2,0")
    assert len(analysis("actions: a.csv").actions) == 2
    write("a.csv", f"{HEADER}a,V1,1,0\nheat V2")
    assert errors("actions: a.csv")[0].startswith("a.csv:3")
    write("q.csv", "id\nfeeder\n\nMain signal cabinet")
    assert len(analysis("network: {equipment: q.csv, edges: [[A, B]]}").network.equipment) == 2


@pytest.mark.parametrize(
    ("case", "table"),
    [
        ("actions: t.csv", "id,protects,cost\na,V1,1\nb,V2,1\nc,V2,2"),
        ("actions: t.csv", "id,protects,cost,factr\na,V1,1,0\nb,V2,1,0"),
        ("actions: t.csv", "id,protects,cost,factor\na,V1,,0\nb,V2,,0"),
        ("actions: t.csv", "id,protects,factor\na,V1,0\nb,V2,0"),
        ("network: {nodes: t.csv, edges: [[A, B]]}", "id,x\nA,1\nB,2"),
        ("network: {equipment: t.csv, edges: [[A, B]]}", "id,mtbf\nP,1\nQ,2"),
        ("network: {equipment: t.csv, edges: [[A, B]]}", "id,fragility median\nP,1\nQ,2"),
        ("outage_costs: t.csv", "id,owner\nAB,1\nBA,2"),
    ],
)
def test_one_missing_column_is_one_error(errors, write, case, table):
    write("t.csv", table)
    assert len(errors(case)) == 1


def test_repeated_name_gets_what_it_protects(analysis, errors, write):
    write("a.csv", f"{HEADER}Heating,V1,1,0\nHeating,V1 + V2,2,0\nRenewal,V2,3,0")
    names = [action.id for action in analysis("actions: a.csv").actions]
    assert names == ["Heating V1", "Heating V1 and V2", "Renewal"]
    write("a.csv", f"{HEADER}Heating,V1,1,0\nHeating,V1,2,0")
    assert "'Heating V1' is used twice" in errors("actions: a.csv")[0]


@pytest.mark.parametrize(
    ("default", "reading"), [("", "the part never fails"), ("mtbf: 99,", "the network's default")]
)
def test_blank_rate_among_filled_ones_is_pointed_out(warnings, write, default, reading):
    write("n.csv", "id,failure rate,repair time\nA,,\nV,1,4\nW,,4")
    network = "terminals: [A, B], repair_time: 1, nodes: n.csv, edges: [[A, V], [V, W], [W, B]]"
    (warning,) = warnings(f"network: {{{default} {network}}}")
    assert warning.startswith(f"n.csv:4: 'failure_rate' is blank here, so {reading}")


OWN_HEADINGS = "Measure;Asset;Cost;Offer (k€);Left %;Factory\nheat;V1;9;1,5;25;Oulu"
MAPPING = """
    currency: EUR
    actions: a.csv
    columns:
      actions: {Measure: id, asset: protects, Offer: cost, Left %: factor, Factory: ignore}"""


def test_case_maps_its_own_headings(read, write):
    write("a.csv", OWN_HEADINGS)
    case = read(MAPPING)
    (heat,) = case.analyses[0].actions
    assert (heat.id, heat.cost, heat.effect.factor) == ("heat", 1500, 0.25)
    assert [one.message for one in case.warnings] == [
        "column 'Cost' is ignored, as 'Offer (k€)' gives 'cost'."
    ]


def test_override_reaches_a_table_with_its_own_headings(analysis, write):
    write("a.csv", OWN_HEADINGS)
    (heat,) = analysis(MAPPING, "actions.heat.factor=0").actions
    assert (heat.cost, heat.effect.factor) == (1500, 0)


def test_mistake_in_the_mapping_is_named(errors, warnings, write):
    write("a.csv", f"{HEADER}a,V1,1,0")
    assert "Did you mean 'cost'?" in errors("actions: a.csv\ncolumns: {actions: {X: cots}}")[0]
    (warning,) = warnings("actions: a.csv\ncolumns: {actions: {Offer: cost}}")
    assert warning.startswith("case.yaml:2: 'columns' maps the heading 'Offer', which no such")
