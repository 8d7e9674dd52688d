"""Telling formats apart, and files that are damaged or in no format."""

import bz2
import gzip
import io
import json
import random
import re
import zipfile
from pathlib import Path

import pytest

import fortify
from fortify.cli.commands.import_ import command
from fortify.foreign import input_file
from fortify.importers import pipeline
from fortify.importers.formats.registry import FORMATS
from fortify.importers.options import ImportOptions
from fortify.importers.writing import case_files
from tests.importers import layouts
from tests.importers.layouts import FORK, RAILML_FORK, chain

SAMPLES = {
    "OpenStreetMap XML": FORK,
    "Overpass JSON": layouts.overpass(layouts.FORK_NODES, layouts.FORK_WAYS),
    "railML 2.2": RAILML_FORK,
    "RailJSON 3.4.12": json.dumps(layouts.railjson("point_switch", ["A", "B1", "B2"])),
    "GraphML": layouts.graphml(layouts.PATH),
    "GML": chain("abcd"),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_the_content_decides_whatever_the_suffix(imported, kind):
    assert f"from layout.gml ({kind})" in imported(SAMPLES[kind], name="layout.gml").report


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_truncated_file_gives_a_line(refused, kind):
    assert re.fullmatch(r"layout:\d+: .* Was (it|the file) cut off\?", refused(SAMPLES[kind][:-12]))


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_a_compressed_file_is_unpacked(imported, compress):
    assert imported(compress(FORK.encode())).network == imported(FORK).network


def test_xml_is_read_in_the_encoding_it_declares(imported):
    content = FORK.replace("UTF-8", "ISO-8859-2").replace("V1", "Łódź").encode("iso-8859-2")
    assert "Łódź" in imported(content).network.node


def test_a_legacy_code_page_is_a_reported_guess(imported):
    found = imported(chain(["Siilinjärvi", "b", "c"]).encode("cp1252"))
    assert "Siilinjärvi" in found.network.node
    assert "read as Windows-1252" in found.report


@pytest.mark.parametrize("root", ["osm", "railml", "graphml"])
@pytest.mark.parametrize("value", ['"text"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_not_expanded(refused, root, value):
    message = refused(f"<!DOCTYPE {root} [\n<!ENTITY e {value}>]>\n<{root}>&e;</{root}>")
    assert message.startswith("layout:2: the file uses the XML entity 'e', and entities are not")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": the file is empty."),
        ("\ufeff \n", ": the file is empty."),
        ("from,to\na,b\n", ": the format is not recognised."),
        ("\n<html/>", ":2: this XML begins with <html>, which is none of"),
        ("\n\n<osm>\n<node></osm>", ":4: this is not valid XML: mismatched tag."),
        ("<osm>" * 200, ":1: elements are nested deeper than the limit of 100."),
        ('{"type": "Topology"}', ": this JSON is not an Overpass answer with 'elements', GeoJSON,"),
        ('{"elements":\n[1 2]}', ":2: this is not valid JSON: expecting ',' delimiter."),
        ("[" * 100_000, ": the JSON is nested too deeply."),
        (b"PK\x03\x04", ": the zip archive is damaged"),
        (
            gzip.compress(FORK.encode(), mtime=0)[:-20],
            ": cannot read the file: its compressed data is",
        ),
        ("graph [ ä\n".encode() + b"\xe4", ":2: this is not valid UTF-8."),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_mistake(refused, content, message):
    assert refused(content).startswith(f"layout{message}")


def test_a_pbf_file_that_is_none_says_so(refused):
    assert "this is not OpenStreetMap PBF" in refused(b"\x00\x01\xff\xfe", name="area.pbf")


def zipped(member):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(member, "content")
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"II*\x00\x08\x00\x00\x00\xc3\xa4\xff", "a TIFF raster"),
        (b"\x89PNG\r\n\x1a\n", "a PNG image"),
        (b"%PDF-1.7\n", "a PDF document"),
        (b"fgb\x03fgb\x00", "a FlatGeobuf file"),
        (zipped("xl/workbook.xml"), "an Excel workbook"),
        (zipped("doc.kml"), "a KMZ file"),
        (zipped("city.gdb/a00000001.gdbtable"), "a file geodatabase"),
        (random.Random(1).randbytes(2000), "a binary file"),
        (bytes(2000), "a binary file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_file_is_named_for_what_it_is(refused, content, kind):
    if content.startswith(b"PK"):
        pytest.importorskip("pyogrio")
    assert refused(content).startswith(f"layout: this is {kind}")


def test_text_past_the_limit_is_refused_even_if_compressed(refused, monkeypatch):
    monkeypatch.setattr(input_file, "MOST_TEXT_BYTES", 2**20)
    assert "more text than the limit of 1 MiB" in refused(gzip.compress(b" " * 2**21))


def test_a_network_past_the_limit_is_refused(refused, monkeypatch):
    monkeypatch.setattr(input_file, "MOST_PARTS", 6)
    assert "has 7 nodes and edges, and the limit is 6. Cut out a part" in refused(FORK)


def test_railway_is_only_for_openstreetmap(refused):
    message = refused(RAILML_FORK, "--railway=tram")
    assert message == "layout: --railway is for OpenStreetMap, but this is railML 2.2."


def damaged(text, rng):
    """The text with a few of its values swapped for others, its own or awkward ones."""
    pieces = re.split(r'("[^"]*"|-?[\d.]+)', text)
    for _ in range(rng.randint(1, 3)):
        awkward = ['""', '"nan"', '"-1"', '"1e99"', "0", "null", "[]", "{}"]
        pieces[rng.randrange(1, len(pieces), 2)] = rng.choice(pieces[1::2] + awkward)
    return "".join(pieces)


@pytest.mark.parametrize("kind", SAMPLES)
def test_any_damage_gives_a_sound_case_or_an_error_in_the_file(tmp_path, kind):
    rng, path, case = random.Random(kind), tmp_path / "layout", tmp_path / "case.yaml"
    outcomes = set()
    for _ in range(150):
        path.write_text(damaged(SAMPLES[kind], rng))
        try:
            case.write_text(
                case_files(pipeline.import_case(path, ImportOptions()), case.name)[case.name],
                "utf-8",
            )
        except fortify.CaseError as error:
            outcomes.add(Path(error.findings[0].location.file))
        else:
            outcomes.add(fortify.load_case(case).warnings)
    assert outcomes == {path, ()}


def test_a_given_probability_replaces_a_railways_placeholders(imported, refused):
    assert set(imported(FORK, "--failure-probability=2%").network.components.values()) == {0.02}
    assert "from 0 to below 1" in refused(FORK, "--failure-probability=2")


def test_a_probability_of_0_leaves_no_everyday_failures(run_import):
    assert run_import(FORK, ["--failure-probability=0"], "layout").exit_code == 0
    assert fortify.load_case("case.yaml").analyses[0].network.components == {}


def test_the_formats_declare_exactly_the_flags_that_the_command_has():
    for_every_format = {"--out", "--force", "--failure-probability"}
    offered = {flag for option in command.params for flag in option.opts if flag.startswith("--")}
    declared = {flag for one in FORMATS for flag in one.flags}
    declared |= {"--limited-by" for one in FORMATS if one.limits}
    assert declared == offered - for_every_format
