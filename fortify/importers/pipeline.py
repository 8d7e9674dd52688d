"""The whole import: detect the format, read the file, reduce it if needed, and complete it."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from fortify.foreign.input_file import InputFile, stem
from fortify.importers.account import Note, PlaceholderNote
from fortify.importers.formats.registry import check_flags, detect_format
from fortify.importers.imported_case import (
    UNKNOWN_LENGTH,
    ImportedCase,
    Stated,
    as_id,
    is_placeholder,
)
from fortify.importers.options import ImportOptions
from fortify.importers.reduction.conversion import reduce_to_case
from fortify.importers.reduction.raw_network import RawNetwork
from fortify.model.coordinates import Plane
from fortify.model.objective import Served
from fortify.model.parts import Edge, Node
from fortify.text.numbers import counted
from fortify.text.phrases import first_few, one_line

NodeOrEdge = TypeVar("NodeOrEdge", Node, Edge)


def import_case(path: Path, options: ImportOptions) -> ImportedCase:
    """Import a file, and return a case that is ready to be written. Raises CaseError."""
    source = InputFile(path)
    file_format = detect_format(source, options)
    found = file_format.read(source, options)
    check_flags(file_format, found.format, source, options)
    found.notes += [Note("Guessed", guess) for guess in source.guesses]
    # A railway map or a plain graph comes as a `RawNetwork`. Other readers give the case itself.
    case = reduce_to_case(found, source, options) if isinstance(found, RawNetwork) else found

    case.file_name = path.name
    case.name = as_id(case.name) or as_id(stem(path)) or "Imported network"
    case.credits = [one_line(credit) for credit in case.credits]
    loops = _settle_isolated_nodes(case)
    source.check_network(len(case.nodes), len(case.edges), can_clip="--bbox" in file_format.flags)
    case.edges += loops
    _project(case)
    # The components are the parts that can fail, and those `at_stake` get an action.
    components = case.network.components.keys()
    case.at_stake = case.at_stake or set(components)
    case.costs = {part: cost for part, cost in case.costs.items() if part in components}
    case.notes += [Note("Dropped", caveat) for caveat in case.caveats]
    if options.probability is not None:
        _replace_placeholders(case, options.probability)
    return case


def place_model(case: ImportedCase, target: Path) -> dict[str, str]:
    """Let the case name its EPANET model, if it has one, by a path from the case file `target`.

    A model that a case cannot open as it is, such as a compressed one, needs a plain copy beside
    the case. Return the text of that copy by its name, or else nothing.
    """
    copies = {}
    for at, objective in enumerate(case.objectives):
        if isinstance(objective, Served) and (hydraulics := objective.hydraulics):
            model = hydraulics.model
            name = _path_from(target.parent, Path(model.name), model.content)
            if name is None:
                name = f"{as_id(target.stem)}-model.inp"
                copies[name] = InputFile(Path(model.name), content=model.content).text
            hydraulics = replace(hydraulics, model=replace(model, name=name))
            case.objectives[at] = replace(objective, hydraulics=hydraulics)
    return copies


def _path_from(folder: Path, file: Path, content: bytes) -> str | None:
    """Return the path from a folder to a file, if it holds this content and a case can name it."""
    with suppress(OSError, ValueError):  # On Windows, no relative path leads to another drive.
        file, folder = file.resolve(), folder.resolve()
        if file.is_file() and file.read_bytes() == content:
            # If the two share only the root, an absolute path is given instead of a relative one.
            are_unrelated = Path(os.path.commonpath([file, folder])) == Path(file.anchor)
            name = (file if are_unrelated else Path(os.path.relpath(file, folder))).as_posix()
            if name == one_line(name) and "\\" not in name:
                return name
    return None


def _settle_isolated_nodes(case: ImportedCase) -> list[Edge]:
    """Drop the nodes that are on no edge, as a case cannot hold them.

    A node that an objective names must stay. Return a loop that never fails for each of those.
    """
    on_edges = {end for edge in case.edges for end in (edge.start, edge.end)}
    named = {name for objective in case.objectives for name in objective.named_nodes()}
    isolated = [node.id for node in case.nodes if node.id not in on_edges]
    if dropped := [name for name in isolated if name not in named]:
        text = f"{counted(len(dropped), 'node')} on no edge: {first_few(dropped)}."
        case.notes.append(Note("Dropped", text))
    kept = [name for name in isolated if name in named]
    case.add_listing("Found", "Nodes on no edge that count, and so get a loop", kept)
    case.nodes = [node for node in case.nodes if node.id in on_edges or node.id in named]
    return [Edge(case.new_id(f"{name}-alone"), name, name, length=UNKNOWN_LENGTH) for name in kept]


def _project(case: ImportedCase) -> None:
    """Turn longitudes and latitudes into metres in a plane around the network."""
    positions = [node.position for node in case.nodes if node.position]
    if not (case.geographic and positions):
        return
    case.plane = Plane.around(positions)
    projected = case.network.placed(case.plane.metres, case.plane)
    case.nodes = list(projected.nodes)
    case.edges = list(projected.edges)
    case.geographic = False


def _replace_placeholders(case: ImportedCase, probability: float) -> None:
    """Put the value of --failure-probability in the place of every made-up probability."""

    def with_probability(part: NodeOrEdge) -> NodeOrEdge:
        if is_placeholder(part):
            return replace(part, failure_probability=Stated(probability))
        return part

    count = sum(map(is_placeholder, case.nodes)) + sum(map(is_placeholder, case.edges))
    case.nodes = [with_probability(node) for node in case.nodes]
    case.edges = [with_probability(edge) for edge in case.edges]
    case.notes = [note for note in case.notes if not isinstance(note, PlaceholderNote)]
    text = f"The failure probability of {counted(count, 'component')} is {probability:g}, as asked."
    case.notes.append(Note("Found", text))
