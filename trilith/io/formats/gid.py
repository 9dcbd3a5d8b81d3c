"""GiD's mesh (.post.msh) and results (.post.res) in text, as Kratos and others write them.

The layout is that of the GiD customization manual, "Postprocess data files".
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from trilith.io.centroids import dimension
from trilith.io.elements import REFERENCE_CORNERS
from trilith.io.formats.rows import labels_of, number_rows
from trilith.io.grid import GridCells, vertical_edges_last
from trilith.io.listing import IdTable, Instance, Listing, id_table
from trilith.io.names import label_role
from trilith.io.options import ReadOptions
from trilith.io.source import Timed, array_columns, at_one_step
from trilith.io.tables.table import PLAIN_UNIT
from trilith.model.errors import InputError
from trilith.model.tensors import Array

_WORD = re.compile(r'"([^"]*)"|\{([^}]*)\}|([^\s,]+)')
_MESH = re.compile(r"\s*mesh\b.*\bdimension\s+\d.*\belemtype\s+(\w+)\s+nnode\s+(\d+)", re.IGNORECASE)
_SHAPES = {"tri": "triangle", "qua": "quad", "tet": "tetra", "hex": "hexahedron", "pri": "wedge", "pyr": "pyramid"}
_COMPONENTS = {
    ("vector", 2): "x y",
    ("vector", 3): "x y z",
    ("vector", 4): "x y z modulus",
    ("matrix", 3): "xx yy xy",
    ("matrix", 6): "xx yy zz xy yz xz",
    ("plaindeformationmatrix", 4): "xx yy xy zz",
}
_USUAL_WIDTHS = {"scalar": 1, "vector": 3, "matrix": 6, "plaindeformationmatrix": 4, "mainmatrix": 12, "localaxes": 3}
# GiD's mark for a place that has no result is the lowest number of single precision.
_NO_RESULT = -3.4e38

_SIDES = [(0, -1), (1, 0), (0, 1), (-1, 0)]
_A, _B, _C, _D = 0.09157621, 0.81684757, 0.44594849, 0.10810301
_INTERNAL = {
    ("triangle", 3): np.array([(0.5, 0), (0.5, 0.5), (0, 0.5)]),
    ("triangle", 6): np.array([(_A, _A), (_B, _A), (_A, _B), (_C, _D), (_C, _C), (_D, _C)]),
    ("quad", 4): REFERENCE_CORNERS["quad"] / np.sqrt(3),
    ("quad", 9): np.vstack([REFERENCE_CORNERS["quad"], _SIDES, (0, 0)]) * np.sqrt(0.6),
    ("hexahedron", 8): REFERENCE_CORNERS["hexahedron"] / np.sqrt(3),
}


def is_mesh(lines: Sequence[str]) -> bool:
    return any(_MESH.match(line) for line in lines[:50])


def is_results(lines: Sequence[str]) -> bool:
    return any(re.match(r"\s*GiD Post Results? File", line, re.IGNORECASE) for line in lines[:50])


def _words(line: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(line)]


def _statements(lines: Sequence[str], blocks: Sequence[str]) -> Iterator[tuple[int, list[str], list[int]]]:
    """Each line outside a block, with its words. One that opens a block also has the lines inside it."""
    filled = (i for i, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#"))
    for i in filled:
        words = _words(lines[i]) or [""]
        inside = []
        if words[0].lower() in blocks:
            for j in filled:
                if lines[j].lstrip()[:3].lower() == "end":
                    break
                inside.append(j)
            else:
                raise InputError(f"line {i + 1}: this block has no 'End {words[0]}'; is the file cut short?")
        elif re.match(r"\s*[-+.\d]", lines[i]):
            raise InputError(f"line {i + 1}: these numbers stand outside any block")
        yield i, words, inside


def mesh_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    ids = [np.zeros(0, dtype=np.int64)]
    points = [np.zeros((0, 3))]
    cells = []
    shape = ""
    size = meshes = 0
    unit = None
    for i, words, inside in _statements(lines, ("coordinates", "elements")):
        keyword = words[0].lower()
        if found := _MESH.match(lines[i]):
            shape = _SHAPES.get(found[1][:3].lower(), "line")
            size = int(found[2])
            meshes += 1
        elif keyword == "unit" and re.fullmatch(PLAIN_UNIT, words[-1]):
            unit = words[-1]
        elif keyword == "coordinates" and inside:
            table = number_rows([lines[j].split() for j in inside], inside, "coordinates")
            if table.shape[1] not in (3, 4):
                raise InputError(f"line {inside[0] + 1}: expected a node and two or three coordinates")
            ids.append(labels_of([lines[j].split()[0] for j in inside], inside))
            points.append(np.pad(table[:, 1:], ((0, 0), (0, 4 - table.shape[1]))))
        elif keyword == "elements" and inside:
            cells.append(_elements([lines[j].split() for j in inside], inside, shape, size, meshes))
    if meshes > len(cells) and not lines[max(i for i, line in enumerate(lines) if line.strip())].lower().count("elem"):
        raise InputError("the file ends before the elements of its last mesh; is it cut short?")
    return Listing("GiD mesh", instances=[Instance(np.concatenate(ids), np.concatenate(points), cells, unit=unit)])


def _elements(rows: list[list[str]], places: list[int], shape: str, size: int, mesh: int) -> GridCells:
    """An element's material may follow its nodes. Without one, its tag is the number of its mesh."""
    for row, place in zip(rows, places, strict=True):
        if len(row) < size + 1 or (len(row) > size + 2 and shape != "line"):
            raise InputError(f"line {place + 1}: expected an element and its {size} nodes")
    tagged = [[*row, str(mesh)][: size + 2] if shape != "line" else [*row[: size + 1], "0"] for row in rows]
    table = np.column_stack([labels_of(column, places) for column in zip(*tagged, strict=True)])
    nodes = vertical_edges_last(table[:, 1:-1]) if shape in ("hexahedron", "wedge") else table[:, 1:-1]
    return GridCells(shape, nodes, table[:, 0], table[:, -1])


@dataclass(frozen=True, eq=False)
class _GaussPoints:
    shape: str
    count: int
    given: Array | None

    def rule(self, cells: GridCells, count: int) -> Array:
        if self.given is not None:
            # GiD draws a prism out from 0 to 1.
            return self.given * [1, 1, 2] - [0, 0, 1] if self.shape == "wedge" else self.given
        if self.count == 1 and self.shape in REFERENCE_CORNERS:
            return REFERENCE_CORNERS[self.shape].mean(axis=0, keepdims=True)
        if (self.shape, self.count) not in _INTERNAL:
            raise InputError(f"the places of {self.count} internal Gauss points of a {self.shape} are not known")
        return _INTERNAL[self.shape, self.count]


@dataclass
class _Description:
    """One result of a block of values. A width of 0 is that of the block's rows."""

    name: str
    kind: str
    width: int = 0
    components: list[str] = field(default_factory=list)
    unit: str | None = None


def results_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    sets: dict[str, _GaussPoints] = {}
    results: list[Timed] = []
    analyses: dict[str, int] = {}
    described: list[_Description] = []
    where: list[str] = []
    for i, words, inside in _statements(lines, ("gausspoints", "values", "resultrangestable")):
        keyword = words[0].lower()
        try:
            if keyword == "gausspoints":
                sets[words[1]] = _gauss_points(words[3], [lines[j] for j in inside])
            elif keyword == "result":
                described = [_Description(words[1], words[4].lower())]
                where = [*words[2:4], *words[5:]]
            elif keyword == "resultgroup":
                described = []
                where = words[1:]
            elif keyword == "resultdescription":
                kind, _, width = words[2].lower().partition(":")
                described.append(_Description(words[1], kind, int(width or _USUAL_WIDTHS[kind])))
            elif keyword == "componentnames":
                described[-1].components = words[1:]
            elif keyword == "unit":
                described[-1].unit = words[1]
            elif keyword == "include":
                raise InputError(f"line {i + 1}: included files are not followed; paste {words[1]} in")
            elif keyword == "values":
                order = (analyses.setdefault(where[0], len(analyses)), float(where[1]))
                points = sets[where[3]] if where[2].lower() == "ongausspoints" else None
                if inside and (where[2].lower() == "onnodes" or (points and points.shape != "line")):
                    label = f"{where[0]}, step {where[1]}"
                    name = " ".join(description.name for description in described)
                    results.append(Timed(name, order, label, (described, points, inside)))
                described = []
        except (IndexError, KeyError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"line {i + 1}: this is not laid out as GiD's results are: {lines[i][:60]!r}") from None
    if described or not results:
        raise InputError("the file ends before its values; is it cut short?")
    chosen, notes = at_one_step(results, options.step)
    tables = [table for result in chosen for table in _tables(lines, *result)]
    tables.sort(key=lambda table: table.at != "node")
    return Listing("GiD results", tables, notes=notes, advice="give the .post.msh file too", alternatives=True)


def _gauss_points(element: str, lines: list[str]) -> _GaussPoints:
    count = int(re.findall(r"(?i)number\s+of\s+gauss\s+points\s*:\s*(\d+)", "\n".join(lines))[0])
    given = [line.split() for line in lines if re.match(r"\s*[-+.\d]", line)]
    if not count or len(given) not in (0, count):
        raise ValueError
    return _GaussPoints(
        _SHAPES.get(element[:3].lower(), "line"), count, np.array(given, dtype=float) if given else None
    )


def _tables(
    lines: Sequence[str], described: list[_Description], points: _GaussPoints | None, inside: list[int]
) -> Iterator[IdTable]:
    """On Gauss points only the first row of each element begins with its number."""
    each = points.count if points else 1
    rows = [lines[j].split() for j in inside]
    if len(rows) % each:
        raise InputError(f"line {inside[-1] + 1}: the last element lacks some of its {each} Gauss points")
    ids = np.repeat(labels_of([row[0] for row in rows[::each]], inside[::each]), each)
    cells = [row[1:] if i % each == 0 else row for i, row in enumerate(rows)]
    table = number_rows(cells, inside, described[0].name)
    widths = [description.width or table.shape[1] for description in described]
    if sum(widths) != table.shape[1]:
        raise InputError(f"line {inside[0] + 1}: the row has {table.shape[1]} values, but {sum(widths)} are described")
    for description, values in zip(described, np.split(table, np.cumsum(widths)[:-1], axis=1), strict=True):
        held = ~(values < _NO_RESULT).all(axis=1)
        name = description.name.rpartition("//")[2] + (f" [{description.unit}]" if description.unit else "")
        columns = array_columns(name, values[held], _labels(description, values.shape[1]))
        if points is None:
            yield id_table(columns, "node", ids[held])
        else:
            found = id_table(columns, "gauss", ids[held], (np.arange(len(ids)) % each)[held])
            yield found._replace(rule=points.rule, dimension=dimension(points.shape))


def _labels(description: _Description, width: int) -> Sequence[str]:
    """The names of the components if each says what it is, and otherwise the order of the result's type."""
    names = description.components[:width]
    quantity = "displacement" if description.kind == "vector" and width < 4 else "stress"
    for kind in (quantity, "stress"):
        if len(names) == width > 1 and len({label_role(kind, name) for name in names} - {None}) == width:
            return names
    return _COMPONENTS.get((description.kind, width), "").split()
