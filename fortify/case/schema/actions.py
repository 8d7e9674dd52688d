"""The keys of actions, of their interactions and of constraints, with their table columns.

A `Key` declares one key: its shape (what the value must look like), its description and its table
column. An entry with `each` makes one action for every node, edge or piece of equipment that can
fail. An *interaction* is a further cost or effect that applies when all its actions are chosen.
"""

from fortify.case import limits
from fortify.case.schema.money import Price
from fortify.case.schema.network import NOT_RELIABILITY
from fortify.case.schema.numbers import Factor, FailureProbability, Number
from fortify.case.schema.shapes import Either, FixedKeys, Forms, Key, ListOf, MapOf
from fortify.case.schema.tables import columns_of
from fortify.case.schema.values import ID, Line, OneOrMore, Word
from fortify.case.tables.columns import Column, TableFormat
from fortify.case.tables.reader import build_actions, parse_ids

_PRICE = Price(0, amount="cost")
_SOME_ACTIONS = OneOrMore(ID, "actions", 1, distinct=True)
_SEVERAL_ACTIONS = ListOf(ID, "actions", 2, distinct=True)
STATEMENT = Line("a statement such as 'a >= 2 * b'", limits.STATEMENT_LENGTH)

_PROTECTS = Key(
    OneOrMore(ID, "nodes or edges", distinct=True),
    "The parts and dependencies affected.",
    column=Column(required=True, parse=parse_ids),
)

ACTION_KEYS = {
    "cost": Key(
        _PRICE,
        "What the action costs.",
        required=True,
        column=Column(fallbacks=("price",), summed=True),
    ),
}
"""The keys of an action itself, whether it is listed or made by `each`."""

CHANGE_KEYS = {
    "factor": Key(
        Factor(), "Multiplies their failure probability.", column=Column(), to_field=float
    ),
    "failure_probability": Key(
        FailureProbability(),
        "Lowers their failure probability to this.",
        column=Column(),
        to_field=float,
    ),
    "strength": Key(
        Number(1),
        "Multiplies the median of their fragility.",
        column=Column(added="strength"),
        to_field=float,
    ),
}
"""The ways in which an effect can change what it protects. Every effect needs one of them."""

EFFECT_KEYS = {
    **CHANGE_KEYS,
    "only_in": Key(
        OneOrMore(ID, "scenarios", 1, distinct=True),
        "The scenarios in which it has its effect.",
        column=Column(parse=parse_ids, added="only_in"),
    ),
}

_EXCEPTION = FixedKeys(
    {**ACTION_KEYS, "cost": Key(_PRICE, "What this action costs."), **EFFECT_KEYS}
)
_EACH_ACTION = {
    "each": Key(
        Word("nodes", "edges", "equipment"),
        "One action for each of these that can fail.",
        required=True,
    ),
    "prefix": Key(ID, "Put before the node's or edge's id to name its action."),
    **ACTION_KEYS,
    **EFFECT_KEYS,
    "except": Key(MapOf(ID, _EXCEPTION, "action"), "Other values for some of them, by id."),
}
_LISTED_ACTION = {
    "id": Key(
        ID, "The action's id.", required=True, column=Column(aliases=("action", "action id"))
    ),
    "protects": _PROTECTS,
    **ACTION_KEYS,
    **EFFECT_KEYS,
}
ACTION = Forms(_EACH_ACTION, _LISTED_ACTION, hints=NOT_RELIABILITY)
ACTIONS = TableFormat("actions", columns_of(_LISTED_ACTION), build_actions)

INTERACTION = FixedKeys(
    {
        "actions": Key(
            _SEVERAL_ACTIONS, "It takes effect when all of these are chosen.", required=True
        ),
        "cost": Key(Price(amount="cost"), "A further cost; a saving is negative."),
        "protects": _PROTECTS,
        **EFFECT_KEYS,
    }
)

CONSTRAINT = Either(
    STATEMENT,
    Forms(
        {"at_most_one": Key(_SEVERAL_ACTIONS, "Actions that exclude each other.", required=True)},
        {
            "at_most_one_per": Key(
                Word("part"),
                "Actions that protect the same part exclude each other.",
                required=True,
            )
        },
        {
            "action": Key(ID, "An action that depends on others.", required=True),
            "requires": Key(
                _SOME_ACTIONS, "The actions that must all be chosen with it.", required=True
            ),
        },
        {"decided": Key(_SOME_ACTIONS, "Actions that every portfolio includes.", required=True)},
        {"ruled_out": Key(_SOME_ACTIONS, "Actions that no portfolio includes.", required=True)},
    ),
)
