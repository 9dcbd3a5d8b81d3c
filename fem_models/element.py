"""A triangle of any order for scikit-fem, and the rules that integrate it."""

from functools import cache

import numpy as np
from scipy.special import roots_jacobi
from skfem import ElementH1
from skfem.refdom import RefTri

from trilith.model.tensors import Array

# The corners that each side of a cell joins, in scikit-fem's order.
SIDES = np.array(RefTri.facets)
# The derivatives of the three barycentric coordinates in the two reference coordinates.
SLOPES = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])


def barycentric(reference: Array) -> Array:
    """(2, ...) -> (3, ...)."""
    return np.array([1 - reference[0] - reference[1], reference[0], reference[1]])


class HierarchicalTriangle(ElementH1):
    """Polynomials of degree ``order``, built from integrated Legendre and Jacobi polynomials.

    The construction is that of Beuchler and Schöberl (2006). The functions of a lower order are among these, and all
    stay well conditioned. Odd functions change sign with the direction of their side, so each cell's corners must be
    sorted, as they are in a ``MeshTri``.
    """

    nodal_dofs = 1
    refdom = RefTri

    def __init__(self, order: int) -> None:
        self.maxdeg = order
        self.facet_dofs = order - 1
        self._bubbles = [(i, degree - 1 - i) for degree in range(3, order + 1) for i in range(2, degree)]
        self.interior_dofs = len(self._bubbles)
        self.degrees = np.array([1, 1, 1, *[*range(2, order + 1)] * 3, *(i + j + 1 for i, j in self._bubbles)])
        self.dofnames = ["u"] * (1 + self.facet_dofs + self.interior_dofs)
        self.doflocs = np.full((len(self.degrees), 2), np.nan)
        self.doflocs[:3] = RefTri.p.T
        self._last: tuple[Array, Array] | None = None

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        # scikit-fem asks for one function at a time, and the recurrences give them all.
        if self._last is None or not np.array_equal(self._last[0], X):
            self._last = X.copy(), self.tabulate(X.reshape(2, -1))
        row = self._last[1][i].reshape(3, *X.shape[1:])
        return row[0], row[1:]

    def tabulate(self, reference: Array) -> Array:
        """Each function's value and two derivatives at reference points: (2, n) -> (functions, 3, n)."""
        weights = barycentric(reference)
        count = self.facet_dofs
        table = np.empty((len(self.degrees), 3, reference.shape[1]))
        table[:3, 0] = weights
        table[:3, 1:] = SLOPES[:, :, None]
        for side, (a, b) in enumerate(SIDES):
            _fill_side(table[3 + side * count : 3 + (side + 1) * count], weights, a, b)
        height = weights[2]
        rising = {i: _jacobi(2 * i - 1, self.maxdeg - i, 2 * height - 1) for i in range(2, self.maxdeg)}
        for row, (i, j) in zip(table[3 + 3 * count :], self._bubbles, strict=True):
            value, slope = rising[i][j]
            np.multiply(table[1 + i], height * value, out=row)
            row[2] += table[1 + i, 0] * (value + 2 * height * slope)
        return table

    def on_side(self, along: Array) -> Array:
        """The functions that are not zero on a side, at points from 0 to 1 along it: its two corners', then its own."""
        return self.tabulate(np.array([along, 0 * along]))[[0, 1, *range(3, 3 + self.facet_dofs)], 0]


def _fill_side(rows: Array, weights: Array, a: int, b: int) -> None:
    """Integrated Legendre polynomials along the side from corner a to corner b, shrinking to the third corner."""
    x = weights[b] - weights[a]
    t = weights[a] + weights[b]
    dx, dt = (SLOPES[b] - SLOPES[a])[:, None], (SLOPES[a] + SLOPES[b])[:, None]
    older = np.ones_like(x)
    old = x
    for k, row in enumerate(rows, 2):
        shrunk = t * older
        new = ((2 * k - 1) * x * old - (k - 1) * t * shrunk) / k
        row[0] = (new - t * shrunk) / (2 * k - 1)
        row[1:] = dx * old - dt * shrunk
        older, old = old, new


def _jacobi(alpha: int, count: int, x: Array) -> list[tuple[Array | float, Array | float]]:
    """The first Jacobi polynomials of weight (1 - x)^alpha, each with its derivative."""
    found: list[tuple[Array | float, Array | float]] = [(1.0, 0.0), (((alpha + 2) * x + alpha) / 2, alpha / 2 + 1)]
    for n in range(2, count):
        m = 2 * n + alpha
        scale = 2 * n * (n + alpha) * (m - 2)
        slope = (m - 1) * m * (m - 2) / scale
        back = 2 * (n + alpha - 1) * (n - 1) * m / scale
        factor = slope * x + (m - 1) * alpha**2 / scale
        (older, older_slope), (old, old_slope) = found[-2:]
        found.append((factor * old - back * older, factor * old_slope + slope * old - back * older_slope))
    return found


@cache
def line_rule(count: int) -> tuple[Array, Array]:
    """Gauss points and weights on 0..1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


@cache
def triangle_rule(count: int) -> tuple[Array, Array]:
    """Points (2, count^2) and weights on the reference triangle, exact to degree 2 count - 1."""
    along, along_weights = line_rule(count)
    roots, weights = roots_jacobi(count, 1, 0)
    y = (roots + 1) / 2
    return np.array([np.outer(1 - y, along).ravel(), np.repeat(y, count)]), np.outer(weights / 4, along_weights).ravel()
