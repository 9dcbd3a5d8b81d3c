"""The outer boundary of the ground, and the loads and supports that lie along it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trilith.model.curves import XY, Segment, as_xy
from trilith.model.errors import InputError
from trilith.model.frame import APART, Frame
from trilith.model.outlines import Outline
from trilith.model.parts import FIXED, Condition, Edge, Held
from trilith.model.supports import Support
from trilith.model.tensors import Array

# A point typed to three or four digits is on a body's edge if it misses by less than this share of the body's size.
_ON_EDGE = 1e-3
# And it is at a corner if it is this near, or about as near to the corner as it is to the edge.
_AT_CORNER = 1e-6
# More than a half, with a margin, since half of a rim is a usual stretch.
_MOST_OF_RIM = 0.6


def rectangular_rim(corners: Array, sides: Held | None, base: Held | None, has_surface: bool) -> list[Edge]:
    """A rectangle, anticlockwise from its top. Sides whose support is None stand in for ground without end."""
    (left, bottom), (right, top) = corners.tolist()
    a, b, c, d = (right, top), (left, top), (left, bottom), (right, bottom)
    return [
        Edge(Segment(a, b), role="surface" if has_surface else "remote"),
        Edge(Segment(b, c), condition=Condition(sides or FIXED), role="side" if sides else "remote"),
        Edge(Segment(c, d), condition=Condition(base or FIXED), role="base" if base else "remote"),
        Edge(Segment(d, a), condition=Condition(sides or FIXED), role="side" if sides else "remote"),
    ]


class Stretch(NamedTuple):
    """A part of the rim: how far round it starts, how long it is, and the points at its ends unless it has none."""

    start: float
    length: float
    ends: tuple[XY, ...]


class Covered(NamedTuple):
    """The indices (n,) of the edges that lie in a stretch, and how far along it (0 to 1) their ends (n, 2) are."""

    edges: Array
    shares: Array


class Rim:
    """A closed chain of edges, anticlockwise, on which places are given by the distance round it."""

    def __init__(self, edges: Sequence[Edge], frame: Frame) -> None:
        self.edges = tuple(edges)
        self._frame = frame
        self.outline = Outline([edge.curve for edge in edges])
        self._starts = np.cumsum([0.0, *(edge.curve.length for edge in edges)])
        self._perimeter = float(self._starts[-1])

    def _distance_round(self, points: Array) -> Array:
        found = []
        for point, index in zip(points, self.outline.search.nearest(points).curve, strict=True):
            curve = self.edges[index].curve
            found.append(self._starts[index] + float(curve.nearest(point)) * curve.length)
        return np.array(found)

    def snapped(self, point: XY, key: str) -> XY:
        """The point of the rim, in the frame, that the user means by a point in m."""
        local = self._frame.inward([point])
        nearest = self.outline.search.nearest(local)
        size = float(np.ptp(self.outline.bounds, axis=0).max())
        gap = float(nearest.distance[0])
        if gap > _ON_EDGE * size:
            raise InputError(
                f"{key}: [{point[0]:.10g}, {point[1]:.10g}] is not on the body's edge; the nearest point that is, "
                f"{self._frame.describe(nearest.foot[0])}, is {gap * self._frame.size:.3g} m away"
            )
        curve = self.edges[nearest.curve[0]].curve
        corner = min(curve.start, curve.end, key=lambda end: math.dist(end, local[0]))
        at_corner = len(self.edges) > 1 and math.dist(corner, local[0]) <= max(_AT_CORNER * size, 2 * gap)
        return corner if at_corner else as_xy(nearest.foot[0])

    def between(self, start: XY, end: XY) -> Stretch:
        """The stretch between two points of the rim, in the frame."""
        first, last = self._distance_round(np.array([start, end]))
        return Stretch(float(first), float((last - first) % self._perimeter), (start, end))

    def stretch(self, start: XY | None, end: XY | None, key: str) -> Stretch:
        """The stretch between two points as the user gave them, or without them the whole rim."""
        if start is None or end is None:
            return Stretch(0.0, self._perimeter, ())
        ends = self.snapped(start, f"{key}.from"), self.snapped(end, f"{key}.to")
        if math.dist(*ends) < APART * self._frame.tolerance:
            raise InputError(f"{key}: from and to are the same point; leave both out to take the whole outline")
        return self.between(*ends)

    def covered(self, edges: Sequence[Edge], stretches: Sequence[Stretch]) -> Iterator[Covered]:
        """Which of the edges each stretch covers."""
        if not edges or not stretches:
            yield from [Covered(np.empty(0, dtype=int), np.empty((0, 2)))] * len(stretches)
            return
        # Two inner points of each edge, since its ends may be where the rim closes on itself.
        inner = self._distance_round(np.vstack([edge.curve.point([0.25, 0.5]) for edge in edges])).reshape(-1, 2)
        halves = 2 * ((inner[:, 1] - inner[:, 0]) % self._perimeter)
        for stretch in stretches:
            middles = (inner[:, 1] - stretch.start) % self._perimeter
            inside = np.flatnonzero(middles < stretch.length)
            ends = (middles[inside, None] + halves[inside, None] * [-1, 1]) / stretch.length
            yield Covered(inside, np.clip(ends, 0, 1))

    def is_long_way(self, stretch: Stretch) -> bool:
        """Whether a stretch with ends goes round most of the rim, as it does if they were given the wrong way."""
        return bool(stretch.ends) and stretch.length > _MOST_OF_RIM * self._perimeter

    def point(self, stretch: Stretch, shares: Array) -> Array:
        """Points at some shares of the way along a stretch."""
        places = (stretch.start + shares * stretch.length) % self._perimeter
        indices = np.searchsorted(self._starts[1:-1], places, side="right")
        curves = [self.edges[index].curve for index in indices]
        return np.array([c.point(s / c.length) for c, s in zip(curves, places - self._starts[indices], strict=True)])


def supported(edge: Edge, support: Support, index: int, tolerance: float) -> Edge:
    """An edge of the rim as it is held by a support."""
    if support.type == "fixed":
        return replace(edge, condition=Condition(FIXED, support=index))
    upright, level = np.abs(np.subtract(edge.curve.end, edge.curve.start)) <= tolerance
    if isinstance(edge.curve, Segment) and (upright or level):
        return replace(edge, condition=Condition((bool(upright), bool(level), False), support=index))
    return replace(edge, condition=Condition((True, False, False), "normal", index))
