"""A method's solution of one step, with all that the method does not solve for put back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from trilith.model.case import Case
from trilith.model.curves import norm, normal
from trilith.model.parts import Edge
from trilith.model.prestress import strained
from trilith.model.rigid import area_rule, left_free, rigid_motions
from trilith.model.section import GAUSS_T, GAUSS_WEIGHTS, Section
from trilith.model.staging import Step
from trilith.model.tensors import Array, as_tensor


class Solution(Protocol):
    """A method's solution of one ``Section``, in the section's frame.

    It is asked only about points in the rock or on its boundary, to within rounding on either side, and may be asked
    from several threads at once. ``regions`` (n,) says whose value is wanted, which matters on a contact; it is left
    out where the section has one region.

    A solution of a section with supports also has ``reactions()``, which gives the induced force (3,) on the body by
    the index of each support.
    """

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        """Induced stress: (n, 2) -> (n, 6) in MPa."""

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        """(n, 2) -> (n, 3), in the section's unit of length."""


@dataclass(frozen=True, eq=False)
class SolvedStep:
    """One step of a case, in the section's frame. A ``solution`` of None stands for one that induces nothing.

    Displacement is zero at ``datum``. A body that its edges do not hold is placed by its point supports, and is then
    free of whatever mean translation and rotation they leave open.
    """

    section: Section
    solution: Solution | None
    datum: Array | None = None

    @classmethod
    def of(cls, case: Case, step: int | Step | None, solution: Solution | None) -> "SolvedStep":
        section = case.section(step)
        datum = case.datum
        return cls(section, solution, None if datum is None else section.locate(section.frame.inward([datum]))[0])

    def _ask(self, quantity: str, points: Array, regions: Array) -> Array:
        if self.solution is None:
            return np.zeros((len(points), 6 if quantity == "stress" else 3))
        evaluate = getattr(self.solution, quantity)
        return evaluate(points) if len(self.section.regions) == 1 else evaluate(points, regions)

    def induced_stress(self, points: Array, regions: Array) -> Array:
        """The method's own stress (n, 6), without the section's prestress."""
        return self._ask("stress", points, regions)

    def stress(self, points: Array, regions: Array) -> Array:
        """Total stress (n, 6). szz is NaN in a rock that was given without it."""
        total = self.induced_stress(points, regions) + self.section.prestress(points, regions)
        unknown = np.array([region.elasticity.plane_only for region in self.section.regions])
        if unknown.any():
            total[unknown[regions], 2] = np.nan
        return total

    def displacement(self, points: Array, regions: Array) -> Array:
        """Displacement (n, 3). A lining's counts from when it is placed, and is zero before."""
        absent = [i for i in range(len(self.section.regions)) if i not in self.section.present]
        if absent and (missing := np.isin(regions, absent)).any():
            moved = np.zeros((len(points), 3))
            if not missing.all():
                moved[~missing] = self.displacement(points[~missing], regions[~missing])
            return moved
        moved = self._unplaced(points, regions)
        if self._placement[3]:
            return moved + rigid_motions(points) @ self._placement
        return moved + self._placement[:3]

    def _unplaced(self, points: Array, regions: Array | None = None) -> Array:
        moved = self._ask("displacement", points, self.section.region_at(points) if regions is None else regions)
        strain = self.section.remote_strain
        return moved + strained(points, strain) if strain.any() else moved

    @cached_property
    def _placement(self) -> Array:
        """The rigid motion (4,) that is added to the method's displacement."""
        motion = self._held_in_place() if len(self.section.rigid_modes) and self.section.bounded else np.zeros(4)
        if self.datum is not None:
            motion[:3] -= self._unplaced(self.datum)[0] + rigid_motions(self.datum[0]) @ motion
        return motion

    def _held_in_place(self) -> Array:
        modes, holds = self.section.rigid_modes, self.section.point_supports
        motion = np.zeros(4)
        rows = np.empty((0, 4))
        if holds:
            points, directions = np.array([hold.point for hold in holds]), np.array([hold.direction for hold in holds])
            rows = np.einsum("ni,nim->nm", directions, rigid_motions(points))
            lacking = [hold.displacement for hold in holds] - (directions * self._unplaced(points)).sum(axis=1)
            motion = modes.T @ np.linalg.lstsq(rows @ modes.T, lacking, rcond=None)[0]
        free = left_free(rows, modes)
        if len(free):
            centroid, means = self._mean_motion()
            of_rigid = np.vstack([rigid_motions(centroid), np.eye(4)[3]])
            motion = motion - free.T @ np.linalg.lstsq(of_rigid @ free.T, means + of_rigid @ motion, rcond=None)[0]
        return motion

    def _mean_motion(self) -> tuple[Array, Array]:
        """The body's centroid, and its mean translation and mean rotation (4,) over its area."""
        section = self.section
        points, weights = area_rule([[edge.curve for edge in loop] for loop in section.outer_loops])
        area = weights.sum()
        # By Stokes's theorem, twice the integral of the rotation is that of the displacement along each region's edges.
        sides = [(edge, edge.left, 1.0) for edge in section.edges]
        sides += [(edge, edge.right, -1.0) for edge in section.edges if edge.right is not None]
        places = np.vstack([edge.curve.point(GAUSS_T) for edge, _, _ in sides])
        steps = np.vstack([sign * edge.curve.velocity(GAUSS_T) * GAUSS_WEIGHTS[:, None] for edge, _, sign in sides])
        moved = self._unplaced(places, np.repeat([region for _, region, _ in sides], len(GAUSS_T)))
        rotation = (moved[:, :2] * steps).sum() / 2
        return weights @ points / area, np.append(weights @ self._unplaced(points), rotation) / area

    def reactions(self) -> dict[int, Array]:
        """The total force (3,) of each support that holds an edge, in MPa times the section's unit of length."""
        found: dict[int, Array] = {}
        for edge in self.section.edges:
            if edge.condition is not None and edge.condition.support is not None:
                found[edge.condition.support] = found.get(edge.condition.support, 0.0) + self._in_situ_force(edge)
        if found and self.solution is not None:
            induced = self.solution.reactions()  # type: ignore[attr-defined]
            found = {index: force + induced[index] for index, force in found.items()}
        return found

    def _in_situ_force(self, edge: Edge) -> Array:
        """The part of the in-situ traction on an edge that lies in its held directions."""
        assert edge.condition is not None
        out = normal(edge.curve, GAUSS_T)
        stress = self.section.in_situ_stress(edge.curve.point(GAUSS_T), edge.left)
        traction = np.einsum("nij,nj->ni", as_tensor(stress)[..., :2], out)
        held = edge.condition.directions(out)[:, list(edge.held)]
        lengths = norm(edge.curve.velocity(GAUSS_T)) * GAUSS_WEIGHTS
        return np.einsum("n,nki,nkj,nj->i", lengths, held, held, traction)


def with_misfit(case: Case, step: Step, earlier: Mapping[Step, SolvedStep]) -> Section:
    """The section of a step, told how far the ground had moved when each of its linings was placed.

    ``earlier`` must hold the steps of ``case.layout.schedule.before(step)``.
    """
    layout = case.layout
    section = case.section(step)
    states = {layout.lining_region(k): state for k, state in enumerate(layout.schedule.placed_in[: step.linings])}
    if not any(states.values()):
        return section

    def misfit(edge: Edge, points: Array) -> Array:
        # The lining moves with the ground from its placing on: u_lining = u_ground - u_ground then.
        ground = np.full(len(points), edge.right)
        moved = (weight * earlier[source].displacement(points, ground) for source, weight in states[edge.left].items())
        return -sum(moved, np.zeros((len(points), 3)))

    return replace(section, misfit=misfit)
