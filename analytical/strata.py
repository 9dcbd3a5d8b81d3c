"""Level layers of any anisotropic rock under strip and line loads, by Fourier transform along x.

At a wavenumber k > 0, the field in a layer is one set of waves that dies away below its top and another that dies away
above its bottom, exp(i k (x + p h)), where h is the height above that contact and p is a root or its conjugate. No
exponential grows, so thick or stiff layers cannot overflow. The amplitudes follow from the compliance of all that lies
below each contact, built up from the bottom.

The top layer's own half-plane solution, which has every jump of the loads in it, is taken in closed form. What is left
dies away with k, and is integrated by Gauss's rule.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc, spherical_jn

from trilith.analytical.evaluation import Evaluation
from trilith.analytical.surface import LoadedSurface, loaded_strips
from trilith.analytical.wavenumbers import PANEL_PHASE, Rule, Size
from trilith.core.roots import Complex, Roots
from trilith.model.proximity import grouped
from trilith.model.section import Section
from trilith.model.tensors import Array

# exp(-36) is rounding error.
_DECAYED = 36.0
# Beyond this many times the size of the loads and layers, the field varies only over lengths like the distance itself.
# Short waves then cancel, and are tapered off smoothly over this many panels in place of being summed.
_FAR = 8.0
_TAPERED_PANELS = 64


class Stratum(NamedTuple):
    """A layer between two heights. The last has no bottom."""

    region: int
    roots: Roots
    top: float
    bottom: float

    def waves(self, k: Array, height: float) -> Complex:
        """(displacement, stress function) of the waves that rise from a contact, ``height`` above it: (k, 2d, d).

        Each has a unit stress function at the contact. Those that descend from one are the conjugates.
        """
        d = self.roots.components
        found = np.tensordot(np.exp(1j * height * np.outer(k, self.roots.nodes)), self.roots.from_stress_function(), 1)
        found[:, :d] /= self.roots.modulus
        return found


def _strata(section: Section, evaluation: Evaluation) -> list[Stratum]:
    levels = sorted({edge.curve.start[1] for edge in section.edges if edge.role == "contact"}, reverse=True)
    tops = [section.surface, *levels]
    bottoms = [*levels, -math.inf]
    middles = [(0.0, (top + max(bottom, top - 1)) / 2) for top, bottom in zip(tops, bottoms, strict=True)]
    regions = section.region_at(np.array(middles)).tolist()
    rows = zip(regions, tops, bottoms, strict=True)
    return [Stratum(region, evaluation.roots(section, region), top, bottom) for region, top, bottom in rows]


class Strata:
    def __init__(self, section: Section, evaluation: Evaluation) -> None:
        self._section = section
        self._strata = _strata(section, evaluation)
        self._top_layer = LoadedSurface(section, evaluation)
        self._order = 18 if evaluation.is_check else 22
        self._amplitudes = lru_cache(maxsize=32)(self._find_amplitudes)

        finite = self._strata[:-1]
        thickness = np.array([stratum.top - stratum.bottom for stratum in finite])
        # Waves cross a layer at the slope of its largest root, and die away no slower than by its lowest.
        self._slopes = np.array([np.abs(stratum.roots.nodes).max() for stratum in self._strata])
        self._decays = np.array([stratum.roots.nodes.imag.min() for stratum in self._strata])
        self._decay_above = np.append(0.0, np.cumsum(self._decays[:-1] * thickness))
        # The loads lie within 1 of the origin, and a wave that is sent back crosses each layer twice.
        self._size = 1 + 2 * float(self._slopes[:-1] @ thickness)
        # A stiff layer spreads a load over about its thickness times its contrast, and the rule must reach that length.
        moduli = [stratum.roots.modulus for stratum in self._strata]
        self._longest = self._size * max(moduli) / min(moduli) / min(1.0, self._decays.min())

        # Each layer's displacement is found to within a constant, which makes it continuous across the contacts.
        self._shifts = np.zeros((len(self._strata), 3))
        for i, stratum in enumerate(finite):
            contact = np.array([[0.0, stratum.bottom]])
            self._shifts[i + 1] = self._in_layer(i, contact, False)[0] - self._in_layer(i + 1, contact, False)[0]

    def _load(self, k: Array) -> Complex:
        """The transform (k, d) of the traction on the surface."""
        d = self._section.components
        total = np.zeros((len(k), d), dtype=complex)
        for force in self._section.forces:
            total += np.outer(np.exp(-1j * k * force.point[0]), force.force[:d])
        for left, right, mean, slope in loaded_strips(self._section):
            half = (right - left) / 2
            shape = np.outer(spherical_jn(0, k * half), mean) - 1j * np.outer(spherical_jn(1, k * half), slope)
            total += 2 * half * np.exp(-1j * k * (left + half))[:, None] * shape
        return total

    def _find_amplitudes(self, size: Size) -> tuple[Rule, list[tuple[Complex, Complex]]]:
        """A rule, and the amplitudes (k, d) of each layer's descending and rising waves, at k = 0 and the rule's k."""
        rule = Rule(size)
        d = self._section.components
        k = np.append(0.0, rule.k)
        compliance = self._strata[-1].waves(k[:1], 0.0)[:, :d].conj()
        found = []
        for stratum in reversed(self._strata[:-1]):
            near = stratum.waves(k[:1], 0.0)
            far = stratum.waves(k, stratum.top - stratum.bottom)
            # At the bottom, displacement = compliance x stress function, which fixes how much is sent back.
            arriving = far.conj()
            reflection = -np.linalg.solve(near[:, :d] - compliance, arriving[:, :d] - compliance @ arriving[:, d:])
            at_top = far @ reflection + near.conj()
            entry = np.linalg.inv(at_top[:, d:])
            compliance = at_top[:, :d] @ entry
            found.append((entry, reflection, arriving[:, d:] + reflection))

        traction = load = self._load(k)[..., None]
        amplitudes = []
        for entry, reflection, onward in reversed(found):
            descending = entry @ traction
            amplitudes.append((descending[..., 0], (reflection @ descending)[..., 0]))
            traction = onward @ descending
        amplitudes.append((traction[..., 0], np.zeros((len(k), d))))
        amplitudes[0] = (amplitudes[0][0] - load[..., 0], amplitudes[0][1])
        return rule, amplitudes

    def _sizes(self, layer: int, points: Array) -> tuple[Array, Array, Array]:
        """For each point, as powers of two: the distance and the panels of its rule. And whether it is tapered."""
        x = np.abs(points[:, 0])
        depth = np.maximum(self._strata[layer].top - points[:, 1], 0)
        spread = self._size + self._slopes[layer] * depth
        distance = np.ceil(np.log2(x + spread))
        decay = self._decay_above[layer] + self._decays[layer] * depth if layer else self._decay_above[1]
        # Four panels are needed in any case, to hold the term that keeps displacement finite.
        panels = np.maximum(_DECAYED / decay * 2**distance / PANEL_PHASE, 4)
        tapered = (x > _FAR * spread) & (panels > _TAPERED_PANELS)
        return distance, np.ceil(np.log2(np.where(tapered, _TAPERED_PANELS, panels))), tapered

    def _in_layer(self, layer: int, points: Array, derivative: bool) -> Array:
        stratum = self._strata[layer]
        total = np.empty((len(points), 2 * stratum.roots.components))
        kinds, which = np.unique(np.column_stack(self._sizes(layer, points)), axis=0, return_inverse=True)
        for kind, rows in grouped(which.ravel()):
            distance = 2 ** kinds[kind, 0]
            panels = int(2 ** kinds[kind, 1])
            tapered = bool(kinds[kind, 2])
            halvings = 3 + max(0, math.ceil(math.log2(self._longest / distance))) + (self._order > 20)
            total[rows] = self._integral(
                layer, Size(distance, panels, halvings, self._order), tapered, points[rows], derivative
            )
        if derivative:
            return total @ stratum.roots.to_stress.T + (0 if layer else self._top_layer.stress(points))
        moved = total @ stratum.roots.to_displacement.T + self._shifts[layer]
        return moved + (0 if layer else self._top_layer.displacement(points))

    def _integral(self, layer: int, size: Size, tapered: bool, points: Array, derivative: bool) -> Array:
        """dw/dx (n, 2d), or w itself, without the top layer's closed form."""
        rule, amplitudes = self._amplitudes(size)
        stratum = self._strata[layer]
        descending, rising = amplitudes[layer]
        factors = rule.weights / np.pi / (1 if derivative else 1j * rule.k)
        taper = erfc(12 * rule.k / rule.k[-1] - 6) / 2 if tapered else 1.0
        x, y = points.T
        total = np.zeros((len(points), 2 * stratum.roots.components))
        at_zero = np.zeros(total.shape[1], dtype=complex)
        for node, weight in zip(stratum.roots.nodes, stratum.roots.from_stress_function(), strict=True):
            waves = [(x + node.conjugate() * np.minimum(y - stratum.top, 0), descending @ weight.conj().T)]
            if math.isfinite(stratum.bottom):
                waves.append((x + node * np.maximum(y - stratum.bottom, 0), rising @ weight.T))
            for z, amplitude in waves:
                total += rule.sum(z, amplitude[1:] * (factors * taper)[:, None]).real
                at_zero += amplitude[0]
        if not derivative:
            # A net force makes the integral diverge at k = 0 by a constant. Taking at_zero exp(-k) out of the
            # amplitude removes it, alike for every rule, as exp(-k distance) and the logarithm of that distance.
            total -= (
                at_zero * (factors @ np.exp(-rule.k * size.distance) + math.log(size.distance) / (1j * np.pi))
            ).real
        return total

    def _values(self, points: Array, regions: Array | None, derivative: bool) -> Array:
        # Each point goes to the nearest layer of its region, so one on a contact can have the value of either side.
        y = points[:, 1]
        outside = np.array([np.maximum(y - stratum.top, stratum.bottom - y) for stratum in self._strata])
        if regions is not None:
            outside[np.not_equal.outer([stratum.region for stratum in self._strata], regions)] = np.inf
        layers = outside.argmin(axis=0)
        found = np.empty((len(points), 6 if derivative else 3))
        for layer, rows in grouped(layers):
            found[rows] = self._in_layer(layer, points[rows], derivative)
        return found

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        return self._values(points, regions, derivative=True)

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        return self._values(points, regions, derivative=False)
