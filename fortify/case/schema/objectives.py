"""The form in which each type of objective is written: its keys, and how it is built from them."""

from collections.abc import Callable

from fortify.case.schema.shapes import Either, Forms, Key, ListOf
from fortify.case.schema.values import Line, Number, OneOrMore, Word
from fortify.case.tree import Entries
from fortify.model.objective import Connect, Degree, Efficiency, Flow, Objective, Supply

Nodes = Callable[[str], tuple[str, ...]]
"""The nodes under a key. Unknown ones are reported, and left out."""

_ID = Line("an id")
SEVERAL_NODES = Either(ListOf(_ID, "nodes", 2, distinct=True), Word("terminals", "nodes"))

OBJECTIVE = Forms(
    {"connect": Key(SEVERAL_NODES, "A route from each of these nodes to every later one.", True)},
    {
        "supply": Key(_ID, "The node to be reached.", True),
        "from_any": Key(
            OneOrMore(_ID, "nodes", 1, distinct=True), "The sources, of which one is enough.", True
        ),
    },
    {
        "degree": Key(_ID, "The node whose working edges are counted.", True),
        "at_least": Key(Number(1, whole=True), "How many of its edges must work.", True),
    },
    {
        "flow": Key(
            ListOf(_ID, "nodes", 2, exact=True, distinct=True),
            "Maximum flow from the first node to the second, as a share of the intact flow.",
            True,
        )
    },
    {
        "efficiency": Key(
            SEVERAL_NODES,
            "Mean inverse shortest distance among these nodes, as a share of the intact mean.",
            True,
        )
    },
)


def objective_of(name: str, fields: Entries, nodes: Nodes) -> Objective | None:
    """The objective that the checked keys of a form give, or None if an error was reported."""
    if "connect" in fields:
        return Connect(name, nodes("connect"))
    if "efficiency" in fields:
        return Efficiency(name, nodes("efficiency"))
    if "flow" in fields:
        ends = nodes("flow")
        return Flow(name, *ends) if len(ends) == 2 else None
    if "supply" in fields:
        target, sources = nodes("supply"), nodes("from_any")
        return Supply(name, target[0], sources) if target else None
    centre = nodes("degree")
    return Degree(name, centre[0], int(fields["at_least"] or 1)) if centre else None
