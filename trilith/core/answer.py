"""From a method's solutions of single steps to total stress and staged displacement in the user's coordinates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from trilith.core.jit import even_block, in_parallel
from trilith.core.remembering import LastPoints
from trilith.core.steps import Solution, SolvedStep
from trilith.core.values import Values
from trilith.model import limits
from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.errors import InputError
from trilith.model.lining_cuts import lining_cuts
from trilith.model.proximity import boxes_round, meeting_boxes
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.tensors import Array, Mask, along_and_across

# From this many points on, loading compiled kernels pays.
BULK = 16_384
# Points are evaluated at most this many at a time, which keeps the work arrays to a few megabytes.
CHUNK = 65_000
# The compiled screen tries every opening at every point, which beats a search tree up to about this many.
_SCREENED_OPENINGS = 200


def as_points(points: ArrayLike) -> Array:
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError("points must be numbers, shaped (n, 2)") from None
    if array.shape in ((2,), (0,)):
        array = array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"points must be shaped (n, 2), not {array.shape}")
    limits.refuse_above(len(array), limits.POINTS, "points")
    return array


@lru_cache(maxsize=8)
def _locator(section: Section) -> LastPoints[tuple[Array, Mask]]:
    return LastPoints(lambda points: section.locate(section.frame.inward(points)))


def _existing_exactly(section: Section, points: Array, quantity: str) -> tuple[Array, Mask]:
    local, exists = (found.copy() for found in _locator(section)(points))
    singular = section.singular_points if quantity == "stress" else [force.point for force in section.forces]
    if len(singular):
        rows = np.flatnonzero(exists)
        hits, _ = meeting_boxes(boxes_round(local[rows]), boxes_round(np.array(singular), 2 * section.tolerance))
        exists[rows[hits]] = False
    return local, exists


def _existing(section: Section, points: Array, quantity: str) -> tuple[Array, Mask]:
    plain = len(section.regions) == 1 and section.occupancy.outline is None
    if len(points) < BULK or not plain or len(section.occupancy.fills) > _SCREENED_OPENINGS:
        return _existing_exactly(section, points, quantity)
    from trilith.core.bulk import screen

    local, exists = screen(section, points)
    if not exists.all():
        doubtful = np.flatnonzero(~exists)
        local[doubtful], exists[doubtful] = _existing_exactly(section, points[doubtful], quantity)
    return local, exists


def existing(case: Case, points: Array, quantity: str) -> tuple[Array, Mask]:
    """Points in the section's frame, and at which of them ``quantity`` has a value."""
    return _existing(case.section(), points, quantity)


def _in_regions(section: Section, local: Array, wanted: Array | None) -> tuple[Array, Array]:
    """Points with their regions. One that wants the region across a contact is moved onto that contact."""
    regions = section.region_at(local)
    if wanted is None or not (across := wanted != regions).any():
        return local, regions
    nearest, sides = section.onto_contacts(local[across])
    if not (sides == wanted[across, None]).any(axis=1).all():
        raise InputError("regions: each must be the region at its point, or the one across the nearest contact")
    local[across] = nearest.foot
    return local, wanted


def gauge_ends(case: Case) -> Array:
    """The start and the end of each gauge in turn, (2 n, 2)."""
    return np.array([(gauge.start, gauge.end) for gauge in case.gauges]).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Answer:
    """Solutions of a case's last stage and of its ``since_stage``; None stands for a stage that induces nothing.

    ``before_linings`` holds the steps that the linings were placed from.
    """

    case: Case
    final: Solution | None
    earlier: Solution | None = None
    before_linings: Mapping[Step, SolvedStep] = field(default_factory=dict)

    def solved(self, step: Step) -> SolvedStep:
        """Any of ``case.steps()``."""
        if step == self.case.step():
            return self._last
        return self.before_linings.get(step) or self._since or SolvedStep.of(self.case, step, None)

    @cached_property
    def _last(self) -> SolvedStep:
        return SolvedStep.of(self.case, None, self.final)

    @cached_property
    def _since(self) -> SolvedStep | None:
        since = self.case.results.since_stage
        return SolvedStep.of(self.case, since, self.earlier) if since else None

    def _at(
        self, points: ArrayLike, regions: ArrayLike | None, quantity: str, fill: Callable[[Array, Array, Array], None]
    ) -> Array:
        array = as_points(points)
        section = self._last.section
        wanted = None if regions is None else np.broadcast_to(regions, len(array))
        result = np.empty((len(array), 6 if quantity == "stress" else 3))

        def chunk(rows: slice) -> None:
            local, exists = _existing(section, array[rows], quantity)
            if wanted is not None:
                exists &= wanted[rows] >= 0
            if exists.all():
                fill(*_in_regions(section, local, None if wanted is None else wanted[rows]), result[rows])
                return
            result[rows] = np.nan
            if exists.any():
                found = np.empty((exists.sum(), result.shape[1]))
                fill(*_in_regions(section, local[exists], None if wanted is None else wanted[rows][exists]), found)
                result[rows][exists] = found

        in_parallel(chunk, len(array), even_block(len(array), BULK, CHUNK))
        return result

    def _stress(self, local: Array, regions: Array, out: Array) -> None:
        section = self._last.section
        if len(local) < BULK or len(section.regions) > 1:
            out[:] = self._last.stress(local, regions)
            return
        from trilith.core.bulk import add_linear

        at_zero = section.prestress(np.zeros(2), 0)
        if section.regions[0].elasticity.plane_only:
            at_zero[2] = np.nan
        induced = np.ascontiguousarray(self._last.induced_stress(local, regions))
        add_linear(induced, local, at_zero, section.in_situ_profile.slope[0], out)

    def _displacement(self, local: Array, regions: Array, out: Array) -> None:
        moved = self._last.displacement(local, regions)
        if self._since is not None:
            moved = moved - self._since.displacement(local, regions)
        np.multiply(moved, self._last.section.frame.size, out=out)

    def stress(self, points: ArrayLike, regions: ArrayLike | None = None) -> Array:
        return self._at(points, regions, "stress", self._stress)

    def displacement(self, points: ArrayLike, regions: ArrayLike | None = None) -> Array:
        return self._at(points, regions, "displacement", self._displacement)

    @cached_property
    def gauge_movements(self) -> Array:
        """How far the end of each gauge moves relative to its start, (n, 3)."""
        moved = self.displacement(gauge_ends(self.case))
        return moved[1::2] - moved[::2]

    def gauges(self) -> dict[str, float]:
        if not self.case.gauges:
            return {}
        ends = gauge_ends(self.case)
        along = ends[1::2] - ends[::2]
        changes = (self.gauge_movements[:, :2] * along).sum(axis=1) / norm(along)
        return {gauge.name: float(change) for gauge, change in zip(self.case.gauges, changes, strict=True)}

    def values(self, points: ArrayLike, regions: ArrayLike | None = None) -> Values:
        array = as_points(points)
        return Values(array, self.stress(array, regions), self.displacement(array, regions), self.gauges())

    def reactions(self) -> dict[str, Array]:
        """The force (3,) of each support on the body in MN/m, by its name or its number."""
        forces = self._last.reactions() if self.case.supports else {}
        size = self._last.section.frame.size
        return {
            support.name or str(i + 1): forces.get(i, np.zeros(3)) * size
            for i, support in enumerate(self.case.supports)
        }

    def lining_forces(self) -> dict[str, dict[str, Array]]:
        section = self._last.section
        found = {}
        size = section.frame.size
        for name, cuts in lining_cuts(self.case.layout, section).items():
            points = cuts.points.reshape(-1, 2)
            stress = self._last.stress(points, np.full(len(points), cuts.region)) if len(points) else np.empty((0, 6))
            # The second axis of each cut is the inward normal.
            local = along_and_across(stress, np.repeat(cuts.tangents, cuts.arms.shape[1], axis=0))
            hoop, shear = (local[:, i].reshape(cuts.arms.shape) * cuts.weights * size for i in (0, 5))
            x, y = section.frame.outward(cuts.centres).T
            moment = (hoop * cuts.arms * size).sum(axis=1)
            found[name] = {"x": x, "y": y, "thrust": hoop.sum(axis=1), "shear": shear.sum(axis=1), "moment": moment}
        return found
