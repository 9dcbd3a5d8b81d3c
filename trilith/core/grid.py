"""A triangulation of the rock in a window, on which fields are sampled for maps.

Each region is triangulated alone, and a point on a contact is there once for each side, so that no triangle blends
the stress of two materials.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree, QhullError

from trilith.core.field import Field
from trilith.core.framing import features, on_ground, overview, widened, within
from trilith.core.values import Values
from trilith.model.case import Case
from trilith.model.curves import Arc, Curve, Segment, cross, meeting_points, norm
from trilith.model.parts import Edge
from trilith.model.proximity import grouped
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask
from trilith.model.topology import JOINED

# The openings in a window share this many points on their walls, within these limits for each.
_WALL_POINTS = 3600
_LEAST_A_WALL = 12
_MOST_A_WALL = 180
# The fewest points in a full turn of an arc; a lining needs more, or its chords would cut through it.
_A_TURN, _A_LINED_TURN = 16, 64
# Cells grow by this share of their distance from an edge.
_GROWTH = 0.25
# From the first count of points on edges to the second, cells become up to this much larger, to keep their number down.
_COARSENESS = ((600, 3000), (1.0, 1.8))
# Inner points keep this many of an edge's steps away from its points, so that those steps are Delaunay edges.
_STAND_OFF = 0.7
# The corners of a hull this many times the size of the points are too far off to take any but the flattest triangle.
_HULL = 4.0
# Where an edge's points lie, in steps from a singular end, which itself has no stress. Many such ends get only one.
_TOWARDS_SINGULAR = np.array([0.01, 0.15, 0.45])
_MOST_GRADED = 400
# A stretch of fewer tolerances than this only grazes the window, and is left out.
_SHORTEST_STRETCH = 64
# The end of an edge is at a singular point within this many tolerances, as each may have been moved to join up.
_AT_SINGULAR = 2 * JOINED
# The window's corners must be kept, so they may come this much closer to an edge, in its steps.
_CORNER_STAND_OFF = 0.1
# A triangle whose height is this share of its side joins three points in line.
_FLAT = 1e-7
# Points on the frame of the window count as in it, whatever their rounding.
_ON_FRAME = 1e-6
# Stress sets no colour scale within this share of a singular point's longest edge or its opening, or of the window.
_NEAR_OF_FEATURE, _NEAR_OF_WINDOW = 0.07, 0.035


@dataclass(frozen=True, eq=False)
class Grid:
    """Points (n, 2) in m, none of them singular, and triangles (m, 3). ``window`` is two opposite corners, (2, 2).

    ``regions`` (n,) says whose value each point stands for.
    """

    points: Array
    triangles: NDArray[np.intp]
    window: Array
    regions: Array | None = None

    def seen_through(self, window: Array) -> "Grid":
        return replace(self, window=window)

    def sample(self, field: Field) -> Values:
        return field.values(self.points, self.regions)


class Stretch(NamedTuple):
    """The part of an edge that lies in a window."""

    curve: Curve
    edge: Edge


def covering(section: Section, window: Array) -> Section:
    """A bounded section that reaches beyond a window in its frame."""
    # The size is rounded up to a power of two, so that the windows of one report share a section.
    return _truncated(section, 2.0 ** math.ceil(math.log2(2 * max(section.reach, np.abs(window).max()))))


_truncated = lru_cache(maxsize=4)(Section.truncated)


@lru_cache(maxsize=4)
def _edge_boxes(section: Section) -> Array:
    return np.array([edge.curve.bounds() for edge in section.edges])


def stretches(section: Section, window: Array) -> list[Stretch]:
    """The edges within a window, in the section's frame."""
    (left, bottom), (right, top) = window
    sides = [Segment(*ends) for ends in pairwise([(left, bottom), (right, bottom), (right, top), (left, top)] * 2)][:4]
    roomy = widened(window, JOINED * section.tolerance)
    bounded = covering(section, window)
    boxes = _edge_boxes(bounded)
    inside = within(boxes[:, 0], roomy) & within(boxes[:, 1], roomy)
    found = []
    for index in np.flatnonzero(((boxes[:, 0] <= roomy[1]) & (boxes[:, 1] >= roomy[0])).all(axis=1)):
        edge = bounded.edges[index]
        if inside[index]:
            found.append(Stretch(edge.curve, edge))
        else:
            crossings = [point for side in sides for point in meeting_points(edge.curve, side, section.tolerance)]
            cuts = np.unique([0.0, 1.0, *edge.curve.nearest(np.reshape(crossings, (-1, 2)))])
            parts = [edge.curve.part(first, last) for first, last in pairwise(cuts.tolist())]
            parts = [part for part in parts if part.length > _SHORTEST_STRETCH * section.tolerance]
            found += [Stretch(part, edge) for part in parts if within(part.point(0.5), roomy)]
    return found


class _Beads(NamedTuple):
    """Points (n, 2) along the edges, the step (n,) to their neighbours, and the regions (n, 2) beside them, or -1."""

    points: Array
    steps: Array
    sides: Array


def _step_counts(section: Section, parts: list[Stretch], spacing: float) -> list[int]:
    perimeters: dict[int | None, float] = {}
    for edge in section.edges:
        if edge.role == "wall":
            perimeters[edge.opening] = perimeters.get(edge.opening, 0.0) + edge.curve.length
    shown = len({edge.opening for _, edge in parts} - {None})
    a_wall = np.clip(_WALL_POINTS / max(shown, 1), _LEAST_A_WALL, _MOST_A_WALL)
    counts = []
    for curve, edge in parts:
        step = min(0.7 * spacing, perimeters.get(edge.opening, math.inf) / a_wall)
        turns = abs(curve.last - curve.first) / math.tau if isinstance(curve, Arc) else 0.0
        closely = section.regions[edge.left].lining is not None or shown <= _WALL_POINTS / _A_LINED_TURN
        counts.append(math.ceil(max(curve.length / step, turns * (_A_LINED_TURN if closely else _A_TURN))))
    return counts


def _beads(section: Section, window: Array, spacing: float) -> _Beads:
    parts = stretches(section, window)
    singular = section.singular_points[within(section.singular_points, widened(window, spacing))]
    offsets = _TOWARDS_SINGULAR if len(singular) <= _MOST_GRADED else _TOWARDS_SINGULAR[:1]
    ends = np.reshape([(curve.start, curve.end) for curve, _ in parts], (-1, 2, 2))
    sharp = KDTree(singular).query(ends)[0] <= _AT_SINGULAR * section.tolerance
    beads = [_Beads(np.empty((0, 2)), np.empty(0), np.empty((0, 2), dtype=int))]
    for (curve, edge), count, (first, last) in zip(parts, _step_counts(section, parts, spacing), sharp, strict=True):
        marks = np.concatenate(
            [offsets if first else [0], np.arange(1, count), count - offsets[::-1] if last else [count]]
        )
        gaps = np.diff(marks) * curve.length / count
        steps = np.maximum(np.append(gaps, 0), np.append(0, gaps))
        sides = np.full((len(marks), 2), (edge.left, -1 if edge.right is None else edge.right))
        beads.append(_Beads(curve.point(marks / count), steps, sides))
    return _Beads(*map(np.concatenate, zip(*beads, strict=True)))


def _inner_points(window: Array, spacing: float, beads: _Beads) -> Array:
    """The corners of a quadtree that is finer towards the edges, less those that crowd them."""
    size = window[1] - window[0]
    counts = np.maximum(2, np.rint(size / spacing))
    cell = size / counts
    cells = np.stack(np.meshgrid(*map(np.arange, counts)), axis=-1).reshape(-1, 2)
    square = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    nearby = KDTree(beads.points)
    steps = np.append(beads.steps, 0.0)
    coarseness = np.interp(len(beads.points), *_COARSENESS)
    levels = []
    while len(cells):
        levels.append((cells[:, None] + square).reshape(-1, 2))
        distance, nearest = nearby.query(window[0] + (cells + 0.5) * cell)
        coarse = cell.max() > coarseness * (steps[nearest] + _GROWTH * distance)
        cells = (2 * cells[coarse, None] + square).reshape(-1, 2)
        cell = cell / 2
    corners = np.unique(np.concatenate([level / 2**depth for depth, level in enumerate(levels)]) @ [1, 1j])
    shares = np.column_stack([corners.real, corners.imag]) / counts
    points = window[0] + shares * size
    distance, nearest = nearby.query(points)
    is_corner = np.isin(shares, (0, 1)).all(axis=1) & (distance > _CORNER_STAND_OFF * steps[nearest])
    return points[is_corner | (distance > _STAND_OFF * steps[nearest])]


def _triangles(points: Array) -> Array:
    centred = points - points.mean(axis=0)
    # Qhull's time grows as the square of the points in line on the hull, so four others make the hull.
    outside = _HULL * np.abs(centred).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    try:
        triangles = Delaunay(np.vstack([centred, outside])).simplices
    except QhullError:  # A region that only grazes the window has too few points in it.
        return np.empty((0, 3), dtype=int)
    return triangles[triangles.max(axis=1) < len(points)]


def make_grid(case: Case, across: int = 80, window: Array | None = None) -> Grid:
    """About ``across`` squared points, and more towards walls and singular points.

    ``window`` is in m; by default it frames the openings and the loads.
    """
    section = case.section()
    window = overview(case) if window is None else window
    local = section.frame.inward(on_ground(case, window))
    if not np.ptp(local, axis=0).all():
        return Grid(np.empty((0, 2)), np.empty((0, 3), dtype=np.intp), window, np.empty(0, dtype=int))
    spacing = math.sqrt(np.ptp(local, axis=0).prod()) / across
    beads = _beads(section, local, spacing)
    inner, in_rock = section.locate(_inner_points(local, spacing, beads))
    points = np.vstack([inner[in_rock], beads.points, beads.points])
    regions = np.concatenate([section.region_at(inner[in_rock]), *beads.sides.T])

    candidates = [rows[_triangles(points[rows])] for region, rows in grouped(regions) if region >= 0]
    triangles = np.vstack([np.empty((0, 3), dtype=int), *candidates])
    a, b, c = points[triangles].transpose(1, 0, 2)
    triangles = triangles[np.abs(cross(b - a, c - a)) > _FLAT * np.maximum(norm(b - a), norm(c - a)) ** 2]
    middles = points[triangles].mean(axis=1)
    solid = section.locate(middles)[1]
    solid[solid] = section.region_at(middles[solid]) == regions[triangles[solid, 0]]
    used, triangles = np.unique(triangles[solid], return_inverse=True)
    return Grid(section.frame.outward(points[used]), triangles.reshape(-1, 3), window, regions[used])


def in_lining(case: Case, points: Array, regions: Array | None = None) -> Mask:
    """Which points (n, 2) in m are in a lining; or, if given, which of their ``regions`` are linings."""
    linings = np.array([region.lining is not None for region in case.section().regions] + [False])
    if not linings.any():
        return np.zeros(len(points), dtype=bool)
    return linings[case.regions_at(points)[:, 0] if regions is None else regions]


@lru_cache(maxsize=4)
def _singular_radii(section: Section) -> Array:
    """How far each singular point's peak reaches, with a last entry of 0 for no such point."""
    sizes = {feature.opening: feature.size for feature in features(section) if feature.opening is not None}
    radii = []
    for vertex in (vertex for vertex in section.vertices if vertex.kind != "joint"):
        edges = [section.edges[side.edge] for wedge in vertex.wedges for side in (wedge.arriving, wedge.leaving)]
        longest = max(edge.curve.length for edge in edges)
        radii.append(
            _NEAR_OF_FEATURE * min([longest, *(sizes[edge.opening] for edge in edges if edge.opening is not None)])
        )
    return np.array([*radii, 0.0])


def clear_of_singular_points(case: Case, points: Array, window: Array) -> Mask:
    """Which points (n, 2) in m are far enough from every singular point for their stress to be of use."""
    section = case.section()
    radii = np.minimum(_singular_radii(section), _NEAR_OF_WINDOW * np.ptp(window, axis=0).max() / section.frame.size)
    distance, nearest = KDTree(section.singular_points).query(section.frame.inward(points))
    return distance > radii[nearest]


def scale_weights(case: Case, grid: Grid) -> Array:
    """The area (n,) that each point stands for in fitting a colour scale.

    It is nothing outside the window, beside a singular point, and in a lining, whose stress would swamp the rock's.
    """
    a, b, c = grid.points[grid.triangles].transpose(1, 0, 2)
    areas = np.bincount(grid.triangles.ravel(), np.repeat(np.abs(cross(b - a, c - a)), 3), len(grid.points))
    counts = within(grid.points, widened(grid.window, _ON_FRAME * np.ptp(grid.window, axis=0)))
    counts &= clear_of_singular_points(case, grid.points, grid.window)
    counts &= ~in_lining(case, grid.points, grid.regions)
    return counts * (areas if len(grid.triangles) else 1.0)
