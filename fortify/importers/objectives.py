"""A first set of objectives: few, each with a route, and each able to fail."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations

from fortify.importers.names import unused
from fortify.importers.survey import Note
from fortify.model.network import Network
from fortify.model.objective import Connect, Supply
from fortify.model.routes import RouteGraph

MOST_TERMINALS = 20
MOST_PAIRS = 12
MOST_PLATFORMS = 24

Pair = tuple[str, ...]


@dataclass
class Proposal:
    objectives: list[Connect | Supply] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def leave_out(self, reason: str, names: Sequence[str]) -> None:
        if names:
            shown = ", ".join(names[:8]) + (" and more" if names[8:] else "")
            self.notes.append(Note("Dropped", f"{reason} ({len(names):,}): {shown}."))


def propose(network: Network, platforms: Sequence[str], sidings: Sequence[str]) -> Proposal:
    """Connect the terminals. Those with no route to another get objectives for the platforms.

    The platforms are the dead ends of running lines. If they give nothing, sidings stand in.
    """
    proposal = Proposal()
    routes, safe = RouteGraph(network), RouteGraph(_unfailing(network))
    terminals = [node.id for node in network.nodes if node.terminal]
    busiest = sorted(terminals, key=lambda name: -len(network.edges_at[name]))
    proposal.leave_out(f"Objectives for terminals past {MOST_TERMINALS}", busiest[MOST_TERMINALS:])
    terminals = [name for name in terminals if name in busiest[:MOST_TERMINALS]]

    def is_safe(sources: Sequence[str], target: str) -> bool:
        return safe.between(sources, target).exists

    pairing = permutations if any(edge.one_way for edge in network.edges) else combinations
    pairs: list[Pair] = list(pairing(terminals, 2))
    routed = [pair for pair in pairs if routes.between(pair[:1], pair[1]).exists]
    at_risk = [pair for pair in routed if not is_safe(pair[:1], pair[1])]
    chosen = _spread(at_risk)
    for reason, wider, narrower in (
        ("Pairs of terminals with no route", pairs, routed),
        ("Pairs of terminals with a route on which nothing can fail", routed, at_risk),
        (f"Pairs of terminals past {MOST_PAIRS}", at_risk, chosen),
    ):
        proposal.leave_out(reason, [" to ".join(pair) for pair in wider if pair not in narrower])
    taken: set[str] = set()
    proposal.objectives += [Connect(unused("-".join(pair), taken), pair) for pair in chosen]

    inbound = [name for name in terminals if not any(name in pair for pair in routed)]
    for ends in (platforms, () if routed else sidings) if inbound else ():
        reached = []
        for end in ends:
            found = routes.between(inbound, end)
            if found.exists and not is_safe(inbound, end):
                lines = {found.node_at[stop].id for stop in found.starts}
                reached.append((end, tuple(name for name in inbound if name in lines)))
        if reached:
            kept = reached[:MOST_PLATFORMS]
            proposal.objectives += [Supply(unused(end, taken), end, lines) for end, lines in kept]
            text = "A line ends here, so each dead end that it reaches is an objective."
            proposal.notes.append(Note("Guessed", text))
            left = [end for end, _ in reached[MOST_PLATFORMS:]]
            proposal.leave_out(f"Objectives for dead ends past {MOST_PLATFORMS}", left)
            break
    return proposal


def _unfailing(network: Network) -> Network:
    """The network without the edges that can fail, themselves or at either end."""
    failing = network.components.keys()
    edges = (edge for edge in network.edges if failing.isdisjoint((edge.id, edge.start, edge.end)))
    return replace(network, edges=tuple(edges))


def _spread(pairs: Sequence[Pair]) -> list[Pair]:
    """As many pairs as are allowed, shared out evenly among the terminals."""
    chosen: list[Pair] = []
    left = list(pairs)
    while left and len(chosen) < MOST_PAIRS:
        chosen.append(min(left, key=lambda pair: sum(n in other for other in chosen for n in pair)))
        left.remove(chosen[-1])
    return [pair for pair in pairs if pair in chosen]
