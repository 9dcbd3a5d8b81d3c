"""XDMF, with its temporal and spatial collections, as DOLFINx, FEniCS, OpenGeoSys and meshio write it.

The format is described at xdmf.org, "XDMF Model and Format".
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from trilith.core.values import largest
from trilith.io import limits
from trilith.io.files import decode, read_bytes
from trilith.io.formats.libraries import quietly, whole_file
from trilith.io.formats.pieces import Piece, pieces_source
from trilith.io.grid import GridCells
from trilith.io.names import SYMMETRY
from trilith.io.options import ReadOptions
from trilith.io.source import Source, Timed, Variable, at_one_step
from trilith.model.errors import InputError
from trilith.model.limits import refuse_above
from trilith.model.tensors import Array

# Each type by its number in a mixed topology: the start of its name, its shape, and its count of nodes if it has one.
_TYPES = {
    1: ("polyvertex", "vertex", 0),
    2: ("polyline", "line", 0),
    3: ("polygon", "polygon", 0),
    4: ("tri", "triangle", 3),
    5: ("quad", "quad", 4),
    6: ("tet", "tetra", 4),
    7: ("pyramid", "pyramid", 5),
    8: ("wedge", "wedge", 6),
    9: ("hex", "hexahedron", 8),
    34: ("edge", "line", 3),
    35: ("quad", "quad", 9),
    36: ("tri", "triangle", 6),
    37: ("quad", "quad", 8),
    38: ("tet", "tetra", 10),
    40: ("wedge", "wedge", 15),
    41: ("wedge", "wedge", 18),
    48: ("hex", "hexahedron", 20),
    50: ("hex", "hexahedron", 27),
}
_TENSOR6 = ("xx", "xy", "xz", "yy", "yz", "zz")
_MESHIO_GRIDS = ("Grid", "TimeSeries_meshio")


def xdmf_source(path: Path, options: ReadOptions) -> Source:
    data = whole_file(path)
    with quietly(path.suffix.lower()):
        try:
            root = ElementTree.fromstring(data)
        except (ElementTree.ParseError, ValueError):
            root = ElementTree.fromstring(decode(data).lstrip())
        file = _File(path, root)
        grids = [timed for domain in root.iter("Domain") for timed in file.grids(domain, None)]
        chosen, notes = at_one_step(grids, options.step)
        pieces = [file.piece(grid, attributes) for grid, attributes in _by_grid(chosen).items()]
        source = pieces_source("XDMF mesh", pieces, [*notes, *file.notes], options)
        return replace(source, paths=file.linked)


def _by_grid(attributes: list[tuple[Element, Element]]) -> dict[Element, list[Element]]:
    if not attributes:
        raise InputError("the file holds a mesh but no results")
    grouped: dict[Element, list[Element]] = {}
    for grid, attribute in attributes:
        grouped.setdefault(grid, []).append(attribute)
    return grouped


class _File:
    def __init__(self, path: Path, root: Element) -> None:
        self.path = path
        self.root = root
        self.linked: list[Path] = []
        self.notes: list[str] = []
        self.by_meshio = any(grid.get("Name") in _MESHIO_GRIDS for grid in root.iterfind("Domain/Grid"))

    def grids(self, parent: Element, time: float | None) -> Iterator[Timed]:
        """Each attribute with its grid, at its time."""
        listed = parent.find("Time/DataItem")
        times = [] if listed is None else self.array(listed).ravel().tolist()
        for i, grid in enumerate(parent.findall("Grid")):
            stated = grid.find("Time[@Value]")
            own = time if stated is None else float(stated.get("Value", ""))
            if stated is None and parent.get("CollectionType") == "Temporal":
                own = times[i] if len(times) == len(parent.findall("Grid")) else float(i)
            yield from self.grids(grid, own)
            for attribute in self.children(grid, "Attribute"):
                order = None if own is None else (own,)
                yield Timed(attribute.get("Name", ""), order, f"time {own or 0:g}", (grid, attribute))

    def children(self, element: Element, tag: str) -> list[Element]:
        """The children with a tag, those that it includes from elsewhere among them."""
        found = []
        for child in element:
            if child.tag.endswith("}include"):
                if child.get("href"):
                    raise InputError(f"it includes the file {child.get('href')}, which is not followed; export VTU")
                found += self.select(child.get("xpointer", ""))
            else:
                found.append(child)
        return [self.referred(child) for child in found if child.tag == tag]

    def referred(self, element: Element) -> Element:
        reference = element.get("Reference")
        return (
            element if reference is None else self.select((element.text or "") if reference == "XML" else reference)[0]
        )

    def select(self, pointer: str) -> list[Element]:
        """The elements that a path picks. ElementTree counts places among all siblings, not among those that match."""
        if found := re.fullmatch(r"element\(/1((?:/\d+)*)\)", pointer.strip()):
            pointer = "/Xdmf" + re.sub(r"\d+", r"*[\g<0>]", found[1])
        document = Element("document")
        document.append(self.root)
        chosen = [document]
        path = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer.strip())
        for slashes, tag, tests in re.findall(r"(//?)([\w*]+)((?:\[[^\]]*\])*)", path):
            chosen = [e for parent in chosen for e in parent.iterfind(f".{slashes}{tag}")]
            for test in re.findall(r"\[([^\]]*)\]", tests):
                if test.isdecimal():
                    chosen = chosen[int(test) - 1 : int(test)]
                elif found := re.fullmatch(r"""@(\w+)\s*=\s*["'](.*)["']""", test):
                    chosen = [e for e in chosen if e.get(found[1]) == found[2]]
                else:
                    chosen = [e for e in chosen if e.tag in re.findall(r"self::(\w+)", test)]
        return chosen

    def array(self, item: Element) -> Array:
        shape = [int(size) for size in item.get("Dimensions", "-1").split()]
        refuse_above(shape[0], 30 * limits.ROWS, "numbers in an array")
        kind = item.get("ItemType", item.get("Type", "Uniform")).lower()
        if kind == "hyperslab":
            ranges, whole = (self.array(child) for child in self.children(item, "DataItem"))
            return whole[_slices(ranges.reshape(3, -1))].reshape(shape)
        if kind != "uniform":
            raise InputError(f"data items of the type {kind} are not read; export the results as VTU")
        text = (item.text or "").strip()
        form = item.get("Format", "XML").lower()
        if form == "xml":
            return np.array(text.split(), dtype=float).reshape(shape)
        text, _, window = text.partition("|")
        name, _, inside = text.rpartition(":") if form == "hdf" else (text, "", "")
        self.linked.append(path := self.path.parent / name)
        if not path.is_file():
            raise InputError(f"its numbers are in {name}, which is not beside it")
        if form == "hdf":
            import h5py

            with h5py.File(path, "r") as file:
                # OpenGeoSys adds the part to take, as "|starts:strides:counts:shape".
                part = _slices([run.split() for run in window.split(":")[:3]]) if window else ()
                stored = file[inside][part]
            return stored.reshape(shape) if stored.size == np.prod(shape) else stored
        letter = {"int": "i", "uint": "u"}.get(item.get("NumberType", item.get("DataType", "Float")).lower(), "f")
        layout = f"{'>' if item.get('Endian') == 'Big' else '<'}{letter}{item.get('Precision', 4)}"
        data = read_bytes(path, limits.FILE_BYTES)
        return np.frombuffer(data, layout, int(np.prod(shape)), int(item.get("Seek", 0))).reshape(shape)

    def arrays(self, element: Element) -> list[Array]:
        return [self.array(item) for item in self.children(element, "DataItem")]

    def piece(self, grid: Element, attributes: list[Element]) -> Piece:
        points = self.points(self.children(grid, "Geometry")[0])
        cells = [block for topology in self.children(grid, "Topology")[:1] for block in self.cells(topology)]
        counts = {"node": len(points), "cell": sum(len(block.ids) for block in cells)}
        variables: dict[str, list[Variable]] = {"node": [], "cell": []}
        for attribute in attributes:
            name = attribute.get("Name", "")
            centre = attribute.get("Center", "Node").lower()
            if attribute.get("ItemType") == "FiniteElementFunction":
                raise InputError(
                    f"'{name}' is a checkpoint, by degrees of freedom; write it with write, not write_checkpoint"
                )
            if centre in variables:
                values = self.arrays(attribute)[0].reshape(counts[centre], -1)
                is_tensor6 = attribute.get("AttributeType", attribute.get("Type")) == "Tensor6"
                labels = _TENSOR6 if is_tensor6 and self.follows_the_format(name, values) else ()
                variables[centre].append(Variable(name, values, None, labels))
        return Piece(points, cells, variables["node"], variables["cell"])

    def follows_the_format(self, name: str, values: Array) -> bool:
        """meshio calls any six numbers a Tensor6, so in its files they may be in VTK's order, xx yy zz xy yz xz."""
        if not self.by_meshio:
            return True
        sizes = np.array([largest(column) for column in values.T])
        zero = sizes <= SYMMETRY * sizes.max()
        # The order that puts nothing, or the least, off the diagonal where the other has a normal stress.
        follows = bool(zero[2] if zero[2] != zero[5] else sizes[[3, 5]].sum() > sizes[[1, 2]].sum())
        order = " ".join(_TENSOR6) if follows else "xx yy zz xy yz xz"
        self.notes.append(f"meshio wrote '{name}' without its order; by its values it was taken as {order}.")
        return follows

    def points(self, geometry: Element) -> Array:
        kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        arrays = self.arrays(geometry)
        if kind in ("XY", "XYZ"):
            return arrays[0].reshape(-1, len(kind)).astype(float)
        if kind in ("X_Y", "X_Y_Z"):
            return np.column_stack([array.ravel() for array in arrays]).astype(float)
        raise InputError(f"a geometry of the type {kind} is not read; export the results as VTU")

    def cells(self, topology: Element) -> list[GridCells]:
        name = topology.get("TopologyType", topology.get("Type", "")).lower()
        arrays = self.arrays(topology)
        if name == "polyvertex" and not arrays:
            return []
        if name == "mixed":
            return _mixed(arrays[0].astype(np.int64).ravel().tolist())
        shape, size = next(((shape, size) for start, shape, size in _TYPES.values() if name.startswith(start)), ("", 0))
        if not shape:
            raise InputError(f"a topology of the type {name} is not read; export the results as VTU")
        size = int(topology.get("NodesPerElement") or re.sub(r"\D", "", name) or size or arrays[0].shape[-1])
        nodes = arrays[0].astype(np.int64).reshape(-1, size) - int(topology.get("BaseOffset", 0))
        return [GridCells(shape, nodes, np.arange(len(nodes)))]


def _slices(ranges: Any) -> tuple[slice, ...]:
    """From rows of starts, strides and counts."""
    return tuple(slice(start, start + stride * count, stride) for start, stride, count in np.array(ranges, dtype=int).T)


def _mixed(numbers: list[int]) -> list[GridCells]:
    """Each cell is its type, its count of nodes if the type leaves that open, and its nodes."""
    rows: dict[tuple[str, int], list[list[int]]] = {}
    at = count = 0
    while at < len(numbers):
        _, shape, size = _TYPES[numbers[at]]
        at += 1 if size else 2
        size = size or max(numbers[at - 1], 1)
        rows.setdefault((shape, size), []).append([count, *numbers[at : at + size]])
        at += size
        count += 1
    tables = {shape_and_size: np.array(table) for shape_and_size, table in rows.items()}
    return [GridCells(shape, table[:, 1:], table[:, 0]) for (shape, _), table in tables.items()]
