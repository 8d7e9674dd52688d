"""The errors and warnings found so far, and the ids that may be referred to.

A *finding* is one error or warning with its place. Readers log findings and go on, so that the user
sees all mistakes at once.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from fortify.case import limits
from fortify.case.tree import Text
from fortify.model.errors import CaseError, Finding, Location
from fortify.text.numbers import counted
from fortify.text.phrases import closest_id, quoted

_NAMES_TO_COMPARE = 50_000
_KIND_AND_ID = re.compile(r"(?:check valve|[a-z]\w*) (.+)")
"""An id such as `pipe 10` or `line 7`. An import puts a part's kind before the id that it has in
the source file, because a node there may have the same id."""


class InputError(Exception):
    """A mistake that ends the reading of one value or file. Whoever catches it reports it."""

    def __init__(self, message: str, where: Location | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.where = where


class FindingLog:
    """Collects the errors and warnings about a case, each once.

    While `aside` is set, it is appended to the message of each new finding. `tables` has the names
    of the files and sheets that were read as tables.
    """

    def __init__(self) -> None:
        """Start an empty log.

        `_errors` and `_warnings` map each finding to the text to append to it. `_lacking` has, by
        table and column, the first error of a missing value and all the rows that lack it.
        `_compared` counts the names that `did_you_mean` has compared.
        """
        self.aside = ""
        self.tables: set[str] = set()
        self._lacking: dict[tuple[str, str], tuple[Finding, set[int | None]]] = {}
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
        """Report an error. Raises CaseError once there are too many to go on."""
        self._note(self._errors, Finding(message, where))
        if len(self._errors) >= limits.FINDINGS:
            last = Finding(f"stopped after {limits.FINDINGS} errors; there may be more.", where)
            raise CaseError((*_in_order(self._errors), last))

    def missing(self, where: Location, column: str, message: str) -> None:
        """Report a missing value. All the rows of a table that lack this `column` are one error."""
        if where.file not in self.tables:
            self.error(where, message)
            return
        finding = Finding(message, where)
        first, lines = self._lacking.setdefault((where.file, column), (finding, {where.line}))
        lines.add(where.line)
        if first is finding:
            self.error(where, message)
        elif others := len(lines) - 1:
            self._errors[first] = f" The same goes for {counted(others, 'more row')}."

    def warn(self, where: Location, kind: str, message: str) -> None:
        """Report a warning. Warnings that have the same cause share a `kind`."""
        if len(self._warnings) < limits.FINDINGS:
            self._note(self._warnings, Finding(message, where, kind))

    def refuse(self, error: InputError, where: Location) -> None:
        """Report a caught InputError, at its own place if it has one and otherwise at `where`."""
        self.error(error.where or where, error.message)

    def raise_errors(self) -> None:
        """Raise CaseError with all the errors, if there are any."""
        if self._errors:
            raise CaseError(_in_order(self._errors))

    def did_you_mean(
        self, name: str, known: Collection[str], strays: Mapping[str, Location] | None = None
    ) -> str:
        """A sentence that suggests the known name closest to a misspelt one, or "".

        Comparing names is slow, so suggestions stop once very many have been compared. `strays` are
        as in `Declared`.
        """
        match = closest_id(name, known) if self._compared < _NAMES_TO_COMPARE else None
        self._compared += len(known)
        if match and strays and match in strays:
            return f" The edge at {strays[match]} has '{match}': is one of the two misspelt?"
        return "" if match is None else f" Did you mean '{match}'?"

    def _note(self, findings: dict[Finding, str], finding: Finding) -> None:
        """Store a finding. One that also arises without an `aside` is general, and loses it."""
        if finding not in findings or not self.aside:
            findings[finding] = self.aside


@dataclass(frozen=True)
class Declared:
    """The ids of one kind that may be referred to.

    If their declaration had errors, they are not `complete` and an unknown name is not reported.
    `strays` has the place of each id that only one edge mentions, and so may be the misspelt one.
    """

    ids: Collection[str]
    noun: str
    complete: bool = True
    absence: str = "is not declared"
    strays: Mapping[str, Location] = field(default_factory=dict)

    @cached_property
    def namesakes(self) -> Mapping[str, list[str]]:
        """Map a bare id such as `10` to the ids that put a kind before it, such as `pipe 10`."""
        found: dict[str, list[str]] = {}
        for name in sorted(self.ids):
            if match := _KIND_AND_ID.fullmatch(name):
                found.setdefault(match[1], []).append(name)
        return found

    def suggest_namesakes(self, name: str) -> str:
        """A sentence that suggests the `namesakes` of a bare id, or "" if it has none."""
        meant = self.namesakes.get(name)
        return f" Did you mean {quoted(meant, 'or')}?" if meant else ""

    def check(self, names: Iterable[Text | None], owner: str, log: FindingLog) -> tuple[str, ...]:
        """Return the names that are declared, and report each other one as an error of `owner`."""
        found = []
        for name in names:
            if name in self.ids:
                found.append(str(name))
            elif name is not None and self.complete:
                hint = self.suggest_namesakes(name) or log.did_you_mean(name, self.ids, self.strays)
                message = f"{owner} names {self.noun} '{name}', which {self.absence}.{hint}"
                log.error(name.where, message)
        return tuple(found)


def _in_order(findings: dict[Finding, str]) -> tuple[Finding, ...]:
    """The findings sorted by file and line, each with its aside appended."""

    def place(finding: Finding) -> tuple[str, int]:
        where = finding.location or Location("")
        return where.file, where.line or 0

    return tuple(replace(f, message=f.message + findings[f]) for f in sorted(findings, key=place))
