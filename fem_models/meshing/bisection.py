"""Finer meshes from coarser ones. New nodes on an edge go onto its exact curve."""

import math
from dataclasses import replace

import numpy as np

from trilith.fem_models.meshing.mapping import Indices
from trilith.fem_models.meshing.mesh import EdgeSides, Mesh
from trilith.model.curves import Arc, as_xy, norm
from trilith.model.tensors import Array

# Beyond this distance from the origin, sides count as shorter than they are. Otherwise the longest side of a cell
# would always be further out, and each split would run on through every ring.
_FAR = 2.0
# A directed side is known by its first node times this, plus its second.
_KEY = 2**32


class _Splitter:
    """A mesh in lists, with each cell's longest side first.

    ``left`` gives the cell on the left of each directed side, and ``origin`` each cell's ancestor.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        weights = 1 / np.maximum(_FAR, norm(mesh.points))
        self.points = mesh.points.tolist()
        self.weights = weights.tolist()
        # The same arithmetic as in ``put``, so that the two cells at a side never disagree about it.
        starts = mesh.cells
        ends = np.roll(mesh.cells, -1, axis=1)
        dx, dy = np.moveaxis(mesh.points[ends] - mesh.points[starts], 2, 0)
        lengths = (dx * dx + dy * dy) * (weights[starts] * weights[ends])
        longest = np.where(lengths == lengths.max(axis=1, keepdims=True), starts + ends, -1).argmax(axis=1)
        self.cells = np.take_along_axis(starts, (longest[:, None] + np.arange(3)) % 3, axis=1).tolist()
        self.sizes = mesh.sizes.tolist()
        self.origin = list(range(len(starts)))
        self.left = dict(zip((starts * _KEY + ends).ravel().tolist(), np.repeat(self.origin, 3).tolist(), strict=True))
        nodes, edge, t = (part.tolist() for part in mesh.sides)
        self.on_edges = {(a, b): (i, first, last) for (a, b), i, (first, last) in zip(nodes, edge, t, strict=True)}

    def put(self, cell: int, a: int, b: int, c: int, origin: int) -> None:
        """Store a cell, old or new. Ties for the longest side are settled by the numbers of its nodes."""
        ax, ay = self.points[a]
        bx, by = self.points[b]
        cx, cy = self.points[c]
        ab = (bx - ax) * (bx - ax) + (by - ay) * (by - ay)
        bc = (cx - bx) * (cx - bx) + (cy - by) * (cy - by)
        ca = (ax - cx) * (ax - cx) + (ay - cy) * (ay - cy)
        u, v, w = self.weights[a], self.weights[b], self.weights[c]
        _, _, corners = max(
            (ab * (u * v), a + b, (a, b, c)), (bc * (v * w), b + c, (b, c, a)), (ca * (w * u), c + a, (c, a, b))
        )
        size = math.sqrt(max(ab, bc, ca))
        if cell == len(self.cells):
            self.cells.append(corners)
            self.sizes.append(size)
            self.origin.append(origin)
        else:
            self.cells[cell] = corners
            self.sizes[cell] = size
        self.left[a * _KEY + b] = self.left[b * _KEY + c] = self.left[c * _KEY + a] = cell

    def midpoint(self, a: int, b: int) -> int:
        node = len(self.points)
        (ax, ay), (bx, by) = self.points[a], self.points[b]
        point = (ax + bx) / 2, (ay + by) / 2
        if (b, a) in self.on_edges:
            a, b = b, a
        if (a, b) in self.on_edges:
            edge, first, last = self.on_edges.pop((a, b))
            middle = (first + last) / 2
            self.on_edges[a, node] = edge, first, middle
            self.on_edges[node, b] = edge, middle, last
            if isinstance(curve := self.mesh.edges[edge].curve, Arc):
                point = as_xy(curve.point(middle))
        self.points.append(point)
        self.weights.append(1 / max(_FAR, math.hypot(*point)))
        return node

    def split_towards(self, cell: int) -> None:
        """Follow longest sides from a cell until one is the longest on both of its cells, and halve that."""
        while True:
            a, b, _ = self.cells[cell]
            other = self.left.get(b * _KEY + a)
            if other is None or self.cells[other][0] == b:
                break
            cell = other
        node = self.midpoint(a, b)
        for half in [cell] if other is None else [cell, other]:
            a, b, c = self.cells[half]
            origin = self.origin[half]
            del self.left[a * _KEY + b]
            self.put(half, a, node, c, origin)
            self.put(len(self.cells), node, b, c, origin)

    def result(self, cells: Indices, origin: Indices) -> Mesh:
        places = np.array(list(self.on_edges.values()))
        return replace(
            self.mesh,
            points=np.array(self.points),
            cells=cells,
            regions=self.mesh.regions[origin],
            sides=EdgeSides(np.array(list(self.on_edges)), places[:, 0].astype(int), places[:, 1:]),
            outermost=self.mesh.outermost[origin],
        )


def bisected(mesh: Mesh, sizes: Array, node_sizes: Array, most: int) -> tuple[Mesh, Indices] | None:
    """Halve longest sides (Rivara, 1984) until no part of a cell is longer than its entry in ``sizes``, and no cell
    at a node is longer than the node's entry in ``node_sizes``.

    Returns the mesh and the cell that each new cell came from; None if that takes no split, or over ``most`` cells.
    """
    too_long = np.flatnonzero(mesh.sizes > np.minimum(sizes, node_sizes[mesh.cells].min(axis=1)))
    if not len(too_long):
        return None
    work = _Splitter(mesh)
    wanted = sizes.tolist()
    at_node = node_sizes.tolist() + [math.inf] * most

    def shrink(cell: int) -> None:
        while len(work.cells) <= most:
            a, b, c = work.cells[cell]
            if work.sizes[cell] <= min(wanted[work.origin[cell]], at_node[a], at_node[b], at_node[c]):
                return
            work.split_towards(cell)

    for cell in too_long.tolist():
        shrink(cell)
    cell = len(mesh.cells)
    while cell < len(work.cells) <= most:
        shrink(cell)
        cell += 1
    if len(work.cells) > most:
        return None
    origin = np.array(work.origin)
    return work.result(np.array(work.cells), origin), origin


def quartered(mesh: Mesh) -> Mesh:
    """Every cell split into four of half its size."""
    work = _Splitter(mesh)
    sides = np.stack([mesh.cells, np.roll(mesh.cells, -1, axis=1)], axis=2).reshape(-1, 2)
    _, firsts, place = np.unique(np.sort(sides) @ [len(mesh.points), 1], return_index=True, return_inverse=True)
    ab, bc, ca = np.array([work.midpoint(a, b) for a, b in sides[firsts].tolist()])[place].reshape(-1, 3).T
    a, b, c = mesh.cells.T
    cells = np.hstack([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]).T
    return work.result(cells, np.tile(np.arange(len(a)), 4))
