"""Hazard maps as they are written and read: rasters, polygons, tables, curves and their faults."""

import json
import threading
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from fortify.case.sections.hazards import frequencies

rasterio = pytest.importorskip("rasterio")
shapely = pytest.importorskip("shapely")

# The road runs along the second row of a grid of cells of 100 m, and ends in its third cell.
NETWORK = """
network:
  coordinates: EPSG:3067
  nodes: {A: {position: [500050, 7000150]}, B: {position: [500250, 7000150]}}
  edges: [{id: road, between: [A, B]}]
objectives: {AB: {connect: [A, B]}}
"""
CURVE = "{points: [[0, 0], [4, 1]]}"
CELLS = [[9, 9, 9, 9], [1, -99, 2, 9], [9, 9, 9, 9]]


def flood(maps="{10: a.tif}", more="", network=NETWORK, curve=CURVE):
    return (
        f"{network}hazards: {{flood: {{maps: {maps}, duration: 24, fragility: {curve}, {more}}}}}"
    )


@pytest.fixture
def raster(write):
    def raster(name="a.tif", cells=CELLS, west=500000, north=7000300, step=100, **settings):
        bands = np.array(cells, dtype="float32", ndmin=3)
        keys = {"crs": "EPSG:3067", "nodata": -99, "driver": "GTiff", **settings}
        grid = rasterio.Affine(step, 0, west, 0, -step, north)
        count, height, width = bands.shape
        shape = {"count": count, "height": height, "width": width, "dtype": "float32"}
        with rasterio.open(name, "w", transform=grid, **shape, **keys) as file:
            file.write(bands)

    return raster


def depths(analysis):
    return analysis.mapped_scenarios[0][0].intensities


def test_the_trapezoid_rule_gives_each_map_its_frequency():
    assert frequencies([Fraction(50)]) == [Fraction(1, 50)]
    found = frequencies([Fraction(1), Fraction(20), Fraction(100)])
    assert [float(one) for one in found] == [0.475, 0.495, 0.03]


@pytest.mark.parametrize(("along", "depth"), [("max", 2), ("mean", 1.5)])
@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.asc", "AAIGrid")])
def test_an_edge_takes_the_cells_with_data(analysis, raster, along, depth, name, driver):
    raster(name, driver=driver)
    found = analysis(flood(f"{{10: {name}}}", f"along: {along}"))
    assert depths(found) == {"A": 1, "B": 2, "road": depth}


def test_scale_offset_and_unit_are_honoured(analysis, raster):
    raster()
    with rasterio.open("a.tif", "r+") as file:
        file.scales, file.offsets, file.units = (100,), (50,), ("cm",)
    found = analysis(flood(curve="{points: [[0, 0], [4, 1]], unit: m}"))
    assert depths(found)["road"] == 250
    assert found.mapped_scenarios[0][1].fragilities["road"].at(250) == 2.5 / 4


def test_a_map_may_be_in_another_system_and_count_longitude_to_360(analysis, raster):
    raster(cells=[[1, 2], [3, 4]], west=278, north=27, step=1, crs="EPSG:4326")
    network = NETWORK.replace("EPSG:3067", "{latitude: 25.5, longitude: -80.5}")
    network = network.replace("500050, 7000150", "0, 0").replace("500250, 7000150", "0, 90000")
    assert depths(analysis(flood(network=network))) == {"A": 4, "B": 2, "road": 4}


def test_the_cells_that_a_line_touches_are_those_that_shapely_finds():
    from fortify.case.maps.raster import touched_cells

    start, end = np.random.default_rng(0).uniform(-3, 10, (2, 60, 2))
    end[:5, 0], end[5:10] = start[:5, 0], start[5:10]
    owner, cell = touched_cells(np.arange(60), start, end, np.array([7, 5]))
    shapes = [shapely.MultiPoint(ends).convex_hull for ends in zip(start, end, strict=True)]
    assert list(zip(owner, cell, strict=True)) == [
        (number, row * 7 + column)
        for number, shape in enumerate(shapes)
        for row, column in np.ndindex(5, 7)
        if shape.intersects(shapely.box(column, row, column + 1, row + 1))
    ]


@pytest.mark.parametrize(("along", "depth"), [("max", 3), ("mean", (50 * 3 + 100 * 1) / 150)])
def test_the_worst_polygon_counts_and_a_hole_is_dry(analysis, write, along, depth):
    def zone(value, shape):
        return {"type": "Feature", "properties": {"h": value}, "geometry": shape.__geo_interface__}

    hole = shapely.box(500200, 7000100, 500280, 7000200)
    wide = shapely.box(500000, 7000000, 500300, 7000300).difference(hole)
    zones = [zone(1, wide), zone("3", shapely.box(500000, 7000000, 500100, 7000300))]
    write("z.geojson", json.dumps({"type": "FeatureCollection", "features": zones}))
    case = flood("{10: {file: z.geojson, attribute: h}}", f"along: {along}, coordinates: EPSG:3067")
    assert depths(analysis(case)) == pytest.approx({"A": 3, "road": depth})


def test_an_import_keeps_numbers_that_can_be_maps(cli, read_csv):
    def road(name, east, **numbers):
        line = {"type": "LineString", "coordinates": [[east, 60], [east + 0.01, 60]]}
        return {"type": "Feature", "properties": {"id": name, **numbers}, "geometry": line}

    roads = [road("wet", 25, rp10=0.5, rp100=2, node=7), road("high", 25.01, rp10=None, rp100=1)]
    Path("r.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": roads}))
    assert cli("import", "r.geojson").exit_code == 0
    maps = {n: {"file": "r-attributes.csv", "attribute": f"rp{n}"} for n in (10, 100)}
    with Path("r.yaml").open("a") as case:
        case.write(flood(json.dumps(maps), network=""))
    done = cli("run", "r.yaml", "--out", "out")
    assert (done.exit_code, done.output.count("warning")) == (0, 1)
    assert "no action has a 'strength'" in done.output
    assert [list(row.values())[1:] for row in read_csv("out/exposure.csv")] == [
        ["flood", "10", "wet", "0.5", "0.125"],
        ["flood", "100", "high", "1", "0.25"],
        ["flood", "100", "wet", "2", "0.5"],
    ]
    features = json.loads(Path("out/network.geojson").read_text())["features"]
    by_name = {one["properties"]["name"]: one["properties"] for one in features}
    assert (by_name["high"]["intensity_flood-10"], by_name["high"]["intensity_flood-100"]) == (0, 1)


def test_a_changed_map_is_a_changed_case(read, raster):
    raster()
    before = read(flood()).checksum
    raster(cells=np.ones((3, 4)))
    assert read(flood()).checksum != before


def test_a_cost_for_a_kilometre_goes_by_the_ground(analysis, raster):
    raster()
    network = NETWORK.replace("  edges:", "  repair_cost: 1M per km\n  edges:")
    found = analysis(flood(network=network + "outage_costs: {AB: 1}\n"))
    cost = found.mapped_scenarios[0][1].damages["road"].repair_cost
    assert cost == pytest.approx(200_000, rel=0.005)


def test_the_new_columns_are_read_only_beside_hazards(analysis, write):
    write("e.csv", "id,from,to,Repair cost,Fragility\nroad,A,B,500,low\n")
    plain = "network: {edges: e.csv}\nobjectives: {AB: {connect: [A, B]}}\noutage_costs: {AB: 1}\n"
    assert analysis(plain).network.edges[0].vulnerability is None
    write("low.csv", "Depth (m),Probability\n0,0\n1,20%\n")
    found = analysis(flood("{10: {road: 2}}", network=plain + "curves: {low: low.csv}\n"))
    cost, curve = found.mapped_scenarios[0][1].damages["road"]
    assert (cost, curve.at(2)) == (500, 0.2)


def test_a_station_s_each_reaches_what_only_a_map_puts_at_risk(analysis, write):
    write("s.yaml", NETWORK + "actions: [{each: edges, cost: 1, strength: 2, only_in: flood}]")
    line = "stations: {S: s.yaml}\nobjectives: {AB: {connect: [S.A, S.B]}}\n"
    assert [one.id for one in analysis(flood("{10: {S.road: 1}}", network=line)).actions] == [
        "S.road"
    ]


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ("{}", {"quiet": (0, 1)}),
        ("{snow: {probability: 0.1}}", {"snow": (Fraction(1, 10),) * 2, "quiet": (0, 1)}),
        ("{calm: {}}", {"calm": (0, 1)}),
        ("{all: {probability: 1}}", {"all": (Fraction(3649, 3650),) * 2}),
    ],
)
def test_scenarios_and_maps_fill_the_time(analysis, own, expected):
    found = analysis(flood("{10: {road: 1}}", network=f"{NETWORK}scenarios: {own}\n"))
    shares = {one.id: one.probability for one in found.scenarios}
    assert shares == {**expected, "flood-10": (Fraction(1, 3650),) * 2}


UNPLACED = "network: {edges: [{id: road, between: [A, B]}]}\nobjectives: {AB: {connect: [A, B]}}\n"


@pytest.mark.parametrize(
    ("case", "settings", "words"),
    [
        (flood(), {"crs": None}, "case.yaml:7: 'a.tif' has no coordinate system"),
        (flood(), {"west": 0}, "case.yaml:7: the map misses the network"),
        (flood(), {"cells": [CELLS, CELLS]}, "has 2 bands"),
        (flood(network=UNPLACED), {}, "case.yaml:3: the network has no positions"),
        (flood().replace("  coordinates: EPSG:3067\n", ""), {}, "network has no 'coordinates'"),
        (flood("{10: b.tif}"), {}, "there is no file 'b.tif'"),
        (flood("{10: a.vrt}"), {}, "is no map that can be read"),
        (flood("{}"), {}, "has no maps"),
        (flood(curve="{points: [[0, 1], [1, 0]]}"), {}, "case.yaml:7: the curve falls from 1"),
        (flood(curve="{points: [[1, 0], [1, 1]]}"), {}, "intensities must rise"),
        (flood(curve="closure"), {}, "'closure', which is not under 'curves'"),
        (flood(more="unit: m", curve="{median: 1, dispersion: 1, unit: g}"), {}, "a curve in g"),
        (flood().replace("24", "{20: 1}"), {}, "just the return periods of the maps"),
        (flood().replace("24", "11 years"), {}, "last longer than all the time"),
        (flood().replace("B]}]", "B], repair_cost: 5}]"), {}, "case.yaml:5: a 'repair_cost' needs"),
    ],
)
def test_a_fault_is_one_located_error(errors, raster, case, settings, words):
    raster(**settings)
    [error] = errors(case)
    assert words in error


@pytest.mark.parametrize(
    ("case", "settings", "words"),
    [
        (flood(), {"west": 500100}, "misses all or some of 1 part: 'road'"),
        (flood(), {"cells": np.zeros((3, 4))}, "reaches no part"),
        (flood(), {"nodata": None}, "has values below 0"),
        (flood("{10: a.tif, 50: {road: 1}}"), {}, "the 50-year map is milder"),
        (flood(), {"cells": np.full((3, 4), 200)}, "typically 50 times the middle"),
        (flood().replace("B]}]", f"B], fragility: {{flod: {CURVE}}}}}]"), {}, "mean 'flood'?"),
        (NETWORK.replace("B]}]", "B], repair_cost: 5}]"), {}, "counts only for the damage"),
    ],
)
def test_a_doubt_is_one_warning(warnings, raster, case, settings, words):
    raster(**settings)
    [warning] = warnings(case)
    assert words in warning


def test_actions_that_cannot_help_against_a_map_are_warned_of(warnings, raster):
    raster()
    network = NETWORK.replace("[A, B]}]", "[A, B], failure_probability: 0.01}]")
    case = flood(network=network) + "\nactions: [{each: edges, cost: 1, factor: 0.5}]"
    [warning] = warnings(case)
    assert "none helps against the hazard maps" in warning
    assert not warnings(case.replace("factor: 0.5", "strength: 2"))


def test_a_raster_that_is_cut_off_is_refused(errors, raster):
    raster()
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:100])
    assert "damaged or cut off" in errors(flood())[0]


@pytest.fixture
def server():
    """The address of a server on this machine, and the requests that it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *words):
            requests.append(words)

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"/vsicurl/http://127.0.0.1:{listening.server_port}/a.tif", requests
        listening.shutdown()


def test_nothing_in_a_map_or_beside_it_is_fetched(errors, read, raster, write, server):
    address, requests = server
    virtual = (
        '<VRTDataset rasterXSize="4" rasterYSize="3"><VRTRasterBand band="1"><SimpleSource>'
        f"<SourceFilename>{address}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    assert "there is no file" in errors(flood(f"{{10: '{address}'}}"))[0]
    write("v.tif", virtual)
    assert "neither a GeoTIFF nor an ASCII grid" in errors(flood("{10: v.tif}"))[0]
    raster()
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address)
    assert "refers to another file" in errors(flood())[0]
    Path("a.tif").unlink()
    raster()
    overview = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}</MDI></Metadata>'
    write("a.tif.aux.xml", f"<PAMDataset>{overview}</PAMDataset>")
    for suffix in ("ovr", "msk"):
        write(f"a.tif.{suffix}", virtual)
    assert depths(read(flood()).analyses[0])["road"] == 2
    assert requests == []
