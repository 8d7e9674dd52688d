"""Mapping the attributes of a GIS layer to the columns of a case, such as demand or cost."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fortify.foreign.input_file import LARGEST_NUMBER, InputFile, as_flag, as_number, as_share
from fortify.foreign.layers import Layer
from fortify.importers.account import Note
from fortify.text.phrases import excerpt, first_few, one_line, quoted

_HEADINGS = {
    "id": ("id", "assetid", "linkid", "edgeid", "pipeid", "nodeid", "osmid", "name"),
    "name": ("name", "label"),
    "failure_probability": ("failureprobability", "failurepr", "failprob", "pfail"),
    "cost": ("cost",),
    "length": ("lengthm",),
    "capacity": ("capacity",),
    "one_way": ("oneway", "directed"),
    "closed": ("closed", "status", "lifecyclestatus", "lifecycle", "state"),
    "demand": ("demand", "basedemand", "basedeman", "load", "customers", "population"),
    "source": ("source", "issource", "role", "type", "kind", "nodetype"),
    "terminal": ("terminal", "isterminal", "role", "type", "kind", "nodetype"),
}
"""The attributes that stand for each column, best first, in small letters and with no spaces."""

_YES = {
    "one_way": ("ft", "f", "forward", "y"),
    "closed": (
        *("closed", "shut", "abandoned", "removed", "disused", "inactive", "decommissioned"),
        *("retired", "demolished", "dismantled", "outofservice", "notinservice", "outofuse"),
        *("notinuse", "planned", "proposed", "construction", "underconstruction"),
    ),
    "source": ("source", "reservoir", "tank", "plant", "generator", "well"),
    "terminal": ("terminal",),
}
"""The columns that are true or false, with the words that make each true."""
_BACKWARDS = ("-1", "tf", "t", "reverse", "backward")
_NO = ("", "n", "b", "both", "ft;tf")
_OWN_FLAGS = ("oneway", "directed", "closed", "issource", "terminal", "isterminal")
"""The attributes whose names alone show that they hold true or false for their column."""
_ONE_WAY_TAG = re.compile(r'"oneway"=>"([^"]*)"')
_DECIMAL_COMMA = re.compile(r"^(0|\d+(?!,\d{3}\s*%?$)),(\d+\s*%?)$")
"""A number with a decimal comma. 1,500 does not match, as its comma may set off thousands."""
_UPPER_LIMITS = {"failure_probability": 1.0}


@dataclass(eq=False)
class FeatureRecord:
    """The values that a feature's attributes give, by column.

    `number` counts the features of a layer from 1. `flags` holds the columns that are true.
    `one_way` is 1 as drawn, -1 against that, or 0 for two-way. `others` has the numbers in the
    attributes that give no column.
    """

    number: int
    texts: Mapping[str, str]
    numbers: Mapping[str, float]
    flags: Collection[str]
    one_way: int
    others: dict[str, float] = field(default_factory=dict)

    def label(self, letter: str) -> str:
        """Return the feature's id.

        A bare number gets the letter, as lines and points may share it.
        """
        name = self.texts.get("id") or str(self.number)
        return letter + name if name.isdecimal() else name

    @property
    def has_role(self) -> bool:
        """Whether it is a source, a terminal or a customer."""
        return "source" in self.flags or "terminal" in self.flags or "demand" in self.numbers

    def shared_by(self, points: int) -> "FeatureRecord":
        """Divide the record among the points of a multi-point.

        Together they fail as often as it.
        """
        if points == 1:
            return self
        numbers = {column: number / points for column, number in self.numbers.items()}
        if probability := self.numbers.get("failure_probability"):
            numbers["failure_probability"] = 1 - (1 - probability) ** (1 / points)
        return replace(self, numbers=numbers)


def _text(value: object) -> str:
    """Turn a cell into text.

    An integer column with gaps comes as floats, and a gap as None or NaN.
    """
    if value is None or value != value:
        return ""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_NUMBER
    return f"{value:.0f}" if whole else str(value).strip()


def _simplified_name(name: str) -> str:
    """Put a name in lower case and keep only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def _attributes(layer: Layer) -> list[str]:
    return list(dict.fromkeys(name for row in layer.rows for name in row))


class _Request(NamedTuple):
    """One --column. `values` are those that mean true, if it lists any.

    `attribute` is a simplified name, which is empty to switch the column off.
    """

    column: str
    attribute: str
    values: Sequence[str]


class AttributeMapping:
    """Decides which attribute gives each column: as --column asks, or else by its name.

    A request is `COLUMN=ATTRIBUTE`, or `COLUMN=ATTRIBUTE:VALUE,...` with the values that mean true.
    A layer that lacks the attribute gets no such column, except that it keeps its usual ids.
    """

    def __init__(self, requests: Sequence[str], layers: Sequence[Layer], source: InputFile) -> None:
        """Parse the --column requests.

        Raises CaseError for an unknown column or attribute.
        """
        self._requests: list[_Request] = []
        known = list(dict.fromkeys(name for layer in layers for name in _attributes(layer)))
        plain = set(map(_simplified_name, known))
        for request in requests:
            column, equals, wanted = request.partition("=")
            if not equals or column not in _HEADINGS:
                columns = quoted(_HEADINGS, "or", 20)
                raise source.error(f"--column takes COLUMN=ATTRIBUTE, where COLUMN is {columns}.")
            values = []
            if ":" in wanted and _simplified_name(wanted) not in plain and column in _YES:
                wanted, _, listed = wanted.rpartition(":")
                values = [value.strip().lower() for value in listed.split(",")]
            if wanted and _simplified_name(wanted) not in plain:
                message = f"--column names the attribute {excerpt(wanted)}, which no layer has."
                raise source.error(f"{message} There are: {first_few(known, 30) or 'none'}.")
            self._requests.append(_Request(column, _simplified_name(wanted), values))

    def records(
        self, layer: Layer, used: Collection[int], notes: list[Note]
    ) -> dict[int, FeatureRecord]:
        """Return the record of each `used` feature by its index, and note the mapping."""
        attributes = _attributes(layer)
        named = {_simplified_name(name): name for name in attributes}
        asked = {one.column: one for one in self._requests if one.column != "id"}
        asked |= {one.column: one for one in self._requests if one.attribute in ("", *named)}
        mapped = {}
        for column, headings in _HEADINGS.items():
            own = [asked[column].attribute] if column in asked else headings
            fitting = (
                named[h]
                for h in own
                if h in named and (column in asked or self._can_stand_for(column, named[h], layer))
            )
            if (attribute := next(fitting, None)) is not None:
                mapped[column] = attribute
        unknown_directions: set[str] = set()
        found = {
            at: self._record(layer, at, mapped, asked, unknown_directions) for at in sorted(used)
        }
        # GDAL's export of OpenStreetMap packs most tags, such as oneway, into `other_tags`.
        if (tags := named.get("othertags")) and "one_way" not in mapped:
            count = sum(bool(_ONE_WAY_TAG.search(_text(row.get(tags)))) for row in layer.rows)
            text = f"The oneway tags of {count:,} lines, unless you add --column one_way={tags}."
            if count:
                notes.append(Note("Dropped", text))
        if mapped:
            pairs = ", ".join(f"{column} from '{name}'" for column, name in mapped.items())
            text = f"The layer '{layer.name}' gives {pairs}. --column changes that."
            notes.append(Note("Guessed", text))
        if "closed" in mapped:
            _note_open_statuses(layer, mapped["closed"], found, notes)
        if unknown_directions:
            values = quoted(sorted(unknown_directions), "or")
            text = f"Lines whose one_way is {values} are taken for two-way."
            notes.append(Note("Warning", text))
        others = [name for name in attributes if name not in mapped.values()]
        kept = [name for name in others if _keep_numbers(layer, name, found)]
        if kept:
            text = (
                f"The numbers in {first_few(kept, 20)} of '{layer.name}' go into a table of "
                "attributes, whose columns can be hazard maps."
            )
            notes.append(Note("Found", text))
        if others := [name for name in others if name not in kept]:
            text = f"The other attributes of '{layer.name}': {first_few(others, 20)}."
            notes.append(Note("Dropped", text))
        return found

    def _can_stand_for(self, column: str, attribute: str, layer: Layer) -> bool:
        """Whether an attribute with one of the usual names gives a column.

        A general one, such as `type`, needs a fitting value.
        """
        texts = {_text(row.get(attribute)).lower() for row in layer.rows} - {""}
        if not texts:
            return False
        if column not in _YES or _simplified_name(attribute) in _OWN_FLAGS:
            return True
        yes_or_no = texts <= {"0", "1", "yes", "no", "true", "false"}
        has_word = any(_simplified_name(text) in _YES[column] for text in texts)
        return has_word or (attribute.lower() == column and yes_or_no)

    def _record(
        self,
        layer: Layer,
        at: int,
        mapped: Mapping[str, str],
        asked: Mapping[str, _Request],
        unknown_directions: set[str],
    ) -> FeatureRecord:
        """Convert one feature's attributes.

        Collect the values of one_way that are not understood.
        """
        row = layer.rows[at]
        cells = {column: _text(row.get(attribute)) for column, attribute in mapped.items()}
        if "=>" in (tags := cells.get("one_way", "")):  # OpenStreetMap, as GDAL exports it.
            cells["one_way"] = "".join(_ONE_WAY_TAG.findall(tags))
        true_values = {column: one.values for column, one in asked.items() if one.values}
        texts, numbers, flags = {}, {}, set()
        for column, text in cells.items():
            if column in true_values:
                if text.lower() in true_values[column]:
                    flags.add(column)
            elif column in _YES:
                heading = _simplified_name(mapped[column])
                # A plain yes counts only in an attribute that is meant for this column, unlike
                # `type`.
                direct = column in asked or heading in (*_OWN_FLAGS, column)
                says_yes = text.lower() == "y" or as_flag(text)
                if _simplified_name(text) in _YES[column] or (direct and says_yes):
                    flags.add(column)
            elif column in ("id", "name"):
                texts[column] = text
            elif text:
                numbers[column] = _number(text, column, mapped[column], at, layer)
        way = "" if "one_way" in true_values else cells.get("one_way", "").lower()
        if way not in (*_YES["one_way"], *_BACKWARDS, *_NO) and as_flag(way) is None:
            unknown_directions.add(way[:20])
        one_way = -1 if way in _BACKWARDS else int("one_way" in flags)
        return FeatureRecord(at + 1, texts, numbers, flags, one_way)


def _keep_numbers(layer: Layer, attribute: str, records: Mapping[int, FeatureRecord]) -> bool:
    """Add an attribute to the records' `others` if it holds only numbers, and say if it does."""
    texts = {at: text for at in records if (text := _text(layer.rows[at].get(attribute)))}
    numbers = {at: as_number(_DECIMAL_COMMA.sub(r"\1.\2", text)) for at, text in texts.items()}
    if not numbers or None in numbers.values() or _simplified_name(attribute) in ("", "id"):
        return False
    for at, number in numbers.items():
        records[at].others[one_line(attribute)] = number or 0.0
    return True


def _note_open_statuses(
    layer: Layer, attribute: str, records: Mapping[int, FeatureRecord], notes: list[Note]
) -> None:
    """Name the statuses that count as open, as one may be an unknown word for closed."""
    in_use = (at for at, record in records.items() if "closed" not in record.flags)
    statuses = {_text(layer.rows[at].get(attribute)) for at in in_use}
    if words := sorted(status for status in statuses if status and as_flag(status) is None):
        text = (
            f"That features whose '{attribute}' is {quoted(words, 'or')} are in use. "
            f"--column closed={attribute}:VALUE,... lists the values that are not."
        )
        notes.append(Note("Guessed", text))


def _number(text: str, column: str, attribute: str, at: int, layer: Layer) -> float:
    """Parse the attribute of a numerical column. Raises CaseError if it is no number in range."""
    number = as_share(_DECIMAL_COMMA.sub(r"\1.\2", text))
    if number is None or not 0 <= number <= _UPPER_LIMITS.get(column, number):
        wanted = "from 0 to 1" if column in _UPPER_LIMITS else "of at least 0"
        raise layer.source.error(
            f"feature {at + 1} of layer '{layer.name}' has {excerpt(text)} for '{attribute}', "
            f"which must be a number {wanted}. To ignore it, add --column {column}=."
        )
    return number
