"""A draft as the text of a case file, with comments on what to replace."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fortify.importers import import_report
from fortify.importers.draft import Draft
from fortify.importers.network import PLACEHOLDER_PROBABILITY, UNKNOWN_LENGTH, is_placeholder
from fortify.importers.survey import Stated, between_sides
from fortify.model.ids import natural_key
from fortify.model.network import Edge, Network, Node
from fortify.model.objective import Connect, Supply

BUDGET = 3

_LONGEST_CREDIT = 2_000
_PLAIN = re.compile(r"[^\W\d_][\w.-]*( [\w.-]+)*")
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")


def case_text(draft: Draft) -> str:
    network = draft.network
    decimals = _decimals(network)
    parts: dict[str, Sequence[Node | Edge]] = {"nodes": network.nodes, "edges": network.edges}
    kinds = [kind for kind in parts if any(part.id in draft.at_stake for part in parts[kind])]
    lines = [
        *(f"# {line}".rstrip() for line in _preface(draft)),
        "",
        f"name: {_id(draft.name)}",
        "",
        *_notes(draft),
        "",
        "network:",
        f"  terminals: {_ids(node.id for node in network.nodes if node.terminal)}",
        f"  failure_probability: {PLACEHOLDER_PROBABILITY}  # PLACEHOLDER, for every other node",
        *([f"  # {draft.plane}"] if draft.plane else []),
        "  nodes:",
        *(_node(node, network, decimals, draft.remarks.get(node.id)) for node in network.nodes),
        "  edges:",
        *(f"    - {_edge(edge, network)}" for edge in network.edges),
        "",
        "objectives:",
        *(f"  {_id(goal.id)}: {_objective(goal)}" for goal in draft.objectives),
        "",
        "weights:  # PLACEHOLDER: all equal. Give traffic volumes, or `preferences` instead.",
        *(f"  {_id(goal.id)}: 1" for goal in draft.objectives),
        "",
        "actions:  # PLACEHOLDER: for a cost of 1, halve the failure probability of any one.",
        *(f"  - {{each: {kind}, cost: 1, factor: 0.5}}" for kind in kinds),
        "",
        f"budget: {BUDGET}  # PLACEHOLDER",
    ]
    return "\n".join(lines) + "\n"


def _preface(draft: Draft) -> list[str]:
    return [
        f"Imported from {draft.origin}.",
        "Each value marked PLACEHOLDER is made up. Replace them before you rely on a result.",
        "",
        *import_report.report(draft.notes, 98),
    ]


def _notes(draft: Draft) -> list[str]:
    """What a reader of the results must know: whose the layout is, and what is made up."""
    network = draft.network
    parts: list[Node | Edge] = [*network.nodes, *network.edges]
    stated = any(isinstance(part.failure_probability, Stated) for part in parts)
    made_up = "The costs, effects, weights and budget"
    if any(map(is_placeholder, parts)):
        made_up = "The failure probabilities, costs, effects, weights and budget"
    but = ". Probabilities that the source gives are kept" if stated else ""
    caveat = f"{made_up} are placeholders that the import made up{but}."
    return [
        "notes:  # The report shows these.",
        f"  - {_id(f'Imported from {draft.origin}.')}",
        *(f"  - {_id(credit[:_LONGEST_CREDIT])}" for credit in draft.credits),
        f"  - {_id(caveat)}  # Remove this note once they are replaced.",
        *(f"  - {_id(text)}  # WARNING" for text in import_report.warnings(draft.notes)),
    ]


def _node(node: Node, network: Network, decimals: int, remark: str | None) -> str:
    fields = [] if node.passages is None else [_rule(node, network)]
    if isinstance(node.failure_probability, Stated):
        fields.append(f"failure_probability: {_number(node.failure_probability)}")
    elif not (node.terminal or node.failure_probability):
        fields.append("failure_probability: 0")
    if node.position:
        fields.append(
            f"position: [{', '.join(_number(round(x, decimals)) for x in node.position)}]"
        )
    return f"    {_id(node.id)}: {{{', '.join(fields)}}}" + (f"  # {remark}" if remark else "")


def _rule(node: Node, network: Network) -> str:
    """The movements, as `sides` if they are those between two sides."""
    edges = network.edges_at[node.id]
    twins = Counter(edge.beyond(node.id) for edge in edges)
    name = {e.id: e.id if twins[n := e.beyond(node.id)] > 1 else n for e in edges}

    def named(group: Iterable[str]) -> list[str]:
        return sorted((name[edge] for edge in group), key=natural_key)

    across = {edge.id for edge in edges if node.allows(edges[0].id, edge.id)}
    sides = name.keys() - across, across
    if node.passages and node.passages == between_sides(*sides):
        return f"sides: [{', '.join(map(_ids, sorted(map(named, sides), key=len)))}]"
    return f"passages: [{', '.join(map(_ids, sorted(map(named, node.passages or ()))))}]"


def _edge(edge: Edge, network: Network) -> str:
    """An edge gets its id only if a turning rule has to tell it from a parallel one."""
    ends = edge.start, edge.end
    ruled = [end for end in ends if network.node[end].passages]
    parallel = ruled and sum(e.beyond(ruled[0]) in ends for e in network.edges_at[ruled[0]]) > 1
    fields = [f"id: {_id(edge.id)}"] if parallel else []
    if edge.one_way:
        fields.append(f"from: {_id(edge.start)}, to: {_id(edge.end)}")
    else:
        fields.append(f"between: {_ids(ends)}")
    if edge.length > UNKNOWN_LENGTH:
        fields.append(f"length: {_amount(edge.length)}")
    if edge.capacity != 1:
        fields.append(f"capacity: {_amount(edge.capacity)}")
    if edge.failure_probability:
        fields.append(f"failure_probability: {_number(edge.failure_probability)}")
    if is_placeholder(edge):
        return f"{{{', '.join(fields)}}}  # PLACEHOLDER"
    return _ids(ends) if len(fields) == 1 and not edge.one_way else f"{{{', '.join(fields)}}}"


def _objective(goal: Connect | Supply) -> str:
    if isinstance(goal, Connect):
        return f"{{connect: {_ids(goal.nodes)}}}"
    return f"{{supply: {_id(goal.node)}, from_any: {_ids(goal.sources)}}}"


def _id(name: str) -> str:
    """Quoted unless every YAML parser takes it for this very text."""
    if _PLAIN.fullmatch(name) and name.lower() not in _YAML_WORDS:
        return name
    return "'" + name.replace("'", "''") + "'"


def _ids(names: Iterable[str]) -> str:
    return f"[{', '.join(map(_id, names))}]"


def _decimals(network: Network) -> int:
    """Enough for positions to keep four digits of the network's extent."""
    positions = [node.position for node in network.nodes if node.position]
    extent = max((max(axis) - min(axis) for axis in zip(*positions, strict=True)), default=0)
    return min(max(1, 4 - math.ceil(math.log10(extent or 1))), 12)


def _amount(value: float) -> str:
    """1.125 gets a fourth decimal, so that its point cannot be taken to set off thousands."""
    text = _number(value)
    return f"{text}0" if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text) else text


def _number(value: float) -> str:
    return f"{value + 0.0:.15g}"
