"""Gmsh's MSH format, versions 2 and 4.1, in text or binary (Gmsh reference manual, "MSH file format").

Every row of data carries the tag of its node or element, and need not follow the order of the mesh.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trilith.io import limits
from trilith.io.files import HEAD, decode, is_resaved, read_bytes
from trilith.io.grid import GridCells, rows_of
from trilith.io.listing import LARGEST_ID, IdTable, Instance, Listing, id_table
from trilith.io.options import ReadOptions
from trilith.io.source import Timed, array_columns, at_one_step
from trilith.model.errors import InputError
from trilith.model.tensors import Array

_SHAPES = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36},
    "tetra": {4: 4, 11: 10},
    "hexahedron": {5: 8, 17: 20, 12: 27},
    "wedge": {6: 6, 18: 15, 13: 18},
    "pyramid": {7: 5, 19: 13, 14: 14},
}
_TYPES = {number: (shape, size) for shape, sizes in _SHAPES.items() for number, size in sizes.items()}
_BRICK_20 = [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]
_WEDGE_15 = [*range(7), 9, 7, 12, 14, 13, 8, 10, 11]
_TO_VTK = {
    11: [*range(8), 9, 8],
    17: _BRICK_20,
    12: [*_BRICK_20, 22, 23, 21, 24, 20, 25, 26],
    18: _WEDGE_15,
    13: [*_WEDGE_15, 15, 17, 16],
}
_SECTION = re.compile(rb"\$(\w+)[ \t\r]*\n")
_LAYOUTS = {"int": "<i4", "size": "<u8", "real": "<f8"}


class _Numbers:
    """A cursor in the numbers of one section."""

    def __init__(self, body: bytes, binary: bool) -> None:
        self.body = body
        self.binary = binary
        self.at = 0
        self.text: Array | None = None

    def line(self) -> str:
        """A line of text, as a binary section has too before its numbers."""
        end = self.body.index(b"\n", self.at) + 1
        line = self.body[self.at : end]
        self.at = end
        return line.decode(errors="replace").strip() or self.line()

    def rows(self, count: int, *columns: tuple[str, int]) -> list[Array]:
        """``count`` rows, each of several runs of numbers of one kind, as an array (count, width) for each run."""
        if count < 0:
            raise ValueError("a count is negative")
        if self.binary:
            layout = np.dtype([(f"run{i}", _LAYOUTS[kind], (width,)) for i, (kind, width) in enumerate(columns)])
            table = np.frombuffer(self.body, layout, count, self.at)
            self.at += layout.itemsize * count
            runs = [table[f"run{i}"] for i in range(len(columns))]
        else:
            if self.text is None:
                self.text = np.array(self.body[self.at :].split(), dtype=float)
                self.at = 0
            ends = np.cumsum([width for _, width in columns])
            table = self.text[self.at : self.at + count * ends[-1]].reshape(count, ends[-1])
            self.at += table.size
            runs = np.split(table, ends[:-1], axis=1)
        if not all(
            kind == "real" or (np.abs(run) < LARGEST_ID).all() for run, (kind, _) in zip(runs, columns, strict=True)
        ):
            raise ValueError("a tag or a count is no whole number")
        return [run if kind == "real" else run.astype(np.int64) for run, (kind, _) in zip(runs, columns, strict=True)]

    def take(self, kind: str, count: int) -> list:
        return self.rows(1, (kind, count))[0][0].tolist()

    def finish(self) -> None:
        if len(self.body[self.at :].strip()) if self.text is None else self.at < len(self.text):
            raise ValueError("there are more numbers than the counts promise")


def is_gmsh(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"$MeshFormat" in file.read(16 * HEAD).replace(b"\0", b"")
    except OSError:
        return False


def gmsh_listing(path: Path, options: ReadOptions) -> Listing:
    data = read_bytes(path, limits.FILE_BYTES)
    if is_resaved(data):
        data = decode(data).encode()
    version, binary = 2.2, False
    mesh = Instance()
    physical: dict[tuple[int, int], int] = {}
    views: list[Timed] = []
    for name, body in _sections(data):
        numbers = _Numbers(body, binary)
        try:
            if name == "MeshFormat":
                version, binary = _format(body)
            elif name == "Entities":
                physical = _physical_groups(numbers)
            elif name in ("Nodes", "ParametricNodes"):
                ids, points = _nodes(numbers, version)
                mesh = mesh._replace(node_ids=ids, points=points)
            elif name == "Elements":
                cells = _elements(numbers, physical) if version >= 4 else _old_elements(numbers)
                mesh = mesh._replace(cells=cells)
            elif name in ("NodeData", "ElementData", "ElementNodeData"):
                views.append(_view(name, numbers, mesh))
        except KeyError as error:
            raise InputError(f"${name}: elements of Gmsh's type {error} are not read") from None
        except (ValueError, IndexError) as error:
            raise InputError(f"${name} is not laid out as Gmsh writes it; is it damaged? ({str(error)[:80]})") from None
    tables, notes = at_one_step(views, options.step)
    tables = sorted((table for view in tables for table in view), key=lambda table: table.at != "node")
    instance = mesh._replace(cells=[_in_vtk_order(block) for block in mesh.cells])
    return Listing("Gmsh mesh", tables, [instance], notes=notes, alternatives=True)


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    at = 0
    while found := _SECTION.search(data, at):
        end = data.find(b"$End" + found[1], found.end())
        if end < 0:
            raise InputError(f"the file ends inside ${found[1].decode()}; is it cut short?")
        yield found[1].decode(), data[found.end() : end]
        at = end + len(found[1]) + 4
    if b"$" in data[at:]:
        raise InputError("the file ends inside the name of a section; is it cut short?")


def _format(body: bytes) -> tuple[float, bool]:
    version, kind = body.split()[:2]
    if not (2 <= float(version) < 3 or float(version) == 4.1):
        raise InputError(f"version {version.decode()} of Gmsh's format is not read; save it as 4.1 or 2.2")
    return float(version), int(kind) == 1


def _physical_groups(numbers: _Numbers) -> dict[tuple[int, int], int]:
    """The first physical group of each entity, by its dimension and tag."""
    groups = {}
    for dimension, count in enumerate(numbers.take("size", 4)):
        for _ in range(count):
            tag = numbers.take("int", 1)[0]
            numbers.take("real", 6 if dimension else 3)
            if own := numbers.take("int", numbers.take("size", 1)[0]):
                groups[dimension, tag] = own[0]
            if dimension:
                numbers.take("int", numbers.take("size", 1)[0])
    return groups


def _nodes(numbers: _Numbers, version: float) -> tuple[Array, Array]:
    if version < 4:
        blocks = [numbers.rows(int(numbers.line()), ("int", 1), ("real", 3))]
    else:
        blocks = []
        for _ in range(numbers.take("size", 4)[0]):
            dimension, _, is_parametric = numbers.take("int", 3)
            count = numbers.take("size", 1)[0]
            ids = numbers.rows(count, ("size", 1))[0]
            blocks.append([ids, numbers.rows(count, ("real", 3 + dimension * is_parametric))[0][:, :3]])
    numbers.finish()
    return np.concatenate([ids for ids, _ in blocks]).ravel(), np.concatenate([points for _, points in blocks])


def _elements(numbers: _Numbers, physical: dict[tuple[int, int], int]) -> list[GridCells]:
    rows: dict[int, list[Array]] = {}
    for _ in range(numbers.take("size", 4)[0]):
        dimension, entity, kind = numbers.take("int", 3)
        table = numbers.rows(numbers.take("size", 1)[0], ("size", 1 + _TYPES[kind][1]))[0]
        rows.setdefault(kind, []).append(np.insert(table, 1, physical.get((dimension, entity), entity), axis=1))
    numbers.finish()
    return _blocks(rows)


def _old_elements(numbers: _Numbers) -> list[GridCells]:
    """In text each element gives its own type and count of tags. In binary a run of elements shares them."""
    rows: dict[int, list[Array]] = {}
    left = int(numbers.line())
    while left > 0:
        if numbers.binary:
            kind, count, tags = numbers.take("int", 3)
            table = numbers.rows(count, ("int", 1 + tags + _TYPES[kind][1]))[0]
        else:
            number, kind, tags = numbers.take("int", 3)
            table = np.array([[number, *numbers.take("int", tags + _TYPES[kind][1])]])
        group = table[:, 1:2] if tags else np.zeros_like(table[:, :1])
        rows.setdefault(kind, []).append(np.hstack([table[:, :1], group, table[:, 1 + tags :]]))
        left -= len(table)
    numbers.finish()
    return _blocks(rows)


def _blocks(rows: dict[int, list[Array]]) -> list[GridCells]:
    """From rows of an element's number, its group and its nodes. The nodes stay in Gmsh's order."""
    tables = {kind: np.concatenate(pieces) for kind, pieces in rows.items()}
    return [GridCells(_TYPES[kind][0], t[:, 2:], t[:, 0], t[:, 1]) for kind, t in tables.items()]


def _in_vtk_order(cells: GridCells) -> GridCells:
    kind = next(kind for kind, size in _SHAPES[cells.type].items() if size == cells.nodes.shape[1])
    return cells._replace(nodes=cells.nodes[:, _TO_VTK.get(kind, slice(None))])


def _view(section: str, numbers: _Numbers, mesh: Instance) -> Timed:
    """One step of one view. Its header is lists of strings (the name), reals (the time) and integers."""
    strings, reals, integers = ([numbers.line() for _ in range(int(numbers.line()))] for _ in range(3))
    name = strings[0].strip('"') if strings else "view"
    step, width, count = map(int, integers[:3])
    if section == "ElementNodeData":
        tables = _at_element_nodes(name, numbers, width, count, mesh)
    else:
        ids, values = numbers.rows(count, ("int", 1), ("real", width))
        tables = [id_table(array_columns(name, values), "node" if section == "NodeData" else "cell", ids.ravel())]
    numbers.finish()
    time = float(reals[0]) if reals else 0.0
    return Timed(name, (time, step), f"time {time:g}", tables if count else [])


def _at_element_nodes(name: str, numbers: _Numbers, width: int, count: int, mesh: Instance) -> list[IdTable]:
    by_element = {}
    for _ in range(count):
        element, size = numbers.take("int", 2)
        by_element[element] = numbers.rows(size, ("real", width))[0]
    rows_of(np.array(list(by_element)), np.concatenate([[0], *(block.ids for block in mesh.cells)]), "element")
    tables = []
    for block in mesh.cells:
        own = np.isin(block.ids, list(by_element))
        if own.any():
            values = np.stack([by_element[element] for element in block.ids[own].tolist()])
            size = values.shape[1]
            if size > block.nodes.shape[1]:
                raise InputError(f"'{name}' has more values in an element than it has nodes; save it on the nodes")
            columns = array_columns(name, values.reshape(-1, width))
            tables.append(
                id_table(columns, "cell node", np.repeat(block.ids[own], size), block.nodes[own, :size].ravel())
            )
    return tables
