"""The outer boundaries that users give their models, and where a search for each starts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trilith.model.case import Case
from trilith.model.curves import as_xy, norm
from trilith.model.ground import FullPlane
from trilith.model.loads import SurfaceLoad
from trilith.model.tensors import Array
from trilith.validation.diagnosis.enclosures import Enclosure
from trilith.validation.diagnosis.mistakes import Halves

# The shape, and the restraints of the sides, the base and the top.
_IN_A_FULL_PLANE: tuple[Any, ...] = (
    ("circle", "fixed", "fixed", "fixed"),
    ("circle", "loaded", "loaded", "loaded"),
    ("box", "fixed", "fixed", "fixed"),
    ("box", "roller", "roller", "roller"),
    ("box", "loaded", "loaded", "loaded"),
    ("box", "roller", "fixed", "loaded"),
    ("box", "roller", "roller", "loaded"),
    ("box", "fixed", "fixed", "loaded"),
)
_BELOW_A_SURFACE: tuple[Any, ...] = (
    ("box", "roller", "fixed", "loaded"),
    ("box", "fixed", "fixed", "loaded"),
    ("box", "roller", "roller", "loaded"),
    ("box", "loaded", "fixed", "loaded"),
    ("circle", "fixed", "fixed", "fixed"),
)
# A boundary stands at least this many times as far out as the loads and openings,
_CLEARANCE = 1.15
# and in no direction less than this share of its furthest reach, which gives a strip load some depth of ground.
_LEAST_PROPORTION = 0.3
# Points that lie on the boundary must stay inside it after rounding.
_JUST_OUTSIDE = 1 + 1e-6
# The half-width and depth of a shallow box and a deep one, over the reach of the points. Their effects differ in sign.
_PROPORTIONS = np.array([(2.0, 1.2), (1.5, 4.0)])


class Start(NamedTuple):
    """The ``smallest`` enclosure of a kind, and a first guess at the logarithms of the factors on its size.

    ``growth`` has one entry for a circle, and two for the width and height of a box.
    """

    smallest: Enclosure
    growth: Array

    def grown(self, growth: Array) -> Enclosure:
        factors = np.exp(np.resize(growth, 2)).repeat(2)
        return replace(self.smallest, extents=tuple((factors * self.smallest.extents).tolist()))


def _features(case: Case) -> Array:
    """Points (n, 2) that outline the loads and openings, in the section's frame; without any, its own square."""
    section = case.section()
    outlines = [edge.curve.point(np.linspace(0, 1, 17)) for edge in section.edges if edge.opening is not None]
    outlines += [
        section.frame.inward([(x, 0.0) for x in load.span]) for load in case.loads if isinstance(load, SurfaceLoad)
    ]
    return np.vstack(outlines or [np.array([(-1.0, -1.0), (1.0, 1.0)])])


def _reach(centre: Array, points: Array) -> Array:
    """How far points lie to the left of a centre, to its right, below it and above it."""
    return np.column_stack([centre - points.min(axis=0), points.max(axis=0) - centre]).ravel()


def _smallest(case: Case, local: Array, halves: Halves) -> Iterator[tuple[Enclosure, bool]]:
    """The smallest enclosure of each kind that holds the points, and whether they reach it all round."""
    section = case.section()
    features = _features(case)
    buried = isinstance(case.domain, FullPlane)
    centre = np.array([0.0, 0.0 if buried else section.frame.inward((0.0, 0.0))[1]])
    least = _CLEARANCE * _reach(centre, features)
    least = np.maximum(least, _LEAST_PROPORTION * (least.max() or 1.0))
    seen = _JUST_OUTSIDE * _reach(centre, local)
    # A model of one half ends on the line of symmetry, and stands for its mirror image too.
    extents = np.where(seen > least, seen, np.maximum(least, seen[[1, 0, 3, 2]]))
    least_radius = max(_CLEARANCE * norm(features - centre).max(), least.min())
    radius = float(max(_JUST_OUTSIDE * norm(local - centre).max(), least_radius))
    for shape, sides, base, top in _IN_A_FULL_PLANE if buried else _BELOW_A_SURFACE:
        if shape == "circle":
            sizes = (radius,) * 4
            is_reached = radius > least_radius
        else:
            sizes = tuple(extents.tolist())
            is_reached = (extents > least)[: 4 if buried else 3].all()
        enclosure = Enclosure(shape, sides, base, top, as_xy(centre), sizes, halves)
        if not (enclosure.floats and section.has_net_force):
            yield enclosure, bool(is_reached)


def _further_out(case: Case, smallest: Enclosure) -> Iterator[Start]:
    """Symmetric enclosures of usual proportions, well beyond the points."""
    (x, y), (left, right, down, up) = smallest.centre, smallest.extents
    if smallest.shape == "circle":
        yield Start(smallest, np.log([2.0]))
    elif isinstance(case.domain, FullPlane):
        spans = np.array([max(left, right), max(down, up)])
        yield Start(replace(smallest, extents=tuple(spans.repeat(2).tolist())), np.log(2 * spans.max() / spans))
    else:
        # A box may be centred on the loads, or on x = 0.
        origin = float(case.section().frame.inward((0.0, 0.0))[0])
        for middle in {x, origin if x - left < origin < x + right and not any(smallest.halves) else x}:
            half = max(middle - x + left, x + right - middle)
            centred = replace(smallest, centre=(middle, y), extents=(half, half, down, up))
            for sizes in _PROPORTIONS * max(half, down / 2):
                yield Start(centred, np.log(np.maximum(sizes / [half, down], 1)))


def starts(case: Case, points: Array, halves: Halves) -> tuple[list[Start], list[Start]]:
    """The enclosures that end where the ``points`` (n, 2) in m do, and those that lie beyond them."""
    kinds = list(_smallest(case, case.section().frame.inward(points), halves))
    at_the_points = [Start(kind, np.zeros(2 if kind.shape == "box" else 1)) for kind, is_reached in kinds if is_reached]
    return at_the_points, [start for kind, _ in kinds for start in _further_out(case, kind)]
