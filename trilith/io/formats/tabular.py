"""Results in a table: anyone's CSV or workbook, and the exports of ParaView, COMSOL, MOOSE, RS2 and PLAXIS."""

import re
from dataclasses import replace

import numpy as np

from trilith.io.formats import comsol
from trilith.io.listing import LARGEST_ID, IdTable, Listing, Location
from trilith.io.names import recognise
from trilith.io.options import COMPONENTS, COORDINATES, ReadOptions
from trilith.io.selection import find_plane, pick_columns
from trilith.io.source import Block, Source, choose_step
from trilith.io.tables.table import Column, Table
from trilith.model.errors import InputError
from trilith.model.tensors import Array

_STEP_COLUMN = re.compile(
    r"(?:time|load|step)?[ _]?(?:step|time|stage|phase|increment|frame|case)(?:[ _]?(?:no|id))?|t"
)
_STEP_TITLE = re.compile(r"\b(?:step|time|stage|phase|increment|frame|t(?=\s*=))\b[^\d\n]{0,12}\d[^\n]*", re.IGNORECASE)
_ID = re.compile(
    r"(node|nd|gridpoint|gp|point|vertex|element|elem|zone|cell)?(?:ids?|label|number|num|no|nr|tag)?(?<=.)|(?:n|e)id"
)
# True steps have most of their points in common. With fewer than this share, the column may mean something else.
_SHARED_POINTS = 0.5
# A list of points that comes again with values this close, relatively, is only a copy.
_SAME_VALUES = 1e-3
_NODE_WORDS = ("node", "nd", "nid", "gridpoint", "gp", "point", "vertex")
_CELL_WORDS = ("element", "elem", "zone", "cell", "eid")
# Radians do not pass a full turn, even when rounded up, so larger angles are degrees. Smaller ones may be either.
_FULL_TURN = 2.001 * np.pi
# Values that differ by this little, in any usual unit, are the same rounding of zero.
_ZERO = 1e-9


def table_source(table: Table, options: ReadOptions) -> Source:
    stated = comsol.header_of(table.titles)
    block = Block(table.columns, table.line_word, table.lines)
    if stated.get("Nodes", "").isdecimal() and int(stated["Nodes"]) > len(table):
        raise InputError(
            f"{table.place(-1)}: the file ends after {len(table):,} of the {stated['Nodes']} rows that its header "
            "promises; is it cut short?"
        )
    if unit := stated.get("Length unit"):
        columns = [_in_unit(c, unit) if c.name.lower() in ("x", "y", "z") and not c.unit else c for c in block.columns]
        block = replace(block, columns=columns)
    name = "ParaView table" if any(re.fullmatch(r"Points[:_]0", c.name) for c in table.columns) else "table"
    beside = comsol.at_one_parameter(block.columns, options.step)
    block = block if beside is None else replace(block, columns=beside[0])
    if "COMSOL" in stated.get("Version", ""):
        name = "COMSOL table"
        block = replace(block, columns=[comsol.with_displacement_named(column) for column in block.columns])
    block, notes = _one_step(_with_cartesian_places(block), table, options) if beside is None else (block, beside[1])
    return Source(name, [block], [*table.notes, *notes])


def table_listing(table: Table, options: ReadOptions) -> Listing | None:
    """A table of IDs with places alone or with values alone; None if it has both, or no IDs."""
    block = Block(table.columns, table.line_word, table.lines)
    keys = {re.sub(r"[\W_]", "", column.name.lower()): column for column in table.columns}
    named = {key: column for key, column in keys.items() if _ID.fullmatch(key) and not column.is_text}
    picks = pick_columns(_with_cartesian_places(block), options, options.plane or "xy")
    has_places = "x" in picks
    has_values = bool(set(picks) - set(COORDINATES))
    if not named or has_places == has_values:
        return None
    # A row that names an element and one of its nodes stands at the node.
    key = min(named, key=lambda key: key.startswith(_CELL_WORDS))
    at: Location = "cell" if key.startswith(_CELL_WORDS) else "node" if key.startswith(_NODE_WORDS) else "any"
    index = table.columns.index(named[key])
    numbers = table.numbers(named[key])
    if (wrong := ~(np.abs(numbers) < LARGEST_ID) | (numbers != np.round(numbers))).any():
        raise InputError(f"{table.place(int(wrong.argmax()))}: '{named[key].header}' is not a whole number")
    notes: list[str] = []
    if has_values:
        block, notes = _one_step(block, table, options, named[key].numbers)
    ids = block.columns[index].numbers.astype(np.int64)
    if (has_places or at == "cell") and len(np.unique(ids)) < len(ids):
        raise InputError(
            f"'{named[key].header}' repeats a number, so its rows cannot be joined to those of another file"
        )
    if has_places:
        block = _with_cartesian_places(block)
        block = replace(block, columns=[column for i, column in enumerate(block.columns) if i != index])
        return Listing("table", places=[IdTable(block, at, ids)], notes=table.notes)
    advice = "give a table of the same IDs with their coordinates too"
    return Listing("table", [IdTable(block, at, ids)], notes=[*table.notes, *notes], advice=advice)


def _in_unit(column: Column, unit: str) -> Column:
    return replace(column, header=f"{column.header} ({unit})", unit=unit)


def _with_cartesian_places(block: Block) -> Block:
    """A table that places its rows by a radius and an angle, anticlockwise from x, gains x and y."""
    names = {column.name.lower(): column for column in block.columns if not column.text}
    radius = names.get("r") or names.get("radius")
    angle = next((names[name] for name in ("theta", "θ", "phi", "φ", "angle") if name in names), None)
    if radius is None or angle is None or any(match.role == "x" for match in recognise(block.columns)):
        return block
    unit = (angle.unit or "").lower()
    if not unit and np.fmax.reduce(np.abs(angle.numbers)) > _FULL_TURN:
        unit = "deg"
    if not unit.startswith(("deg", "°", "rad")) and np.nan_to_num(angle.numbers).any():
        raise InputError(f"'{angle.header}' may be in degrees or radians; head it '{angle.name} [deg]' or '[rad]'")
    turn = angle.numbers if unit.startswith("rad") else np.radians(angle.numbers)
    places = [
        replace(
            radius,
            header=f"{radius.name} {f.__name__} {angle.name}",
            name=f"r {f.__name__}",
            alias=axis,
            numbers=radius.numbers * f(turn),
        )
        for axis, f in (("x", np.cos), ("y", np.sin))
    ]
    return replace(block, columns=[*(column for column in block.columns if column not in (radius, angle)), *places])


def _one_step(block: Block, table: Table, options: ReadOptions, ids: Array | None = None) -> tuple[Block, list[str]]:
    """Steps may be told apart by a column, or follow one another under titles. Rows are known by place, or by ID."""
    picks = pick_columns(block, options, find_plane([block], options)[0])
    if ids is None and not all(name in picks for name in COORDINATES):
        return block, []
    points = picks["x"].column.numbers + 1j * picks["y"].column.numbers if ids is None else ids
    spare = [c for c in block.columns if all(c is not pick.column for pick in picks.values())]
    # Where no point comes twice, t is more likely a distance along a line than a time.
    spare = [c for c in spare if c.name.lower() != "t" or (c.name == "t" and (points[1:] == points[0]).any())]
    steps, labels = _by_column(spare) or _by_title(table, points)
    index, notes = choose_step(labels, options.step)
    if len(labels) == 1:
        return block, _repeats(points, [pick.column for name, pick in picks.items() if name in COMPONENTS])
    if options.step is None and np.isin(points[steps == index], points[steps != index]).mean() < _SHARED_POINTS:
        raise InputError(
            f"the rows fall into {len(labels)} steps ({labels[0]}; ...; {labels[-1]}) at different points; "
            "choose one with --step, or take out the column or titles that part them"
        )
    return block.rows(steps == index), notes


def _by_column(columns: list[Column]) -> tuple[np.ndarray, list[str]] | None:
    """The step of each row, and the label of each step, from columns such as "time". Numbers set the order."""
    marks = [column for column in columns if _STEP_COLUMN.fullmatch(column.name.lower())]
    if not marks:
        return None
    codes = []
    for column in marks:
        code = np.nan_to_num(column.numbers, nan=-np.inf)
        seen = dict.fromkeys(column.text.values(), 0)
        ranks = {cell: rank for rank, cell in enumerate(seen)}
        code[list(column.text)] = [ranks[cell] for cell in column.text.values()]
        # A label that is written once holds for the rows below it.
        code = code[np.maximum.accumulate(np.where(column.empty, 0, np.arange(len(code))))]
        codes.append(np.unique(code, return_inverse=True)[1])
    combined = np.zeros_like(codes[0])
    for code in codes:
        _, firsts, combined = np.unique(combined * (code.max() + 1) + code, return_index=True, return_inverse=True)
    labels = [", ".join(f"{c.name} {c.text.get(row) or format(c.numbers[row], 'g')}" for c in marks) for row in firsts]
    return (combined, labels) if len(labels) > 1 else None


def _by_title(table: Table, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Steps under titles such as "Stage 2", or under repeated headers with the same points again."""
    texts = table.breaks | {0: "\n".join([*table.titles, table.breaks.get(0, "")])}
    starts: dict[int, str] = {0: f"from {table.place(0)}"}
    titled = {row: " ".join(found) for row in sorted(texts) if (found := _STEP_TITLE.findall(texts[row]))}
    if any(row > 0 for row in titled):
        current = None
        for row, title in titled.items():
            if title != current:
                starts[row] = current = title
    else:
        again = [row for row in sorted(texts) if row and np.array_equal(points[row : row + 3], points[: min(3, row)])]
        starts |= {row: f"from {table.place(row)}" for row in again}
    return np.searchsorted(list(starts), np.arange(len(table)), side="right") - 1, list(starts.values())


def _repeats(points: np.ndarray, columns: list[Column]) -> list[str]:
    """A warning if nothing marks steps, but the whole list of points comes again with other values."""
    period = next((int(row) for row in np.flatnonzero(points == points[0])[1:] if len(points) % row == 0), 0)
    if period < 2 or not np.array_equal(points[period:], points[:-period]):
        return []
    if all(np.allclose(c.numbers[period:], c.numbers[:-period], _SAME_VALUES, _ZERO, equal_nan=True) for c in columns):
        return []
    return [
        f"The same {period:,} points come {len(points) // period} times with different values, and all are used. "
        "If they are steps, add a column named step."
    ]
