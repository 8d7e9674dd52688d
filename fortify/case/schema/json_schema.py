"""The case format as a JSON Schema, for editors."""

from typing import Any

from fortify.case.schema.format import CASE


def json_schema() -> dict[str, Any]:
    """The keys, types and ranges of a case file. Whether its ids match is the reader's to check."""
    schema = CASE.schema()
    # An analysis repeats the top-level keys, so it refers to them.
    analysis = schema["properties"]["analyses"]["additionalProperties"]
    analysis["properties"] = {
        key: {"$ref": f"#/properties/{key}"} for key in analysis["properties"]
    }
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "fortify case", **schema}
