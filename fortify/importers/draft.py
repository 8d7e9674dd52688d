"""From a file to a draft of a case: read, reduce, name, and propose terminals and objectives."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fortify.importers import account, reduction
from fortify.importers.formats import read_survey
from fortify.importers.geometry import Box
from fortify.importers.names import as_id, name_points, one_line
from fortify.importers.network import build_network, with_failing_edges
from fortify.importers.objectives import Proposal, propose
from fortify.importers.requests import mentioned, requested
from fortify.importers.source import Source
from fortify.importers.survey import Kind, Note, Survey
from fortify.importers.terminals import Terminals, proposals
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.model.objective import Connect, Supply
from fortify.phrases import quoted

MOST_PARTS = 50_000
"""Nodes and edges. A case of this size stays within the limits of the case reader."""


@dataclass(frozen=True)
class Draft:
    """All that goes into the case file.

    `at_stake` holds the components on the objectives' routes, and `remarks` comments on nodes.
    """

    name: str
    origin: str
    credits: Sequence[str]
    plane: str
    network: Network
    objectives: Sequence[Connect | Supply]
    at_stake: Collection[str]
    notes: Sequence[Note]
    remarks: Mapping[str, str]


def draft_case(
    path: Path,
    requests: Sequence[str] = (),
    box: Box | None = None,
    railways: Collection[str] = (),
) -> Draft:
    """Import a file. `requests` are terminals, as --terminal takes them. Raises CaseError."""
    source = Source(path)
    survey = read_survey(source, box, railways)
    if box is not None:
        _clip(survey, box, source)
    plane = reduction.project(survey)
    census = account.census(survey)
    reduction.contract(survey, mentioned(requests))
    _check_size(survey, source)
    ids = name_points(survey)
    offers: Iterable[Terminals] = proposals(survey, ids)
    if requests:
        offers = [requested(requests, survey, ids, source)]
    chosen, network, proposal = _first_with_objectives(offers, survey, ids, source)
    return Draft(
        name=as_id(survey.title) or as_id(stem(path)) or "Imported network",
        origin=one_line(f"{path.name} ({survey.format})"),
        credits=[one_line(credit) for credit in survey.credits],
        plane=plane,
        network=network,
        objectives=proposal.objectives,
        at_stake=proposal.at_stake,
        notes=[census, *account.notes(survey, ids, chosen, network), *proposal.notes],
        remarks=account.remarks(survey, ids, chosen),
    )


def stem(path: Path) -> str:
    """The file's name without suffixes such as `.osm.pbf`."""
    inner = Path(path.stem) if path.suffix.lower() in (".gz", ".bz2") else path
    return inner.stem.removesuffix(".osm")


def _clip(survey: Survey, box: Box, source: Source) -> None:
    placed = [point.position is not None for point in survey.points.values()]
    if not survey.geographic or not (all if survey.railway else any)(placed):
        raise source.error("--bbox needs longitudes and latitudes, which this file lacks.")
    reduction.clip(survey, box)
    if not survey.tracks:
        raise source.error("nothing lies within --bbox. The order is WEST,SOUTH,EAST,NORTH.")


def _check_size(survey: Survey, source: Source) -> None:
    if not survey.tracks:
        raise source.error("the file has no edge, or no track with an end or a switch.")
    if (parts := len(survey.points) + len(survey.tracks)) > MOST_PARTS:
        raise source.error(
            f"the network has {parts:,} nodes and edges, and the limit is {MOST_PARTS:,}. "
            "Cut out a part with --bbox."
        )


def _first_with_objectives(
    offers: Iterable[Terminals], survey: Survey, ids: Mapping[str, str], source: Source
) -> tuple[Terminals, Network, Proposal]:
    """Edges are made to fail only where no objective would depend on the nodes."""
    dead_ends = [key for key, point in survey.points.items() if point.kind is Kind.DEAD_END]
    dead_ends.sort(key=lambda key: natural_key(ids[key]))
    for offer in offers:
        network = build_network(survey, ids, offer)
        free = {node.id for node in network.nodes if not node.terminal}
        platforms, sidings = (
            [ids[k] for k in dead_ends if ids[k] in free and survey.points[k].siding is siding]
            for siding in (False, True)
        )
        for variant in (network, with_failing_edges(network)):
            if (proposal := propose(variant, platforms, sidings)).objectives:
                return offer, variant, proposal
    if offer.guess:
        raise source.error("no route joins any two nodes, so there is nothing to fortify.")
    raise source.error(
        f"no route leads from {quoted(offer.members, 'or')} to another terminal or a dead end. "
        "Trains do not reverse, so give a --terminal on each side."
    )
