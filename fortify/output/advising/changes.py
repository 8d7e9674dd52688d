"""Portfolios, and the differences between them, as lists that read only one way."""

from collections.abc import Sequence
from typing import NamedTuple

from fortify.model.ids import natural_key
from fortify.model.result import AnalysisResult, Portfolio
from fortify.text.phrases import listed, some_of


class Term(NamedTuple):
    """An action or a choice among equals, and the number of actions that it stands for."""

    text: str
    actions: int = 1


def beyond(
    found: AnalysisResult,
    portfolio: Portfolio,
    other: Portfolio | None = None,
    adding: bool = True,
    most_in_a_group: int = 3,
) -> list[Term]:
    """What one class of portfolios has that the other has not: actions, then open choices."""
    had = {group: number for number, group in found.choices(other)} if other else {}
    fixed: list[str] = []
    free = []
    for number, group in found.choices(portfolio):
        further = number - had.get(group, 0)
        if further == len(group):
            fixed += group
        elif further > 0:
            amount = f"any {further}"
            if group in had and adding:
                amount = "the rest" if number == len(group) else f"{further} more"
            free.append(Term(f"{amount} of ({some_of(group, most_in_a_group)})", further))
    return [*map(Term, sorted(fixed, key=natural_key)), *free]


def some_terms(terms: Sequence[Term], most: int, more: str = "more") -> list[str]:
    """The words of a list of at most so many terms, and then of how many actions are left."""
    shown, left = [term.text for term in terms[:most]], sum(term.actions for term in terms[most:])
    if not left:
        return listed(shown)
    return [*listed(shown), f"and {left:,} {more}"] if shown else [f"{left:,}"]


def change(added: Sequence[Term], dropped: Sequence[Term], most: int) -> list[str]:
    """The words of `add a, b; drop c, d`."""
    words: list[str] = []
    for verb, terms in (("add", added), ("drop", dropped)):
        if terms:
            words[-1:] = [f"{word};" for word in words[-1:]]
            first, *rest = some_terms(terms, most)
            words += [f"{verb} {first}", *rest]
            if not most:
                words[-1] += " action" if first == "1" else " actions"
    return words


def step(
    found: AnalysisResult, before: Portfolio | None, after: Portfolio
) -> tuple[list[Term], list[Term]]:
    """What is added and what is dropped on the way from one class to another."""
    dropped = beyond(found, before, after, adding=False) if before else []
    return beyond(found, after, before), dropped
