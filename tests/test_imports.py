"""Imports flow one way, and a heavy library waits for the command that needs it."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "fortify").rglob("*.py")
}

SHARED = {"model", "text"}
"""Every layer may use these, and they use no layer."""

# Each part of the package, and the parts that it may import. All lie above it in the list.
LAYERS = {
    "hydraulics": set(),
    "foreign": set(),
    "case": {"foreign", "hydraulics"},
    "workers": set(),
    "native": set(),
    "weights": set(),
    "reliability": {"hydraulics", "native"},
    "search": {"native", "reliability.interface", "weights"},
    "study": {"reliability", "search", "weights"},
    "decisions": {"reliability", "search", "study", "weights"},
    "output": set(),
    "importers": {"foreign", "hydraulics", "output.terminal.layout"},
    "api": {
        *("case", "decisions", "foreign", "importers", "output"),
        *("reliability.interface", "reliability.states", "search", "study", "weights", "workers"),
    },
    "regression": {"output", "search", "study"},
    "__init__": {"api", "output.storage.files"},
    "cli": {
        *("__init__", "api", "case", "decisions", "foreign"),
        *("importers", "output", "regression", "workers"),
    },
}

# Where each library may be imported.
LIBRARIES = {
    "cdd": {"weights.polytope"},
    "click": {"cli", "output.terminal.layout"},
    "distributed": {"workers.cluster"},
    "epanet": {"hydraulics.project"},
    "highspy": {"decisions.restoration.bound", "reliability.states.power.shedding"},
    "jinja2": {"output.report"},
    "matplotlib": {"output.report"},
    "networkx": {"decisions.importance", "importers", "output.report"},
    "osmium": {"importers.formats.osm.encodings"},
    "oxidd": {"reliability"},
    "pandas": {"api.answers", "api.results", "output.tables.frames"},
    "pyogrio": {"foreign.layers"},
    "pyproj": {"case.maps.sites", "importers", "output.tables.geojson"},
    "rasterio": {"case.maps.raster"},
    "rich": {"cli.console", "output.terminal.layout"},
    "shapely": {"foreign", "case.maps.polygons", "importers.formats.gis"},
    "yaml": {"case.yaml.parser"},
}
HEAVY = {
    *(
        "dask",
        "distributed",
        "epanet",
        "highspy",
        "jinja2",
        "matplotlib",
        "multiprocessing",
        "networkx",
    ),
    *("osmium", "pandas", "rich.console", "scipy"),
}
LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"


def imported(source, package="fortify"):
    """Every module that some code imports, be it in a function or only for annotations."""
    modules = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{base}.{alias.name}" for alias in node.names)
            modules.update(name if name in FILES else base for name in names)
    return modules


IMPORTS = {
    module: imported(path.read_text("utf-8"), ".".join(path.parent.relative_to(ROOT).parts))
    for module, path in FILES.items()
}


def place(module):
    return module.partition(".")[2] or "__init__"


def part(module):
    return place(module).partition(".")[0]


def lies_in(module, places):
    return any(f"{place(module)}.".startswith(f"{one}.") for one in places)


def against_the_flow(imports):
    return [
        (module, other)
        for module, others in imports.items()
        for other in sorted(others & FILES.keys())
        if not lies_in(other, {part(module), *SHARED, *LAYERS.get(part(module), ())})
    ]


def cycle_in(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_every_part_of_the_package_has_a_layer():
    assert set(map(part, FILES)) == SHARED | LAYERS.keys()


def test_no_module_lies_loose_beside_the_parts():
    assert [path.name for path in (ROOT / "fortify").glob("*.py")] == ["__init__.py"]


def test_a_layer_may_use_only_those_before_it():
    before = set()
    for layer, allowed in LAYERS.items():
        assert {one.partition(".")[0] for one in allowed} <= before, layer
        before.add(layer)


def test_every_import_follows_the_layers():
    assert against_the_flow(IMPORTS) == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("fortify.model.case", "import fortify.weights.weight_set"),
        ("fortify.case.reader", "def later():\n    from fortify.api import solver"),
        ("fortify.search.search", "from .reliability import exact"),
        ("fortify.output.tables.results", "from fortify import solve"),
    ],
)
def test_an_import_against_the_flow_is_caught(module, source):
    assert len(against_the_flow({module: imported(source)})) == 1


def test_no_modules_import_each_other():
    assert cycle_in(IMPORTS) is None


def test_a_cycle_is_caught():
    assert cycle_in({**IMPORTS, "fortify.model.network": {"fortify.model.routes"}})


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_stays_in_its_place(library):
    users = [m for m, others in IMPORTS.items() if library in {o.split(".")[0] for o in others}]
    assert users
    assert [module for module in users if not lies_in(module, LIBRARIES[library])] == []


@pytest.fixture
def loaded_by(process):
    """The modules that a command has loaded when it ends."""

    def run(*words):
        ran = process(*words, setup=LIST_MODULES)
        modules = set(ran.communicate()[1].decode().split())
        assert ran.returncode == 0
        return modules

    return run


def test_a_plain_run_loads_no_heavy_library(loaded_by, shipped):
    loaded = loaded_by("run", shipped("siilinjarvi"))
    assert "numpy" in loaded
    assert not loaded & {*HEAVY, "fortify.importers", "fortify.output.report"}


@pytest.mark.parametrize("words", [["new"], ["new", "starter"]])
def test_new_loads_nothing_of_the_solver(loaded_by, words):
    loaded = loaded_by(*words)
    assert "fortify.cli.commands.new" in loaded
    assert not loaded & {*HEAVY, "numpy", "fortify.cli.commands.run"}


def test_the_report_does_not_rest_on_the_terminal():
    used = [IMPORTS[module] for module in IMPORTS if lies_in(module, ["output.report"])]
    assert not [one for one in set().union(*used) if lies_in(one, ["output.terminal"])]
