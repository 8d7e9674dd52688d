"""How likely a part is to be out, and for how long: from a probability, or from a rate.

A *part* is a node, an edge or a piece of equipment. In *checked* keys, None stands for a value
whose error is already in the `log`. MTBF is the mean time between failures, and MTTR the mean time
to repair. A *fragility* is a curve from a hazard's intensity, such as flood depth, to a part's
probability of failing.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypedDict

from fortify.case.findings import FindingLog
from fortify.case.tree import OVERRIDE, Entries, Listing, Text, error_free
from fortify.model.case import Range
from fortify.model.hazards import EVERY_HAZARD, Curve, Fragility, Vulnerability
from fortify.model.money import HOURS_A_YEAR
from fortify.text.numbers import counted, show_number
from fortify.text.phrases import quoted

_RATES = ("failure_rate", "mtbf")
_KEYS = ("failure_probability", *_RATES)
_STAND_IN = Fragility(1, 1)
_NEVER: Range = (Fraction(0), Fraction(0))


class Outages(TypedDict):
    """The fields that all parts have."""

    failure_probability: float
    least_probability: float | None
    repair_time: Fraction | None
    fragility: Curve | None
    vulnerability: Vulnerability | None


def outages(
    own: Mapping[Any, Any] | None,
    network: Mapping[Any, Any],
    log: FindingLog,
    inherits: bool = False,
) -> Outages:
    """The fields that say how likely a part is to fail, from its `own` keys and the defaults.

    Every part has the `network`'s repair time by default. One that `inherits` also has its
    probability or rate. A probability that had an error counts as 1, so that `each` still makes the
    actions that other keys name.
    """
    if own is None:
        return Outages(
            failure_probability=1.0,
            least_probability=None,
            repair_time=None,
            fragility=None,
            vulnerability=None,
        )
    timed = own if "repair_time" in own else network
    given = network if inherits and own.keys().isdisjoint(_KEYS) else own
    least, greatest = _probability(given, timed, log) or (1, 1)
    fragilities = _curves(own, "fragility")
    fragility = fragilities.pop(EVERY_HAZARD, None)
    cost, per_km = own.get("repair_cost") or (0, False)
    damages = _curves(own, "damage")
    stated = Vulnerability(tuple(fragilities.items()), tuple(damages.items()), float(cost), per_km)
    return Outages(
        failure_probability=float(greatest),
        least_probability=float(least) if least < greatest else None,
        repair_time=timed.get("repair_time"),
        fragility=fragility,
        vulnerability=None if stated == Vulnerability() else stated,
    )


def failure_data_by_part(rows: Listing | None, log: FindingLog) -> dict[Any, Entries]:
    """Join the rows of the key `failure_data` that name one part. They must not disagree."""
    parts: dict[Text, Entries] = {}
    for row in error_free(rows):
        if (name := row["id"]) is None:
            continue
        values = parts.setdefault(name, Entries(row.where))
        for key, value in row.items():
            if key == "id":
                continue
            first = values.setdefault(key, value)
            if first != value and None not in (first, value):
                message = f"'{name}' has another '{key}' at {values.place(key)}. Make them agree."
                log.error(key.where, message)
    if blank := [name for name, values in parts.items() if not values]:
        message = f"'failure_data' has no value for {quoted(blank)}, so the case's own values hold."
        log.warn(blank[0].where, "blank failure data", message)
    return parts


def with_failure_data(own: Entries, data: Entries | None) -> Entries:
    """A part's `own` keys, with the values of its failure `data` in place of those that it had.

    A probability, a rate and an MTBF all replace each other. What an override has set stays.
    """
    if not data:
        return own
    overridden = [(key, own[key]) for key in own if key.where.file.startswith(OVERRIDE)]
    merged = Entries(own.where, own.items())
    for layer in (data, dict(overridden)):
        rivals = () if layer.keys().isdisjoint(_KEYS) else _KEYS
        for key in (*layer, *rivals):
            merged.pop(key, None)
        merged.update(layer)
    return merged


def check_blank_rates(parts: Iterable[Any], log: FindingLog, inherits: bool = False) -> None:
    """Warn of the rows of a table that do not say how often they fail, if others give a rate."""
    rows = [row for row in parts if isinstance(row, Entries) and row.where.file in log.tables]
    column = next((key for key in _RATES for row in rows if key in row), None)
    blank = [row for row in rows if row.keys().isdisjoint((*_KEYS, "fragility"))]
    if column and blank:
        others = f" and in {counted(len(blank) - 1, 'more row')}" if blank[1:] else ""
        reading = "the network's default holds" if inherits else "the part never fails"
        log.warn(
            blank[0].where,
            "blank rate",
            f"'{column}' is blank here{others}, so {reading}. Fill it in, or give a "
            "'failure_rate' of 0 to what does not fail.",
        )


def has_default(network: Mapping[Any, Any]) -> bool:
    """Whether the network says how often its nodes fail."""
    return not network.keys().isdisjoint(_KEYS)


def _curves(own: Mapping[Any, Any], key: str) -> dict[str, Curve]:
    """The curves under a key of a part, by hazard. One that had an error gets a stand-in."""
    if key not in own:
        return {}
    curves = own[key] or {EVERY_HAZARD: None}
    return {str(hazard): curve or _STAND_IN for hazard, curve in curves.items()}


def _probability(
    given: Mapping[Any, Any], timed: Mapping[Any, Any], log: FindingLog
) -> Range | None:
    """The range of a part's failure probability, or None after an error.

    From a rate or an MTBF it is the steady-state unavailability, MTTR / (MTBF + MTTR). `given` has
    the key that says how often the part fails, and `timed` its repair time.
    """
    keys = [key for key in _KEYS if key in given]
    if not keys or not isinstance(given, Entries):
        return _NEVER
    key = keys[-1]
    value: Range | None = given[key]
    if len(keys) > 1:
        log.error(given.place(key), f"{quoted(keys)} each say how often it fails. Keep one.")
        return None
    if key == "failure_probability" or value in (None, _NEVER):
        return value
    if "repair_time" not in timed:
        message = f"'{key}' needs a 'repair_time', here or as the network's default."
        log.missing(given.place(key), "repair_time", message)
    if value is None or (hours := timed.get("repair_time")) is None:
        return None
    # The hours under repair for each hour in service.
    low, high = sorted(
        hours / one if key == "mtbf" else hours * one / HOURS_A_YEAR for one in value
    )
    if high > 1:
        unit = "hours" if key == "mtbf" else "failures a year"
        log.warn(
            given.place(key),
            "mostly fails",
            f"this '{key}' with {show_number(hours)} hours to repair means being out most of the "
            f"time. Without a unit, it counts {unit}.",
        )
    return low / (1 + low), high / (1 + high)
