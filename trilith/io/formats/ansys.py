"""The listings of ANSYS Mechanical APDL: NLIST, ELIST, PRNSOL and PRESOL, alone or together in one log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trilith.io.formats.rows import MATERIAL_AXES, check_width, labels_of, number_rows, refuse_cut_row
from trilith.io.grid import GridCells
from trilith.io.listing import IdTable, Instance, Listing, id_table
from trilith.io.options import ReadOptions
from trilith.io.source import choose_step
from trilith.io.tables.table import column_of
from trilith.model.errors import InputError

_TITLE = re.compile(r"LIST ALL SELECTED (?:NODES|ELEMENTS)|POST1 [A-Z ]+ LISTING|PRINT \w+ +.*SOLUTION PER")
_HEADER = re.compile(r"\s*(?:NODE|ELEM)((?:\s+[A-Z][A-Z0-9]*)+)\s*")
_STEP = re.compile(r"LOAD STEP=\s*(\d+)\s+SUBSTEP=\s*(\d+)")
_ELEMENT = re.compile(r"\s*ELEMENT=\s*(\d+)")
_AXES = re.compile(r"THE FOLLOWING .* ARE IN (.*)")
_ROW = re.compile(r"\s*\d+(?:\s+|(?=-))[-+.\d*NI]")
# The line of a page's banner that begins with the number of the licence.
_BANNER = re.compile(r"VERSION=|CP=")
# A number that fills its field runs into the one before it.
_RUN_TOGETHER = re.compile(r"(?<=[\d.])-(?=\d*\.)")
_IN_CYLINDER = {"SX": "srr", "SY": "stt", "SXY": "srt", "SYZ": "stz", "SXZ": "srz", "UX": "ur", "UY": "utheta"}


@dataclass
class _Rows:
    """The rows under one header at one step, over all its pages. ``elements`` are those of PRESOL's rows."""

    places: list[int] = field(default_factory=list)
    elements: list[int] = field(default_factory=list)


def is_ansys(lines: Sequence[str]) -> bool:
    """By a listing's title. A table that has its own coordinates beside its values is read as any other."""
    if not any(_TITLE.search(line) for line in lines[:2000]):
        return False
    headers = [found[1].split() for line in lines[:2000] if (found := _HEADER.fullmatch(line))]
    return bool(headers) and not any({"X", "Y"} < set(names) and {"SX", "UX"} & set(names) for names in headers)


def ansys_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    found = _scan(lines)
    if not found:
        raise InputError("the listing has no rows; is it cut short?")
    instances = []
    results = {}
    for (step, axes, names), rows in found.items():
        refuse_cut_row(lines, rows.places)
        if names[-1] == "NODES":
            instances.append(Instance(cells=_elements(lines, rows.places, names)))
        elif names[0] == "X":
            ids, values = _numbers(lines, rows.places, names)
            instances.append(Instance(ids, np.pad(values[:, :3], ((0, 0), (0, max(0, 3 - len(names)))))))
        else:
            results[step, axes, names] = rows
    steps = list(dict.fromkeys(step for step, _, _ in results))
    index, notes = choose_step(steps, options.step) if steps else (0, [])
    tables = []
    for (step, axes, names), rows in results.items():
        if step == steps[index]:
            tables.append(_table(lines, rows, names, axes))
            notes += [MATERIAL_AXES] if "ELEMENT" in axes and not options.material_axes else []
    advice = "give the listing of NLIST too"
    return Listing("ANSYS listing", tables, instances, notes=notes, step=steps[index] if steps else "", advice=advice)


def _scan(lines: Sequence[str]) -> dict[tuple[str, str, tuple[str, ...]], _Rows]:
    """The rows of each table, by its step, its axes and the names in its header."""
    found: dict[tuple[str, str, tuple[str, ...]], _Rows] = {}
    names: tuple[str, ...] = ()
    step = axes = ""
    element = 0
    for i, line in enumerate(lines):
        if _ROW.match(line) or (names[-1:] == ("NODES",) and line.strip().isdecimal()):
            if names and not _BANNER.search(line):
                is_mesh = names[0] == "X" or names[-1] == "NODES"
                rows = found.setdefault(("", "", names) if is_mesh else (step, axes, names), _Rows())
                rows.places.append(i)
                rows.elements.append(element)
        elif header := _HEADER.fullmatch(line):
            is_known = line.split()[0] == "NODE" or header[1].split()[-1] == "NODES"
            names = tuple(header[1].split()) if is_known and "LABEL" not in line else ()
        elif stated := _STEP.search(line):
            step = f"load step {stated[1]}, substep {stated[2]}"
        elif stated := _AXES.search(line):
            axes = " ".join(stated[1].split())
        elif stated := _ELEMENT.match(line):
            element = int(stated[1])
        elif (stated := re.search(r"DSYS=\s*(\d+)", line)) and int(stated[1]):
            raise InputError(f"line {i + 1}: the nodes are listed in system {stated[1]}; list them after DSYS,0")
        elif re.search(r"M(?:AX|IN)IMUM|^\s*(?:LIST|PRINT) ", line):
            names = ()
            element = 0
        elif names and len(re.findall(r"\d\.\d", line)) > 1 and not re.search("[A-DF-Za-z]{3}", line):
            raise InputError(f"line {i + 1}: this row does not begin with a node: {line.strip()[:60]!r}")
    return found


def _numbers(lines: Sequence[str], places: list[int], names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    rows = [check_width(_RUN_TOGETHER.sub(" -", lines[i]).split(), len(names) + 1, i) for i in places]
    return labels_of([row[0] for row in rows], places), number_rows([row[1:] for row in rows], places, names)


def _table(lines: Sequence[str], rows: _Rows, names: Sequence[str], axes: str) -> IdTable:
    ids, values = _numbers(lines, rows.places, names)
    columns = [column_of(name, column) for name, column in zip(names, values.T, strict=True)]
    system = re.search(r"SYSTEM (\d+)", axes)
    if system and system[1] == "1":
        columns = [replace(column, alias=_IN_CYLINDER.get(column.name, "")) for column in columns]
    elif system and system[1] != "0":
        raise InputError(f"line {rows.places[0] + 1}: the values are in system {system[1]}; list them after RSYS,0")
    if all(rows.elements):
        return id_table(columns, "cell node", np.array(rows.elements), ids)
    return id_table(columns, "node", ids)


def _elements(lines: Sequence[str], places: list[int], names: Sequence[str]) -> list[GridCells]:
    """Nodes past the eighth go on further lines, which begin under the first node. The material is the tag."""
    first_node = [found.end() for found in re.finditer(r"\S+", lines[places[0]])][len(names) - 1 : len(names)]
    elements: list[list[int]] = []
    for i in places:
        numbers = labels_of(cells := lines[i].split(), [i] * len(cells)).tolist()
        if elements and first_node and not lines[i][: first_node[0]].strip():
            elements[-1] += numbers
        elif len(numbers) > len(names):
            elements.append([*numbers[:2], *numbers[len(names) :]])
        else:
            raise InputError(f"line {i + 1}: expected an element, its attributes and its nodes")
    tables = [np.array([row for row in elements if len(row) == size]) for size in sorted(set(map(len, elements)))]
    return [GridCells("", table[:, 2:], table[:, 0], table[:, 1]) for table in tables]
