"""Describing how results differ from the expected ones, in the planner's terms.

Two different lists of efficient portfolios can both be right. Differences that come only from
rounding or a tolerance (`tie_margin.py`) are not reported. Nor are those within the errors of two
estimates (`estimates.py`).

`fortify check` prints these lines. An *answer* is the snapshot of one analysis. A *class* is a set
of portfolios that tie, as they differ only in interchangeable actions. A *group* is a set of such
actions. A budget *level* holds the choice at one budget. An action's *core index* is the share of
the best portfolios at a budget that include it.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import isclose

from fortify.model.decisions.regrouping import common_parts
from fortify.model.ids import natural_key
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Result
from fortify.regression import estimates
from fortify.regression.snapshot import AnalysisSnapshot, Performance, PortfolioClass, Snapshot
from fortify.regression.stored import reliability_text
from fortify.regression.tie_margin import TieMargin
from fortify.study.study import Study
from fortify.text.numbers import counted, full, money, short_count
from fortify.text.phrases import joined

TOLERANCE = 1e-9
"""The change that is ignored: relative for a loss, and absolute for a utility or a core index."""
MOST_SHOWN = 8
"""The most items that are listed under one heading."""
MOST_SPLIT = 200_000
"""The most classes that are made to compare two ways of grouping the actions."""

Classes = Mapping[PortfolioClass, Performance]
IndexChange = tuple[Fraction, float, float]
"""A budget, with an action's core index there before and now."""


def differences(expected: Snapshot, found: Snapshot, result: Result | None = None) -> list[str]:
    """Return indented lines that say what has changed. There are none if the two agree.

    If the `result` that `found` was made from is given, a list of portfolios that another search
    could have given for the same case counts as no change.
    """
    lines = []
    for name in {**expected.answers, **found.answers}:
        if name not in found.answers:
            lines.append(f"Analysis {name} is expected, but the case no longer has it.")
        elif name not in expected.answers:
            lines.append(f"Analysis {name} has no expected results.")
        else:
            old, new = expected.answers[name], found.answers[name]
            changes = list(_changes(old, new))
            if changes and result:
                changes = _unexplained(changes, old, new, result[name], result.options)
            if changes:
                changes = [*_advice(old, new), *changes]
                lines += [f"Analysis {name}:", *(f"  {change}" for change in changes)]
    return lines


def _unexplained(
    changes: list[str],
    old: AnalysisSnapshot,
    new: AnalysisSnapshot,
    found: AnalysisResult,
    options: Options,
) -> list[str]:
    """Return what is left of the changes when two answers that can both be right count as equal."""
    if not (estimates.is_estimate(old) and estimates.is_estimate(new)):
        return [] if _both_right(old, new, found, options) else changes
    if ("tolerance" in old.status) == ("tolerance" in new.status):
        new = replace(new, status=old.status)  # Either method of estimating will do.
    beyond = estimates.beyond_error(old, new, found, options)
    return [
        *_question(old, new),
        *_section("Beyond the errors of the two estimates", beyond),
        *_feasible_counts(old, new),
    ]


def _both_right(
    old: AnalysisSnapshot, new: AnalysisSnapshot, found: AnalysisResult, options: Options
) -> bool:
    """Whether the two answers differ only at the tie margin, or within the run's tolerance.

    The figures that both have must agree, and each lost class must still have its stored figures in
    today's case. Then either each list covers the other within the tolerance, or every class that
    only one has is a close call.
    """
    money_before, money_now = old.money, new.money
    if options.tolerance:  # What is worth buying is chosen from the list, and so may differ too.
        money_before, money_now = (
            {name: value for name, value in side.money.items() if not name.startswith("worth")}
            for side in (old, new)
        )
    alike = _grouped_alike(old, new)
    if not (alike and old.classes and new.classes):
        return False
    before, now = alike
    if any(_question(old, new)) or any(_money(money_before, money_now)):
        return False
    if any(_performances(before, now)) or any(_feasible_counts(old, new)):
        return False
    lost = [ties for ties in before if ties not in now]
    if not all(action in found.group_of for ties in lost for action in ties.member):
        return False

    margin = TieMargin(Study(found.analysis, options), [ties.member for ties in (*now, *lost)])
    for ties in lost:
        today = margin.describe(ties.member)
        if today is None or any(_performance(before[ties], Performance.of(today))):
            return False
    if options.tolerance:
        these, those = ([ties.member for ties in side] for side in (before, now))
        covers = partial(margin.covers, tolerance=options.tolerance)
        return covers(these, those) and covers(those, these)

    cost = {ties: performance.cost for ties, performance in {**before, **now}.items()}
    disputed = before.keys() ^ now.keys()
    if not all(margin.is_close_call(ties.member, cost[ties]) for ties in disputed):
        return False
    # Core indices are shares of the list, so from the first close call on they may move.
    moved = [budget for moves in _core_index_moves(old, new).values() for budget, _, _ in moves]
    if not moved:
        return True
    first = min(moved)
    return any(margin.is_close_call(ties.member, first) for ties in cost if cost[ties] <= first)


def _advice(old: AnalysisSnapshot, new: AnalysisSnapshot) -> Iterator[str]:
    """Yield a line if the advice has changed, or may have.

    The advised portfolio is not stored. With an appraisal, its cost is. Otherwise it is one of the
    best portfolios at the largest budget, so it has every action whose core index there is 1, and
    none whose core index is 0.
    """
    was, is_now = (side.money.get("worth_cost") for side in (old, new))
    if was is not None and is_now is not None:
        if not isclose(was, is_now, rel_tol=TOLERANCE):
            yield f"The advice has changed: {is_now:,.10g} is now worth spending, not {was:,.10g}."
    elif was is None and is_now is None and old.levels and new.levels:
        before, now = (side.levels[max(side.levels)].core_index for side in (old, new))
        moves = [
            f"{verb} {joined(sorted(actions, key=natural_key), most=MOST_SHOWN)}"
            for verb, these, others in (("now buys", now, before), ("no longer buys", before, now))
            if (actions := [name for name in these if _near(these[name], 1) and name not in others])
        ]
        if moves:
            yield f"The advice has changed: it {', and '.join(moves)}."
        elif before.keys() != now.keys():
            yield "The advice may have changed, as the best portfolios have other actions."


def _question(old: AnalysisSnapshot, new: AnalysisSnapshot) -> Iterator[str]:
    """Yield the changes in the status of the answer, and in the budgets that it is for."""
    if old.status != new.status:
        yield f"The answer was {old.status}, and is now {new.status}."
    if old.budgets and not (new.budgets and set(new.budgets) <= set(old.budgets)):
        was, is_now = (", ".join(map(full, side.budgets)) or "every cost" for side in (old, new))
        yield f"The advice was for {was}, and is now for {is_now}."


def _changes(old: AnalysisSnapshot, new: AnalysisSnapshot) -> Iterator[str]:
    """Yield all the changes in one analysis."""
    yield from _question(old, new)
    yield from _money(old.money, new.money)
    if old.count != new.count:
        was = counted(old.count, "cost-efficient portfolio")
        yield f"{was} before, {short_count(new.count)} now."
    if alike := _grouped_alike(old, new):
        before, now = alike
        yield from _portfolios("gained", now, before)
        yield from _portfolios("lost", before, now)
        yield from _performances(before, now)
    else:
        yield "The portfolios differ, or tie in other ways; there are too many to name."
    yield from _core_indices(old, new)
    yield from _feasible_counts(old, new)


def _money(old: Mapping[str, float], new: Mapping[str, float]) -> Iterator[str]:
    """Yield the changes in the figures of money.

    A net present value is a difference and may be near 0, so the tolerance is relative to the
    greatest figure.
    """
    noise = TOLERANCE * max(map(abs, old.values()), default=0)
    for name in {**old, **new}:
        if name not in old or name not in new:
            yield f"{name} is {'new' if name in new else 'gone'}."
        elif abs(old[name] - new[name]) > noise:
            yield f"{name} was {old[name]:,.10g}, and is now {new[name]:,.10g}."


def _grouped_alike(old: AnalysisSnapshot, new: AnalysisSnapshot) -> tuple[Classes, Classes] | None:
    """Return the classes of both answers, split so that any two are either equal or disjoint.

    The two answers may group interchangeable actions differently. Return None if splitting would
    make too many classes.
    """
    grouped = set[str]().union(*old.groups, *new.groups)
    # An answer lists no group of one, so what it leaves out stands alone in it.
    parts = common_parts(
        [
            [*side.groups, *((action,) for action in grouped.difference(*side.groups))]
            for side in (old, new)
        ]
    )
    classes = [*old.classes, *new.classes]
    if sum(ties.count_split(parts) - 1 for ties in classes) > MOST_SPLIT:
        return None
    before, now = (
        {part: value for ties, value in side.classes.items() for part in ties.split(parts)}
        for side in (old, new)
    )
    return before, now


def _portfolios(verb: str, these: Classes, others: Classes) -> Iterator[str]:
    """Yield a section on the classes that are in `these` but not in `others`."""
    only = [ties for ties in these if ties not in others]
    yield from _section(
        f"{counted(sum(ties.count for ties in only), 'portfolio')} {verb}",
        [f"cost {money(these[ties].cost)}: {ties}" for ties in only],
    )


def _performances(before: Classes, now: Classes) -> Iterator[str]:
    """Yield a section on the classes that are in both answers and differ in cost or value."""
    changed = {
        ties: change
        for ties, performance in now.items()
        if ties in before and (change := next(_performance(before[ties], performance), None))
    }
    yield from _section(
        f"{counted(sum(ties.count for ties in changed), 'portfolio')} changed in cost or value",
        [f"{ties}: {change}" for ties, change in changed.items()],
    )


def _performance(old: Performance, new: Performance) -> Iterator[str]:
    """Yield the changes of one class, the most telling first."""
    if old.cost != new.cost:
        yield f"cost {money(old.cost)} -> {money(new.cost)}"
    for name in {**new.losses, **old.losses}:
        if name not in old.losses or name not in new.losses:
            yield f"objective {name} is {'new' if name in new.losses else 'gone'}"
        elif not isclose(old.losses[name], new.losses[name], rel_tol=TOLERANCE):
            was, now = (reliability_text(side.losses[name]) for side in (old, new))
            yield f"reliability of {name} {was} -> {now}"
    for end, before, after in zip(("least", "greatest"), old.utility, new.utility, strict=True):
        if not _near(before, after):
            yield f"{end} utility {before:.10g} -> {after:.10g}"


def _core_index_moves(old: AnalysisSnapshot, new: AnalysisSnapshot) -> dict[str, list[IndexChange]]:
    """Return the changes in each action's core index, at the budgets that both answers know."""
    known = [set(side.budgets) for side in (old, new) if side.budgets]
    budgets = sorted({*old.levels, *new.levels}.intersection(*known))
    moves: dict[str, list[IndexChange]] = {}
    for budget, before, now in zip(
        budgets, _indices_at(old, budgets), _indices_at(new, budgets), strict=True
    ):
        for action in {*before, *now}:
            if not _near(before.get(action, 0), now.get(action, 0)):
                move = budget, before.get(action, 0), now.get(action, 0)
                moves.setdefault(action, []).append(move)
    return moves


def _core_indices(old: AnalysisSnapshot, new: AnalysisSnapshot) -> Iterator[str]:
    """Yield a section with each action's largest change in core index, the largest first."""
    moves, lines = _core_index_moves(old, new), []
    for action in sorted(moves, key=lambda a: (-max(map(_size, moves[a])), natural_key(a))):
        budget, was, is_now = max(moves[action], key=_size)
        others = len(moves[action]) - 1
        more = f", and at {counted(others, 'other budget')}" if others else ""
        lines.append(f"{action}: {_percentages(was, is_now)} at budget {money(budget)}{more}")
    yield from _section(f"The core index of {counted(len(moves), 'action')} moved", lines)


def _indices_at(
    answer: AnalysisSnapshot, budgets: Sequence[Fraction]
) -> Iterator[Mapping[str, float]]:
    """Yield the core indices at each budget, which are those of the highest level within it."""
    known = sorted(answer.levels)
    for budget in budgets:
        reached = bisect_right(known, budget)
        yield answer.levels[known[reached - 1]].core_index if reached else {}


def _size(move: IndexChange) -> float:
    """Return the size of a change in core index, rounded so that equal ones tie."""
    return round(abs(move[2] - move[1]), 10)


def _percentages(was: float, now: float) -> str:
    """Write a change of share as percentages, with enough digits to tell them apart."""
    digits = next((n for n in range(3, 12) if f"{100 * was:.{n}g}" != f"{100 * now:.{n}g}"), 12)
    return f"{100 * was:.{digits}g}% -> {100 * now:.{digits}g}%"


def _feasible_counts(old: AnalysisSnapshot, new: AnalysisSnapshot) -> Iterator[str]:
    """Yield the first budget, if any, at which the number of feasible portfolios differs."""
    for budget, level in new.levels.items():
        was = old.levels[budget].feasible if budget in old.levels else None
        if was is not None and level.feasible is not None and was != level.feasible:
            yield (
                f"Feasible portfolios within budget {money(budget)}: "
                f"{short_count(was)} before, {short_count(level.feasible)} now."
            )
            return


def _near(first: float, second: float) -> bool:
    return abs(first - second) <= TOLERANCE


def _section(title: str, items: Sequence[str]) -> Iterator[str]:
    """Yield a title and the first few items under it, or nothing if there are no items."""
    if items:
        yield f"{title}:"
        yield from (f"  {item}" for item in items[:MOST_SHOWN])
    if len(items) > MOST_SHOWN:
        yield f"  and {counted(len(items) - MOST_SHOWN, 'more line')}"
