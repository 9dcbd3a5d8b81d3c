"""The sides of cells that lie on the rim of a mesh or on a contact between materials, and points along them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from trilith.fem_models.element import line_rule
from trilith.fem_models.twin import NoTwin
from trilith.fem_models.twin.points import Block
from trilith.fem_models.twin.space import ABSENT
from trilith.model.curves import cross, norm
from trilith.model.tensors import Array, Mask

# Three points integrate a linear stress on a curved three-node face exactly.
_ALONG, _WEIGHTS = line_rule(3)
# A place this near to the end of a face, as a share of its length, is at the node.
_AT_END = 1e-3
# Seams are looked for this share of a face's length outside it, at no more than this many faces.
_JUST_OUTSIDE, _SEAM_TRIALS = 0.05, 300


class Faces(NamedTuple):
    """``nodes`` (n, 3) are the start, the end and the middle; a two-node face repeats its start.

    ``left`` is the region of the cell on the left, and ``right`` that of the other cell, if there is one.
    """

    nodes: Array
    left: Array
    right: Array

    def some(self, which: Array) -> "Faces":
        return Faces(*(array[which] for array in self))

    def chords(self, nodes: Array) -> Array:
        return nodes[self.nodes[:, 1]] - nodes[self.nodes[:, 0]]

    def middles(self, nodes: Array) -> Array:
        return nodes[self.nodes[:, :2]].mean(axis=1)

    def normals(self, nodes: Array) -> Array:
        """Of the chords, out of the cell on the left."""
        return _to_the_right(self.chords(nodes))


class FacePoints(NamedTuple):
    """Points on faces, with the length that each stands for. ``value`` (n, nodes) holds the shape functions."""

    faces: Array
    places: Array
    normals: Array
    weights: Array
    value: sparse.csr_array

    def forces(self, traction: Array) -> Array:
        """The nodal forces (nodes, 3) that do the same work as a traction (n, 3)."""
        return self.value.T @ (traction * self.weights[:, None])


def _to_the_right(vectors: Array) -> Array:
    return vectors[:, ::-1] * [1, -1] / norm(vectors)[:, None]


def rim_and_contacts(blocks: Sequence[Block], regions: Array) -> tuple[Faces, Faces]:
    """The faces with a cell on one side only, and those between cells of two regions."""
    sides, owners = [], []
    for block in blocks:
        present = regions[block.numbers] != ABSENT
        count = block.element.corners
        for i in range(count):
            middle = count + i if block.element.order > 1 else i
            sides.append(block.nodes[present][:, [i, (i + 1) % count, middle]])
            owners.append(regions[block.numbers][present])
    nodes = np.vstack(sides).astype(np.int64)
    left = np.concatenate(owners)
    base = nodes.max(initial=0) + 1
    keys = nodes[:, 0] * base + nodes[:, 1]
    order = np.argsort(keys)
    if (np.diff(keys[order]) == 0).any():
        raise NoTwin("some of the cells overlap")
    reversed_keys = nodes[:, 1] * base + nodes[:, 0]
    partner = order[np.minimum(np.searchsorted(keys[order], reversed_keys), len(keys) - 1)]
    paired = keys[partner] == reversed_keys
    faces = Faces(nodes, left, np.where(paired, left[partner], ABSENT))
    return faces.some(~paired), faces.some(paired & (faces.left > faces.right))


def points_on(nodes: Array, faces: Faces, which: Array, along: Array, spans: Array) -> FacePoints:
    """Points at fractions ``along`` the faces ``which``, each standing for a fraction ``spans`` of its face."""
    numbers = faces.nodes[which]
    curved = (numbers[:, 2] != numbers[:, 0])[:, None] * np.array([-0.5, -0.5, 1.0])
    values = np.column_stack([1 - along, along, 0 * along]) + curved * (4 * along * (1 - along))[:, None]
    slopes = np.array([-1.0, 1.0, 0.0]) + curved * (4 - 8 * along)[:, None]
    tangents = np.einsum("nk,nki->ni", slopes, nodes[numbers])
    rows = np.repeat(np.arange(len(which)), 3)
    value = sparse.csr_array((values.ravel(), (rows, numbers.ravel())), shape=(len(which), len(nodes)))
    return FacePoints(which, value @ nodes, _to_the_right(tangents), spans * norm(tangents), value)


def nearest_faces(nodes: Array, faces: Faces, places: Array) -> tuple[Array, Array, Array]:
    """For each place: the nearest face, the fraction along its chord, and its distance over the chord's length."""
    chords = shapely.linestrings(nodes[faces.nodes[:, :2]])
    points = shapely.points(places)
    which = shapely.STRtree(chords).nearest(points)
    along = shapely.line_locate_point(chords[which], points, normalized=True)
    return which, along, shapely.distance(chords[which], points) / shapely.length(chords[which])


def gauss_points(nodes: Array, faces: Faces, breaks: Array) -> FacePoints:
    """A quadrature on the faces. One that runs past any of ``breaks`` (n, 2), as a load's edge, is split there."""
    which = np.arange(len(faces.nodes))
    starts = np.zeros(len(which))
    if len(which) and len(breaks):
        nearest, along, _ = nearest_faces(nodes, faces, breaks)
        inside = (along > _AT_END) & (along < 1 - _AT_END)
        which, starts = np.append(which, nearest[inside]), np.append(starts, along[inside])
        order = np.lexsort((starts, which))
        which, starts = which[order], starts[order]
    ends = np.where(np.diff(which, append=-1) == 0, np.roll(starts, -1), 1.0)
    spans = (ends - starts)[:, None]
    along = starts[:, None] + spans * _ALONG
    return points_on(nodes, faces, np.repeat(which, len(_ALONG)), along.ravel(), (spans * _WEIGHTS).ravel())


def inner_place(nodes: Array, rim: Faces, among: Mask) -> Array | None:
    """A place where one of the faces ``among`` the rim borders a hole or other cells; None if none does.

    The winding number of the rim's loops just outside a face is 0 on the outside of the mesh. It is 1 across a seam,
    and in a hole too once the holes' own loops are left out.
    """
    starts, ends = nodes[rim.nodes[:, 0]], nodes[rim.nodes[:, 1]]
    links = sparse.coo_array((np.ones(len(starts)), tuple(rim.nodes[:, :2].T)), shape=(len(nodes),) * 2)
    loops = sparse.csgraph.connected_components(links, directed=False)[1][rim.nodes[:, 0]]
    outer = (np.bincount(loops, cross(starts, ends)) > 0)[loops]
    if (among & ~outer).any():
        return starts[(among & ~outer).argmax()]
    tried = np.flatnonzero(among)
    tried = tried[:: max(1, len(tried) // _SEAM_TRIALS)]
    outside = rim.middles(nodes) + _JUST_OUTSIDE * norm(ends - starts)[:, None] * rim.normals(nodes)
    for place in outside[tried]:
        first, second = starts[outer] - place, ends[outer] - place
        if np.arctan2(cross(first, second), (first * second).sum(axis=1)).sum() > np.pi:
            return place
    return None
