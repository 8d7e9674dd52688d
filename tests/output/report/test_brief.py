"""The first page, and the figures of money that follow it."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex

from fortify import Options
from fortify.output.report import tables
from fortify.output.report.assumptions import assumptions
from fortify.output.report.brief import brief_of
from fortify.output.report.chapter import chapters_of
from fortify.output.report.figures.losses import loss_curve, loss_figure, scenario_figure
from fortify.output.report.figures.network import network_figure
from fortify.output.report.files import page, report_files
from fortify.output.report.palette import ACCENT

# Out 19% of the year today, 10% with the wall and 5% with both: 1,664,400, 876,000 and 438,000.
MONEY = {
    "currency": "EUR",
    "outage_costs": {"AB": 1000},
    "appraisal": {"years": 10, "discount_rate": 0},
    "actions": [
        {"id": "wall", "protects": ["V1"], "cost": 2_000_000, "factor": 0},
        {"id": "pump", "protects": ["V2"], "cost": 6_000_000, "factor": 0.5},
    ],
}
STORM = {"calm": {}, "storm": {"probability": 0.1, "factor": 5}}


def brief_for(result):
    return brief_of(chapters_of(result))


def page_only(result):
    return {"report.html": page(result, chapters_of(result), {})}


@pytest.fixture(scope="module")
def money_files(solved):
    ranged = {"outage_costs": {"AB": [700, 900]}, "scenarios": STORM}
    return report_files(solved(**{**MONEY, **ranged}))


def test_it_gives_cost_saving_and_worth(solved):
    brief = brief_for(solved(**MONEY))
    assert "2,000,000 EUR" in brief.headline
    assert brief.actions == "Buy wall."
    assert [value for _, value, _ in brief.figures] == [
        *("2,000,000 EUR", "788,000 EUR", "5,880,000 EUR", "3.94")
    ]
    assert brief.saves.rows == [["AB", "1,660", "876"]]
    assert "It pays for itself, and still would with 74% less saved." in brief.certainty


def test_it_warns_of_a_plan_that_may_not_pay(solved):
    brief = brief_for(solved(**{**MONEY, "outage_costs": {"AB": [200, 800]}}))
    assert brief.figures[-1][1] == "0.788 to 3.15"
    assert any(said.startswith("It may not pay") for said in brief.certainty)
    # At 200 an hour the wall saves 1,576,800 in all, and no action is better by the rest.
    assert "Another choice may prove worth more, by at most 424,000 EUR." in brief.certainty
    assert "Certain: none." in brief.certainty


def test_without_money_it_speaks_of_lost_service(solved):
    brief = brief_for(solved(budget=1))
    assert brief.figures[1][1:] == ("24%", "from 19% to 14.5% on average")
    assert brief.certainty[0].startswith("The calculation is exact")


def test_it_says_when_it_is_not_exact(solved):
    sampled = brief_for(solved(Options(method="sampling", samples=1000), budget=1))
    assert "not exact (sampling)" in sampled.certainty[0]
    result = solved(budget=1)
    stopped = replace(result.analyses[0], stopped="the time limit was reached")
    said = brief_for(replace(result, analyses=(stopped,))).certainty
    assert "not exact (incomplete)" in said[0]
    assert not any("No other plan" in sentence for sentence in said)


def test_it_says_why_there_is_no_plan(solved):
    brief = brief_for(solved(requirements=0.99))
    assert brief.headline == "No portfolio is feasible."
    assert "the best within reach is 0.9025" in brief.why


def test_a_currency_with_a_full_stop_leaves_the_headline_whole(solved):
    brief = brief_for(solved(currency="kr.", budget=1.5))
    assert (brief.headline, brief.why) == ("Spend 1 kr. of the budget of 1.5 kr.", "")


def test_every_table_of_budgets_says_what_does_not_pay(solved):
    (chapter,) = chapters_of(solved(**MONEY))
    for table in (tables.every_budget(chapter), brief_of([chapter]).alternatives[0]):
        assert table.rows[table.marked][0] == "2,000,000 EUR"
        assert table.rows[-1][-1].endswith("But pump does not pay.")


def test_the_slider_calls_nothing_certain_that_does_not_pay(opened, solved):
    shown = opened(page_only(solved(**MONEY)))
    assert shown.inner_text("#headline") == "2,000,000 EUR is worth spending."
    shown.fill("#budget", "2")
    assert "But pump does not pay." in shown.inner_text("#reasons")
    assert "pump" in shown.inner_text("#verdicts")
    assert not re.search("Certain|Recommended", shown.inner_text("#choice"))


def test_print_cuts_no_caveat(opened, solved):
    shown = opened(page_only(solved(notes=["The figures are made up. " * 40])))
    shown.emulate_media(media="print")
    assert shown.locator("#brief .notes").evaluate("p => p.scrollHeight <= p.clientHeight + 1")


def test_other_analyses_are_set_against_the_plan(solved):
    analyses = {
        "strict": {"requirements": 0.99},
        "base": {},
        "twin": {},
        "dear": {"outage_costs": {"AB": 5000}},
    }
    brief = brief_for(solved(**MONEY, analyses=analyses))
    assert brief.chapter.found.name == "base"
    assert brief.alternatives[-1].rows == [
        ["strict", "", "No portfolio is feasible."],
        ["dear", "8,000,000 EUR", "Add pump."],
        ["twin", "2,000,000 EUR", "The same actions."],
    ]


def test_each_step_shows_its_own_return(solved):
    table = tables.steps(chapters_of(solved(**MONEY))[0])
    assert table.rows[table.marked][-1] == "Add wall."
    assert table.rows[1] == ["8,000,000 EUR", "6,000,000 EUR", "438,000 EUR", "0.73", "Add pump."]


def test_the_assumptions_state_outage_costs_and_appraisal(solved):
    shared, _ = assumptions(solved(**MONEY).case.analyses)
    assert shared["Outage costs"] == ["AB: 1,000 EUR an hour"]
    assert shared["Appraisal"][0] == "A 10-year period, discounted at 0% a year"
    assert "Weights" not in shared


def test_the_curve_has_its_range_and_marks_the_best(solved):
    result = solved(**{**MONEY, "outage_costs": {"AB": [900, 1100]}})
    points = (0, 0.19), (2e6, 0.1), (8e6, 0.05)
    expected = [(cost, 8760 * 900 * out, 8760 * 1100 * out) for cost, out in points]
    np.testing.assert_allclose(loss_curve(result.analyses[0]), expected)
    [axes] = loss_figure(chapters_of(result)[0]).axes
    [star] = [line for line in axes.lines if line.get_marker() == "*"]
    np.testing.assert_allclose(star.get_xydata(), [(2e6, 876_000)])


def test_each_scenario_has_its_part_of_the_loss(solved):
    result = solved(**MONEY, scenarios=STORM, budget=2_000_000)
    [axes] = scenario_figure(chapters_of(result)[0]).axes
    shares = [0.9 * 0.19, 0.1 * 0.75, 0.9 * 0.1, 0.1 * 0.5]
    np.testing.assert_allclose([bar.get_width() / 8_760_000 for bar in axes.patches], shares)


def test_the_figures_of_money_follow_the_first_page(opened, money_files):
    shown = opened(money_files)
    first = shown.locator("#brief + section .file").all_inner_texts()
    assert first == ["figure-loss-main.svg, .png", "figure-scenarios-main.svg, .png"]
    assert shown.inner_text("#marked").startswith("Marked: wall. Cost 2,000,000 EUR")
    words = set(ElementTree.fromstring(money_files["figure-loss-main.svg"]).itertext())
    assert {"Spending (EUR)", "2,000,000 EUR", "Range of the estimates"} <= words


def test_the_diagram_opens_with_the_plan_though_a_named_budget_buys_more(opened, solved):
    shown = opened(page_only(solved(**MONEY, budgets=[9_000_000])))
    assert shown.inner_text("#marked").startswith("Marked: wall. Cost 2,000,000 EUR")
    assert shown.inner_text('#portfolios [aria-current="true"] .tag') == "Recommended"


def test_the_diagram_opens_with_the_plan_though_the_first_analysis_has_none(opened, solved):
    shown = opened(
        page_only(solved(**MONEY, analyses={"strict": {"requirements": 0.99}, "base": {}}))
    )
    assert shown.inner_text("#marked").startswith("Marked: wall.")


def test_the_figure_of_the_network_rings_the_plan_and_not_all_that_the_budget_buys(solved):
    (chapter,) = chapters_of(solved(**MONEY))
    [axes] = network_figure(chapter).axes
    shapes = axes.collections[-1]
    rings = [
        path.get_extents().get_points().mean(axis=0)
        for path, colour in zip(shapes.get_paths(), shapes.get_edgecolor(), strict=True)
        if to_hex(colour) == ACCENT
    ]
    [walled] = [mark.at for mark in chapter.diagram.tracks.strips[0].marks if mark.id == "V1"]
    np.testing.assert_allclose(rings, [walled], atol=1e-6)


@pytest.fixture(scope="module")
def crowded(solved):
    """Too much of everything: long names, vast sums with ranges, and answers that are not exact."""
    parts = [f"NORTHERN-EMBANKMENT-WEST-{number}" for number in range(12)]
    goals = {f"Water main to the hospital of ward {n}": n for n in range(6)}
    edges = [["A", parts[n]] for n in range(6)]
    edges += [pair for n in range(6) for pair in (parts[n::6], [parts[n + 6], f"T{n}"])]
    ends = ["A", *(f"T{n}" for n in range(6))]
    return solved(
        Options(tolerance=0.001),
        name="A very long name for a programme of works " * 6,
        notes=["Copyright and licence. " * 100, "The figures are made up. " * 6],
        network={"terminals": ends, "failure_probability": 0.1, "edges": edges},
        objectives={name: {"connect": ["A", f"T{n}"]} for name, n in goals.items()},
        actions=[
            {"id": f"RAISE-{part}", "protects": [part], "cost": 1e8 * (9 + 4 * n), "factor": 0.5}
            for n, part in enumerate(parts)
        ],
        currency="MXN",
        outage_costs={name: [300_000, 900_000] for name in goals},
        appraisal={"years": 30, "discount_rate": 0.035},
        analyses={
            f"A long name for what is assumed {n}": {"budget": 3e9 * (n or 10)} for n in range(5)
        },
    )


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_it_prints_on_one_page_however_crowded(opened, crowded, paper):
    shown = opened(page_only(crowded))
    assert all(
        name in shown.inner_text("#plan")
        for name in brief_for(crowded).chapter.advised.plan.portfolio.actions
    )
    shown.evaluate("document.querySelectorAll('#brief ~ *').forEach((part) => part.remove())")
    printed = shown.pdf(format=paper, prefer_css_page_size=True)
    assert len(re.findall(rb"/Type /Page\b", printed)) == 1


def test_long_objective_names_that_differ_in_the_middle_stay_distinct(solved):
    names = [f"freight from the harbour by the {way} line to the paper mill" for way in "AB"]
    brief = brief_for(solved(objectives={name: {"connect": ["A", "B"]} for name in names}))
    first, second = (row[0] for row in brief.saves.rows)
    assert first != second
