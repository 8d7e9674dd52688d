"""Lists of actions that keep to a length, and the tables that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fortify.model.result import AnalysisResult, Portfolio
from fortify.output.advising.changes import Term, step
from fortify.output.report.escaping import shortened

SAME = "The same actions."
_ROOM_FOR_A_CHANGE = 70


@dataclass(frozen=True)
class Table:
    """Text under `heads`. The row with the index `marked` is the plan's."""

    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    marked: int | None = None


def within(terms: Sequence[Term], room: int, more: str = "more", between: str = ", ") -> str:
    """As many terms as fit in so many characters, at least one, and a count of the rest."""
    shown: list[str] = []
    for term in terms:
        if shown and len(between.join([*shown, term.text])) > room:
            break
        shown.append(shortened(term.text, room))
    left = sum(term.actions for term in terms[len(shown) :])
    return between.join(shown) + (f" and {left:,} {more}" if left else "")


def difference(
    found: AnalysisResult,
    before: Portfolio | None,
    after: Portfolio,
    elsewhere: AnalysisResult | None = None,
    room: int = _ROOM_FOR_A_CHANGE,
) -> str:
    """`Add A, B. Drop C.` The second portfolio may come from an analysis `elsewhere`."""
    if before and elsewhere and elsewhere.groups != found.groups:
        # Actions that are interchangeable in one analysis need not be so in the other.
        found = replace(found, groups=tuple((name,) for name in {*before.actions, *after.actions}))
    added, dropped = step(found, before, after)
    add = within(added, room - len(within(dropped, room // 2)))
    drop = within(dropped, max(room - len(add), room // 2))
    return " ".join([f"Add {add}."] * bool(add) + [f"Drop {drop}."] * bool(drop)) or SAME
