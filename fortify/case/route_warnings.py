"""Warnings of objectives and dependencies whose routes suggest a mistake.

A *part* is a node, an edge or a piece of equipment. A *mode* is a partial failure of a node or
edge, such as a stuck switch. A *component* is one thing that can fail by itself: a part, a mode or
a dependency's own event. A *dependency* brings its *dependants* down when its *need*, such as for
power, is unmet. A *stop* is a node together with the ways out that its turning rules leave, and a
*move* runs along one edge from stop to stop.

A *trip* is some sources and the targets that need a route from one of them. A *volume* is the
traffic between two nodes, which gives an objective and its weight. `layout` is the network as read
so far, with the ids that other keys may name.
"""

from collections.abc import Collection
from fractions import Fraction
from functools import cache
from itertools import islice

from fortify.case import limits
from fortify.case.findings import FindingLog
from fortify.case.sections.network import ParsedNetwork
from fortify.case.sections.objectives import ParsedObjectives
from fortify.model.ids import natural_key
from fortify.model.network import Dependency, Network, Trip
from fortify.model.objective import Travel
from fortify.model.routes import RouteGraph, Routes, chart_of, most_moves
from fortify.text.numbers import short
from fortify.text.phrases import quoted

_MOVES_PER_STEP = 8
"""So many of the moves that turning rules could give are counted as the work of one edge."""


_UNEQUAL_WORTH = Fraction(105, 100)
"""A unit of delay may count this much more on one trip than on another without a warning."""


def check_objectives(
    parsed_objectives: ParsedObjectives, layout: ParsedNetwork, log: FindingLog
) -> frozenset[str] | None:
    """Warn of objectives that the intact network cannot meet.

    Returns the parts and events that some objective depends on, or None if too costly to find.
    """
    network = layout.network
    searches = _affordable_searches(network)
    graph = RouteGraph(network) if searches else None
    relevant: set[str] = set()
    exhaustive = True
    for objective in parsed_objectives.objectives:
        # Taking one trip more than the limit shows whether the objective has too many.
        trips = list(islice(objective.trips(), limits.ROUTE_CHECKS_PER_OBJECTIVE + 1))
        if len(trips) > min(searches, limits.ROUTE_CHECKS_PER_OBJECTIVE):
            exhaustive = False
            # An `averaged` objective is a mean over many trips, of which some may well have no
            # route. It is warned of only if none has one, which a part of them cannot show.
            trips = [] if objective.averaged else trips[:searches]
        searches -= len(trips)
        routes = {trip: graph.between(*trip) for trip in trips} if graph else {}
        if exhaustive:
            for found in routes.values():
                # Modes count if they bar a move, or change the capacity or length that is measured.
                relevant.update(found.parts, found.components, found.modes(objective.measure))
        missing = [
            (sources, target)
            for (sources, *targets), found in routes.items()
            for target in sorted(set(targets) - found.reached, key=natural_key)
        ]
        # An `averaged` objective gets the warning only if every one of its trips lacks a route.
        if missing and not (objective.averaged and len(missing) < len(trips)):
            sources, target = missing[0]
            log.warn(
                parsed_objectives.places[objective.id],
                "no route",
                f"objective '{objective.id}' has no route from {quoted(sources, 'or')} to "
                f"'{target}', even with nothing failed. Check the edges, their directions and "
                "the turning rules.",
            )
        relevant.update(objective.parts(network))
        if warning := objective.warning(network):
            log.warn(
                parsed_objectives.places[objective.id],
                "odd objective",
                f"objective '{objective.id}' {warning}",
            )
    return frozenset(relevant) if exhaustive else None


def _affordable_searches(network: Network) -> int:
    """How many route searches the warnings may make without slowing the reading of a case."""
    steps = max(len(network.edges), most_moves(network) // _MOVES_PER_STEP)
    return limits.ROUTE_CHECK_STEPS // steps


def check_trips(
    parsed_objectives: ParsedObjectives, layout: ParsedNetwork, log: FindingLog
) -> None:
    """Warn if volumes weigh a unit of delay unequally between trips.

    A trip loses all its utility over the margin between its intact length and its penalty, so a
    traveller's delay counts in inverse proportion to that margin.
    """
    margins = {}
    for trip in parsed_objectives.objectives:
        if isinstance(trip, Travel) and any(parsed_objectives.volumes.get(trip.id, ())):
            intact = chart_of(layout.network).distance(trip.source, trip.target)
            margins[trip.id] = Fraction(str(trip.penalty)) - Fraction(intact or 0)
    if not margins:
        return
    narrow, wide = min(margins, key=margins.__getitem__), max(margins, key=margins.__getitem__)
    if (ratio := margins[wide] / margins[narrow]) > _UNEQUAL_WORTH:
        log.warn(
            parsed_objectives.places[narrow],
            "unequal delays",
            f"a traveller's minute of delay, or other unit of length, counts {float(ratio):.3g} "
            f"times as much on '{narrow}' as on '{wide}', because their penalties lie "
            f"{short(margins[narrow])} and {short(margins[wide])} above their intact lengths. "
            "To count all alike, give each volume a 'penalty' of its intact length plus one "
            "common margin.",
        )


def check_dependencies(
    relevant: frozenset[str] | None, layout: ParsedNetwork, log: FindingLog
) -> frozenset[str] | None:
    """Warn of dependencies whose need is never met, or that can never matter.

    `relevant` has the parts that the objectives depend on. It is returned together with all that
    those parts need in turn. None means that the set was too costly to find.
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
        elif cause := _why_dependency_is_useless(one, relevant, needs.surely_met(one, at_risk)):
            log.warn(where, "useless dependency", f"{subject} can never matter: {cause}")
    return relevant


def _why_dependency_is_useless(
    one: Dependency, relevant: frozenset[str] | None, surely_met: bool
) -> str | None:
    """Why a dependency can never change an objective, or None if it can."""
    if not one.can_happen:
        return "its probability is 0."
    # A need is a tuple of parts, of which `at_least` so many must be up, or else a condition.
    any_will_do = isinstance(one.needs, tuple) and one.at_least == 1
    if any_will_do and len(one.dependants) == 1 and one.dependants[0] in one.named:
        return "a part that is up meets this need itself."
    if surely_met:
        return "its need is met whatever fails. Is a 'failure_probability' missing in the network?"
    if relevant is not None and relevant.isdisjoint(one.dependants):
        return f"no objective depends on {quoted(one.dependants, 'or')}."
    return None


class _Needs:
    """The routes that conditions ask for. Unless `exhaustive`, some were too costly to find."""

    def __init__(self, network: Network) -> None:
        """Find the routes of each dependency's trips, as far as that is affordable.

        They go into `_routes`. A need that is a tuple of parts has no trips, and one with too many
        trips gets no entry.
        """
        self._network = network
        self._routes: dict[Dependency, dict[Trip, Routes]] = {}
        self.exhaustive = True
        searches = _affordable_searches(network)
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
        """The parts and modes that decide whether a dependency's need is met."""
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
        """The events that can happen, and the parts that dependencies can then bring down."""
        down = set(self._network.components)
        pending = self._network.behind(self._network.dependencies_of, self.looks_at)
        # Each part that goes down may break further needs, so repeat until none does.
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
            return sum(part not in down for part in one.needs) >= one.at_least
        if not one.needs.holds_without(down, self._network):
            return False
        return one in self._routes and all(
            _has_working_route(r, down) for r in self._routes[one].values()
        )


def _has_working_route(routes: Routes, down: Collection[str]) -> bool:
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
