"""The checked keys that say what matters and what may happen: weights, requirements, risk."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal

from fortify.case.findings import FindingLog
from fortify.case.schema.numbers import show_number
from fortify.case.sections.network import ParsedNetwork
from fortify.case.sections.objectives import ParsedObjectives
from fortify.case.tree import Entries, Listing, is_whole, sound
from fortify.model.case import UNKNOWN_PROBABILITY, Range, RiskLimit, Scenario
from fortify.text.phrases import quoted

_MEASURES: tuple[Literal["value_at_risk", "conditional_value_at_risk"], ...] = (
    "value_at_risk",
    "conditional_value_at_risk",
)


def build_weights(
    entries: Entries | None, goals: ParsedObjectives, log: FindingLog
) -> Mapping[str, Range]:
    if entries is None:
        return {}
    names = goals.declared.check(entries, "'weights'", log)
    if is_whole(entries.values()) and not any(high for _, high in entries.values()):
        message = "no weight is above 0. To leave the weights open, write 'preferences: []'."
        log.error(entries.where, message)
    return {name: entries[name] for name in names}


def build_requirements(
    value: Fraction | Entries | None, goals: ParsedObjectives, log: FindingLog
) -> Mapping[str, Fraction]:
    if isinstance(value, Fraction):
        return dict.fromkeys(goals.places, value)
    entries: Mapping[Any, Fraction] = value or {}
    return {name: entries[name] for name in goals.declared.check(entries, "'requirements'", log)}


def build_scenarios(
    entries: Entries | None, layout: ParsedNetwork, log: FindingLog
) -> tuple[Scenario, ...]:
    if not entries:
        return ()
    scenarios = tuple(
        _scenario(str(name), fields or Entries(name.where), layout, log)
        for name, fields in entries.items()
    )
    low, high = (Fraction(sum(s.probability[end] for s in scenarios)) for end in (0, 1))
    if not low <= 1 <= high:
        bound = "" if low == high else "at least " if low > 1 else "at most "
        total = low if low > 1 else high
        hint = " A third can be written 1/3." if abs(total - 1) <= Fraction(1, 100) else ""
        log.error(
            entries.where,
            f"the scenarios' probabilities sum to {bound}{show_number(total)}, not 1.{hint}",
        )
    return scenarios


def build_risk(entries: Listing | None, log: FindingLog) -> tuple[RiskLimit, ...]:
    limits = []
    for fields in sound(entries):
        if not is_whole(fields.values()):
            continue
        tail = fields["tail"]
        if tail > Fraction(1, 2):
            log.warn(
                fields.where,
                "large tail",
                f"a tail of {show_number(tail)} holds most outcomes. "
                f"If that is the confidence level, write {show_number(1 - tail)}.",
            )
        measure = next(measure for measure in _MEASURES if measure in fields)
        limits.append(RiskLimit(measure, float(tail), float(fields[measure])))
    return tuple(limits)


def _scenario(name: str, fields: Entries, layout: ParsedNetwork, log: FindingLog) -> Scenario:
    factors = fields.get("factors") or {}
    named = layout.parts.check(factors, f"scenario '{name}'", log)
    if safe := [part for part in named if not layout.network.can_fail(part)]:
        log.warn(
            fields.where,
            "factor without effect",
            f"scenario '{name}' has a factor for {quoted(safe)}, which cannot fail. "
            "Is a 'failure_probability' missing in the network?",
        )
    combined: dict[str, float] = {}
    for part in named:
        for component in layout.network.covered_by(part):
            combined[component] = combined.get(component, 1) * float(factors[part] or 0)
    return Scenario(
        name,
        fields.get("probability") or UNKNOWN_PROBABILITY,
        float(fields.get("factor", 1) or 0),
        combined,
    )
