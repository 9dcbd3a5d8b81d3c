"""Loads on arcs of a circle as a power series, and the sum of that series in closed form.

A load that jumps has Fourier coefficients that fall only as 1/n, so near the circle the series is of no use. But on
each arc the load is c + a angle + Re(b exp(i angle)), and the sum for each of those is a logarithm or a polylogarithm.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial, zeta

from trilith.core.roots import Complex
from trilith.model.tensors import Array

# Within this radius the series itself is summed, and this many terms of it reach rounding error.
SERIES_RADIUS = 0.7
SERIES_TERMS = 110
# The ends of two arcs that were cut at one point differ by no more than this, in radians.
_SAME_ANGLE = 1e-12
# At the end of an arc stress has no value and displacement is continuous, so a point there moves in by one rounding.
_OFF_THE_END = 1e-16


class ArcLoad(NamedTuple):
    """g = constant + slope (angle - first) + Re(harmonic exp(i angle)), each (d,), from ``first`` to ``last``."""

    first: float
    last: float
    constant: Array
    slope: Array
    harmonic: Complex


def polylogarithm(order: int, x: Complex) -> Complex:
    """The sum of x^n/n^order for SERIES_RADIUS <= |x| <= 1, by its series in ln x (DLMF 25.12.12)."""
    mu = np.log(x)
    if order == 1:
        return -np.log(-np.expm1(mu))
    # |ln x| is at most about half of the radius of convergence, 2 pi, so each term gains a binary digit.
    k = np.arange(56)
    coefficients = np.where(k == order - 1, sum(1 / j for j in range(1, order)), zeta(order - k + (k == order - 1)))
    logarithm = np.log(np.where(mu == 0, 1, -mu))
    return polyval(mu, coefficients / factorial(k)) - mu ** (order - 1) / math.factorial(order - 1) * logarithm


class ArcLoads:
    """F(zeta) = sum of b_n zeta^n, such that Re F(exp(i angle)) has the derivative g by the angle."""

    def __init__(self, loads: list[ArcLoad]) -> None:
        # Integrating by parts leaves a term for each end of each arc: its angle, and the jumps that start there.
        self._ends: list[tuple[float, Complex]] = []
        for load in loads:
            at_last = load.constant + load.slope * (load.last - load.first)
            self._add(load.first, np.array([load.constant, load.slope, load.harmonic]))
            self._add(load.last, -np.array([at_last, load.slope, load.harmonic]))
        # The harmonic's own coefficient, n = 1, grows with the length of the arc instead.
        self._resonant = sum(load.harmonic * (load.last - load.first) for load in loads) / (2j * np.pi)

    def _add(self, angle: float, jumps: Complex) -> None:
        """Arcs that meet share one term, so that a load that runs on across their joint leaves nothing there."""
        for known, total in self._ends:
            if abs(math.remainder(angle - known, math.tau)) < _SAME_ANGLE:
                total += jumps
                return
        self._ends.append((angle, jumps))

    def coefficients(self, count: int) -> Complex:
        """b_n for n = 1 to ``count``, (count, d)."""
        n = np.arange(1, count + 1)[:, None]
        below = np.divide(1, n - 1, out=np.zeros(n.shape), where=n > 1)
        total = np.where(n == 1, self._resonant, 0)
        for angle, (jump, bend, harmonic) in self._ends:
            turned = harmonic * np.exp(1j * angle) / 2
            terms = jump / n + bend / (1j * n**2) + turned * below + turned.conj() / (n + 1)
            total = total - terms * np.exp(-1j * n * angle) / (np.pi * n)
        return total

    def sum(self, points: Complex, derivative: bool) -> Complex:
        """F, or else zeta dF/dzeta, at ``points`` zeta on or within the unit circle: (n, d)."""
        inner = np.abs(points) < SERIES_RADIUS
        series = self.coefficients(SERIES_TERMS) * (np.arange(1, SERIES_TERMS + 1)[:, None] if derivative else 1)
        total = np.outer(points, self._resonant)
        total[inner] = (polyval(points[inner], series) * points[inner]).T
        for angle, (jump, bend, harmonic) in self._ends:
            x = points[~inner] * np.exp(-1j * angle)
            x = np.where(x == 1, 1 - _OFF_THE_END, x)
            logarithm = polylogarithm(1, x)
            # The sums of x^n/(n - 1) from n = 2, and of x^n/(n + 1); for F itself, each term is also over n.
            if derivative:
                below = x * logarithm
                above = logarithm / x - 1
            else:
                below = x + (x - 1) * logarithm
                above = 1 + (1 - 1 / x) * logarithm
            turned = harmonic * np.exp(1j * angle) / 2
            terms = np.outer(below, turned) + np.outer(above, turned.conj())
            for order, factor in ((1, jump), (2, -1j * bend)):
                if factor.any():
                    terms += np.outer(polylogarithm(order + (not derivative), x), factor)
            total[~inner] -= terms / np.pi
        return total
