"""A first set of objectives: few, each with a route, and each able to fail."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations

from fortify.importers.survey import Note
from fortify.model.ids import unused
from fortify.model.network import Network
from fortify.model.objective import Connect, Supply
from fortify.model.routes import RouteGraph
from fortify.phrases import quoted

MOST_TERMINALS = 20
MOST_PAIRS = 12
MOST_PLATFORMS = 24

Pair = tuple[str, ...]


@dataclass
class Proposal:
    """Objectives, the components on their routes, and what was left out."""

    objectives: list[Connect | Supply] = field(default_factory=list)
    at_stake: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)

    def leave_out(self, reason: str, names: Sequence[str]) -> None:
        if names:
            shown = ", ".join(names[:8]) + (" and more" if names[8:] else "")
            self.notes.append(Note("Dropped", f"{reason} ({len(names):,}): {shown}."))


def propose(network: Network, platforms: Sequence[str], sidings: Sequence[str]) -> Proposal:
    """Connect the terminals. Those with no route to another get objectives for the platforms.

    The platforms are the dead ends of running lines. If there is nothing else, sidings stand in.
    """
    proposer = _Proposer(network)
    terminals = [node.id for node in network.nodes if node.terminal]
    left = sorted(terminals, key=lambda name: -len(network.edges_at[name]))[MOST_TERMINALS:]
    proposer.proposal.leave_out(f"Objectives for terminals past {MOST_TERMINALS}", left)
    terminals = [name for name in terminals if name not in left]
    pairing = permutations if network.directed else combinations
    routed = proposer.connect(list(pairing(terminals, 2)))
    if inbound := [name for name in terminals if not any(name in pair for pair in routed)]:
        proposer.supply(platforms, inbound)
        if not (routed or proposer.proposal.objectives):
            proposer.supply(sidings, inbound)
    return proposer.proposal


class _Proposer:
    def __init__(self, network: Network) -> None:
        self.proposal = Proposal()
        self._routes, self._safe = RouteGraph(network), RouteGraph(_unfailing(network))
        self._taken: set[str] = set()

    def connect(self, pairs: list[Pair]) -> list[Pair]:
        """Add objectives for some of the pairs, and return all those that have a route."""
        found = {pair: self._routes.between(pair[:1], pair[1]) for pair in pairs}
        routed = [pair for pair in pairs if found[pair].exists]
        at_risk = [pair for pair in routed if not self._safe.between(pair[:1], pair[1]).exists]
        chosen = _spread(at_risk)
        for reason, wider, narrower in (
            ("Pairs of terminals with no route", pairs, routed),
            ("Pairs of terminals with a route on which nothing can fail", routed, at_risk),
            (f"Pairs of terminals past {MOST_PAIRS}", at_risk, chosen),
        ):
            self.proposal.leave_out(reason, [" to ".join(p) for p in wider if p not in narrower])
        for pair in chosen:
            self.proposal.objectives.append(Connect(unused("-".join(pair), self._taken), pair))
            self.proposal.at_stake |= found[pair].components
        return routed

    def supply(self, ends: Sequence[str], lines: Sequence[str]) -> None:
        """Add an objective for each dead end: that it is reached from one of the lines."""
        reached = []
        for end in ends:
            found = self._routes.between(lines, end)
            if not found.exists or self._safe.between(lines, end).exists:
                continue
            reached.append(end)
            if len(reached) <= MOST_PLATFORMS:
                starts = {found.node_at[stop].id for stop in found.starts}
                sources = tuple(line for line in lines if line in starts)
                self.proposal.objectives.append(Supply(unused(end, self._taken), end, sources))
                self.proposal.at_stake |= found.components
        if reached:
            text = (
                f"No route leads from {quoted(lines, 'or')} to another terminal, so the dead "
                "ends within reach are taken for platforms, with an objective each."
            )
            self.proposal.notes.append(Note("Guessed", text))
        self.proposal.leave_out(f"Dead ends past {MOST_PLATFORMS}", reached[MOST_PLATFORMS:])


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
