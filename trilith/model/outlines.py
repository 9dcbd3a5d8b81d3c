"""Closed outlines and endless bands, and which side of them a point lies on."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from trilith.model.curves import XY, Arc, Curve, Segment, as_xy, cross, distance, meeting_points
from trilith.model.proximity import CurveSet, neighbouring_pairs
from trilith.model.tensors import Array, Mask

_EVERYWHERE = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])


class LevelCrossings:
    """Where level lines cross some closed loops of curves.

    Each curve is split into parts that only rise or only fall, on which x = x0 + k h + w sqrt(a^2 - h^2), with
    h = y - y0. A segment has w = 0.
    """

    def __init__(self, loops: Sequence[Sequence[Curve]]) -> None:
        parts = []
        for loop in loops:
            for curve, following in zip(loop, [*loop[1:], loop[0]], strict=True):
                # Neighbours share one height exactly, so that a line through their joint crosses only once.
                parts += _monotonic_parts(curve, following.start[1])
        self._low, self._high, *self._terms = np.array(parts).reshape(-1, 7).T

    @property
    def heights(self) -> Array:
        """The heights at which a part begins or ends, rising."""
        return np.unique([self._low, self._high])

    def at(self, y: Array) -> tuple[Array, Array]:
        """For every crossing: which of the heights ``y`` it is on, and its x."""
        order = np.argsort(y)
        first, last = np.searchsorted(y[order], [self._low, self._high])
        counts = last - first
        part = np.repeat(np.arange(len(counts)), counts)
        rows = order[np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)]
        x0, y0, k, w, a = (term[part] for term in self._terms)
        h = y[rows] - y0
        return rows, x0 + k * h + w * np.sqrt(np.maximum((a - h) * (a + h), 0))

    def encloses(self, points: Array) -> Mask:
        rows, x = self.at(points[:, 1])
        return np.bincount(rows[x > points[rows, 0]], minlength=len(points)) % 2 == 1


def _monotonic_parts(curve: Curve, last_height: float) -> list[tuple[float, ...]]:
    if isinstance(curve, Segment):
        (x0, y0), (x1, y1) = curve.start, curve.end
        slope = (x1 - x0) / (y1 - y0) if y1 != y0 else 0.0
        return [(min(y0, last_height), max(y0, last_height), x0, y0, slope, 0.0, 0.0)]
    (ux, uy), (vx, vy) = curve.u, curve.v
    a = math.hypot(uy, vy)
    k = (ux * uy + vx * vy) / a**2
    w = abs(ux * vy - uy * vx) / a**2
    crests = (math.atan2(vy, uy) + math.pi * np.arange(-6, 7) - curve.first) / (curve.last - curve.first)
    stations = [0.0, *sorted(crests[(crests > 0) & (crests < 1)]), 1.0]
    heights = [curve.start[1], *curve.point(stations[1:-1]).reshape(-1, 2)[:, 1], last_height]
    parts: list[tuple[float, ...]] = []
    for (t0, t1), (y0, y1) in zip(pairwise(stations), pairwise(heights), strict=True):
        x, y = curve.point((t0 + t1) / 2) - curve.center
        parts.append((min(y0, y1), max(y0, y1), *curve.center, k, math.copysign(w, x - k * y), a))
    return parts


class Outline:
    """A closed chain of curves that runs anticlockwise, so that its inside is on the left."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.curves = tuple(curves)

    @cached_property
    def bounds(self) -> Array:
        """The lower left and the upper right corner, (2, 2)."""
        if len(self.curves) == 1:
            return self.curves[0].bounds()
        return np.array([self.search.boxes[:, 0].min(axis=0), self.search.boxes[:, 1].max(axis=0)])

    @cached_property
    def search(self) -> CurveSet:
        return CurveSet(self.curves)

    @cached_property
    def _crossings(self) -> LevelCrossings:
        return LevelCrossings([self.curves])

    def clearance(self, points: Array, within: ArrayLike | None = None) -> Array:
        """Signed distance, negative inside: exact in sign, and to first order near the outline.

        Beyond ``within`` it may be given as infinite, which is quicker.
        """
        if len(self.curves) == 1:
            return self.curves[0].offset(points)
        gaps = self.search.nearest(points, within).distance
        return np.where(self._crossings.encloses(points), -gaps, gaps)


class Exterior:
    """Everything outside an outline. Its curves run clockwise, so that it too is on their left."""

    bounds = _EVERYWHERE

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self.curves = tuple(curve.reversed() for curve in reversed(outline.curves))

    def clearance(self, points: Array, within: ArrayLike | None = None) -> Array:
        return -self._outline.clearance(points, within)


class Band:
    """The ground between two endless parallel lines, either of which may be missing.

    Each line is a point on it and its direction, with the band on its left. ``curves`` are the stretches of the
    lines that cross the box ``window``.
    """

    bounds = _EVERYWHERE

    def __init__(self, lines: Sequence[tuple[XY, XY]], window: Array) -> None:
        self.lines = [(np.array(point), np.array(direction)) for point, direction in lines]
        middle = window.mean(axis=0)
        diagonal = math.dist(*window)
        curves = []
        for point, direction in self.lines:
            centre = point + direction * ((middle - point) @ direction)
            curves.append(Segment(as_xy(centre - diagonal * direction), as_xy(centre + diagonal * direction)))
        self.curves: tuple[Curve, ...] = tuple(curves)

    def clearance(self, points: Array, within: ArrayLike | None = None) -> Array:
        """Signed distance, negative inside."""
        return np.max([cross(points - point, direction) for point, direction in self.lines], axis=0)


def self_contact(curves: Sequence[Curve], tolerance: float) -> tuple[int, int] | None:
    """The first two curves of a closed chain that cross or touch, other than where one follows the other."""
    for i, j in neighbouring_pairs(curves, tolerance):
        a, b = curves[i], curves[j]
        joints = [a.end] * (j - i == 1) + [a.start] * (j - i == len(curves) - 1)
        if isinstance(a, Segment) and isinstance(b, Segment):
            meet = _segments_meet(a, b, bool(joints), tolerance)
        else:
            # Tangent curves stay within the tolerance of each other for about its square root.
            beside = math.sqrt(tolerance * max(a.length, b.length)) * 10
            found = meeting_points(a, b, tolerance)
            meet = any(all(math.dist(point, joint) > beside for joint in joints) for point in found)
            meet |= isinstance(a, Arc) and distance(b, a.point([0.5]))[0] <= tolerance
        if meet:
            return i, j
    return None


def _segments_meet(first: Segment, second: Segment, joined: bool, tolerance: float) -> bool:
    ax, ay = first.start
    bx, by = first.end
    cx, cy = second.start
    dx, dy = second.end
    if joined and (bx - ax) * (dx - cx) + (by - ay) * (dy - cy) >= 0:
        return False
    a, b = np.array([first.start, first.end]), np.array([second.start, second.end])
    touching = (distance(second, a) <= tolerance).sum() + (distance(first, b) <= tolerance).sum()
    if joined:
        return bool(touching > 2)
    return bool(touching > 0 or max(cross(a[1] - a[0], b - a[0]).prod(), cross(b[1] - b[0], a - b[0]).prod()) < 0)
