"""`fortify schema`: the case format, for editors."""

import json

import click

from fortify.case.schema.format import json_schema
from fortify.cli import console


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of case files, for editors."""
    console.say(json.dumps(json_schema(), indent=2))
