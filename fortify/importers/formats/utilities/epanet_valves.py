"""Isolation valves: the segments of a water network that a break takes out as a whole.

The list of valves has the columns `link` and `node`, as WNTR's valve layers do. Each row is a
valve on that link, beside that node.
"""

import re
from collections.abc import Collection, Mapping, Sequence

import networkx as nx

from fortify.importers.account import Note
from fortify.importers.imported_case import ImportedCase
from fortify.importers.options import ValveTable
from fortify.model.errors import CaseError, Finding, Location
from fortify.model.network import Dependency
from fortify.text.numbers import counted
from fortify.text.phrases import excerpt, joined

IsolationValve = tuple[str, str]
"""The link that a valve is on, and the node that it is beside."""

_HEADINGS = {
    column: (column, rf"({words}) ?(id|no|number|name)?", rf".*\b({words})\b.*")
    for column, words in {"link": "link|pipe", "node": "node|junction"}.items()
}
"""The patterns of each column's heading, best first, as in `node`, `Node ID`, `Near junction`."""
_HEADINGS_SHOWN = 20


def read_valves(
    table: ValveTable,
    requests: Sequence[str],
    ends: Mapping[str, Collection[str]],
    notes: list[Note],
) -> set[IsolationValve]:
    """Read a list of valves, and note which columns were read. Raises CaseError.

    `requests` are the values of --column, and `ends` has the two nodes of every link of the model.
    """
    header, link_at, node_at = _find_header(table, requests)
    valves = set()
    for line, cells in table.rows.items():
        if line <= header:
            continue
        link, node = (cells[at] if at < len(cells) else "" for at in (link_at, node_at))
        if not (link and node):
            raise _error(table, "a valve needs both a link and a node.", line)
        if link not in ends:
            raise _error(table, f"the model has no link {excerpt(link)}.", line)
        if node not in ends[link]:
            both = " and ".join(map(excerpt, ends[link]))
            message = f"link {excerpt(link)} joins {both}, so it has no valve at {excerpt(node)}."
            raise _error(table, message, line)
        valves.add((link, node))
    if not valves:
        raise _error(table, "the table lists no valve.")
    link, node = (excerpt(table.rows[header][at]) for at in (link_at, node_at))
    notes.append(Note("Found", f"Each valve's link is read from {link}, and its node from {node}."))
    notes += [Note("Warning", warning) for warning in table.warnings]
    return valves


def count_headings(cells: Sequence[str]) -> int:
    """Count the different cells of a row that could head the link or the node, up to two."""
    return len({at for patterns in _HEADINGS.values() for at in _fitting(cells, patterns)[:1]})


def _find_header(table: ValveTable, requests: Sequence[str]) -> tuple[int, int, int]:
    """Return the line of the headings, and the positions of the link and the node in a row."""
    patterns: dict[str, Sequence[str]] = dict(_HEADINGS)
    for request in requests:
        column, _, heading = request.partition("=")
        if column not in _HEADINGS or not heading:
            raise _error(table, "for valves, --column takes link=HEADING or node=HEADING.")
        patterns[column] = [re.escape(_words(heading))]
    for line, cells in table.rows.items():
        links, nodes = (_fitting(cells, patterns[column]) for column in ("link", "node"))
        if len(links) == len(nodes) == 1 and links != nodes:
            return line, links[0], nodes[0]
    if not table.rows:
        raise _error(table, "the table lists no valve.")
    # The headings are taken to be the first of the fullest rows, since a title fills few cells.
    line = max(table.rows, key=lambda line: sum(map(bool, table.rows[line])))
    found = joined([excerpt(cell) for cell in table.rows[line] if cell], most=_HEADINGS_SHOWN)
    message = (
        f"a table of valves needs the columns 'link' and 'node', but its headings are {found}. "
        'Say which has the pipe that a valve is on with --column "link=HEADING", and which has '
        'the junction beside the valve with --column "node=HEADING".'
    )
    raise _error(table, message, line)


def _fitting(cells: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """Return the positions of the cells that match the first pattern which matches any."""
    for pattern in patterns:
        if found := [at for at, cell in enumerate(cells) if re.fullmatch(pattern, _words(cell))]:
            return found
    return []


def _words(heading: str) -> str:
    """Put a heading in lower case, with single spaces in the place of its punctuation."""
    return re.sub(r"[\W_]+", " ", heading.casefold()).strip()


def _error(table: ValveTable, message: str, line: int | None = None) -> CaseError:
    return CaseError([Finding(message, Location(table.name, line))])


def add_segments(case: ImportedCase, valves: Collection[IsolationValve]) -> None:
    """Add dependencies by which any failed link brings down all the links and nodes of its segment.

    The valves are given by the ids of the case. The first link of a segment needs each of the
    others, and all the rest needs that first link. So there is one dependency for each link.
    """
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(edge.id for edge in case.edges)
    for edge in case.edges:
        ends = (end for end in (edge.start, edge.end) if (edge.id, end) not in valves)
        graph.add_edges_from((edge.id, end) for end in ends)
    place = {name: at for at, name in enumerate(graph)}  # The links come before the nodes.
    sizes = []
    for segment in nx.connected_components(graph):
        first, *rest = sorted(segment, key=place.__getitem__)
        other_links = [name for name in rest if place[name] < len(case.edges)]
        if rest:
            case.dependencies.append(Dependency(tuple(rest), (first,)))
        case.dependencies += [Dependency((first,), (link,)) for link in other_links]
        sizes.append(1 + len(other_links))
    text = (
        f"With {counted(len(valves), 'isolation valve')}, the links form "
        f"{counted(len(sizes), 'segment')}, of at most {counted(max(sizes), 'link')}. "
        "A break takes out its whole segment. The case's dependencies list the segments."
    )
    case.notes.append(Note("Found", text))
