"""`key.path=value` changes to the unchecked tree, with a warning if one misses its aim.

They come from `--set` and from sweeps. The *tree* is the input as nested text, lists and mappings,
each of which knows where it was written. A *shape* is what the format allows at one place in it. An
*analysis* is one variant of a case, and is solved on its own. A *station* is another case file that
a case includes as a piece of its network. An entry with `each` makes one action for every node,
edge or piece of equipment that can fail.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from fortify.case import limits
from fortify.case.files import ReadContext, TablesSeen
from fortify.case.findings import FindingLog, InputError
from fortify.case.schema.format import CASE
from fortify.case.schema.network import FAILURE_KEYS
from fortify.case.schema.shapes import Shape
from fortify.case.sections.network import build_edges, build_network, edge_ends
from fortify.case.tree import OVERRIDE, Entries, Item, Listing, Text, all_error_free, error_free
from fortify.case.yaml.parser import parse_yaml
from fortify.model.errors import Location
from fortify.text.phrases import closest, excerpt, quoted

WEIGHINGS = ("preferences", "weights", "outage_costs", "volumes")

_ANALYSIS_LIKENESS = 0.75  # stricter than for other ids, because a new name may well be meant


def apply_overrides(tree: Item, overrides: Sequence[str], context: ReadContext) -> Item:
    """A changed copy of the tree. An override with an error is reported and changes nothing."""
    written, applied = tree, []
    for override in overrides:
        where = Location(OVERRIDE + excerpt(override))
        path, equals, value = unicodedata.normalize("NFC", override).partition("=")
        steps = path.strip().split(".")
        try:
            if not (equals and path.strip() and value.strip() and override.isprintable()):
                raise InputError("write it as key.path=value, for example budget=10.")
            if len(steps) > limits.NESTING:
                raise InputError(f"the path has more steps than the limit of {limits.NESTING}.")
            check_stations(tree, steps, where, context.log)
            tree = _Change(_value(value, where, context), context).made(tree, CASE, steps)
            applied.append((steps, where))
        except InputError as error:
            context.log.refuse(error, where)
    for steps, where in applied:
        check_kept_keys(written, tree, steps, where, context.log)
    return tree


def _value(text: str, where: Location, context: ReadContext) -> Item:
    """Parse an override's value as YAML, with the override as the place of all its parts."""
    return parse_yaml(text, lambda _: where, context.log)


@dataclass(frozen=True)
class _Change:
    """One override as it descends the tree. `trail` has the keys that it has passed.

    `in_force` holds the case's keys as they stand there: an analysis's own over the top level's.
    """

    new: Item
    context: ReadContext
    trail: tuple[str, ...] = ()
    in_force: Mapping[str, Item] = field(default_factory=dict)

    def made(self, tree: Item, shape: Shape | None, steps: list[str]) -> Item:
        """A copy of the tree with the new value at the end of the path `steps`.

        The tree is copied along the path, because a YAML alias may share it with another part of
        the file.
        """
        if not steps:
            return self.new
        if shape is not None:
            tree = shape.unfold(tree, self.context)
        if isinstance(tree, Text):
            raise InputError(
                f"{excerpt(tree)} is a single value, with no {excerpt(steps[0])} in it. "
                "Replace it as a whole."
            )
        if isinstance(tree, Entries):
            return self._in_mapping(tree, shape, steps)
        items = Listing(tree.where, tree)
        index, item, rest = self._find_item(tree, steps)
        inner = replace(self, trail=(*self.trail, str(index)))
        items[index] = inner.made(item, shape and shape.child(str(index)), rest)
        return items

    def _in_mapping(self, tree: Entries, shape: Shape | None, steps: list[str]) -> Entries:
        """Make the change below one key. In an analysis, it starts from the top level's value."""
        key, rest = _find_key(tree, shape, steps, self.new)
        name, log = Text(key, self.new.where), self.context.log
        entries = Entries(tree.where, tree.items())
        inner = replace(self, trail=(*self.trail, key))
        below = tree.get(key, Entries(self.new.where))
        # Here the key names an analysis. In the other branch it is a key of the case or of one.
        if self.trail == ("analyses",):
            check_analysis_name(name, tree, not rest, log)
        elif not self.trail or self.trail[:-1] == ("analyses",):
            inner = replace(inner, in_force={**self.in_force, **tree})
            below = inner.in_force.get(name, below)
            if not rest:
                make_way(entries, name, self.new, log)
        # The key takes the override as its place, so that `failure_data` does not replace it.
        if key in FAILURE_KEYS:
            entries.pop(key, None)
        entries[name] = inner.made(below, shape and shape.child(key), rest)
        return entries

    def _find_item(self, items: Listing, steps: list[str]) -> tuple[int, Item, list[str]]:
        """The index of the list item that the path names, the item, and the rest of the path.

        The path may give the item's own id, its position from 0, the id of an action that `each`
        makes, or the id that an unnamed edge gets.
        """
        of_edges = self.trail[-1:] in (("edges",), ("joins",))
        ids = {
            item[key]: index
            for index, item in enumerate(items)
            for key in ("each", "id")
            if isinstance(item, Entries) and isinstance(item.get(key), Text)
        }
        if found := _named(ids, steps):
            return ids[found[0]], items[ids[found[0]]], found[1]
        network = self.in_force.get("network")
        made = _made_actions(items, network, self.context)
        positions = {str(index): index for index in range(len(items))}
        if (first := steps[0]) in positions:
            if first in made:
                self.context.log.warn(
                    self.new.where,
                    "list position",
                    f"'{first}' is read as a position in the list. For the action '{first}', "
                    f"write {'.'.join((*self.trail, str(made[first]), 'except', *steps))}=...",
                )
            item = items[positions[first]]
            # An edge written as [A, B] must become a mapping before a key can be set in it.
            keyed = of_edges and steps[1:] and not steps[1].isdigit()
            return positions[first], _spelt_out(item) if keyed else item, steps[1:]
        if found := _named(made, steps):
            return made[found[0]], items[made[found[0]]], ["except", found[0], *found[1]]
        edges = _edge_places(items, self.context) if of_edges else {}
        if found := _named(edges, steps):
            # The id is written in, because among parallel edges a change could pass it on.
            edge = _spelt_out(items[edges[found[0]]], Text(found[0], self.new.where))
            return edges[found[0]], edge, found[1]
        hint = self.context.log.did_you_mean(first, {**made, **edges, **ids})
        if not hint and self.trail[-1:] == ("actions",) and network is None:
            hint = (
                " Overrides do not reach into stations' files. For an action that 'each' makes "
                "here, write actions.nodes.except.ID.cost=..."
            )
        hint = hint or f" Give an id, or a position counted from 0; it has {len(items)} items."
        raise InputError(f"the list has no item {excerpt(first)}.{hint}")


def _splits(steps: list[str]) -> list[tuple[str, list[str]]]:
    """Each way to take an id, which may hold dots, from the start of a path; shortest first."""
    return [(".".join(steps[:n]), steps[n:]) for n in range(1, len(steps) + 1)]


def _named(ids: Mapping[str, int], steps: list[str]) -> tuple[str, list[str]] | None:
    """The longest of the ids that the path begins with, and the rest of the path."""
    return next((split for split in reversed(_splits(steps)) if split[0] in ids), None)


def _find_key(
    tree: Entries, shape: Shape | None, steps: list[str], new: Item
) -> tuple[str, list[str]]:
    """Split a path into its first key, which may hold dots, and the rest.

    A key that the tree already has is preferred, provided that the rest of the path fits under it.
    """

    def fits(key: str, rest: list[str]) -> bool:
        """Whether the format allows this key, with the new value or the `rest` below it."""
        child = shape and shape.child(key)
        if child is None:
            return False
        if not rest:
            return key in tree or isinstance(new, child.accepts)
        has_parts = Entries in child.accepts or isinstance(tree.get(key), Listing)
        return has_parts and child.child(rest[0]) is not None

    splits = _splits(steps)
    candidates = [(key, rest) for key, rest in reversed(splits) if key in tree] + splits
    return next((split for split in candidates if fits(*split)), candidates[0])


def _edge_places(entries: Listing, context: ReadContext) -> dict[str, int]:
    """The position of each edge in the list, by the id that it gets. Errors are reported later."""
    # This context's log is thrown away. `joins` has the shape of a plain list of edges.
    aside = ReadContext(context.path)
    checked = CASE.keys["joins"].shape.read(entries, "'edges'", aside)
    ends = [edge_ends(entry) for entry in checked]
    if not all_error_free(ends):
        return {}
    edges = build_edges(checked, {end for pair in error_free(ends) for end in pair}, aside.log)
    return {edge.id: index for index, edge in enumerate(edges)}


def _made_actions(entries: Listing, network: Item | None, context: ReadContext) -> dict[str, int]:
    """The position in the list of each `each`, by the ids of the actions that it may make."""
    makers = {i: e for i, e in enumerate(entries) if isinstance(e, Entries) and "each" in e}
    if not makers or network is None:
        return {}
    tables = TablesSeen(context.tables.set_aside)
    aside = context.scratch(tables, context.headings)
    checked = CASE.keys["network"].shape.read(network, "'network'", aside)
    built = build_network(checked, aside.log).network
    return {
        f"{entry.get('prefix', '')}{part.id}": index
        for index, entry in makers.items()
        for part in (built.nodes if str(entry["each"]).lower() == "nodes" else built.edges)
    }


def _spelt_out(edge: Item, name: Text | None = None) -> Item:
    """Rewrite an edge `[A, B]` as `{between: [A, B]}`, with the id `name` if that is given."""
    if isinstance(edge, Listing):
        edge = Entries(edge.where, [(Text("between", edge.where), edge)])
    if isinstance(edge, Entries) and name:
        return Entries(edge.where, [*edge.items(), (Text("id", name.where), name)])
    return edge


def check_kept_keys(
    written: Item, changed: Item, steps: list[str], where: Location, log: FindingLog
) -> None:
    """Warn of analyses that keep their own value, unless another override has changed it.

    `written` is the tree before all overrides, and `changed` the tree after them. A value that no
    override touched is the same object in both. Any of the `WEIGHINGS` in an analysis hides all
    those of the top level.
    """
    rivals = WEIGHINGS if steps[0] in WEIGHINGS else steps[:1]
    before = _under(written, "analyses")
    keeping = {
        name: key
        for name, own in _under(changed, "analyses").items()
        for key in rivals
        if isinstance(own, Entries) and key in own and own[key] is _under(before, name).get(key)
    }
    if keeping:
        who = "analysis {}, which has its" if len(keeping) == 1 else "analyses {}, which have their"
        log.warn(
            where,
            "override misses analyses",
            f"this does not reach {who.format(quoted(keeping))} own "
            f"{quoted(dict.fromkeys(keeping.values()), 'or')}. "
            f"To change that, set analyses.{next(iter(keeping))}.{'.'.join(steps)}=...",
        )


def check_stations(tree: Item, steps: list[str], where: Location, log: FindingLog) -> None:
    """Refuse a path into what only the stations have, and warn of a default that they ignore."""
    stations = _under(tree, "stations")
    key, *rest = steps
    if not (isinstance(tree, Entries) and stations and rest):
        return
    advice = "Overrides do not reach into stations' files: change it there."
    if rest == ["failure_probability"]:
        advice += " To multiply every probability, set scenarios.all.factor=2."
    if key in ("network", "actions") and key not in tree and rest != ["edges"]:
        raise InputError(f"the case takes its {key} from its stations. {advice}")
    if steps == ["network", "failure_probability"]:
        log.warn(
            where,
            "override misses stations",
            f"this changes only the nodes outside the stations. {advice}",
        )


def check_analysis_name(name: Text, analyses: Entries, whole: bool, log: FindingLog) -> None:
    """A new name that is nearly an old one is refused, unless the analysis is given `whole`."""
    meant = None if name in analyses else closest(name, analyses, _ANALYSIS_LIKENESS)
    if meant is None:
        return
    if not whole:
        raise InputError(
            f"there is no analysis {excerpt(name)}. Did you mean '{meant}'? "
            f"To add one, give it whole: analyses.{name}={{...}}."
        )
    # Names that differ only in their digits are a series, and no slip.
    if re.sub("[0-9]", "", name) != re.sub("[0-9]", "", meant):
        log.warn(
            name.where,
            "override adds analysis",
            f"this adds an analysis {excerpt(name)}. Did you mean '{meant}'?",
        )


def make_way(keys: Entries, key: Text, new: Item, log: FindingLog) -> None:
    """Remove the other ways of weighing when an override sets one, such as `weights`."""
    rivals = {"preferences", "weights", "outage_costs"}
    for other in rivals - {key} if key in rivals else ():
        keys.pop(other, None)
    if key == "preferences" and new == [] and "volumes" in keys:
        log.warn(
            key.where,
            "override without effect",
            "this changes nothing, because 'volumes' still set the weights. With 'volumes' at the "
            "top level, analyses.open.preferences=[] adds an analysis that leaves them open.",
        )


def _under(tree: Item, key: str) -> Entries:
    """The mapping under a key, or an empty one if there is none."""
    below = tree.get(key) if isinstance(tree, Entries) else None
    return below if isinstance(below, Entries) else Entries(tree.where)
