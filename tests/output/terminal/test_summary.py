"""The default summary: what to buy and why, the portfolios by budget, and the core indices."""

import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from rich.cells import cell_len

import fortify
from fortify.cli import main
from fortify.decisions import shortened_result
from fortify.model.decisions.plans import shortlist
from fortify.model.errors import TimeLimitError
from fortify.model.money import Span
from fortify.model.result import UnmetRequirement
from fortify.output.advising.advice import advice
from fortify.output.advising.changes import change
from fortify.output.report.brief import brief_of
from fortify.output.report.chapter import chapters_of
from fortify.output.terminal.summary import summary
from tests.output.examples import line, numbered, result_of

SHIPPED = sorted((Path(__file__).parents[3] / "cases").glob("*.yaml"))
LONG = "a-very-long-name-of-something-"


def spokes(**keys):
    """Three equally weighted routes, each over one switch that an action makes perfect."""
    switches = {"a": (0.3, 1000), "b": (0.15, 2000), "c": (0.003, 9000)}
    return {
        "network": {
            "terminals": ["Hub", "A", "B", "C"],
            "edges": [edge for s in switches for edge in (["Hub", s], [s, s.upper()])],
            "nodes": {s: {"failure_probability": p} for s, (p, _) in switches.items()},
        },
        "objectives": {f"to{s.upper()}": {"connect": ["Hub", s.upper()]} for s in switches},
        "actions": [
            {"id": f"fix-{s}", "protects": [s], "cost": cost, "factor": 0}
            for s, (_, cost) in switches.items()
        ],
        "weights": {"toA": 1, "toB": 1, "toC": 1},
    } | keys


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def printed(case, *words, command="run"):
        if isinstance(case, dict):
            keys = {key: value for key, value in case.items() if value is not None}
            (case := Path("case.yaml")).write_text(json.dumps(keys, indent=1))
        done = CliRunner().invoke(main, [command, str(case), *words])
        assert done.exit_code == 0, done.output
        return done.output

    return printed


def prose(text):
    return " ".join(click.unstyle(text).split())


def fits(text, most):
    lines = click.unstyle(text).splitlines()
    return len(lines) <= most and max(map(cell_len, lines)) <= 80


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_case_fits(run, path):
    text = run(path)
    analyses = len(re.findall("^Analysis ", text, re.MULTILINE))
    assert analyses == len(fortify.load_case(path).analyses)
    assert fits(text, 50 if analyses == 1 else 100)
    assert all(name in text for name in ("Advice", "Cost-efficient portfolios", "Core indices"))
    assert "more action" not in text


def test_the_core_indices_are_at_the_budgets_of_the_portfolios():
    # Of three equal switches, each is in a third of the best portfolios for each unit of money.
    shown = prose(summary(result_of(line(numbered(3)))))
    assert re.search(r"Core indices, in %, at >?1 >?2 3 -+ V1, V2, V3 33 67 100", shown)
    assert "add any 1 of (V1, V2, V3)" in shown


def test_what_is_the_same_for_several_analyses_is_said_once():
    text = summary(result_of(line(), line(name="twin"), line(numbered(3), name="longer")))
    assert "The same advice, portfolios and core indices as in analysis main." in text
    assert text.count("Core indices") == 2


def crowded(**changes):
    switches = numbered(70, LONG)
    groups = tuple((switch,) for switch in switches)
    return line(switches, numbered(30, LONG), cost="1234567.5", groups=groups, **changes)


UNMET = tuple(UnmetRequirement(name, 0.99, 0.9) for name in numbered(60, LONG))


@pytest.mark.parametrize(
    ("found", "options", "words"),
    [
        (crowded(), {}, "more in portfolios.csv"),
        (crowded(name=LONG * 3), {"tolerance": 0.01, "method": "sampling"}, "Not exact"),
        (crowded(stopped="the time limit was reached", gap=0.1), {}, "Incomplete: the time limit"),
        (line(numbered(150, LONG)), {}, "any 75 of ("),
        (line((), numbered(90, LONG * 2)), {}, "portfolios.csv has"),
    ],
    ids=["long", "inexact", "stopped", "tied", "no-actions"],
)
@pytest.mark.parametrize(("analyses", "most"), [(1, 50), (4, 100)])
def test_any_result_fits(found, options, words, analyses, most):
    text = summary(result_of(*[found] * analyses, **options), beside=2)
    assert fits(text, most - 2)
    assert words in prose(text)


def with_notes(found, *notes):
    result = result_of(found)
    return prose(summary(replace(result, case=replace(result.case, notes=notes))))


def test_no_caveat_is_cut_to_fit():
    notes = [f"Caveat {number}: " + "the figures are made up. " * 20 for number in range(9)]
    text = with_notes(crowded(), *notes)
    assert all(note in text for note in notes)
    assert "Core indices" in text
    assert with_notes(line(classes=(), levels=(), unmet=UNMET)).count("must reach 0.99") == 60


def test_a_licence_is_the_first_to_go():
    licence, caveat = "Copyright (c) 1979 " + "Somebody " * 60, "Licensed data; costs are invented."
    assert licence in with_notes(line(), licence, caveat)
    text = with_notes(crowded(), licence, caveat)
    assert "Copyright" not in text
    assert caveat in text


def test_analyses_that_are_not_shown_still_say_that_they_are_incomplete():
    text = prose(summary(result_of(*[line()] * 29, line(name="last", stopped="interrupted"))))
    assert "Analysis last: 4 portfolios found so far (incomplete) Incomplete: interrupted." in text
    assert "No room for 18 more of the analyses." in text


def test_an_inexact_result_does_not_rule_out_other_actions():
    found = line(("V1",))
    assert "no other is in the running" in summary(result_of(found))
    assert "no other is in the running" not in summary(result_of(found, tolerance=0.1))


def test_all_the_actions_to_choose_from_are_named_if_there_is_room():
    assert f"any 10 of ({', '.join(numbered(20))})" in prose(summary(result_of(line(numbered(20)))))


def test_with_money_for_everything_it_leads_with_where_returns_fall_off(run):
    text = prose(run(spokes(budget=50000)))
    assert "Spend 3,000 of the budget of 50,000: beyond that, returns fall off." in text
    # The mean of 30%, 15% and 0.3%, and then a third of 0.3%.
    assert "Buy fix-a, fix-b Gain Lost service falls by 99%, from 15.1% to 0.1%." in text
    assert "1,000 5.1% 66% add fix-a > 3,000 0.1% 99% add fix-b 12,000 0% 100% add fix-c" in text


def test_a_budget_that_forces_a_choice_leads(run):
    assert "Spend 1,000 of the budget of 2,500. Buy fix-a Gain" in prose(run(spokes(budget=2500)))


def test_named_budgets_are_the_rows_and_the_one_that_buys_everything_does_not_lead(run):
    text = run(spokes(budgets=[1500, 4000, 20000]))
    assert re.findall(r"^[ >] +([\d,]+) ", text, re.MULTILINE) == ["1,500", "4,000", "20,000"]
    assert "Spend 3,000 of the budget of 4,000." in text


def test_sums_between_the_ends_are_round():
    found = line(numbered(40), cost="1370")
    levels, headline, _ = shortlist(found)
    others = {level.budget for level in levels} - {headline.budget, Fraction(40 * 1370)}
    assert len(others) == 3
    assert others <= {2000, 3000, 5000, 10000, 20000, 30000, 50000}


def test_certain_and_borderline_actions_are_named_and_explained(run):
    actions = [{**action, "cost": 1} for action in spokes()["actions"]]
    weights = {"toA": 100, "toB": [1, 9], "toC": [100, 200]}
    text = prose(run(spokes(actions=actions, weights=weights), "--budgets", "2"))
    assert "Certain fix-a Borderline fix-b (50%), fix-c (50%)" in text
    assert "at 100% it is certain" in text
    assert not re.search("regret|maximin|utility", text, re.IGNORECASE)


def test_ranges_of_probabilities_are_said_to_be_at_their_upper_ends(run):
    case = spokes()
    assert "upper end" not in run(case)
    case["network"]["nodes"]["a"]["failure_probability"] = [0.1, 0.3]
    text = prose(run(case))
    assert "figures are at its upper end" in text
    assert "from 15.1%" in text


MONEY = {"currency": "EUR", "weights": None, "outage_costs": {"toA": 2, "toB": 2, "toC": 2}}
TEN_YEARS = {"appraisal": {"years": 10, "discount_rate": 0}}


def test_with_outage_costs_it_speaks_in_hours_and_money(run):
    text = prose(run(spokes(**MONEY, budget=1000)))
    assert "Spend the whole budget of 1,000 EUR." in text
    # 8760 hours times 45.3% and 15.3%, and the difference at 2 an hour.
    assert "from 3,970 to 1,340 hours a year, which saves 5,260 EUR a year" in text


@pytest.mark.parametrize("words", [[], ["--details"], ["--budgets", "1000,20000"]])
def test_with_an_appraisal_it_leads_with_what_is_worth_spending(run, words):
    text = run(spokes(**MONEY, **TEN_YEARS), *words)
    # The last action saves 0.003 * 8760 * 2 * 10 for 9000.
    lead = "3,000 EUR is worth spending. The next 9,000 EUR would not pay: it returns only 6% of"
    assert lead in prose(text)
    assert "Net value 75,800 EUR; benefit-cost ratio 26.3." in text
    assert "Certain every advised action; no other is in the running" in prose(text)
    assert re.search(r"\* \d\d,000 EUR [^*]* add fix-c \(fix-c does not pay\)", prose(text))


@pytest.mark.parametrize("keys", [{"budget": 50000}, {"budget": 2500}, MONEY | TEN_YEARS])
def test_the_details_and_the_report_give_the_summary_s_advice(run, keys):
    brief, detailed = (
        run(spokes(**keys), *words).split("\n\n")[1] for words in ([], ["--details"])
    )
    assert brief == detailed
    result = fortify.solve(fortify.load_case("case.yaml"))
    first_page = brief_of(chapters_of(result))
    said = f"Advice {first_page.headline} {first_page.why}"
    assert f"{prose(said)} Buy" in prose(brief)


def test_an_action_that_pays_only_at_the_high_estimates_is_borderline(run):
    # fix-c saves 0.003 * 8760 * 10 = 262.8 times the outage cost, and costs 9000.
    costs = {"outage_costs": {"toA": 2, "toB": 2, "toC": [10, 40]}}
    text = prose(run(spokes(**MONEY | costs, **TEN_YEARS)))
    assert "Certain every advised action Borderline fix-c Doubt" in text
    assert "worth more, by at most 1,520 EUR." in text
    assert "add fix-c (fix-c may not pay)" in text


@pytest.mark.parametrize(("outage_cost", "verb"), [(2, "does"), ([10, 40], "may")])
def test_a_required_action_that_does_not_pay_is_not_called_certain(run, outage_cost, verb):
    costs = {"outage_costs": {"toA": 2, "toB": 2, "toC": outage_cost}}
    text = prose(run(spokes(**MONEY | costs, **TEN_YEARS, requirements={"toC": 0.999})))
    assert "The best value that the case allows is to spend 12,000 EUR." in text
    assert f"Certain fix-a, fix-b Required The case calls for fix-c, which {verb} not pay" in text


def test_a_sum_of_which_a_part_may_not_pay_is_not_called_worth_spending(run):
    # fix-c loses 1,116 at 30 an hour, and gains 6,768 at 60.
    costs = {"outage_costs": {"toA": 2, "toB": 2, "toC": [30, 60]}}
    text = prose(run(spokes(**MONEY | costs, **TEN_YEARS)))
    assert "The best choice is to spend 12,000 EUR, though a part of that may not pay." in text
    assert "Certain fix-a, fix-b Borderline fix-c" in text


def test_an_action_that_surely_pays_is_certain_though_the_plan_may_not_pay(run):
    # fix-a gains 1,628, and fix-c loses 8,974 or gains 43,560.
    costs = {"outage_costs": {"toA": 0.1, "toB": 0.01, "toC": [0.1, 200]}}
    text = prose(run(spokes(**MONEY | costs, **TEN_YEARS)))
    assert "spend 10,000 EUR, though at the low estimates that does not pay" in text
    assert "Certain fix-a Borderline fix-c" in text


def test_a_result_that_is_shortened_keeps_its_appraisal(run, monkeypatch):
    monkeypatch.setattr(shortened_result, "FEW_PORTFOLIOS", 1)
    run(spokes(**MONEY, **TEN_YEARS, budgets=[20000]))
    result = fortify.solve(fortify.load_case("case.yaml"))
    stop = TimeLimitError("time ran out")
    short = shortened_result.abridged(result.analyses[0], stop, keep_portfolios=False)
    assert len(short.classes) < len(result.analyses[0].classes)
    text = prose(summary(replace(result, analyses=(short,))))
    assert "3,000 EUR is worth spending" in text
    assert "Buy fix-a, fix-b Gain" in text


@pytest.mark.parametrize(
    "words",
    [
        ["run", "--budgets", "500,2500"],
        ["run", "--details"],
        ["evaluate", "fix-a", "fix-c"],
        ["sweep", "--vary", "budget=1000,3000"],
    ],
)
@pytest.mark.parametrize("keys", [{}, MONEY | TEN_YEARS])
def test_a_currency_that_ends_in_a_full_stop_gets_no_second(run, words, keys):
    case = spokes(**keys | {"currency": "kr."}, budget=2500, requirements={"toA": 0.9})
    assert "kr.." not in run(case, *words[1:], command=words[0])


@pytest.mark.parametrize(
    ("keys", "headline"),
    [({}, "Spend nothing: the best actions"), (MONEY | TEN_YEARS, "No spending is needed: the")],
)
def test_a_free_action_is_no_spending(run, keys, headline):
    case = spokes(**keys, budget=500)
    case["actions"][0]["cost"] = 0
    text = prose(run(case))
    assert headline in text
    assert "Buy fix-a" in text


@pytest.mark.parametrize(
    ("ratio", "verdict"),
    [
        (Span(-13.14, 1.314), "could return 1.31 times its cost, but might gain nothing"),
        (Span(0.001, 0.002), "would not pay: it returns less than 1% of its cost"),
        (Span(0.001, 0.05), "would not pay: it returns at most 5% of its cost"),
        (Span(0.5, 0.999), "would not pay: it returns less than its cost"),
    ],
)
def test_the_return_of_the_next_step_is_worded_plainly(run, ratio, verdict):
    run(spokes(**MONEY, **TEN_YEARS))
    (found,) = fortify.solve(fortify.load_case("case.yaml")).analyses
    best = found.classes[found.worth.best]
    dearer = replace(best, cost=best.cost + 1000)
    step = replace(
        found.worth.steps[-1],
        portfolio=len(found.classes),
        cost=Fraction(1000),
        bcr=ratio,
    )
    found = replace(
        found, classes=(*found.classes, dearer), worth=replace(found.worth, steps=(step,))
    )
    assert f"The next 1,000 EUR {verdict}." in advice(found, exact=True).reasons


def test_it_says_how_much_of_the_gain_a_smaller_sum_brings(run):
    case = spokes(budget=3000)
    case["actions"][2]["cost"] = 2500
    # Of the 30 and 15 points that a and b remove, a has two thirds.
    assert "A budget of 1,000 would bring 67% of the gain." in prose(run(case))


def test_the_report_opens_with_a_plan_below_every_named_budget(run):
    run(spokes(**MONEY, **TEN_YEARS, budgets=[20000]), "--report", "--out", "out")
    assert "3,000 EUR is worth spending" in Path("out/report.html").read_text("utf-8")


def test_sums_in_files_have_no_separators(run):
    assert "12,000 EUR" in run(
        spokes(currency="EUR", budget=2500),
        "fix-a",
        "fix-b",
        "fix-c",
        "--out",
        "out",
        command="evaluate",
    )
    assert (
        "It costs 12000, which is over the budget of 2500."
        in Path("out/evaluation.csv").read_text()
    )


def test_it_says_when_nothing_is_worth_spending(run):
    cheap = MONEY | {"outage_costs": {"toA": 0.001, "toB": 0.001, "toC": 0.001}}
    text = run(spokes(**cheap, **TEN_YEARS))
    assert "Nothing is worth spending." in text
    assert "Buy" not in text


def test_gains_are_from_no_action_even_if_that_is_not_feasible(run):
    assert "from 15.1% to" in run(spokes(requirements={"toA": 0.9}))


@pytest.mark.parametrize("words", [["run", "--details"], ["validate"], ["rank"]])
def test_sums_have_separators_and_the_currency_elsewhere_too(run, words):
    text = run(spokes(currency="EUR", budget=12000), *words[1:], command=words[0])
    assert "12,000 EUR" in prose(text)
    assert not re.search(r"\b(1000|3000|12000)\b", text)


def test_details_give_the_full_tables(run):
    assert "Reliability of these portfolios" in run(spokes(), "--details")


@pytest.mark.parametrize(
    ("room", "words"),
    [
        (60, "add switch-1; drop switch-2, switch-3, switch-4"),
        (40, "add switch-1; drop switch-2 and 2 more"),
    ],
)
def test_a_change_says_what_is_added_and_what_is_dropped(room, words):
    switches = numbered(4, "switch-")
    found = line(switches, groups=tuple((switch,) for switch in switches))
    before = replace(found.classes[3], actions=switches[1:])
    assert " ".join(change(found, before, found.classes[1], room)) == words


@pytest.mark.parametrize("command", ["run", "validate", "rank"])
def test_many_warnings_of_one_kind_become_one(run, command):
    case = spokes()
    case["network"]["edges"] += ([f"x{n}", "Hub"] for n in range(7))
    case["network"]["nodes"] |= {f"x{n}": {"failure_probability": 0.9} for n in range(7)}
    text = run(case, command=command)
    assert (text.count("warning: 7 of one kind"), text.count("most of the time")) == (1, 2)
    if command != "rank":
        assert run(case, "--details", command=command).count("most of the time") == 7


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "Nothing is worth spending at"),
        ({"requirements": {"toA": 0.9}}, "Nothing allowed pays"),
    ],
)
def test_a_sweep_calls_no_loss_worth_spending(run, keys, said):
    cheap = MONEY | {"outage_costs": {"toA": 0.001, "toB": 0.001, "toC": 0.001}}
    case = spokes(**cheap, **TEN_YEARS, **keys)
    assert said in prose(run(case, "--vary", "budget=1000,3000", command="sweep"))
