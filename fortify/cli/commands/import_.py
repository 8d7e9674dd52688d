"""`fortify import`: turn another tool's file into a case."""

from pathlib import Path
from typing import Any, get_args

import click

import fortify
from fortify.api.importing import GAUGES, JOINS, check_target, default_target
from fortify.cli import console
from fortify.importers.formats.osm.tags import TRACK_KINDS
from fortify.importers.formats.registry import describe_formats
from fortify.model.objective import LimitedBy
from fortify.output.terminal import layout

_HELP = f"""Write a case from a map or graph FILE.

Reads {describe_formats()}.

The case runs as it is, with proposed terminals and objectives and placeholder numbers.
"""


@click.command("import", help=_HELP)
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The case file to write.  [default: <FILE's name>.yaml]",
)
@click.option(
    "--terminal",
    "terminals",
    metavar="[NAME=]ID[,ID...]",
    multiple=True,
    help="A terminal, instead of the proposed ones; several ids are grouped. May be repeated.",
)
@click.option(
    "--bbox",
    metavar="WEST,SOUTH,EAST,NORTH",
    help="Import only this area, given in degrees.",
)
@click.option(
    "--railway",
    "railways",
    type=click.Choice(TRACK_KINDS),
    metavar="KIND",
    multiple=True,
    help="The OpenStreetMap track to read, such as tram. May be repeated.  [default: rail]",
)
@click.option(
    "--gauge",
    type=click.IntRange(*GAUGES),
    metavar="MM",
    help="The gauge of the OpenStreetMap track to read.  [default: that of most of the line]",
)
@click.option("--roads", is_flag=True, help="Read the roads of OpenStreetMap, not the railway.")
@click.option(
    "--pairs",
    type=click.IntRange(1),
    metavar="N",
    help="On roads, give only the N busiest pairs an objective.",
)
@click.option(
    "--fail",
    metavar="N|all|ID[,ID...]",
    help="The roads that can fail: the N busiest, all, or those listed.  [default: all]",
)
@click.option(
    "--source",
    "sources",
    metavar="[NAME=]PLACE",
    multiple=True,
    help="A source of a GIS network, by id, name or LONGITUDE,LATITUDE. May be repeated.",
)
@click.option(
    "--layer", "layers", metavar="NAME", multiple=True, help="Read only these GIS layers."
)
@click.option(
    "--add",
    type=click.Path(path_type=Path, readable=False),
    multiple=True,
    help="Another GIS file, such as one of points. May be repeated.",
)
@click.option(
    "--column",
    "columns",
    metavar="COLUMN=ATTRIBUTE",
    multiple=True,
    help="Your name for a column of a GIS layer or of --valves, as in demand=POP. May be repeated.",
)
@click.option("--snap", metavar="METRES", help="Join the ends of lines that lie so near.")
@click.option(
    "--join",
    type=click.Choice(JOINS),
    help="Where GIS lines join.  [default: vertices]",
)
@click.option(
    "--crs",
    metavar="[LAYER=]CODE",
    multiple=True,
    help="The coordinate system of GIS layers that lack the right one, as in EPSG:3067.",
)
@click.option(
    "--all-objectives", is_flag=True, help="Propose every objective, however many there are."
)
@click.option(
    "--failure-probability",
    metavar="P",
    help="The failure probability of all that would get a placeholder, such as each pipe or line.",
)
@click.option(
    "--limited-by",
    type=click.Choice(get_args(LimitedBy)),
    help="What limits water or power.  [default: the most that the file supports]",
)
@click.option(
    "--valves",
    type=click.Path(path_type=Path, readable=False),
    metavar="TABLE",
    help="The isolation valves of an EPANET model, as a CSV or xlsx table with 'link' and 'node'.",
)
@click.option("--force", is_flag=True, help="Overwrite the case and its tables if they exist.")
def command(file: Path, out: Path | None, force: bool, **options: Any) -> None:
    target = out or default_target(file)
    check_target(target, file, force)  # A refusal should come before the work.
    imported = fortify.import_network(file, **options)
    written = imported.write(target, force)
    title, rest = imported.account.split("\n", 1)
    console.say("\n".join([*layout.heading(title), rest]))
    for warning in imported.warnings:
        console.warn("\n".join(layout.paragraph(warning)))
    for path in written:
        console.say_path("Wrote", path)
    console.say_path("Solve it with: fortify run", target)
