"""Which curves are near which points, in time that grows about as their number and not as its square."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trilith.model.curves import Curve, Segment, norm, normal
from trilith.model.tensors import Array, Mask

# Up to this many boxes, a pass over the other set for each is quicker than building a tree.
_FEW = 48
# And up to this many pairs, trying them all at once is quicker than either.
_ALL_PAIRS = 1_000_000
# A search reaches this much further, so that rounding does not lose the curve that set its reach.
_ROUNDING = 1e-9


def boxes_round(points: Array, margin: ArrayLike = 0.0) -> Array:
    """Boxes (n, 2, 2), each a lower left and an upper right corner, that reach ``margin`` from each point."""
    reach = np.reshape(margin, (-1, 1))
    return np.concatenate([points - reach, points + reach], axis=1).reshape(-1, 2, 2)


def where_true(table: Mask) -> tuple[Array, Array]:
    """The rows and columns at which a table is true. ``np.nonzero`` is many times slower in two dimensions."""
    return np.divmod(np.flatnonzero(table), max(table.shape[1], 1))


def meeting_boxes(first: Array, second: Array) -> tuple[Array, Array]:
    """The indices into two sets of boxes (n, 2, 2) of every pair that overlaps or touches."""
    if len(second) > len(first):
        return meeting_boxes(second, first)[::-1]
    if len(first) * len(second) <= _ALL_PAIRS:
        (left, bottom), (right, top) = first.transpose(1, 2, 0).copy()[..., None]
        (x0, y0), (x1, y1) = second.transpose(1, 2, 0).copy()
        return where_true((left <= x1) & (right >= x0) & (bottom <= y1) & (top >= y0))
    if len(second) > _FEW:
        import shapely

        tree = shapely.STRtree(shapely.box(*second.reshape(-1, 4).T))
        return tuple(tree.query(shapely.box(*first.reshape(-1, 4).T)))
    left, bottom, right, top = first.reshape(-1, 4).T
    found = [
        np.flatnonzero((left <= x1) & (right >= x0) & (bottom <= y1) & (top >= y0)) for (x0, y0), (x1, y1) in second
    ]
    return np.concatenate([np.empty(0, int), *found]), np.repeat(np.arange(len(second)), list(map(len, found)))


def neighbouring_pairs(curves: Sequence[Curve], tolerance: float) -> list[tuple[int, int]]:
    """The pairs i < j whose bounding boxes meet, in order."""
    boxes = CurveSet(curves).boxes
    first, second = meeting_boxes(boxes, boxes + np.array([[-tolerance], [tolerance]]))
    once = first < second
    return sorted(zip(first[once].tolist(), second[once].tolist(), strict=True))


def firsts_of_runs(keys: Array) -> Mask:
    """Which keys differ from the one before."""
    first = np.ones(len(keys), dtype=bool)
    first[1:] = keys[1:] != keys[:-1]
    return first


def grouped(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct key in rising order, with the places at which it stands."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(firsts_of_runs(keys[order])).tolist()
    return ((int(keys[order[start]]), order[start:stop]) for start, stop in pairwise([*starts, len(keys)]))


class Nearest(NamedTuple):
    """For each point: the nearest curve, the nearest point on it, and the normal on its right there.

    Where no curve is within reach, ``curve`` is -1 and ``distance`` is infinite.
    """

    curve: Array
    distance: Array
    foot: Array
    normal: Array


class CurveSet:
    """Curves that can be searched for the one nearest to a point."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.curves = curves
        self._straight = np.array([isinstance(curve, Segment) for curve in curves], dtype=bool)
        self.ends = np.array([(*curve.start, *curve.end) for curve in curves]).reshape(-1, 2, 2)

    @cached_property
    def _arcs(self) -> Array:
        """For each curve that is an arc: its centre, its two semi-axes, and its first and last angle. (n, 4, 2)"""
        arcs = np.zeros((len(self.curves), 4, 2))
        rows = [(*c.center, *c.u, *c.v, c.first, c.last) for c in self.curves if not isinstance(c, Segment)]
        arcs[~self._straight] = np.reshape(rows, (-1, 4, 2))
        return arcs

    @cached_property
    def boxes(self) -> Array:
        boxes = np.sort(self.ends, axis=1)
        for i in np.flatnonzero(~self._straight).tolist():
            boxes[i] = self.curves[i].bounds()
        return boxes

    def at(self, indices: Array, t: Array) -> tuple[Array, Array]:
        """``point`` and ``velocity`` (n, m, 2) of some of the curves (n,), at parameters (n, m) or (1, m)."""
        t = np.broadcast_to(t, (len(indices), t.shape[1]))[..., None]
        start, end = self.ends[indices, :1], self.ends[indices, 1:]
        points = np.where(t < 0.5, start + t * (end - start), end - (1 - t) * (end - start))
        velocities = np.repeat(end - start, t.shape[1], axis=1)
        curved = ~self._straight[indices]
        if curved.any():
            centre, u, v, angles = self._arcs[indices[curved], :, None].swapaxes(0, 1)
            sweep = angles[..., 1:] - angles[..., :1]
            angle = angles[..., :1] + t[curved] * sweep
            cos, sin = np.cos(angle), np.sin(angle)
            points[curved] = cos * u + sin * v + centre
            velocities[curved] = (cos * v - sin * u) * sweep
        return points, velocities

    @cached_property
    def _middles(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.at(np.arange(len(self.curves)), np.array([[0.5]]))[0][:, 0])

    def nearest(self, points: Array, within: ArrayLike | None = None) -> Nearest:
        """The nearest curve to each point (n, 2). With ``within``, curves further off than that may be missed."""
        if within is None:
            # No nearest curve is further off than the nearest middle of one.
            within = np.inf if len(self.curves) <= _FEW else self._middles.query(points)[0] * (1 + _ROUNDING)
        rows, curves = meeting_boxes(boxes_round(points, within), self.boxes)
        feet, normals = self._feet(points[rows], curves)
        gaps = norm(feet - points[rows])
        order = np.lexsort((curves, gaps, rows))
        best = order[firsts_of_runs(rows[order])]

        count = len(points)
        found = Nearest(np.full(count, -1), np.full(count, np.inf), *np.full((2, count, 2), np.nan))
        for column, values in zip(found, (curves, gaps, feet, normals), strict=True):
            column[rows[best]] = values[best]
        return found

    def _feet(self, points: Array, curves: Array) -> tuple[Array, Array]:
        """The foot of each point on its own one of the curves, and the normal there."""
        feet, normals = np.empty((2, len(points), 2))
        straight = self._straight[curves]
        if straight.any():
            start, end = self.ends[curves[straight]].swapaxes(0, 1)
            along = end - start
            t = np.clip(((points[straight] - start) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)[:, None]
            feet[straight] = np.where(t < 0.5, start + t * along, end - (1 - t) * along)
            normals[straight] = along[:, ::-1] * [1, -1] / norm(along)[:, None]

        curved = np.flatnonzero(~straight)
        for index, places in grouped(curves[curved]):
            arc = self.curves[index]
            rows = curved[places]
            t = arc.nearest(points[rows])
            feet[rows], normals[rows] = arc.point(t), normal(arc, t)
        return feet, normals
