"""Rigid motions of a finite body: which its supports leave free, and whether its loads balance on them.

A rigid motion is four numbers: translations along x, y and z, and a rotation about the origin, anticlockwise.
"""

from collections.abc import Sequence

import numpy as np

from trilith.model.curves import Curve, normal
from trilith.model.outlines import LevelCrossings
from trilith.model.parts import Edge
from trilith.model.tensors import Array

# A support that resists a motion by less than this share of its strongest hold is taken to leave it free.
RANK_TOLERANCE = 1e-7
# Parts of a unit motion this small are left by the factorisation, and are made exactly zero.
_ROUNDING = 1e-14


def rigid_motions(points: Array) -> Array:
    """The displacement of points (..., 2) in each of the four unit motions, (..., 3, 4)."""
    motions = np.zeros((*points.shape[:-1], 3, 4)) + np.eye(3, 4)
    motions[..., 0, 3] = -points[..., 1]
    motions[..., 1, 3] = points[..., 0]
    return motions


def left_free(holds: Array, motions: Array) -> Array:
    """The combinations (k, 4) of some ``motions`` (m, 4) on which every row of ``holds`` (n, 4) is zero."""
    if not len(holds) or not len(motions):
        return motions
    _, strengths, directions = np.linalg.svd(np.linalg.qr(holds @ motions.T, mode="r"))
    free = directions[(strengths > RANK_TOLERANCE * np.linalg.norm(holds, 2)).sum() :] @ motions
    return np.where(np.abs(free) < _ROUNDING, 0.0, free)


def free_motions(edges: Sequence[Edge], components: int) -> Array:
    """The rigid motions (k, 4), orthonormal, that the conditions on some edges allow."""
    t = np.array([0.0, 0.3, 0.7, 1.0])
    holds = [np.empty((0, 4))]
    for edge in edges:
        if edge.condition is not None and any(edge.held):
            directions = edge.condition.directions(normal(edge.curve, t))[:, list(edge.held)]
            holds.append((directions @ rigid_motions(edge.curve.point(t))).reshape(-1, 4))
    # The motions in the plane and along z are kept apart.
    groups = [np.eye(4)[[0, 1, 3]]] + [np.eye(4)[[2]]] * (components == 3)
    return np.vstack([left_free(np.vstack(holds), group) for group in groups])


def area_rule(loops: Sequence[Sequence[Curve]], count: int = 24) -> tuple[Array, Array]:
    """Points (n, 2) and weights (n,) that integrate over what some closed loops enclose, along level lines.

    The lines are Gauss's between the heights of the corners, drawn towards both ends, where a width may grow as a
    square root. An outline of very many corners gets fewer lines between each two.
    """
    crossings = LevelCrossings(loops)
    heights = crossings.heights
    nodes, weights = np.polynomial.legendre.leggauss(int(np.clip(8 * count / len(heights), 3, count)))
    middles = (heights[1:] + heights[:-1])[:, None] / 2
    halves = np.diff(heights)[:, None] / 2
    y = (middles + halves * nodes * (3 - nodes**2) / 2).ravel()
    dy = (halves * weights * 3 * (1 - nodes**2) / 2).ravel()

    rows, x = crossings.at(y)
    order = np.lexsort((x, rows))
    line, left, right = rows[order][::2], x[order][::2, None], x[order][1::2, None]
    nodes, weights = np.polynomial.legendre.leggauss(count)
    points = np.stack(np.broadcast_arrays((left + right) / 2 + (right - left) / 2 * nodes, y[line, None]), axis=-1)
    return points.reshape(-1, 2), ((right - left) / 2 * weights * dy[line, None]).ravel()
