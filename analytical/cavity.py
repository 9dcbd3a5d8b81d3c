"""An elliptical opening in a full plane (Lekhnitskii 1981).

Pressure, wall shear and an in-situ stress that is linear in depth put at most two harmonics on the wall. So the series
in 1/zeta of ``ellipse_map`` has two terms, and a logarithm if the force on the wall has a resultant.
"""

import numpy as np

from trilith.analytical.ellipse_map import ellipse_maps, logarithms
from trilith.analytical.evaluation import Evaluation
from trilith.core.answer import BULK
from trilith.model.curves import Arc, norm
from trilith.model.section import Section
from trilith.model.tensors import Array

# Eight samples round the wall give its harmonics up to the third exactly.
_SAMPLES = np.arange(8) / 8


class Cavity:
    def __init__(self, section: Section, evaluation: Evaluation) -> None:
        (wall,) = section.edges
        arc = wall.curve
        roots = evaluation.roots(section, wall.left)
        assert isinstance(arc, Arc)
        d = roots.components
        self._roots = roots
        self._maps = ellipse_maps(arc, roots.nodes)

        # d phi/d(angle) on the wall, as mean + 2 Re(c1/zeta + c2/zeta^2).
        angles = arc.first + _SAMPLES * (arc.last - arc.first)
        force = section.traction(wall, _SAMPLES)[:, :d] * norm(arc.velocity(_SAMPLES))[:, None] / (2 * np.pi)
        mean, c1, c2 = np.exp(1j * np.outer([0, 1, 2], angles)) @ force / len(_SAMPLES)
        self._has_resultant = section.has_net_force
        weights = roots.from_stress_function()
        # w = Re(terms[k, 0] ln zeta + terms[k, 1]/zeta + terms[k, 2]/zeta^2), summed over the nodes k.
        logarithm = roots.weights[:, :, d:] @ mean * (-2j if self._has_resultant else 0)
        self._terms = np.stack([logarithm, 2j * weights @ c1, 1j * weights @ c2], axis=1)

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        slopes = (self._terms * np.array([1, -1, -2])[:, None]) @ self._roots.to_stress.T
        if len(points) >= BULK:
            from trilith.analytical.cavity_kernel import cavity_stress

            _, nodes, alpha, beta = map(np.array, zip(*self._maps, strict=True))
            return cavity_stress(points, self._maps[0].centre, nodes, alpha, beta, slopes)
        total = np.zeros((len(points), 6))
        for mapping, slope in zip(self._maps, slopes, strict=True):
            inverse, rate = mapping.outside(points)
            total += (np.column_stack([rate, rate * inverse, rate * inverse**2]) @ slope).real
        return total

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        terms = self._terms @ self._roots.to_displacement.T
        inverses = [mapping.outside(points)[0] for mapping in self._maps]
        total = np.zeros((len(points), 3))
        for inverse, term in zip(inverses, terms, strict=True):
            total += (np.column_stack([inverse, inverse**2]) @ term[1:]).real
        if self._has_resultant:
            total += (np.column_stack(logarithms(inverses)) @ terms[:, 0]).real
        return total
