"""GraphML: nodes and edges, whose data refer to declared keys."""

from fortify.importers.graphs import GraphEdge, GraphNode, later_graphs, survey_of
from fortify.importers.source import Source, as_number
from fortify.importers.survey import Note, Survey
from fortify.importers.xml_tree import Element
from fortify.output.numbers import counted


def read(root: Element, source: Source) -> Survey:
    graphs = root.all("graph")
    if not graphs:
        raise source.error("this GraphML has no <graph>.", root.line)
    graph, keys = graphs[0], root.all("key")
    nodes = [GraphNode(n.get("id"), _attributes(n, keys), n.line) for n in graph.within("node")]
    edges = []
    for level in (graph, *graph.within("graph")):
        default = "true" if level.get("edgedefault") == "directed" else "false"
        for edge in level.all("edge"):
            directed = (edge.get("directed") or default) in ("true", "1")
            ends = edge.get("source"), edge.get("target")
            edges.append(GraphEdge(*ends, directed, _attributes(edge, keys), edge.line))
    survey = survey_of(source, "GraphML", _attributes(graph, keys), nodes, edges)
    if hyperedges := len(list(graph.within("hyperedge"))):
        survey.notes.append(Note("Dropped", f"{counted(hyperedges, 'hyperedge')}."))
    survey.notes += later_graphs(graphs)
    return survey


def _attributes(element: Element, keys: list[Element]) -> dict[str, str]:
    """The element's data and the keys' defaults, and the label and place that yEd draws."""
    data = {item.get("key"): item for item in element.all("data")}
    attributes = {}
    for key in keys:
        item = data.get(key.get("id")) or key.first("default")
        if item and item.text.strip() and key.get("for") in (element.tag, "all", ""):
            attributes[(key.get("attr.name") or key.get("id")).lower()] = item.text.strip()
    for item in data.values():
        for drawn in item.within("NodeLabel", "Geometry"):
            if drawn.tag == "NodeLabel":
                attributes.setdefault("label", drawn.text.strip())
            elif (down := as_number(drawn.get("y"))) is not None:
                attributes.setdefault("x", drawn.get("x"))
                attributes.setdefault("y", str(-down))
    return attributes
