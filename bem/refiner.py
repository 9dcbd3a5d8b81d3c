"""Making the mesh for an accuracy, solving on it, and learning from the solution where it was too coarse."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.bem.corners import Corners
from trilith.bem.grading import (
    BOLD_GROWTH,
    GROWTH,
    Horizon,
    approach,
    curved_foci,
    follow_curvature,
    joined_foci,
    plain_foci,
)
from trilith.bem.mesh import Mesh, Outline, Spans, spectral_mesh
from trilith.bem.panels import Index
from trilith.bem.search import nearest_distance
from trilith.bem.solution import BoundarySolution, RegionSolution
from trilith.bem.system import Solved, solve_boundary
from trilith.bem.tips import Tips, find_tips
from trilith.core.roots import Roots, find_roots
from trilith.model.curves import norm
from trilith.model.section import Section
from trilith.model.tensors import Array

# Up to this many unknowns, compressing the corners takes longer than it saves.
UNCOMPRESSED_UNKNOWNS = 700
# An unknown that is compressed away still takes this share of the memory of one that is solved for.
_COMPRESSED_MEMORY = 0.3
# Up to this many unknowns the dense solver is about as quick as the fast one, and has nothing to compile.
DENSE_UNKNOWNS = 2_000
# A part this many times stiffer than its neighbour has many soft modes of bending, which slow an iteration. The dense
# solver is then the quicker up to this many unknowns.
_HIGH_CONTRAST = 100.0
_DENSE_AT_HIGH_CONTRAST = 4_000
# Up to this many, which take a few seconds and 0.5 GB, it takes over from an iteration that does not converge.
RESCUED_UNKNOWNS = 8_000
# A fixed boundary at a distance R errs by about 1/R. Beyond the last of these distances, rounding would blur the
# thickness of a layer; and beyond the one before, the position of a load.
_NEAREST_REMOTE = 1e4
_FURTHEST_REMOTE = 1e13
_FURTHEST_LAYERS = 1e10
# Past this many times the distance of the targets, panels that run out to the remote boundary grow boldly.
_HORIZON = 120.0
# On a mesh of this many panels they grow gently instead, so that each is far from the rest and joins the tree's sums.
_MANY_PANELS = 400
_GENTLE_GROWTH = 2.2
# The loads and openings lie within 1 of the origin.
_SECTION_WIDTH = 2.0
# A panel whose series converges slowly is a focus of this share of its own length, which halves it.
_SLOW_SHARE = 0.6
# A tail is judged against the usual strain of its boundary: this quantile, leaving out the tiny panels at corners.
_USUAL = 0.9
_TINY_PANEL = 0.01
# Within this many of its lengths from a vertex no panel's series converges, and the grading has allowed for that.
_BESIDE_VERTEX = 1.1
# A tail this small beside the displacement itself is rounding.
_ROUNDING = 1e-11
# The error that all levels share is a hundredth of the tolerance, but no less than rounding allows, and never enough to
# matter.
_LEAST_SHARED = 2e-12
_MOST_SHARED = 1e-8
# The radius of the circle round equal roots, and the finest tolerance that the smaller one serves; see ``roots_of``.
_SMALL_CIRCLE = 1e-4
_SMALL_CIRCLE_SERVES = 1e-5
_LARGE_CIRCLE = 1e-3


def shared_error(tolerance: float) -> float:
    """The error that every level shares: from the interpolation round equal roots, and from the multipole series."""
    return min(max(tolerance / 100, _LEAST_SHARED), _MOST_SHARED)


def roots_of(sections: Sequence[Section], tolerance: float) -> dict[int, Roots]:
    """Each region's roots.

    Round equal roots, a smaller circle needs one node fewer but loses one digit more. A contrast in stiffness
    multiplies that loss, as a stiff part moves far more than it strains.
    """
    components = max(section.components for section in sections)
    rocks = {i: sections[0].regions[i].elasticity for i in sections[0].present}
    moduli = [rock.stiffness[0, 0] for rock in rocks.values()]
    radius = _SMALL_CIRCLE if tolerance >= _SMALL_CIRCLE_SERVES * max(moduli) / min(moduli) else _LARGE_CIRCLE
    return {i: find_roots(rock, components, radius, shared_error(tolerance) / 50) for i, rock in rocks.items()}


def slow_panels(solution: RegionSolution, singular: Array, accuracy: float) -> Index:
    """The panels whose Legendre series die away more slowly than grading intends, by enough to matter."""
    boundary = solution.values.boundary
    walls = solution.walls
    n = boundary.order
    lengths = boundary.panels.lengths
    sizes = np.abs(walls.displacement[:, 1:n]).max(axis=2) + 2 * np.abs(walls.force[:, 1:n]).max(axis=2)
    tail = sizes[:, -2:].max(axis=1)
    variation = sizes.max(axis=1)
    slow = tail > GROWTH ** (3 - n) * variation
    if slow.any():
        typical = np.quantile((variation / lengths)[lengths >= min(np.median(lengths), _TINY_PANEL)], _USUAL)
        slow &= tail * n > accuracy * typical * lengths
    rows = np.flatnonzero(slow & (tail > _ROUNDING * np.abs(walls.displacement[:, 0]).max(axis=1)))
    return rows[nearest_distance(boundary.ends[rows].mean(axis=1), singular) > _BESIDE_VERTEX * lengths[rows]]


class Plan(NamedTuple):
    """A mesh, with its ``tips`` if corners are compressed, and the number of ``unknowns`` that are then solved for.

    ``equivalent_unknowns`` is the number of plain unknowns that take as much memory. ``rounding_error`` is what is
    left at corners and at the remote boundary because rounding limits the grading.
    """

    mesh: Mesh
    tips: Tips | None
    unknowns: int
    equivalent_unknowns: int
    rounding_error: float

    @property
    def order(self) -> int:
        return self.mesh.node_t.shape[1]


class Attempt(NamedTuple):
    """The solutions on a mesh. ``residual`` is what an iteration that did not converge left, and otherwise zero."""

    mesh: Mesh
    solutions: list[BoundarySolution]
    iterations: int
    residual: float


class Refiner:
    """Makes the mesh for an accuracy, remembering the places where earlier solutions converged slowly."""

    def __init__(self, sections: Sequence[Section], targets: Array, tolerance: float) -> None:
        self._sections = sections
        self._tolerance = tolerance
        self.roots = roots_of(sections, tolerance)
        self.components = next(iter(self.roots.values())).components
        self._extent = max(sections[0].reach, float(norm(targets).max(initial=0.0)))
        self._outline = Outline(sections[0], self._extent * _NEAREST_REMOTE)
        # Roots that agree to two decimals give the same picture. None may be rounded onto the real axis.
        self._nodes = np.unique(np.concatenate([roots.nodes for roots in self.roots.values()]).round(2) + 1e-3j)
        by_kinds = {tuple(vertex.kind for vertex in section.vertices): section for section in sections}
        self.corners = [Corners(each, self._outline, self.roots, self._nodes, targets) for each in by_kinds.values()]
        self._learned = plain_foci(np.empty((0, 2)), np.empty(0))

    def _outline_for(self, accuracy: float) -> Outline:
        if not self._outline.is_truncated:
            return self._outline
        furthest = _FURTHEST_REMOTE if len(self.roots) == 1 else _FURTHEST_LAYERS
        return Outline(self._sections[0], self._extent * min(_NEAREST_REMOTE + 3 / accuracy, furthest))

    def _smooth_spans(self, outline: Outline) -> Spans:
        return follow_curvature(outline.curves, outline.meshed, self._nodes)

    @cached_property
    def _smooth(self) -> Spans:
        return self._smooth_spans(self._outline)

    def plan(self, order: int, accuracy: float) -> Plan:
        outline = self._outline_for(accuracy)
        curved = self._smooth if outline is self._outline else self._smooth_spans(outline)
        graded = [corners.foci(accuracy) for corners in self.corners]
        foci = joined_foci(self._learned, curved_foci(outline.curves, curved), *(found for found, _ in graded))
        rounding_error = max(left for _, left in graded)
        horizon = Horizon()
        if outline.is_truncated:
            foci = joined_foci(foci, plain_foci(np.zeros((1, 2)), np.full(1, 2 * self._sections[0].reach)))
            horizon = Horizon(_HORIZON * self._extent, BOLD_GROWTH)
            rounding_error += self._extent / outline.remote if self._extent / outline.remote > accuracy else 0.0
        spans = approach(outline.curves, curved, foci, self._nodes, horizon)
        if outline.is_truncated and len(spans.edge) > _MANY_PANELS:
            spans = approach(outline.curves, curved, foci, self._nodes, Horizon(_SECTION_WIDTH, _GENTLE_GROWTH))
        return self._compressed(spectral_mesh(outline, spans, order), curved, rounding_error)

    def _compressed(self, mesh: Mesh, smooth: Spans, rounding_error: float) -> Plan:
        graded = mesh.unknowns(self.components)
        tips = None
        if graded > UNCOMPRESSED_UNKNOWNS:
            tips = find_tips(mesh, smooth, self.corners[0].edge_ends, self._nodes)
        unknowns = tips.coarse.unknowns(self.components) if tips else graded
        return Plan(mesh, tips, unknowns, round(unknowns + _COMPRESSED_MEMORY * (graded - unknowns)), rounding_error)

    def _solved(self, plan: Plan, accuracy: float) -> Solved:
        mesh, tips, unknowns = plan.mesh, plan.tips, plan.unknowns
        moduli = [roots.modulus for roots in self.roots.values()]
        if unknowns > (_DENSE_AT_HIGH_CONTRAST if max(moduli) > _HIGH_CONTRAST * min(moduli) else DENSE_UNKNOWNS):
            solved = solve_boundary(mesh, self.roots, self._sections, accuracy, tips)
            if not solved.residual or unknowns > RESCUED_UNKNOWNS:
                return solved
        return solve_boundary(mesh, self.roots, self._sections, tips=tips)

    def solve(self, plan: Plan, accuracy: float) -> Attempt:
        mesh = plan.mesh
        solved = self._solved(plan, accuracy)
        solutions = [
            BoundarySolution(section, mesh.outline, values, shared_error(self._tolerance))
            for section, values in zip(self._sections, solved.values, strict=True)
        ]
        return Attempt(mesh, solutions, solved.iterations, solved.residual)

    def learn_from(self, attempt: Attempt, accuracy: float) -> bool:
        """Have later meshes halve the panels that converged slowly, and say whether there were any."""
        mesh = attempt.mesh
        vertices = np.vstack([corners.points for corners in self.corners])
        slow = np.zeros(len(mesh.node_t), dtype=bool)
        for solution in attempt.solutions:
            for region in solution.regions.values():
                slow[region.values.boundary.panel[slow_panels(region, vertices, accuracy)]] = True
        panels = mesh.panels.take(slow & ~mesh.outline.is_remote[mesh.spans.edge])
        self._learned = joined_foci(self._learned, plain_foci(panels.middle, _SLOW_SHARE * panels.lengths))
        return bool(len(panels.middle))
