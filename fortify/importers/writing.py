"""An imported case as YAML text, with comments on what to replace.

The YAML is built line by line, as a YAML library would not write the comments. A large case
names CSV tables in place of its long lists.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from statistics import median_high

from fortify.importers.account import account_lines, warnings
from fortify.importers.csv_tables import (
    ACTION_FACTOR,
    action_table,
    amount_text,
    attribute_table,
    demand_table,
    dependency_table,
    edge_table,
    flow_fields,
    node_table,
    number_text,
    position_decimals,
    via_text,
    yaml_list,
    yaml_text,
)
from fortify.importers.imported_case import (
    PLACEHOLDER_PROBABILITY,
    ImportedCase,
    ImportedObjective,
    Stated,
    as_id,
    has_length,
    is_placeholder,
)
from fortify.importers.reduction.raw_network import between_sides
from fortify.model.coordinates import Plane
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.model.objective import Connect, Served, Travel
from fortify.model.parts import Edge, Node
from fortify.text.phrases import joined

_BUDGET_IN_ACTIONS = 3
"""The placeholder budget pays for this many actions of the usual cost."""

_LONGEST_CREDIT = 2_000
"""A credit from the imported file is cut to this many characters."""
_MOST_INLINE = 100
"""A network with more nodes and edges goes into tables, unless the case is `reduced`."""
_COMMENT_WIDTH = 98
"""The width of the account in the case's header, which leaves room for `# `."""


def case_files(case: ImportedCase, name: str) -> dict[str, str]:
    """Return the text of each file by its name: any tables, and last the case file `name`."""
    network = case.network
    files: dict[str, str] = {}
    names: dict[str, str] = {}
    stem = as_id(PurePath(name).stem).replace("#", "-")
    if not case.reduced and len(network.nodes) + len(network.edges) > _MOST_INLINE:
        texts = {"nodes": node_table(network), "edges": edge_table(network)}
        if served := _served(case):
            texts["demands"] = demand_table(served)
        if case.dependencies:
            texts["dependencies"] = dependency_table(case)
        if case.costs:
            texts["actions"] = action_table(_action_costs(case))
        names = {key: f"{stem}-{key}.csv" for key in texts}
        files = {names[key]: text for key, text in texts.items()}
    if any(case.attributes.get(part) for part in network.parts):
        files[f"{stem}-attributes.csv"] = attribute_table(case)
    return {**files, name: _case_text(case, names)}


def _served(case: ImportedCase) -> Served | None:
    """Return the case's `served` objective, if it has one. It never has more."""
    return next((objective for objective in case.objectives if isinstance(objective, Served)), None)


def _case_text(case: ImportedCase, files: Mapping[str, str]) -> str:
    """Write the case file. `files` names the CSV file of each part that is in a table."""
    network = case.network
    parts: dict[str, Sequence[Node | Edge]] = {"nodes": network.nodes, "edges": network.edges}
    # The parts `at_stake` are those that get an action.
    kinds = [kind for kind in parts if any(part.id in case.at_stake for part in parts[kind])]
    demand_table = files.get("demands")
    lines = [
        *(f"# {line}".rstrip() for line in _preface(case)),
        "",
        f"name: {yaml_text(case.name)}",
        "",
        *_notes(case),
        "",
        "network:",
        *_coordinates(network),
        *(_table_references(parts, files) if files else _network(case)),
        "",
        "objectives:",
        *(
            f"  {yaml_text(objective.id)}: {_objective(objective, demand_table)}"
            for objective in case.objectives
        ),
        "",
        *_dependencies(case, files.get("dependencies")),
        *_weights(case),
        *_actions(case, kinds or ["edges"], files.get("actions")),
    ]
    return "\n".join(lines) + "\n"


def _actions(case: ImportedCase, kinds: Sequence[str], table: str | None) -> list[str]:
    """Write the actions and the budget. `table` names the actions' CSV file, if there is one.

    If the imported file gave no costs, one rule covers each of the `kinds`, nodes or edges.
    """
    if not case.costs:
        return [
            "actions:  # PLACEHOLDER: for a cost of 1, halve the failure probability of any one.",
            *(f"  - {{each: {kind}, cost: 1, factor: {ACTION_FACTOR}}}" for kind in kinds),
            "",
            f"budget: {_BUDGET_IN_ACTIONS}  # PLACEHOLDER",
        ]
    rows = (
        f"  - {{id: {yaml_text(part)}, protects: {yaml_list([part])}, "
        f"cost: {amount_text(cost)}, factor: {ACTION_FACTOR}}}"
        for part, cost in _action_costs(case).items()
    )
    budget = _BUDGET_IN_ACTIONS * median_high(case.costs.values())
    mark = "  # PLACEHOLDER: the factors, and the median for each cost that is not given."
    return [
        *([f"actions: {yaml_text(table)}{mark}"] if table else [f"actions:{mark}", *rows]),
        "",
        f"budget: {amount_text(budget)}  # PLACEHOLDER",
    ]


def _action_costs(case: ImportedCase) -> dict[str, float]:
    """Return the cost of each component at stake, with the median for those that lack one."""
    usual = median_high(case.costs.values())
    parts = (part for part in case.network.parts if part in case.at_stake)
    return {part: case.costs.get(part, usual) for part in parts}


def _coordinates(network: Network) -> list[str]:
    """Write where on the globe the positions lie, if that is known."""
    if not isinstance(plane := network.coordinates, Plane):
        return []
    origin = (
        f"{{latitude: {number_text(plane.latitude)}, longitude: {number_text(plane.longitude)}}}"
    )
    return [f"  coordinates: {origin}  # Positions are metres east and north of here."]


def _table_references(
    parts: Mapping[str, Sequence[Node | Edge]], files: Mapping[str, str]
) -> list[str]:
    """Write the keys that name the CSV files of the nodes and the edges."""
    mark = "  # PLACEHOLDER, in the column failure_probability"
    return [
        f"  {kind}: {yaml_text(files[kind])}{mark if any(map(is_placeholder, listed)) else ''}"
        for kind, listed in parts.items()
    ]


def _network(case: ImportedCase) -> list[str]:
    """Write the terminals, nodes and edges into the case file itself."""
    network = case.network
    decimals = position_decimals(network)
    # A `reduced` case comes from a railway map or a plain graph, and is written for editing by
    # hand: one default probability, and ids only on the edges that need them.
    shared = case.reduced and any(map(is_placeholder, network.nodes))
    default = (
        f"  failure_probability: {PLACEHOLDER_PROBABILITY}  # PLACEHOLDER, for every other node"
    )
    return [
        f"  terminals: {yaml_list(node.id for node in network.nodes if node.terminal)}",
        *([default] if shared else []),
        "  nodes:",
        *(_node(n, network, decimals, case.remarks.get(n.id), shared) for n in network.nodes),
        "  edges:",
        *(f"    - {_edge(edge, network, decimals, not case.reduced)}" for edge in network.edges),
    ]


def _dependencies(case: ImportedCase, table: str | None) -> list[str]:
    """Write the dependencies, if there are any. `table` names their CSV file, if there is one."""
    if table:
        return [f"dependencies: {yaml_text(table)}", ""]
    rows = [
        f"  - {{dependants: {yaml_list(one.dependants)}, needs: {yaml_text(one.named[0])}}}"
        for one in case.dependencies
    ]
    return ["dependencies:", *rows, ""] if rows else []


def _has_equal_weights(case: ImportedCase) -> bool:
    """Whether the case gets placeholder weights, which are all 1."""
    return not case.weights and (len(case.objectives) > 1 or case.reduced)


def _weights(case: ImportedCase) -> list[str]:
    """Write the file's weights, or else equal placeholders if the case needs any."""
    if case.weights:
        given = (
            f"  {yaml_text(name)}: {amount_text(weight)}" for name, weight in case.weights.items()
        )
        return ["weights:", *given, ""]
    if not _has_equal_weights(case):
        return []
    return [
        "weights:  # PLACEHOLDER: all equal. Give traffic volumes, or `preferences` instead.",
        *(f"  {yaml_text(objective.id)}: 1" for objective in case.objectives),
        "",
    ]


def _preface(case: ImportedCase) -> list[str]:
    """Return the lines of the comment at the top of the case, which holds the account."""
    return [
        f"Imported from {case.origin}.",
        "Each value marked PLACEHOLDER is made up. Replace them before you rely on a result.",
        "",
        *account_lines(case.notes, _COMMENT_WIDTH),
    ]


def placeholder_summary(case: ImportedCase) -> str:
    """Return a sentence that says which values of the case are placeholders."""
    parts: list[Node | Edge] = [*case.network.nodes, *case.network.edges]
    stated = any(isinstance(part.failure_probability, Stated) for part in parts)
    guessed = any(map(is_placeholder, parts))
    values = ["failure probabilities"] if guessed else []
    values += ["missing costs" if case.costs else "costs"]
    values += ["effects", *(["weights"] if _has_equal_weights(case) else []), "budget"]
    but = ". Probabilities that the source gives are kept" if stated and guessed else ""
    return f"The {joined(values)} are placeholders that the import made up{but}."


def _notes(case: ImportedCase) -> list[str]:
    """Write the notes that the report shows: the origin, credits, placeholders and warnings."""
    return [
        "notes:  # The report shows these.",
        "  - " + yaml_text(f"Imported from {case.origin}."),
        *(f"  - {yaml_text(credit[:_LONGEST_CREDIT])}" for credit in case.credits),
        *(f"  - {yaml_text(caveat)}" for caveat in case.caveats),
        f"  - {yaml_text(placeholder_summary(case))}  # Remove this note once they are replaced.",
        *(f"  - {yaml_text(text)}  # WARNING" for text in warnings(case.notes)),
    ]


def _node(node: Node, network: Network, decimals: int, remark: str | None, shared: bool) -> str:
    """Write one node. If `shared`, the network's default gives it its placeholder probability."""
    fields = [] if node.passages is None else [_turning_rule(node, network)]
    if is_placeholder(node) and not shared:
        remark = "PLACEHOLDER"
    # A `Stated` number comes from the file or the user. Under a default, a node that cannot fail
    # needs an explicit 0, unless it is a terminal.
    if isinstance(node.failure_probability, Stated) or (node.failure_probability and not shared):
        fields.append(f"failure_probability: {number_text(node.failure_probability)}")
    elif shared and not (node.terminal or node.failure_probability):
        fields.append("failure_probability: 0")
    if node.capacity is not None:
        fields.append(f"capacity: {amount_text(node.capacity)}")
    if node.position:
        position = ", ".join(number_text(round(x, decimals)) for x in node.position)
        fields.append(f"position: [{position}]")
    line = f"    {yaml_text(node.id)}: {{{', '.join(fields)}}}"
    return f"{line}  # {remark}" if remark else line


def _turning_rule(node: Node, network: Network) -> str:
    """Write a node's movements as `sides` if they all join two sides, or else as `passages`."""
    edges = network.edges_at[node.id]
    twins = Counter(edge.beyond(node.id) for edge in edges)
    name = {}
    for edge in edges:  # An edge goes by its neighbour, unless a parallel edge has the same one.
        neighbour = edge.beyond(node.id)
        name[edge.id] = edge.id if twins[neighbour] > 1 else neighbour

    def named(group: Iterable[str]) -> list[str]:
        return sorted((name[edge] for edge in group), key=natural_key)

    # If there are two sides, the edges that the first one leads to are one of them.
    across = {edge.id for edge in edges if node.allows(edges[0].id, edge.id)}
    sides = name.keys() - across, across
    if node.passages and node.passages == between_sides(*sides):
        key, groups = "sides", sorted(map(named, sides), key=len)
    else:
        key, groups = "passages", sorted(map(named, node.passages or ()))
    return f"{key}: [{', '.join(map(yaml_list, groups))}]"


def _edge(edge: Edge, network: Network, decimals: int, named: bool) -> str:
    """Write one edge. Unless `named`, it gets its id only if a turning rule must refer to it."""
    ends = edge.start, edge.end
    ruled = [end for end in ends if network.node[end].passages]
    # A rule names an edge by its neighbour, which will not do for parallel edges.
    parallel = ruled and sum(e.beyond(ruled[0]) in ends for e in network.edges_at[ruled[0]]) > 1
    fields = [f"id: {yaml_text(edge.id)}"] if named or parallel else []
    if edge.one_way:
        fields.append(f"from: {yaml_text(edge.start)}, to: {yaml_text(edge.end)}")
    else:
        fields.append(f"between: {yaml_list(ends)}")
    if has_length(edge):
        fields.append(f"length: {amount_text(edge.length)}")
    fields += [f"{key}: {value}" for key, value in flow_fields(edge).items() if value]
    if edge.failure_probability:
        fields.append(f"failure_probability: {number_text(edge.failure_probability)}")
    if via := via_text(edge, network, decimals):
        fields.append(f"via: '{via}'")
    if is_placeholder(edge):
        return f"{{{', '.join(fields)}}}  # PLACEHOLDER"
    return yaml_list(ends) if len(fields) == 1 and not edge.one_way else f"{{{', '.join(fields)}}}"


def _objective(objective: ImportedObjective, table: str | None) -> str:
    """Write one objective. `table` names the CSV file of its demands, if there is one."""
    if isinstance(objective, Served):
        demands = ", ".join(
            f"{yaml_text(node)}: {amount_text(demand)}" for node, demand in objective.demands
        )
        served = yaml_text(table) if table else f"{{{demands}}}"
        fields = [f"served: {served}", f"from_any: {yaml_list(objective.sources)}"]
        if objective.limited_by != "routes":
            fields.append(f"limited_by: {objective.limited_by}")
            fields += [f"unit: {objective.unit}"] if objective.unit else []
        if objective.hydraulics:
            fields.append(f"model: {yaml_text(objective.hydraulics.model.name)}")
        return f"{{{', '.join(fields)}}}"
    if isinstance(objective, Travel):
        ends = yaml_list(objective.named_nodes())
        return f"{{travel: {ends}, penalty: {amount_text(objective.penalty)}}}"
    if isinstance(objective, Connect):
        return f"{{connect: {yaml_list(objective.nodes)}}}"
    return f"{{supply: {yaml_text(objective.node)}, from_any: {yaml_list(objective.sources)}}}"
