"""The fundamental solution of a rock: a line force in a full plane (Lekhnitskii 1963), in Stroh's form.

With the weights W_k of ``core.roots``, v = modulus x displacement, and the rock on the left of its boundary,
Somigliana's identity is

    v(x) = Re sum_k 1/(pi i) [ W_uu integral v dz/(z - z(x)) + W_uphi integral traction ln((z - z(x))/L) ds ]

The first term is the traction kernel, or double layer, and the second the displacement kernel, or single layer.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trilith.bem.panels import Index
from trilith.core.roots import Complex, Roots
from trilith.model.tensors import Array

# Singular values this far below a weight's largest are rounding.
_RANK = 1e-14
# At one particular size of body, the degenerate scale, the displacement kernel is singular. That size is near L, so
# L is made this many times the size of the boundary as any root sees it.
_SCALE_MARGIN = 8.0


class Kernel(NamedTuple):
    """The coefficients (k, d, d) of the two kernels, and the length L in which the logarithm is measured."""

    roots: Roots
    traction: Complex
    displacement: Complex
    log_scale: float


def kernel_for(roots: Roots, places: Array) -> Kernel:
    """The kernel of a rock whose boundary passes through ``places`` (..., 2)."""
    d = roots.components
    coefficients = roots.weights[:, :d] / (np.pi * 1j)
    log_scale = _SCALE_MARGIN * float(np.abs(places).max() + 1) * float(np.abs(roots.nodes).max() + 1)
    return Kernel(roots, coefficients[:, :, :d], coefficients[:, :, d:], log_scale)


class Modes(NamedTuple):
    """Each W_k/(pi i) as a sum of outer products, so that each of these m modes carries one complex density.

    ``node`` (m,) is the k that a mode belongs to. ``columns`` and ``rows`` are (m, 2d).
    """

    node: Index
    columns: Complex
    rows: Complex


@lru_cache(maxsize=32)
def modes(roots: Roots) -> Modes:
    columns, sizes, rows = np.linalg.svd(roots.weights / (np.pi * 1j))
    node, rank = np.nonzero(sizes > _RANK * sizes[:, :1])
    return Modes(node, columns[node, :, rank] * sizes[node, rank, None], rows[node, rank])


def mixing(coefficients: Complex, recipe: Array) -> Array:
    """The matrix (2 k (m + 2), d n d) from ``quadrature.basic_integrals`` to one kernel's blocks.

    It applies a ``recipe`` (m + 2, n), and takes the real part of the sum over roots with ``coefficients`` (k, d, d).
    """
    parts = np.stack([coefficients.real, -coefficients.imag])
    matrix = parts[:, :, None, :, None, :] * recipe[:, None, :, None]
    return matrix.reshape(parts.shape[1] * 2 * len(recipe), -1)
