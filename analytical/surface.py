"""Strip and line loads on a half-plane.

On the surface d phi/dx is the traction, so below it dw/dx is the Cauchy integral of the traction, and w is its
integral against a logarithm. Both are elementary for a traction that varies linearly.
"""

from typing import NamedTuple

import numpy as np

from trilith.analytical.evaluation import Evaluation
from trilith.core.roots import Complex
from trilith.model.section import Section
from trilith.model.tensors import Array

# Points on the surface are taken this far below it, which puts them on the right side of every branch cut.
_JUST_BELOW = -1e-40
# From this many half-widths away, eleven terms of the series in 1/z^2 reach rounding error.
_FAR = 6.0


def cauchy_moments(from_left: Complex, from_right: Complex, half: float) -> tuple[Complex, Complex, Complex]:
    """With s from -1 to 1 across a strip and z in the same units: z and the integrals of 1/(s - z) and s/(s - z).

    The arguments are the offsets of the point from the two edges, below the real axis. Far away the second
    integral is a small difference of large terms, so a series takes over.
    """
    z = (from_left + from_right) / (2 * half)
    zeroth = np.log(from_right) - np.log(from_left)
    first = z * zeroth + 2
    far = np.abs(z) > _FAR
    inverse = 1 / z[far]
    first[far] = -2 * inverse**2 * np.polynomial.polynomial.polyval(inverse**2, 1 / np.arange(3, 25, 2))
    zeroth[far] = (first[far] - 2) * inverse
    return z, zeroth, first


class Strip(NamedTuple):
    """A traction (d,) between two values of x: ``mean`` at the middle, and ``mean + slope`` at the right edge."""

    left: float
    right: float
    mean: Array
    slope: Array


def loaded_strips(section: Section) -> list[Strip]:
    strips = []
    for edge in section.edges:
        at_right, at_left = section.traction(edge, [0.0, 1.0])[:, : section.components]
        if edge.role == "surface" and (at_left.any() or at_right.any()):
            strips.append(
                Strip(edge.curve.end[0], edge.curve.start[0], (at_right + at_left) / 2, (at_right - at_left) / 2)
            )
    return strips


class LoadedSurface:
    """The half-plane is all of the rock that lies at the surface."""

    def __init__(self, section: Section, evaluation: Evaluation) -> None:
        self._roots = evaluation.roots(section, section.edges[0].left)
        self._surface = section.surface
        self._weights = self._roots.from_stress_function() / (np.pi * 1j)
        self._forces = [(force.point[0], force.force[: section.components]) for force in section.forces]
        self._strips = loaded_strips(section)

    def _sum(self, points: Array, integrated: bool) -> Array:
        """dw/dx, or w itself if ``integrated``."""
        x = points[:, 0]
        y = np.minimum(points[:, 1] - self._surface, _JUST_BELOW)
        total = np.zeros((len(points), self._weights.shape[1]))
        for node, weight in zip(self._roots.nodes, self._weights, strict=True):
            lift = node * y
            for place, force in self._forces:
                z = x - place + lift
                total += np.outer(np.log(z) if integrated else 1 / z, weight @ force).real
            for left, right, mean, slope in self._strips:
                half = (right - left) / 2
                from_left, from_right = x - left + lift, x - right + lift
                z, zeroth, first = cauchy_moments(from_left, from_right, half)
                if integrated:
                    even = half * (np.log(from_left) + np.log(from_right) - first)
                    odd = half * (zeroth - z * first) / 2
                else:
                    even = -zeroth
                    odd = -first
                total += (np.outer(even, weight @ mean) + np.outer(odd, weight @ slope)).real
        return total

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        return self._sum(points, integrated=False) @ self._roots.to_stress.T

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        return self._sum(points, integrated=True) @ self._roots.to_displacement.T
