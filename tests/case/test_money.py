"""Sums of money, price lists, outage costs and the terms of an appraisal."""

import pytest
from openpyxl import Workbook

EUR = "currency: EUR\n"
LIST = "actions: t.csv"


def costs(case):
    return [action.cost for action in case.analyses[0].actions]


@pytest.mark.parametrize(
    ("typed", "value", "currency"),
    [
        ("1.2M", 1_200_000, None),
        ("250k", 250_000, None),
        ("1.125 million", 1_125_000, None),
        ("$300", 300, "$"),
        ("€1 200 000", 1_200_000, "€"),
        ("1,2 M€", 1_200_000, "€"),
        ("EUR 5,000", 5000, "EUR"),
        ("1.200.000,50 €", 1_200_000.5, "€"),
        ("US$2.5bn", 2_500_000_000, "US$"),
        ("3 MEUR", 3_000_000, "EUR"),
        ("1,5 Mio. €", 1_500_000, "€"),
        ("CHF 1'200.-", 1200, "CHF"),
        ("40 KES", 40, "KES"),
    ],
)
def test_sums_are_read_as_people_type_them(analysis, typed, value, currency):
    read = analysis(f"budget: {typed}")
    assert (read.budget, read.currency) == (value, currency)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("budget: 1,250 M€", "Write 1250 M€ if the comma sets off thousands, or 1.25 M€ if"),
        ("budget: €1.200", "'€1.200' is ambiguous"),
        ("budget: -€5", "must be a number of at least 0"),
        ("budget: (500)", "must be a number"),
        ("budget: 5 apples", "must be a number"),
        ("budgets: $1,200", "may be one sum or two"),
        ("budgets: [1,5M]", "may be one sum or two"),
        (EUR + "budget: $300", "'$300' is in $, but the case is in EUR (case.yaml:1)"),
        ("budgets: [£1, €2]", "'€2' is in €, but '£1' is in £"),
        (EUR + "analyses: {a: {}, b: {currency: USD}}", "Nothing is converted"),
        ("currency: k€\nbudget: 2M", "sums are counted in k€"),
        ("outage_costs: {AB: 5/train, BA: 1}", "must be a cost such as 900/h or 40k/day"),
        ("budget: 5/day", "must be a number"),
        ("outage_costs: {AB: 0, BA: 0}", "no outage cost is above 0"),
        ("outage_costs: {AB: 1, BA: 1}\nweights: {AB: 1}", "each set the weights"),
        ("appraisal: {years: 9, discount_rate: 0}", "needs 'outage_costs'"),
        ("appraisal: {years: 9, discount_rate: 3.5}", "Did you mean 3.5%?"),
        ("appraisal: {years: 9, discount_rate: 1}", "Did you mean 1%?"),
    ],
)
def test_doubtful_money_is_refused(errors, case, message):
    (error,) = errors(case)
    assert message in error


def test_an_objective_without_an_outage_cost_is_named(warnings):
    (warning,) = warnings("outage_costs: {AB: 5}")
    assert "no outage cost is given for 'BA'" in warning


def test_an_appraisal_is_for_the_analyses_with_outage_costs(read):
    case = """
        outage_costs: {AB: 5, BA: 0}
        appraisal: {years: 9, discount_rate: 0}
        analyses: {priced: {}, open: {preferences: []}}
    """
    priced, unpriced = read(case).analyses
    assert (priced.appraisal.annuity, unpriced.appraisal, unpriced.outage_costs) == (9, None, None)


@pytest.mark.parametrize(
    "table",
    [
        "objective;Cost per hour (k€)\nAB;12\nBA;[0.5, 0.9]",
        "objective,outage cost min,outage cost max\n,€/h,€/h\nAB,12k,12k\nBA,500,900",
    ],
)
def test_outage_costs_come_from_a_table(analysis, write, table):
    write("t.csv", table)
    assert analysis("outage_costs: t.csv").outage_costs == {
        "AB": (12_000, 12_000),
        "BA": (500, 900),
    }


@pytest.mark.parametrize(
    ("table", "notes"),
    [
        ("id,protects,cost (k€),factor\na,V1,1.5,0.5\nb,V2,20,0.5", []),
        ("id,protects,Cost kEUR,factor\na,V1,1.5,0.5\nb,V2,0.02M,0.5", []),
        ("id;protects;price;factor\na;V1;1.500 €;0,5\nb;V2;20.000 €;0,5", []),
        ("id,protects,cost,currency,factor\na,V1,1500,EUR,0.5\nb,V2,20,k€,0.5", []),
        ("id,protects,cost,factor\n,,1000 €,%\na,V1,1.5,50\nb,V2,20,50", ["read as units"]),
        ("id,protects,cost,factor\na,V1,1500,0.5\nb,V2,20k,0.5\nTotal,,21500", ["is skipped."]),
        ("id,protects,cost,factor\na,V1,1500,0.5\nb,V2,20k,0.5\n,,21500,", ["is skipped."]),
        ("id,protects,cost,factor\na,V1,1500,0.5\nb,V2,20k,0.5\nSum:,,9", ["rows sum to 21500"]),
    ],
)
def test_a_price_list_is_read_with_its_units_and_without_its_totals(read, write, table, notes):
    write("t.csv", table)
    case = read(EUR + LIST)
    assert costs(case) == [1500, 20_000]
    assert [action.effect.factor for action in case.analyses[0].actions] == [0.5, 0.5]
    assert all(note in str(one) for note, one in zip(notes, case.warnings, strict=True))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,protects,cost (USD)\na,V1,1", "'cost (USD)' is in USD, but the case is in EUR"),
        ("id,protects,cost,currency\na,V1,1,EUR\nb,V2,1,SEK", "'SEK' is in SEK"),
        ("id,protects,cost\n,,days\na,V1,1", "the unit 'days' is not known"),
        ("id,protects,cost (k€)\n,,M€\na,V1,1", "contradicts the heading"),
        ("id,protects,cost (kKES)\na,V1,1", "is in KES"),
        ("id,protects,cost (€/year)\na,V1,1", "is for a period"),
        ("id,protects,cost (k€)\na,V1,€300", "stands in a column of k€"),
        ("id,protects,cost\na,V1,1\nb,V2,2\n,,7", "is empty"),
    ],
)
def test_a_doubtful_price_list_is_refused(errors, write, table, message):
    write("t.csv", table)
    assert message in " ".join(errors(EUR + LIST))


def test_a_case_without_a_currency_counts_in_the_unit_of_its_headings(read, errors, write):
    write("t.csv", "id,protects,cost (k€),factor\na,V1,20,0.5")
    case = read(LIST + "\nbudget: 30")
    assert (costs(case), case.analyses[0].budget, case.analyses[0].currency) == ([20], 30, "k€")
    assert "sums are counted in k€" in errors(LIST + "\nbudget: 30k")[0]


@pytest.mark.parametrize(
    ("style", "cost"),
    [('#,##0.00\\ "€"', 1.125), ("[$€-407]#,##0", 1.125), ('0 "k€"', 1125), ('#,##0,"k€"', 1.125)],
)
def test_the_format_of_a_cell_gives_its_unit(read, errors, write, style, cost):
    book = Workbook()
    book.active.append(["id", "protects", "cost", "factor"])
    book.active.append(["a", "V1", 1.125, 0.5])
    book.active.append(["Total", None, "=SUM(C2:C2)"])
    book.active["C2"].number_format = style
    book.save("b.xlsx")
    assert costs(read(EUR + "actions: b.xlsx")) == [cost]
    assert "but the case is in USD" in errors("currency: USD\nactions: b.xlsx")[0]


@pytest.mark.parametrize(
    "table",
    [
        "id,protects,factor,cost,life\na,V1,50%,500,30\nb,V2,50%,800,",
        "id,protects,factor,cost,life\na,V1,0.5,500,30\nb,V2,0.5,800",
    ],
)
def test_a_list_that_no_comma_can_have_split_gets_no_such_warning(warnings, write, table):
    write("t.csv", table)
    (warning,) = warnings(LIST)
    assert "column 'life' is ignored" in warning


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ("id,protects,cost,currency,factor\na,V1,1,EUR,0.5\nb,V2,2,SEK,0.5", "as they stand"),
        ("id,protects,cost,currency,factor\na,V1,1,k€,0.5\nb,V2,2,M€,0.5", "as they stand"),
        ("id,protects,cost_usd,cost (EUR),factor\na,V1,7,1,0.5\nb,V2,8,2,0.5", "is ignored"),
    ],
)
def test_mixed_units_open_in_a_case_that_does_not_speak_of_money(read, write, table, note):
    write("t.csv", table)
    case = read(LIST)
    (warning,) = case.warnings
    assert (costs(case), case.analyses[0].currency) == ([1, 2], None)
    assert note in str(warning)


def test_mixed_formats_open_likewise(read, write):
    book = Workbook()
    for row in ["id", "protects", "cost", "factor"], ["a", "V1", 1, 0.5], ["b", "V2", 2, 0.5]:
        book.active.append(row)
    book.active["C2"].number_format, book.active["C3"].number_format = '0 "€"', '"$"0'
    book.save("b.xlsx")
    case = read("actions: b.xlsx")
    assert costs(case) == [1, 2]
    assert "Nothing is converted" in str(case.warnings[0])


def test_names_that_look_like_units_or_totals_are_names(read, write):
    write("n.csv", "id,failure_probability\nunit,0.1\nV,0.1\nSumma,0.2")
    write("t.csv", "id,protects,cost,factor\ntotal,unit,1,0.5\nV,V,1,0.5\nSumma,Summa,2,0.5")
    edges = "[[A, unit], [unit, V], [V, Summa], [Summa, B]]"
    case = read(f"{LIST}\nnetwork: {{terminals: [A, B], nodes: n.csv, edges: {edges}}}")
    assert (costs(case), case.warnings) == ([1, 1, 2], ())
    assert case.analyses[0].network.components == {"unit": 0.1, "V": 0.1, "Summa": 0.2}


def test_an_outage_cost_for_another_period_is_converted_to_an_hour(analysis):
    read = analysis("outage_costs: {AB: €48k/day, BA: [2 per min, 33600/week]}")
    assert read.outage_costs == {"AB": (2000, 2000), "BA": (120, 200)}
    assert read.currency == "€"


def test_a_period_in_a_cell_does_not_lose_the_multiple_of_its_column(write, analysis, errors):
    write("costs.csv", "id,cost (EUR)\nAB,48k/day\nBA,5\n")
    assert analysis("outage_costs: costs.csv").outage_costs["AB"] == (2000, 2000)
    write("costs.csv", "id,cost (k€)\nAB,48/day\nBA,5\n")
    assert "names a period" in errors("outage_costs: costs.csv")[0]
