"""Names and lists as parts of a sentence, and did-you-mean for names that are misspelt."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from string import ascii_uppercase

_LOOKALIKES = str.maketrans("oil _", "011--")
_LONGEST_COMPARED = 200

_EXCERPT_LENGTH = 80


def capped(items: Sequence[str], most: int | None, more: str = "more") -> list[str]:
    """The items, or `most` of them and then "5 more". A single further item is just shown."""
    if most is None or len(items) <= most + 1:
        return list(items)
    return [*items[:most], f"{len(items) - most:,} {more}"]


def joined(words: Sequence[str], last: str = "and", most: int | None = None) -> str:
    """A list in a sentence: `a, b and c`, or `a, b and 5 more`."""
    words = capped(words, most)
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def quoted(names: Iterable[str], last: str = "and", most: int = 8) -> str:
    """Join names in quotes, as in 'a', 'b' and 'c'. A long list is cut to `most` parts."""
    return joined([f"'{name}'" for name in names], last, most - 1)


def listed(items: Sequence[str], most: int | None = None, more: str = "more") -> list[str]:
    """Split the list `a, b, c` or `a, b and 5 more` into words between which a line may break."""
    words = capped(items, most, more)
    if len(words) < len(items):
        return [*listed(words[:-1]), f"and {words[-1]}"]
    return [*(f"{word}," for word in words[:-1]), *words[-1:]]


def some_of(items: Sequence[str], most: int | None) -> str:
    """Join items as `a, b, c`, or as `a, b and 5 more` if there are many more than `most`."""
    return " ".join(listed(items, most))


def sentence(text: str) -> str:
    """The text with one full stop at its end, even if it ends in an abbreviation such as `kr.`."""
    return text if text.endswith(".") else f"{text}."


def first_few(words: Sequence[str], most: int = 8) -> str:
    """Join items as `a, b, c and more`, for a sentence that gives their number elsewhere."""
    return ", ".join(words[:most]) + (" and more" if words[most:] else "")


def excerpt(text: str) -> str:
    """Quote the user's text for a message, cut short and with control characters escaped."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_EXCERPT_LENGTH])
    return f"'{shown}...'" if len(text) > _EXCERPT_LENGTH else f"'{shown}'"


def needs_extra(name: str) -> str:
    """Return the end of a sentence about optional packages that are not installed.

    It gives no command, because the right one depends on how fortify was installed.
    """
    return f"needs fortify's '{name}' extra. See 'Extras' in docs/install.md."


def letters(number: int) -> str:
    """The spreadsheet-style label of a position counted from 0: A, B, ..., Z, AA, AB and so on."""
    rounds, letter = divmod(number, len(ascii_uppercase))
    return (letters(rounds - 1) if rounds else "") + ascii_uppercase[letter]


def looks(name: str) -> str:
    """Normalise a name, so that those differing only in case, separators or O for 0 are equal.

    Names with the same looks are likely slips for each other, which did-you-mean relies on.
    """
    return name.casefold().translate(_LOOKALIKES)


def closest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that was most likely meant, if any is close.

    A name with the same `looks`, or one swap away, comes first. Otherwise it is the best match
    whose similarity, from 0 to 1, is at least `likeness`.
    """
    from difflib import get_close_matches

    by_looks = {looks(other): other for other in sorted(known, reverse=True) if other != name}
    typed = looks(name[:_LONGEST_COMPARED])
    matches = [other for other in (typed, *_swaps(typed)) if other in by_looks]
    matches = matches or get_close_matches(typed, by_looks, 1, likeness)
    return by_looks[matches[0]] if matches else None


def closest_id(name: str, known: Iterable[str]) -> str | None:
    """The known id that was most likely meant, if any is close.

    An id with another number is another asset, so V302 never suggests V328. One with the same
    `looks` still counts, as V611 does for V61l.
    """
    own = _numbers(name)

    def may_be_meant(other: str) -> bool:
        # One of the two may have further numbers, as in the prefix of a station.
        numbers = _numbers(other)
        return own <= numbers or numbers <= own or looks(other) == looks(name)

    return closest(name, filter(may_be_meant, known))


def _numbers(name: str) -> set[str]:
    """The runs of digits in a name, without leading zeros."""
    return {digits.lstrip("0") for digits in re.findall("[0-9]+", name)}


def _swaps(name: str) -> Iterator[str]:
    """Yield the name with the sides of a hyphen swapped, and with adjacent characters swapped."""
    yield from (f"{name[i + 1 :]}-{name[:i]}" for i, mark in enumerate(name) if mark == "-")
    yield from (f"{name[:i]}{name[i + 1]}{name[i]}{name[i + 2 :]}" for i in range(len(name) - 1))


def one_line(text: str) -> str:
    """Return the text on one line, with single spaces and no unprintable characters."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(unicodedata.normalize("NFC", printable).split())
