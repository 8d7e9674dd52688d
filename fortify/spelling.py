"""Help with misspelt names."""

from collections.abc import Iterable

_LOOKALIKES = str.maketrans("oil _", "011--")
_LONGEST_COMPARED = 200


def looks(name: str) -> str:
    """One spelling for names that differ in case, separators, or letters that pass for digits."""
    return name.casefold().translate(_LOOKALIKES)


def closest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that was most likely meant, if any is close."""
    from difflib import get_close_matches

    by_looks = {looks(other): other for other in sorted(known, reverse=True) if other != name}
    matches = get_close_matches(looks(name[:_LONGEST_COMPARED]), by_looks, 1, likeness)
    return by_looks[matches[0]] if matches else None
