"""The map that makes an ellipse a circle in the plane of each root (Lekhnitskii 1981).

With z = x + p y from the centre, z = alpha zeta + beta/zeta. The ellipse is zeta = exp(i angle) for every root.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trilith.core.roots import Complex
from trilith.model.curves import Arc
from trilith.model.tensors import Array


class EllipseMap(NamedTuple):
    """One ellipse in the plane of one root ``p``."""

    centre: Array
    p: complex
    alpha: complex
    beta: complex

    def z(self, points: Array) -> Complex:
        x, y = (points - self.centre).T
        return x + self.p * y

    def outside(self, points: Array) -> tuple[Complex, Complex]:
        """1/zeta and d(ln zeta)/dz, on the branch where |zeta| is the larger: at least 1 outside the ellipse."""
        z = self.z(points)
        root = np.sqrt(z * z - 4 * self.alpha * self.beta)
        root[z.real * root.real + z.imag * root.imag < 0] *= -1
        with np.errstate(divide="ignore", invalid="ignore"):
            return 2 * self.alpha / (z + root), 1 / root

    def faber(self, points: Array, count: int) -> Iterator[tuple[Complex, Complex]]:
        """Faber's polynomials zeta^n + (beta/alpha/zeta)^n for n = 1 to ``count``, each with its derivative by z.

        They are to the inside of the ellipse what powers of z are to a disc.
        """
        s = self.z(points) / self.alpha
        gamma = self.beta / self.alpha
        before = np.full_like(s, 2)
        value = s
        slope_before, slope = np.zeros_like(s), np.ones_like(s)
        for _ in range(count):
            yield value, slope / self.alpha
            slope_before, slope = slope, value + s * slope - gamma * slope_before
            before, value = value, s * value - gamma * before


def ellipse_maps(arc: Arc, nodes: Complex) -> list[EllipseMap]:
    u, v = arc.u[0] + nodes * arc.u[1], arc.v[0] + nodes * arc.v[1]
    return [
        EllipseMap(np.array(arc.center), *row) for row in zip(nodes, (u - 1j * v) / 2, (u + 1j * v) / 2, strict=True)
    ]


def logarithms(inverses: list[Complex]) -> list[Complex]:
    """ln zeta for each root, from 1/zeta. All must cross the cut together, so each angle is taken from the first's."""
    return [-np.log(inverse / inverses[0]) - np.log(inverses[0]) for inverse in inverses]
