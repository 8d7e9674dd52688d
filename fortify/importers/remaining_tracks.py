"""What is left of a railway once a reader has taken out tracks and movements."""

from dataclasses import replace

from fortify.importers.survey import Kind, Leg, Point, Survey, movements


def end_blocked_tracks(survey: Survey) -> None:
    """End each track that no movement leads on from. Points that no track reaches go."""
    while True:
        blocked = _blocked_legs(survey)
        kept = [t for t in survey.tracks if t.length or blocked.isdisjoint((t.start, t.end))]
        if len(kept) == len(survey.tracks):
            break
        survey.tracks = kept

    def ended(leg: Leg) -> Leg:
        if leg not in blocked:
            return leg
        point, key = survey.points[leg.point], f"{leg.point} before {leg.port}"
        names = tuple(name and f"{name}-end" for name in point.names)
        survey.points[key] = Point(
            Kind.DEAD_END, names if point.kind.can_fail else point.names, point.position
        )
        return Leg(key, "")

    survey.tracks = [replace(t, start=ended(t.start), end=ended(t.end)) for t in survey.tracks]
    survey.points = {key: survey.points[key] for key, legs in survey.tracks_at().items() if legs}


def _blocked_legs(survey: Survey) -> set[Leg]:
    """Forget the movements that lack a track, and find the legs that are left without any."""
    blocked = set()
    for key, legs in survey.tracks_at().items():
        point, ports = survey.points[key], {leg.port for leg in legs}
        if point.passages is not None:
            point.passages = movements(p for p in point.passages if len(p & ports) == 2)
            blocked |= {Leg(key, port) for port in ports.difference(*point.passages)}
    return blocked
