"""Unbounded ground beyond its loads and openings, where only the surface and the contacts of layers carry on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from trilith.model.curves import XY, Segment, as_xy, cross
from trilith.model.parts import FIXED, Condition, Edge
from trilith.model.tensors import Array
from trilith.model.topology import JOINED

# A crossing on the surface itself may lie above it by this share of its distance, through rounding.
_ON_SURFACE = 1e-9
# A ray that reaches two sides of a box this nearly at once leaves by their corner.
_AT_CORNER = 1e-12


def last_crossing(lines: Sequence[tuple[XY, XY]], surface: float) -> float:
    """How far from the origin, along x or y, one must go to meet every line and pass every crossing of two.

    Each line is a point and a unit direction. What lies above the height ``surface`` does not count.
    """
    arrays = [(np.array(point), np.array(along)) for point, along in lines]
    if np.isfinite(surface):
        arrays.append((np.array([0.0, surface]), np.array([1.0, 0.0])))
    places = [point - along * (point @ along) for point, along in arrays]
    for (p, a), (q, b) in combinations(arrays, 2):
        if turn := cross(a, b):
            places.append(p + a * cross(q - p, b) / turn)
    return max((float(np.abs(p).max()) for p in places if p[1] <= surface + _ON_SURFACE * np.abs(p).max()), default=0.0)


def far_edges(
    edges: Sequence[Edge], reach: float, extent: Array, region_at: Callable[[Array], Array], tolerance: float
) -> tuple[Edge, ...]:
    """The edges that carry those that stop at ``reach`` on to the box ``extent``, and the fixed sides of that box."""
    found, cuts = [], []
    for edge in edges:
        if edge.role not in ("surface", "contact") or not isinstance(edge.curve, Segment):
            continue
        start, end = edge.curve.start, edge.curve.end
        for tip, other in ((start, end), (end, start)):
            if max(map(abs, tip)) >= reach - JOINED * tolerance:
                far = _leaving(extent, np.array(tip), np.subtract(tip, other), tolerance)
                found.append(replace(edge, curve=Segment(far, tip) if tip is start else Segment(tip, far)))
                cuts.append(far)

    (left, bottom), (right, top) = extent.tolist()
    corners = [(right, top), (left, top), (left, bottom), (right, bottom), (right, top)]
    has_surface = any(edge.role == "surface" for edge in found)
    sides = []
    for start, end in list(pairwise(corners))[has_surface:]:
        fixed_axis = 0 if start[0] == end[0] else 1
        stations = {start, end, *(cut for cut in cuts if cut[fixed_axis] == start[fixed_axis])}
        sides += [Segment(*pair) for pair in pairwise(sorted(stations, reverse=start > end))]
    regions = region_at(np.array([side.point(0.5) for side in sides])).tolist()
    found += [Edge(side, region, None, Condition(FIXED), "remote") for side, region in zip(sides, regions, strict=True)]
    return tuple(found)


def _leaving(extent: Array, point: Array, direction: Array, tolerance: float) -> XY:
    """Where a ray from within a box leaves it, exactly on its side."""
    # A level contact must stay level, however far it is carried.
    direction = np.where(np.abs(direction) <= JOINED * tolerance, 0.0, direction)
    walls = np.where(direction > 0, extent[1], extent[0])
    steps = np.divide(walls - point, direction, out=np.full(2, np.inf), where=direction != 0)
    reached = steps <= steps.min() * (1 + _AT_CORNER)
    return as_xy(np.where(reached, walls, point + steps.min() * direction))
