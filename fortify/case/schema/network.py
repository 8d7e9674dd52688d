"""The keys of the network and of its nodes, edges and equipment, with their table columns.

A `Key` declares one key: its shape (what the value must look like), its description and its table
column. A *part* is a node, an edge or a piece of equipment. A *mode* is a partial failure of a node
or edge, such as a stuck switch.
"""

from dataclasses import replace

from fortify.case.schema.curves import CurveByHazard, RepairCost
from fortify.case.schema.numbers import (
    SHARE,
    Duration,
    FailureProbability,
    Number,
    NumberOrRange,
    Rate,
)
from fortify.case.schema.shapes import Either, FixedKeys, Forms, Key, ListOf, MapOf
from fortify.case.schema.tables import OrTable, columns_of
from fortify.case.schema.values import (
    ID,
    Bends,
    CoordinateSystem,
    Flag,
    OneOrMore,
)
from fortify.case.tables.columns import Column, TableFormat
from fortify.case.tables.reader import (
    ENDS_OF_RANGE,
    FRAGILITY_COLUMNS,
    build_edge_list,
    build_failure_data,
    build_parts,
    parse_groups,
    parse_ids,
    parse_mapping,
    parse_need,
    parse_range,
)

NOT_RELIABILITY = {"reliability": "Give 'failure_probability', which is 1 minus the reliability."}
FROM_COLUMN = Column(aliases=("source", "start", "origin", "node 1", "from node"))
TO_COLUMN = Column(aliases=("target", "end", "destination", "node 2", "to node"))

_CAPACITY = Number(0, strict=True, amount="capacity")
_LENGTH = Number(0, amount="length")
_ENDS = ListOf(ID, "nodes", 2, exact=True)
_PASSAGES = ListOf(ListOf(ID, "neighbours or edges", 2, exact=True), "pairs")

_TIMES = {
    "failure_rate": Key(
        NumberOrRange(Rate()),
        "Failures a year, instead of a probability.",
        column=Column(
            aliases=("failures per year", "lambda"), parse=parse_range, added="failure_rate"
        ),
    ),
    "mtbf": Key(
        NumberOrRange(Duration(strict=True)),
        "The mean time between failures, likewise.",
        column=Column(
            aliases=("mttf", "mean time between failures"), parse=parse_range, added="mtbf"
        ),
    ),
    "repair_time": Key(
        Duration(),
        "The hours that a repair takes, or a time such as '2 days'.",
        column=Column(aliases=("mttr", "mean time to repair"), added="repair_time"),
    ),
}
# Added columns are tried in the table's order, and a rate cannot be read without a repair time.
_REPAIR_TIME_FIRST = {"repair_time": "failure_rate"}

_FRAGILITY = Key(
    CurveByHazard(),
    "A curve from a hazard's intensity to the probability of failing, or one for each hazard.",
    column=Column(mapped_only=True, read_with="hazards", parse=parse_need),
    more_columns=dict.fromkeys(FRAGILITY_COLUMNS, Column("number", added="fragility")),
)


def _vulnerability(of_edges: bool = False) -> dict[str, Key]:
    """The keys that say what a hazard does to a part."""
    column = Column(mapped_only=True, read_with="hazards")
    return {
        "fragility": _FRAGILITY,
        "repair_cost": Key(RepairCost(of_edges), "What a full repair costs.", column=column),
        "damage": Key(
            CurveByHazard(),
            "A curve from a hazard's intensity to the share of 'repair_cost' that is lost.",
            column=replace(column, parse=parse_need),
        ),
    }


def _failure_probability(description: str) -> Key:
    """The key `failure_probability` of a part. A table may give its range in two columns."""
    return Key(
        NumberOrRange(FailureProbability()),
        description,
        column=Column(parse=parse_range),
        more_columns=dict.fromkeys(ENDS_OF_RANGE, Column("share", added="range")),
    )


def _modes(**changes: Key) -> Key:
    """The key `modes` of a node or an edge, whose modes can make these further `changes`."""
    keys = {
        "probability": Key(SHARE, "The probability that the mode is in effect.", required=True),
        "capacity": Key(Number(0, amount="capacity"), "The capacity that is left."),
        **changes,
        "repair_time": _TIMES["repair_time"],
    }
    mode = FixedKeys(keys, {"failure_probability": "A mode has a 'probability'."})
    return Key(
        MapOf(ID, mode, "mode"),
        "Ways of working only in part, by name.",
        column=Column(parse=parse_mapping, added="modes"),
    )


NODE_KEYS = {
    "failure_probability": _failure_probability("The probability that the node fails, or a range."),
    "sides": Key(
        ListOf(OneOrMore(ID, "neighbours or edges"), "sides", 2, exact=True),
        "Two lists of neighbours or edges: a route enters by one and leaves by the other.",
        column=Column(parse=parse_groups),
    ),
    "passages": Key(
        _PASSAGES,
        "The pairs of neighbours or edges between which a route may pass, either way.",
        column=Column(parse=parse_groups),
    ),
    "capacity": Key(
        _CAPACITY,
        "The most flow through, from or to the node, if limited.",
        column=Column(quantity="capacity", added="capacity"),
        to_field=float,
    ),
    "modes": _modes(passages=Key(_PASSAGES, "The passages that stay open.")),
    "position": Key(
        ListOf(Number(), "numbers", 2, exact=True),
        "[x, y], for maps.",
        more_columns={"x": Column("number"), "y": Column("number")},
    ),
    "terminal": Key(
        Flag(), "Whether the node is a terminal, as if listed in 'terminals'.", column=Column()
    ),
    **_TIMES,
    **_vulnerability(),
}
NODES = TableFormat(
    "nodes",
    {
        "id": Column(required=True, aliases=("node", "node id")),
        **columns_of(NODE_KEYS, listed_before={"terminal": "sides", **_REPAIR_TIME_FIRST}),
    },
    build_parts,
)

EDGE_KEYS = {
    "id": Key(
        ID,
        "The edge's id. Without one it is named after its ends.",
        column=Column(aliases=("edge", "edge id")),
    ),
    "failure_probability": _failure_probability(
        "The probability that it fails, or a range; 0 if absent."
    ),
    "capacity": Key(
        _CAPACITY,
        "What the edge can carry. If absent, it is 1 for flow, and unlimited for served.",
        column=Column(quantity="capacity"),
        to_field=float,
    ),
    "length": Key(
        _LENGTH,
        "The edge's length, for efficiency and travel; 1 if absent.",
        column=Column(quantity="length"),
        to_field=float,
    ),
    "reactance": Key(
        Number(),
        "For a power flow, in radians for each unit of flow. If absent, the flow is controllable.",
        column=Column(mapped_only=True, read_with="limited_by"),
        to_field=float,
    ),
    "phase_shift": Key(
        Number(-360, 360),
        "For a power flow, the degrees by which the edge delays the angle of its first node.",
        column=Column(mapped_only=True, read_with="limited_by"),
        to_field=float,
    ),
    "modes": _modes(length=Key(_LENGTH, "The greater length that the edge then has.")),
    "via": Key(
        Bends(),
        "Where it bends on a map, from its first node on: 'x y, x y'.",
        column=Column(added="via"),
        to_field=tuple,
    ),
    **_TIMES,
    **_vulnerability(of_edges=True),
}
_TWO_WAY_EDGE = {
    "between": Key(_ENDS, "The two ends of a two-way edge.", required=True),
    **EDGE_KEYS,
}
_ONE_WAY_EDGE = {
    "from": Key(ID, "The node where a one-way edge starts.", required=True, column=FROM_COLUMN),
    "to": Key(
        ID,
        "The node where a one-way edge ends.",
        required=True,
        column=TO_COLUMN,
        more_columns={"one_way": Column("flag", aliases=("directed",))},
    ),
    **EDGE_KEYS,
}
EDGE = Either(_ENDS, Forms(_TWO_WAY_EDGE, _ONE_WAY_EDGE, hints=NOT_RELIABILITY))
EDGES = TableFormat(
    "edges",
    columns_of(
        _ONE_WAY_EDGE, listed_before={"id": "one_way", "via": "modes", **_REPAIR_TIME_FIRST}
    ),
    build_edge_list,
)

EQUIPMENT_KEYS = {
    "failure_probability": _failure_probability("The probability that it fails, or a range."),
    **_TIMES,
    **_vulnerability(),
}
EQUIPMENT = TableFormat(
    "equipment",
    {
        "id": Column(required=True, aliases=("equipment",), declares=True),
        # No release ignored these columns in a table of equipment.
        **{
            name: replace(column, added="")
            for name, column in columns_of(EQUIPMENT_KEYS, _REPAIR_TIME_FIRST).items()
        },
    },
    build_parts,
)

FAILURE_KEYS = {name: EQUIPMENT_KEYS[name] for name in ("failure_probability", *_TIMES)}
_PART_FAILURES = FixedKeys(
    {"id": Key(ID, "A node, an edge or a piece of equipment.", required=True), **FAILURE_KEYS},
    NOT_RELIABILITY,
)
FAILURE_DATA = TableFormat(
    "failure_data",
    {
        "id": Column(
            required=True, aliases=("component", "part", "node", "edge", "asset"), parse=parse_ids
        ),
        **{name: EQUIPMENT.columns[name] for name in columns_of(FAILURE_KEYS)},
    },
    build_failure_data,
)

_NODE = FixedKeys(NODE_KEYS, NOT_RELIABILITY)
_EQUIPMENT = FixedKeys(EQUIPMENT_KEYS, NOT_RELIABILITY)
NETWORK = FixedKeys(
    {
        "terminals": Key(
            OneOrMore(ID, "nodes", distinct=True),
            "Border nodes. They never fail unless given a probability of their own.",
        ),
        "failure_probability": Key(
            NumberOrRange(FailureProbability(for_all=True)),
            "Every other node's default; 0 if absent.",
        ),
        **_TIMES,
        "repair_cost": Key(RepairCost(of_edges=True), "That of each edge without its own."),
        "coordinates": Key(CoordinateSystem(), "Where on the globe the positions lie."),
        "nodes": Key(OrTable(MapOf(ID, _NODE, "node"), NODES), "Details of nodes, by id."),
        "edges": Key(
            OrTable(ListOf(EDGE, "edges", 1), EDGES),
            "The edges, which also declare the nodes.",
            required=True,
        ),
        "equipment": Key(
            OrTable(MapOf(ID, _EQUIPMENT, "piece of equipment"), EQUIPMENT),
            "What can fail and be protected but lies on no route, by id.",
        ),
        "failure_data": Key(
            OrTable(ListOf(_PART_FAILURES, "parts"), FAILURE_DATA),
            "Probabilities, rates and repair times that replace those of the parts named.",
        ),
    },
    NOT_RELIABILITY,
)
