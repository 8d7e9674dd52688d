"""GeoJSON, GeoPackage and Shapefile."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from fortify.importers.formats import registry

raw = pytest.importorskip("pyogrio.raw")
shapely = pytest.importorskip("shapely")
pytest.importorskip("pyproj")

X, Y = 500_000, 6_700_000  # On the central meridian of EPSG:3067, whose scale is 0.9996 there.


def feature(kind, coordinates, properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def line(*places, **properties):
    return feature("LineString", [[X + x, Y + y] for x, y in places], properties)


def point(x, y, **properties):
    return feature("Point", [X + x, Y + y], properties)


def collection(*features, crs="urn:ogc:def:crs:EPSG::3067"):
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **system, "features": features})


def write(path, shapes, columns, **more):
    wkb, cells = shapely.to_wkb(shapes), [np.array(one) for one in columns.values()]
    kind = shapes[0].geom_type
    raw.write(path, wkb, cells, list(columns), geometry_type=kind, crs="EPSG:3067", **more)


def waterworks(pipes, places, **more):
    """A well feeds a farm of demand 3, and beyond it one of demand 1."""
    lines = [shapely.LineString([(X + x, Y), (X + x + 100, Y)]) for x in (0, 100)]
    write(pipes, lines, {"failure_pr": [0.1, 0.2]}, **({"layer": "pipes"} if more else {}))
    dots = [shapely.Point(X + x, Y) for x in (0, 100, 200)]
    write(places, dots, {"TYPE": np.array(["Well", "", ""], object), "DEMAND": [0, 3, 1]}, **more)


SERVED = pytest.approx([0.75 * 0.9 + 0.25 * 0.9 * 0.8])
MAIN = line((0, 0), (500, 0), (1000, 0))


def test_a_geopackage_gives_its_layers(imported):
    waterworks("w.gpkg", "w.gpkg", layer="places")
    content = Path("w.gpkg").read_bytes()
    assert [*imported(content).unfortified().values()] == SERVED
    assert "served" not in imported(content, "--layer", "pipes").objectives


def test_shapefiles_are_read_zipped_or_side_by_side(imported, refused):
    waterworks("pipes.shp", "places.shp")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("__MACOSX/._pipes.shp", "litter")
        for path in Path().glob("p*.*"):
            archive.write(path, f"../data/{path.name.upper()}")
    assert [*imported(packed.getvalue()).unfortified().values()] == SERVED
    pipes = Path("pipes.shp").read_bytes()
    case = imported(pipes, "--add", "places.shp", name="pipes.shp")
    assert [*case.unfortified().values()] == SERVED
    assert "alone.shx must lie beside" in refused(pipes, name="alone.shp")
    assert "cut off" in refused(pipes[:-20], name="pipes.shp")


def test_lengths_are_metres_on_the_ground(imported):
    (edge,) = imported(collection(MAIN)).network.edges
    assert edge.length == pytest.approx(1000 / 0.9996, abs=0.01)


@pytest.mark.parametrize(
    ("branch", "flags", "counts"),
    [
        ([(500, 0), (500, 90)], [], "4 nodes and 3 links in 1 part"),
        ([(500, 0), (500, 90)], ["--join", "ends"], "4 nodes and 2 links in 2 parts"),
        ([(300, 0), (300, 90)], [], "4 nodes and 3 links in 1 part"),
        ([(300, 3), (300, 90)], ["--snap", "4"], "4 nodes and 3 links in 1 part"),
        ([(1003, 0), (1090, 0)], ["--snap", "4"], "3 nodes and 2 links in 1 part"),
        ([(300, -90), (300, 90)], [], "4 nodes and 2 links in 2 parts"),
        ([(300, -90), (300, 90)], ["--join", "crossings"], "5 nodes and 4 links in 1 part"),
    ],
)
def test_where_lines_join(imported, branch, flags, counts):
    warns = "2 parts" if "2 parts" in counts else ""
    case = imported(collection(MAIN, line(*branch)), *flags, warns=warns)
    assert f": {counts}." in case.report
    assert f"{len(case.network.nodes)} nodes and {len(case.network.edges)} links" in counts


def test_a_snap_is_proposed(imported):
    imported(collection(MAIN, line((1001.5, 0), (1090, 0))), warns="--snap 2, ends within 2 m join")


def test_the_parts_of_a_feature_share_its_probability_and_cost(imported):
    parts = [[[X, Y], [X + 100, Y, 7]], [[X + 100, Y], [X + 400, Y]]]
    case = imported(collection(feature("MultiLineString", parts, {"p_fail": "19%", "Cost": 800})))
    assert min(case.unfortified().values()) == pytest.approx(0.81)
    assert [action.cost for action in case.analysis.actions] == [200, 600]


def test_flags_map_attributes_and_name_places(imported):
    places = point(250, 0, POP=5), point(1000, 30, POP=15), point(0, 0, USE="intake", name="Lake")
    content = collection(line((0, 0), (1000, 0), RISK="0,5"), *places)
    flags = ["--column", "demand=POP", "--column", "failure_probability=risk"]
    for source in ["--column", "source=USE:intake"], ["--source", "Works=Lake"]:
        served = imported(content, *flags, *source).unfortified()
        assert served == pytest.approx({"served": 0.25 * 0.5**0.25 + 0.75 * 0.5})


def test_a_named_attribute_hides_the_usual_ones_of_every_layer(imported):
    Path("places.json").write_text(collection(point(0, 0, name="Town", price=7)))
    roads = collection(line((0, 0), (90, 0), id="R1", cost=5))
    report = imported(roads, "--add", "places.json", "--column", "cost=price").report
    assert ("cost from 'price'" in report, "cost from 'cost'" in report) == (True, False)


def test_a_layer_without_the_named_id_keeps_its_usual_one(imported):
    places = point(0, 0, name="Town", code="T"), point(90, 0, name="Farm", code="F")
    Path("places.json").write_text(collection(*places))
    roads = collection(line((0, 0), (90, 0), road_id="R1", name="High Street"))
    flags = "--add", "places.json", "--column", "id=road_id"
    assert set(imported(roads, *flags).network.parts) == {"R1", "Town", "Farm"}
    assert set(imported(roads, *flags, "--column", "id=code").network.parts) == {"R1", "T", "F"}


def test_one_way_and_closed_lines(imported):
    lines = line((0, 0), (90, 0), oneway=-1), line((0, 0), (9, 9), (90, 0), status="Abandoned")
    case = imported(collection(*lines, point(0, 0, id="A"), point(90, 0, id="B")), warns="A to B")
    assert case.objectives == ["B to A"]


def test_every_link_of_a_wide_mesh_can_fail(imported):
    rows = [line(*((x, y) for x in range(0, 1500, 100))) for y in range(0, 1500, 100)]
    across = [line(*((x, y) for y in range(0, 1500, 100)), cost=28) for x in range(0, 1500, 100)]
    case = imported(collection(*rows, *across))
    assert len(case.network.components) == len(case.analysis.actions) == 420


@pytest.mark.parametrize("flags", [(), ("--fail", "all")])
def test_a_kilometre_of_line_is_out_for_an_hour_a_year(imported, flags):
    case = imported(collection(MAIN, crs=None), *flags)
    assert [*case.network.components.values()] == pytest.approx([1 / 8760], rel=0.005)


def test_an_unknown_system_is_a_plane(imported):
    case = imported(collection(MAIN, crs=None))
    assert "is in metres" in case.report
    assert case.network.edges[0].length == 1000


@pytest.mark.parametrize(
    ("content", "flags", "error"),
    [
        (collection(point(0, 0)), [], "there is no line"),
        (collection(MAIN, feature("LineString", [1, 2], {})), [], "feature 2 has no valid"),
        (collection(line((0, 0), (9, 0), pfail=7)), [], "feature 1 of layer 'layout' has '7'"),
        (collection(MAIN, crs="EPSG:4326"), [], "does not lie on the globe"),
        (collection(MAIN, crs="local grid"), [], "is not known. Give one with --crs"),
        (collection(MAIN), ["--column", "demand=POP"], "which no layer has"),
        (collection(MAIN), ["--layer", "pipes"], "but there are 'layout'"),
    ],
)
def test_mistakes(refused, content, flags, error):
    assert error in refused(content, *flags)


def test_no_other_driver_is_reached(refused):
    with closing(sqlite3.connect("plain.db")) as database:
        database.execute("create table t (x)")
    assert "neither a Shapefile nor a GeoPackage" in refused(Path("plain.db").read_bytes())
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a.shp", "<OGRVRTDataSource/>")
    assert "neither a Shapefile nor a GeoPackage" in refused(packed.getvalue())


def test_a_cut_off_geopackage_is_refused(refused):
    waterworks("w.gpkg", "w.gpkg", layer="places")
    assert "damaged or cut off" in refused(Path("w.gpkg").read_bytes()[:5000])


def test_the_missing_extra_is_named(refused, monkeypatch):
    monkeypatch.setattr(registry, "find_spec", lambda _: None)
    assert "'gis' extra" in refused(collection(MAIN))
