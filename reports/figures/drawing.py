"""The ground as it is drawn under every figure: its outline, its regions and their bedding."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from trilith.core.grid import covering, stretches
from trilith.model.case import Case
from trilith.model.curves import Arc, Curve, norm
from trilith.model.materials import Material
from trilith.model.section import Section
from trilith.model.tensors import Array

LINING_COLOUR = "#8f98a3"
_ROCK_COLOURS = ("#f1eadb", "#d9e5cf", "#ecd3bd", "#d3dfea", "#e6d7e6", "#efe6b3", "#cfe5e1")
_BEDDING_COLOUR = "#00000033"
_BEDS_ACROSS = 26
_MOST_JOINT_SETS = 6
# Points in a full turn of an arc: all curves share the first number, but each gets between the other two.
_ARC_POINTS = 60_000
_LEAST_A_TURN = 24
_MOST_A_TURN = 240
_OBSTACLES_ACROSS = 100


class Outline(NamedTuple):
    """Polylines (k, 2) in m, and ``points`` (n, 2) that lie closely along them all, for labels to keep clear of."""

    boundaries: list[Array]
    contacts: list[Array]
    points: Array


def polyline(curve: Curve, among: int = 1) -> Array:
    """Points (k, 2) that draw a curve smoothly; fewer if it is one ``among`` very many."""
    if not isinstance(curve, Arc):
        return np.array([curve.start, curve.end])
    a_turn = min(max(_ARC_POINTS / among, _LEAST_A_TURN), _MOST_A_TURN)
    return curve.point(np.linspace(0, 1, 2 + math.ceil(a_turn * abs(curve.last - curve.first) / math.tau)))


def _filled(line: Array, step: float) -> Array:
    """A polyline, with points put in every ``step`` if it is one straight side."""
    return line if len(line) > 2 else np.linspace(line[0], line[1], int(norm(line[1] - line[0]) / step) + 2)


def outline_of(case: Case, window: Array) -> Outline:
    """The outer edges and the contacts within a window in m."""
    return _outline(case.section(), *window.ravel().tolist())


@lru_cache(maxsize=8)
def _outline(section: Section, *corners: float) -> Outline:
    window = np.reshape(corners, (2, 2))
    parts = stretches(section, section.frame.inward(window))
    lines = [section.frame.outward(polyline(part.curve, len(parts))) for part in parts]
    step = np.ptp(window, axis=0).max() / _OBSTACLES_ACROSS
    filled = [_filled(line, step) for line in lines]
    return Outline(
        [line for line, part in zip(lines, parts, strict=True) if part.edge.right is None],
        [line for line, part in zip(lines, parts, strict=True) if part.edge.right is not None],
        np.vstack([np.empty((0, 2)), *filled]),
    )


def joined(lines: list[Array]) -> Array:
    """Polylines as one, with NaN between them. Thousands are drawn far faster so."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(part for line in lines for part in (line, gap))])


def line_width(count: int) -> float:
    """Thinner for so many outlines that they would hide the rock between them."""
    return float(np.interp(count, [20, 400], [1.0, 0.4]))


def draw_outline(axes: Any, outline: Outline, colour: str = "black") -> None:
    width = line_width(len(outline.boundaries))
    axes.plot(*joined(outline.boundaries).T, color=colour, linewidth=width, scalex=False, scaley=False)
    axes.plot(*joined(outline.contacts).T, color=colour, linewidth=0.6 * width, scalex=False, scaley=False)


def region_colour(case: Case, region: int) -> str:
    return LINING_COLOUR if region > len(case.regions) else _ROCK_COLOURS[region % len(_ROCK_COLOURS)]


@lru_cache(maxsize=4)
def _region_paths(section: Section) -> dict[int, Path]:
    """The shape in m of each region of a bounded section. All the linings are under the number of the first."""
    first_lining = sum(region.lining is None for region in section.regions)
    loops: dict[int, list[Path]] = {}
    for face in section.faces:
        for loop in face.loops:
            points = np.vstack([polyline(section.curve_of(side), len(section.edges)) for side in loop])
            loops.setdefault(min(face.region, first_lining), []).append(Path(section.frame.outward(points)))
    return {region: Path.make_compound_path(*paths) for region, paths in loops.items()}


def _bedding(window: Array, material: Material) -> list[Array]:
    """The traces of bedding or joints, each cut off at the sides of the window."""
    diagonal = float(norm(window[1] - window[0]))
    lines = []
    for normal in material.planes()[:_MOST_JOINT_SETS]:
        if norm(normal) > 1e-6:
            across = normal[:2] / norm(normal)
            # Never quite along an axis, so that it crosses all four sides of the window somewhere.
            along = np.array([across[1], -across[0]]) + 1e-12
            for offset in np.linspace(-0.5, 0.5, _BEDS_ACROSS):
                middle = window.mean(axis=0) + diagonal * offset * across
                enters, leaves = np.sort((window - middle) / along, axis=0)
                if enters.max() < leaves.min():
                    lines.append(middle + np.outer([enters.max(), leaves.min()], along))
    return lines


def draw_ground(axes: Any, case: Case, window: Array, bedding: bool = True) -> PathPatch:
    """Fill each region with its colour. Returns the shape of the rock, without linings, for clipping other things."""
    section = case.section()
    materials = case.materials()
    rock = []
    for region, path in _region_paths(covering(section, section.frame.inward(window))).items():
        patch = axes.add_artist(PathPatch(path, facecolor=region_colour(case, region), linewidth=0, zorder=0))
        if region <= len(case.regions):
            rock.append(path)
            if bedding and (traces := _bedding(window, materials[region][1])):
                beds = LineCollection(traces, colors=_BEDDING_COLOUR, linewidths=0.5, zorder=0.5)
                axes.add_collection(beds, autolim=False).set_clip_path(patch)
    return PathPatch(Path.make_compound_path(*rock), transform=axes.transData)
