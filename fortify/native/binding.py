"""Calling C through ctypes, with every argument and struct field checked against its declaration.

A declaration is ordinary annotated Python, so mypy checks the callers too. These annotations
are understood:

    int, float          int64_t, double
    Int32s, Doubles...  a pointer to the data of a contiguous array of that dtype
    Doubles | None      the same, or a null pointer
    a Struct            a pointer to it
    list[a Struct]      a pointer to the first of several

A value of another type raises TypeError. The lengths of arrays are the caller's responsibility.
"""

import ctypes
from collections.abc import Callable
from functools import cache, wraps
from typing import (
    Annotated,
    Any,
    ClassVar,
    ParamSpec,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
)

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fortify.model.errors import InstallationError
from fortify.native import compiler

LANES = 4
"""How many doubles the C code works on at once, as in common.h."""
_INT64_RANGE = range(-(2**63), 2**63)


class CType:
    """A type of argument or field: its `name` in C, and its `ctype` for ctypes."""

    name: str
    ctype: Any = ctypes.c_void_p

    def convert(self, value: Any) -> Any:
        """Return the value as ctypes takes it, or raise TypeError saying what it must be."""
        raise NotImplementedError


class _Integer(CType):
    name, ctype = "int64_t", ctypes.c_int64

    def convert(self, value: Any) -> int:
        # ctypes would silently drop the high bits of a larger number.
        if not isinstance(value, int | np.integer) or int(value) not in _INT64_RANGE:
            raise TypeError("an integer of 64 bits")
        return int(value)


class _Double(CType):
    name, ctype = "double", ctypes.c_double

    def convert(self, value: Any) -> float:
        if not isinstance(value, float | int):
            raise TypeError("a float")
        return float(value)


class ArrayOf(CType):
    """A pointer to elements of a C type. A dtype with a shape makes each row one element."""

    def __init__(self, element: str, dtype: DTypeLike) -> None:
        self.name, self.element, self.dtype = f"{element} *", element, np.dtype(dtype)

    def convert(self, value: Any) -> int:
        """Return the address of an array's data, if C can read it as elements of this type."""
        row = self.dtype.shape
        if not (
            isinstance(value, np.ndarray)
            and value.dtype == self.dtype.base
            and value.flags.c_contiguous
            and value.flags.aligned
            and value.shape[value.ndim - len(row) :] == row
        ):
            raise TypeError(f"a contiguous array of {self.dtype}")
        return int(value.ctypes.data)


class _Nullable(CType):
    def __init__(self, pointer: CType) -> None:
        self.name, self._pointer = pointer.name, pointer

    def convert(self, value: Any) -> Any:
        return None if value is None else self._pointer.convert(value)


class _StructPointer(CType):
    def __init__(self, struct: type["Struct"]) -> None:
        self.name, self._struct = f"{struct.__name__} *", struct

    def convert(self, value: Any) -> Any:
        if not isinstance(value, self._struct):
            raise TypeError(f"a {self._struct.__name__}")
        return ctypes.addressof(value)


class _StructList(_StructPointer):
    """C gets copies of the structs, so it can only read them."""

    def convert(self, value: Any) -> Any:
        if not isinstance(value, list) or not all(isinstance(one, self._struct) for one in value):
            raise TypeError(f"a list of {self._struct.__name__}")
        return ctypes.cast((self._struct * len(value))(*value), ctypes.c_void_p)


Bools = Annotated[NDArray[np.bool_], ArrayOf("uint8_t", np.bool_)]
Int32s = Annotated[NDArray[np.int32], ArrayOf("int32_t", np.int32)]
Int64s = Annotated[NDArray[np.int64], ArrayOf("int64_t", np.int64)]
UInt32s = Annotated[NDArray[np.uint32], ArrayOf("uint32_t", np.uint32)]
UInt64s = Annotated[NDArray[np.uint64], ArrayOf("uint64_t", np.uint64)]
Floats = Annotated[NDArray[np.float32], ArrayOf("float", np.float32)]
Doubles = Annotated[NDArray[np.float64], ArrayOf("double", np.float64)]
DoublesInLanes = Annotated[NDArray[np.float64], ArrayOf("Lanes", (np.float64, LANES))]


def c_types(declaration: Any) -> dict[str, CType]:
    """Return the C type of each parameter of a function, or of each field of a struct."""
    annotations = declaration.__annotations__
    return {name: _c_type(annotations[name]) for name in annotations if name != "return"}


def _c_type(annotation: Any) -> CType:
    """Return the C type for an annotation, by the table at the top of this module."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is int:
        return _Integer()
    if annotation is float:
        return _Double()
    if origin is Annotated and isinstance(arguments[1], ArrayOf):
        return arguments[1]
    if origin is list:
        return _StructList(arguments[0])
    if type(None) in arguments:
        return _Nullable(_c_type(arguments[0]))
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return _StructPointer(annotation)
    raise TypeError(f"{annotation} has no C type")


def _converted(owner: str, name: str, c_type: CType, value: Any) -> Any:
    """Convert a value for ctypes, or raise a TypeError that names the argument or field."""
    try:
        return c_type.convert(value)
    except TypeError as expected:
        given = repr(value)
        if isinstance(value, np.ndarray):
            given = f"an array of {value.dtype}, shape {value.shape} and strides {value.strides}"
        raise TypeError(f"{owner}: {name} must be {expected}, not {given}") from None


@dataclass_transform(kw_only_default=True)
class Struct(ctypes.Structure):
    """The base of the classes that `c_struct` declares.

    Every field must be given by name, unless its declaration has a default.
    A number lives in the struct itself, so Python sees what C writes to it. For a pointer the
    struct holds the address, and the attribute holds the object, which keeps that alive.
    """

    _defaults: ClassVar[dict[str, Any]]

    def __init__(self, **values: Any) -> None:
        """Set every field, and raise TypeError if one is missing or unknown."""
        values = self._defaults | values
        fields = _fields_of(type(self))
        if wrong := sorted(values.keys() ^ fields.keys()):
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {wrong}")
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        """Check and store a field. A pointer's object is kept too, to keep its memory alive."""
        c_type = _fields_of(type(self))[name]
        converted = _converted(type(self).__name__, name, c_type, value)
        super().__setattr__(_stored_as(name, c_type), converted)
        if c_type.ctype is ctypes.c_void_p:
            super().__setattr__(name, value)


_fields_of: Callable[[Any], dict[str, CType]] = cache(c_types)
_StructT = TypeVar("_StructT", bound=Struct)
_Parameters = ParamSpec("_Parameters")


def _stored_as(name: str, c_type: CType) -> str:
    """Return a field's name in ctypes. A pointer's own name is left for its Python object."""
    return f"{name}_address" if c_type.ctype is ctypes.c_void_p else name


def c_struct(struct: type[_StructT]) -> type[_StructT]:
    """Lay out a class's annotated fields like the C struct of the same name."""
    fields = _fields_of(struct).items()
    struct._defaults = {name: vars(struct)[name] for name, _ in fields if name in vars(struct)}
    struct._fields_ = [(_stored_as(name, c_type), c_type.ctype) for name, c_type in fields]
    return struct


def c_function(declaration: Callable[_Parameters, int]) -> Callable[_Parameters, int]:
    """Replace a function without a body by the C function of that name, which returns int64_t.

    The library is loaded at the first call, not at import.
    """
    name, parameters = declaration.__name__, c_types(declaration)

    @cache
    def compiled() -> Callable[..., int]:
        function = _library()[name]
        function.argtypes = [c_type.ctype for c_type in parameters.values()]
        function.restype = ctypes.c_int64
        return function

    @wraps(declaration)
    def call(*positional: _Parameters.args, **named: _Parameters.kwargs) -> int:
        declaration(*positional, **named)  # Python itself refuses missing and surplus arguments.
        values = dict(zip(parameters, positional, strict=False), **named)
        arguments = [_converted(name, one, parameters[one], values[one]) for one in parameters]
        return compiled()(*arguments)

    return call


@cache
def _library() -> ctypes.CDLL:
    """Load the compiled library once, building it first if need be."""
    try:
        return ctypes.CDLL(str(compiler.library()))
    except compiler.BuildError as error:
        raise InstallationError(str(error)) from None
