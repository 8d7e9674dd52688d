"""Warnings of dependencies that can never matter, or that always do."""

from collections.abc import Collection
from functools import cache
from itertools import islice

from fortify.case import limits
from fortify.case.findings import FindingLog
from fortify.case.sections.network import ParsedNetwork
from fortify.model.network import Dependency, Network, Trip
from fortify.model.objective import Degree
from fortify.model.routes import RouteGraph, Routes, most_moves
from fortify.text.phrases import quoted


def check_dependencies(
    relevant: frozenset[str] | None, layout: ParsedNetwork, log: FindingLog
) -> frozenset[str] | None:
    """Returns what the objectives look at, which is `relevant`, with all that it needs in turn.

    None stands for too costly to find.
    """
    network = layout.network
    if not network.dependencies:
        return relevant
    needs = _Needs(network)
    if relevant is not None:
        behind = network.behind(relevant, needs.looks_at)
        relevant = relevant.union(*(needs.looks_at(one) | {one.id} for one in behind))
    relevant = relevant if needs.exhaustive else None
    at_risk = needs.at_risk()
    for number, where in layout.dependency_places.items():
        one = network.dependencies[number]
        subject = f"the dependency of {quoted(one.dependants)}"
        if fault := needs.never_met(one):
            log.warn(where, "need never met", f"{subject} {fault}")
        elif cause := _futility(one, relevant, needs.surely_met(one, at_risk)):
            log.warn(where, "useless dependency", f"{subject} can never matter: {cause}")
    return relevant


def _futility(one: Dependency, relevant: frozenset[str] | None, surely_met: bool) -> str | None:
    if not one.can_happen:
        return "its probability is 0."
    if isinstance(one.needs, tuple) and len(one.dependants) == 1 and one.dependants[0] in one.needs:
        return "a part that is up meets this need itself."
    if surely_met:
        return "its need is met whatever fails. Is a 'failure_probability' missing in the network?"
    if relevant is not None and relevant.isdisjoint(one.dependants):
        return f"no objective depends on {quoted(one.dependants, 'or')}."
    return None


class _Needs:
    """The routes that conditions ask for. Unless `exhaustive`, some were too costly to find."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._routes: dict[Dependency, dict[Trip, Routes]] = {}
        self.exhaustive = True
        searches = limits.ROUTE_CHECK_STEPS // max(len(network.edges), most_moves(network) // 8)
        graph = cache(lambda: RouteGraph(network))
        for one in network.dependencies:
            most = min(searches, limits.ROUTE_CHECKS_PER_OBJECTIVE)
            trips = [] if isinstance(one.needs, tuple) else [*islice(one.needs.trips(), most + 1)]
            if len(trips) > most:
                self.exhaustive = False
            else:
                self._routes[one] = {trip: graph().between(*trip) for trip in trips}
                searches -= len(trips)

    def looks_at(self, one: Dependency) -> set[str]:
        if isinstance(one.needs, tuple):
            return set(one.needs)
        along = (r.parts | r.components for r in self._routes.get(one, {}).values())
        return set(one.needs.parts(self._network)).union(*along)

    def never_met(self, one: Dependency) -> str | None:
        """Why the intact network does not meet the need, if so."""
        for (sources, *targets), routes in self._routes.get(one, {}).items():
            if not routes.exists:
                return (
                    f"needs a route from {quoted(sources, 'or')} to {quoted(targets)}, but has "
                    "none, even with nothing failed. Check the edges, directions and turning rules."
                )
        return None if isinstance(one.needs, tuple) else one.needs.warning(self._network)

    def at_risk(self) -> set[str]:
        """The events that can happen, and the parts that can be down."""
        down = set(self._network.components)
        pending = self._network.behind(self._network.dependencies_of, self.looks_at)
        while True:
            holding = []
            for one in pending:
                if self.surely_met(one, down):
                    holding.append(one)
                else:
                    down.update(one.dependants)
            if len(holding) == len(pending):
                return down
            pending = holding

    def surely_met(self, one: Dependency, down: Collection[str]) -> bool:
        """Whether the need is known to be met with all of these down."""
        if isinstance(one.needs, tuple):
            return any(part not in down for part in one.needs)
        if isinstance(one.needs, Degree):
            edges = one.needs.edges(self._network)
            return sum(all(part not in down for part in e) for e in edges) >= one.needs.at_least
        return one in self._routes and all(_open(r, down) for r in self._routes[one].values())


def _open(routes: Routes, down: Collection[str]) -> bool:
    """Whether one of the routes avoids all that is down."""
    onward: dict[int, list[int]] = {}
    for move in routes.moves:
        if move.edge.id not in down and not any(mode in down for mode in move.barred_by):
            onward.setdefault(move.start, []).append(move.end)
    reached, pending = set(), list(routes.starts)
    while pending:
        stop = pending.pop()
        if stop not in reached and routes.node_at[stop].id not in down:
            reached.add(stop)
            pending += onward.get(stop, ())
    return not reached.isdisjoint(routes.ends)
