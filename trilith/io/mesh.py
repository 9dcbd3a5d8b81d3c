"""The mesh of another solver's results, in the plane of the section."""

from dataclasses import dataclass

import numpy as np

from trilith.model.tensors import Array, Mask

_DRAWN = {
    "triangle6": [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)],
    "quad8": [(0, 4, 7), (4, 1, 5), (5, 2, 6), (6, 3, 7), (4, 5, 6), (4, 6, 7)],
    "quad9": [(0, 4, 7), (4, 1, 5), (5, 2, 6), (6, 3, 7), (4, 5, 8), (5, 6, 8), (6, 7, 8), (7, 4, 8)],
}


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of one kind.

    Attributes
    ----------
    kind : str
        "triangle3", "triangle6", "quad4", "quad8" or "quad9". Others are named alike, as "triangle10" or "polygon5".
    nodes : (m, k) int array
        Rows of the mesh's nodes, in VTK's order: the corners anticlockwise, then the middles of the sides from the
        first corner on, then the centre. Of other kinds only the corners are in a known order.
    ids : (m,) int array
        The file's number for each cell.
    tags : (m,) int array or None
        The file's material, block or physical group of each cell.
    element : str
        The solver's name for the element, such as "CPE8R", if the file gives one.
    """

    kind: str
    nodes: Array
    ids: Array
    tags: Array | None = None
    element: str = ""

    @property
    def corners(self) -> int:
        """How many corners each cell has."""
        shape = self.kind.rstrip("0123456789")
        return {"triangle": 3, "quad": 4}.get(shape) or int(self.nodes.shape[1])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes and cells, and where on them each row of a file's values stands.

    Attributes
    ----------
    nodes : (n, 2) array
        In m and the case's axes. Nodes that coincide in the section are one, and every node belongs to a cell.
    blocks : tuple of Cells
        Cells are numbered through the blocks in order.
    row_node, row_cell, row_gauss : (rows,) int arrays
        For each row of values its node, its cell, and the number from 0 of its Gauss point in that cell; -1 where
        one does not apply. A cell's own value at one of its nodes has a node and a cell. Rows may share a place.
    layers : int
        0 for plane cells. For bricks and wedges, which are given by their faces, how many lie behind one another.
    thickness : float
        Of those layers, in m.
    """

    nodes: Array
    blocks: tuple[Cells, ...]
    row_node: Array
    row_cell: Array
    row_gauss: Array
    layers: int = 0
    thickness: float = 0.0

    @property
    def is_slab(self) -> bool:
        return self.layers > 0

    @property
    def cell_count(self) -> int:
        return sum(len(block.nodes) for block in self.blocks)

    @property
    def at_nodes(self) -> Mask:
        return self.row_node >= 0

    @property
    def at_gauss_points(self) -> Mask:
        return self.row_gauss >= 0

    @property
    def at_cells(self) -> Mask:
        """The rows that stand at the centroids of cells."""
        return (self.row_cell >= 0) & ~self.at_nodes & ~self.at_gauss_points

    def triangles(self) -> tuple[Array, Array]:
        """Triangles (t, 3) that cover the cells and use their mid-side nodes, and the cell (t,) of each."""
        triangles = []
        cells = []
        start = 0
        for block in self.blocks:
            pattern = _DRAWN.get(block.kind) or [(0, i, i + 1) for i in range(1, block.corners - 1)]
            triangles.append(block.nodes[:, pattern].reshape(-1, 3))
            cells.append(start + np.repeat(np.arange(len(block.nodes)), len(pattern)))
            start += len(block.nodes)
        return np.concatenate(triangles), np.concatenate(cells)
