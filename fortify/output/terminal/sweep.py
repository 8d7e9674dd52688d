"""What a sweep found, for the terminal and with its files.

A sweep solves a case at every *point* of a grid of values, each *axis* of which varies one key. An
*efficient set* is all the cost-efficient portfolios at a point. A sweep's `sets` are the different
ones, and `compared` counts the points that were solved in full. An action's *core index* is the
share of the best portfolios at a budget that include it, and the sweep's `core` has its range over
the points, for each action and budget. A *plan* is the best choice at some point, and its *regret*
is the most by which another portfolio can be better at any point.
"""

from collections.abc import Sequence
from itertools import product

from fortify.model.decisions.sweep import Axis, CoreRange, Sweep, SweptPlan, counts_money
from fortify.model.ids import natural_key
from fortify.model.options import Options
from fortify.output import wording
from fortify.output.command_output import CommandOutput, caveats_of
from fortify.output.condense import pointer
from fortify.output.estimates import npv_with_error
from fortify.output.tables import sweep as sweep_tables
from fortify.output.tables.sweep import plan_numbers, set_numbers
from fortify.output.terminal import layout
from fortify.text.numbers import counted, money, percent, rounded_up, short_count, short_limit
from fortify.text.phrases import joined, letters, listed, sentence

FILES = ("sweep.csv", "sweep_plans.csv", "sweep_portfolios.csv", "sweep_core_index.csv")
_POINTS_FILE, _PLANS_FILE, _, _CORE_FILE = FILES

_MOST_ROWS = 30
_MOST_SETS = 6
_MOST_CHANGES = 8
_MOST_NAMES = 20
_MOST_PLANS = 8
_LABEL_ROOM = 36
_MONEY_DIGITS = 3
_KEY = (
    "A point is one combination of the values. A plan is the best choice at some point: that for "
    "the whole budget or, with an appraisal, that which is most worth buying. Its regret is the "
    "most by which another portfolio can be better, at any point where the plan is feasible. A "
    "letter names a set of cost-efficient portfolios, and points with the same letter have the "
    "very same ones. Core indices are compared at every budget."
)


def answer(sweeps: Sequence[Sweep], options: Options) -> CommandOutput:
    """For each analysis, the recommended plan and its rivals, then what holds and what changes."""
    doubts = {one.name: _not_varied(one.idle) + _doubts(one) for one in sweeps}
    blocks = []
    for one in sweeps:
        status = sweep_tables.status(one, options)
        heading = layout.heading(f"Analysis {one.name}: {_outcome(one)} ({status})")
        blocks.append(heading + layout.sentences(doubts[one.name] + _advice(one) + _worth(one)))
        blocks += [_plans(one), *_grids(one), layout.sentences(_differences(one))]
        if len(one.idle) < len(one.axes):
            blocks += _core(one)
    blocks.append(layout.paragraph(_KEY))
    tables = (
        sweep_tables.points_table(sweeps, options),
        sweep_tables.plans_table(sweeps, options),
        sweep_tables.portfolios_table(sweeps, options),
        sweep_tables.core_index_table(sweeps, options),
    )
    caveats = caveats_of(doubts.items())
    return CommandOutput(dict(zip(FILES, tables, strict=True)), blocks, caveats)


def _outcome(one: Sweep) -> str:
    """Say for the heading how many plans and efficient sets the sweep found."""
    if not one.sets:
        return "no point was solved in full"
    sets = counted(len(one.sets), "efficient set")
    if len(one.sets) == 1 < one.compared:
        sets = "the same efficient set"
    return f"{counted(len(one.plans), 'plan')} and {sets} at {_points(one.compared)}"


def _points(count: int) -> str:
    return counted(count, "point")


def _not_varied(keys: Sequence[str]) -> list[str]:
    """Return a caveat if some of the varied keys do not change the analysis."""
    if not keys:
        return []
    return [
        f"Not varied: {joined(keys, 'or')} does not change this analysis, which may have a value "
        "of its own. This sweep does not test that."
    ]


def _doubts(one: Sweep) -> list[str]:
    """Return caveats on the points that are incomplete or have no feasible portfolio."""
    notes = []
    if stopped := [found.stopped for found in one.results if found.stopped is not None]:
        notes.append(
            f"Incomplete at {_points(len(stopped))}, marked ? and left out of the comparison: "
            f"{stopped[0].rstrip('.')}."
        )
    if one.stopped:
        notes.append(
            sentence(f"No plan is recommended, as their regrets are not known: {one.stopped}")
        )
    if max(len(one.sets), len(one.plans)) > 1 and any(found.estimation for found in one.results):
        notes.append(
            "Estimated plans, sets and core indices can differ by the estimates' errors alone."
        )
    if empty := sum(found.complete and not found.classes for found in one.results):
        notes.append(f"No portfolio is feasible at {_points(empty)}.")
    return notes


def _advice(one: Sweep) -> list[str]:
    """Say which plan is recommended and why, and how much worse than the best it can be."""
    plan = one.recommended
    if plan is None:
        return []
    peers = sum(len(other.infeasible) == len(plan.infeasible) for other in one.plans)
    # Some points are left out of the comparison, or have no feasible portfolio.
    every = (
        "every point" if len(plan_numbers(one)) == len(one.results) else "every point with a plan"
    )
    feasible = f"feasible at {'the most points' if plan.infeasible else every}"
    if len(one.plans) == 1:
        reason = f"It is the best choice at {every}."
    elif peers == len(one.plans) and not plan.infeasible:
        reason = f"Of the {peers} plans, it has the least worst-case regret."
    elif peers == 1:
        reason = f"It is the only plan that is {feasible}."
    else:
        reason = f"Of the {peers} plans that are {feasible}, it has the least worst-case regret."
    if plan.infeasible:
        reason += f" It is still not feasible at {_points(len(plan.infeasible))}."
    regret = "Its worst-case regret is 0."
    if plan.regret and plan.worst_at is not None:
        unit = "net present value" if counts_money(one.results) else "utility"
        values = zip(one.axes, one.values[plan.worst_at], strict=True)
        where = joined([f"{axis.key} is {value}" for axis, value in values])
        regret = sentence(f"Its worst-case regret is {_regret(one, plan)} in {unit}, where {where}")
    choice = sentence(f"Recommended: {plan.name}, which buys {' '.join(_actions(plan))}")
    # A varied budget or requirement may be the planner's own choice, and no uncertainty.
    if peers < len(one.plans):
        regret += " If you can choose the values yourself, take the best plan for them instead."
    return [choice, f"{reason} {regret}"]


def _actions(plan: SweptPlan) -> list[str]:
    return layout.summed(wording.terms(plan.picks, _MOST_NAMES), _MOST_NAMES)


def _regret(one: Sweep, plan: SweptPlan) -> str:
    """Write a plan's regret, rounded upwards so that it is still an upper limit."""
    if plan.regret is None:
        return "?"
    if counts_money(one.results):
        limit = float(rounded_up(plan.regret, _MONEY_DIGITS))
        return money(limit, one.results[0].analysis.currency)
    return short_limit(plan.regret)


def _plans(one: Sweep) -> list[str]:
    """Lay out each plan with its cost, where it is the best, its regret and its actions."""
    shown, currency = one.plans[:_MOST_PLANS], one.results[0].analysis.currency
    if not shown:
        return []
    columns = [
        ["Plan", *(plan.name for plan in shown)],
        ["Cost", *(money(plan.cost, currency) for plan in shown)],
        ["Best at", *(_points(len(plan.points)) for plan in shown)],
        ["Worst regret", *(_regret(one, plan) for plan in shown)],
    ]
    if any(plan.infeasible for plan in shown):
        columns.insert(3, ["Infeasible at", *(_points(len(plan.infeasible)) for plan in shown)])
    lines = layout.annotated(list(zip(*columns, strict=True)), [["Actions"], *map(_actions, shown)])
    return [*lines, *pointer(_PLANS_FILE, plan=len(one.plans) - len(shown))]


def _differences(one: Sweep) -> list[str]:
    """Say how many portfolios are efficient at every point, and how the sets differ."""
    if len(one.sets) < 2:
        return []
    compared = one.compared
    always = sum(alike.portfolios for alike in one.classes if len(alike.points) == compared)
    others = sum(alike.portfolios for alike in one.classes) - always
    changes = [
        f"set {letters(number)} gains {short_count(alike.gained)} "
        f"and loses {short_count(alike.lost)}"
        for number, alike in enumerate(one.sets[1 : _MOST_SETS + 1], 1)
    ]
    return [
        f"Cost-efficient throughout: {counted(always, 'portfolio')}. "
        f"Only at some points: {short_count(others)}.",
        f"Against set A, {'; '.join(changes)}.",
    ]


def _worth(one: Sweep) -> list[str]:
    """Say how the sum worth spending, and its net present value, range over the points.

    With an appraisal, `worth.best` indexes the portfolio that is most worth buying at a point.
    """
    chosen = [(found, found.classes[found.worth.best]) for found in one.results if found.worth]
    best = [portfolio for _, portfolio in chosen]
    values = [end for found, each in chosen for end in npv_with_error(found.analysis, each) or ()]
    if not values:
        return []
    if not any(each.actions for each in best):
        return ["Nothing is worth spending at any point."]
    lead = "Worth spending" if max(values) >= 0 else "Nothing allowed pays. The least loss"
    if any(found.estimation for found, _ in chosen) and min(values) < 0 <= max(values):
        lead = "Best by the estimate, though it may not pay"
    currency, costs = one.results[0].analysis.currency, sorted({each.cost for each in best})
    spend = " to ".join(dict.fromkeys(money(cost, currency) for cost in (costs[0], costs[-1])))
    choices = counted(len({each.actions for each in best}), "portfolio")
    value = f"a net present value of {money((min(values), max(values)), currency)}"
    return [sentence(f"{lead}: {spend}, on {choices} over the points, for {value}")]


def _grids(one: Sweep) -> list[list[str]]:
    """Lay out the best plan and the efficient set at each point.

    With several axes, the last runs across the page if it fits, in one grid for the plans and one
    for the sets.
    """
    numbers, best = set_numbers(one), plan_numbers(one)
    plans, sets = ["?"] * len(one.results), ["?"] * len(one.results)
    for point, number in numbers.items():
        plans[point] = one.plans[best[point] - 1].name if point in best else "none"
        sets[point] = f"{short_count(one.results[point].count)} {letters(number)}"
    grids = {"The best plan": plans} if len(one.plans) > 1 else {}
    grids["The number of efficient portfolios, and their set"] = sets
    *down, across = one.axes
    size = len(across.values)
    laid_out = {}
    for title, cells in grids.items():
        by_row = [cells[start : start + size] for start in range(0, len(cells), size)]
        laid_out[title] = _rows(down, across.values, by_row)
    if down and all(layout.table_width(rows) <= layout.WIDTH for rows in laid_out.values()):
        more = pointer(_POINTS_FILE, point=max(len(sets) - _MOST_ROWS * size, 0))
        return [
            [*layout.paragraph(f"{title}. Across: {across.key}"), *layout.table(rows), *more]
            for title, rows in laid_out.items()
        ]
    rows = _rows(one.axes, ["Best plan", "Efficient set"], list(zip(plans, sets, strict=True)))
    return [[*layout.table(rows), *pointer(_POINTS_FILE, point=max(len(sets) - _MOST_ROWS, 0))]]


def _rows(
    down: Sequence[Axis], titles: Sequence[str], cells: Sequence[Sequence[str]]
) -> list[list[str]]:
    """Return the first rows of a grid, each labelled with its values of the axes that run down."""
    # A key is broken only if it would not fit on a line beside the titles.
    longest = max((layout.width(axis.key) + 1 for axis in down), default=0)
    beside = layout.WIDTH - layout.table_width([["", *titles]])
    room = max(_LABEL_ROOM, min(longest, beside))
    rows = layout.row_lines(listed([axis.key for axis in down]), titles, room)
    labels = product(*(axis.values for axis in down))
    for row, values in zip(cells[:_MOST_ROWS], labels, strict=False):
        rows += layout.row_lines(listed(values), row, room)
    return rows


def _core(one: Sweep) -> list[list[str]]:
    """Tabulate where the core indices change the most, and name the actions whose indices hold."""
    if one.compared < 2 or not one.core:
        return []
    moving: dict[str, list[CoreRange]] = {}
    for core in one.core:
        if core.least < core.greatest:
            moving.setdefault(core.action, []).append(core)
    if not moving:
        return [["Every core index holds throughout."]]
    wanted = {core.action for core in one.core if core.greatest}
    steady = listed(sorted(wanted.difference(moving), key=natural_key), _MOST_NAMES)
    holding = layout.wrap(["Core indices hold for", *steady]) if steady else []

    currency = one.results[0].analysis.currency
    alike: dict[tuple[str, ...], list[str]] = {}
    for action in sorted(moving, key=lambda a: (-max(map(_width, moving[a])), natural_key(a))):
        ranges = moving[action]
        widest = max(ranges, key=_width)
        sums = (money(end.budget, currency) for end in (ranges[0], ranges[-1]))
        span = " to ".join(dict.fromkeys(sums))
        ends = f"{percent(widest.least)}-{percent(widest.greatest)}%"
        alike.setdefault((span, money(widest.budget, currency), ends), []).append(action)
    rows = [["Core index changes", "At budgets", "Most at", "Range"]]
    for cells, actions in list(alike.items())[:_MOST_CHANGES]:
        room = layout.WIDTH - 14 - layout.table_width([rows[0][1:], cells])
        rows += layout.row_lines(listed(actions, 5), cells, min(max(room, 12), _LABEL_ROOM))
    hidden = sum(map(len, list(alike.values())[_MOST_CHANGES:]))
    return [[*layout.table(rows), *pointer(_CORE_FILE, action=hidden), *holding]]


def _width(core: CoreRange) -> float:
    return core.greatest - core.least
