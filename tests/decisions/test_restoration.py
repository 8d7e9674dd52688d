import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, compress, pairwise, permutations, product
from math import prod

import pytest

from fortify.decisions.restoration import outage
from fortify.decisions.restoration.plan import RestorationEffort, restoration
from fortify.model.case import Scenario
from fortify.model.errors import CaseError, LimitError
from fortify.model.network import Dependency
from fortify.model.objective import Custom, Served, Travel
from fortify.model.parts import Equipment
from fortify.study.study import unhurried
from fortify.weights.weight_set import outlooks, weight_set
from tests import networks, oracle, test_dependencies
from tests.random_cases import random_analysis
from tests.reliability.losses import test_modes

ROUGH = RestorationEffort(subsets=0, linear=3, whole=1, moves=0)
NARROW = RestorationEffort(all_ways=0, width=2, linear=0, whole=0, moves=0)


def timed(analysis, hours):
    """The analysis with these repair times."""

    def each(parts):
        return tuple(
            replace(part, repair_time=hours.get(part.id), **modes_of(part)) for part in parts
        )

    def modes_of(part):
        return {"modes": each(part.modes)} if hasattr(part, "modes") else {}

    network = analysis.network
    parts = {kind: each(getattr(network, kind)) for kind in ("nodes", "edges", "equipment")}
    return replace(analysis, network=replace(network, **parts))


def random_failure(seed, most=5):
    """By turns a plain case, and one with dependencies, with modes and with both."""
    rng = random.Random(f"failure {seed}")
    if seed % 4 == 0:
        analysis = random_analysis(seed // 4)
    else:
        analysis, _ = (test_dependencies if seed % 4 == 1 else test_modes).worked(seed // 4)
    network = analysis.network
    if seed % 4 == 3:
        network = test_dependencies.with_dependencies(rng, network)
        kept = tuple(one for one in analysis.objectives if not isinstance(one, Custom | Travel))
        analysis = replace(analysis, network=network, objectives=kept)
    if seed % 3 == 0:
        source, *customers = rng.sample(sorted(network.node), 4)
        served = Served(
            analysis.objectives[0].id, tuple((c, rng.randint(1, 9)) for c in customers), (source,)
        )
        analysis = replace(analysis, objectives=(served, *analysis.objectives[1:]))
    custom = any(isinstance(one, Custom) for one in analysis.objectives)
    names = sorted(
        name for name in network.repair_times if not custom or name in network.components
    )
    names.sort(key=lambda name: rng.random() / (3 if name in network.components else 1))
    failed = names[:most]
    hours = {name: Fraction(rng.choice(["0", "0.5", "1", "1", "2", "3.2", "7"])) for name in failed}
    return timed(analysis, hours), hours


class Trial:
    """Lost service from its definition."""

    def __init__(self, analysis, hours):
        self.hours, self.analysis = hours, analysis
        self.network = analysis.network.with_probabilities(dict.fromkeys(hours, 0.5))
        self.weights = weight_set(analysis).centre
        self.utility = cache(self.utility)

    def utility(self, broken):
        events, total = (
            {d.id: d.probability for d in self.network.dependencies if d.id and d.probability},
            0,
        )
        scenarios = self.analysis.scenarios or [Scenario("only")]
        shares = outlooks(self.analysis.scenarios).mean(axis=0)
        for flags in product([False, True], repeat=len(events)):
            happened, chance = set(compress(events, flags)), 0
            for share, scenario in zip(shares, scenarios, strict=True):
                of = {e: min(1, p * scenario.factors.get(e, 1)) for e, p in events.items()}
                chance += share * prod(p if e in happened else 1 - p for e, p in of.items())
            down = oracle.down(self.network, happened | broken)
            each = [float(oracle.utility(self.network, o, down)) for o in self.analysis.objectives]
            total += chance * (self.weights @ each)
        return total

    def lost(self, ends):
        whole = self.utility(frozenset())
        return sum(
            (end - start) * (whole - self.utility(frozenset(c for c in ends if ends[c] > start)))
            for start, end in pairwise(sorted({0, *ends.values()}))
        )

    def least(self, crews):
        """Cut every order into a list for each crew, in every way."""
        hours, plans = {name: float(time) for name, time in self.hours.items()}, set()
        for order in permutations(hours):
            for cuts in combinations_with_replacement(range(len(order) + 1), crews - 1):
                lists = [order[a:b] for a, b in pairwise([0, *cuts, len(order)])]
                ends = (
                    (c, sum(map(hours.get, one[: at + 1])))
                    for one in lists
                    for at, c in enumerate(one)
                )
                plans.add(frozenset(ends))
        return min(self.lost(dict(ends)) for ends in plans)

    def check(self, plan):
        """The plan can be carried out, and loses what it says."""
        assert sorted(repair.component for repair in plan.repairs) == sorted(self.hours)
        assert all(one.start <= other.start for one, other in pairwise(plan.repairs))
        free = dict.fromkeys(range(1, plan.crews + 1), 0)
        for repair in plan.repairs:
            assert repair.start == free[repair.crew]
            assert repair.end == repair.start + self.hours[repair.component]
            free[repair.crew] = repair.end
        lost = self.lost({repair.component: float(repair.end) for repair in plan.repairs})
        assert plan.lost_service == pytest.approx(lost, abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_the_order_is_the_best_of_all_orders_and_assignments(seed):
    analysis, hours = random_failure(seed)
    trial = Trial(analysis, hours)
    for crews in (1, 2, 3):
        plan = restoration(analysis, hours, crews, unhurried)
        trial.check(plan)
        assert plan.proven
        assert plan.lost_service == pytest.approx(trial.least(crews), abs=1e-9)


@pytest.mark.parametrize("seed", range(1, 32, 2))
def test_a_diagram_gives_the_same_as_listing_the_outcomes_of_dependencies(seed, monkeypatch):
    monkeypatch.setattr(outage, "_MOST_LISTED_EVENTS", -1)
    analysis, hours = random_failure(seed)
    Trial(analysis, hours).check(restoration(analysis, hours, 1, unhurried))


def test_the_gap_bounds_the_best_order():
    unproven = {ROUGH: 0, NARROW: 0}
    for seed in range(18):
        analysis, hours = random_failure(seed, most=9)
        crews, trial = 1 + seed // 3 % 3, Trial(analysis, hours)
        best = restoration(analysis, hours, crews, unhurried).lost_service
        for effort in unproven:
            plan = restoration(analysis, hours, crews, unhurried, effort)
            trial.check(plan)
            assert plan.floor - 1e-9 <= best <= plan.lost_service + 1e-9
            unproven[effort] += not plan.proven
    assert min(unproven.values()) >= 3


def test_many_customers_on_lines_of_their_own_are_served_by_demand_for_each_hour():
    rng, analysis = random.Random(1), networks.side_by_side(30)
    hours = {f"v{at}": Fraction(rng.randint(1, 20)) for at in range(30)}
    demands = {name: rng.randint(1, 50) for name in hours}
    analysis = replace(analysis, objectives=(Served("all", tuple(demands.items()), ("S",)),))
    order = sorted(hours, key=lambda name: hours[name] / demands[name])  # Smith's rule.
    waits = (demands[c] * sum(map(hours.get, order[: at + 1])) for at, c in enumerate(order))
    best = float(sum(waits) / sum(demands.values()))
    plan = restoration(
        timed(analysis, hours), hours, 1, unhurried, RestorationEffort(linear=2, whole=1)
    )
    assert plan.lost_service == pytest.approx(best)
    assert 0.85 * best < plan.floor <= best


@pytest.mark.parametrize("count", [2, outage._MOST_LISTED_EVENTS + 2])
def test_a_dependency_holds_with_its_probability_in_each_scenario(count):
    """A chain of pumps, each of which has a feeder and a generator that may not start."""
    chances = [0.1 * (at + 1) for at in range(count)]
    analysis = networks.chain(count)
    network = replace(
        analysis.network,
        equipment=tuple(Equipment(f"f{at}") for at in range(count)),
        dependencies=tuple(
            Dependency((f"v{at}",), (f"f{at}",), f"g{at}", chances[at]) for at in range(count)
        ),
    )
    scenarios = (
        Scenario("calm", (Fraction(3, 4),) * 2),
        Scenario("frost", (Fraction(1, 4),) * 2, factor=3, factors={"g0": 8}),
    )
    hours = {f"f{at}": Fraction(2 + at * 5 % 7) for at in range(count)}
    analysis = timed(replace(analysis, network=network, scenarios=scenarios), hours)

    def utility(broken):
        return sum(
            share * prod(1 - of[int(name[1:])] for name in broken)
            for share, of in [(0.75, chances), (0.25, [0.8, *chances[1:]])]
        )

    trial = Trial(analysis, hours)
    trial.utility = cache(utility)
    for crews, effort in product((1, 2), (RestorationEffort(), ROUGH)):
        plan, best = restoration(analysis, hours, crews, unhurried, effort), trial.least(crews)
        trial.check(plan)
        assert plan.floor - 1e-9 <= best <= plan.lost_service + 1e-9
        assert plan.proven or effort == ROUGH


def test_a_stop_leaves_a_plan_that_can_be_carried_out():
    hours = {f"v{at}": Fraction(at) for at in range(1, 24)}
    analysis = timed(networks.grid(5, 5), hours)
    ticks = iter(range(300))

    def tick(_):
        if next(ticks, None) is None:
            raise LimitError("enough")

    plan = restoration(analysis, hours, 2, tick)
    Trial(analysis, hours).check(plan)
    assert (plan.stopped, plan.proven) == ("enough", False)


def test_a_function_that_one_rare_state_raises_is_refused():
    hours = {f"v{at}": Fraction(1) for at in range(6)}

    def utility(failed):
        return 2 if failed == hours.keys() else 1 - len(failed) / 30

    analysis = replace(networks.chain(30), objectives=(Custom("own", utility),))
    with pytest.raises(CaseError, match="with v0, v1, v2, v3, v4, v5 failed, it does not lie"):
        restoration(timed(analysis, hours), hours, 1, unhurried)
