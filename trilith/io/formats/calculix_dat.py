"""What CalculiX prints to its .dat file for *NODE PRINT and *EL PRINT."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.io.formats.deck import integration_points
from trilith.io.formats.rows import MATERIAL_AXES, check_width, labels_of, number_rows, refuse_cut_row
from trilith.io.listing import IdTable, Listing, id_table
from trilith.io.options import ReadOptions
from trilith.io.source import Timed, array_columns, at_one_step
from trilith.model.errors import InputError

_HEADING = re.compile(r"\s*([a-z][a-z ]*?) ?\((.*)\) ?for set (\S+) ?and time\s+(\S+)\s*")
_WORDS = re.compile(r"\s*[^\d\s]|.*(?:and time|for set)")
_LABELS = {
    "displacements": ("x", "y", "z"),
    "stresses": ("xx", "yy", "zz", "xy", "xz", "yz"),
    "global coordinates": ("x", "y", "z"),
}


class _Printed(NamedTuple):
    quantity: str
    places: list[int]


def is_printed(lines: Sequence[str]) -> bool:
    return any("and time" in line and _HEADING.fullmatch(line) for line in lines[:5000])


def printed_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    chosen, notes = at_one_step(_scan(lines), options.step)
    tables: dict[str, list[IdTable]] = {printed.quantity: [] for printed in chosen}
    for printed in chosen:
        refuse_cut_row(lines, printed.places)
        table, is_local = _table(lines, printed)
        tables[printed.quantity].append(table)
        notes += [MATERIAL_AXES] if is_local and not options.material_axes else []
    coordinates = tables.pop("global coordinates", [])
    if not tables:
        raise InputError("the file holds no stress or displacement; ask for U under *NODE PRINT and S under *EL PRINT")
    placed = [_with_coordinates(table, coordinates) for group in tables.values() for table in group]
    return Listing("CalculiX listing", placed, notes=notes, advice="give the input file (.inp) too")


def _scan(lines: Sequence[str]) -> list[Timed]:
    """The tables of stress, displacement and coordinates. The rows under any other heading are passed over."""
    found: list[Timed] = []
    times: dict[str, int] = {}
    places: list[int] | None = None
    for i, line in enumerate(lines):
        if _WORDS.match(line):
            places = []
            heading = _HEADING.fullmatch(line)
            if heading and heading[1] in _LABELS:
                order = (times.setdefault(heading[4], len(times)),)
                found.append(Timed(heading[1], order, f"time {heading[4]}", _Printed(heading[1], places)))
            elif re.search("vx,vy,vz|sxx,syy", line) and not (heading and heading[1] == "velocities"):
                raise InputError(f"line {i + 1}: this heading is not as CalculiX writes it: {line.strip()[:60]!r}")
        elif line.strip():
            if places is None:
                raise InputError(f"line {i + 1}: these numbers have no heading")
            places.append(i)
    if found and places is found[-1].item.places and not places:
        raise InputError("the file ends before the rows of its last table; is it cut short?")
    return [timed for timed in found if timed.item.places]


def _table(lines: Sequence[str], printed: _Printed) -> tuple[IdTable, bool]:
    """A table, and whether it is in local axes. Such a row ends with the name of its orientation, or with L."""
    labels = _LABELS[printed.quantity]
    at_nodes = printed.quantity == "displacements"
    lead = 1 if at_nodes else 2
    rows = []
    is_local = False
    for i in printed.places:
        cells = lines[i].split()
        if len(cells) == lead + len(labels) + 1 and re.match(r"[A-Za-z_]", cells[-1]):
            if at_nodes:
                raise InputError(f"line {i + 1}: the displacement is in local axes; print it with GLOBAL=YES")
            # CalculiX gives the elements that it draws out an orientation of its own, which is the global one.
            is_local |= not cells.pop().startswith("_shell_")
        rows.append(check_width(cells, lead + len(labels), i))
    ids = labels_of([row[0] for row in rows], printed.places)
    values = number_rows([row[lead:] for row in rows], printed.places, printed.quantity)
    columns = array_columns(printed.quantity.replace("global coordinates", "position"), values, labels)
    if at_nodes:
        return id_table(columns, "node", ids), False
    numbers = labels_of([row[1] for row in rows], printed.places) - 1
    return id_table(columns, "gauss", ids, numbers)._replace(rule=integration_points), is_local


def _with_coordinates(table: IdTable, coordinates: Sequence[IdTable]) -> IdTable:
    for other in coordinates:
        if table.at == "gauss" and np.array_equal(table.ids, other.ids):
            columns = [*table.block.columns, *other.block.columns]
            return table._replace(block=id_table(columns, "gauss", table.ids).block, placed=True)
    return table
