"""What each question answers when its search is stopped."""

import csv
from fractions import Fraction

import pytest

from fortify import Options, load_case
from fortify.api.decision_aids import DecisionAids
from fortify.model.errors import LimitError
from fortify.output.terminal import evaluation, ranking, schedule


@pytest.fixture
def analysis(shipped):
    return load_case(shipped("siilinjarvi"), analyses=["traffic"]).analyses[0]


@pytest.fixture
def hurried():
    def progress(now):
        if now.stage == "searching":
            raise LimitError("out of time")

    return DecisionAids(Options(), progress)


def first_row(answer, name):
    return next(csv.DictReader(answer.files[name].splitlines()))


def test_a_plan_that_nothing_found_beats_is_not_called_efficient(hurried, analysis):
    answer = evaluation.answer([hurried.evaluate(analysis, {"V632"})], Options())
    plan = first_row(answer, "evaluation.csv")
    assert (plan["feasible"], plan["efficient"], plan["status"]) == ("yes", "unknown", "incomplete")


def test_importances_stand_but_core_indices_are_held_back(hurried, analysis):
    answer = ranking.answer([hurried.rank(analysis, 1)], Options())
    row = first_row(answer, "ranking.csv")
    assert float(row["birnbaum:AC"]) == pytest.approx(0.99**2)
    assert row["status"] == "incomplete"
    assert "Core indices are not shown" in " ".join(answer.caveats)


def test_a_schedule_is_not_called_proven(hurried, analysis):
    timed = hurried.schedule(analysis, Fraction(1), {"V611", "V632"})
    answer = schedule.answer([timed], Options())
    assert first_row(answer, "schedule.csv")["order"] == "not proven best"
    assert "stopped: out of time" in " ".join(answer.caveats)


def test_a_mode_is_ranked_though_it_has_no_centrality(tmp_path):
    case = tmp_path / "lane.yaml"
    case.write_text(
        "network: {edges: [{id: e, between: [A, B], failure_probability: 0.1,"
        " modes: {slow: {probability: 0.2, length: 2}}}]}\n"
        "objectives: {trip: {travel: [A, B], penalty: 5}}"
    )
    ranked = DecisionAids(Options()).rank(load_case(case).analyses[0], 1).components
    assert [(one.id, one.centrality is None) for one in ranked] == [("e", False), ("e/slow", True)]
