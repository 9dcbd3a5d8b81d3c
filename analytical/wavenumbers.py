"""Rules that invert a Fourier transform: integrals over wavenumbers k > 0 of an amplitude times exp(i k z)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.core.roots import Complex
from trilith.model.tensors import Array

# A panel spans this many radians of the fastest wave, which 20 Gauss points integrate to rounding error.
PANEL_PHASE = 12.0
# The rows of one product of points and panels, which keeps it in the cache.
_BLOCK = 2**18


class Size(NamedTuple):
    """A rule for points within ``distance`` of the loads: equal ``panels``, the first halved ``halvings`` times."""

    distance: float
    panels: int
    halvings: int
    order: int


class Rule:
    def __init__(self, size: Size) -> None:
        self.size = size
        nodes, weights = np.polynomial.legendre.leggauss(size.order)
        width = PANEL_PHASE / size.distance
        ends = np.append(0.0, width * 0.5 ** np.arange(size.halvings, -1, -1))
        self._graded = (ends[:-1, None] + np.diff(ends)[:, None] * (nodes + 1) / 2).ravel()
        self._starts = width * np.arange(1, size.panels)
        self._offsets = width * (nodes + 1) / 2
        widths = np.append(np.diff(ends), np.full(size.panels - 1, width))
        self.weights = (widths[:, None] * weights / 2).ravel()

    @cached_property
    def k(self) -> Array:
        return np.append(self._graded, self._starts[:, None] + self._offsets)

    def sum(self, z: Complex, amplitudes: Complex) -> Complex:
        """The sum over the rule's wavenumbers of ``amplitudes`` (k, m) times exp(i k z), for Im z >= 0: (n, m).

        On equal panels the exponential is that of the panel's start times that of the offset within it, so most of
        the work is one product of matrices.
        """
        graded, equal = np.split(amplitudes, [len(self._graded)])
        by_offset = (
            equal.reshape(len(self._starts), len(self._offsets), -1).swapaxes(0, 1).reshape(len(self._offsets), -1)
        )
        total = np.empty((len(z), amplitudes.shape[1]), dtype=complex)
        step = max(1, _BLOCK // max(by_offset.shape[1], len(graded)))
        for rows in (slice(start, start + step) for start in range(0, len(z), step)):
            phase = 1j * z[rows, None]
            panels = (np.exp(phase * self._offsets) @ by_offset).reshape(len(phase), len(self._starts), -1)
            total[rows] = (np.exp(phase * self._starts)[:, None] @ panels)[:, 0] + np.exp(phase * self._graded) @ graded
        return total
