"""Curved triangles that fill a search area exactly, fine near its edges and loads and coarse far from them.

A cell is six nodes (6, 2): three corners, then the middles of the sides 01, 12 and 20.
"""

from functools import lru_cache

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from trilith.core.grid import stretches
from trilith.model.curves import Arc, Curve, cross, distance, norm
from trilith.model.proximity import CurveSet, grouped
from trilith.model.section import Section
from trilith.model.tensors import Array
from trilith.strength.search_area import AT_VERTEX, SearchArea

# Steps in a full turn of an arc. Parabolas through so many miss a circle's area by under one part in a million.
_PER_TURN = 48
# In the section's frame, where the loads and openings span 2.
_LONGEST_STEP = 0.25
# A step is halved at most this often, which ends the halving in a cusp.
_HALVINGS = 12
# Cells grow by this share of their distance from an edge.
_GROWTH = 0.6
# The coarsest squares of the lattice lie this many to the window's longer side.
_COARSEST = 6
# Inner points keep this many of a step's lengths from its middle, which is outside the circle on that step.
_CLEARANCE = 0.7
# A triangle whose area is less than this share of its size squared is three points in a line.
_FLAT = 1e-7
# The middle of a step on an arc is nearer to the arc than this share of the step, even at the tip of an ellipse.
_BULGE = 0.5
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]]
_SQUARE = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
# A step's own ends are at exactly half its length from its middle, and any other point must be nearer to split it.
_WITHIN_STEP = 0.499


def distinct(points: Array) -> tuple[Array, Array]:
    """Each point once, and the row of each given point among those."""
    _, first, rows = np.unique(np.round(points @ [1, 1j], 12), return_index=True, return_inverse=True)
    return points[first], rows


def _first_stations(curve: Curve) -> Array:
    turns = abs(curve.last - curve.first) / (2 * np.pi) if isinstance(curve, Arc) else 0.0
    return np.linspace(0, 1, 1 + int(np.ceil(max(2, _PER_TURN * turns, curve.length / _LONGEST_STEP))))


def _steps(lines: list[Array]) -> tuple[Array, Array]:
    """The middle and the length of every step of some polylines."""
    starts = np.vstack([np.empty((0, 2)), *(line[:-1] for line in lines)])
    ends = np.vstack([np.empty((0, 2)), *(line[1:] for line in lines)])
    return (starts + ends) / 2, norm(ends - starts)


def _curves_to_follow(area: SearchArea) -> list[Curve]:
    """The region's edges within the window, but for unloaded ones that the window's own sides stand for."""
    return [
        curve
        for curve, edge in stretches(area.section, area.window)
        if area.region in (edge.left, edge.right)
        and (edge.role in ("wall", "outline", "contact") or area.section.traction(edge, [0.0, 1.0]).any())
    ]


def _outline(area: SearchArea, fixed: Array) -> list[Array]:
    """Polylines along the edges, given the ``fixed`` points (n, 2) that the triangulation will have besides.

    A step is halved near a singular point, and while it has another point within its circle: one with none is sure
    to be a side in the Delaunay triangulation.
    """
    singular = area.section.singular_points
    curves = _curves_to_follow(area)
    stations = [_first_stations(curve) for curve in curves]
    for _ in range(_HALVINGS if curves else 0):
        lines = [curve.point(t) for curve, t in zip(curves, stations, strict=True)]
        middles, steps = _steps(lines)
        split = KDTree(np.vstack([fixed, *lines])).query(middles)[0] < _WITHIN_STEP * steps
        if len(singular):
            gaps, nearest = KDTree(singular).query(middles)
            split |= steps > area.stand_offs[nearest] + _GROWTH / 2 * gaps
        if not split.any():
            break
        parts = np.split(split, np.cumsum([len(t) - 1 for t in stations]))
        stations = [np.union1d(t, (t[1:] + t[:-1])[part] / 2) for t, part in zip(stations, parts, strict=False)]
    return [curve.point(t) for curve, t in zip(curves, stations, strict=True)]


def _lattice(window: Array, centres: Array, spacing: Array) -> Array:
    """The corners of a quadtree that has about ``spacing`` at ``centres``, grows away from them, and keeps clear."""
    sides = np.ptp(window, axis=0)
    counts = np.ceil(_COARSEST * sides / sides.max()).astype(int)
    size = sides / counts
    origins = window[0] + size * np.argwhere(np.ones(counts))
    tree = KDTree(centres)
    levels = []
    while len(origins):
        levels.append((origins[:, None] + size * _SQUARE).reshape(-1, 2))
        gaps, nearest = tree.query(origins + size / 2)
        coarse = size.max() > 2 * _CLEARANCE * np.append(spacing, np.inf)[nearest] + _GROWTH * gaps
        size = size / 2
        origins = (origins[coarse, None] + size * _SQUARE).reshape(-1, 2)
    points = distinct(np.vstack(levels))[0]
    clear = np.ones(len(points), dtype=bool)
    for within in KDTree(points).query_ball_point(centres, _CLEARANCE * spacing):
        clear[within] = False
    return points[clear]


@lru_cache(maxsize=8)
def _arcs(section: Section) -> CurveSet:
    return CurveSet([edge.curve for edge in section.edges if isinstance(edge.curve, Arc)])


def _with_middles(area: SearchArea, corners: Array) -> Array:
    """Cells from their corners (m, 3, 2). The middle of a side that has both ends on one arc moves onto that arc."""
    starts = corners.reshape(-1, 2)
    ends = np.roll(corners, -1, axis=1).reshape(-1, 2)
    middles = (starts + ends) / 2
    arcs = _arcs(area.section)
    nearest = arcs.nearest(middles, _BULGE * norm(ends - starts))
    for index, rows in grouped(nearest.curve):
        if index >= 0:
            gaps = np.maximum(distance(arcs.curves[index], starts[rows]), distance(arcs.curves[index], ends[rows]))
            on_arc = rows[gaps <= AT_VERTEX * area.section.tolerance]
            middles[on_arc] = nearest.foot[on_arc]
    return np.concatenate([corners, middles.reshape(-1, 3, 2)], axis=1)


def fill(area: SearchArea) -> Array:
    """Anticlockwise cells (m, 6, 2) that cover a search area; none if its region lies outside the window."""
    singular = area.section.singular_points
    fixed = np.vstack([singular, area.window[0] + _SQUARE * np.ptp(area.window, axis=0)])
    lines = _outline(area, fixed)
    middles, steps = _steps(lines)
    lattice = _lattice(area.window, np.vstack([singular, middles]), np.append(area.stand_offs, steps))
    points, inside = area.moved_in(distinct(np.vstack([fixed, *lines, lattice]))[0], 0.0)
    in_window = (np.abs(np.clip(points, *area.window) - points) <= AT_VERTEX * area.section.tolerance).all(axis=1)
    points = points[inside & in_window]
    try:
        corners = points[Delaunay(points).simplices]
    except (QhullError, ValueError):
        return np.empty((0, 6, 2))
    first = corners[:, 1] - corners[:, 0]
    second = corners[:, 2] - corners[:, 0]
    solid = cross(first, second) > _FLAT * (norm(first) + norm(second)) ** 2
    return _with_middles(area, corners[solid & area.holds(corners.mean(axis=1))])


def quartered(area: SearchArea, cells: Array) -> Array:
    """Four cells in turn for each."""
    return _with_middles(area, cells[:, _QUARTERS].reshape(-1, 3, 2))
