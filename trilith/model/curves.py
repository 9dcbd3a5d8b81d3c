"""Exact plane curves, each run through by a parameter t from 0 to 1."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from trilith.model.tensors import Array

XY = tuple[float, float]
_STATIONS = np.linspace(0, 1, 257)
# A cusp opens as the square of this share of its sides, which is still far above rounding.
_SHORT_CHORD = 1e-4
# Semi-axes that differ by a few roundings are those of a circle.
_SAME_AXES = 1e-15
# What rounding may leave in a sum of angles, or in a Fourier coefficient, beside the whole.
_ROUNDING = 1e-12
# Gives 0/0 its limit at the centre of an ellipse.
_TINY = 1e-30


def as_xy(point: Array) -> XY:
    return float(point[0]), float(point[1])


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


@dataclass(frozen=True)
class Segment:
    start: XY
    end: XY

    @cached_property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    def point(self, t: ArrayLike) -> Array:
        t = np.asarray(t, dtype=float)[..., None]
        start, end = np.array(self.start), np.array(self.end)
        # Measured from the nearer end, so that a long segment keeps its precision at both.
        return np.where(t < 0.5, start + t * (end - start), end - (1 - t) * (end - start))

    def velocity(self, t: ArrayLike) -> Array:
        """The derivative of ``point``."""
        return np.zeros((*np.shape(t), 2)) + np.subtract(self.end, self.start)

    def part(self, first: float, last: float) -> "Segment":
        return Segment(as_xy(self.point(first)), as_xy(self.point(last)))

    def reversed(self) -> "Segment":
        return Segment(self.end, self.start)

    def at_fraction(self, fraction: ArrayLike) -> Array:
        """The parameter at a fraction of the length."""
        return np.asarray(fraction, dtype=float)

    def bounds(self) -> Array:
        """The lower left and the upper right corner, (2, 2)."""
        (x0, y0), (x1, y1) = self.start, self.end
        return np.array([(min(x0, x1), min(y0, y1)), (max(x0, x1), max(y0, y1))])

    def nearest(self, points: Array) -> Array:
        """The parameter of the nearest point on the curve."""
        return np.clip((points - self.start) @ self.velocity(0.0) / self.length**2, 0, 1)

    def offset(self, points: Array) -> Array:
        """Signed distance from the whole line."""
        return cross(self.velocity(0.0), points - self.start) / self.length

    def turning_points(self, other: "Curve") -> list[float]:
        """The parameters between which ``other.offset`` is monotonic along this curve."""
        if isinstance(other, Segment):
            return []
        start, end = other.on_unit_circle(np.array([self.start, self.end]))
        return [float(start @ (start - end) / ((start - end) @ (start - end)))]


@dataclass(frozen=True)
class Arc:
    """The points ``center + u cos(angle) + v sin(angle)`` for angles from ``first`` to ``last``, in radians.

    ``u`` and ``v`` are the semi-axes as vectors; ``v`` lies 90 degrees anticlockwise of ``u``.
    """

    center: XY
    u: XY
    v: XY
    first: float
    last: float

    @cached_property
    def start(self) -> XY:
        return self._at_angle(self.first)

    @cached_property
    def end(self) -> XY:
        return self._at_angle(self.first + (self.last - self.first))

    def _at_angle(self, angle: float) -> XY:
        x, y = self.center
        ux, uy = self.u
        vx, vy = self.v
        cos, sin = math.cos(angle), math.sin(angle)
        return cos * ux + sin * vx + x, cos * uy + sin * vy + y

    @cached_property
    def is_circular(self) -> bool:
        return math.isclose(math.hypot(*self.u), math.hypot(*self.v), rel_tol=_SAME_AXES)

    @property
    def is_whole(self) -> bool:
        """Whether it goes all the way round its ellipse."""
        return math.isclose(abs(self.last - self.first), math.tau, rel_tol=_ROUNDING)

    @cached_property
    def _axes(self) -> Array:
        return np.array([self.u, self.v])

    @cached_property
    def _lengths(self) -> Array:
        speed = norm(self.velocity((_STATIONS[1:] + _STATIONS[:-1]) / 2))
        return np.append(0.0, np.cumsum(speed)) / len(speed)

    @property
    def length(self) -> float:
        """Exact on a circle. On an ellipse it is good to about four digits, for spacing points and sizing cells."""
        if self.is_circular:
            return math.hypot(*self.u) * abs(self.last - self.first)
        return float(self._lengths[-1])

    def _radius(self, t: ArrayLike, shift: float = 0.0) -> Array:
        angle = (self.first + np.asarray(t, dtype=float) * (self.last - self.first) + shift)[..., None]
        return np.cos(angle) * self._axes[0] + np.sin(angle) * self._axes[1]

    def point(self, t: ArrayLike) -> Array:
        return self._radius(t) + self.center

    def velocity(self, t: ArrayLike) -> Array:
        return self._radius(t, math.pi / 2) * (self.last - self.first)

    def part(self, first: float, last: float) -> "Arc":
        sweep = self.last - self.first
        return replace(self, first=self.first + first * sweep, last=self.first + last * sweep)

    def reversed(self) -> "Arc":
        return Arc(self.center, self.u, self.v, self.last, self.first)

    def at_fraction(self, fraction: ArrayLike) -> Array:
        return np.interp(np.asarray(fraction, dtype=float), self._lengths / self._lengths[-1], _STATIONS)

    def _parameter(self, angle: ArrayLike) -> Array:
        """The parameter of an angle, taken within half a turn of the middle of the arc."""
        turn = (np.asarray(angle) - (self.first + self.last) / 2 + math.pi) % math.tau - math.pi
        return 0.5 + turn / (self.last - self.first)

    def bounds(self) -> Array:
        if self.is_whole:
            x, y = self.center
            half_x, half_y = map(math.hypot, self.u, self.v)
            return np.array([(x - half_x, y - half_y), (x + half_x, y + half_y)])
        extremes = np.arctan2(self.v, self.u)
        points = self.point(np.clip([0, 1, *self._parameter([*extremes, *(extremes + math.pi)])], 0, 1))
        return np.array([points.min(axis=0), points.max(axis=0)])

    def on_unit_circle(self, points: Array) -> Array:
        """Points in the frame where this ellipse is the unit circle."""
        return (points - self.center) @ (self._axes.T / (self._axes**2).sum(axis=1))

    def nearest(self, points: Array) -> Array:
        a, b = norm(self._axes)
        unit = self.on_unit_circle(points)
        if self.is_circular:
            return np.clip(self._parameter(np.arctan2(unit[..., 1], unit[..., 0])), 0, 1)
        # The foot is the one root of the derivative of the distance in the point's own quadrant.
        x, y = np.abs(unit[..., 0]) * a * a, np.abs(unit[..., 1]) * b * b
        low = np.zeros_like(x)
        high = np.full_like(x, math.pi / 2)
        for _ in range(54):
            angle = (low + high) / 2
            c, s = np.cos(angle), np.sin(angle)
            short = x * s - y * c < (a * a - b * b) * s * c
            low, high = np.where(short, angle, low), np.where(short, high, angle)
        foot = np.arctan2(np.copysign(s, unit[..., 1]), np.copysign(c, unit[..., 0]))
        choices = np.stack([np.clip(self._parameter(foot), 0, 1), np.zeros_like(x), np.ones_like(x)])
        return np.choose(norm(self.point(choices) - points).argmin(axis=0), choices)

    def offset(self, points: Array) -> Array:
        """Signed distance from the whole ellipse, positive outside: exact in sign, and to first order in size."""
        unit = self.on_unit_circle(points)
        radius = norm(unit)
        slope = norm(unit / norm(self._axes))
        return (radius - 1) * (radius + _TINY) / (slope + _TINY / norm(self._axes).min())

    def turning_points(self, other: "Curve") -> list[float]:
        if isinstance(other, Segment):
            along_u, along_v = cross(other.velocity(0.0), self._axes)
            angles = math.atan2(along_v, along_u) + np.array([0, math.pi])
        else:
            # The other's implicit equation is a trigonometric polynomial of degree two along this ellipse.
            turn = replace(self, first=0.0, last=math.tau).point(np.arange(8) / 8)
            _, c1, c2 = np.fft.rfft((other.on_unit_circle(turn) ** 2).sum(axis=1))[:3]
            c2 = c2 if abs(c2) > _ROUNDING * abs(c1) else 0.0
            angles = np.angle(np.roots(np.trim_zeros([2 * c2, c1, 0, -np.conj(c1), -2 * np.conj(c2)])))
        return self._parameter(angles).tolist()


Curve = Segment | Arc

# A side that bulges less than this is straight: its centre would lie so far off that rounding would part its ends.
_FLAT_BULGE = 1e-6


def bulged(start: XY, end: XY, bulge: float) -> Curve:
    """The side between two corners. ``bulge`` is the tangent of a quarter of its angle, positive anticlockwise."""
    if abs(bulge) < _FLAT_BULGE:
        return Segment(start, end)
    half_x, half_y = (end[0] - start[0]) / 2, (end[1] - start[1]) / 2
    to_left = (1 - bulge**2) / (2 * bulge)
    center = start[0] + half_x - to_left * half_y, start[1] + half_y + to_left * half_x
    radius = math.dist(center, start)
    first = math.atan2(start[1] - center[1], start[0] - center[0])
    return Arc(center, (radius, 0.0), (0.0, radius), first, first + 4 * math.atan(bulge))


def normal(curve: Curve, t: ArrayLike) -> Array:
    """The unit vector to the right of the direction of travel."""
    velocity = curve.velocity(t)
    return velocity[..., ::-1] * [1, -1] / norm(velocity)[..., None]


def distance(curve: Curve, points: Array) -> Array:
    return norm(curve.point(curve.nearest(points)) - points)


def swept_area(curve: Curve) -> float:
    """The integral of (x dy - y dx)/2, which round a loop is its area, positive if anticlockwise."""
    (x0, y0), (x1, y1) = curve.start, curve.end
    if isinstance(curve, Segment):
        return (x0 * y1 - y0 * x1) / 2
    x, y = curve.center
    ux, uy = curve.u
    vx, vy = curve.v
    sector = (ux * vy - uy * vx) * (curve.last - curve.first)
    return (x * (y1 - y0) - y * (x1 - x0) + sector) / 2


def meeting_points(a: Curve, b: Curve, tolerance: float) -> list[XY]:
    """Where two curves cross or touch. Where they run together, the ends of the shared stretch are among them."""
    if isinstance(a, Segment) and isinstance(b, Arc):
        a, b = b, a
    stations = sorted({0.0, 1.0, *(t for t in a.turning_points(b) if 0 < t < 1)})
    offsets = b.offset(a.point(stations))
    sides = np.where(np.abs(offsets) <= tolerance, 0, np.sign(offsets))
    found = [t for t, side in zip(stations, sides, strict=True) if side == 0 and (sides.any() or t in (0, 1))]
    for (low, side), (high, other_side) in pairwise(zip(stations, sides, strict=True)):
        if side * other_side < 0:
            for _ in range(12):
                trial = np.linspace(low, high, 33)
                beyond = max(1, int(np.append(b.offset(a.point(trial[:-1])) * side <= 0, True).argmax()))
                low, high = trial[beyond - 1 : beyond + 1]
            found.append(low)
    points = np.vstack([a.point(found).reshape(-1, 2), b.point([0.0, 1.0])])
    on_both = (distance(a, points) <= tolerance) & (distance(b, points) <= tolerance)
    return [as_xy(point) for point in points[on_both]]


def angle_between(arriving: Curve, leaving: Curve, step: float = 0.0) -> float:
    """The angle on the left of two curves that meet end to start, from 0 to 2 pi.

    With a ``step``, directions are those of chords of that length, which tells the two sides of a cusp apart.
    """
    back = -arriving.velocity(1 - step / arriving.length / 2)
    ahead = leaving.velocity(step / leaving.length / 2)
    return math.atan2(cross(ahead, back), ahead @ back) % math.tau


def chord_angle(arriving: Curve, leaving: Curve) -> float:
    """``angle_between`` chords that are short, yet long enough for a cusp to have opened past rounding."""
    return angle_between(arriving, leaving, _SHORT_CHORD * min(arriving.length, leaving.length))
