"""A mesh of a section: triangles, their regions, and where their sides lie on the section's exact edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from skfem import MeshTri

from trilith.fem_models.element import SIDES, barycentric, triangle_rule
from trilith.fem_models.meshing.locator import Locator
from trilith.fem_models.meshing.mapping import BULGE_TERMS, BlendedMapping, Indices, bulge, determinant
from trilith.fem_models.meshing.tree import Tree, patch_tree
from trilith.model.curves import Arc, cross, norm
from trilith.model.parts import Edge, Side
from trilith.model.tensors import Array, Mask

# A curved cell counts as folded where its Jacobian falls to this share of the straight cell's.
_LEAST_JACOBIAN = 0.01


class _Triangles(MeshTri):
    """scikit-fem's mesh and numbering. Its facets are sorted as one integer each, which is much quicker than two."""

    @staticmethod
    def build_entities(t: Indices, indices: list[list[int]], sort: bool = True) -> tuple[Indices, Indices]:
        count = int(t.max()) + 1
        low, high = np.sort(np.hstack([t[ends] for ends in indices]), axis=0).astype(np.int64)
        keys, facet = np.unique(low * count + high, return_inverse=True)
        return np.array(np.divmod(keys, count), dtype=t.dtype), facet.reshape(len(indices), -1)


class EdgeSides(NamedTuple):
    """Sides on edges, run the edge's way: their ``nodes`` (n, 2), the ``edge`` of each, and its parameters (n, 2)."""

    nodes: Indices
    edge: Indices
    t: Array


class Places(NamedTuple):
    """Points as their ``cells``, their ``reference`` coordinates (2, n) there, and whether each was ``found``."""

    cells: Indices
    reference: Array
    found: Mask

    def some(self, which: slice | Indices) -> "Places":
        return Places(self.cells[which], self.reference[:, which], self.found[which])


@dataclass(frozen=True, eq=False)
class Mesh:
    """``cells`` (m, 3) run anticlockwise through ``points`` (n, 2), each in one of the section's ``regions``.

    An outer side that is not among ``sides`` is straight and free. ``outermost`` marks the ring of cells against the
    remote boundary, if there is one. Points within ``slack`` of a cell count as in it.
    """

    points: Array
    cells: Indices
    regions: Indices
    edges: tuple[Edge, ...]
    sides: EdgeSides
    outermost: Mask
    slack: float

    @cached_property
    def topology(self) -> MeshTri:
        """The straight mesh in scikit-fem, which sorts each cell's corners and numbers the sides, or facets."""
        return _Triangles(np.ascontiguousarray(self.points.T), np.ascontiguousarray(self.cells.T))

    @cached_property
    def tree(self) -> Tree:
        return patch_tree(self.topology.t2f.T)

    @cached_property
    def sizes(self) -> Array:
        """The longest side of each cell."""
        corners = self.points[self.cells]
        return norm(corners - np.roll(corners, 1, axis=1)).max(axis=1)

    @property
    def quality(self) -> Array:
        """The height of each straight cell over its longest side; negative if it is inside out."""
        a, b, c = self.points[self.cells.T]
        return cross(b - a, c - a) / self.sizes**2

    @cached_property
    def centres(self) -> Array:
        return self.points[self.cells].mean(axis=1)

    @cached_property
    def facets(self) -> Indices:
        """The number in ``topology`` of each of ``sides``."""
        keys = self.topology.facets.T.astype(np.int64) @ [len(self.points), 1]
        order = np.argsort(keys)
        return order[np.searchsorted(keys, np.sort(self.sides.nodes) @ [len(self.points), 1], sorter=order)]

    @cached_property
    def facet_parameters(self) -> Array:
        """``sides.t`` in the direction of each facet, which runs from its lower node to its higher."""
        return np.take_along_axis(self.sides.t, np.argsort(self.sides.nodes), axis=1)

    def parameters(self, rows: Indices, along: Array) -> Array:
        """Their edges' parameters (rows, points), at points from 0 to 1 ``along`` the facets of some ``sides``."""
        first, last = self.facet_parameters[rows].T[..., None]
        return first + along * (last - first)

    @cached_property
    def sides_of_edges(self) -> list[Indices]:
        """The rows of ``sides`` on each edge."""
        counts = np.bincount(self.sides.edge, minlength=len(self.edges))
        return np.split(np.argsort(self.sides.edge, kind="stable"), np.cumsum(counts)[:-1])

    @cached_property
    def _ends_of_edges(self) -> Indices:
        ends = np.zeros((len(self.edges), 2), dtype=int)
        for end in (0, 1):
            rows = self.sides.t[:, end] == end
            ends[self.sides.edge[rows], end] = self.sides.nodes[rows, end]
        return ends

    def first_node(self, side: Side) -> int:
        """The node at which a side of a face starts."""
        return int(self._ends_of_edges[side.edge, 0 if side.forward else 1])

    @cached_property
    def _arc_sides(self) -> tuple[Indices, Indices, Indices]:
        """Each curved side of each cell: its row in ``sides``, the cell, and which of the cell's ``SIDES`` it is."""
        on_arc = np.array([isinstance(edge.curve, Arc) for edge in self.edges])[self.sides.edge]
        row_of_facet = np.full(self.topology.nfacets, -1)
        row_of_facet[self.facets[on_arc]] = np.flatnonzero(on_arc)
        rows = row_of_facet[self.topology.t2f.T]
        cells, local = np.nonzero(rows >= 0)
        return rows[cells, local], cells, local

    @cached_property
    def mapping(self) -> BlendedMapping:
        rows, cells, local = self._arc_sides
        edges, which = np.unique(self.sides.edge[rows], return_inverse=True)
        arcs = [curve for edge in edges if isinstance(curve := self.edges[edge].curve, Arc)]
        curved, place = np.unique(cells, return_inverse=True)
        bulges = np.zeros((len(curved), 3, BULGE_TERMS, 2))
        bulges[place, local] = bulge(arcs, which, self.facet_parameters[rows])
        return BlendedMapping(self.topology, curved, bulges)

    def folded(self) -> Mask:
        """The cells that are inside out, or that a curved side nearly folds."""
        folded = ~(self.quality > 0)
        curved = self.mapping.curved
        straight = determinant(self.mapping.straight[:, :, curved, None])
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = self.mapping.detDF(triangle_rule(6)[0], curved) / straight
        folded[curved] |= ~(shares > _LEAST_JACOBIAN).all(axis=1)
        return folded

    @cached_property
    def _locator(self) -> Locator:
        rows, cells, local = self._arc_sides
        arcs = np.full((len(self.cells), len(SIDES)), -1)
        arcs[cells, local] = self.sides.edge[rows]
        curves = [edge.curve for edge in self.edges]
        return Locator(self.mapping, curves, arcs, self.regions, self.tree, self.slack)

    def locate(self, points: Array, regions: Indices | None = None) -> Places:
        """Where points (n, 2) are, in their ``regions`` if given. One just outside its cell is moved onto it."""
        cells = self._locator(points, regions)
        reference = self.mapping.invF(points.T[..., None], cells)[..., 0]
        found = (cells >= 0) & np.isfinite(reference).all(axis=0)
        weights = np.maximum(barycentric(np.where(found, reference, 1 / 3)), 0.0)
        return Places(cells, weights[1:] / weights.sum(axis=0), found)
