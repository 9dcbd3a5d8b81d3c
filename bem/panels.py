"""Panels: short stretches of boundary, each run through by a parameter t from -1 to 1.

Segments, elliptical arcs and the parabolas of quadratic elements all have one form,

    x(t) = middle + velocity sin(s t)/s + bend (1 - cos(s t))/s^2

where s is the ``sweep``, half the angle of an arc. As s falls to zero this becomes middle + velocity t + bend t^2/2.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, leggauss, legint, legvander
from numpy.typing import NDArray

from trilith.core.roots import Complex
from trilith.model.curves import Arc, Curve, norm
from trilith.model.tensors import Array, Mask

Index = NDArray[np.intp]

# A segment is given this sweep, at which the formulas of an arc are those of a segment to the last digit.
_NO_SWEEP = 2.0**-200

ENDS = np.array([-1.0, 1.0])
ENDS_AND_MIDDLE = np.array([-1.0, 0.0, 1.0])


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """The points and weights of the Gauss-Legendre rule on (-1, 1)."""
    return leggauss(count)


@cache
def to_legendre(count: int) -> Array:
    """The matrix from values at Gauss points to Legendre coefficients."""
    t, weights = gauss(count)
    return (legvander(t, count - 1) * weights[:, None] * (np.arange(count) + 0.5)).T


@cache
def at_gauss_points(count: int, terms: int) -> Array:
    """The matrix (count, terms) from Legendre coefficients to values at Gauss points."""
    return legvander(gauss(count)[0], terms - 1)


@cache
def _from_cosines(terms: int) -> Array:
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    return np.linalg.solve(np.cos(np.outer(angles, np.arange(terms))), legvander(np.cos(angles), terms - 1))


def legendre_at(t: Array, terms: int) -> Array:
    """The Legendre polynomials (n, terms) at parameters (n,), as sums of cosines, which need no loop."""
    return np.cos(np.outer(np.arccos(np.clip(t, -1, 1)), np.arange(terms))) @ _from_cosines(terms)


@cache
def derivative(terms: int) -> Array:
    """The matrix (terms, terms) from a Legendre series to that of its derivative."""
    return np.vstack([legder(np.eye(terms)), np.zeros(terms)])[:terms]


@cache
def integral(terms: int) -> Array:
    """The matrix (terms + 1, terms) from a Legendre series to that of its integral from -1."""
    return legint(np.eye(terms), lbnd=-1)


def sampled(series: Array, count: int) -> Array:
    """Legendre series (panels, terms, d) at ``count`` Gauss points -> (panels, count, d)."""
    return at_gauss_points(count, series.shape[1]) @ series


def mapped(vectors: Array, nodes: Complex) -> Complex:
    """Vectors (..., 2) in the plane z = x + p y of each of the roots p in ``nodes`` (k,) -> (k, ...)."""
    return vectors[..., 0] + np.multiply.outer(nodes, vectors[..., 1])


def runs(starts: Index, counts: Index) -> Index:
    """The ranges of ``counts`` integers from each of ``starts``, one after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


class Panels(NamedTuple):
    """The position, and its first two derivatives, at t = 0, each (panels, 2); and the ``sweep`` (panels,)."""

    middle: Array
    velocity: Array
    bend: Array
    sweep: Array

    def take(self, rows: Index | Mask) -> "Panels":
        return Panels(*(part[rows] for part in self))

    @property
    def lengths(self) -> Array:
        """Exact for segments and circles, and near enough on other curves for judging sizes."""
        return 2 * norm(self.velocity)

    def _factors(self, t: Array) -> tuple[Array, Array]:
        """sin(s t)/s and (1 - cos(s t))/s^2, free of cancellation, each (panels, n, 1)."""
        half_sweep = np.maximum(self.sweep[:, None] / 2, _NO_SWEEP)
        half_angle = half_sweep * t
        chord = np.sin(half_angle) / half_sweep
        return (chord * np.cos(half_angle))[..., None], (chord**2 / 2)[..., None]

    def offsets(self, t: Array) -> Array:
        """The position less ``middle`` at the parameters (n,) or (panels, n) -> (panels, n, 2)."""
        sine, versine = self._factors(t)
        return self.velocity[:, None] * sine + self.bend[:, None] * versine

    def points(self, t: Array) -> Array:
        return self.middle[:, None] + self.offsets(t)

    def velocities(self, t: Array) -> Array:
        sine, versine = self._factors(t)
        cosine = 1 - self.sweep[:, None, None] ** 2 * versine
        return self.velocity[:, None] * cosine + self.bend[:, None] * sine

    def bends(self, t: Array) -> Array:
        return self.bend[:, None] - self.sweep[:, None, None] ** 2 * self.offsets(t)


def normals(velocities: Array) -> Array:
    """Unit vectors to the right of the direction of travel, which is out of the rock."""
    return velocities[..., ::-1] * [1, -1] / norm(velocities)[..., None]


class Curves:
    """Many curves as arrays, so that points and panels on all of them are found in one pass."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        table = np.zeros((len(curves), 6, 2))
        for row, curve in zip(table, curves, strict=True):
            if isinstance(curve, Arc):
                row[:] = curve.center, curve.center, curve.u, curve.v, (curve.first, 0), (curve.last - curve.first, 0)
            else:
                row[:2] = curve.start, curve.end
        self._start, self._end, self._u, self._v = table[:, :4].transpose(1, 0, 2)
        self._first_angle, self._turn = table[:, 4:, 0].T
        self.is_arc = self._turn != 0
        self.sweeps = np.abs(self._turn) / 2

    def __len__(self) -> int:
        return len(self.is_arc)

    def _radii(self, curve: Index, t: Array) -> tuple[Array, Array]:
        """The vector from an arc's centre, and its derivative by the angle. Both are zero on a segment."""
        angle = (self._first_angle[curve] + t * self._turn[curve])[:, None]
        cos, sin = np.cos(angle), np.sin(angle)
        return self._u[curve] * cos + self._v[curve] * sin, self._v[curve] * cos - self._u[curve] * sin

    def _along_chord(self, curve: Index, t: Array) -> Array:
        """Measured from the nearer end, so that a long segment keeps its precision at both."""
        start = self._start[curve]
        end = self._end[curve]
        t = t[:, None]
        return np.where(t < 0.5, start + t * (end - start), end - (1 - t) * (end - start))

    def points(self, curve: Index, t: Array) -> Array:
        """The point at parameter ``t`` (n,), from 0 to 1, of each ``curve`` (n,) -> (n, 2)."""
        return self._along_chord(curve, t) + self._radii(curve, t)[0]

    def velocities(self, curve: Index, t: Array) -> Array:
        return self._end[curve] - self._start[curve] + self._turn[curve, None] * self._radii(curve, t)[1]

    def panels(self, curve: Index, spans: Array) -> Panels:
        """The panels that lie on each ``curve`` (n,) between two of its parameters, ``spans`` (n, 2)."""
        start, end = self._along_chord(curve, spans[:, 0]), self._along_chord(curve, spans[:, 1])
        radius, tangent = self._radii(curve, spans.mean(axis=1))
        sweep = self._turn[curve] * (spans[:, 1] - spans[:, 0]) / 2
        velocity = (end - start) / 2 + sweep[:, None] * tangent
        return Panels((start + end) / 2 + radius, velocity, -(sweep[:, None] ** 2) * radius, np.abs(sweep))
