"""The top-level keys of a case, declared once for the reader, the tables and the JSON Schema.

A `Key` declares one key: its shape (what the value must look like), its description and its table
column. An *analysis* is one variant of a case, and is solved on its own.
"""

from fortify.case import limits
from fortify.case.schema.actions import ACTION, ACTIONS, CONSTRAINT, INTERACTION, STATEMENT
from fortify.case.schema.curves import CURVES, POINTS
from fortify.case.schema.hazards import HAZARDS, INTENSITIES, INTENSITY_BY_PART, PART_COLUMN
from fortify.case.schema.money import NO_LIMIT, Currency, DiscountRate, Price, Sums
from fortify.case.schema.network import EDGE, EDGES, EQUIPMENT, FAILURE_DATA, NETWORK, NODES
from fortify.case.schema.numbers import SHARE, Duration, Number, NumberOrRange, Version, Years
from fortify.case.schema.objectives import (
    DEMANDS,
    DEPENDENCIES,
    DEPENDENCY,
    OBJECTIVE,
    OUTAGES,
    PENALTY,
    VOLUME,
    VOLUMES,
)
from fortify.case.schema.shapes import Either, FixedKeys, Forms, Key, ListOf, MapOf, Schema
from fortify.case.schema.tables import OrTable
from fortify.case.schema.values import ID, Line, OneOrMore, Prose, Statements, Word
from fortify.case.tables.columns import IGNORE, Column, TableFormat
from fortify.case.tables.reader import build_outage_costs, build_values

_WEIGHT = NumberOrRange(Number(0, share=True, amount="weight"))
_FACTOR = Number(0, share=True)

_FAILURE_PROBABILITIES = TableFormat(
    "failure_probabilities",
    {
        "id": PART_COLUMN,
        "failure_probability": Column("share", required=True, aliases=("probability",)),
    },
    build_values,
)
_SCENARIO = FixedKeys(
    {
        "probability": Key(NumberOrRange(SHARE), "A number or a range; unknown if absent."),
        "factor": Key(_FACTOR, "Multiplies every failure probability."),
        "factors": Key(MapOf(ID, _FACTOR, "component"), "Further factors, by component."),
        "failure_probabilities": Key(
            OrTable(MapOf(ID, SHARE, "component"), _FAILURE_PROBABILITIES),
            "Probabilities that stand instead of the components' own, by id.",
        ),
        "intensities": Key(
            INTENSITY_BY_PART,
            "The hazard's intensity at each part that has a fragility, in the unit of its median.",
        ),
        "return_period": Key(
            NumberOrRange(Years(strict=True)), "It comes once in so many years, on average."
        ),
        "duration": Key(
            NumberOrRange(Duration(strict=True)),
            "The hours that it lasts. With 'return_period', instead of a probability.",
        ),
    }
)

_TAIL = Key(
    Number(0, 1, strict=True, share=True), "The share of worst outcomes, as 0.05.", required=True
)
_RISK = Forms(
    {
        "value_at_risk": Key(
            SHARE, "Utility is below this with probability at most 'tail'.", required=True
        ),
        "tail": _TAIL,
    },
    {
        "conditional_value_at_risk": Key(
            SHARE, "The least mean utility in the tail.", required=True
        ),
        "tail": _TAIL,
    },
)

_HOURLY = NumberOrRange(Price(0, amount="outage cost", hourly=True))
_HOURLY_HEADINGS = ("outage cost", "cost per hour", "hourly cost", "outage cost per hour")
_OUTAGE_COSTS = TableFormat(
    "outage_costs",
    {
        "id": Column(required=True, aliases=("objective",)),
        "cost": Column("money", aliases=_HOURLY_HEADINGS),
        "cost_min": Column(
            "money", aliases=("min", "low", *(f"{one} min" for one in _HOURLY_HEADINGS))
        ),
        "cost_max": Column(
            "money", aliases=("max", "high", *(f"{one} max" for one in _HOURLY_HEADINGS))
        ),
    },
    build_outage_costs,
)

_APPRAISAL = FixedKeys(
    {
        "years": Key(
            Number(0, strict=True), "For how many years the savings count.", required=True
        ),
        "discount_rate": Key(DiscountRate(), "The yearly rate, such as 3.5%, or 0.", required=True),
    }
)

_ANALYSIS_KEYS = {
    "network": Key(NETWORK, "The nodes and edges."),
    "dependencies": Key(
        OrTable(ListOf(DEPENDENCY, "dependencies"), DEPENDENCIES), "What needs what to stay up."
    ),
    "objectives": Key(
        MapOf(ID, OBJECTIVE, "objective", limits.OBJECTIVES), "What the network is for, by id."
    ),
    "actions": Key(
        OrTable(ListOf(ACTION, "actions"), ACTIONS), "What can be done, and at what cost."
    ),
    "interactions": Key(ListOf(INTERACTION, "interactions"), "Joint costs and joint effects."),
    "budget": Key(
        Price(0, words=NO_LIMIT, amount="budget"),
        "The most that a portfolio may cost, or 'none'. If absent, the largest of any 'budgets'.",
    ),
    "budgets": Key(
        Sums(Price(0, amount="budget"), "sums"),
        "The sums to advise on; if absent, every cost that an efficient portfolio has.",
    ),
    "constraints": Key(
        Statements(CONSTRAINT, "constraints"), "Linear statements over actions, 1 if chosen."
    ),
    "preferences": Key(
        Statements(STATEMENT, "statements"), "Linear statements over the objectives' weights."
    ),
    "weights": Key(MapOf(ID, _WEIGHT, "weight"), "Relative amounts, instead of preferences."),
    "outage_costs": Key(
        OrTable(MapOf(ID, _HOURLY, "outage cost"), _OUTAGE_COSTS),
        "What an hour without each objective costs, instead of weights.",
    ),
    "appraisal": Key(
        Either(_APPRAISAL, Word("none")),
        "The terms on which savings are set against costs, or 'none'.",
    ),
    "currency": Key(Currency(), "Shown with every sum of money. Nothing is converted."),
    "volumes": Key(
        OrTable(ListOf(VOLUME, "volumes", 1), VOLUMES),
        "Origin-destination volumes. Each gives an objective and its weight.",
    ),
    "travel_penalty": Key(PENALTY, "The penalty of each volume that has none of its own."),
    "requirements": Key(
        Either(SHARE, MapOf(ID, SHARE, "requirement")),
        "The least expected utility, of every objective or by objective.",
    ),
    "scenarios": Key(
        MapOf(ID, _SCENARIO, "scenario", limits.SCENARIOS), "Outside conditions, by id."
    ),
    "hazards": Key(HAZARDS, "Floods, storms and the like, as maps by return period."),
    "risk": Key(
        ListOf(_RISK, "risk limits"), "Floors under overall utility in the worst outcomes."
    ),
    "stations": Key(
        MapOf(ID, Line("the name of a case file", 1000), "station"),
        "Case files to compose the network from, by the prefix that their ids get.",
    ),
    "joins": Key(ListOf(EDGE, "edges"), "Edges between the terminals of stations."),
}

_TOP_LEVEL_ONLY = ("name", "notes", "version", "columns", "curves", "analyses")
_ANALYSIS = FixedKeys(
    _ANALYSIS_KEYS, dict.fromkeys(_TOP_LEVEL_ONLY, "It belongs at the top level only.")
)

_TABLES = (
    NODES,
    EDGES,
    EQUIPMENT,
    FAILURE_DATA,
    DEPENDENCIES,
    ACTIONS,
    _OUTAGE_COSTS,
    VOLUMES,
    DEMANDS,
    OUTAGES,
    INTENSITIES,
    _FAILURE_PROBABILITIES,
    POINTS,
)
_COLUMNS = FixedKeys(
    {
        table.name: Key(
            MapOf(Line("a heading"), Word(*table.columns, IGNORE), "heading"),
            f"The column that each heading stands for in tables of {table.name}, or '{IGNORE}'.",
        )
        for table in _TABLES
    }
)

CASE = FixedKeys(
    {
        **_ANALYSIS_KEYS,
        "name": Key(Line("one line of text", 1000), "A title; the file's name if absent."),
        "notes": Key(OneOrMore(Prose(), "texts"), "Credits and caveats, shown in the report."),
        "version": Key(Version(), "The version of the format; 1 if absent."),
        "columns": Key(_COLUMNS, "Your tables' own headings, by kind of table."),
        "curves": Key(CURVES, "Fragility and damage curves, by the names that other keys use."),
        "analyses": Key(
            MapOf(ID, _ANALYSIS, "analysis", limits.ANALYSES),
            "Variants by name. Each replaces the top-level keys that it gives.",
        ),
    },
    dict.fromkeys(NETWORK.keys, "It belongs under 'network': indent it."),
)


def json_schema() -> Schema:
    """The keys, types and ranges of a case file. Whether its ids match is the reader's to check."""
    schema = CASE.schema()
    # An analysis repeats the top-level keys, so it refers to them.
    analysis = schema["properties"]["analyses"]["additionalProperties"]
    analysis["properties"] = {
        key: {"$ref": f"#/properties/{key}"} for key in analysis["properties"]
    }
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "fortify case", **schema}
