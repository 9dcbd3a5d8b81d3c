"""Stroh's form of Lekhnitskii's roots, safe where they are equal or nearly so.

Let w = (modulus x u, phi), where the stress function phi gives s_iy = d phi_i/dx and s_ix = -d phi_i/dy. Equilibrium
is dw/dy = N dw/dx, and every solution is a function of the matrix N on its eigenvalues p with Im p > 0:

    w = 2 Re sum_k weights[k] @ f(x + nodes[k] y)

Distinct roots are their own nodes, with their projectors as weights. Those grow without bound as roots meet, so a
cluster is replaced by nodes on a small circle round it, weighted by Lagrange interpolation.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from trilith.model.materials import Elasticity
from trilith.model.tensors import VOIGT, Array

Complex = Array

# Gaps between roots, relative to their height above the real axis, below which two or all three are a cluster.
_PAIR_GAP = 1e-3
_TRIPLE_GAP = 0.1


@dataclass(frozen=True, eq=False)
class Roots:
    """For d components of displacement: ``nodes`` (k,), ``weights`` (k, 2d, 2d) and Stroh's ``matrix`` N (2d, 2d).

    ``to_stress`` (6, 2d) turns dw/dx into stress. ``modulus`` is in MPa.
    """

    nodes: Complex
    weights: Complex
    matrix: Array
    to_stress: Array
    modulus: float

    @property
    def components(self) -> int:
        return len(self.matrix) // 2

    @property
    def to_displacement(self) -> Array:
        """The matrix (3, 2d) that turns w into displacement."""
        return np.diag(np.arange(3) < self.components) @ np.eye(3, len(self.matrix)) / self.modulus

    def from_stress_function(self) -> Complex:
        """Weights (k, 2d, d) that act on an analytic function whose boundary values give phi alone."""
        d = self.components
        total = self.weights.sum(axis=0)
        return self.weights @ (total[:, d:] @ np.linalg.inv(total[d:, d:]))


@lru_cache(maxsize=32)
def find_roots(elasticity: Elasticity, components: int, radius: float = 2e-3, truncation: float = 1e-14) -> Roots:
    """The nodes and weights of a rock.

    A cluster's circle has at least the relative ``radius``, which multiplies rounding errors by its inverse, and
    enough nodes to keep the error of interpolation below ``truncation``.
    """
    d = components
    modulus = float(np.exp(np.log(np.linalg.eigvalsh(elasticity.stiffness[np.ix_([0, 1, 5], [0, 1, 5])])).mean()))
    stiffness = elasticity.stiffness / modulus
    on_x, on_y = VOIGT[:d, 0], VOIGT[:d, 1]
    q, r = stiffness[np.ix_(on_x, on_x)], stiffness[np.ix_(on_x, on_y)]
    t_inverse = np.linalg.inv(stiffness[np.ix_(on_y, on_y)])
    matrix = np.block([[-t_inverse @ r.T, t_inverse], [r @ t_inverse @ r.T - q, -r @ t_inverse]])

    to_stress = np.zeros((6, 2 * d))
    to_stress[on_x] = -matrix[d:]
    to_stress[on_y] = np.eye(2 * d)[d:]
    to_stress[2] = stiffness[2, on_y] @ matrix[:d]
    to_stress[2, :d] += stiffness[2, on_x]

    nodes, weights = [], []
    for block in [list(range(2 * d))] if d == 2 or elasticity.coupled else [[0, 1, 3, 4], [2, 5]]:
        for node, weight in _interpolation(matrix[np.ix_(block, block)], radius, truncation):
            nodes.append(node)
            weights.append(np.zeros((2 * d, 2 * d), dtype=complex))
            weights[-1][np.ix_(block, block)] = weight
    return Roots(np.array(nodes), np.array(weights), matrix, to_stress, modulus)


def clusters(roots: Complex) -> list[list[int]]:
    """The indices of up to three roots, grouped where they are too close to be told apart accurately."""
    gaps = {
        (i, j): abs(roots[i] - roots[j]) / math.sqrt(roots[i].imag * roots[j].imag)
        for i, j in combinations(range(len(roots)), 2)
    }
    ordered = sorted(gaps, key=gaps.__getitem__)
    if len(roots) == 3 and gaps[ordered[2]] < _TRIPLE_GAP and gaps[ordered[0]] * gaps[ordered[1]] < _PAIR_GAP:
        return [[0, 1, 2]]
    pair = list(ordered[0]) if ordered and gaps[ordered[0]] < _PAIR_GAP else []
    return ([pair] if pair else []) + [[i] for i in range(len(roots)) if i not in pair]


def _interpolation(matrix: Array, radius: float, truncation: float) -> list[tuple[complex, Complex]]:
    spaces = _invariant_spaces(matrix)
    basis = np.hstack([vectors for vectors, _ in spaces])
    dual = np.linalg.inv(np.hstack([basis, basis.conj()]))
    found = []
    start = 0
    for vectors, block in spaces:
        rows = dual[start : start + len(block)]
        found += [(node, vectors @ weight @ rows) for node, weight in _circle(block, radius, truncation)]
        start += len(block)
    return found


def _invariant_spaces(matrix: Array) -> list[tuple[Complex, Complex]]:
    """For each root or cluster an orthonormal basis of its space, and the triangular matrix that N is on it."""
    values, vectors = np.linalg.eig(matrix)
    upper = np.argsort(-values.imag)[: len(matrix) // 2]
    groups = clusters(values[upper])
    if len(groups) == len(upper):
        return [(vectors[:, [i]], np.array([[values[i]]])) for i in upper]
    return [_schur_space(matrix, values[upper], group) for group in groups]


def _schur_space(matrix: Array, roots: Complex, group: list[int]) -> tuple[Complex, Complex]:
    # Importing scipy takes longer than a whole closed form, so only a rock with a cluster does it.
    from scipy.linalg import schur

    triangle, vectors, size = schur(
        matrix, output="complex", sort=lambda p: p.imag > 0 and np.abs(roots - p).argmin() in group
    )
    return vectors[:, :size], triangle[:size, :size]


def _circle(block: Complex, radius: float, truncation: float) -> list[tuple[complex, Complex]]:
    size = len(block)
    centre = complex(np.trace(block)) / size
    if size == 1:
        return [(centre, np.ones((1, 1), dtype=complex))]
    spread = np.abs(np.diag(block) - centre).max() / centre.imag
    radius = max(2 * spread, radius ** (1 / (size - 1)))
    count = size + 1
    while radius**count + math.comb(count, size - 1) * spread ** (count - size + 1) > truncation:
        count += 1
    offsets = radius * centre.imag * np.exp(2j * np.pi * np.arange(count) / count)
    shifted = block - centre * np.eye(size)
    powers = np.array([np.linalg.matrix_power(shifted, j) for j in range(count)])
    return [(centre + offset, np.tensordot(offset ** -np.arange(count), powers, 1) / count) for offset in offsets]
