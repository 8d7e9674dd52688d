"""The checked `preferences` and `constraints` keys to statements."""

from fractions import Fraction

from fortify.case.findings import Declared, FindingLog, InputError
from fortify.case.statements.parser import parse_inequalities
from fortify.case.statements.tokens import Tokenizer, UnknownIdError
from fortify.case.tree import Entries, Listing, Text, sound
from fortify.model.statement import Inequality, Statement
from fortify.text.phrases import excerpt

_ONE = Fraction(1)


def build_statements(
    entries: Listing | None, declared: Declared, carried: tuple[Statement, ...], log: FindingLog
) -> tuple[Statement, ...]:
    """The statements that stations bring with them, then the case's own."""
    tokenizer = Tokenizer(declared)
    statements = [
        _linear(entry, tokenizer, declared, log)
        if isinstance(entry, Text)
        else _short_form(entry, declared, log)
        for entry in sound(entries)
    ]
    return (*carried, *sound(statements))


def _linear(
    text: Text, tokenizer: Tokenizer, declared: Declared, log: FindingLog
) -> Statement | None:
    try:
        return Statement(str(text), parse_inequalities(tokenizer.split(text)), text.where)
    except UnknownIdError as error:
        declared.check([Text(error.word[:80], text.where)], f"statement {excerpt(text)}", log)
    except InputError as error:
        log.error(text.where, f"cannot read statement {excerpt(text)}: {error.message}")
    return None


def _short_form(fields: Entries, actions: Declared, log: FindingLog) -> Statement:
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
