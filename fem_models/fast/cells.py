"""The stiffness matrices of the cells, kept as a few shared matrices and a few numbers for each cell.

The form in ``forms`` gives K[m i, n j] = Σ_ab C[i, a, j, b] ∫ ∂_a φ_m ∂_b φ_n. On every straight cell those four
integrals are combinations of the same four on the reference triangle.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from trilith.fem_models.element import HierarchicalTriangle, triangle_rule
from trilith.fem_models.meshing.mapping import Indices, determinant, inverse
from trilith.fem_models.space import Space
from trilith.model.tensors import Array

# Curved cells are integrated this many at a time, to stay within the processor's cache.
_BLOCK = 64
_TERMS = 4


class CellMatrices(NamedTuple):
    """The stiffness of cell e between component i of function m and component j of function n is the sum over four k
    of ``weights[e, i, j, k] * shapes[firsts[e, i, j] + k, m, n]``.
    """

    shapes: Array
    firsts: Indices
    weights: Array

    def dense(self, cells: Indices) -> Array:
        """The matrices of some cells in full, (cells, functions, components, functions, components)."""
        blocks = sum(
            self.weights[cells, ..., k, None, None] * self.shapes[self.firsts[cells] + k] for k in range(_TERMS)
        )
        return np.transpose(blocks, (0, 3, 1, 4, 2))


@cache
def _reference_slopes(order: int, count: int) -> Array:
    """The derivatives (2, functions, points) at the points of ``triangle_rule(count)``."""
    return np.ascontiguousarray(HierarchicalTriangle(order).tabulate(triangle_rule(count)[0])[:, 1:].swapaxes(0, 1))


def _integrate(slopes: Array, weights: Array) -> Array:
    """∫ ∂_a φ_m ∂_b φ_n as (4 cells, m, n), from ``slopes`` (cells, 2, functions, points)."""
    products = (slopes * weights[:, None, None])[:, :, None] @ slopes.swapaxes(2, 3)[:, None]
    return products.reshape(-1, *products.shape[-2:])


def cell_matrices(space: Space) -> CellMatrices:
    mapping = space.mesh.mapping
    points, weights = space.quadrature
    slopes = _reference_slopes(space.order, round(len(weights) ** 0.5))
    shapes = np.empty((_TERMS * (1 + len(mapping.curved)), slopes.shape[1], slopes.shape[1]))
    shapes[:_TERMS] = _integrate(slopes[None], weights[None])
    for start in range(0, len(mapping.curved), _BLOCK):
        jacobian = mapping.DF(points, mapping.curved[start : start + _BLOCK])
        back = inverse(jacobian).swapaxes(1, 2)[:, :, :, None]
        actual = back[0] * slopes[0] + back[1] * slopes[1]
        rows = slice(_TERMS * (1 + start), _TERMS * (1 + start + _BLOCK))
        shapes[rows] = _integrate(actual, weights * np.abs(determinant(jacobian)))

    # The integrals of a curved cell are already in x and y.
    back = inverse(mapping.straight) * np.sqrt(np.abs(determinant(mapping.straight)))
    back[:, :, mapping.curved] = np.eye(2)[..., None]
    geometry = np.einsum("axe,bye->exyab", back, back).reshape(-1, _TERMS, _TERMS)
    c = space.components
    rocks = space.tensors.transpose(0, 1, 3, 2, 4).reshape(-1, c * c, _TERMS)
    firsts = np.repeat(_TERMS * (mapping.place + 1), c * c).reshape(-1, c, c)
    return CellMatrices(shapes, firsts, (rocks[space.mesh.regions] @ geometry).reshape(-1, c, c, _TERMS))


def in_axes(matrices: CellMatrices, space: Space, axes: sparse.csr_matrix) -> CellMatrices:
    """The matrices T' K T for the unknowns w of u = T w. The few cells that T touches are written out in full."""
    changed = np.asarray(abs(axes - sparse.identity(axes.shape[0])).sum(axis=1)).ravel() > 0
    cells = np.flatnonzero(changed[space.unknowns].any(axis=1))
    if not len(cells):
        return matrices
    functions = space.dofs.shape[1]
    c = space.components
    local = np.array([axes[rows][:, rows].toarray() for rows in space.unknowns[cells]])
    turned = local.swapaxes(1, 2) @ matrices.dense(cells).reshape(local.shape) @ local
    blocks = turned.reshape(-1, functions, c, functions, c).transpose(0, 2, 4, 1, 3).reshape(-1, functions, functions)
    firsts, weights = matrices.firsts.copy(), matrices.weights.copy()
    firsts[cells] = len(matrices.shapes) + np.arange(len(blocks)).reshape(-1, c, c)
    weights[cells] = np.eye(_TERMS)[0]
    padding = np.zeros((_TERMS - 1, functions, functions))
    return CellMatrices(np.concatenate([matrices.shapes, blocks, padding]), firsts, weights)
