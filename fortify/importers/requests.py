"""The terminals that the user names."""

from collections.abc import Mapping, Sequence

from fortify.importers.names import as_id
from fortify.importers.source import Source
from fortify.importers.survey import Survey
from fortify.importers.terminals import Terminals, proposals
from fortify.phrases import excerpt
from fortify.spelling import closest


def mentioned(requests: Sequence[str]) -> set[str]:
    """Every id that the values of --terminal may name."""
    parts = (part for text in requests for part in (text, *text.rpartition("=")[2].split(",")))
    return set(filter(None, map(as_id, parts)))


def requested(
    requests: Sequence[str], survey: Survey, ids: Mapping[str, str], source: Source
) -> Terminals:
    """The terminals given as `ID` or `NAME=ID,ID`.

    An id is that of a node in the case or in the source, or the name of a proposed terminal.
    """
    known: dict[str, Sequence[str]] = {key: [key] for key in survey.points}
    known.update(next(proposals(survey, ids)).members)
    known.update({name: [key] for key, name in ids.items()})
    members: dict[str, list[str]] = {}
    for text in requests:
        label, _, listed = ("", "", text) if as_id(text) in known else text.rpartition("=")
        parts = [as_id(listed)] if as_id(listed) in known else list(map(as_id, listed.split(",")))
        for part in parts:
            if part not in known:
                match = closest(part, known)
                hint = f"Did you mean '{match}'?" if match else "Import without it to see the ids."
                raise source.error(f"--terminal names {excerpt(part)}, which is no node. {hint}")
        keys = list(dict.fromkeys(key for part in parts for key in known[part]))
        own = ids.get(parts[0], parts[0]) if parts[0] not in ids.values() else parts[0]
        name = as_id(label) or (as_id("_".join(parts)) if parts[1:] else own)
        _check_request(name, keys, members, survey, ids, source)
        members[name] = keys
    return Terminals(members)


def _check_request(
    name: str,
    keys: Sequence[str],
    earlier: Mapping[str, Sequence[str]],
    survey: Survey,
    ids: Mapping[str, str],
    source: Source,
) -> None:
    for key in keys:
        if any(key in others for others in earlier.values()):
            raise source.error(f"--terminal names '{ids[key]}' twice.")
        if keys[1:] and not survey.points[key].kind.is_end:
            raise source.error(
                f"--terminal can group only track ends, and '{ids[key]}' is none. "
                "Give it a --terminal of its own."
            )
    if name in earlier or any(other == name and key not in keys for key, other in ids.items()):
        raise source.error(f"--terminal gives the name '{name}', which is taken. Choose another.")
