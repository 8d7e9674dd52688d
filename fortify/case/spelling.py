"""Warnings of node ids that are probably misspelt.

An edge creates the nodes that it names, so a slip in an id is legal, and silently breaks a route.
`layout` is the network as read so far. Its `undescribed` nodes are those that only edges mention.
"""

import re
from collections import Counter
from collections.abc import Iterable

from fortify.case.findings import FindingLog
from fortify.case.sections.actions import Catalogue
from fortify.case.sections.network import ParsedNetwork
from fortify.case.sections.objectives import ParsedObjectives
from fortify.text.phrases import looks

_FEW = 2
"""More ids than this that follow one pattern are a naming scheme, and not slips."""

_CANDIDATES = 10
"""The most similar ids, or neighbours, that are compared with a suspect id."""

_LONGEST_SLIPPED = 40
"""A longer id is not searched for slips of one keystroke, as it would have very many."""

_LARGE_NETWORK = 40
"""From so many nodes on, nearly every numbered id is one keystroke from another."""


def check_spelling(
    layout: ParsedNetwork,
    parsed_objectives: ParsedObjectives,
    catalogue: Catalogue,
    log: FindingLog,
) -> None:
    """Warn of a node that only edges mention and whose id is nearly another's.

    Ids one keystroke apart are common, so that alone is suspicious only at a dead end.
    Nearly all ids of two characters are, so there the dead end must be a rare one, too.
    """
    network = layout.network
    named = {node for objective in parsed_objectives.objectives for node in objective.named_nodes()}
    for one in network.dependencies:
        named.update(one.dependants, one.named)
    suspects = [name for name in layout.undescribed if name not in named and len(name) > 1]
    if not suspects:
        return

    def standing(name: str) -> tuple[bool, int, str]:
        """Sort key that puts last the nodes which other keys mention, or with most edges."""
        return name in named or name not in layout.undescribed, len(network.edges_at[name]), name

    # Of two similar ids, the one in better standing is taken to be the one that was meant.
    by_looks = {looks(name): name for name in sorted(network.node, key=standing)}
    # Ids that are one keystroke apart share an entry here, with the best standing last.
    by_slip: dict[str, list[str]] = {}
    for name in sorted(by_looks.values(), key=standing):
        for slip in _slips(name):
            by_slip.setdefault(slip, []).append(name)
    brief = [name for name in suspects if len(name) == 2 and len(network.edges_at[name]) == 1]
    # A short dead end is excused if there are many, if it is a number or if an action names it.
    excused = {n for n in brief if len(brief) > _FEW or n.isdigit() or n in catalogue.mentioned}
    excused |= _numbered(network.node) if len(network.nodes) >= _LARGE_NETWORK else set()
    for name in suspects:
        meant = by_looks[looks(name)]
        first, *others = network.edges_at[name]
        if meant == name and not others and name not in excused:
            # Prefer an id that is not yet joined to the dead end's neighbour: the edge is missing.
            near = Counter(n for slip in _slips(name) for n in by_slip[slip][-_CANDIDATES:])
            root = first.beyond(name)
            joined = {edge.beyond(root) for edge in network.edges_at[root][:_CANDIDATES]}
            ranks = {n: (n not in joined, near[n], standing(n)) for n in near.keys() - {name, root}}
            meant = max(ranks, key=ranks.__getitem__, default=name)
        if meant != name:
            fault = "looks like another" if others else "is a dead end that nothing else mentions"
            log.warn(
                layout.undescribed[name],
                "misspelt node",
                f"node '{name}' {fault}. Did you mean '{meant}'? If not, list it under 'nodes'.",
            )


def _numbered(names: Iterable[str]) -> set[str]:
    """The names that belong to a numbered series, such as V1, V2 and V3."""
    patterns = {name: re.sub("[0-9]+", "0", name) for name in names}
    sizes = Counter(patterns.values())
    return {name for name, pattern in patterns.items() if sizes[pattern] > _FEW}


def _slips(name: str) -> list[str]:
    """The name, and the name with each one character deleted.

    Two names that are one keystroke apart have one of these in common.
    """
    if not 2 <= len(name) <= _LONGEST_SLIPPED:
        return [name]
    return [name, *(name[:index] + name[index + 1 :] for index in range(len(name)))]
