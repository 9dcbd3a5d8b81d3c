"""From a file's grid, of plane cells or of solids drawn out along the tunnel, to the mesh of the section."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trilith.io.centroids import CORNERS, shape_of
from trilith.io.grid import Grid, GridCells
from trilith.io.mesh import Cells, Mesh
from trilith.model.tensors import Array, Mask

# Nodes are one if they are closer than this share of the shortest cell, which is more than printing moves them.
_COINCIDENT = 1e-3
# Plane cells lie in the section if they leave it by less than this share of the mesh's width.
_FLAT = 1e-5

# For each way in which a solid may be drawn out: a face's corners, the corners behind them, the face's mid-side nodes.
_EXTRUSIONS: dict[str, list[tuple[tuple[int, ...], ...]]] = {
    "wedge": [((0, 1, 2), (3, 4, 5), (6, 7, 8))],
    "hexahedron": [
        ((0, 1, 2, 3), (4, 5, 6, 7), (8, 9, 10, 11)),
        ((0, 1, 5, 4), (3, 2, 6, 7), (8, 17, 12, 16)),
        ((0, 3, 7, 4), (1, 2, 6, 5), (11, 19, 15, 16)),
    ],
}
_BODY_CENTRE = 26
_REVERSED = {"triangle6": [0, 2, 1, 5, 4, 3], "quad8": [0, 3, 2, 1, 7, 6, 5, 4], "quad9": [0, 3, 2, 1, 7, 6, 5, 4, 8]}


class NoMesh(Exception):
    """The cells make no mesh of the section. The text says why."""


class RowPlaces(NamedTuple):
    """For each row of values its node and its cell in the grid, and its Gauss point; -1 where there is none."""

    nodes: Array
    cells: Array
    gauss: Array


class _Faces(NamedTuple):
    """Plane cells of one shape, with their numbers in the grid and the block that they came from."""

    shape: str
    nodes: Array
    numbers: Array
    block: GridCells

    def some(self, which: Mask) -> "_Faces":
        return self._replace(nodes=self.nodes[which], numbers=self.numbers[which])

    @property
    def corners(self) -> Array:
        return self.nodes[:, : CORNERS.get(self.shape)]


def flatten(grid: Grid, points: Array, depths: Array, rows: RowPlaces, void: Array) -> Mesh:
    """The mesh of the section, or ``NoMesh``.

    ``points`` (n, 2) and ``depths`` (n,) place the grid's nodes in the section and across it, in m.
    ``void`` lists cells that hold no rock.
    """
    if grid.dimension < 2:
        raise NoMesh("the file has no cells")
    same = _coincident(grid, points)
    faces = []
    for block, start in zip(grid.blocks, grid.starts, strict=False):
        whole = _faces(block, same, start + np.arange(len(block.nodes)))
        faces += [
            part for part in _without_collapsed_sides(whole.some(~np.isin(whole.numbers, void))) if len(part.nodes)
        ]
    if not faces:
        raise NoMesh("the file marks every cell as empty")
    layers, thickness = _layers(grid, points, depths)

    used = np.unique(np.concatenate([part.nodes.ravel() for part in faces]))
    # The last entry of each table stays -1, for the rows that have no node or no cell.
    node_of = np.full(len(points) + 1, -1)
    node_of[used] = np.arange(len(used))
    node_of[:-1] = node_of[same]
    blocks, cell_of = _distinct_cells(grid, faces, node_of, points[used])
    row_cell = cell_of[rows.cells]
    row_gauss = np.where(row_cell >= 0, rows.gauss, -1)
    return Mesh(points[used], blocks, node_of[rows.nodes], row_cell, row_gauss, layers, thickness)


def _coincident(grid: Grid, points: Array) -> Array:
    """For each node, the first node at its place in the section."""
    from scipy.spatial import KDTree

    widths = np.concatenate([np.ptp(points[block.nodes], axis=1).min(axis=1) for block in grid.blocks])
    if not (widths > 0).all():
        raise NoMesh("some cells have no area in the plane of the section")
    # Exact repeats go first, so that a thick model or a pile of unused nodes does not swell the list of pairs.
    places, first, place_of = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True)
    pairs = KDTree(np.c_[places.real, places.imag]).query_pairs(_COINCIDENT * widths.min(), output_type="ndarray")
    leader = first.copy()
    np.minimum.at(leader, pairs.ravel(), first[pairs[:, ::-1].ravel()])
    return leader[place_of]


def _faces(block: GridCells, same: Array, numbers: Array) -> _Faces:
    shape = shape_of(block.type)
    nodes = same[block.nodes]
    if shape in ("triangle", "quad", "polygon"):
        return _Faces(shape, nodes, numbers, block)
    corners = 3 if shape == "wedge" else 4
    sizes = {6: 3, 15: 6, 18: 6} if shape == "wedge" else {8: 4, 20: 8, 27: 9}
    if shape not in _EXTRUSIONS or nodes.shape[1] not in sizes:
        raise NoMesh(f"cells of the type {block.type} do not make a slab, as bricks and wedges do")
    size = sizes[nodes.shape[1]]
    faces = np.full((len(nodes), size), -1)
    for front, back, middles in _EXTRUSIONS[shape]:
        drawn_out = (nodes[:, front] == nodes[:, back]).all(axis=1)
        faces[drawn_out] = nodes[drawn_out][:, [*front, *middles, _BODY_CENTRE][:size]]
    if (faces < 0).any():
        raise NoMesh("the cells fill a volume, and are not one section drawn out along the tunnel")
    return _Faces("triangle" if corners == 3 else "quad", faces, numbers, block)


def _without_collapsed_sides(faces: _Faces) -> Iterator[_Faces]:
    """A quadrilateral with a corner given twice is a triangle."""
    size = faces.nodes.shape[1]
    if faces.shape != "quad" or size not in (4, 8):
        yield faces
        return
    collapsed = faces.corners == np.roll(faces.corners, -1, axis=1)
    yield faces.some(~collapsed.any(axis=1))
    triangles = faces.some(collapsed.any(axis=1))
    corners = (collapsed[collapsed.any(axis=1)].argmax(axis=1)[:, None] + [1, 2, 3]) % 4
    kept = corners if size == 4 else np.hstack([corners, corners + 4])
    yield triangles._replace(shape="triangle", nodes=np.take_along_axis(triangles.nodes, kept, axis=1))


def _layers(grid: Grid, points: Array, depths: Array) -> tuple[int, float]:
    """How many solids lie behind one another, and how thick they are together."""
    spans = [depths[block.nodes] for block in grid.blocks]
    thickness = float(max(span.max() for span in spans) - min(span.min() for span in spans))
    if grid.dimension == 2:
        if thickness > _FLAT * np.ptp(points, axis=0).max():
            raise NoMesh("the cells do not lie in the plane of the section")
        return 0, 0.0
    if not thickness:
        return 1, 0.0
    middles = np.concatenate([(span.min(axis=1) + span.max(axis=1)) / 2 for span in spans])
    thinnest = min(np.ptp(span, axis=1).min() for span in spans)
    return 1 + int(np.count_nonzero(np.diff(np.sort(middles)) > thinnest / 2)), thickness


def _distinct_cells(grid: Grid, faces: list[_Faces], node_of: Array, nodes: Array) -> tuple[tuple[Cells, ...], Array]:
    """Each cell of the section once, though layers or ghost cells repeat it, and which each cell of the grid is."""
    width = max(part.corners.shape[1] for part in faces)
    padded = [np.pad(part.corners, ((0, 0), (0, width - part.corners.shape[1])), constant_values=-1) for part in faces]
    keys = np.ascontiguousarray(np.sort(np.concatenate(padded), axis=1))
    as_bytes = keys.view(f"V{keys.itemsize * width}").ravel()
    _, first, key_of = np.unique(as_bytes, return_index=True, return_inverse=True)
    is_first = np.zeros(len(keys), dtype=bool)
    is_first[first] = True
    cell_of = np.full(grid.starts[-1] + 1, -1)
    cell_of[np.concatenate([part.numbers for part in faces])] = (np.cumsum(is_first) - 1)[first][key_of]

    blocks = []
    for part, kept in zip(faces, np.split(is_first, np.cumsum([len(part.nodes) for part in faces])), strict=False):
        if kept.any():
            numbers = part.numbers[kept]
            in_block = numbers - grid.starts[np.searchsorted(grid.starts, numbers, side="right") - 1]
            tags = None if part.block.tags is None else part.block.tags[in_block]
            kind = f"{part.shape}{part.nodes.shape[1]}"
            cells = Cells(kind, node_of[part.nodes[kept]], grid.cell_ids[numbers], tags, part.block.element)
            _turn_anticlockwise(cells, nodes)
            blocks.append(cells)
    return tuple(blocks), cell_of


def _turn_anticlockwise(cells: Cells, nodes: Array) -> None:
    count = cells.corners
    size = cells.nodes.shape[1]
    curved = cells.kind in _REVERSED
    # Round the mid-side nodes too: the corners alone of a thin curved cell may run the other way.
    outline = [i // 2 + count * (i % 2) for i in range(2 * count)] if curved else list(range(count))
    x, y = np.moveaxis(nodes[cells.nodes[:, outline]] - nodes[cells.nodes[:, :1]], 2, 0)
    clockwise = (x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum(axis=1) < 0
    order = _REVERSED[cells.kind] if curved else [0, *range(count - 1, 0, -1), *range(count, size)]
    cells.nodes[clockwise] = cells.nodes[clockwise][:, order]
