"""An anisotropic disc under loads on its rim, as in the Brazilian test (Lekhnitskii 1968).

Each root's function is a series of Faber's polynomials P_n = zeta^n + (gamma/zeta)^n with coefficients a_n. If the
stress function on the rim is the real part of the sum of b_n exp(i n angle), then for each n alone

    a_n + conj(G_n a_n) = b_n,

where G_n is gamma^n as a function of the roots. It vanishes quickly as n grows. So the sum of b_n P_n, which has all
the jumps of the load in it, is taken in closed form, and only a_n - b_n is left as a series.
"""

import math

import numpy as np

from trilith.analytical.arc_loads import SERIES_RADIUS, SERIES_TERMS, ArcLoad, ArcLoads
from trilith.analytical.ellipse_map import EllipseMap, ellipse_maps
from trilith.analytical.evaluation import Evaluation
from trilith.core.roots import Complex
from trilith.model.curves import Arc
from trilith.model.parts import Edge, Loading
from trilith.model.rigid import rigid_motions
from trilith.model.section import Section
from trilith.model.tensors import Array

# Terms are corrected until they fall to this. The check stops sooner, so that the estimate sees the truncation.
_CHECK_TRUNCATION = 1e-14
_TRUNCATION = 1e-18
# In isotropic rock gamma is zero, which has no logarithm.
_LEAST_GAMMA = 1e-3
# For n = 1 a rigid rotation is free, and shows as a singular value this small beside the largest.
_FREE_ROTATION = 1e-10


def _arc_load(section: Section, edge: Edge) -> ArcLoad:
    """d phi/d(angle) on one edge, which is minus the radius times the traction."""
    arc = edge.curve
    applied = section.loading.get(edge, Loading())
    assert isinstance(arc, Arc)
    radius = math.hypot(*arc.u)
    turn = math.atan2(arc.u[1], arc.u[0])
    start, end = applied.traction + rigid_motions(np.array(arc.center)) @ section.balancing
    # The outward normal is Re((1, -i) exp(i angle)), and the tangent is the same times i.
    harmonic = np.array([1, -1j, 0]) * (1j * radius * section.balancing[3] - applied.pressure)
    parts = start, (end - start) / (arc.last - arc.first), harmonic
    return ArcLoad(arc.first + turn, arc.last + turn, *(-radius * part[: section.components] for part in parts))


class Disc:
    def __init__(self, section: Section, evaluation: Evaluation) -> None:
        rim = section.edges[0].curve
        assert isinstance(rim, Arc)
        radius = math.hypot(*rim.u)
        self._roots = evaluation.roots(section, section.edges[0].left)
        self._maps = ellipse_maps(Arc(rim.center, (radius, 0.0), (0.0, radius), 0.0, math.tau), self._roots.nodes)
        self._weights = self._roots.from_stress_function()
        loads = [_arc_load(section, edge) for edge in section.edges]
        self._loads = ArcLoads([load for load in loads if np.any(load[2:])])

        gammas = np.array([mapping.beta / mapping.alpha for mapping in self._maps])
        smallest = _CHECK_TRUNCATION if evaluation.is_check else _TRUNCATION
        self._corrected = max(4, math.ceil(math.log(smallest) / math.log(max(np.abs(gammas).max(), _LEAST_GAMMA))))
        self._b = self._loads.coefficients(max(self._corrected, SERIES_TERMS))
        self._a = self._b.copy()
        d = self._roots.components
        for n in range(1, self._corrected + 1):
            g = np.tensordot(gammas**n, self._weights[:, d:], 1)
            system = np.eye(2 * d) + np.block([[g.real, -g.imag], [-g.imag, -g.real]])
            right = np.concatenate([self._b[n - 1].real, self._b[n - 1].imag])
            real, imaginary = np.linalg.lstsq(system, right, rcond=_FREE_ROTATION if n == 1 else None)[0].reshape(2, d)
            self._a[n - 1] = real + 1j * imaginary

    def _function(self, mapping: EllipseMap, points: Array, derivative: bool) -> Complex:
        """The sum of a_n P_n for one root, or its derivative by z: (n, d)."""
        inverse, rate = mapping.outside(points)
        inner = ~(np.abs(inverse) * SERIES_RADIUS < 1)
        total = np.empty((len(points), self._roots.components), dtype=complex)
        total[inner] = _faber_sum(mapping, points[inner], self._a, derivative)

        outer = ~inner
        inverse = inverse[~inner]
        rate = rate[~inner]
        first, second = (self._loads.sum(z, derivative) for z in (1 / inverse, mapping.beta / mapping.alpha * inverse))
        total[outer] = (first - second) * rate[:, None] if derivative else first + second
        total[outer] += _faber_sum(mapping, points[outer], (self._a - self._b)[: self._corrected], derivative)
        return total

    def _sum(self, points: Array, derivative: bool) -> Array:
        parts = zip(self._maps, self._weights, strict=True)
        return np.sum([(self._function(m, points, derivative) @ weight.T).real for m, weight in parts], axis=0)

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        return self._sum(points, derivative=True) @ self._roots.to_stress.T

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        return self._sum(points, derivative=False) @ self._roots.to_displacement.T


def _faber_sum(mapping: EllipseMap, points: Array, coefficients: Complex, derivative: bool) -> Complex:
    total = np.zeros((coefficients.shape[1], len(points)), dtype=complex)
    for coefficient, pair in zip(coefficients, mapping.faber(points, len(coefficients)), strict=True):
        total += coefficient[:, None] * pair[derivative]
    return total.T
