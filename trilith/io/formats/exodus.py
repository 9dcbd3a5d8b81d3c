"""Exodus II, as MOOSE and the Sandia codes write it (Schoof and Yarberry 1994, SAND92-2137).

VTK's reader gathers variables such as stress_xx into arrays and drops their names, so the variables are read here.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from trilith.io import limits
from trilith.io.formats.libraries import quietly, whole_file
from trilith.io.grid import Grid, GridCells, vertical_edges_last
from trilith.io.options import ReadOptions
from trilith.io.source import Source, Variable, cell_block, choose_step, grid_source, node_block
from trilith.model.errors import InputError
from trilith.model.limits import refuse_above

_SHAPES = {
    "TRI": "triangle",
    "QUA": "quad",
    "SHE": "quad",
    "TET": "tetra",
    "PYR": "pyramid",
    "WED": "wedge",
    "HEX": "hexahedron",
}
# Exodus puts the centre of a 27-node brick before those of its faces.
_BRICK_27 = [*range(12), *range(16, 20), *range(12, 16), 23, 24, 25, 26, 21, 22, 20]


def exodus_source(path: Path, options: ReadOptions) -> Source:
    data = whole_file(path)
    with quietly(path.suffix.lower()):
        import netCDF4

        # From a path, netCDF reads zeros beyond the end of a file that was cut short. From memory it fails.
        with netCDF4.Dataset("results", memory=data) as file:
            file.set_auto_chartostring(False)
            return _source(file.variables, options)


def _source(stored: dict[str, Any], options: ReadOptions) -> Source:
    times = stored["time_whole"][:] if "time_whole" in stored else []
    index, notes = choose_step([f"time {time:g}" for time in np.ma.filled(times, np.nan)] or [""], options.step)
    axes = [stored[f"coord{axis}"] for axis in "xyz" if f"coord{axis}" in stored] or stored["coord"]
    refuse_above(len(axes[0]), limits.ROWS, "points")
    points = np.column_stack([_numbers(axis[:]) for axis in axes])
    blocks = _blocks(stored)
    grid = Grid.of(points, _node_numbers(stored, len(points)), blocks.values())
    if not len(times):
        raise InputError("the file holds a mesh but no results")
    at_nodes = []
    for i, name in enumerate(_names(stored, "name_nod_var")):
        key = f"vals_nod_var{i + 1}"
        at_nodes.append(
            Variable(name, _numbers(stored[key][index] if key in stored else stored["vals_nod_var"][index, i]))
        )
    at_cells = [
        Variable(name, _numbers(stored[key][index]), block.ids)
        for i, name in enumerate(_names(stored, "name_elem_var"), 1)
        for number, block in blocks.items()
        if (key := f"vals_elem_var{i}eb{number}") in stored
    ]
    both = [node_block(grid, at_nodes), cell_block(grid, at_cells, "element")]
    return grid_source("Exodus mesh", grid, both, notes, options.data)


def _numbers(array: Any) -> np.ndarray:
    return np.ma.filled(array.astype(float), np.nan)


def _names(stored: dict[str, Any], key: str) -> list[str]:
    """A name ends at its first NUL. Older libraries leave stray bytes after that."""
    rows: Any = np.ma.filled(stored[key][:], b"") if key in stored else []
    return [row.tobytes().split(b"\0")[0].decode(errors="replace").strip() for row in rows]


def _node_numbers(stored: dict[str, Any], count: int) -> np.ndarray:
    numbers: Any = np.ma.filled(stored["node_num_map"][:], 0) if "node_num_map" in stored else []
    return np.asarray(numbers, dtype=np.int64) if len(set(numbers)) == count else np.arange(1, count + 1)


def _blocks(stored: dict[str, Any]) -> dict[int, GridCells]:
    """The blocks of elements by their place in the file, from 1. Elements are numbered through them in that order."""
    numbers = sorted(int(found[1]) for key in stored if (found := re.fullmatch(r"connect(\d+)", key)))
    tags: Any = np.ma.filled(stored["eb_prop1"][:], 0) if "eb_prop1" in stored else []
    blocks = {}
    first = 1
    for number in numbers:
        variable = stored[f"connect{number}"]
        element = str(getattr(variable, "elem_type", "")).strip()
        if variable.ndim != 2:
            raise InputError(f"elements of the type {element} are not read; export the results as VTU")
        nodes = np.ma.filled(variable[:], 0).astype(np.int64) - 1
        shape = _SHAPES.get(element[:3].upper(), "line")
        if shape == "quad" and nodes.shape[1] < 4:
            shape = "triangle" if nodes.shape[1] == 3 else "line"
        if shape in ("hexahedron", "wedge"):
            nodes = nodes[:, _BRICK_27] if nodes.shape[1] == 27 else vertical_edges_last(nodes)
        tag = np.full(len(nodes), tags[number - 1] if number <= len(tags) else number)
        blocks[number] = GridCells(shape, nodes, first + np.arange(len(nodes)), tag)
        first += len(nodes)
    return blocks
