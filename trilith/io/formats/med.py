"""MED files (versions 3 and 4), as code_aster and Salome write them.

Arrays are stored one component after another. A field names its components, may cover only the entities of a
profile, and stands on nodes, on cells, on their Gauss points or on their nodes.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trilith.io import limits
from trilith.io.centroids import dimension
from trilith.io.elements import REFERENCE_CORNERS
from trilith.io.formats.libraries import quietly, whole_file
from trilith.io.grid import GridCells
from trilith.io.listing import IdTable, Instance, Listing, id_table
from trilith.io.names import telling_labels
from trilith.io.options import ReadOptions
from trilith.io.source import Timed, array_columns, at_one_step
from trilith.io.tables.table import PLAIN_UNIT
from trilith.model.errors import InputError
from trilith.model.limits import refuse_above
from trilith.model.tensors import Array

# MED's solids are the mirror images of VTK's, with their mid-side nodes in the same order; here that does no harm.
_SHAPES = {
    "vertex": "PO1",
    "line": "SE2 SE3 SE4",
    "triangle": "TR3 TR6 TR7",
    "quad": "QU4 QU8 QU9",
    "tetra": "TE4 T10",
    "pyramid": "PY5 P13",
    "wedge": "PE6 P15 P18",
    "hexahedron": "HE8 H20 H27",
}
_TYPES = {name: shape for shape, names in _SHAPES.items() for name in names.split()}
_NAME_LENGTH = 16
# Reference nodes are simple fractions, which even single precision gives this well.
_SAME_NODE = 1e-6


def med_listing(path: Path, options: ReadOptions) -> Listing:
    whole_file(path)
    with quietly(path.suffix.lower()):
        import h5py

        with h5py.File(path, "r") as file:
            if "INFOS_GENERALES" in file and file["INFOS_GENERALES"].attrs["MAJ"] < 3:
                raise InputError("MED files older than version 3 are not read; convert it with medimport")
            meshes = {name: _mesh(name, group) for name, group in file["ENS_MAA"].items()}
            steps = [step for name, field in file.get("CHA", {}).items() for step in _steps(name, field)]
            chosen, notes = at_one_step(steps, options.step)
            used = {_text(field.attrs["MAI"]) for _, field, _ in chosen} or set(meshes)
            tables = [
                table
                for name, field, step in chosen
                for table in _tables(file, name, field, step, *meshes[_text(field.attrs["MAI"])])
            ]
    tables.sort(key=lambda table: ["node", "gauss", "cell node", "cell"].index(table.at))
    instances = [instance for name, (instance, _) in meshes.items() if name in used]
    return Listing("MED mesh", tables, instances, notes=notes, alternatives=True)


def _text(attribute: Any) -> str:
    text = attribute.decode("latin-1") if isinstance(attribute, bytes) else attribute
    return text.rstrip("\0 ") if isinstance(text, str) else ""


def _words(group: Any, attribute: str, count: int) -> list[str]:
    """Names or units, each in a field of fixed width."""
    text = _text(group.attrs.get(attribute, ""))
    return [text[i * _NAME_LENGTH : (i + 1) * _NAME_LENGTH].strip("\0 ") for i in range(count)]


def _unit(group: Any, count: int) -> str | None:
    """The one unit that all the components state. code_aster writes INCONNUE or nothing."""
    unit, *others = set(_words(group, "UNI", count))
    return unit if not others and re.fullmatch(PLAIN_UNIT, unit, re.IGNORECASE) else None


def _mesh(name: str, mesh: Any) -> tuple[Instance, dict[str, GridCells]]:
    """A mesh, and its cells by MED's name for their type. Nodes and cells are numbered from 1 as they are stored."""
    state = mesh if "NOE" in mesh else mesh[min(mesh)]
    if "COO" not in state["NOE"]:
        raise InputError(f"the mesh '{name}' is a structured grid, which is not read; convert it in Salome")
    count = int(state["NOE/COO"].attrs["NBR"])
    refuse_above(count, limits.ROWS, "points")
    points = state["NOE/COO"][()].reshape(-1, count).T
    blocks = {}
    first = 1
    for kind, cells in state.get("MAI", {}).items():
        if kind not in _TYPES:
            raise InputError(f"MED's cells of the type {kind} are not read")
        nodes = cells["NOD"][()].reshape(-1, int(cells["NOD"].attrs["NBR"])).T.astype(np.int64)
        families = cells["FAM"][()] if "FAM" in cells else None
        blocks[kind] = GridCells(_TYPES[kind], nodes, first + np.arange(len(nodes)), families)
        first += len(nodes)
    in_space = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return Instance(
        np.arange(1, count + 1), in_space, list(blocks.values()), name, _unit(mesh, points.shape[1])
    ), blocks


def _steps(name: str, field: Any) -> Iterator[Timed]:
    for step in field.values():
        time, number = float(step.attrs["PDT"]), int(step.attrs["NDT"])
        order = None if number < 0 and len(field) == 1 else (time, number, int(step.attrs["NOR"]))
        yield Timed(name, order, f"time {time:g}, number {number}", (name, field, step))


def _tables(
    file: Any, name: str, field: Any, step: Any, mesh: Instance, blocks: dict[str, GridCells]
) -> Iterator[IdTable]:
    width = int(field.attrs["NCO"])
    labels = telling_labels(_words(field, "NOM", width))
    unit = _unit(field, width)
    for support, profiles in step.items():
        entity, _, kind = support.partition(".")
        if kind and (entity not in ("MAI", "NOE") or dimension(blocks[kind].type) < 2):
            continue
        for profile, stored in profiles.items():
            ids = blocks[kind].ids if kind else mesh.node_ids
            rows = (
                file["PROFILS"][profile]["PFL"][()] - 1 if profile in file.get("PROFILS", ()) else np.arange(len(ids))
            )
            values = stored["CO"][()].reshape(width, -1).T
            each = len(values) // len(rows)
            if each * len(rows) != len(values) or not each:
                raise ValueError(f"'{name}' does not fit its mesh")
            columns = array_columns(f"{name} [{unit}]" if unit else name, values, labels)
            ids = np.repeat(ids[rows], each)
            localisation = _text(stored.attrs.get("GAU", ""))
            if not kind:
                table = id_table(columns, "node", ids)
            elif entity == "NOE" or localisation == "MED_GAUSS_ELNO":
                table = id_table(columns, "cell node", ids, blocks[kind].nodes[rows].ravel())
            elif localisation:
                natural = _gauss_points(file["GAUSS"][localisation], blocks[kind])
                table = id_table(columns, "gauss", ids, np.tile(np.arange(each), len(rows)))
                table = table._replace(rule=lambda cells, count, natural=natural: natural)  # type: ignore[misc]
            elif each == 1:
                table = id_table(columns, "cell", ids)
            else:
                raise InputError(f"'{name}' has {each} values in each cell, but does not say where they stand")
            yield table._replace(part=mesh.name)


def _gauss_points(localisation: Any, cells: GridCells) -> Array:
    """The points in our reference element. The file gives them in one of its own, together with that one's nodes."""
    if cells.type not in REFERENCE_CORNERS:
        raise InputError(f"Gauss points cannot be placed in cells of the type {cells.type}; export values at nodes")
    ours = REFERENCE_CORNERS[cells.type]
    theirs = localisation["COO"][()].reshape(-1, cells.nodes.shape[1]).T[: len(ours)]
    points = localisation["GAU"][()].reshape(theirs.shape[1], -1).T
    affine = np.linalg.lstsq(np.c_[theirs, np.ones(len(theirs))], ours, rcond=None)[0]
    if not np.allclose(np.c_[theirs, np.ones(len(theirs))] @ affine, ours, atol=_SAME_NODE):
        raise InputError(f"the reference element of '{localisation.name}' does not have its nodes in MED's order")
    return np.c_[points, np.ones(len(points))] @ affine
