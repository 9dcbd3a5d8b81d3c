"""An outline moved inwards by a distance, which gives a lining its inner face and its centre line."""

import math
from dataclasses import replace

import numpy as np

from trilith.model.curves import XY, Arc, Curve, Segment, angle_between, as_xy, cross, norm, normal, swept_area
from trilith.model.frame import APART
from trilith.model.outlines import Outline, self_contact
from trilith.model.tensors import Array
from trilith.model.topology import JOINED

# Sides that turn by less than this, in radians, are tangent: their offsets would cross at no well-defined point.
_TANGENT = 1e-6


def inset(outline: Outline, depth: float, tolerance: float) -> Outline | None:
    """The outline ``depth`` further in, with mitred corners; None if there is no room for it.

    An ellipse stays an ellipse, with both semi-axes shorter by ``depth``. Sides too short to survive are dropped.
    """
    moved = [(curve, shifted) for curve in outline.curves if (shifted := _shifted(curve, depth)) is not None]
    if len(outline.curves) == 1:
        return Outline([moved[0][1]]) if moved else None
    while len(moved) >= 2:
        joints = [_joint(moved[i - 1], moved[i]) for i in range(len(moved))]
        ends = zip(joints, [*joints[1:], joints[0]], strict=True)
        trimmed = [_trimmed(shifted, *pair) for (_, shifted), pair in zip(moved, ends, strict=True)]
        lengths = np.array([length for _, length in trimmed])
        if lengths.min() > APART * tolerance:
            inner = Outline([curve for curve, _ in trimmed])
            return inner if _fits(inner, outline, depth, tolerance) else None
        # A side that has turned back is dropped only if it is worse than its neighbours, whose ends it has misplaced.
        worst = (lengths <= APART * tolerance) & (lengths <= np.roll(lengths, 1)) & (lengths <= np.roll(lengths, -1))
        moved = [side for side, dropped in zip(moved, worst, strict=True) if not dropped]
    return None


def _shifted(curve: Curve, depth: float) -> Curve | None:
    if isinstance(curve, Segment):
        step = -depth * normal(curve, 0.0)
        return Segment(as_xy(curve.start + step), as_xy(curve.end + step))
    axes = np.array([curve.u, curve.v])
    shrink = 1 - math.copysign(depth, curve.last - curve.first) / norm(axes)
    if shrink.min() <= _TANGENT:
        return None
    u, v = axes * shrink[:, None]
    return replace(curve, u=as_xy(u), v=as_xy(v))


def _joint(before: tuple[Curve, Curve], after: tuple[Curve, Curve]) -> XY:
    """Where two shifted sides meet, each given beside the side that it came from."""
    (old_a, a), (old_b, b) = before, after
    guess = (np.array(a.end) + b.start) / 2
    if abs(angle_between(old_a, old_b) - math.pi) < _TANGENT:
        return a.end if isinstance(a, Arc) else b.start
    found = _crossings(a, b)
    return as_xy(min(found, key=lambda point: math.dist(point, guess), default=guess))


def _crossings(a: Curve, b: Curve) -> list[Array]:
    """Where the whole lines or circles of two curves cross."""
    if isinstance(a, Segment) and isinstance(b, Segment):
        turn = cross(a.velocity(0.0), b.velocity(0.0))
        return [a.point(cross(np.subtract(b.start, a.start), b.velocity(0.0)) / turn)] if turn else []
    circle, other = (a, b) if isinstance(a, Arc) else (b, a)
    assert isinstance(circle, Arc)
    centre = np.array(circle.center)
    radius = math.hypot(*circle.u)
    # The crossings lie on a chord of the circle, at ``height`` from its centre in the direction ``across``.
    if isinstance(other, Segment):
        across = normal(other, 0.0)
        height = float((other.start - centre) @ across)
    elif apart := math.dist(centre, other.center):
        across = (other.center - centre) / apart
        height = (apart**2 + radius**2 - math.hypot(*other.u) ** 2) / (2 * apart)
    else:
        return []
    if abs(height) > radius:
        return []
    along = across[::-1] * [1, -1] * math.sqrt(radius**2 - height**2)
    return [centre + height * across + along, centre + height * across - along]


def _trimmed(curve: Curve, start: XY, end: XY) -> tuple[Curve, float]:
    """The curve between new ends, and its length, which is negative if it now runs backwards."""
    if isinstance(curve, Segment):
        return Segment(start, end), float(np.subtract(end, start) @ curve.velocity(0.0)) / curve.length
    angles = []
    for old, (x, y) in zip((curve.first, curve.last), curve.on_unit_circle(np.array([start, end])), strict=True):
        angles.append(old + math.remainder(math.atan2(y, x) - old, math.tau))
    share = (angles[1] - angles[0]) / (curve.last - curve.first)
    return replace(curve, first=angles[0], last=angles[1]), share * curve.length


def _fits(inner: Outline, outer: Outline, depth: float, tolerance: float) -> bool:
    curves = inner.curves
    closed = all(math.dist(curves[i - 1].end, curves[i].start) <= JOINED * tolerance for i in range(len(curves)))
    if not closed or sum(map(swept_area, curves)) <= 0 or self_contact(curves, tolerance):
        return False
    points = np.vstack([curve.point(np.linspace(0, 1, 5)) for curve in curves])
    # Where short sides were dropped, their neighbours may come a little nearer to the wall than ``depth``.
    return bool(outer.clearance(points).max() <= -0.95 * depth)
