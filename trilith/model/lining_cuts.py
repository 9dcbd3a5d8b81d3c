"""Cuts through a lining's thickness, over which stress adds up to its thrust, shear and moment."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trilith.model.curves import angle_between, norm, normal
from trilith.model.layout import Layout
from trilith.model.outlines import Outline
from trilith.model.proximity import grouped
from trilith.model.section import Section
from trilith.model.tensors import Array

CUTS = 72
# Stress varies smoothly through a ring, so eight Gauss points are exact to rounding unless it is very thick.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Cuts keep this share of the thickness away from a corner that turns by more than this angle, where stress is singular.
_STAND_OFF = 0.25
_SHARP = math.radians(10)
# Beside a mitred corner a cut runs on into the next side. It is left out once it is this much longer than the
# thickness.
_OVERLONG = 0.25


class LiningCuts(NamedTuple):
    """Cuts across one lining, anticlockwise round it, in the section's frame.

    ``centres`` and ``tangents`` (n, 2) are on the centre line. ``points`` (n, m, 2) and ``weights`` (n, m) integrate
    across each cut, and ``arms`` (n, m) is how far each point lies from the middle towards the inner face.
    """

    region: int
    centres: Array
    tangents: Array
    points: Array
    weights: Array
    arms: Array


@lru_cache(maxsize=16)
def lining_cuts(layout: Layout, section: Section) -> dict[str, LiningCuts]:
    """By the name of each lined opening, or its number. Cuts that a later opening has broken are left out."""
    found = {}
    for order, (index, _) in sorted(enumerate(layout.schedule.linings), key=lambda item: item[1][0]):
        found[layout.openings[index].name or str(index + 1)] = _cuts(layout, section, order)
    return found


def _cuts(layout: Layout, section: Section, order: int) -> LiningCuts:
    index, lining = layout.schedule.linings[order]
    outer = layout.figures[index]
    inner = layout.inner_faces[order]
    region = layout.lining_region(order)
    thickness = lining.thickness / layout.frame.size
    on_face, inward = _stations(inner, thickness)
    centres = on_face - inward * thickness / 2
    near = _face(outer, centres, inward, -thickness / 2)
    far = _face(inner, centres, inward, thickness / 2)
    centres = centres + inward * ((near + far) / 2)[:, None]
    half = (far - near)[:, None] / 2
    arms = half * _NODES
    points = centres[:, None] + arms[..., None] * inward[:, None]

    located, in_rock = section.locate(points.reshape(-1, 2))
    in_rock[in_rock] = section.region_at(located[in_rock]) == region
    keep = in_rock.reshape(arms.shape).all(axis=1) & (np.abs(2 * half[:, 0] / thickness - 1) < _OVERLONG)
    for vertex in section.vertices:
        if any(wedge.region == region and abs(wedge.angle - math.pi) > _SHARP for wedge in vertex.wedges):
            keep &= norm(points - vertex.point).min(axis=1) > _STAND_OFF * thickness
    tangents = inward[:, ::-1] * [1, -1]
    return LiningCuts(region, centres[keep], tangents[keep], points[keep], (half * _WEIGHTS)[keep], arms[keep])


def _stations(line: Outline, thickness: float) -> tuple[Array, Array]:
    """Points round an inner face, and the inward normal at each.

    They are evenly spaced between sharp corners, and come equally near to each, since moments peak there.
    """
    curves = line.curves
    ends = np.cumsum([0.0, *(curve.length for curve in curves)])
    corners = [ends[i] for i in range(len(curves)) if abs(angle_between(curves[i - 1], curves[i]) - math.pi) > _SHARP]
    runs = [np.arange(CUTS) * ends[-1] / CUTS]
    if 0 < len(corners) <= CUTS / 2:
        margin = 1.2 * _STAND_OFF * thickness
        runs = []
        for start, end in pairwise([*corners, corners[0] + ends[-1]]):
            count = max(2, round(CUTS * (end - start) / ends[-1]))
            runs.append(np.linspace(start + margin, end - margin, count * (end - start > 2 * margin)))
    along = np.concatenate(runs) % ends[-1]
    points, inward = np.empty((2, len(along), 2))
    for index, rows in grouped(np.searchsorted(ends[1:-1], along, side="right")):
        curve = line.curves[index]
        t = curve.at_fraction((along[rows] - ends[index]) / curve.length)
        points[rows], inward[rows] = curve.point(t), -normal(curve, t)
    return points, inward


def _face(face: Outline, centres: Array, inward: Array, guess: float) -> Array:
    """How far along each normal a face lies. The guess is exact but on an ellipse, where a few steps mend it."""
    steps = np.full(len(centres), guess)
    for _ in range(6):
        steps += face.clearance(centres + steps[:, None] * inward)
    return steps
