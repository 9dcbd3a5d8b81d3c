"""The map from the reference triangle to cells whose sides follow circles and ellipses to rounding error."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from skfem import MeshTri
from skfem.mapping import Mapping

from trilith.fem_models.element import SIDES, SLOPES, barycentric
from trilith.model.curves import Arc
from trilith.model.tensors import Array

Indices = np.ndarray

# Enough terms for a side that sweeps a quarter of a turn.
BULGE_TERMS = 16
_NEWTON_STEPS = 40
# In reference coordinates: a longer Newton step could leave a thin cell, and after one this short it has settled.
_LONGEST_STEP = 0.3
_SETTLED = 1e-8
# The reference triangle's corners, and the outward normal of each of its sides.
_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_NORMALS = -SLOPES[[2, 0, 1]]


def bulge(arcs: Sequence[Arc], which: Indices, ends: Array) -> Array:
    """How stretches of the arcs ``which`` (n,), between parameters ``ends`` (n, 2), leave their chords.

    With s running from -1 to 1, the arc is the chord plus (1 - s^2)/4 times a polynomial in s. Its coefficients
    (n, terms, 2) come from the series of cosine and sine, so nothing cancels however short the stretch.
    """
    table = np.reshape([(arc.u, arc.v, (arc.first, arc.last)) for arc in arcs], (-1, 3, 2))
    u, v, limits = table[which].swapaxes(0, 1)
    angles = limits[:, :1] + ends * np.diff(limits)
    middle = angles.mean(axis=1, keepdims=True)
    half = np.diff(ends) * np.diff(limits) / 2
    series = np.array([4 * (-1) ** (k // 2) / math.factorial(k + 2) for k in range(BULGE_TERMS)])
    terms = (series * half ** np.arange(2, BULGE_TERMS + 2)).reshape(len(ends), BULGE_TERMS // 2, 2)
    tails = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]
    radius = np.cos(middle) * u + np.sin(middle) * v
    tangent = np.cos(middle) * v - np.sin(middle) * u
    return (tails[..., None] * np.stack([radius, tangent], axis=1)[:, None]).reshape(len(ends), BULGE_TERMS, 2)


class BlendedMapping(Mapping):
    """The straight cell plus the bulge of each curved side, faded towards the opposite corner.

    x = Σ λ_a x_a + Σ λ_a λ_b bulge_ab(λ_b - λ_a), in barycentric coordinates λ: the blending of Szabó and Babuška,
    Finite Element Analysis (1991), chapter 6.

    ``curved`` lists the cells with a curved side, and ``bulges`` (curved, 3, terms, 2) holds each of their sides. The
    methods are scikit-fem's: F maps cells and G facets, reference points ``X`` are (2, points) or (2, cells, points),
    ``tind`` picks cells and ``find`` facets.
    """

    def __init__(self, mesh: MeshTri, curved: Indices, bulges: Array) -> None:
        corners = mesh.p.T[mesh.t.T]
        self.mesh = mesh
        self.curved = curved
        self.bulges = bulges
        self.origins = corners[:, 0]
        self.straight = (corners[:, 1:] - corners[:, :1]).transpose(2, 1, 0)
        self.place = np.full(len(corners), -1)
        self.place[curved] = np.arange(len(curved))

    def _local(self, X: Array, tind: Indices | None) -> tuple[Array, Array]:
        """Position from each cell's first corner (2, cells, points), and its Jacobian (2, 2, cells, points)."""
        cells = np.arange(len(self.place)) if tind is None else tind
        X = np.broadcast_to(X if X.ndim == 3 else X[:, None], (2, len(cells), X.shape[-1]))
        jacobian = np.repeat(self.straight[:, :, cells, None], X.shape[-1], axis=3)
        position = jacobian[:, 0] * X[0] + jacobian[:, 1] * X[1]
        place = self.place[cells]
        bent = np.flatnonzero(place >= 0)
        for side, (a, b) in enumerate(SIDES):
            rows = bent[self.bulges[place[bent], side, 0].any(axis=1)]
            if not len(rows):
                continue
            weights = barycentric(X[:, rows])
            series = self.bulges[place[rows], side].transpose(1, 2, 0)[..., None]
            along = weights[b] - weights[a]
            fade = weights[a] * weights[b]
            value = polynomial.polyval(along, series, tensor=False)
            slope = polynomial.polyval(along, series[1:] * np.arange(1, BULGE_TERMS)[:, None, None, None], tensor=False)
            position[:, rows] += fade * value
            for axis, (da, db) in enumerate(SLOPES[[a, b]].T):
                jacobian[:, axis, rows] += (da * weights[b] + db * weights[a]) * value + (db - da) * fade * slope
        return position, jacobian

    def _origins(self, tind: Indices | None) -> Array:
        return (self.origins if tind is None else self.origins[tind]).T[..., None]

    def F(self, X: Array, tind: Indices | None = None) -> Array:
        return self._origins(tind) + self._local(X, tind)[0]

    def DF(self, X: Array, tind: Indices | None = None) -> Array:
        return self._local(X, tind)[1]

    def detDF(self, X: Array, tind: Indices | None = None) -> Array:
        return determinant(self.DF(X, tind))

    def invDF(self, X: Array, tind: Indices | None = None) -> Array:
        return inverse(self.DF(X, tind))

    def invF(self, x: Array, tind: Indices | None = None) -> Array:
        """Reference coordinates of points (2, cells, points) that lie in their cells; NaN if none are found."""
        cells = np.arange(len(self.place)) if tind is None else tind
        offset = x - self._origins(cells)
        X = _times(inverse(self.straight[:, :, cells, None]), offset)
        rows = np.flatnonzero(self.place[cells] >= 0)
        for _ in range(_NEWTON_STEPS):
            if not len(rows):
                break
            position, jacobian = self._local(X[:, rows], cells[rows])
            step = _times(inverse(jacobian), offset[:, rows] - position)
            X[:, rows] += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            rows = rows[np.abs(step).max(axis=(0, 2)) > _SETTLED]
        X[:, rows] = np.nan
        return X

    def _on_facets(self, X: Array, find: Indices) -> tuple[Indices, Array, Array]:
        """A cell at each facet, the points ``X`` (1, points) along the facet in that cell, and their direction."""
        cells = self.mesh.f2t[0, find]
        sides = (self.mesh.t2f[:, cells] == find).argmax(axis=0)
        start, end = _CORNERS[SIDES[sides]].transpose(1, 2, 0)[..., None]
        return cells, start + X[0] * (end - start), end - start

    def G(self, X: Array, find: Indices) -> Array:
        cells, points, _ = self._on_facets(X, find)
        return self.F(points, cells)

    def detDG(self, X: Array, find: Indices) -> Array:
        cells, points, direction = self._on_facets(X, find)
        return np.hypot(*_times(self.DF(points, cells), direction))

    def normals(self, X: Array, tind: Indices, find: Indices, t2f: Indices) -> Array:
        sides = (t2f[:, tind] == find).argmax(axis=0)
        outward = _times(self.invDF(X, tind).swapaxes(0, 1), _NORMALS[sides].T[..., None])
        return outward / np.hypot(*outward)


def _times(matrices: Array, vectors: Array) -> Array:
    return matrices[:, 0] * vectors[0] + matrices[:, 1] * vectors[1]


def determinant(matrices: Array) -> Array:
    """Of matrices shaped (2, 2, ...)."""
    return matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]


def inverse(matrices: Array) -> Array:
    """Of matrices shaped (2, 2, ...); not finite where one is singular."""
    (a, b), (c, d) = matrices
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([[d, -b], [-c, a]]) / determinant(matrices)
