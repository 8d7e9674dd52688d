"""Track ends that the source says lead to one place."""

from collections.abc import Collection, Iterable

from fortify.importers.survey import Kind, Leg, Survey, Track


def ends_by_place(ends: Iterable[str], survey: Survey) -> dict[str, list[str]]:
    """The ends at each place. A name that a train can run from and to is none: it lies between."""
    named: dict[str, list[str]] = {}
    for end in ends:
        if place := survey.points[end].place:
            named.setdefault(place, []).append(end)
    at = survey.tracks_at()
    return {
        place: keys for place, keys in named.items() if not (keys[1:] and _joined(keys, survey, at))
    }


def _joined(ends: Collection[str], survey: Survey, at: dict[str, dict[Leg, Track]]) -> bool:
    """Whether a train can run from one to another, short of turning at a station."""
    ahead = [leg for end in ends for leg in at[end]]
    seen = set(ahead)
    while ahead:
        leg = ahead.pop()
        arrival = at[leg.point][leg].beyond(leg)
        point = survey.points[arrival.point]
        if arrival.point in ends:
            return True
        for onward in at[arrival.point].keys() - {arrival} if point.kind is not Kind.NODE else ():
            allowed = point.passages is None or {arrival.port, onward.port} in point.passages
            if allowed and onward not in seen:
                seen.add(onward)
                ahead.append(onward)
    return False
