"""Names and lists as parts of a sentence, for messages and reports alike."""

from collections.abc import Iterable, Sequence
from string import ascii_uppercase


def joined(words: Sequence[str], last: str = "and") -> str:
    """A list in a sentence: a, b and c."""
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def listed(words: Sequence[str], most: int = 60) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return joined(words)


def quoted(names: Iterable[str], last: str = "and", most: int = 8) -> str:
    """Names for a sentence: 'a', 'b' and 'c'."""
    words = [f"'{name}'" for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return joined(words, last)


def excerpt(text: str) -> str:
    """Text of any length and content, made fit to stand in a message."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:80])
    return f"'{shown}...'" if len(text) > 80 else f"'{shown}'"


def letters(number: int) -> str:
    """A, B, ..., Z, AA, AB, ... for things counted from 0."""
    rounds, letter = divmod(number, len(ascii_uppercase))
    return (letters(rounds - 1) if rounds else "") + ascii_uppercase[letter]
