"""Which cell holds a point, on meshes of any grading, in memory that grows only with cells plus points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.core.jit import in_parallel, kernel
from trilith.fem_models.element import SIDES
from trilith.fem_models.meshing.mapping import BlendedMapping, Indices
from trilith.fem_models.meshing.tree import Tree
from trilith.model.curves import Arc, Curve, cross, norm
from trilith.model.tensors import Array

_BLOCK = 20_000
_ANY_REGION = -1


class _Patches(NamedTuple):
    """A ``Tree``, and the box (left, bottom, right, top) round each of its patches."""

    first: Indices
    cell: Indices
    boxes: Array


class _Cells(NamedTuple):
    """For each side of each cell, a point on its chord and the chord's outward unit normal: ``chords`` (cells, 3, 4).

    ``arcs`` (cells, 3) is a curved side's row in ``ellipses``, else -1. That row has the centre, and the matrix that
    maps the ellipse to the unit circle. ``convex`` is 1 where the side bulges out of the cell, and -1 where into it.
    """

    chords: Array
    arcs: Indices
    convex: Array
    ellipses: Array
    regions: Indices


class Locator:
    """Searches boxes round the patches of a tree. ``arcs`` (cells, 3) picks each curved side's curve, else is -1."""

    def __init__(
        self,
        mapping: BlendedMapping,
        curves: Sequence[Curve],
        arcs: Indices,
        regions: Indices,
        tree: Tree,
        slack: float,
    ) -> None:
        corners = mapping.mesh.p.T[mapping.mesh.t.T]
        starts = corners[:, SIDES[:, 0]]
        along = corners[:, SIDES[:, 1]] - starts
        # Corners are sorted, so a side may run either way round its cell.
        turning = np.sign(cross(along[:, 0], along[:, 1]))[:, None] * [1, 1, -1]
        normals = along[..., ::-1] * [1, -1] * (turning / norm(along))[..., None]
        convex = np.zeros(arcs.shape)
        convex[mapping.curved] = np.sign((mapping.bulges[:, :, 0] * normals[mapping.curved]).sum(axis=2))
        ellipses = np.array([_ellipse(curve) for curve in curves])
        self._cells = _Cells(np.concatenate([starts, normals], axis=2), arcs, convex, ellipses, regions)

        margins = np.full((len(corners), 2), slack)
        margins[mapping.curved] += np.abs(mapping.bulges).sum(axis=(1, 2)) / 4
        boxes = np.hstack([corners.min(axis=1) - margins, corners.max(axis=1) + margins])[tree.cell]
        for parents, earlier, later in tree.generations:
            boxes[parents, :2] = np.minimum(boxes[earlier, :2], boxes[later, :2])
            boxes[parents, 2:] = np.maximum(boxes[earlier, 2:], boxes[later, 2:])
        self._patches = _Patches(tree.first, tree.cell, boxes)
        self._slack = slack

    def __call__(self, points: Array, regions: Indices | None) -> Indices:
        """The cell of each point, in its region if given: one that holds it, else the nearest in reach, else -1."""
        points = np.array(points, order="C")
        wanted = np.full(len(points), _ANY_REGION if regions is None else regions, dtype=np.int64)
        found = np.full(len(points), -1)

        def search(rows: slice) -> None:
            _search(self._patches, self._cells, self._slack, points[rows], wanted[rows], found[rows])

        in_parallel(search, len(points), _BLOCK)
        return found


def _ellipse(curve: Curve) -> list[float]:
    if not isinstance(curve, Arc):
        return [0.0] * 6
    (ux, uy), (vx, vy) = curve.u, curve.v
    uu = ux * ux + uy * uy
    vv = vx * vx + vy * vy
    return [*curve.center, ux / uu, uy / uu, vx / vv, vy / vv]


@kernel
def _search(patches: _Patches, cells: _Cells, slack: float, points: Array, wanted: Indices, found: Indices) -> None:
    """A cell is its straight triangle, plus the cap beyond each convex side, less the cap within each concave one."""
    boxes = patches.boxes
    chords = cells.chords
    ellipses = cells.ellipses
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        patch = len(boxes) - 1
        nearest = slack
        while patch >= 0 and nearest > 0:
            cell = patches.cell[patch]
            if not (x >= boxes[patch, 0]) & (y >= boxes[patch, 1]) & (x <= boxes[patch, 2]) & (y <= boxes[patch, 3]):
                patch = patches.first[patch]
            elif (cell >= 0) & ((wanted[i] == _ANY_REGION) | (wanted[i] == cells.regions[cell])):
                outside = 0.0
                for side in range(chords.shape[1]):
                    beyond = (x - chords[cell, side, 0]) * chords[cell, side, 2]
                    beyond += (y - chords[cell, side, 1]) * chords[cell, side, 3]
                    arc, convex = cells.arcs[cell, side], cells.convex[cell, side]
                    if arc >= 0:
                        # The distance outside the ellipse, to first order.
                        dx, dy = x - ellipses[arc, 0], y - ellipses[arc, 1]
                        u = ellipses[arc, 2] * dx + ellipses[arc, 3] * dy
                        v = ellipses[arc, 4] * dx + ellipses[arc, 5] * dy
                        slope_x = u * ellipses[arc, 2] + v * ellipses[arc, 4]
                        slope_y = u * ellipses[arc, 3] + v * ellipses[arc, 5]
                        off = (u * u + v * v - 1) / (2 * np.sqrt(slope_x * slope_x + slope_y * slope_y))
                        if off < convex * beyond:
                            beyond = convex * off
                    if beyond > outside:
                        outside = beyond
                if outside < nearest:
                    found[i] = cell
                    nearest = outside
            patch -= 1
