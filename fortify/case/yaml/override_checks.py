"""Overrides that would not reach what they were meant for."""

import re

from fortify.case.findings import FindingLog, InputError
from fortify.case.tree import Entries, Item, Text
from fortify.model.errors import Location
from fortify.text.phrases import excerpt, quoted
from fortify.text.spelling import closest

WEIGHINGS = ("preferences", "weights", "outage_costs", "volumes")


def check_kept_keys(
    written: Item, changed: Item, steps: list[str], where: Location, log: FindingLog
) -> None:
    """Warn of analyses that keep their own value, unless another override has changed it."""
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
    meant = None if name in analyses else closest(name, analyses, 0.75)
    if meant is None:
        return
    if not whole:
        raise InputError(
            f"there is no analysis {excerpt(name)}. Did you mean '{meant}'? "
            f"To add one, give it whole: analyses.{name}={{...}}."
        )
    if re.sub("[0-9]", "", name) != re.sub("[0-9]", "", meant):
        log.warn(
            name.where,
            "override adds analysis",
            f"this adds an analysis {excerpt(name)}. Did you mean '{meant}'?",
        )


def make_way(keys: Entries, key: Text, new: Item, log: FindingLog) -> None:
    """Let new preferences, weights or outage costs stand instead of the others."""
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
    below = tree.get(key) if isinstance(tree, Entries) else None
    return below if isinstance(below, Entries) else Entries(tree.where)
