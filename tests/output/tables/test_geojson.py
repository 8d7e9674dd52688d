"""Who is worst off, and the results as a layer for a GIS."""

import json
import sys

import pytest

from fortify import Options, load_case, solve
from fortify.model.errors import LimitError
from fortify.output.tables.files import result_files
from fortify.study.study import Study

TOWN = """
network:
  terminals: [Tank]
  coordinates: degrees
  nodes: {Tank: {position: [25, 60]}, Near: {position: [25.01, 60]}, Far: {position: [25.02, 60]}}
  edges:
    - {id: main, between: [Tank, Near], failure_probability: 0.2, via: '25.005 60.001'}
    - {id: spur, between: [Near, Far], failure_probability: 0.1}
    - [Far, Unplaced]
objectives: {served: {served: {Near: 3, Far: 1}, from_any: [Tank]}}
actions: [{each: edges, cost: 1, factor: 0.5}]
budgets: [1, 2.5]
"""


@pytest.fixture
def solved(tmp_path):
    def solve_text(text=TOWN, **options):
        (tmp_path / "town.yaml").write_text(text)
        return solve(load_case(tmp_path / "town.yaml"), Options(**options))

    return solve_text


def features(result):
    layer = json.loads(result_files(result)["network.geojson"])
    return {one["properties"]["name"]: one for one in layer["features"]}


def test_customers_come_worst_off_first_with_what_each_budget_does_for_them(solved):
    result = solved()
    assert result_files(result)["customers.csv"].splitlines() == [
        "analysis,objective,customer,demand,reliability_today,reliability_advised,"
        "reliability:1,reliability:2.5,status",
        "main,served,Far,1,0.72,0.81,0.81,0.855,exact",
        "main,served,Near,3,0.8,0.9,0.9,0.9,exact",
    ]
    assert result["main"].customers[0].by_budget == pytest.approx({1: 0.81, 2.5: 0.855})


def test_the_summary_names_who_is_worst_off(cli, tmp_path):
    (tmp_path / "town.yaml").write_text(TOWN)
    said = " ".join(cli("run", "town.yaml").output.split())
    assert "Worst off Node Far is cut off 28% of the time; 19% with this plan." in said


def test_customers_that_a_limit_kept_unknown_are_labelled(solved, monkeypatch):
    def stop(*_):
        raise LimitError("no more room")

    monkeypatch.setattr(Study, "customers", stop)
    assert result_files(solved())["customers.csv"].splitlines()[1] == "main,,,,,,incomplete"


def test_a_feature_has_its_shape_and_its_results(solved):
    found = features(solved())
    assert found["main"]["geometry"]["coordinates"] == [[25, 60], [25.005, 60.001], [25.01, 60]]
    assert found["Unplaced"]["geometry"] is None
    spur = {"core_index": 0, "recommended": False, "core_index_2_5": 1, "recommended_2_5": True}
    assert found["spur"]["properties"].items() >= spur.items()
    far = {"demand": 1, "reliability_today": 0.72, "reliability_2_5": 0.855, "status": "exact"}
    assert found["Far"]["properties"].items() >= far.items()


def test_an_answer_that_is_not_exact_says_so_on_every_feature(solved):
    found = features(solved(method="sampling", samples=1000))
    assert {one["properties"]["status"] for one in found.values()} == {"sampling"}


def test_metres_from_an_origin_become_degrees_and_are_cut_at_the_date_line(solved):
    text = TOWN.replace("degrees", "{latitude: 0, longitude: 179.5}").replace("[25, 60]", "[0, 0]")
    text = text.replace("[25.01, 60]", "[111195.08, 0]").replace(", via: '25.005 60.001'", "")
    pieces = [[[179.5, 0], [180, 0]], [[-180, 0], [-179.5, 0]]]
    assert features(solved(text))["main"]["geometry"]["coordinates"] == pieces


@pytest.mark.parametrize(
    ("coordinates", "has_pyproj", "system", "tank"),
    [
        ("coordinates: EPSG:3067", True, "EPSG:4326", (27, 0)),
        ("coordinates: EPSG:3067", False, "EPSG:3067", (500_000, 0)),
        ("", True, "The positions of the case", (500_000, 0)),
    ],
)
def test_a_gis_reads_it(solved, tmp_path, monkeypatch, coordinates, has_pyproj, system, tank):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    text = TOWN.replace("coordinates: degrees", coordinates).replace("[25, 60]", "[500000, 0]")
    with monkeypatch.context() as patch:
        if not has_pyproj:
            patch.setitem(sys.modules, "pyproj", None)
        (tmp_path / "layer.geojson").write_text(result_files(solved(text))["network.geojson"])
    layer, _, shapes, _ = pyogrio.raw.read(tmp_path / "layer.geojson")
    assert system in layer["crs"]
    assert shapely.from_wkb(shapes[0]).coords[0] == pytest.approx(tank)
    kinds = dict(zip(layer["fields"], layer["dtypes"], strict=True))
    assert (kinds["core_index"], kinds["recommended"]) == ("float64", "bool")


def test_stations_share_a_map_only_if_the_place_of_each_is_known(solved, tmp_path):
    line = "stations: {A: a.yaml, B: b.yaml}\njoins: [[A.Tank, B.Tank]]\n"
    line += "objectives: {AB: {connect: [A.Far, B.Far]}}\n"
    (tmp_path / "a.yaml").write_text(TOWN)
    (tmp_path / "b.yaml").write_text(TOWN.replace("coordinates: degrees", ""))
    assert "network.geojson" not in result_files(solved(line))
    (tmp_path / "b.yaml").write_text(TOWN.replace("degrees", "{latitude: 61, longitude: 26}"))
    tanks = features(solved(line))["A.Tank-B.Tank"]["geometry"]["coordinates"]
    assert tanks == [[25, 60], pytest.approx([26, 61], abs=0.001)]


def test_a_run_replaces_its_own_layer_but_not_the_users(cli, tmp_path):
    (tmp_path / "town.yaml").write_text(TOWN)
    layer, written = tmp_path / "out" / "network.geojson", set()
    for _ in range(2):
        assert cli("run", "town.yaml", "--out", "out").exit_code == 0
        written.add(layer.read_bytes())
    assert len(written) == 1
    (tmp_path / "network.geojson").write_text("mine")
    assert "is in the way" in cli("run", "town.yaml", "--out", ".").output
    assert (tmp_path / "network.geojson").read_text() == "mine"
