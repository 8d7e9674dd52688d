"""Help with misspelt names."""

from collections.abc import Iterable, Iterator

_LOOKALIKES = str.maketrans("oil _", "011--")
_LONGEST_COMPARED = 200


def looks(name: str) -> str:
    """One spelling for names that differ in case, separators, or letters that pass for digits."""
    return name.casefold().translate(_LOOKALIKES)


def closest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that was most likely meant, if any is close."""
    from difflib import get_close_matches

    by_looks = {looks(other): other for other in sorted(known, reverse=True) if other != name}
    typed = looks(name[:_LONGEST_COMPARED])
    matches = [other for other in (typed, *_swaps(typed)) if other in by_looks]
    matches = matches or get_close_matches(typed, by_looks, 1, likeness)
    return by_looks[matches[0]] if matches else None


def _swaps(name: str) -> Iterator[str]:
    """The name with the two sides of a hyphen swapped, then with two adjacent characters."""
    yield from (f"{name[i + 1 :]}-{name[:i]}" for i, mark in enumerate(name) if mark == "-")
    yield from (f"{name[:i]}{name[i + 1]}{name[i]}{name[i + 2 :]}" for i in range(len(name) - 1))
