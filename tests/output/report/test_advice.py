"""What the report says, and how much of it the page holds."""

import json

from fortify.output.report import explorer
from fortify.output.report.advice import overall, remarks
from fortify.output.report.assumptions import assumptions
from fortify.output.report.chapter import chapters_of


def advice_for(result):
    return overall(chapters_of(result)[0])


def test_interchangeable_actions_read_as_a_choice(solved):
    advice = advice_for(solved(budget=1))
    assert advice.headline == "With a budget of 1, fortify any 1 of V1, V2."
    assert advice.reasons[0] == "Reliability goes from 0.8100 to 0.8550 for AB."


def test_money_that_buys_nothing_is_not_spent(solved):
    assert advice_for(solved(budget=7)).headline.startswith("With a budget of 7, spend 2 and")
    assert advice_for(solved(budget=0.5)).headline.endswith("leave the network as it is.")


def test_regret_is_what_the_other_objective_loses(solved):
    network = {
        "terminals": ["A", "B", "C"],
        "nodes": {"V1": {"failure_probability": 0.2}, "V2": {"failure_probability": 0.125}},
        "edges": [["A", "V1"], ["V1", "B"], ["A", "V2"], ["V2", "C"]],
    }
    objectives = {"AB": {"connect": ["A", "B"]}, "AC": {"connect": ["A", "C"]}}
    advice = advice_for(solved(network=network, objectives=objectives, budget=1))
    assert advice.headline == "With a budget of 1, fortify V1."
    assert "by more than 0.063 in" in advice.reasons[1]  # Half of 0.125, rounded upwards.


def test_assumptions_that_differ_are_listed_by_analysis(solved):
    result = solved(analyses={"small": {"budget": 1}, "large": {"budget": 2.5}})
    shared, own = assumptions(result.case.analyses)
    assert shared["Failure probabilities"] == ["0.1: V1 and V2"]
    assert own == {"small": {"Budget": ["1"]}, "large": {"Budget": ["2.5"]}}


def test_the_slider_skips_budgets_rather_than_outgrow_its_room(solved, monkeypatch):
    # Costs and gains both double from one action to the next, so all 256 portfolios are efficient.
    actions = [
        {"id": f"a{n}", "protects": ["V1"], "cost": 2**n / 100, "factor": 0.99 ** (2**n)}
        for n in range(8)
    ]
    chapters = chapters_of(solved(actions=actions))
    assert len(explorer.explorer_data(chapters)[0]["levels"]) == 256
    monkeypatch.setattr(explorer, "ROOM", 40_000)
    [data] = explorer.explorer_data(chapters)
    assert len(json.dumps(data)) <= 40_000
    assert [data["levels"][end]["budget"] for end in (0, -1)] == ["0", "2.55"]


def test_of_many_objectives_those_that_gain_are_named(solved):
    objectives = {f"weak{n}": {"connect": ["A", "B"]} for n in range(4)}
    result = solved(
        network={
            "terminals": ["A", "B", "C"],
            "nodes": {"V1": {"failure_probability": 0.5}, "V2": {"failure_probability": 0.1}},
            "edges": [["A", "V1"], ["V1", "B"], ["A", "V2"], ["V2", "C"]],
        },
        objectives={**objectives, "AC": {"connect": ["A", "C"]}},
        actions=[{"id": "renew", "protects": ["V2"], "cost": 1, "factor": 0.5}],
    )
    assert advice_for(result).reasons[0] == (
        "Reliability goes from 0.9000 to 0.9500 for AC, and rises for 1 of the 5 objectives in all."
    )


def test_a_small_gain_gets_the_decimals_that_show_it(solved):
    actions = [{"id": "oil", "protects": ["V1"], "cost": 1, "factor": 0.9999}]
    assert "from 0.81000 to 0.81001" in advice_for(solved(actions=actions)).reasons[0]


def test_useless_actions_are_named(station):
    assert remarks(chapters_of(station)[0])[-1].endswith(
        "V614, V617, V619, V624, V626, V628 and V644."
    )


def test_a_scenario_states_its_share_of_the_time(solved):
    scenarios = {"dry": {}, "flood": {"return_period": 100, "duration": 720}}
    shared, _ = assumptions(solved(scenarios=scenarios).case.analyses)
    assert shared["Scenarios"] == [
        "dry: the rest of the time",
        "flood: once in 100 years, for 720 hours",
    ]
