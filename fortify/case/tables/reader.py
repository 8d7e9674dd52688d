"""The rows of a table to the tree that the same data would give in YAML.

Each `build_` function serves a kind of table, and each `parse_` function a kind of cell. The
declarations in `case/schema/` say which is used where.

The *tree* is the input as nested text, lists and mappings, each of which knows where it was
written. The same checks then serve tables and YAML alike.
"""

import re
from collections import Counter

from fortify.case.files import ReadContext
from fortify.case.findings import FindingLog, InputError
from fortify.case.schema.values import Flag
from fortify.case.tables.columns import HeadingMatcher
from fortify.case.tables.price_lists import TOTAL
from fortify.case.tables.records import read_records
from fortify.case.tables.rows import HEADER_ROWS, Sheet, SheetRow
from fortify.case.tree import Entries, Item, Listing, Text
from fortify.case.yaml.parser import parse_yaml
from fortify.model.errors import Location
from fortify.text.phrases import excerpt, joined, quoted

_BETWEEN_IDS = r"[,;|\n]| \+ "
_BETWEEN_GROUPS = r"[;|\n]"
_NO_TRAFFIC = re.compile(r"[-\u2013\u2014]?|0+([.,]0*)?")
_IDS_IN_A_NAME = 3

ENDS_OF_RANGE = ("failure_probability_min", "failure_probability_max")
FRAGILITY_COLUMNS = ("fragility_median", "fragility_dispersion")


def _by_id(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Entries:
    """The rows by their `id`, which is taken out of them. A repeated id is reported."""
    rows = Entries(Location(sheet.name))
    for row in read_records(columns, sheet, context):
        name = row.pop("id")
        if name and name in rows:
            first = rows[name].where.line
            context.log.error(name.where, f"{excerpt(name)} is given twice, first in row {first}.")
        rows.setdefault(name, row)
    return rows


def build_values(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Entries:
    """A mapping from id to value, for a table of ids and one more column."""
    rows = _by_id(columns, sheet, context)
    return Entries(rows.where, ((name, one) for name, row in rows.items() for one in row.values()))


def build_outage_costs(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Entries:
    """The cost of each objective: one sum, or a range from `cost_min` to `cost_max`."""
    rows = _by_id(columns, sheet, context)
    costs = Entries(rows.where)
    for name, row in rows.items():
        ends = [row[end] for end in ("cost_min", "cost_max") if end in row]
        if len(ends) == 2 and "cost" not in row:
            costs[name] = Listing(ends[0].where, ends)
        elif "cost" in row and not ends:
            costs[name] = parse_range(row["cost"], context.log)
        else:
            message = "give either 'cost', or both 'cost_min' and 'cost_max'."
            # If no row has a usable cost, one error ends the table, rather than one for each row.
            if not any("cost" in one or len(one) == 2 for one in rows.values()):
                raise InputError(message, row.where)
            context.log.missing(row.where, "cost", message)
    return costs


def build_parts(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Entries:
    """The keys of each node or piece of equipment, by id."""
    nodes = _by_id(columns, sheet, context)
    for row in nodes.values():
        _parse_cells(row, columns, context.log)
        _gather_range(row, context.log)
        _gather_fragility(row, context.log)
        x_y = [row.pop(axis) for axis in "xy" if axis in row]
        if len(x_y) == 2:
            row[Text("position", row.where)] = Listing(row.where, x_y)
        elif x_y:
            context.log.missing(row.where, "position", "a position needs both 'x' and 'y'.")
    return nodes


def build_failure_data(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Listing:
    """A list with an entry for each part that each row names. The sheet may be a price list."""
    entries = Listing(Location(sheet.name))
    for row in read_records(columns, sheet, context):
        # The prices are not read here, so only its label shows that a row holds their total.
        if TOTAL.fullmatch(row["id"]):
            context.log.warn(row.where, "totals row", "this row of totals is skipped.")
            continue
        _parse_cells(row, columns, context.log)
        _gather_range(row, context.log)
        names = row["id"] if isinstance(row["id"], Listing) else [row["id"]]
        entries += (Entries(row.where, {**row, "id": name}.items()) for name in names)
    return entries


def build_edge_list(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Listing:
    """The list of edges. Each is two-way unless its `one_way` cell says otherwise."""
    rows = read_records(columns, sheet, context)
    pairs = {(row["from"], row["to"]) for row in rows}
    if not any("one_way" in row for row in rows):
        for row in rows:
            # Comparing the ids warns of each such pair only once.
            if row["from"] > row["to"] and (row["to"], row["from"]) in pairs:
                context.log.warn(
                    row.where,
                    "edge both ways",
                    f"{excerpt(row['from'])} and {excerpt(row['to'])} are listed both ways round, "
                    "which makes two two-way edges. Add a column 'one_way' to say what is meant.",
                )
    for row in rows:
        _parse_cells(row, columns, context.log)
        _gather_range(row, context.log)
        _gather_fragility(row, context.log)
        one_way = "one_way" in row and Flag().read(row.pop("one_way"), "'one_way'", context)
        if not one_way:
            row[Text("between", row.where)] = Listing(row.where, (row.pop("from"), row.pop("to")))
    return Listing(Location(sheet.name), rows)


def build_actions(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Listing:
    """The list of actions, in which rows that share a name get different ids."""
    rows = build_list(columns, sheet, context)
    _tell_apart(rows)
    return rows


def _tell_apart(actions: list[Entries]) -> None:
    """Make repeated ids unique by adding what each action protects, as in 'Heating V1'."""
    uses = Counter(row["id"] for row in actions)
    for row in actions:
        name, protects = row["id"], row["protects"]
        if name and uses[name] > 1 and isinstance(protects, Listing) and protects:
            parts = joined([str(part) for part in protects], most=_IDS_IN_A_NAME)
            row["id"] = Text(f"{name} {parts}", name.where)


def build_list(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Listing:
    """A list with one mapping for each row, for a table whose columns are simply keys."""
    rows = read_records(columns, sheet, context)
    for row in rows:
        _parse_cells(row, columns, context.log)
    return Listing(Location(sheet.name), rows)


def build_outages(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Listing:
    """The list of outages, in which an empty `failed` stands for the intact network."""
    rows = build_list(columns, sheet, context)
    for row in rows:
        row["failed"] = row["failed"] or Listing(row.where)
    return rows


def _parse_cells(row: Entries, columns: HeadingMatcher, log: FindingLog) -> None:
    """Replace each cell that may hold several values by what its column's `parse` makes of it."""
    for name, column in columns.declared.items():
        if column.parse and row.get(name):
            row[name] = column.parse(row[name], log)


def parse_need(cell: Text, log: FindingLog) -> Item:
    """The need or the curve in a cell: a name, or a mapping in braces as in a case file."""
    written = parse_yaml(cell, lambda _: cell.where, log) if cell.startswith("{") else None
    return cell if written is None else written


def build_volumes(columns: HeadingMatcher, sheet: Sheet, context: ReadContext) -> Listing:
    """The list of volumes, from a row for each trip or from an origin-destination matrix."""
    matrix = None if columns.header(sheet) else _matrix_as_list(sheet)
    rows = read_records(
        HeadingMatcher(columns.table, {}) if matrix else columns, matrix or sheet, context
    )
    for row in rows:
        _parse_cells(row, columns, context.log)
        if matrix:
            # Errors must name the matrix's own column, which is headed by the destination.
            where = Location(sheet.name, row.where.line, str(row["to"]))
            row.update({key: type(c)(c, where) for key, c in row.items() if isinstance(c, Text)})
    return Listing(Location(sheet.name), rows)


def _matrix_as_list(sheet: Sheet) -> Sheet | None:
    """Rewrite an origin-destination matrix as rows of from, to and volume; None if it is none.

    Origins run down the first column, and destinations along the top.
    """
    origins = {row.cells[0] for row in sheet.rows} - {""}
    top = next((r for r in sheet.rows[:HEADER_ROWS] if origins.intersection(r.cells[1:])), None)
    if top is None:
        return None
    rows = [SheetRow(top.line, ["from", "to", "volume"])]
    for line, (origin, *amounts) in sheet.rows:
        if line <= top.line:
            continue
        if any(amounts[len(top.cells) - 1 :]):
            raise InputError("this row has more cells than the header.", Location(sheet.name, line))
        for destination, amount in zip(top.cells[1:], amounts, strict=False):
            if destination != origin and not _NO_TRAFFIC.fullmatch(amount):
                rows.append(SheetRow(line, [origin, destination, amount]))
    return sheet._replace(rows=rows, repeated=frozenset())


def _gather_range(row: Entries, log: FindingLog) -> None:
    """Join the two columns for the ends of a range into the row's `failure_probability`."""
    ends = [row.pop(end) for end in ENDS_OF_RANGE if end in row]
    if len(ends) == 2 and "failure_probability" not in row:
        row[Text("failure_probability", row.where)] = Listing(ends[0].where, ends)
    elif ends:
        both = quoted(ENDS_OF_RANGE)
        log.missing(ends[0].where, "range", f"give either 'failure_probability', or both {both}.")


def _gather_fragility(row: Entries, log: FindingLog) -> None:
    """Join the columns for the median and the dispersion into the row's `fragility`."""
    cells = {
        name.removeprefix("fragility_"): row.pop(name) for name in FRAGILITY_COLUMNS if name in row
    }
    if cells and "fragility" in row:
        log.error(row.where, f"give either 'fragility', or {quoted(FRAGILITY_COLUMNS)}.")
    elif len(cells) == len(FRAGILITY_COLUMNS):
        curve = Entries(row.where, ((Text(key, row.where), cell) for key, cell in cells.items()))
        row[Text("fragility", row.where)] = curve
    elif cells:
        log.missing(row.where, "fragility", f"a fragility needs both {quoted(FRAGILITY_COLUMNS)}.")


def _bracketed(cell: Text, log: FindingLog) -> Item | None:
    """The list in a cell that is written in square brackets, or None for any other cell."""
    if cell.startswith("[") and cell.endswith("]"):
        return parse_yaml(cell, lambda _: cell.where, log)
    return None


def parse_range(cell: Text, log: FindingLog) -> Item:
    """The two ends in a cell such as `[0.01, 0.02]`, or else the cell as it is."""
    return _bracketed(cell, log) or cell


def parse_mapping(cell: Text, log: FindingLog) -> Item:
    """The mapping in a cell that is written as in a case file, with or without the outer braces."""
    braced = cell if cell.startswith("{") else "{" + cell + "}"
    return parse_yaml(braced, lambda _: cell.where, log)


def parse_ids(cell: Text, log: FindingLog) -> Item:
    """The ids in a cell, separated by commas, semicolons, bars, line ends or ' + '."""
    written = _bracketed(cell, log)
    if written is not None:
        return written
    names = (name.strip() for name in re.split(_BETWEEN_IDS, cell))
    return Listing(cell.where, [Text(name, cell.where) for name in names if name])


def parse_groups(cell: Text, log: FindingLog) -> Item:
    """The groups of ids in a cell such as `A, B; C`, as a list of lists."""
    written = _bracketed(cell, log)
    if written is not None:
        return written
    groups = (Text(group.strip(), cell.where) for group in re.split(_BETWEEN_GROUPS, cell))
    return Listing(cell.where, [parse_ids(group, log) for group in groups])
