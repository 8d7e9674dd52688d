"""The checked `actions` and `interactions` keys to their model types."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fortify.case import limits
from fortify.case.findings import Declared, FindingLog
from fortify.case.sections.network import ParsedNetwork
from fortify.case.tree import Entries, Listing, sound
from fortify.model.action import Action, Effect, Interaction
from fortify.model.errors import Location
from fortify.model.ids import natural_key
from fortify.text.phrases import quoted


@dataclass(frozen=True)
class Catalogue:
    """The actions. `origins` has, for each entry of `actions`, its place and those it made.

    `mentioned` holds what the entries protect by name.
    """

    actions: tuple[Action, ...]
    declared: Declared
    origins: tuple[tuple[Location, tuple[Action, ...]], ...] = ()
    mentioned: frozenset[str] = frozenset()


def build_catalogue(
    entries: Listing | None, layout: ParsedNetwork, carried: tuple[Action, ...], log: FindingLog
) -> Catalogue:
    """The actions that stations bring with them, then the case's own."""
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
            made = [Action(str(fields["id"]), fields["cost"], effect)]
        _check_ids(made, fields, actions, places, log)
        actions.update((action.id, action) for action in made)
        places.update((action.id, fields.where) for action in made)
        origins.append((fields.where, tuple(made)))
        if len(actions) > limits.ACTIONS:
            log.error(fields.where, f"there are over {limits.ACTIONS:,} actions, the limit.")
            complete = False
            break
    declared = Declared(actions, "action", complete)
    mentioned = frozenset(n for fields in sound(entries) for n in sound(fields.get("protects")))
    return Catalogue(tuple(actions.values()), declared, tuple(origins), mentioned)


def build_interactions(
    entries: Listing | None,
    layout: ParsedNetwork,
    catalogue: Catalogue,
    carried: tuple[Interaction, ...],
    log: FindingLog,
) -> tuple[Interaction, ...]:
    """The interactions that stations bring with them, then the case's own."""
    interactions = list(carried)
    for fields in sound(entries):
        actions = catalogue.declared.check(fields["actions"] or (), "an interaction", log)
        if len(fields) == 1:
            log.error(fields.where, "an interaction needs a 'cost', or 'protects' and an effect.")
        effect = _effect(fields, "an interaction", layout, log)
        interactions.append(Interaction(actions, fields.get("cost") or Fraction(0), effect))
    return tuple(interactions)


def _each(
    fields: Entries, layout: ParsedNetwork, brought: frozenset[str], log: FindingLog
) -> list[Action]:
    """One action for each node or edge that can fail, unless its station brought that action."""
    kind, prefix = fields["each"], fields.get("prefix") or ""
    parts = getattr(layout.network, kind)
    failing = sorted(
        (part.id for part in parts if layout.network.can_fail(part.id)), key=natural_key
    )
    _require_strength(fields, f"'each: {kind}'", log)
    protected = {f"{prefix}{name}": name for name in failing if f"{prefix}{name}" not in brought}
    exceptions = fields.get("except") or {}
    known = Declared(protected, "action", layout.complete, f"'each: {kind}' does not make")
    known.check(exceptions, "'except'", log)
    made = []
    for name, part in protected.items():
        own = {**fields, **(exceptions.get(name) or {})}
        made.append(
            Action(name, own["cost"], Effect(layout.network.covered_by(part), *_strength(own)))
        )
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
    protects = layout.parts.check(fields.get("protects") or (), owner, log)
    if fields.get("protects"):
        _require_strength(fields, owner, log)
    elif "protects" not in fields and ("factor" in fields or "failure_probability" in fields):
        log.error(fields.where, f"{owner} needs 'protects': the nodes and edges it affects.")
    if safe := [name for name in protects if not layout.network.can_fail(name)]:
        log.warn(
            fields.where,
            "cannot fail",
            f"{owner} protects {quoted(safe)}, which cannot fail. "
            "Is a 'failure_probability' missing in the network?",
        )
    return Effect(layout.network.covered_by(*protects), *_strength(fields))


def _strength(fields: Mapping[str, Any]) -> tuple[float, float]:
    factor, probability = fields.get("factor"), fields.get("failure_probability")
    return float(1 if factor is None else factor), float(1 if probability is None else probability)


def _require_strength(fields: Entries, owner: str, log: FindingLog) -> None:
    if "factor" not in fields and "failure_probability" not in fields:
        log.error(fields.where, f"{owner} needs a 'factor' or a 'failure_probability'.")


def _check_ids(
    made: list[Action],
    fields: Entries,
    earlier: Mapping[str, Action],
    places: Mapping[str, Location],
    log: FindingLog,
) -> None:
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
