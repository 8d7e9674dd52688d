"""The checked `dependencies` key to the dependencies of a network."""

from dataclasses import replace

from fortify.case.findings import Declared, FindingLog
from fortify.case.sections.network import ParsedNetwork
from fortify.case.sections.objectives import build_objective
from fortify.case.tree import Entries, Listing, Text, is_whole, sound
from fortify.model.ids import natural_key, unused
from fortify.model.network import Condition, Dependency


def add_dependencies(
    entries: Listing | None, layout: ParsedNetwork, log: FindingLog
) -> ParsedNetwork:
    """The network with the dependencies that its stations bring, and then the case's own."""
    if not entries and entries is not None:
        return layout
    network = layout.network
    parts = Declared(network.parts, "part", layout.complete, "is no node, edge or equipment")
    taken = set(layout.parts.ids)
    for name in sound(fields.get("id") for fields in sound(entries)):
        if name in taken:
            owner = "a node, edge or equipment" if name in network.parts else "another dependency"
            log.error(name.where, f"dependency id '{name}' is already the id of {owner}.")
        taken.add(name)
    dependencies, places = list(network.dependencies), dict(layout.dependency_places)
    for fields in sound(entries):
        owner = f"dependency '{fields['id']}'" if fields.get("id") else "a dependency"
        dependants = parts.check(fields["dependants"] or (), owner, log)
        needs = _needs(fields["needs"], owner, parts, layout, log)
        probability = 1 if fields.get("probability") is None else fields["probability"]
        name = str(fields.get("id") or "")
        if not name and probability < 1:
            name = unused(f"{min(dependants, key=natural_key, default='')}/dependency", taken)
        places[len(dependencies)] = fields.where
        dependencies.append(Dependency(dependants, needs, name, float(probability)))
    return replace(
        layout,
        network=replace(network, dependencies=tuple(dependencies)),
        complete=layout.complete and is_whole(entries),
        dependency_places=places,
    )


def _needs(
    value: Text | Entries | None,
    owner: str,
    parts: Declared,
    layout: ParsedNetwork,
    log: FindingLog,
) -> tuple[str, ...] | Condition:
    if not isinstance(value, Entries):
        return parts.check([value], owner, log)
    if "any_of" in value:
        return parts.check(value["any_of"] or (), owner, log)
    return build_objective("", value, owner, layout, log) or ()
