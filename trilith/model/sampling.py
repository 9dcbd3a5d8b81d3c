"""The points of a case's probes, and sensible ones where it has none."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from trilith.model.case import Case
from trilith.model.curves import XY, Arc, Curve, as_xy, norm, normal
from trilith.model.frame import APART
from trilith.model.instruments import Probe
from trilith.model.layout import Layout
from trilith.model.lining_cuts import lining_cuts
from trilith.model.loads import SurfaceLoad
from trilith.model.openings import OpeningNames
from trilith.model.outlines import Outline
from trilith.model.proximity import boxes_round, grouped, meeting_boxes
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.tensors import Array, Mask

LINE_COUNT = 41
WALL_COUNT = 72
# Chosen points keep this fraction of the size of an opening or a load from any corner or load edge.
_STAND_OFF = 0.04
# Up to this many openings each get a full wall and a line beside it. More get fewer points, and past the second
# number only an even sample of them gets any.
_FEW_OPENINGS = 8
_MOST_WALLS = 200
_SPARSE_WALL_COUNT = 24
# With more edges than this, a case that has probes of its own is refined for those alone.
_LARGE_SECTION = 64


@dataclass(frozen=True, eq=False)
class Trace:
    """The points (n, 2) of one probe, in m.

    ``distance`` runs along the probe. On a wall, ``tangents`` are unit vectors anticlockwise round the opening.
    """

    name: str
    points: Array
    distance: Array
    tangents: Array | None = None
    polar: XY | None = None

    def subset(self, keep: Mask) -> "Trace":
        tangents = None if self.tangents is None else self.tangents[keep]
        return replace(self, points=self.points[keep], distance=self.distance[keep], tangents=tangents)


def probe_traces(case: Case) -> tuple[Trace, ...]:
    """The case's own probes, or the default ones if it has none."""
    section = case.section()
    names = OpeningNames(case.openings)
    return tuple(_trace(section, names, probe) for probe in case.probes) or default_traces(case)


def _path(name: str, points: Array, polar: XY | None = None) -> Trace:
    return Trace(name, points, np.append(0.0, np.cumsum(norm(np.diff(points, axis=0)))), polar=polar)


def _trace(section: Section, names: OpeningNames, probe: Probe) -> Trace:
    if probe.opening is not None:
        wall = _wall(probe.name, section, names.index(probe.opening), probe.count or WALL_COUNT)
        return replace(wall, polar=probe.polar or wall.polar)
    if probe.start is not None and probe.end is not None:
        return _path(probe.name, np.linspace(probe.start, probe.end, probe.count or LINE_COUNT), probe.polar)
    return _path(probe.name, np.array(probe.points), probe.polar)


def _wall(name: str, section: Section, index: int, count: int) -> Trace:
    """Points evenly spaced along what is left of an opening's wall, anticlockwise."""
    curves = [curve.reversed() for curve in reversed(_walls(section)[index])]
    return _along(name, section, curves, count)


@lru_cache(maxsize=16)
def _walls(section: Section) -> dict[int, list[Curve]]:
    """The wall of each opening that has one, or the inner face of its lining."""
    found = defaultdict(list)
    for edge in section.edges:
        if edge.role == "wall" and edge.opening is not None:
            found[edge.opening].append(edge.curve)
    return dict(sorted(found.items()))


def _along(name: str, section: Section, curves: Sequence[Curve], count: int) -> Trace:
    """Points evenly spaced along curves that run anticlockwise."""
    ends = np.cumsum([0.0, *(curve.length for curve in curves)])
    # A whole ellipse starts on its first axis. Any other wall starts half a step in, clear of its corner.
    whole = len(curves) == 1 and norm(np.subtract(curves[0].start, curves[0].end)) <= section.tolerance
    along = (np.arange(count) + (0.0 if whole else 0.5)) * ends[-1] / count
    points, tangents = np.empty((count, 2)), np.empty((count, 2))
    for index, here in grouped(np.searchsorted(ends[1:-1], along, side="right")):
        curve = curves[index]
        t = curve.at_fraction(np.minimum((along[here] - ends[index]) / curve.length, 1))
        points[here], tangents[here] = curve.point(t), normal(curve, t)[:, ::-1] * [-1, 1]
    centre = as_xy(section.frame.outward(curves[0].center)) if whole and isinstance(curves[0], Arc) else None
    return Trace(name, section.frame.outward(points), along * section.frame.size, tangents, centre)


def watched_groups(case: Case) -> list[Array]:
    """The groups of points (n, 2), in m, at which every method must meet its tolerance.

    They are the probes; the cuts across linings; and the default probes too, unless the section is so large that
    meeting the tolerance all over it would take the effort that the case's own probes need.
    """
    section = case.section()
    traces = [probe_traces(case)]
    if case.probes and sum(edge.role != "surface" for edge in section.edges) <= _LARGE_SECTION:
        traces.append(default_traces(case))
    groups = [np.vstack([trace.points for trace in group]) for group in traces if group]
    faces = [cuts.points[:, [0, -1]].reshape(-1, 2) for cuts in lining_cuts(case.layout, section).values()]
    if faces:
        # With some rock beside it, so that a lining that carries next to nothing is not held to its own tiny stress.
        groups.append(np.vstack([section.frame.outward(np.vstack(faces)), *(group[::4] for group in groups)]))
    return groups


def points_behind_linings(case: Case, step: Step, targets: Array) -> Array:
    """Points on the outlines of the linings that are placed from this step's state, beside the ``targets`` near them.

    The strain of the wall there, when the lining is placed, goes straight into the lining's stress. All points are in
    the section's frame.
    """
    layout = case.layout
    section = case.section(step)
    found = []
    for (index, lining), state in zip(layout.schedule.linings, layout.schedule.placed_in, strict=True):
        if step in state:
            figure = layout.figures[index]
            near = 1.5 * lining.thickness / layout.frame.size
            nearest = figure.search.nearest(targets, near)
            found.append(nearest.foot[nearest.distance <= near])
            found.append(section.frame.inward(_along("", section, figure.curves, _SPARSE_WALL_COUNT // 3).points))
    points = np.unique(np.vstack(found).round(12), axis=0)
    # The foot of a point may be a corner, where there is no stress to compare.
    at_corners, _ = meeting_boxes(boxes_round(points), boxes_round(section.singular_points, APART * section.tolerance))
    return section.locate(np.delete(points, at_corners, axis=0))[0]


def default_traces(case: Case) -> tuple[Trace, ...]:
    """Each wall, a line out from each opening, and lines through loads, regions or a body, clear of singularities."""
    return _default_traces(case.layout, case.section())


@lru_cache(maxsize=16)
def _default_traces(layout: Layout, section: Section) -> tuple[Trace, ...]:
    found = _round_openings(layout, section) + _through_regions(layout, section)
    if layout.body:
        found += _through_body(section)
    elif any(isinstance(load, SurfaceLoad) for load in layout.loads) or not found:
        found += _under_loads(layout, section)
    return _clear_of_singularities(found, section)


# Each of the following gives traces, each with the size of the feature that it belongs to.
_Sized = list[tuple[Trace, float]]


def _round_openings(layout: Layout, section: Section) -> _Sized:
    walls = _walls(section)
    found = []
    few = len(walls) <= _FEW_OPENINGS
    for index in list(walls)[:: math.ceil(len(walls) / _MOST_WALLS) or 1]:
        label = layout.openings[index].name or f"opening {index + 1}"
        low, high = Outline(walls[index]).bounds
        size = float((high - low).max())
        found.append((_wall(f"wall of {label}", section, index, WALL_COUNT if few else _SPARSE_WALL_COUNT), size))
        if few:
            start = np.array([high[0], (low[1] + high[1]) / 2])
            ray = np.linspace(start, start + np.array([2 * size, 0.0]), 21)[1:]
            found.append((_path(f"beside {label}", section.frame.outward(ray)), size))
    return found


def _through_regions(layout: Layout, section: Section) -> _Sized:
    found = []
    finite = [(i, fill.figure) for i, fill in enumerate(section.occupancy.fills[: len(layout.regions)])]
    for i, figure in [(i, figure) for i, figure in finite if isinstance(figure, Outline)][:_FEW_OPENINGS]:
        low, high = np.clip(figure.bounds, *section.extent)
        middle = (low + high) / 2
        width = np.array([high[0] - low[0], 0.0])
        line = section.frame.outward(np.linspace(middle - 1.5 * width, middle + 1.5 * width, LINE_COUNT))
        found.append((_path(f"through {layout.regions[i].name or f'region {i + 1}'}", line), float((high - low).min())))
    return found


def _through_body(section: Section) -> _Sized:
    low, high = section.extent
    middle = (low + high) / 2
    half = np.diag(high - low) / 2
    size = float((high - low).min())
    outline = [edge.curve for edge in section.edges if edge.role == "outline"]
    found = [(replace(_along("edge", section, outline, WALL_COUNT), tangents=None), size)] if outline else []
    for name, step in (("across", half[0]), ("down", -half[1])):
        found.append((_path(name, section.frame.outward(np.linspace(middle - step, middle + step, LINE_COUNT))), size))
    return found


def _under_loads(layout: Layout, section: Section) -> _Sized:
    ends = [end[0] for stretch in layout.load_stretches.values() for end in stretch.ends]
    left, right = min(ends, default=0.0), max(ends, default=0.0)
    middle = (left + right) / 2
    half = (right - left) / 2 or 1.0
    top = section.surface
    depth = min(6 * half, top - section.extent[0, 1])
    level = top - min(half / 3, depth / 4)
    across = np.linspace((middle - 3 * half, level), (middle + 3 * half, level), LINE_COUNT)
    below = np.linspace((middle, top), (middle, top - depth), 25)[1:]
    return [
        (_path(name, section.frame.outward(line)), depth / 6) for name, line in (("across", across), ("below", below))
    ]


def _clear_of_singularities(traces: _Sized, section: Section) -> tuple[Trace, ...]:
    """The traces without their points that are outside the rock or near a singular point, and without empty ones."""
    counts = [len(trace.points) for trace, _ in traces]
    points, keep = section.locate(section.frame.inward(np.vstack([trace.points for trace, _ in traces])))
    sizes = np.repeat([size for _, size in traces], counts)
    # Between corners that are close together, the middle of each edge is still allowed.
    reaches = np.array([0.3 * vertex.shortest for vertex in section.vertices if vertex.kind != "joint"])
    rows, near = meeting_boxes(boxes_round(points), boxes_round(section.singular_points, reaches))
    gaps = norm(points[rows] - section.singular_points[near])
    keep[rows[gaps <= np.minimum(_STAND_OFF * sizes[rows], reaches[near])]] = False
    kept = [trace.subset(mask) for (trace, _), mask in zip(traces, np.split(keep, np.cumsum(counts)), strict=False)]
    return tuple(trace for trace in kept if len(trace.points))
