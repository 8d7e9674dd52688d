"""A case's warnings as they are printed: many of one kind become one."""

from collections.abc import Iterable

from fortify.case import limits
from fortify.model.errors import Finding

_MOST_APART = 3
_EXAMPLES = 2


def folded(warnings: Iterable[Finding], details: bool = False) -> list[str]:
    """The messages, each kind in the place of its first. With `details`, all stay apart."""
    distinct = list(dict.fromkeys(warnings))
    kinds: dict[str, list[Finding]] = {}
    for warning in distinct:
        kinds.setdefault(warning.kind, []).append(warning)
    at_least = "at least " * (len(distinct) >= limits.FINDINGS)
    messages = []
    for warning in distinct:
        alike = kinds[warning.kind]
        if details or not warning.kind or len(alike) <= _MOST_APART:
            messages.append(str(warning))
        elif warning is alike[0]:
            count = f"{at_least}{len(alike)} of one kind (`fortify validate --details` lists all):"
            messages.append("\n  ".join([count, *map(str, alike[:_EXAMPLES])]))
    return messages
