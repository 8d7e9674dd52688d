import random
import re
from fractions import Fraction
from itertools import combinations, product

import pytest

from fortify.regression.differences import differences
from fortify.regression.snapshot import (
    AnalysisSnapshot,
    LevelSnapshot,
    Performance,
    PortfolioClass,
    Snapshot,
)


def snapshot_of(groups, takes):
    """Each of `takes` is a class: how many actions it takes from each group."""
    value = Performance(Fraction(1), {"AB": 0.1}, (0.9, 0.9))
    classes = {PortfolioClass.of(zip(take, groups, strict=True)): value for take in takes}
    answer = AnalysisSnapshot("exact", [group for group in groups if len(group) > 1], classes, {})
    return Snapshot((), {"main": answer})


def members(groups, takes):
    return {
        frozenset(action for part in picked for action in part)
        for take in takes
        for picked in product(*map(combinations, groups, take))
    }


def random_classes(rng):
    homes = {action: rng.randrange(3) for action in "abcdef"}
    groups = [tuple(a for a in homes if homes[a] == home) for home in set(homes.values())]
    return groups, {tuple(rng.randint(0, len(group)) for group in groups) for _ in range(5)}


@pytest.mark.parametrize("seed", range(40))
def test_gains_and_losses_are_counted_as_listing_every_portfolio_would(seed):
    rng = random.Random(seed)
    old, new = random_classes(rng), random_classes(rng)
    text = "\n".join(differences(snapshot_of(*old), snapshot_of(*new)))
    told = {verb: int(n) for n, verb in re.findall(r"(\d+) portfolios? (gained|lost)", text)}
    assert told.get("gained", 0) == len(members(*new) - members(*old))
    assert told.get("lost", 0) == len(members(*old) - members(*new))


def test_the_same_portfolios_agree_however_they_are_grouped():
    together = snapshot_of([("a", "b", "c")], [(2,)])
    apart = snapshot_of([("a", "b"), ("c",)], [(2, 0), (1, 1)])
    assert differences(together, apart) == []


def test_classes_too_large_to_compare_never_pass():
    actions = tuple(f"V{number}" for number in range(60))
    together = snapshot_of([actions], [(30,)])
    apart = snapshot_of([(action,) for action in actions], [(1, 0) * 30])
    assert "too many to name" in "\n".join(differences(together, apart))


def advised(core_index, **money):
    levels = {Fraction(2): LevelSnapshot(None, core_index)}
    return Snapshot((), {"main": AnalysisSnapshot("exact", [], {}, levels, money=money)})


@pytest.mark.parametrize(
    ("now", "first"),
    [
        ({"a": 1, "c": 1}, "The advice has changed: it now buys c, and no longer buys b."),
        ({"a": 1, "b": 0.5, "c": 0.5}, "The advice may have changed"),
        ({"a": 1, "b": 0.5}, "The core index of 1 action moved"),
    ],
)
def test_a_change_of_advice_comes_first(now, first):
    assert first in differences(advised({"a": 1, "b": 1}), advised(now))[1]


def test_with_an_appraisal_the_advice_is_what_is_worth_spending():
    old = advised({"a": 1}, worth_cost=1000)
    assert "2,000 is now worth spending" in differences(old, advised({"a": 1}, worth_cost=2000))[1]
    assert "advice" not in "".join(differences(old, advised({"b": 1}, worth_cost=1000)))
