"""A region's boundary values as sources of its field, and their sum at a few points.

Integrated by parts, Somigliana's identity is Cauchy's formula for w = (modulus x u, phi), with d phi/ds = -traction:

    w(x) = Re sum_k W_k/(pi i) integral w dz/(z - z(x)),        dw/dx = Re sum_k W_k/(pi i) integral dw/(z - z(x))

So stress needs no stronger singularity than displacement does. Each W_k has a low rank, and is split into modes
that carry one complex density each.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.bem.kernels import modes
from trilith.bem.mesh import Boundary
from trilith.bem.panels import Index, derivative, gauss, integral, mapped, sampled, to_legendre
from trilith.bem.quadrature import Pictures, logarithm, near_moments, pictures
from trilith.bem.system import BoundaryValues
from trilith.bem.walls import Walls
from trilith.core.jit import in_parallel, one_blas_thread
from trilith.core.remembering import LastPoints
from trilith.core.roots import Complex, Roots
from trilith.model.proximity import where_true
from trilith.model.tensors import Array

# Fewer Gauss points than this would leave an error of quadrature, 4.2^(-2 n), above that of the series.
_FEWEST_TERMS = 8
# A loop's net force is rounding if it is this small beside the forces on its panels.
_BALANCED = 1e-13
# The work arrays of this many pairs of a point and a source fit in a core's cache.
_PAIRS_AT_ONCE = 120_000


@dataclass(frozen=True, eq=False)
class Sources:
    """The field Re sum over modes of ``outputs`` (modes, n) times (integral density dt/(z - z0) + point sources).

    ``density`` (panels, terms, modes) is given at Gauss points. ``steps`` (panels, modes) are point sources at the
    panels' ends: poles, or if ``log_scale`` is given, logarithms of the distance in that unit.
    """

    boundary: Boundary
    roots: Roots
    density: Complex
    steps: Complex
    outputs: Complex
    log_scale: float | None = None

    @cached_property
    def series(self) -> Complex:
        """The density as Legendre series."""
        return to_legendre(self.density.shape[1]) @ self.density

    @cached_property
    def charges(self) -> Complex:
        """The density times the weights of the Gauss points."""
        return self.density * gauss(self.density.shape[1])[1][:, None]


def _terms(boundary: Boundary) -> int:
    return max(boundary.order + 2, _FEWEST_TERMS)


def stress_sources(values: BoundaryValues, walls: Walls) -> Sources:
    """dw as densities on the panels, and as steps at their ends: line loads, and jumps between elements."""
    boundary = values.boundary
    roots = values.kernel.roots
    count = _terms(boundary)
    _, columns, rows = modes(roots)
    slope = derivative(walls.displacement.shape[1]) @ walls.displacement
    rate = np.concatenate([sampled(slope, count), -sampled(walls.force, count)], axis=2)
    at_start = (-1.0) ** np.arange(slope.shape[1]) @ walls.displacement
    at_end = walls.displacement.sum(axis=1)
    apart = (boundary.node_id[boundary.following, 0] != boundary.node_id[:, -1]) & (not boundary.spectral)
    jumps = (at_start[boundary.following] - at_end) * apart[:, None]
    steps = np.hstack([jumps, -values.line_loads])
    return Sources(boundary, roots, rate @ rows.T, steps @ rows.T, columns @ roots.to_stress.T)


def displacement_sources(values: BoundaryValues, walls: Walls, seen: Pictures) -> Sources:
    """w dz as densities, with phi summed round each loop, and each loop's net force where that sum ends."""
    boundary = values.boundary
    roots = values.kernel.roots
    count = _terms(boundary)
    node, columns, rows = modes(roots)
    forces = 2 * walls.force[:, 0] + values.line_loads
    running = np.cumsum(forces, axis=0) - forces
    firsts, lasts = boundary.loop_starts[:-1], boundary.loop_starts[1:] - 1
    before = running - np.repeat(running[firsts], np.diff(boundary.loop_starts), axis=0)
    phi = -before[:, None] - sampled(integral(boundary.order) @ walls.force, count)
    w = np.concatenate([sampled(walls.displacement, count), phi], axis=2)
    density = (w @ rows.T) * np.moveaxis(seen.steps[node], 0, -1) / gauss(count)[1][:, None]

    net = np.zeros_like(forces)
    net[lasts] = np.add.reduceat(forces, firsts)
    net[lasts] *= np.abs(net[lasts]) > _BALANCED * np.add.reduceat(np.abs(forces), firsts)
    steps = net @ rows[:, roots.components :].T
    return Sources(boundary, roots, density, steps, columns @ roots.to_displacement.T, values.kernel.log_scale)


class Near(NamedTuple):
    """The pairs of a ``point`` and a ``panel`` that are near, by point, and their ``moments`` (k, pairs, terms)."""

    point: Index
    panel: Index
    moments: Complex


class DirectSum:
    """The field of a boundary's sources at points that are off it, from every panel in turn."""

    def __init__(self, boundary: Boundary, roots: Roots) -> None:
        self.seen = pictures(boundary.panels, roots.nodes, _terms(boundary))
        self._near = LastPoints(self._find_near)

    def _find_near(self, points: Array) -> Near:
        seen = self.seen
        k, panels, terms = self.seen.offsets.shape
        near = np.empty((len(points), panels), dtype=bool)
        middles = mapped(seen.panels.middle, seen.nodes)

        def search(rows: slice) -> None:
            offsets = mapped(points[rows], seen.nodes)[..., None] - middles[:, None]
            near[rows] = (offsets.real**2 + offsets.imag**2 < seen.reach[:, None] ** 2).any(axis=0)

        in_parallel(search, len(points), max(1, _PAIRS_AT_ONCE // panels))
        point, panel = where_true(near)
        moments = np.empty((k, len(point), terms), complex)

        def integrate(rows: slice) -> None:
            close = seen.panels.take(panel[rows])
            offsets = points[point[rows]] - close.middle
            own = np.full(len(close.sweep), np.nan)
            moments[:, rows] = near_moments(close, offsets, own, seen.nodes, terms, along=False)

        in_parallel(integrate, len(point), _PAIRS_AT_ONCE // (16 * terms))
        return Near(point, panel, moments)

    def at(self, sources: Sources, points: Array) -> Array:
        seen = self.seen
        nodes = self.seen.nodes
        node_of = modes(sources.roots).node
        panels, terms, count = sources.density.shape
        near = self._near(points)
        stepped = np.flatnonzero(sources.steps.any(axis=1))
        sums = np.zeros((len(points), count), complex)
        places = mapped(seen.panels.middle, nodes)[..., None] + seen.offsets
        charges = [sources.charges[..., node_of == k].reshape(panels * terms, -1) for k in range(len(nodes))]

        def from_far(rows: slice) -> None:
            pairs = slice(*np.searchsorted(near.point, [rows.start, rows.stop]))
            for k, z in enumerate(mapped(points[rows], nodes)):
                kernel = places[k] - z[:, None, None]
                kernel[near.point[pairs] - rows.start, near.panel[pairs]] = np.inf
                sums[rows, node_of == k] = np.reciprocal(kernel, out=kernel).reshape(len(z), -1) @ charges[k]
            if len(stepped):
                to_steps = sources.boundary.ends[stepped, 1] - points[rows, None]
                scale = sources.log_scale
                kernel = 1 / mapped(to_steps, nodes) if scale is None else logarithm(to_steps / scale, nodes)
                sums[rows] += np.einsum("mps,sm->pm", kernel[node_of], sources.steps[stepped])

        with one_blas_thread():
            in_parallel(from_far, len(points), max(1, _PAIRS_AT_ONCE // (panels * terms)))
        np.add.at(sums, near.point, np.einsum("mpj,pjm->pm", near.moments[node_of], sources.series[near.panel]))
        return (sums @ sources.outputs).real
