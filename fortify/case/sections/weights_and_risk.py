"""The checked keys that say what matters and what is allowed.

These are the weights, preferences, constraints, budgets, requirements and risk limits.

In *checked* keys, None stands for a value whose error is already in the `log`. An *outage cost* is
what an hour without an objective costs. An *appraisal* sets discounted savings against costs. A
*risk limit* is a floor under utility in the worst `tail` share of outcomes. A *station* is another
case file that a case includes as a piece of its network.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal

from fortify.case.findings import Declared, FindingLog, InputError
from fortify.case.sections.objectives import ParsedObjectives
from fortify.case.statements import Tokenizer, UnknownIdError, parse_inequalities
from fortify.case.tree import Entries, Listing, Text, all_error_free, error_free
from fortify.model.case import Inequality, Range, RiskLimit, Statement
from fortify.model.money import Appraisal
from fortify.text.numbers import show_number
from fortify.text.phrases import excerpt, joined, quoted

_MEASURES: tuple[Literal["value_at_risk", "conditional_value_at_risk"], ...] = (
    "value_at_risk",
    "conditional_value_at_risk",
)
_MOST_NAMED = 5
_ONE = Fraction(1)


def build_weights(
    entries: Entries | None, parsed_objectives: ParsedObjectives, log: FindingLog
) -> Mapping[str, Range]:
    """The range of each objective's relative weight. At least one must be above 0."""
    if entries is None:
        return {}
    names = parsed_objectives.declared.check(entries, "'weights'", log)
    if all_error_free(entries.values()) and not any(high for _, high in entries.values()):
        message = "no weight is above 0. To leave the weights open, write 'preferences: []'."
        log.error(entries.where, message)
    return {name: entries[name] for name in names}


def build_outage_costs(
    entries: Entries | None, parsed_objectives: ParsedObjectives, log: FindingLog
) -> Mapping[str, Range]:
    """The range of each objective's cost an hour, with a warning for objectives that have none."""
    if entries is None:
        return {}
    names = parsed_objectives.declared.check(entries, "'outage_costs'", log)
    if all_error_free(entries.values()) and not any(high for _, high in entries.values()):
        log.error(entries.where, "no outage cost is above 0.")
    elif free := [name for name in parsed_objectives.places if name not in entries]:
        message = f"no outage cost is given for {quoted(free)}, so losing that costs nothing."
        log.warn(entries.where, "no outage cost", f"{message} If that is meant, write 0.")
    return {name: entries[name] for name in names}


def build_appraisal(fields: Entries | str | None, log: FindingLog) -> Appraisal | None:
    """The appraisal, or None if it is absent, is `none` or had an error."""
    if not isinstance(fields, Entries) or not all_error_free(fields.values()):
        return None
    return Appraisal(fields["years"], fields["discount_rate"])


def build_requirements(
    value: Fraction | Entries | None, parsed_objectives: ParsedObjectives, log: FindingLog
) -> Mapping[str, Fraction]:
    """The least expected utility of each objective. A single number applies to them all."""
    if isinstance(value, Fraction):
        return dict.fromkeys(parsed_objectives.places, value)
    entries: Mapping[Any, Fraction] = value or {}
    return {
        name: entries[name]
        for name in parsed_objectives.declared.check(entries, "'requirements'", log)
    }


def build_risk(entries: Listing | None, log: FindingLog) -> tuple[RiskLimit, ...]:
    """The risk limits, with a warning for a tail that looks like a confidence level."""
    limits = []
    for fields in error_free(entries):
        if not all_error_free(fields.values()):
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


def limit_and_sums(
    budget: object, budgets: Listing | None, log: FindingLog
) -> tuple[Fraction | None, tuple[Fraction, ...]]:
    """The most that a portfolio may cost, and the sums in rising order, from the checked keys.

    An absent `budget` is the greatest of the sums. The word `none`, which stays a string, lifts the
    limit.
    """
    sums = tuple(sorted(set(error_free(budgets))))
    if not isinstance(budget, Fraction):
        return (sums[-1] if sums and not isinstance(budget, str) else None), sums
    if budgets and (above := [show_number(amount) for amount in sums if amount > budget]):
        named = joined(above) if len(above) <= _MOST_NAMED else f"{above[0]} to {above[-1]}"
        log.warn(
            budgets.where,
            "sum above budget",
            f"the advice for {named} spends at most the budget of {show_number(budget)}. "
            f"To spend more, raise 'budget' or give --budget {above[-1]}.",
        )
    return budget, sums


def build_statements(
    entries: list[Any] | None, declared: Declared, carried: tuple[Statement, ...], log: FindingLog
) -> tuple[Statement, ...]:
    """Parse the entries of `preferences` or `constraints` into statements of linear inequalities.

    An entry is text, or a short form such as `at_most_one`, and may name only the `declared` ids. A
    faulty one is reported to the log. The constraints that stations bring, `carried`, come first.
    """
    tokenizer = Tokenizer(declared)
    statements = [
        _linear(entry, tokenizer, declared, log)
        if isinstance(entry, Text)
        else _short_form(entry, declared, log)
        for entry in error_free(entries)
    ]
    return (*carried, *error_free(statements))


def _linear(
    text: Text, tokenizer: Tokenizer, declared: Declared, log: FindingLog
) -> Statement | None:
    """Parse a statement that is written as text, or report its error and return None."""
    try:
        return Statement(str(text), parse_inequalities(tokenizer.split(text)), text.where)
    except UnknownIdError as error:
        declared.check([Text(error.word[:80], text.where)], f"statement {excerpt(text)}", log)
    except InputError as error:
        log.error(text.where, f"cannot read statement {excerpt(text)}: {error.message}")
    return None


def _short_form(fields: Entries, actions: Declared, log: FindingLog) -> Statement:
    """Build a constraint from `at_most_one`, `action` with `requires`, `decided` or `ruled_out`."""

    def named(key: str) -> tuple[str, ...]:
        names = fields[key] if isinstance(fields[key], Listing) else [fields[key]]
        return actions.check(names, f"'{key}'", log)

    if "at_most_one" in fields:
        names = named("at_most_one")
        text = f"at most one of {', '.join(names)}"
        inequalities = [Inequality(dict.fromkeys(names, _ONE), _ONE)]
    elif "action" in fields:
        dependent, names = "".join(named("action")), named("requires")
        if dependent in names:
            log.error(fields.where, f"action '{dependent}' requires itself.")
        text = f"{dependent} requires {', '.join(names)}"
        inequalities = [Inequality({dependent: _ONE, name: -_ONE}, Fraction(0)) for name in names]
    elif "decided" in fields:
        names = named("decided")
        text = f"decided: {', '.join(names)}"
        inequalities = [Inequality({name: -_ONE}, -_ONE) for name in names]
    else:
        names = named("ruled_out")
        text = f"ruled out: {', '.join(names)}"
        inequalities = [Inequality({name: _ONE}, Fraction(0)) for name in names]
    return Statement(text, tuple(inequalities), fields.where)
