"""Which points are near which: by trying every pair while that is cheap, and through a k-d tree beyond."""

import numpy as np

from trilith.bem.panels import Index
from trilith.model.curves import norm
from trilith.model.proximity import where_true
from trilith.model.tensors import Array

# Trying this many pairs takes a few milliseconds, far less than importing the k-d tree.
_FEW_PAIRS = 1_000_000


def _squared_distances(first: Array, second: Array) -> Array:
    return (first[:, :1] - second[:, 0]) ** 2 + (first[:, 1:] - second[:, 1]) ** 2


def within(centres: Array, radii: Array, points: Array) -> tuple[Index, Index]:
    """The pairs (disc, point) in which a point lies in the disc, sorted by disc."""
    if len(centres) * len(points) <= _FEW_PAIRS:
        return where_true(_squared_distances(centres, points) <= radii[:, None] ** 2)
    from scipy.spatial import KDTree

    found = KDTree(points).query_ball_point(centres, radii, return_sorted=False)
    counts = np.fromiter(map(len, found), np.intp, len(found))
    inside = np.fromiter((point for row in found for point in row), np.intp, counts.sum())
    return np.repeat(np.arange(len(centres)), counts), inside


def nearest_of(points: Array, others: Array) -> Index:
    """The index of the nearest of the others to each point."""
    if len(points) * len(others) <= _FEW_PAIRS:
        return _squared_distances(points, others).argmin(axis=1)
    from scipy.spatial import KDTree

    return KDTree(others).query(points)[1]


def nearest_distance(points: Array, others: Array) -> Array:
    """The distance from each point to the nearest of the others; infinite if there are none."""
    return norm(points - others[nearest_of(points, others)]) if len(others) else np.full(len(points), np.inf)
