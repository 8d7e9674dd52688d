"""Where in an unchecked tree the ids come from that nobody wrote: `A-B`, and those of `each`.

Mistakes met here are not reported, because the whole tree is checked later.
"""

from fortify.case.files import ReadContext
from fortify.case.schema.format import CASE
from fortify.case.sections.network import build_edges, build_network, edge_ends
from fortify.case.tree import Entries, Item, Listing, Text, is_whole, sound


def edge_places(entries: Listing, context: ReadContext) -> dict[str, int]:
    """The position in the list of each edge, by the id that it gets."""
    aside = ReadContext(context.path)
    checked = CASE.keys["joins"].shape.read(entries, "'edges'", aside)
    ends = [edge_ends(entry) for entry in checked]
    if not is_whole(ends):
        return {}
    edges = build_edges(checked, {end for pair in sound(ends) for end in pair}, aside.log)
    return {edge.id: index for index, edge in enumerate(edges)}


def made_actions(entries: Listing, network: Item | None, context: ReadContext) -> dict[str, int]:
    """The position in the list of each `each`, by the ids of the actions that it may make."""
    makers = {i: e for i, e in enumerate(entries) if isinstance(e, Entries) and "each" in e}
    if not makers or network is None:
        return {}
    aside = ReadContext(context.path)
    checked = CASE.keys["network"].shape.read(network, "'network'", aside)
    built = build_network(checked, aside.log).network
    return {
        f"{entry.get('prefix', '')}{part.id}": index
        for index, entry in makers.items()
        for part in (built.nodes if str(entry["each"]).lower() == "nodes" else built.edges)
    }


def spelt_out(edge: Item, name: Text | None = None) -> Item:
    """An edge in the form that takes keys, with this id if one is given."""
    if isinstance(edge, Listing):
        edge = Entries(edge.where, [(Text("between", edge.where), edge)])
    if isinstance(edge, Entries) and name:
        return Entries(edge.where, [*edge.items(), (Text("id", name.where), name)])
    return edge
