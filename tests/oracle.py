"""Answers by brute force, straight from the definitions: every state and every portfolio."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from math import erfc, inf, log, prod, sqrt
from operator import and_

import networkx as nx
import numpy as np

from fortify.model.case import Scenario
from fortify.model.hazards import Fragility
from fortify.model.objective import (
    Connect,
    Custom,
    Degree,
    Efficiency,
    Flow,
    Served,
    Supply,
    Travel,
)

EQUAL = 1e-12


@cache
def decimal(number):
    """The number exactly as it was written."""
    return Fraction(str(number))


def in_modes(network, failed):
    """The network as the modes that are in effect leave it."""

    def worsened(part):
        for mode in (mode for mode in part.modes if mode.id in failed):
            for key, worst in (("capacity", min), ("length", max), ("passages", and_)):
                if (value := getattr(mode, key)) is not None:
                    own = getattr(part, key)
                    part = replace(part, **{key: value if own is None else worst(own, value)})
        return part

    if failed.isdisjoint(network.owner):
        return network
    nodes, edges = (tuple(map(worsened, parts)) for parts in (network.nodes, network.edges))
    return replace(network, nodes=nodes, edges=edges)


def has_route(network, failed, source, target):
    """Walk every legal movement from the source."""
    network = in_modes(network, set(failed))
    seen, todo = set(), [(source, None)]
    while todo:
        node, came_by = here = todo.pop()
        if node in failed or here in seen:
            continue
        if node == target:
            return True
        seen.add(here)
        passages = network.node[node].passages
        for edge in network.edges:
            turn = came_by is None or passages is None or {came_by, edge.id} in passages
            if edge.id in failed or edge.id == came_by or not turn:
                continue
            if edge.start == node:
                todo.append((edge.end, edge.id))
            if edge.end == node and not edge.one_way:
                todo.append((edge.start, edge.id))
    return False


def run_graph(network, failed, source, target):
    """Each direction of each working edge as an arc, joined wherever a train may turn."""
    network = in_modes(network, set(failed))
    runs = {(e, e.start, e.end) for e in network.edges if not {e.id, e.start, e.end} & failed}
    runs |= {(e, end, start) for e, start, end in runs if not e.one_way}
    graph = nx.DiGraph()
    graph.add_nodes_from(["from", "to"])
    for edge, start, end in runs:
        entry, leaving = (edge.id, start, "in"), (edge.id, start, "out")
        capacity, length = decimal(edge.capacity), decimal(edge.length)
        graph.add_edge(entry, leaving, capacity=int(100 * capacity), weight=length)
        graph.add_edges_from([("from", entry)] * (start == source), weight=0)
        graph.add_edges_from([(leaving, "to")] * (end == target), weight=0)
        passages = network.node[end].passages
        for onward, at, _ in runs:
            if (
                at == end
                and onward != edge
                and (passages is None or {edge.id, onward.id} in passages)
            ):
                graph.add_edge(leaving, (onward.id, at, "in"), weight=0)
    return graph


def flow_graph(network, failed, source, target):
    """The run graph, with all that meets a node of limited capacity led through one arc."""
    network = in_modes(network, set(failed))
    graph = run_graph(network, failed, source, target)
    ends = {edge.id: edge for edge in network.edges}
    for one, other in list(graph.edges):
        if one == "from" or one[2] == "out":
            name = source if one == "from" else ends[one[0]].beyond(one[1])
            if (limit := network.node[name].capacity) is not None:
                graph.remove_edge(one, other)
                nx.add_path(graph, [one, (name, "in"), (name, "out"), other])
                graph.add_edge((name, "in"), (name, "out"), capacity=round(100 * limit))
    return graph


def distance(network, failed, source, target):
    graph = run_graph(network, failed, source, target)
    return nx.dijkstra_path_length(graph, "from", "to") if nx.has_path(graph, "from", "to") else inf


def inverse_distance(network, failed, source, target):
    return 1 / distance(network, failed, source, target) or 0


def service(network, objective, failed):
    """The value of a graded objective, before it is scaled."""
    match objective:
        case Flow():
            graph = flow_graph(network, failed, objective.source, objective.target)
            return nx.maximum_flow_value(graph, "from", "to", flow_func=nx.flow.edmonds_karp)
        case Efficiency():
            return sum(
                inverse_distance(network, failed, *two) for two in permutations(objective.nodes, 2)
            )
        case Custom():
            return objective.utility(frozenset(failed))


def down(network, happened):
    """The events that have happened, and all that the dependencies then bring down."""

    def met(one):
        if isinstance(one.needs, tuple):
            return len(set(one.needs) - happened) >= one.at_least
        return utility(network, one.needs, happened)

    acting = [one for one in network.dependencies if not one.id or one.id in happened]
    more = happened.union(*(one.dependants for one in acting if not met(one)))
    return more if more == happened else down(network, more)


@cache
def extremes(network, objective):
    ends = (down(network, set(out)) for out in ((), network.components))
    return [Fraction(service(network, objective, failed)) for failed in ends]


def utility(network, objective, failed):
    match objective:
        case Flow() | Efficiency() | Custom():
            best, worst = extremes(network, objective)
            if best == worst:
                return best != 0
            return (Fraction(service(network, objective, failed)) - worst) / (best - worst)
        case Connect():
            return all(has_route(network, failed, *two) for two in combinations(objective.nodes, 2))
        case Supply():
            return any(has_route(network, failed, s, objective.node) for s in objective.sources)
        case Travel():
            ends, penalty = (objective.source, objective.target), decimal(objective.penalty)
            states = failed, down(network, set())
            now, intact = (min(distance(network, out, *ends), penalty) for out in states)
            return intact < penalty and (penalty - now) / (penalty - intact)
        case Served():
            met = [
                demand
                for node, demand in objective.demands
                if utility(network, Supply("", node, objective.sources), failed)
            ]
            return sum(map(Fraction, met)) / sum(Fraction(d) for _, d in objective.demands)
        case Degree():
            touching = [e for e in network.edges if objective.node in (e.start, e.end)]
            return sum(not {e.id, e.start, e.end} & failed for e in touching) >= objective.at_least
    raise TypeError(objective)


def simplex_vertices(rows, size):
    """Solve every choice of tight rows, each (coefficients, limit), and keep the feasible."""
    rows = [*rows, *((-unit, 0) for unit in np.eye(size))]
    matrix, limits = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
    vertices = {}
    for tight in map(list, combinations(range(len(rows)), size - 1)):
        system = np.vstack([matrix[tight], np.ones(size)])
        if abs(np.linalg.det(system)) > 1e-9:
            point = np.linalg.solve(system, [*limits[tight], 1])
            if (matrix @ point <= limits + 1e-9).all():
                vertices[tuple(point.round(9) + 0)] = np.where(point < 1e-9, 0, point)
    return np.array(list(vertices.values()))


def weight_vertices(analysis):
    names = [objective.id for objective in analysis.objectives]
    if analysis.weights is None:
        rows = [
            ([one.coefficients.get(name, 0) for name in names], one.limit)
            for statement in analysis.preferences
            for one in statement.inequalities
        ]
        return simplex_vertices(rows, len(names))
    corners = product(*(set(analysis.weights.get(name, [0])) for name in names))
    return np.array([np.array(corner) / sum(corner) for corner in corners if any(corner)], float)


@cache
def state_losses(network, objective):
    states = product([False, True], repeat=len(network.components))
    failed = ({c for c, out in zip(network.components, s, strict=True) if out} for s in states)
    return [float(1 - utility(network, objective, down(network, one))) for one in failed]


def curve_value(curve, intensity):
    if isinstance(curve, Fragility):
        return erfc(log(curve.median / intensity) / curve.dispersion / sqrt(2)) / 2
    return float(np.interp(intensity, curve.intensities, curve.shares))


class Oracle:
    """Portfolios are frozensets of action ids."""

    def __init__(self, analysis):
        self.analysis = analysis
        self.own = analysis.network.components
        self.components = list(self.own)
        self.states = np.array(list(product([False, True], repeat=len(self.components))), bool)
        self.state_loss = np.array(
            [state_losses(analysis.network, o) for o in analysis.objectives]
        ).T
        self.scenarios = analysis.scenarios or (Scenario("only"),)
        units = np.eye(len(self.scenarios))
        rows = [(u, s.probability[1]) for u, s in zip(units, self.scenarios, strict=True)]
        rows += [(-u, -s.probability[0]) for u, s in zip(units, self.scenarios, strict=True)]
        self.outlooks = simplex_vertices(rows, len(units))
        self.vertices = weight_vertices(analysis)
        ids = [action.id for action in analysis.actions]
        self.portfolios = [frozenset(c) for n in range(len(ids) + 1) for c in combinations(ids, n)]
        self.known_losses = {}

    def in_effect(self, portfolio):
        actions = [action for action in self.analysis.actions if action.id in portfolio]
        return actions + [i for i in self.analysis.interactions if set(i.actions) <= portfolio]

    def cost(self, portfolio):
        return sum((cause.cost for cause in self.in_effect(portfolio)), Fraction(0))

    def effects(self, portfolio, scenario, component):
        effects = [c.effect for c in self.in_effect(portfolio) if component in c.effect.protects]
        names = {scenario.id, scenario.hazard_map and scenario.hazard_map.hazard}
        return [e for e in effects if e.only_in is None or names.intersection(e.only_in)]

    def yearly_damage(self, portfolio):
        total = 0.0
        for scenario, mapped in self.analysis.mapped_scenarios:
            for part, (cost, curve) in mapped.damages.items():
                strength = prod(e.strength for e in self.effects(portfolio, scenario, part))
                share = curve_value(curve, scenario.intensities[part] / strength)
                total += float(mapped.frequency) * cost * share
        return total

    def yearly_losses(self, portfolio):
        """The cost of outages and damage in each outlook, at each corner of the outage costs."""
        hourly = (self.analysis.outage_costs.get(one.id, [0]) for one in self.analysis.objectives)
        corners = np.array(list(product(*hourly)), float)
        return (8760 * self.losses(portfolio) @ corners.T).ravel() + self.yearly_damage(portfolio)

    def probability(self, portfolio, scenario, component):
        effects = self.effects(portfolio, scenario, component)
        own = scenario.failure_probabilities.get(component, self.own[component])
        value = min([own] + [e.failure_probability for e in effects])
        for factor in (
            1
            if component in (d.id for d in self.analysis.network.dependencies)
            else scenario.factor,
            scenario.factors.get(component, 1),
            *(e.factor for e in effects),
        ):
            value *= factor
        value, part = min(value, 1), self.analysis.network.parts.get(component)
        curve = part and part.fragility
        if scenario.hazard_map:
            curve = scenario.hazard_map.fragilities.get(component)
        if curve and (intensity := scenario.intensities.get(component)):
            hazard = curve_value(curve, intensity / prod(e.strength for e in effects))
            return value + hazard - value * hazard
        return value

    def scenario_probabilities(self, portfolio):
        """(scenarios, states)"""
        fails = [
            [self.probability(portfolio, s, c) for c in self.components] for s in self.scenarios
        ]
        fails = np.array(fails)[:, None]
        return np.where(self.states, fails, 1 - fails).prod(axis=2)

    def scenario_losses(self, portfolio):
        """(scenarios, objectives)"""
        return self.scenario_probabilities(portfolio) @ self.state_loss

    def state_probabilities(self, portfolio):
        """(outlooks, states)"""
        return self.outlooks @ self.scenario_probabilities(portfolio)

    def losses(self, portfolio):
        """(outlooks, objectives)"""
        key = frozenset(portfolio), *self.own.values()  # An oracle of ranges varies `own`.
        if key not in self.known_losses:
            self.known_losses[key] = self.state_probabilities(portfolio) @ self.state_loss
        return self.known_losses[key]

    def performance(self, portfolio):
        if self.analysis.outage_costs and self.analysis.mapped_scenarios:
            return self.yearly_losses(portfolio)
        return (self.losses(portfolio) @ self.vertices.T).ravel()

    def risk(self, portfolio, limit):
        """The worst chance of too low a utility, or the worst mean loss over the tail."""
        risks = []
        for chances, overall in product(
            self.state_probabilities(portfolio), self.vertices @ self.state_loss.T
        ):
            if limit.measure == "value_at_risk":
                risks.append(chances[1 - overall < limit.at_least - EQUAL].sum())
            else:
                worst_first = np.argsort(-overall)
                in_tail = np.diff(np.minimum(chances[worst_first].cumsum(), limit.tail), prepend=0)
                risks.append(in_tail @ overall[worst_first] / limit.tail)
        return max(risks)

    def allowed(self, portfolio):
        """Within the budget and the constraints."""
        budget = self.analysis.budget
        return (budget is None or self.cost(portfolio) <= budget) and all(
            sum(one.coefficients.get(action, 0) for action in portfolio) <= one.limit
            for statement in self.analysis.constraints
            for one in statement.inequalities
        )

    def feasible(self, portfolio):
        if not self.allowed(portfolio):
            return False
        for limit in self.analysis.risk:
            most = limit.tail if limit.measure == "value_at_risk" else 1 - limit.at_least
            if self.risk(portfolio, limit) > most * (1 + EQUAL):
                return False
        least = [self.analysis.requirements.get(one.id, 0) for one in self.analysis.objectives]
        most = np.array([1 - value for value in least], float)
        return (self.losses(portfolio) <= most * (1 + EQUAL)).all()

    def dominance(self, portfolios):
        """(one, other) flags: one is no worse, and one is better somewhere."""
        values = np.array([self.performance(portfolio) for portfolio in portfolios])
        no_worse = (values[:, None] <= values[None] * (1 + EQUAL)).all(axis=2)
        return no_worse, ~no_worse.T

    def efficient(self):
        feasible = list(filter(self.feasible, self.portfolios))
        if not feasible:
            return set()
        no_worse, better = self.dominance(feasible)
        cost = np.unique([self.cost(portfolio) for portfolio in feasible], return_inverse=True)[1]
        beats = no_worse & (cost[:, None] <= cost) & (better | (cost[:, None] < cost))
        return {one for one, beaten in zip(feasible, beats.any(axis=0), strict=True) if not beaten}

    def contenders(self, efficient, budget):
        within = [portfolio for portfolio in efficient if self.cost(portfolio) <= budget]
        no_worse, better = self.dominance(within)
        return [
            p for p, out in zip(within, (no_worse & better).any(axis=0), strict=True) if not out
        ]


class CutOracle(Oracle):
    """The minimal cut upper bound, for objectives that are met or not."""

    def __init__(self, analysis, order=None):
        super().__init__(analysis)
        self.cuts = [self.minimal_cuts(at, order) for at in range(len(analysis.objectives))]

    def minimal_cuts(self, objective, order):
        harmful = self.states[self.state_loss[:, objective] > 0]
        cuts = {frozenset(np.array(self.components)[state].tolist()) for state in harmful}
        minimal = [cut for cut in cuts if not any(cut - {one} in cuts for one in cut)]
        return {cut for cut in minimal if order is None or len(cut) <= order}

    def losses(self, portfolio):
        def bound(scenario, cuts):
            chance = {
                c: Fraction(self.probability(portfolio, scenario, c)) for c in self.components
            }
            return float(1 - prod(1 - prod(chance[c] for c in cut) for cut in cuts))

        return self.outlooks @ [[bound(s, cuts) for cuts in self.cuts] for s in self.scenarios]
