"""A section's edges divided into sides that are short enough for their bends, thin parts and small details."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from trilith.fem_models.meshing.mapping import Indices
from trilith.fem_models.meshing.stations import Tip, cut_tips, edge_end, stations_of
from trilith.model.curves import Arc, cross, norm
from trilith.model.errors import SolverError
from trilith.model.parts import Edge, Face
from trilith.model.tensors import Array, Mask

# A side is at most this many times as long as its neighbours, and as the rock in front of it is thick.
_GROWTH = 2.2
_SLENDERNESS = 1.5
# Along a layer or a lining it may be far longer. The two faces must be parallel to within this sine,
_PARALLEL = 0.17
# and its length times its turn at most this share of the thickness: at 2, a cell's diagonal would touch the far face.
_SAG = 0.6
# In units of the section's tolerance: nodes this close are at one point, and a side this short is never split.
_COINCIDENT = 8
_SHORTEST = 64
# Where the boundary touches itself, gmsh is given each node moved by this share of its sides.
_PARTING = 0.02
_MOST_SIDES = 60_000
_MORE_SIDES_AN_EDGE = 10


class Geometry(NamedTuple):
    """All of a bounded section that shapes its mesh. Lengths below ``tolerance`` are rounding.

    ``corners`` has an end of an edge, as ``edge_end`` numbers them, at each corner, contact and edge of a load.
    """

    edges: tuple[Edge, ...]
    faces: tuple[Face, ...]
    tips: tuple[Tip, ...]
    corners: tuple[int, ...]
    tolerance: float


class _Facing(NamedTuple):
    """Pairs of a side and a node across thin rock: the node's ``foot`` on the side, from 0 to 1, and the ``gap``."""

    side: Indices
    node: Indices
    foot: Array
    gap: Array


class Outline:
    """Side i joins ``nodes[i]``, over the parameters ``t[i]`` of edge ``edge[i]``. Sides are in order along each edge.

    A side is no longer, and turns by no more radians, than its edge's entries in ``longest`` and ``turns``.
    ``slender`` marks the nodes at which cells are meant to be needles: in sharp wedges, and along thin layers.
    """

    nodes: Array
    edge: Array
    t: Array

    def __init__(self, geometry: Geometry, longest: Sequence[float], turns: Sequence[float]) -> None:
        self.edges, self.faces, tips, corners, self._tolerance = geometry
        curves = [edge.curve for edge in self.edges]
        self._edge_is_bonded = np.array([edge.right is not None for edge in self.edges])
        self._sweeps = np.array([abs(curve.last - curve.first) if isinstance(curve, Arc) else 0.0 for curve in curves])
        stations = [stations_of(*limits) for limits in zip(curves, longest, turns, strict=True)]
        self._tips = cut_tips(curves, stations, tips, _COINCIDENT * self._tolerance)
        self._corners = self._lay_out(stations)[list(corners)]
        while self._split_once():
            pass
        order = np.lexsort([self.t[:, 0], self.edge])
        self.nodes = self.nodes[order]
        self.edge = self.edge[order]
        self.t = self.t[order]

    @property
    def bonded(self) -> Mask:
        """The sides with rock on their right too."""
        return self._edge_is_bonded[self.edge]

    def _lay_out(self, stations: list[Array]) -> Indices:
        """Put nodes at the stations, and return the one at each end of each edge.

        Edges share a node where they follow one another round a face, and only there.
        """
        links = np.array(
            [
                (edge_end(before, last=True), edge_end(after, last=False))
                for face in self.faces
                for loop in face.loops
                for before, after in zip([loop[-1], *loop[:-1]], loop, strict=True)
            ]
        )
        graph = coo_matrix((np.ones(len(links)), tuple(links.T)), shape=(2 * len(self.edges),) * 2)
        junctions, ends = connected_components(graph, directed=False)
        counts = np.array([len(t) for t in stations])
        lasts = np.cumsum(counts) - 1
        at_ends = np.column_stack([lasts - counts + 1, lasts]).ravel()
        node = np.full(counts.sum(), -1)
        node[at_ends] = ends
        inner = node < 0
        node[inner] = junctions + np.arange(inner.sum())
        points = np.vstack([edge.curve.point(t) for edge, t in zip(self.edges, stations, strict=True)])
        self.points = np.empty((node.max() + 1, 2))
        self.points[node] = points
        starts = np.delete(np.arange(len(node)), lasts)[:, None]
        self.nodes = node[starts + np.array([0, 1])]
        self.t = np.concatenate(stations)[starts + np.array([0, 1])]
        self.edge = np.repeat(np.arange(len(stations)), counts - 1)
        return ends

    def _split_once(self) -> bool:
        """Split the sides that are too long; False if none is.

        Cells across a thin layer may be stretched along it without harm if none has an angle near 180 degrees
        (Babuška and Aziz, 1976). So a side there is not halved, but split opposite each node of the other face.
        """
        along = np.diff(self.points[self.nodes], axis=1)[:, 0]
        lengths = norm(along)
        at_tip = self._tips[self.edge] & (self.t == [0, 1])
        free = ~at_tip.any(axis=1) & (lengths > _SHORTEST * self._tolerance)
        facing = self._facing(along, lengths)
        layered = self._across_a_layer(facing, along, lengths)
        self.slender = np.zeros(len(self.points), dtype=bool)
        self.slender[self.nodes[at_tip]] = self.slender[self.nodes[facing.side[layered]]] = True

        misalignment = np.minimum(facing.foot, 1 - facing.foot) * lengths[facing.side]
        unmatched = np.flatnonzero(layered & (misalignment > facing.gap) & free[facing.side])
        if len(unmatched):
            unmatched = unmatched[np.argsort(-misalignment[unmatched], kind="stable")]
            sides, most_central = np.unique(facing.side[unmatched], return_index=True)
            self._split(sides, facing.foot[unmatched[most_central]])
            return True

        shortest = np.full(len(self.points), np.inf)
        np.minimum.at(shortest, self.nodes, lengths[:, None])
        too_long = lengths > _GROWTH * shortest[self.nodes].min(axis=1)
        too_long[facing.side[~layered]] = True
        sides = np.flatnonzero(too_long & free)
        if len(sides):
            self._split(sides, np.full(len(sides), 0.5))
        return bool(len(sides))

    def _outer_sides(self) -> tuple[Indices, Indices]:
        """The outer side that leaves each node, and the one that arrives; -1 at a node within the rock."""
        found = np.full((2, len(self.points)), -1)
        outer = np.flatnonzero(~self.bonded)
        found[0, self.nodes[outer, 0]] = found[1, self.nodes[outer, 1]] = outer
        return found[0], found[1]

    def _facing(self, along: Array, lengths: Array) -> _Facing:
        """The nodes that are nearer to a side, through rock, than its length allows. Its neighbours do not count."""
        starts = self.points[self.nodes[:, 0]]
        radii = lengths * (0.5 + 1 / _SLENDERNESS)
        near = KDTree(self.points).query_ball_point(starts + along / 2, radii, return_sorted=False)
        side = np.repeat(np.arange(len(near)), [len(nodes) for nodes in near])
        node = np.fromiter(chain.from_iterable(near), int)
        offset = self.points[node] - starts[side]
        foot = np.clip((offset * along[side]).sum(axis=1) / lengths[side] ** 2, 0, 1)
        to_side = foot[:, None] * along[side] - offset
        gap = norm(to_side)

        leaving, arriving = (sides[node] for sides in self._outer_sides())
        keep = _SLENDERNESS * gap < lengths[side]
        keep &= self.bonded[side] | (cross(along[side], offset) > 0)
        keep &= (leaving < 0) | (cross(along[leaving], to_side) > 0) | (cross(along[arriving], to_side) > 0)
        keep &= np.minimum(norm(offset), norm(offset - along[side])) > _COINCIDENT * self._tolerance
        joined = np.vstack([self.nodes, self.nodes[:, ::-1]]) @ [len(self.points), 1]
        keep[keep] = ~np.isin(self.nodes[side[keep]] * len(self.points) + node[keep, None], joined).any(axis=1)
        return _Facing(side[keep], node[keep], foot[keep], gap[keep])

    def _across_a_layer(self, facing: _Facing, along: Array, lengths: Array) -> Mask:
        """Which pairs lie on two parallel edges, of which one at least is a contact."""
        side_at = np.zeros(len(self.points), dtype=int)
        side_at[self.nodes] = np.arange(len(self.nodes))[:, None]
        ours = facing.side
        theirs = side_at[facing.node]
        turns = self._sweeps[self.edge[ours]] * (self.t[ours, 1] - self.t[ours, 0])
        layered = ~np.isin(facing.node, self._corners) & (self.bonded[ours] | self.bonded[theirs])
        layered &= np.abs(cross(along[ours], along[theirs])) < _PARALLEL * lengths[ours] * lengths[theirs]
        return layered & (lengths[ours] * turns <= _SAG * facing.gap)

    def _split(self, sides: Indices, shares: Array) -> None:
        most = _MOST_SIDES + _MORE_SIDES_AN_EDGE * len(self.edges)
        if len(self.edge) + len(sides) > most:
            raise SolverError(f"the rock is too thin to mesh: its edges would need over {most:,} sides")
        order = np.argsort(self.edge[sides], kind="stable")
        sides = sides[order]
        t = self.t[sides, 0] + shares[order] * (self.t[sides, 1] - self.t[sides, 0])
        edges, firsts = np.unique(self.edge[sides], return_index=True)
        added = [self.edges[i].curve.point(part) for i, part in zip(edges, np.split(t, firsts[1:]), strict=True)]
        nodes = len(self.points) + np.arange(len(sides))
        self.points = np.vstack([self.points, *added])
        self.nodes = np.vstack([self.nodes, np.column_stack([nodes, self.nodes[sides, 1]])])
        self.t = np.vstack([self.t, np.column_stack([t, self.t[sides, 1]])])
        self.edge = np.append(self.edge, self.edge[sides])
        self.nodes[sides, 1] = nodes
        self.t[sides, 1] = t

    def parted(self) -> Array:
        """The nodes, with those where the boundary touches itself drawn a little way into their own rock."""
        points = self.points @ [1, 1j]
        leaving, arriving = self._outer_sides()
        touching = np.unique(KDTree(self.points).query_pairs(_COINCIDENT * self._tolerance, output_type="ndarray"))
        ahead = points[self.nodes[leaving[touching], 1]] - points[touching]
        back = points[self.nodes[arriving[touching], 0]] - points[touching]
        inwards = ahead / np.abs(ahead) * np.exp(0.5j * (np.angle(back / ahead) % math.tau))
        points[touching] += _PARTING * np.minimum(np.abs(ahead), np.abs(back)) * inwards
        return np.column_stack([points.real, points.imag])
