"""The parts from which the format is declared. Each checks a tree and gives its JSON Schema.

The *tree* is the input as nested text, lists and mappings, each of which knows where it was
written. A *shape* says what a value must look like. Its `convert` checks the typed item and returns
the value, and its `schema` gives the JSON Schema.

Shapes are never compared or printed. Their dataclasses leave out `eq` and `repr`, which take time
to generate at every start.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from fortify.case.files import ReadContext
from fortify.case.findings import InputError
from fortify.case.tables.columns import CellKind, Column
from fortify.case.tree import Entries, Item, Listing, Text
from fortify.text.phrases import closest, excerpt, quoted

Schema = dict[str, Any]


class Shape(ABC):
    """What a value must look like. `accepts` has the types of tree item that it can be."""

    accepts: ClassVar[tuple[type, ...]]

    @property
    @abstractmethod
    def expected(self) -> str:
        """The words that follow "must be"."""

    @property
    def cell_kind(self) -> CellKind:
        """What a table's cell holds if it gives a value of this shape."""
        return "text"

    @abstractmethod
    def convert(self, item: Any, label: str, context: ReadContext) -> Any:
        """Check an item of an accepted type, and return its value. May raise InputError."""

    @abstractmethod
    def schema(self) -> Schema:
        """The JSON Schema of the values that the shape accepts."""

    def child(self, key: str) -> "Shape | None":
        """The shape of the value under a key or index, if there can be one."""
        return None

    def unfold(self, item: Item, context: ReadContext) -> Item:
        """The tree that an item stands for: itself, unless it names a table."""
        return item

    def read(self, item: Item, label: str, context: ReadContext) -> Any:
        """The checked value, or None once its error is reported. `label` names it in messages."""
        # The place of a table's cell already names its column.
        if item.where.column is not None and isinstance(item, Text):
            label = "the value"
        if item == "":
            context.log.missing(item.where, item.where.column or label, self._empty(item, label))
            return None
        try:
            if not isinstance(item, self.accepts):
                raise self.mismatch(item, label)
            return self.convert(item, label, context)
        except InputError as error:
            context.log.refuse(error, item.where)
            return None

    def mismatch(self, item: Item, label: str) -> InputError:
        """The error that says what the item must be, and what it is instead."""
        kind = "a list" if isinstance(item, Listing) else "a mapping"
        found = excerpt(item) if isinstance(item, Text) else kind
        return InputError(f"{label} must be {self.expected}, not {found}.")

    def _empty(self, item: Item, label: str) -> str:
        """The message for a value that was left empty."""
        message = f"{label} is empty, but must be {self.expected}."
        if item.where.column or self.accepts == (Text,):
            return message
        return f"{message} Is what belongs under it indented? For nothing, write [] or {{}}."


@dataclass(frozen=True, eq=False, repr=False)
class ListOf(Shape):
    """A list of at least `least` items, or of exactly that many."""

    accepts = (Listing,)
    item: Shape
    noun: str
    least: int = 0
    exact: bool = False
    distinct: bool = False

    @property
    def expected(self) -> str:
        if self.exact:
            return f"a list of {self.least} {self.noun}"
        if self.least:
            return f"a list of {self.least} or more {self.noun}"
        return f"a list of {self.noun}"

    def convert(self, item: Listing, label: str, context: ReadContext) -> Listing:
        """Check the list's length and each item, and report repeats if they must be `distinct`."""
        if len(item) < self.least or (self.exact and len(item) > self.least):
            # A `glued` item follows a comma without a space, as the 5 of [0,5] does.
            split = len(item) > self.least and any(getattr(i, "glued", False) for i in item)
            hint = " In brackets, a decimal comma splits a number: write a point." if split else ""
            raise InputError(f"{label} must be {self.expected}, but has {len(item)}.{hint}")
        inner = label if label.startswith("an item") else f"an item of {label}"
        values = Listing(item.where, [self.item.read(each, inner, context) for each in item])
        if self.distinct:
            seen = set()
            for value in filter(None, values):
                if value in seen:
                    context.log.error(value.where, f"{label} lists '{value}' twice.")
                seen.add(value)
        return values

    def child(self, key: str) -> Shape:
        return self.item

    def schema(self) -> Schema:
        most = {"maxItems": self.least} if self.exact else {}
        return {"type": "array", "items": self.item.schema(), "minItems": self.least, **most}


@dataclass(frozen=True, eq=False, repr=False)
class MapOf(Shape):
    """A mapping from ids of the user's choice to values of one shape."""

    accepts = (Entries,)
    key: Shape
    value: Shape
    noun: str
    most: int | None = None

    @property
    def expected(self) -> str:
        return f"a mapping with an entry for each {self.noun}"

    def convert(self, item: Entries, label: str, context: ReadContext) -> Entries:
        """Check each key and value. A faulty key is left out, and a faulty value becomes None."""
        if self.most is not None and len(item) > self.most:
            raise InputError(f"{label} has {len(item):,} entries; the limit is {self.most:,}.")
        values = Entries(item.where)
        for key, value in item.items():
            if name := self.key.read(key, f"an id in {label}", context):
                if name in values:
                    context.log.error(key.where, f"'{name}' is given twice.")
                values[name] = self.value.read(value, f"{self.noun} '{name}'", context)
        return values

    def child(self, key: str) -> Shape:
        return self.value

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": self.value.schema()}


@dataclass(frozen=True, eq=False, repr=False)
class Key:
    """The one declaration of a key: its checks, messages, JSON Schema, columns and model field."""

    shape: Shape
    description: str
    """A sentence for the JSON Schema, and for the error if a required key is missing."""

    required: bool = False
    column: Column | None = None
    """The column that gives the key in a table. Its heading is the name of the key."""

    more_columns: Mapping[str, Column] = field(default_factory=dict)
    """Columns, by heading, that the table's builder joins into the key, such as `x` and `y`."""

    to_field: Callable[[Any], Any] | None = None
    """Converts the checked value for the model type's field of the same name, as `float` does.

    Without it, the reader of the section must deal with the key.
    """


def model_fields(keys: Mapping[str, Key], checked: Mapping[Any, Any]) -> dict[str, Any]:
    """The arguments for a model type from all the `keys` that have a `to_field`.

    A key that is absent or had an error is left out, so that its field keeps the default.
    """
    return {
        name: key.to_field(checked[name])
        for name, key in keys.items()
        if key.to_field and checked.get(name) is not None
    }


@dataclass(frozen=True, eq=False, repr=False)
class FixedKeys(Shape):
    """A mapping with fixed keys. `hints` has advice for wrong keys that are not misspellings."""

    accepts = (Entries,)
    keys: Mapping[str, Key]
    hints: Mapping[str, str] = field(default_factory=dict)

    @property
    def expected(self) -> str:
        return f"a mapping with keys such as {quoted(list(self.keys)[:3])}"

    def convert(self, item: Entries, label: str, context: ReadContext) -> Entries:
        """Check the value of each key, and report unknown keys and missing required ones.

        A key that is missing or misspelt gets None, which tells later readers that its error is
        reported.
        """
        values = Entries(item.where)
        for key, value in item.items():
            if key in self.keys:
                # The keys that the YAML uses tell whether the case could be from release 0.1.0.
                if key.where.file not in context.log.tables:
                    context.keys.add(key)
                values[key] = self.keys[key].shape.read(value, f"'{key}'", context)
            elif meant := self._refuse_key(key, label, context):
                values.setdefault(Text(meant, key.where), None)
        for name, key in self.keys.items():
            if key.required and name not in values:
                context.log.error(item.where, f"{label} needs '{name}'. {key.description}")
                values[Text(name, item.where)] = None
        return values

    def _refuse_key(self, key: Text, label: str, context: ReadContext) -> str | None:
        """Report an unknown key, and return the one that was probably meant."""
        meant = None
        if key in self.hints:
            hint = self.hints[key]
        elif key.partition(":")[0] in self.keys:
            meant, hint = key.partition(":")[0], "Put a space after the colon."
        elif meant := closest(key, self.keys):
            hint = f"Did you mean '{meant}'?"
        elif key.isdigit():
            hint = "In braces, a comma starts a new key: write decimals with a point."
        else:
            hint = f"It takes {quoted(self.keys, most=20)}."
        context.log.error(key.where, f"{label} has an unknown key {excerpt(key)}. {hint}")
        return meant

    def child(self, key: str) -> Shape | None:
        return self.keys[key].shape if key in self.keys else None

    def schema(self) -> Schema:
        return {
            "type": "object",
            "properties": {
                name: {"description": key.description, **key.shape.schema()}
                for name, key in self.keys.items()
            },
            "required": [name for name, key in self.keys.items() if key.required],
            "additionalProperties": False,
        }


class Forms(Shape):
    """One of several records, each known by its first key."""

    accepts = (Entries,)

    def __init__(self, *forms: Mapping[str, Key], hints: Mapping[str, str] | None = None) -> None:
        """Store each form in `_forms` under its first key, and the keys of them all in `_any`.

        Each form gets a hint for the keys that belong only to other forms.
        """
        self._any = FixedKeys({name: key for form in forms for name, key in form.items()})
        self._forms = {}
        for form in forms:
            marker = next(iter(form))
            strangers = self._any.keys.keys() - form.keys()
            advice = dict.fromkeys(strangers, f"It does not go with '{marker}'.")
            self._forms[marker] = FixedKeys(form, {**advice, **(hints or {})})

    @property
    def expected(self) -> str:
        return f"a mapping with {quoted(self._forms, 'or')}"

    def convert(self, item: Entries, label: str, context: ReadContext) -> Entries:
        """Check the mapping as the form whose first key it has, even if that key is misspelt."""
        marker = next((marker for marker in self._forms if marker in item), None)
        strangers = (key for key in item if key not in self._any.keys)
        marker = marker or next(filter(None, (closest(k, self._forms) for k in strangers)), None)
        if marker is None:
            found = f" It has {', '.join(map(excerpt, list(item)[:4]))}." if item else ""
            raise InputError(f"{label} needs {quoted(self._forms, 'or')}.{found}")
        return self._forms[marker].convert(item, label, context)

    def child(self, key: str) -> Shape | None:
        return self._any.child(key)

    def schema(self) -> Schema:
        return {"anyOf": [form.schema() for form in self._forms.values()]}


class Either(Shape):
    """One shape for text, another for a list, another for a mapping: any two or all three."""

    accepts = (Text, Listing, Entries)

    def __init__(self, *options: Shape) -> None:
        self._options = options

    @property
    def expected(self) -> str:
        return ", or ".join(option.expected for option in self._options)

    def convert(self, item: Item, label: str, context: ReadContext) -> Any:
        for option in self._options:
            if isinstance(item, option.accepts):
                return option.convert(item, label, context)
        raise self.mismatch(item, label)

    def child(self, key: str) -> Shape | None:
        # A list has no names of its own, so a mapping gets the first say.
        options = sorted(self._options, key=lambda option: Entries not in option.accepts)
        return next(filter(None, (option.child(key) for option in options)), None)

    def schema(self) -> Schema:
        return {"anyOf": [option.schema() for option in self._options]}
