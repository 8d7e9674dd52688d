"""EPANET input files: junctions, tanks and reservoirs, joined by pipes, pumps and valves."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from fortify.foreign.input_file import MOST_TEXT_BYTES, InputFile, as_number
from fortify.importers.account import Heading, Note
from fortify.importers.formats.utilities.builder import UtilityBuilder, UtilityLink, build_case
from fortify.importers.formats.utilities.epanet_sections import (
    EpanetRow,
    Patterns,
    Sections,
    check_declared,
    sections_of,
)
from fortify.importers.formats.utilities.epanet_status import (
    PRESSURE_VALVES,
    FlowDirection,
    LinkStatus,
    apply_operations,
    declared_status,
)
from fortify.importers.formats.utilities.epanet_valves import add_segments, read_valves
from fortify.importers.imported_case import ImportedCase
from fortify.importers.options import ImportOptions
from fortify.importers.placeholders import PIPE, PUMP, VALVE
from fortify.model.coordinates import Position
from fortify.model.errors import CaseError
from fortify.model.objective import Hydraulics, ModelFile, Served
from fortify.text.phrases import excerpt

MARK = re.compile(r"^[ \t]*\[(JUNC|PIPE|RESE|TANK|PUMP|VALV)[A-Z]*\]", re.IGNORECASE | re.MULTILINE)
"""Matches the heading of a section that shows a file to be EPANET's."""

_FOOT = 0.3048
_LENGTH_UNITS = {
    **dict.fromkeys(("CFS", "GPM", "MGD", "IMGD", "AFD"), _FOOT),
    **dict.fromkeys(("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI"), 1.0),
}
"""The metres in a unit of length. EPANET derives that unit from the unit of flow."""
_LINKS = {"PIPE": "pipe", "PUMP": "pump", "VALV": "valve"}
_OUTAGES = {"pipe": PIPE, "pump": PUMP, "valve": VALVE}
_DEMAND_DIGITS = 10
"""A simulated demand is rounded to so many digits, which undoes EPANET's conversion of units."""


def read(source: InputFile, options: ImportOptions) -> ImportedCase:
    """Read an EPANET model. Service is limited by pressure if EPANET can run it, else by routes."""
    if options.columns and not options.valves:
        raise source.error("for EPANET, --column names a heading in the list of --valves. Add one.")
    by_routes = _read_case(source, options, None)
    if options.limited_by == "routes":
        return by_routes
    try:
        return _read_with_pressure(source, options)
    except CaseError as error:
        if options.limited_by == "pressure":
            raise
        text = f"Service is limited by routes instead of pressure. The reason: {error.findings[0]}"
        by_routes.notes.append(Note("Warning", text))
        return by_routes


def _read_with_pressure(source: InputFile, options: ImportOptions) -> ImportedCase:
    """Read a case that is limited by pressure. Raises CaseError if it could not be solved."""
    from fortify.hydraulics.matching import MatchedModel, simulator_of

    hydraulics = Hydraulics(ModelFile(str(source.path), source.read(MOST_TEXT_BYTES)))
    simulator = simulator_of(hydraulics)
    hours = f"{hydraulics.outage_lasts:g} hours"
    # `intact.asked` is each node's mean demand in a simulation with nothing failed.
    if not simulator.intact.asked.any():
        raise source.error(f"no junction has a demand in the model's first {hours}.")
    asked = zip(simulator.nodes, simulator.intact.asked.tolist(), strict=True)
    demands = {node: float(f"{demand:.{_DEMAND_DIGITS}g}") for node, demand in asked}
    case = _read_case(source, options, demands)
    (objective,) = case.objectives
    assert isinstance(objective, Served)
    objective = replace(objective, limited_by="pressure", hydraulics=hydraulics)
    case.objectives = [objective]
    warnings = MatchedModel(case.network, objective).warnings().values()
    case.notes += [Note("Warning", f"The {warning}") for warning in warnings]
    text = (
        f"Service is limited by pressure. EPANET runs each outage for the model's first {hours}, "
        "and each demand is its mean over that time."
    )
    case.notes.append(Note("Found", text))
    case.caveats = ["Fire flow, water quality and the water that a break spills are left out."]
    if not options.valves:
        case.caveats.append("A break closes only its own link, as no --valves were given.")
    return case


def _read_case(
    source: InputFile, options: ImportOptions, simulated: Mapping[str, float] | None
) -> ImportedCase:
    """Read the network and its customers. Tanks and reservoirs are the sources.

    If EPANET is to run the model, it has given the `simulated` demand of each node.
    """
    sections = sections_of(source.text)
    # Sections go by their first four letters. [CONDUITS] is found only in SWMM.
    if sections["COND"] and not sections["PIPE"]:
        message = "this is a SWMM model of sewers. Of .inp files, only EPANET's are read."
        raise source.error(message, sections["COND"][0].line)
    builder = UtilityBuilder(ImportedCase("EPANET"), "hydraulics", "a tank or reservoir", "GPM")
    _read_unit(sections, builder)
    _read_nodes(sections, builder, source)
    patterns = Patterns(sections, source)
    if simulated is None:
        _read_demands(sections, patterns, builder, source)
    else:
        builder.demands = {node: simulated.get(node, 0.0) for node in builder.demands}
    links, statuses = _links(sections, builder, source)
    apply_operations(statuses, sections, patterns, source)
    ids = _put_in_service(links, statuses, builder)
    if simulated is None:
        # `start` is the flow that a link allows at first, and `later` has its other states.
        closed_later = [
            ids[name]
            for name, status in statuses.items()
            if status.start and FlowDirection.NONE in status.later
        ]
        what = "Controls, rules and speed patterns that close a link. These links count as open"
        builder.case.add_listing("Dropped", what, closed_later)
    missing = [f"{excerpt(name)} on line {line}" for name, line in patterns.missing.items()]
    builder.case.add_listing(
        "Warning", "Patterns that are not in [PATTERNS], and so change nothing", missing
    )
    placed = _positions(sections["COOR"])
    builder.positions = {name: placed[name][-1] for name in builder.demands if name in placed}
    builder.case.geographic = any(row.word(1) == "DEGREES" for row in sections["BACK"])
    case = build_case(builder, source)
    if options.valves:
        ends = {name: (link.start, link.end) for name, link in links.items()}
        valves = read_valves(options.valves, options.columns, ends, case.notes)
        # The case has its nodes and edges in the builder's order, but it may have changed an id.
        node_id = {key: node.id for key, node in zip(builder.demands, case.nodes, strict=True)}
        edge_id = {link.id: edge.id for link, edge in zip(builder.links, case.edges, strict=True)}
        in_service = ((ids[link], node) for link, node in valves if ids[link] in edge_id)
        add_segments(case, {(edge_id[link], node_id[node]) for link, node in in_service})
        pumps = [
            edge_id[ids[name]]
            for name, link in links.items()
            if link.kind == "pump" and ids[name] in edge_id
            if not all((name, end) in valves for end in ends[name])
        ]
        what = (
            "A pump that merely stops will shut off its whole segment, unless it has a valve at "
            "each end. Add the missing valves of these pumps to the list, and import again"
        )
        case.add_listing("Warning", what, pumps)
    return case


def _positions(rows: Sequence[EpanetRow]) -> Mapping[str, list[Position]]:
    """Return the positions listed for each node or link. As in EPANET, a faulty row is skipped."""
    positions = defaultdict[str, list[Position]](list)
    for row in rows:
        x, y = as_number(row.word(1)), as_number(row.word(2))
        if x is not None and y is not None:
            positions[row.words[0]].append((x, y))
    return positions


def _read_unit(sections: Sections, builder: UtilityBuilder) -> None:
    """Find the unit of flow. It is known by its value, as translations of EPANET rename options."""
    rows = [row for row in sections["OPTI"] if not row.word(0).startswith(("PAT", "QUAL"))]
    if units := [row.word(-1) for row in rows if row.word(-1) in _LENGTH_UNITS]:
        builder.unit = units[-1].replace("SI", "LPS")
    else:
        text = "Flows are in GPM and lengths in feet, as [OPTIONS] names no known unit."
        builder.case.notes.append(Note("Guessed", text))


def _read_nodes(sections: Sections, builder: UtilityBuilder, source: InputFile) -> None:
    """Add every node with no demand yet, and mark the tanks and reservoirs as sources."""
    for section in ("JUNC", "RESE", "TANK"):
        for row in sections[section]:
            if (name := row.words[0]) in builder.demands:
                raise source.error(f"node id {excerpt(name)} is used twice.", row.line)
            builder.demands[name] = 0.0
            if section != "JUNC":
                builder.sources.add(name)


def _read_demands(
    sections: Sections, patterns: Patterns, builder: UtilityBuilder, source: InputFile
) -> None:
    """Give each junction its mean demand. Its rows in [DEMANDS] replace that in [JUNCTIONS]."""

    def mean_demand(row: EpanetRow, column: int) -> float:
        what = f"the demand of junction {excerpt(row.words[0])}"
        base = source.number(row.text(column) or None, what, row.line)
        return base * patterns.demand_factor(row.text(column + 1), row)

    own = {row.words[0]: [mean_demand(row, 2)] for row in sections["JUNC"] if row.word(2)}
    categories = defaultdict[str, list[float]](list)
    multiplier_rows = []
    for row in sections["DEMA"]:
        name = row.words[0]
        if row.word(0).startswith("MULT") and name not in builder.demands:
            multiplier_rows.append(row)
            continue
        check_declared("[DEMANDS] names node", name, builder.demands, row, source)
        if name not in builder.sources:
            categories[name].append(mean_demand(row, 1))
    multiplier = _demand_multiplier(sections["OPTI"], multiplier_rows, source)
    for name, demands in (own | categories).items():
        for demand in demands:
            builder.add_demand(name, demand * multiplier)
    builder.case.add_listing("Found", "Junctions whose demand is that in [DEMANDS]", categories)
    if sections["PATT"]:
        text = "Each demand is its base demand times the mean of its pattern, or of the default."
        builder.case.notes.append(Note("Found", text))
    if multiplier != 1:
        builder.case.notes.append(
            Note("Found", f"All demands are multiplied by {multiplier:.15g}.")
        )
    emitters = [row.words[0] for row in sections["EMIT"] if as_number(row.word(1), any_size=True)]
    builder.case.add_listing("Dropped", "The flow through emitters, at these junctions", emitters)


def _demand_multiplier(
    options: Sequence[EpanetRow], older: Sequence[EpanetRow], source: InputFile
) -> float:
    """Return the factor on all demands, or 1 if there is none.

    It is given as `DEMAND MULTIPLIER 2`, or as the older `MULTIPLY 2` of [DEMANDS]. The last
    counts.
    """
    given = [(row.line, row.text(1)) for row in older]
    for row in options:
        if row.word(0).startswith("DEMA") and row.word(1).startswith("MULT") and row.word(2):
            given.append((row.line, row.text(2)))
    if not given:
        return 1.0
    line, word = max(given)
    if (multiplier := source.number(word or None, "the demand multiplier", line)) <= 0:
        raise source.error(f"the demand multiplier is {word}, but must be above 0.", line)
    return multiplier


def _links(
    sections: Sections, builder: UtilityBuilder, source: InputFile
) -> tuple[dict[str, UtilityLink], dict[str, LinkStatus]]:
    """Return every link by its id, and the status that its own row gives it."""
    links, statuses = dict[str, UtilityLink](), dict[str, LinkStatus]()
    bends = _positions(sections["VERT"])
    for section, kind in _LINKS.items():
        for row in sections[section]:
            name, noun = row.words[0], f"{kind} {excerpt(row.words[0])}"
            if name in links:
                raise source.error(f"link id {excerpt(name)} is used twice.", row.line)
            if len(row.words) < 3:
                raise source.error(f"{noun} needs two nodes.", row.line)
            start, end = row.words[1:3]
            for node in (start, end):
                check_declared(f"{noun} names node", node, builder.demands, row, source)
            metres = None
            if kind == "pipe" and row.word(3):
                length = source.number(row.words[3], f"the length of {noun}", row.line)
                metres = max(length, 0) * _LENGTH_UNITS[builder.unit]
            statuses[name] = status = declared_status(kind, row, source)
            via = tuple(bends.get(name, ()))
            links[name] = UtilityLink(
                name, status.kind, start, end, _OUTAGES[kind], metres, via=via
            )
    return links, statuses


def _put_in_service(
    links: Mapping[str, UtilityLink], statuses: Mapping[str, LinkStatus], builder: UtilityBuilder
) -> dict[str, str]:
    """Keep the links that can ever carry water, in the directions in which they can.

    Return the id that each link of the file has in the builder.
    """
    # Nodes and links have separate ids in EPANET, but not in a case.
    clash = not builder.demands.keys().isdisjoint(links)
    ids = {name: f"{link.kind} {name}" if clash else name for name, link in links.items()}
    for name, link in links.items():
        # `ever` has the directions that any state of the link allows, and `start` those at first.
        if flow := statuses[name].ever:
            start, end = (
                (link.end, link.start) if flow == FlowDirection.BACKWARD else (link.start, link.end)
            )
            one_way = flow != FlowDirection.BOTH
            builder.links.append(link._replace(id=ids[name], start=start, end=end, one_way=one_way))

    def note_links(heading: Heading, what: str, applies: Callable[[LinkStatus], object]) -> None:
        builder.case.add_listing(
            heading, what, [ids[name] for name in links if applies(statuses[name])]
        )

    note_links(
        "Found",
        "Links that start closed, but that a control, rule or speed pattern opens",
        lambda status: status.ever and not status.start,
    )
    note_links(
        "Found",
        "PRVs and PSVs that are two-way, as [STATUS], a control or a rule fixes them open",
        lambda status: status.valve_type in PRESSURE_VALVES and status.ever == FlowDirection.BOTH,
    )
    note_links(
        "Found",
        "Flow control valves that are set to 0, and so pass only reverse flow",
        lambda status: status.ever == FlowDirection.BACKWARD,
    )
    note_links(
        "Dropped",
        "Links that start closed, and that nothing opens",
        lambda status: not status.ever,
    )
    return ids
