"""The errors and warnings found so far, and help with misspelt names."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from fortify.case import limits
from fortify.case.tree import Text
from fortify.model.errors import CaseError, Finding, Location

_LOOKALIKES = str.maketrans("oil _", "011--")
_NAMES_TO_COMPARE = 50_000


class InputError(Exception):
    """A mistake that ends the reading of one value or file. Whoever catches it reports it."""

    def __init__(self, message: str, where: Location | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.where = where


class Report:
    """Collects findings, each once. `aside` is added to those that arise only while it is set."""

    def __init__(self) -> None:
        self.aside = ""
        self._compared = 0
        self._errors: dict[Finding, str] = {}
        self._warnings: dict[Finding, str] = {}

    @property
    def failed(self) -> bool:
        return bool(self._errors)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return _in_order(self._warnings)

    def error(self, where: Location, message: str) -> None:
        self._note(self._errors, Finding(message, where))
        if len(self._errors) >= limits.FINDINGS:
            last = Finding(f"stopped after {limits.FINDINGS} errors; there may be more.", where)
            raise CaseError((*_in_order(self._errors), last))

    def warn(self, where: Location, message: str) -> None:
        if len(self._warnings) < limits.FINDINGS:
            self._note(self._warnings, Finding(message, where))

    def refuse(self, error: InputError, where: Location) -> None:
        """Report a caught mistake, at `where` unless it knows a better place."""
        self.error(error.where or where, error.message)

    def raise_errors(self) -> None:
        if self._errors:
            raise CaseError(_in_order(self._errors))

    def did_you_mean(self, name: str, known: Collection[str]) -> str:
        """A sentence to end a message with, or nothing. In a large case only the first get one."""
        match = closest(name, known) if self._compared < _NAMES_TO_COMPARE else None
        self._compared += len(known)
        return "" if match is None else f" Did you mean '{match}'?"

    def _note(self, findings: dict[Finding, str], finding: Finding) -> None:
        if finding not in findings or not self.aside:
            findings[finding] = self.aside


@dataclass(frozen=True)
class Declared:
    """The ids of one kind that may be referred to.

    If their declaration had errors they are not `complete`, and a miss is no news.
    """

    ids: Collection[str]
    noun: str
    complete: bool = True
    absence: str = "is not declared"

    def check(self, names: Iterable[Text | None], owner: str, report: Report) -> tuple[str, ...]:
        """The names that are declared. The others are reported."""
        found = []
        for name in names:
            if name in self.ids:
                found.append(str(name))
            elif name is not None and self.complete:
                hint = report.did_you_mean(name, self.ids)
                message = f"{owner} names {self.noun} '{name}', which {self.absence}.{hint}"
                report.error(name.where, message)
        return tuple(found)


def looks(name: str) -> str:
    """One spelling for names that differ in case, separators, or letters that pass for digits."""
    return name.casefold().translate(_LOOKALIKES)


def closest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that was most likely meant, if any is close."""
    from difflib import get_close_matches

    by_looks = {looks(other): other for other in sorted(known, reverse=True) if other != name}
    matches = get_close_matches(looks(name[: limits.ID_LENGTH]), by_looks, 1, likeness)
    return by_looks[matches[0]] if matches else None


def quoted(names: Iterable[str], last: str = "and", most: int = 8) -> str:
    """Names for a sentence: 'a', 'b' and 'c'."""
    words = [f"'{name}'" for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def excerpt(text: str) -> str:
    """Text of any length and content, made fit to stand in a message."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:80])
    return f"'{shown}...'" if len(text) > 80 else f"'{shown}'"


def _in_order(findings: dict[Finding, str]) -> tuple[Finding, ...]:
    def place(finding: Finding) -> tuple[str, int]:
        where = finding.location or Location("")
        return where.file, where.line or 0

    return tuple(Finding(f.message + findings[f], f.location) for f in sorted(findings, key=place))
