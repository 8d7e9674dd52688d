"""One analysis on the screen: what to buy, what it gains, other budgets, and how sure that is."""

from collections.abc import Callable
from functools import partial

from fortify.model.decisions.customers import customer_name, lacks_customers
from fortify.model.ids import natural_key
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Portfolio
from fortify.output import wording
from fortify.output.advising import gains
from fortify.output.advising.changes import Term, beyond, change, some_terms, step
from fortify.output.advising.spending import Advice, Row
from fortify.output.condense import pointer
from fortify.output.terminal import layout, summary
from fortify.output.terminal.reliability import unfortified_table
from fortify.output.terminal.screen.room import INDENT, Room, clipped, fact, fitted
from fortify.text.money import money
from fortify.text.numbers import percent, rounded_up, short_limit

_ROOM_FOR_FIGURES = 52


def lines(
    found: AnalysisResult, options: Options, room: Room, advise: Callable[[int], Advice]
) -> list[str]:
    """`advise` gives the advice with so many budgets."""
    notes = clipped(layout.sentences(wording.shortcomings(found)), max(4, 2 * room.take))
    head = layout.heading(summary.title(found, options)) + notes
    if not found.levels:
        return head
    if not found.analysis.actions:
        outages = _said("Outages", gains.gain(found, found.classes[0]))
        table = unfortified_table(found, 2 * room.take)
        return [
            *head,
            *(outages if found.classes[0].money else []),
            *table,
            *_worst_off(found, room),
        ]
    advised = advise(room.budgets)
    parts = head + _lead(found, advised, room), _table(found, advised, room)
    gap = [""] * room.airy
    verdicts = _verdicts(found, advised, room)
    return [*parts[0], *(line for part in (parts[1], verdicts) if part for line in gap + part)]


def _said(label: str, text: str) -> list[str]:
    return layout.labelled(label, text.split(" "), INDENT) if text else []


def _listing(label: str, items: list[str], most_lines: int) -> list[str]:
    terms = list(map(Term, items))
    return fact(label, partial(_named, terms, "more"), len(terms), most_lines) if terms else []


def _named(terms: list[Term], more: str, most: int) -> list[str]:
    """Even where room is short, the first is named."""
    return some_terms(terms, max(most, 1), more)


def _lead(found: AnalysisResult, advised: Advice, room: Room) -> list[str]:
    best, analysis = advised.lead.portfolio, found.analysis
    shown = layout.paragraph(advised.headline)
    if terms := _purchases(found, best, room.take):
        of_one_part = all(action.effect.protects == (action.id,) for action in analysis.actions)
        words = partial(_named, terms, "more in portfolios.csv")
        shown += fact("Fortify" if of_one_part else "Buy", words, len(terms), room.take)
    shown += _said("Gain", gains.gain(found, best)) + _said("Worth", gains.value(found, best))
    shown += _worst_off(found, room, bool(best.actions))
    if len(analysis.objectives) > 1:
        shown += _listing("Gains most", gains.by_objective(found, best), room.asides)
    split = []
    for part in sorted(advised.level.spending, key=lambda part: -part.tied[1]):
        if any(part.tied):  # Equally good actions may lie in different stations.
            ends = dict.fromkeys(money(end, analysis.currency) for end in part.tied)
            split.append(f"{wording.station(part.station)} {' to '.join(ends)}")
    return shown + _listing("By station", split, room.asides)


def _purchases(found: AnalysisResult, best: Portfolio, most_lines: int) -> list[Term]:
    """What to buy, naming as many of the actions to choose from as there is room for."""
    for most in (48, 24, 12, 6, 3):
        terms = beyond(found, best, most_in_a_group=most)
        if len(layout.wrap(some_terms(terms, len(terms)), layout.WIDTH - INDENT)) <= most_lines:
            break
    return terms


def _worst_off(found: AnalysisResult, room: Room, planned: bool = False) -> list[str]:
    """One line on how often the least reliable customer has no route, and with the plan."""
    if lacks_customers(found) and room.verdict:
        return _said("Worst off", "Not known, as a limit was reached first.")
    if not (room.verdict and found.customers and (worst := found.customers[0]).today < 1):
        return []
    today = gains.share(1 - worst.today)
    text = f"{customer_name(found, worst)} is cut off {today} of the time"
    if worst.advised is not None and planned:
        after = gains.share(1 - worst.advised)
        text += ", also with this plan" if after == today else f"; {after} with this plan"
    return _said("Worst off", f"{text}.")


def _table(found: AnalysisResult, advised: Advice, room: Room) -> list[str]:
    """A row for each sum, with what to change from the row above. The advised one is marked."""
    rows, start = advised.rows, gains.baseline(found)
    if not room.budgets or len(rows) < 2:
        return []
    if room.airy and not found.classes[0].actions and rows[0].portfolio.actions:
        rows = [Row(start.cost, start), *rows]
    currency = found.analysis.currency
    marks = [" ", *(">" if row.budget == advised.lead.budget else " " for row in rows)]
    columns = [marks, ["Budget", *(money(row.budget, currency) for row in rows)]]
    first, *others = gains.columns(found, [row.portfolio for row in rows])
    if any(10 * row.portfolio.cost < 9 * row.budget for row in rows):
        columns.append(["Cost", *(money(row.portfolio.cost, currency) for row in rows)])
    if _width([*columns, first]) > _ROOM_FOR_FIGURES:
        del columns[2:]
    columns = layout.beside([*columns, first], others, _ROOM_FOR_FIGURES)
    left = max(layout.WIDTH - 2 - _width(columns), layout.LEAST_ROOM)
    notes = [["Change from the row above" if left >= 25 else "Change"]]
    before: Portfolio | None = None
    for row in rows:
        added, dropped = step(found, before, row.portfolio)
        words = fitted(partial(change, added, dropped), len(added) + len(dropped), room.row, left)
        notes.append(words or ["no change" if before else "do nothing"])
        before = row.portfolio
    header, rule, *body = layout.annotated(list(zip(*columns, strict=True)), notes)
    if room.airy and (unseen := len(set(found.analysis.budgets) - {row.budget for row in rows})):
        unseen -= len(found.short_budgets)
        body += pointer("recommendations.csv", budget=max(unseen, 0))
    return [header, *[rule] * room.airy, *body]


def _width(columns: list[list[str]]) -> int:
    return layout.table_width(list(zip(*columns, strict=True)))


def _verdicts(found: AnalysisResult, advised: Advice, room: Room) -> list[str]:
    """The actions that every best choice has, and those that only some have."""
    if not (room.verdict and advised.lead.portfolio.actions):
        return []
    if not found.complete:
        return ["Which actions are certain is not known until the search is complete."]
    level, currency = advised.level, found.analysis.currency
    doubt = _said("Doubt", _doubt(found, advised) if room.asides else "")
    shares, taken = level.core_index, advised.lead.portfolio.actions
    names = sorted(shares, key=lambda name: (-shares[name], natural_key(name)))
    certain = [name for name in names if shares[name] == 1]
    borderline = [f"{n} ({percent(shares[n])}%)" for n in names if 0 < shares[n] < 1]
    shown = [f"How sure the choice is for {money(level.budget, currency)}:"] * room.airy
    if set(certain) == set(taken):
        certain = ["every advised action" + ("" if borderline else "; no other is in the running")]
    shown += _listing("Certain", certain or ["none"], room.verdict)
    shown += _listing("Borderline", borderline, room.verdict)
    return shown + doubt


def _doubt(found: AnalysisResult, advised: Advice) -> str:
    """The regret, in plain words."""
    if found.worth:
        most = money(float(rounded_up(found.worth.regret, 3)), found.analysis.currency)
        text = f"Another choice may prove worth more, by at most {most}."
        return text if found.worth.regret else ""
    regret = advised.level.recommendation.regret
    if not regret or advised.lead.portfolio.money:
        return ""
    return f"Another choice may prove better, by at most {short_limit(100 * regret)}% of service."
