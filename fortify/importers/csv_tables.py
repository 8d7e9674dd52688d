"""The CSV tables of an imported case, and the text of the values in their cells.

A cell holds a value just as the case file would, so the case file uses the same functions.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping

from fortify.importers.geometry import simplified
from fortify.importers.imported_case import (
    ImportedCase,
    has_length,
)
from fortify.model.network import Network
from fortify.model.objective import Served
from fortify.model.parts import Edge, Node

ACTION_FACTOR = 0.5
"""The placeholder effect of an action, which halves a failure probability."""
_PLAIN = re.compile(r"[^\W\d_][\w.-]*( [\w.-]+)*")
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
_POSITION_DIGITS = 4
_MOST_DECIMALS = 12


def node_table(network: Network) -> str:
    """Write the nodes as CSV. A value that is the default is left empty."""
    decimals = position_decimals(network)
    return _csv_text(
        {
            "id": node.id,
            "terminal": "yes" if node.terminal else "",
            "passages": _passages_cell(node),
            "failure_probability": _probability_cell(node.failure_probability),
            "capacity": "" if node.capacity is None else amount_text(node.capacity),
            "x": amount_text(round(node.position[0], decimals)) if node.position else "",
            "y": amount_text(round(node.position[1], decimals)) if node.position else "",
        }
        for node in network.nodes
    )


def edge_table(network: Network) -> str:
    """Write the edges as CSV. A value that is unknown or absent is left empty."""
    decimals = position_decimals(network)
    return _csv_text(
        {
            "id": edge.id,
            "from": edge.start,
            "to": edge.end,
            "one_way": "yes" if edge.one_way else "no",
            "failure_probability": _probability_cell(edge.failure_probability),
            "length": amount_text(edge.length) if has_length(edge) else "",
            **flow_fields(edge),
            "via": via_text(edge, network, decimals),
        }
        for edge in network.edges
    )


def attribute_table(case: ImportedCase) -> str:
    """Write the further numbers of the parts that have any, with a column for each attribute."""
    by_part = {part: own for part in case.network.parts if (own := case.attributes.get(part))}
    blank = {attribute: "" for own in by_part.values() for attribute in own}
    return _csv_text(
        {"id": part, **blank, **{attribute: amount_text(value) for attribute, value in own.items()}}
        for part, own in by_part.items()
    )


def demand_table(objective: Served) -> str:
    return _csv_text(
        {"id": node, "demand": amount_text(demand)} for node, demand in objective.demands
    )


def dependency_table(case: ImportedCase) -> str:
    return _csv_text(
        {"dependants": yaml_list(one.dependants), "needs": one.named[0]}
        for one in case.dependencies
    )


def action_table(costs: Mapping[str, float]) -> str:
    return _csv_text(
        {
            "id": part,
            "protects": yaml_list([part]),
            "cost": amount_text(cost),
            "factor": str(ACTION_FACTOR),
        }
        for part, cost in costs.items()
    )


def _passages_cell(node: Node) -> str:
    """Write a node's allowed pairs of edges. An empty cell allows all, and `[]` none."""
    if node.passages is None:
        return ""
    pairs = sorted(yaml_list(sorted(pair)) for pair in node.passages)
    return f"[{', '.join(pairs)}]"


def _probability_cell(value: float) -> str:
    return number_text(value) if value else ""


def _csv_text(records: Iterable[Mapping[str, str]]) -> str:
    """Write records as CSV, leaving out the columns that are empty in all of them."""
    rows = list(records)
    text = io.StringIO()
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def flow_fields(edge: Edge) -> dict[str, str]:
    """Write the keys that decide an edge's flow. Those that it lacks are empty."""
    return {
        "capacity": amount_text(edge.rating) if edge.rating < math.inf else "",
        "reactance": "" if edge.reactance is None else amount_text(edge.reactance),
        "phase_shift": amount_text(edge.phase_shift) if edge.phase_shift else "",
    }


def yaml_text(name: str) -> str:
    """Quote a name unless every YAML parser would read it as this very text."""
    if _PLAIN.fullmatch(name) and name.lower() not in _YAML_WORDS:
        return name
    return "'" + name.replace("'", "''") + "'"


def yaml_list(names: Iterable[str]) -> str:
    return f"[{', '.join(map(yaml_text, names))}]"


def position_decimals(network: Network) -> int:
    """Return the decimals that positions need to keep four digits of the network's extent."""
    positions = [node.position for node in network.nodes if node.position]
    extent = max((max(axis) - min(axis) for axis in zip(*positions, strict=True)), default=0)
    return min(max(1, _POSITION_DIGITS - math.ceil(math.log10(extent or 1))), _MOST_DECIMALS)


def via_text(edge: Edge, network: Network, decimals: int) -> str:
    """Write an edge's `via`, leaving out the positions that hardly change its shape."""
    via = simplified(network.line(edge)) if edge.via else ()
    return ", ".join(
        " ".join(number_text(round(x, decimals)) for x in position) for position in via
    )


def amount_text(value: float) -> str:
    """Write a number that cannot be misread.

    1.125 is written 1.1250, so that its point cannot be taken to set off thousands.
    """
    text = number_text(value)
    return f"{text}0" if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text) else text


def number_text(value: float) -> str:
    return f"{value + 0.0:.15g}"  # Adding zero turns -0 into 0.
