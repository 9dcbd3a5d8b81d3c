"""Ellipses one inside another: an inclusion (Eshelby 1957), a lined or cased circular opening, or a thick cylinder.

Between two ellipses, each root's function is a Laurent series: Faber's polynomials of the outer ellipse, powers of
1/zeta of the inner one, and a logarithm for the net force within (Lekhnitskii 1981). The coefficients make traction and
displacement match on every ellipse, by least squares at more points than there are terms. For an inclusion, and for
isotropic rings in any rock, the series end after a few terms and the match is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq

from trilith.analytical.ellipse_map import ellipse_maps, logarithms
from trilith.analytical.evaluation import Evaluation
from trilith.core.roots import Roots
from trilith.model.curves import Arc, cross, norm, normal
from trilith.model.parts import Edge
from trilith.model.section import Section
from trilith.model.tensors import VOIGT, Array

# Combinations of terms that change nothing by this share of the largest are rigid motions, which are left at zero.
_NULL = 1e-13
# A net force this small beside the loads is rounding. It would bring in a logarithm, and with it a free translation.
_NO_NET_FORCE = 1e-12
# A term that moves nothing but rigidly has a column of rounding errors, which is not scaled up beyond this.
_LEAST_COLUMN = 1e-6


@dataclass(frozen=True, eq=False)
class _Ring:
    """The material between two ellipses, either of which may be missing. ``force`` (d,) acts within the inner one."""

    region: int
    roots: Roots
    inner: Arc | None
    outer: Arc | None
    force: Array
    terms: int

    @property
    def unknowns(self) -> int:
        """The real and imaginary part of each term of each series, and a translation unless the ring is endless."""
        d = self.roots.components
        has_inner = self.inner is not None
        has_outer = self.outer is not None
        return 2 * d * self.terms * (has_inner + has_outer) + d * has_outer

    def _functions(self, points: Array, derivative: bool) -> Array:
        """Every term, or its derivative by z, at each point for each node: (nodes, points, terms)."""
        found = []
        if self.outer is not None:
            maps = ellipse_maps(self.outer, self.roots.nodes)
            found.append([np.column_stack([pair[derivative] for pair in m.faber(points, self.terms)]) for m in maps])
        if self.inner is not None:
            n = np.arange(1, self.terms + 1)
            pairs = [mapping.outside(points) for mapping in ellipse_maps(self.inner, self.roots.nodes)]
            found.append([inverse[:, None] ** n * (-n * rate[:, None] if derivative else 1) for inverse, rate in pairs])
        return np.concatenate(found, axis=2)

    def _of_force(self, points: Array, derivative: bool) -> Array:
        """The part (n, 2d) of w, or of dw/dx, that carries the net force and leaves displacement single-valued."""
        d = self.roots.components
        if self.inner is None or not self.force.any():
            return np.zeros((len(points), 2 * d))
        inverses, rates = zip(*(m.outside(points) for m in ellipse_maps(self.inner, self.roots.nodes)), strict=True)
        functions = rates if derivative else logarithms(list(inverses))
        return (np.column_stack(functions) @ (self.roots.weights[:, :, d:] @ self.force / (1j * np.pi))).real

    def columns(self, points: Array, derivative: bool) -> Array:
        """w or dw/dx for each unknown, and lastly for the net force: (n, 2d, unknowns + 1)."""
        d = self.roots.components
        each = np.einsum("knt,kij->nitj", self._functions(points, derivative), self.roots.from_stress_function())
        each = each.reshape(len(points), 2 * d, -1)
        translation = np.tile(np.eye(2 * d, d * (self.outer is not None)), (len(points), 1, 1)) * (not derivative)
        return np.concatenate(
            [each.real, -each.imag, translation, self._of_force(points, derivative)[..., None]], axis=2
        )

    def evaluate(self, points: Array, unknowns: Array, derivative: bool) -> Array:
        """The same as ``columns`` times the unknowns and 1, without building the columns."""
        d = self.roots.components
        series, translation = np.split(unknowns, [len(unknowns) - d * (self.outer is not None)])
        real, imaginary = series.reshape(2, -1, d)
        weighted = np.einsum("kij,tj->kti", self.roots.from_stress_function(), real + 1j * imaginary)
        total = (self._functions(points, derivative) @ weighted).sum(axis=0).real + self._of_force(points, derivative)
        if len(translation) and not derivative:
            total[:, :d] += translation
        return total


def _ellipse(edge: Edge) -> Arc:
    assert isinstance(edge.curve, Arc)
    return edge.curve


def _area(edge: Edge) -> float:
    arc = _ellipse(edge)
    return float(cross(np.array(arc.u), np.array(arc.v)))


class Rings:
    def __init__(self, section: Section, evaluation: Evaluation) -> None:
        self._section = section
        self._d = section.components
        terms = evaluation.terms * 3 // 4 if evaluation.is_check else evaluation.terms
        # Twice as many points as the highest harmonic needs.
        self._t = np.arange(4 * terms + 8) / (4 * terms + 8)
        edges = sorted(section.edges, key=_area)
        # Ring i lies inside edge i and outside edge i - 1. One that is empty is None.
        self._rings: list[_Ring | None] = []
        force = np.zeros(self._d)
        for inner, outer in zip([None, *edges], [*edges, None], strict=True):
            if inner is not None:
                force = force + self._line_load(inner).mean(axis=0)
            region = self._inside(outer)[0] if outer else self._inside(edges[-1])[1]
            within, without = (None if edge is None else _ellipse(edge) for edge in (inner, outer))
            carried = force if np.abs(force).max() > _NO_NET_FORCE * section.resultant.gross.max() else 0 * force
            ring = (
                None
                if region is None
                else _Ring(region, evaluation.roots(section, region), within, without, carried, terms)
            )
            self._rings.append(ring)
        self._unknowns = self._solve(edges)

    @staticmethod
    def _inside(edge: Edge) -> tuple[int | None, int | None]:
        """The regions inside and outside an edge."""
        arc = _ellipse(edge)
        return (edge.left, edge.right) if arc.last > arc.first else (edge.right, edge.left)

    def _line_load(self, edge: Edge) -> Array:
        """The force (n, d) on an edge for each unit of its parameter."""
        return self._section.traction(edge, self._t)[:, : self._d] * norm(edge.curve.velocity(self._t))[:, None]

    def _solve(self, edges: list[Edge]) -> list[Array]:
        d, t = self._d, self._t
        starts = np.cumsum([0, *(ring.unknowns if ring else 0 for ring in self._rings)])
        softest = min(ring.roots.modulus for ring in self._rings if ring)
        blocks = []
        for i, edge in enumerate(edges):
            points = edge.curve.point(t)
            out = normal(edge.curve, t)
            # Rows for traction and for displacement, left less right; the last column takes all that is known.
            rows = np.zeros((2, len(t), d, starts[-1] + 1))
            rows[0, ..., -1] = -self._section.traction(edge, t)[:, :d]
            rows[1, ..., -1] = -self._section.displacement(edge, t)[:, :d]
            for k in (i, i + 1):
                if (ring := self._rings[k]) is None:
                    continue
                to_traction = np.einsum("ijw,nj->niw", ring.roots.to_stress[VOIGT[:d, :2]], out)
                traction = to_traction @ ring.columns(points, derivative=True)
                displacement = ring.roots.to_displacement[:d] @ ring.columns(points, derivative=False)
                own = np.array([traction, displacement]) * (1 if ring.region == edge.left else -1)
                rows[..., starts[k] : starts[k + 1]] = own[..., :-1]
                rows[..., -1] += own[..., -1]
            # Displacement is weighed as the stress that it would cause in the softest material.
            rows[1] *= softest / edge.curve.length * 2 * np.pi
            blocks.append(rows[: 1 if edge.right is None else 2].reshape(-1, rows.shape[-1]))
        matrix = np.vstack(blocks)
        sizes = np.linalg.norm(matrix[:, :-1], axis=0)
        sizes = np.maximum(sizes, _LEAST_COLUMN * sizes.max())
        unknowns = lstsq(matrix[:, :-1] / sizes, -matrix[:, -1], cond=_NULL, lapack_driver="gelsy")[0] / sizes
        return np.split(unknowns, starts[1:-1])

    def _values(self, points: Array, regions: Array | None, derivative: bool) -> Array:
        found = np.full((len(points), 6 if derivative else 3), np.nan)
        # A region may fill two rings, so each point goes to the one that it is deepest within.
        outside = np.full((len(self._rings), len(points)), np.inf)
        for i, ring in enumerate(self._rings):
            if ring is not None:
                beyond = [sign * arc.offset(points) for sign, arc in ((-1, ring.inner), (1, ring.outer)) if arc]
                outside[i] = np.where(regions is None or regions == ring.region, np.max(beyond, axis=0), np.inf)
        for i, (ring, unknowns) in enumerate(zip(self._rings, self._unknowns, strict=True)):
            rows = np.flatnonzero(outside.argmin(axis=0) == i)
            if ring is not None and len(rows):
                converter = ring.roots.to_stress if derivative else ring.roots.to_displacement
                found[rows] = ring.evaluate(points[rows], unknowns, derivative) @ converter.T
        return found

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        return self._values(points, regions, derivative=True)

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        return self._values(points, regions, derivative=False)
