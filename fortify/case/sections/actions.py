"""The checked `actions`, `interactions` and `constraints` to model types, and their warnings.

In *checked* keys, None stands for a value whose error is already in the `log`. `layout` is the
network as read so far, with the ids that other keys may name. An entry with `each` makes one action
for every node, edge or piece of equipment that can fail. An *interaction* is a further cost or
effect that applies when all its actions are chosen.

A *station* is another case file that a case includes as a piece of its network. A *mode* is a
partial failure of a node or edge, such as a stuck switch. A part's id *covers* the part and all its
modes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fortify.case import limits
from fortify.case.findings import Declared, FindingLog
from fortify.case.schema.actions import ACTION_KEYS, CHANGE_KEYS, EFFECT_KEYS
from fortify.case.schema.shapes import model_fields
from fortify.case.sections.network import ParsedNetwork
from fortify.case.sections.scenarios import Hazards
from fortify.case.sections.weights_and_risk import build_statements
from fortify.case.tree import Entries, Listing, Text, error_free
from fortify.model.case import Action, Effect, Interaction, Statement
from fortify.model.errors import Location
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.text.phrases import quoted


@dataclass(frozen=True)
class Catalogue:
    """The actions of an analysis.

    `origins` has the place of each entry of the key `actions`, with the actions that it made.
    `mentioned` has the ids that the entries list under `protects`.
    """

    actions: tuple[Action, ...]
    declared: Declared
    origins: tuple[tuple[Location, tuple[Action, ...]], ...] = ()
    mentioned: frozenset[str] = frozenset()


def build_catalogue(
    entries: Listing | None, layout: ParsedNetwork, carried: tuple[Action, ...], log: FindingLog
) -> Catalogue:
    """Build and check all the actions of an analysis from the entries of the key `actions`.

    The actions that its stations bring, `carried`, come first.
    """
    actions = {action.id: action for action in carried}
    brought = frozenset(actions)
    places: dict[str, Location] = {}
    origins = []
    complete = entries is not None and layout.complete
    for fields in entries or ():
        if fields is None or fields.get("each", fields.get("id")) is None:
            complete = False
            continue
        if "each" in fields:
            made = _each(fields, layout, brought, log)
        else:
            owner = f"action '{fields['id']}'"
            effect = _effect(fields, owner, layout, log)
            made = [_action(str(fields["id"]), fields, effect)]
        _check_ids(made, fields, actions, places, log)
        actions.update((action.id, action) for action in made)
        places.update((action.id, fields.where) for action in made)
        origins.append((fields.where, tuple(made)))
        if len(actions) > limits.ACTIONS:
            log.error(fields.where, f"there are over {limits.ACTIONS:,} actions, the limit.")
            complete = False
            break
    declared = Declared(actions, "action", complete)
    mentioned = frozenset(
        n for fields in error_free(entries) for n in error_free(fields.get("protects"))
    )
    return Catalogue(tuple(actions.values()), declared, tuple(origins), mentioned)


def build_interactions(
    entries: Listing | None,
    layout: ParsedNetwork,
    catalogue: Catalogue,
    carried: tuple[Interaction, ...],
    log: FindingLog,
) -> tuple[Interaction, ...]:
    """Build and check the interactions of an analysis from the key `interactions`.

    Those that its stations bring, `carried`, come first.
    """
    interactions = list(carried)
    for fields in error_free(entries):
        actions = catalogue.declared.check(fields["actions"] or (), "an interaction", log)
        if len(fields) == 1:
            log.error(fields.where, "an interaction needs a 'cost', or 'protects' and an effect.")
        effect = _effect(fields, "an interaction", layout, log)
        interactions.append(Interaction(actions, fields.get("cost") or Fraction(0), effect))
    return tuple(interactions)


def build_constraints(
    entries: Listing | None,
    layout: ParsedNetwork,
    catalogue: Catalogue,
    carried: tuple[Statement, ...],
    log: FindingLog,
) -> tuple[Statement, ...]:
    """Build the constraints of an analysis. Those that its stations bring, `carried`, come first.

    An entry with `at_most_one_per` stands for an `at_most_one` for each part with several actions.
    """
    spelt_out = []
    for entry in error_free(entries):
        if isinstance(entry, Entries) and "at_most_one_per" in entry:
            where = entry.where
            for names in _sharing_a_part(catalogue.actions, layout.network):
                listed = Listing(where, (Text(name, where) for name in names))
                spelt_out.append(Entries(where, [(Text("at_most_one", where), listed)]))
        else:
            spelt_out.append(entry)
    return build_statements(spelt_out, catalogue.declared, carried, log)


def _sharing_a_part(actions: tuple[Action, ...], network: Network) -> list[tuple[str, ...]]:
    """Each different set of two or more actions that protect one part or any of its modes."""
    by_part: dict[str, list[str]] = {}
    for action in actions:
        for part in dict.fromkeys(network.owner.get(one, one) for one in action.effect.protects):
            by_part.setdefault(part, []).append(action.id)
    return list(dict.fromkeys(tuple(names) for names in by_part.values() if len(names) > 1))


def _action(name: str, fields: Mapping[str, Any], effect: Effect) -> Action:
    return Action(name, fields["cost"], effect, **model_fields(ACTION_KEYS, fields))


def _each(
    fields: Entries, layout: ParsedNetwork, brought: frozenset[str], log: FindingLog
) -> list[Action]:
    """One action for each node or edge that can fail, unless its station brought that action."""
    kind, prefix = fields["each"], fields.get("prefix") or ""
    parts = getattr(layout.network, kind)
    # A part is at stake if it can fail, or if a hazard map can damage it.
    failing = sorted((part.id for part in parts if layout.is_at_stake(part.id)), key=natural_key)
    _require_change(fields, f"'each: {kind}'", log)
    protected = {f"{prefix}{name}": name for name in failing if f"{prefix}{name}" not in brought}
    exceptions = fields.get("except") or {}
    known = Declared(protected, "action", layout.complete, f"'each: {kind}' does not make")
    known.check(exceptions, "'except'", log)
    made = []
    for name, part in protected.items():
        own = {**fields, **(exceptions.get(name) or {})}
        made.append(_action(name, own, _change(own, layout.network.covered_by(part))))
    for entry in (fields, *error_free(exceptions.values())):
        layout.scenarios.check(entry.get("only_in") or (), "'only_in'", log)
    if not made:
        cause = (
            "the stations bring their own. Give it a 'prefix' to add more"
            if failing
            else f"none of the {kind} can fail. Give them a 'failure_probability'"
        )
        log.warn(
            fields.where, "no actions made", f"'each: {kind}' makes no action, because {cause}."
        )
    return made


def _effect(fields: Entries, owner: str, layout: ParsedNetwork, log: FindingLog) -> Effect:
    """Check and build the effect of the `owner`, a listed action or an interaction."""
    protects = layout.parts.check(fields.get("protects") or (), owner, log)
    if fields.get("protects"):
        _require_change(fields, owner, log)
    elif "protects" not in fields and fields.keys() & EFFECT_KEYS.keys():
        log.error(fields.where, f"{owner} needs 'protects': the nodes and edges it affects.")
    layout.scenarios.check(fields.get("only_in") or (), "'only_in'", log)
    network = layout.network
    # An idle `strength` beside another change is warned of here. If it stands alone, the whole
    # action is useless, which `check_actions` reports.
    mixed = fields.get("strength", 1) != 1 and fields.keys() & {"factor", "failure_probability"}
    # A part is at stake if it can fail, or if a hazard map can damage it.
    if safe := [name for name in protects if not layout.is_at_stake(name)]:
        fragile = layout.has_curve(safe[0])
        missing = (
            "an intensity missing in the scenarios"
            if fragile
            else "a 'failure_probability' missing in the network"
        )
        question = layout.parts.suggest_namesakes(safe[0]) or f" Is {missing}?"
        log.warn(
            fields.where,
            "cannot fail",
            f"{owner} protects {quoted(safe)}, which cannot fail.{question}",
        )
    elif protects and mixed and not any(map(layout.has_curve, protects)):
        log.warn(
            fields.place("strength"),
            "strength without effect",
            f"{owner} has a 'strength', but there is no 'fragility' for {quoted(protects)}.",
        )
    return _change(fields, network.covered_by(*protects))


def _change(fields: Mapping[str, Any], protects: tuple[str, ...]) -> Effect:
    """The effect that the checked keys have on the components in `protects`."""
    only_in = tuple(map(str, error_free(fields["only_in"]))) if "only_in" in fields else None
    return Effect(protects, only_in=only_in, **model_fields(EFFECT_KEYS, fields))


def _require_change(fields: Entries, owner: str, log: FindingLog) -> None:
    """Report an entry that does not say how it changes what it protects."""
    if fields.keys().isdisjoint(CHANGE_KEYS):
        needed = "a 'factor' or a 'failure_probability'. Against a hazard, give a 'strength'"
        log.missing(fields.where, "factor", f"{owner} needs {needed}.")


def _check_ids(
    made: list[Action],
    fields: Entries,
    earlier: Mapping[str, Action],
    places: Mapping[str, Location],
    log: FindingLog,
) -> None:
    """Report new actions whose id is already used, or holds the ' + ' that joins ids in results."""
    if repeated := [action.id for action in made if action.id in earlier]:
        other = f"at {places[repeated[0]]}" if repeated[0] in places else "in its station"
        hint = " Give 'each' a 'prefix'." if "each" in fields else ""
        log.error(fields.where, f"action id '{repeated[0]}' is used twice, also {other}.{hint}")
    for action in made:
        if " + " in f" {action.id} ":
            log.error(
                fields.where,
                f"action id '{action.id}' holds ' + ', which joins actions in the results. "
                "Rename it.",
            )


def check_actions(
    catalogue: Catalogue,
    interactions: tuple[Interaction, ...],
    constraints: tuple[Statement, ...],
    layout: ParsedNetwork,
    hazards: Hazards,
    relevant: frozenset[str] | None,
    log: FindingLog,
) -> None:
    """Warn of actions that can affect nothing; of an `each`, only if none of its actions can.

    Also warn if there are hazard maps, but no action helps against them.

    `catalogue.origins` pairs each entry's place with the actions that it made. `relevant` has the
    parts on which some objective depends, or is None if they are not known.
    """
    # An action without any effect of its own can matter in an interaction, or be needed to meet a
    # constraint. Each inequality is an upper limit, so only a negative coefficient helps.
    entangled = {name for interaction in interactions for name in interaction.actions}
    for statement in constraints:
        for inequality in statement.inequalities:
            entangled.update(name for name, times in inequality.coefficients.items() if times < 0)
    for where, actions in catalogue.origins:
        causes = [
            _why_action_is_useless(action, layout.network, hazards, relevant) for action in actions
        ]
        if actions and all(causes) and entangled.isdisjoint(action.id for action in actions):
            others = f", nor can the other {len(actions) - 1}" if len(actions) > 1 else ""
            log.warn(
                where,
                "useless action",
                f"action '{actions[0].id}' can affect nothing{others}: {causes[0]}",
            )
    effects = [action.effect for _, actions in catalogue.origins for action in actions]
    effects += [interaction.effect for interaction in interactions]
    reached = hazards.mapped | hazards.damaged
    if catalogue.origins and reached and not any(effect.strength > 1 for effect in effects):
        log.warn(
            catalogue.origins[0][0],
            "no action against the maps",
            "no action has a 'strength', so none helps against the hazard maps. A 'factor' or a "
            "'failure_probability' changes only the failures that have other causes.",
        )


def _why_action_is_useless(
    action: Action, network: Network, hazards: Hazards, relevant: frozenset[str] | None
) -> str | None:
    """Why the action changes no objective, if it does not and no other warning says so.

    Scenarios give the `hazards.entered` parts a probability, and the `struck` ones an intensity.
    Hazard maps can make the `mapped` parts fail, and damage the `damaged` ones. A `strength` above
    1 helps only against an intensity. An `exposed` part fails only in some scenarios.
    """
    effect = action.effect
    if not effect.protects:
        return "it protects nothing. Give it 'protects'."
    if effect.strength > 1 and not hazards.damaged.isdisjoint(effect.protects):
        return None
    failing = [name for name in effect.protects if name in network.components]
    if not failing:
        is_damaged = not hazards.damaged.isdisjoint(effect.protects)
        return "only a 'strength' lowers damage." if is_damaged else None

    def lowers(name: str) -> bool:
        """Whether the effect lowers this component's probability in at least some scenario."""
        # A scenario may give the part any probability, so the greatest is assumed.
        own = 1 if name in hazards.entered else network.components[name]
        if (own and effect.factor < 1) or effect.failure_probability < own:
            return True
        is_struck = name in hazards.struck and name in network.fragilities
        return effect.strength > 1 and (is_struck or name in hazards.mapped)

    lowered = list(filter(lowers, failing))
    if not lowered:
        if effect.strength > 1:
            return "a 'strength' counts only for a part with a 'fragility' and an intensity."
        if network.exposed.issuperset(failing) and hazards.entered.isdisjoint(failing):
            return "what it protects fails only by its fragility. Give it a 'strength'."
        return "it lowers no failure probability. Check its 'factor' or 'failure_probability'."
    if relevant is not None and relevant.isdisjoint(lowered):
        return f"no objective depends on {quoted(lowered, 'or')}. Check the routes to it."
    return None
