"""The checked keys of a case to its analyses.

An *analysis* is one variant of a case, and is solved on its own. Its own keys replace the top-level
ones. In *checked* keys, None stands for a value whose error is already in the `log`. A *station* is
another case file that a case includes as a piece of its network. `Assets` are a network with its
actions, interactions and constraints, and `Hazards` say which parts the scenarios can make fail.
The *weighing* is the key that sets the objectives' weights.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from fortify.case import limits
from fortify.case.files import ReadContext
from fortify.case.findings import FindingLog
from fortify.case.route_warnings import check_dependencies, check_objectives, check_trips
from fortify.case.sections.actions import (
    Catalogue,
    build_catalogue,
    build_constraints,
    build_interactions,
    check_actions,
)
from fortify.case.sections.network import ParsedNetwork, build_network
from fortify.case.sections.objectives import ParsedObjectives, add_dependencies, build_objectives
from fortify.case.sections.scenarios import Hazards, add_hazards, beside_maps, build_scenarios
from fortify.case.sections.stations import Assets, compose
from fortify.case.sections.weights_and_risk import (
    build_appraisal,
    build_outage_costs,
    build_requirements,
    build_risk,
    build_statements,
    build_weights,
    limit_and_sums,
)
from fortify.case.spelling import check_spelling
from fortify.case.tree import Entries, Listing, Text, error_free
from fortify.case.yaml.document import read_keys
from fortify.case.yaml.overrides import WEIGHINGS
from fortify.model.case import Analysis, Case, Range, Scenario
from fortify.model.money import Appraisal
from fortify.text.phrases import quoted

T = TypeVar("T")

_NETWORK = ("network", "stations", "joins")
_OBJECTIVES = ("objectives", "volumes")
# For each key, the keys that declare the ids which it may name.
_REFERS_TO = {
    **dict.fromkeys(("objectives", "dependencies"), _NETWORK),
    **dict.fromkeys(("actions", "scenarios"), (*_NETWORK, "dependencies")),
    **dict.fromkeys(("interactions", "constraints"), (*_NETWORK, "dependencies", "actions")),
    **dict.fromkeys(("preferences", "weights", "outage_costs", "requirements"), _OBJECTIVES),
}
_ABSENT = ()
_UNREADABLE = Assets(ParsedNetwork(complete=False))


def build_case(top: Entries, context: ReadContext, imposed: Entries) -> Case:
    """Build the name, analyses and notes of a case. They are valid only if no error was reported.

    The `imposed` keys replace those of every analysis.
    """
    named = top.get("analyses") or {Text("main", top.where): Entries(top.where)}
    places = [top, *error_free(named.values())]
    scenarios = [keys["scenarios"] for keys in places if "scenarios" in keys]
    case_keys = frozenset(key for keys in places for key in keys)
    shared = _Builder(context, top, Entries(top.where), case_keys, Hazards.of(scenarios))
    shared = shared.with_maps(error_free(named.values()))
    _check_unused_vulnerabilities(places, context)
    analyses = tuple(
        replace(
            shared, own=Entries(own.where, [*own.items(), *imposed.items()]), name=str(name)
        ).analysis()
        for name, own in named.items()
        if own is not None
    )
    notes = (*map(str, error_free(top.get("notes"))), *dict.fromkeys(shared.station_notes))
    return Case(str(top.get("name") or context.path.stem), analyses, notes=notes)


def _check_unused_vulnerabilities(places: list[Entries], context: ReadContext) -> None:
    """Warn of curves for a hazard that no analysis has, and of repair costs without any hazard."""
    log, given = context.log, [keys["hazards"] for keys in places if "hazards" in keys]
    # None stands for a key `hazards` that had an error, so that the names are not known.
    if None in given:
        return
    hazards = {name for entries in given for name in entries}
    first_mentions = {name: name for name in reversed(context.hazards_named)}
    for name in first_mentions.values():
        if name not in hazards:
            message = f"a curve is given for '{name}', which is not under 'hazards'."
            log.warn(name.where, "unknown hazard", message + log.did_you_mean(name, hazards))
    if context.repair_costs and not hazards:
        message = "'repair_cost' counts only for the damage that the maps under 'hazards' do."
        log.warn(context.repair_costs[0].where, "repair cost without effect", message)


@dataclass(frozen=True)
class _Builder:
    """Builds one analysis from its `own` keys and the `top` ones, or one station from its file.

    What analyses share is built once, into `built`. `within` holds the files that include this.
    `mapped` has the scenarios of the hazard maps, by the keys that they were made from.
    `case_keys` are the keys that the outermost case has, at its top or in any analysis.
    """

    context: ReadContext
    top: Entries
    own: Entries
    case_keys: frozenset[str]
    hazards: Hazards
    name: str = ""
    within: tuple[Path, ...] = ()
    built: dict[tuple[object, ...], tuple[Any, object]] = field(default_factory=dict)
    stations: dict[tuple[Path, Hazards], Assets] = field(default_factory=dict)
    station_notes: list[str] = field(default_factory=list)
    mapped: dict[tuple[int, ...], tuple[Scenario, ...] | None] = field(default_factory=dict)

    def with_maps(self, analyses: list[Entries]) -> "_Builder":
        """Read the hazard maps of all the analyses, and return a builder that knows their effects.

        Which actions a case has depends on what the maps reach, so the networks are first built
        just to read the maps. Their errors are reported when they are built again.
        """
        unreported = replace(self.context, log=FindingLog())
        trial = replace(self, context=unreported, built={}, stations={}, station_notes=[])
        hazards = self.hazards
        for one in (replace(trial, own=own) for own in analyses):
            if one._get("hazards") in (_ABSENT, {}) or one._maps_key in self.mapped:
                continue
            from fortify.case.sections.hazards import build_mapped_scenarios

            layout = one._once(one._base, *map(one._get, _NETWORK)).layout
            made = build_mapped_scenarios(one._get("hazards"), layout, self.context)
            self.mapped[one._maps_key] = made
            if made is None:  # Any part may be at risk, so that no further errors follow from this.
                hazards = replace(hazards, complete=False, mapped=frozenset(layout.network.parts))
            else:
                hazards = hazards.with_maps(made)
        return replace(self, hazards=hazards)

    @property
    def _maps_key(self) -> tuple[int, ...]:
        """What identifies the hazards and the network of this analysis."""
        return tuple(id(self._get(key)) for key in ("hazards", *_NETWORK))

    def analysis(self) -> Analysis:
        """Build the analysis and, if it has no errors, look for what deserves a warning."""
        assets, catalogue = self._assets()
        layout = assets.layout
        parsed_objectives = self._objectives(layout)
        weighing = self._weighing(self.own) or self._weighing(self.top)
        budget, budgets = self._once(limit_and_sums, self._get("budget"), self._get("budgets"))
        weights = self._weights(weighing, parsed_objectives)
        analysis = Analysis(
            name=self.name,
            network=layout.network.with_exposed(()),  # It exposes what its own scenarios threaten.
            objectives=parsed_objectives.objectives,
            actions=assets.actions,
            interactions=assets.interactions,
            budget=budget,
            budgets=budgets,
            constraints=assets.constraints,
            preferences=(
                self._build(build_statements, "preferences", parsed_objectives.declared, ())
                if weighing == "preferences"
                else ()
            ),
            weights=weights,
            outage_costs=weights if weighing == "outage_costs" else None,
            appraisal=self._appraisal(weighing),
            requirements=self._build(build_requirements, "requirements", parsed_objectives),
            scenarios=self._scenarios(layout, weighing),
            risk=self._build(build_risk, "risk"),
        )
        if not self.context.log.failed:
            # `relevant` has the parts on which some objective depends, or None if that is not
            # known.
            relevant = self._once(check_objectives, parsed_objectives, layout)
            relevant = self._once(check_dependencies, relevant, layout)
            self._once(
                check_actions,
                catalogue,
                assets.interactions,
                assets.constraints,
                layout,
                self.hazards,
                relevant,
            )
            self._once(check_spelling, layout, parsed_objectives, catalogue)
            if weighing == "volumes":
                self._once(check_trips, parsed_objectives, layout)
        return analysis

    def _get(self, key: str) -> Any:
        """The value of a key: the analysis's own, or else the top level's, or else `_ABSENT`."""
        return self.own.get(key, self.top.get(key, _ABSENT))

    def _build(self, builder: Callable[..., T], key: str, *further: object) -> T:
        """Call a builder, once, on the value of a key and the `further` arguments.

        A top-level key may refer to ids that this analysis replaces. Its errors then name the
        analysis.
        """
        log = self.context.log
        if key not in self.own and any(other in self.own for other in _REFERS_TO.get(key, ())):
            log.aside = f" (In analysis '{self.name}'.)"
        result = self._once(builder, self._get(key), *further)
        log.aside = ""
        return result

    def _once(self, builder: Callable[..., T], *arguments: object) -> T:
        """Call a builder with the arguments and the log, or reuse its earlier result."""
        key = (builder.__qualname__, *map(id, arguments))
        if key not in self.built:
            # The arguments are kept so that no other object can take their identity.
            self.built[key] = builder(*arguments, self.context.log), arguments
        result: T = self.built[key][0]
        return result

    def _assets(self) -> tuple[Assets, Catalogue]:
        """Build the network, dependencies, actions, interactions and constraints."""
        base = self._once(self._base, *map(self._get, _NETWORK))
        layout = self._build(add_dependencies, "dependencies", base.layout)
        layout = self._once(add_hazards, layout, self.hazards)
        catalogue = self._build(build_catalogue, "actions", layout, base.actions)
        assets = Assets(
            layout,
            catalogue.actions,
            self._build(build_interactions, "interactions", layout, catalogue, base.interactions),
            self._build(build_constraints, "constraints", layout, catalogue, base.constraints),
        )
        return assets, catalogue

    def _base(
        self,
        network: Entries | None,
        stations: Entries | None,
        joins: Listing | None,
        log: FindingLog,
    ) -> Assets:
        """The whole network, with all that its stations bring."""
        # A key that had an error is None, whereas an absent one is empty.
        if stations is None:
            return _UNREADABLE
        if not stations:
            if joins:
                log.error(joins.where, "'joins' needs 'stations'. Other edges are in 'network'.")
            elif network is not None and not network:
                log.error(self.top.where, "the case needs a 'network'.")
            return Assets(self._once(build_network, network))
        own = self._once(build_network, network) if network or network is None else ParsedNetwork()
        parts = {
            name: self._station(file, self.hazards.within(name)) for name, file in stations.items()
        }
        return compose(parts, joins, own, log)

    def _station(self, file: Text | None, hazards: Hazards) -> Assets:
        """Read a station's case file, once for each set of hazards, and return what it brings."""
        if file is None:
            return _UNREADABLE
        context = self.context.beside(file)
        path, within = context.identity, (*self.within, self.context.identity)
        if path in within:
            circle = " includes ".join(p.name for p in (*within[within.index(path) :], path))
            context.log.error(file.where, f"stations include each other: {circle}.")
            return _UNREADABLE
        if len(within) > limits.STATION_DEPTH:
            limit = limits.STATION_DEPTH
            context.log.error(file.where, f"stations nest deeper than the limit of {limit}.")
            return _UNREADABLE
        key = path, hazards
        if key not in self.stations:
            # This entry stays if the file cannot be read, so that it is tried only once.
            self.stations[key] = _UNREADABLE
            if (top := read_keys(context, file.where)) is not None:
                self.station_notes.extend(f"{path.name}: {n}" for n in error_free(top.get("notes")))
                ids = hazards.scenarios.union(top.get("scenarios") or ())
                own = Entries(top.where)
                inner = replace(self, context=context, top=top, own=own, within=within, built={})
                self.stations[key], _ = replace(
                    inner, hazards=replace(hazards, scenarios=ids)
                )._assets()
                self._check_scenarios(file, top, self.stations[key])
        return self.stations[key]

    def _check_scenarios(self, file: Text, station: Entries, assets: Assets) -> None:
        """Warn if a station has or names scenarios or hazards that the whole case does not have."""
        effects = [a.effect for a in assets.actions] + [i.effect for i in assets.interactions]
        named = {name for effect in effects for name in effect.only_in or ()}
        if absent := sorted(named - self.hazards.scenarios):
            self.context.log.warn(
                file.where,
                "station's only_in",
                f"'{file}' has effects 'only_in' {quoted(absent)}, but the case has no such "
                "scenario. Add it to the case's own 'scenarios'.",
            )
        for key in ("scenarios", "hazards"):
            if station.get(key) and key not in self.case_keys:
                self.context.log.warn(
                    file.where,
                    f"station {key}",
                    f"the {key} of '{file}' ({quoted(station[key])}) are left out, as they must "
                    f"hold for the whole network. Give the case '{key}' of its own, or write "
                    f"'{key}: {{}}' for none.",
                )

    def _scenarios(self, layout: ParsedNetwork, weighing: str | None) -> tuple[Scenario, ...]:
        """Build the analysis's own scenarios, and add those of its hazard maps.

        Damage without outage costs is an error, unless another analysis has them.
        """
        own = self._build(build_scenarios, "scenarios", layout, self._maps_key in self.mapped)
        mapped, hazards = self.mapped.get(self._maps_key), self._get("hazards")
        if not mapped:
            return own
        is_damaged = any(one.hazard_map and one.hazard_map.damages for one in mapped)
        if is_damaged and weighing != "outage_costs":
            message = (
                "a 'repair_cost' needs 'outage_costs', which put lost service on the same scale."
            )
            where, log = self.context.repair_costs[0].where, self.context.log
            if self._has_outage_costs():
                ending = f"Damage does not count in analysis '{self.name}', which has none."
                log.warn(where, "repair cost without effect", f"{message} {ending}")
            else:
                log.error(where, f"{message} Give them instead of weights.")
        return self._once(beside_maps, own, mapped, hazards)

    def _has_outage_costs(self) -> bool:
        """Whether any analysis of the case has outage costs."""
        others = error_free((self.top.get("analyses") or {}).values())
        return any("outage_costs" in keys for keys in (self.top, *others))

    def _objectives(self, layout: ParsedNetwork) -> ParsedObjectives:
        """Build the objectives from the keys `objectives`, `volumes` and `travel_penalty`."""
        objectives, volumes = self._get("objectives"), self._get("volumes")
        penalty = self._get("travel_penalty")
        if penalty and volumes == _ABSENT:
            where = (self.own if "travel_penalty" in self.own else self.top).place("travel_penalty")
            message = "'travel_penalty' is for 'volumes'. An objective has its own 'penalty'."
            self.context.log.error(where, message)
        if objectives in (_ABSENT, {}) and volumes == _ABSENT:
            where = (self.own if "objectives" in self.own else self.top).place("objectives")
            message = "the case needs 'objectives', such as AB: {connect: [A, B]}."
            self.context.log.error(where, message)
            return self._once(build_objectives, None, volumes, penalty, layout)
        return self._build(build_objectives, "objectives", volumes, penalty, layout)

    def _weighing(self, keys: Entries) -> str | None:
        """The key that sets the weights, if there is one. Two such keys are an error."""
        given = [key for key in WEIGHINGS if key in keys]
        if len(given) > 1 and keys.get("preferences") == []:
            given.remove("preferences")
        if given == ["outage_costs", "volumes"]:  # The volumes then only name the objectives.
            given.remove("volumes")
        if len(given) > 1:
            message = f"{quoted(given)} each set the weights. Keep one, or use 'analyses'."
            self.context.log.error(keys.place(given[-1]), message)
        return given[0] if given else None

    def _appraisal(self, weighing: str | None) -> Appraisal | None:
        """The appraisal, if this analysis has outage costs to appraise.

        Without them an appraisal is an error, unless it is a shared one that another analysis uses.
        """
        appraisal = self._build(build_appraisal, "appraisal")
        if appraisal is None or weighing == "outage_costs":
            return appraisal
        if "appraisal" in self.own or not self._has_outage_costs():
            self.context.log.error(
                self._get("appraisal").where,
                "'appraisal' needs 'outage_costs', which say what an hour without each objective "
                "costs. Give them instead of weights, or write 'appraisal: none'.",
            )
        return None

    def _weights(
        self, weighing: str | None, parsed_objectives: ParsedObjectives
    ) -> Mapping[str, Range] | None:
        """The relative weights that the key `weighing` gives, or None if it gives no amounts."""
        if weighing == "weights":
            return self._build(build_weights, "weights", parsed_objectives)
        if weighing == "outage_costs":
            return self._build(build_outage_costs, "outage_costs", parsed_objectives)
        if weighing != "volumes":
            return None
        log = self.context.log
        # Each volume is a range, and `high` is its upper end.
        if not log.failed and not any(high for _, high in parsed_objectives.volumes.values()):
            log.error(self._get("volumes").where, "no volume is above 0.")
        return parsed_objectives.volumes
