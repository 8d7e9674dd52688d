"""Python's declarations agree with the C code, and a call that breaks them is refused."""

import ctypes
import gc
import re
import subprocess
import weakref
from importlib import import_module

import numpy as np
import pytest

from fortify.native import compiler
from fortify.native import reliability_loops as loops
from fortify.native.binding import ArrayOf, Struct, c_types
from fortify.reliability.exact.diagram_arrays import NodeTable

SOURCES = sorted({*compiler.FOLDER.glob("*.[ch]")} - {compiler.FOLDER / "common.h"})
DECLARED = [
    declared
    for path in compiler.FOLDER.glob("*_loops.py")
    for declared in vars(import_module(f"fortify.native.{path.stem}")).values()
    if getattr(declared, "__module__", None) == f"fortify.native.{path.stem}"
]
FUNCTIONS = [one for one in DECLARED if hasattr(one, "__wrapped__")]
STRUCTS = [one for one in DECLARED if isinstance(one, type) and issubclass(one, Struct)]


def run_compiler(flag, code):
    command = [*compiler.command(), "-std=gnu11", flag, "-I", str(compiler.FOLDER), "-x", "c", "-"]
    return subprocess.run(command, input=code, capture_output=True, text=True)


def exported_by(source):
    """Each exported function's parameters as (type, name), read after macros are expanded."""
    code = source.read_text().replace("EXPORT", "EXPORTED")
    found = re.findall(r"EXPORTED (\w+)\(([^)]*)\)", run_compiler("-E", code).stdout)
    parameter = re.compile(r"(\w+ \*?)\s*(\w+)\s*(?:,|$)")
    return {
        name: [(kind.strip(), word) for kind, word in parameter.findall(parameters)]
        for name, parameters in found
    }


def layout_of(struct):
    """C expressions that are true if C lays the struct out as Python does."""
    name = struct.__name__
    yield f"sizeof({name}) == {ctypes.sizeof(struct)}"
    for (field, kind), (stored, _) in zip(c_types(struct).items(), struct._fields_, strict=True):
        member = f"__typeof__((({name} *)0)->{field})"
        yield f"__builtin_offsetof({name}, {field}) == {getattr(struct, stored).offset}"
        yield " || ".join(
            f"__builtin_types_compatible_p({member}, {const}{kind.name})"
            for const in ("", "const ")
        )


def elements_of(declared):
    """The same for the elements of the arrays that a struct or a function takes."""
    for kind in c_types(declared).values():
        if isinstance(kind, ArrayOf):
            yield f"sizeof({kind.element}) == {kind.dtype.itemsize}"
            for field, (dtype, offset) in (kind.dtype.fields or {}).items():
                yield f"__builtin_offsetof({kind.element}, {field}) == {offset}"
                yield f"sizeof((({kind.element} *)0)->{field}) == {dtype.itemsize}"


def check_in_c(source, facts):
    asserts = "".join(f'_Static_assert({fact}, "{fact}");\n' for fact in facts)
    return run_compiler("-fsyntax-only", source.read_text() + asserts)


def source_of(declared):
    name = declared.__name__
    defines = re.compile(rf"\}} {name};|EXPORT {name}\(|\({name},")
    (source,) = (source for source in SOURCES if defines.search(source.read_text()))
    return source


def test_every_c_function_is_declared_with_the_same_parameters():
    in_c = {name: given for source in SOURCES for name, given in exported_by(source).items()}
    in_python = {
        function.__name__: [(kind.name, name) for name, kind in c_types(function).items()]
        for function in FUNCTIONS
    }
    assert in_python == in_c


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_structs_and_array_elements_have_the_same_layout_in_c(source):
    facts = [fact for one in STRUCTS if source_of(one) == source for fact in layout_of(one)]
    for declared in STRUCTS + FUNCTIONS:
        if source_of(declared) == source:
            facts += elements_of(declared)
    checked = check_in_c(source, facts)
    assert facts
    assert checked.returncode == 0, checked.stderr


def test_a_different_layout_is_caught():
    wrong = [fact.replace("low", "high") for fact in layout_of(loops.BeamExtent)]
    assert "offsetof(BeamExtent, high) == 8" in check_in_c(source_of(loops.Beam), wrong).stderr


def one_node(**changes):
    """The arguments of `highest_parents` for a diagram with one node above its two leaves."""
    level = np.array([1, 1, 0], np.int32)
    children = np.array([[0, 0], [1, 1], [1, 0]], np.int32)
    return {"size": 3, "level": level, "children": children, "entered_from": level.copy()} | changes


def test_arguments_may_be_named_in_any_order():
    arguments = one_node(size=np.int32(3))
    loops.highest_parents(**dict(reversed(arguments.items())))
    assert arguments["entered_from"].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("size", 3.0),
        ("size", 2**64 + 3),
        ("level", np.zeros(3, np.int64)),
        ("level", np.zeros(6, np.int32)[::2]),
        ("level", [1, 1, 0]),
        ("level", None),
        ("surplus", 1),
    ],
)
def test_a_wrong_argument_is_a_type_error_that_names_it(name, value):
    with pytest.raises(TypeError, match=name):
        loops.highest_parents(**one_node(**{name: value}))


def test_a_struct_of_another_kind_is_refused():
    with pytest.raises(TypeError, match="sweep must be a FrontierSweep"):
        loops.sweep_frontier(loops.StoreUsage(cells=0, terms=0))


def test_a_struct_needs_every_field_in_its_type():
    with pytest.raises(TypeError, match="terms"):
        loops.StoreUsage(cells=0)
    with pytest.raises(TypeError, match="first must be a contiguous array of int64"):
        loops.AdjacencyLists(size=0, first=np.zeros(1), neighbours=np.zeros(0, np.int64))


def test_a_struct_keeps_its_arrays_alive():
    graph = loops.AdjacencyLists(
        size=0, first=np.zeros(1, np.int64), neighbours=np.zeros(0, np.int64)
    )
    first = weakref.ref(graph.first)
    gc.collect()
    assert first().ctypes.data == graph.first_address


def test_a_long_reduction_pauses_and_resumes():
    # One level holds many copies of two nodes, and a root above it tells the two apart.
    copies = 2_200_000
    children = np.array([[0, 0], [1, 1], [3, copies + 2]], np.int32)
    children = np.insert(children, [3], np.tile([[1, 0], [0, 1]], (copies // 2, 1)), axis=0)
    ticks = []
    table = NodeTable(
        ("a", "b"), np.array([1, copies], np.int64), children, [(1.0, 2)], ticks.append
    )
    assert ticks
    assert table.children[2:].tolist() == [[1, 0], [0, 1], [2, 3]]
