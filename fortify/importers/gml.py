"""GML, the Graph Modelling Language: keys and values, of which lists nest in square brackets.

The parser is our own because libraries refuse repeated labels and undeclared parallel edges, and
give no line for a mistake in the graph.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from fortify.importers.graphs import GraphEdge, GraphNode, later_graphs, survey_of
from fortify.importers.source import NESTING, Source
from fortify.importers.survey import Survey
from fortify.phrases import excerpt

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[A-Za-z_][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")


@dataclass
class _List:
    key: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    lists: list["_List"] = field(default_factory=list)

    def all(self, key: str) -> list["_List"]:
        return [inner for inner in self.lists if inner.key == key]


def read(source: Source) -> Survey:
    file = _parse(source)
    if not (graphs := file.all("graph")):
        raise source.error("this GML has no 'graph [ ... ]'.")
    graph = graphs[0]
    nodes = []
    for node in graph.all("node"):
        drawn = {
            key: value for inner in node.all("graphics") for key, value in inner.values.items()
        }
        nodes.append(GraphNode(node.values.get("id", ""), drawn | node.values, node.line))
    directed = graph.values.get("directed") == "1"
    edges = [
        GraphEdge(
            e.values.get("source", ""), e.values.get("target", ""), directed, e.values, e.line
        )
        for e in graph.all("edge")
    ]
    survey = survey_of(source, "GML", file.values | graph.values, nodes, edges)
    survey.notes += later_graphs(graphs)
    return survey


def _parse(source: Source) -> _List:
    opened = [_List("", 1)]
    tokens = _tokens(source)
    for key, line in tokens:
        if key == "]" and len(opened) > 1:
            opened.pop()
            continue
        if not _KEY.fullmatch(key):
            raise source.error(f"this is not valid GML: {excerpt(key)} stands for a key.", line)
        value, _ = next(tokens, ("", line))
        if value == "[":
            opened[-1].lists.append(_List(key.lower(), line))
            opened.append(opened[-1].lists[-1])
            if len(opened) > NESTING:
                raise source.error(f"lists are nested deeper than the limit of {NESTING}.", line)
        elif value == "]" or not (value or opened[1:]):
            raise source.error(f"this is not valid GML: {excerpt(key)} has no value.", line)
        else:
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            opened[-1].values[key.lower()] = text.strip()
    if len(opened) > 1:
        message = f"'{opened[-1].key} [' is never closed. Was the file cut off?"
        raise source.error(message, opened[-1].line)
    return opened[0]


def _tokens(source: Source) -> Iterator[tuple[str, int]]:
    line, offset = 1, 0
    for match in _TOKEN.finditer(source.text):
        line += source.text.count("\n", offset, match.start())
        offset, token = match.start(), match[0]
        if token.startswith('"') and not token[1:].endswith('"'):
            raise source.error("a quotation mark is never closed. Was the file cut off?", line)
        if not token.startswith("#"):
            yield token, line
