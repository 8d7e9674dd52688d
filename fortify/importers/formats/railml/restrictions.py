"""What railML 2 says about where trains may go, beyond the topology: states and gauges."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from fortify.foreign.input_file import InputFile, as_flag
from fortify.importers.account import Note
from fortify.importers.formats.xml_tree import XmlElement
from fortify.text.phrases import quoted

Gauges = frozenset[float]
"""The gauges that a track has rails for. It is empty if the file does not say."""

_OUT_OF_SERVICE = ("conceptual", "planned", "disabled", "closed", "dismantled")
_TO_COME = ("conceptual", "planned", "operational")
_FOR_A_TIME = ("operatingPeriodRef", "startTime", "endTime", "endDate", "endDateTime")
_FOR_SOME_TRAINS = ("axleWeight", "clearanceGauge", "electrification")
_SAME_GAUGE = 0.005
"""The share by which gauges may differ and carry the same trains, as 1520 and 1524 mm do."""


def share_a_gauge(one: Gauges, other: Gauges) -> bool:
    """Whether a train can pass between two tracks. One of no stated gauge fits any."""
    pairs = ((a, b) for a in one for b in other)
    return not (one and other) or any(math.isclose(*pair, rel_tol=_SAME_GAUGE) for pair in pairs)


@dataclass(frozen=True)
class TrackRestrictions:
    """The stretches of a track that are out of service, and its gauges, by `pos`."""

    closed: list[tuple[float, float]]
    gauge_changes: dict[float, Gauges]

    @property
    def changes(self) -> set[float]:
        """The positions at which the gauge changes, or a closed stretch begins or ends."""
        return {*self.gauge_changes, *(pos for stretch in self.closed for pos in stretch)}

    def is_closed(self, start: float, stop: float) -> bool:
        """Whether a piece of track with no change inside it is out of service."""
        return any(low <= start and stop <= high for low, high in self.closed)

    def gauges(self, pos: float) -> Gauges:
        """Return the gauges that hold from `pos` upwards."""
        return self.gauge_changes[max(change for change in self.gauge_changes if change <= pos)]


class RailmlRestrictions:
    """Reads the states and gauges of elements, and remembers for the account which it applied."""

    def __init__(self, root: XmlElement, source: InputFile) -> None:
        """Index the groups of attributes by id, and in `_lines` the lines of each track.

        For `notes`, `_honoured` gathers each applied state with the element that it closes, and
        `_gauged` whether each track states a gauge.
        """
        self._root, self._source = root, source
        self._groups = {group.get("id"): group for group in root.within("infraAttributes")}
        self._lines: dict[str, list[XmlElement]] = {}
        for line in root.within("line"):
            for member in line.all("trackRef"):
                self._lines.setdefault(member.get("ref"), []).append(line)
        self._honoured: dict[XmlElement, XmlElement] = {}
        self._gauged: dict[XmlElement, bool] = {}

    def of_track(self, track: XmlElement, low: float, high: float) -> TrackRestrictions:
        """Return the closed stretches and the gauges of a track that runs from `low` to `high`."""
        lines = self._lines.get(track.get("id"), [])
        closed = [self._stretch(state) for state in self._closing(track)]
        closed += [(-math.inf, math.inf) for line in lines if self.closes(line)]
        changes = self._gauge_changes(track, lines, low)
        self._gauged[track] = any(changes.values())
        return TrackRestrictions(
            closed, {pos: changes[pos] for pos in changes if pos < high or pos == low}
        )

    def closes(self, element: XmlElement) -> bool:
        """Whether a switch, a crossing or a whole line is out of service."""
        return bool(self._closing(element))

    def notes(self) -> Iterator[Note]:
        """Note what was closed, and which restrictions of the file were not applied."""
        elements = list(_elements(self._root))
        unread = [
            element
            for element in elements
            for state in _states(element)
            if state not in self._honoured
            and (_is_closed(state) or state.get("status").startswith("other:"))
        ]
        directed = [track for track in self._gauged if track.get("mainDir") in ("up", "down")]
        ungauged = [track for track, gauged in self._gauged.items() if not gauged]
        yield from _listing("Dropped", "What is out of service", self._honoured.values())
        yield from _listing(
            "Dropped",
            "A <state> that is temporary, has not begun or does not plainly close a track. "
            "Trains may pass these",
            unread,
        )
        yield from _listing(
            "Dropped", "The preferred direction (mainDir), so trains may run both ways", directed
        )
        if any(self._gauged.values()):
            yield from _listing("Guessed", "That track of no stated gauge fits any", ungauged)
        tags = {element.tag.removesuffix("Change") for element in elements}
        if limits := [tag for tag in (*_FOR_SOME_TRAINS, "derailer", "route") if tag in tags]:
            text = f"What {quoted(limits)} may forbid: every train can use every track."
            yield Note("Dropped", text)

    def _closing(self, element: XmlElement) -> list[XmlElement]:
        """Return the states that close an element today.

        Of the states for one stretch, the last to have begun counts. If none has begun, what is yet
        to be planned or opened is closed.
        """
        lasting = [
            state
            for state in _states(element)
            if not any(map(state.get, _FOR_A_TIME))
            and (element.tag == "track" or not state.all("from", "to"))
        ]
        lasting.sort(key=lambda state: (_start(state), _is_closed(state)))
        counting: dict[tuple[float, float], XmlElement] = {}
        for state in lasting:
            if not _is_in_future(state) or self._stretch(state) not in counting:
                counting[self._stretch(state)] = state
        closing = [
            state
            for state in counting.values()
            if (state.get("status") in _TO_COME if _is_in_future(state) else _is_closed(state))
        ]
        self._honoured.update(dict.fromkeys(closing, element))
        return closing

    def _stretch(self, state: XmlElement) -> tuple[float, float]:
        """Return the positions between which a state holds. Without any, it holds everywhere."""
        low, high = (
            mark.number("pos", self._source) if mark and mark.get("pos") else furthest
            for mark, furthest in ((state.first("from"), -math.inf), (state.first("to"), math.inf))
        )
        return min(low, high), max(low, high)

    def _gauge_changes(
        self, track: XmlElement, lines: list[XmlElement], low: float
    ) -> dict[float, Gauges]:
        """Map each position to the gauges that hold from there upwards.

        A change for trains that run down the track gives the gauge below its position.
        """
        refs = [ref.get("ref") for ref in track.within("infraAttrGroupRef")]
        stated = self._of_groups(refs) or self._of_groups(e.get("infraAttrGroupRef") for e in lines)
        up: dict[float, Gauges] = {}
        down: dict[float, Gauges] = {}
        for change in track.within("gaugeChange"):
            found = down if change.get("dir") == "down" else up
            pos, gauge = (change.number(name, self._source) for name in ("pos", "value"))
            found[pos] = found.get(pos, Gauges()) | {gauge}
        tops = sorted(down)
        below = {start: down[top] for start, top in zip([low, *tops], tops, strict=False)}
        return {-math.inf: stated, **below, **up}

    def _of_groups(self, refs: Iterable[str]) -> Gauges:
        """Return the gauges that these groups of infrastructure attributes state."""
        gauges = (g for ref in refs if ref in self._groups for g in self._groups[ref].all("gauge"))
        return Gauges(gauge.number("value", self._source) for gauge in gauges if gauge.get("value"))


def _elements(parent: XmlElement) -> Iterator[XmlElement]:
    """Yield an element and all within it, except states, the timetable and the rolling stock."""
    if parent.tag not in ("states", "state", "timetable", "rollingstock"):
        yield parent
        for child in parent.children:
            yield from _elements(child)


def _states(element: XmlElement) -> list[XmlElement]:
    """Return an element's states. Some writers put `disabled` on the element, which then counts."""
    holders = [element, *element.all("states")]
    own = [element] if element.get("disabled") else []
    return own + [state for holder in holders for state in holder.all("state")]


def _start(state: XmlElement) -> str:
    return state.get("startDateTime") or state.get("startDate")


def _is_in_future(state: XmlElement) -> bool:
    today = date.today().isoformat()
    return _start(state)[: len(today)] > today


def _is_closed(state: XmlElement) -> bool:
    return bool(as_flag(state.get("disabled"))) or state.get("status") in _OUT_OF_SERVICE


def _listing(
    heading: Literal["Guessed", "Dropped"], text: str, elements: Iterable[XmlElement]
) -> Iterator[Note]:
    """Yield a note that counts and names the elements, unless there are none."""
    names = [f"{e.tag} {e.get('name') or e.get('id')}".strip() for e in dict.fromkeys(elements)]
    if names:
        yield Note(heading, f"{text} ({len(names):,}): {quoted(names)}.")
