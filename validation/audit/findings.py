"""Whether each method's field meets the case, check by check."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trilith.core.field import Field
from trilith.core.values import ratio
from trilith.model.case import Case
from trilith.validation.audit.residuals import Plan, Residual, residuals
from trilith.validation.checking.wording import percent

# A field was not refined for these points, and its estimate at a few of them may be several times too low.
_UNCERTAINTY_FACTOR = 5.0
# Stations lie a little inside the rock, and the rim of a disc is a finite sum; neither is exact beyond this.
_FLOOR = 1e-5

MEANINGS = {
    "traction": "the total traction on walls, loads and free edges is the one asked for",
    "support": "supports hold the displacement that they should",
    "bond": "traction, and displacement too between rocks, is the same on both sides of a contact",
    "equilibrium": "the forces round small discs of each material balance their weight",
    "Hooke's law": "strain and stress in those discs match the material's constants",
    "remote stress": "the stress far away is the remote load",
    "opening": "there is no rock inside an opening",
    "in-situ stress": "the in-situ stress is the one described",
}


@dataclass(frozen=True)
class CaseCheck:
    """One check of one method, where it comes nearest to failing.

    ``residual`` and ``allowed`` are fractions of the induced stress or displacement. ``allowed`` is the tolerance
    plus what the method's own uncertainty there could explain. ``count`` points were tried in all.
    """

    method: str
    check: str
    passed: bool
    residual: float
    allowed: float
    count: int
    key: str
    point: tuple[float, float]

    @property
    def reason(self) -> str:
        where = "{}, at ({:.6g}, {:.6g})".format(self.key, *self.point)
        miss = f"it is off by {percent(self.residual)}" if np.isfinite(self.residual) else "it has no value"
        return f"the check that {MEANINGS[self.check]} fails for {where}: {miss}"


def check_against_case(case: Case, fields: Mapping[str, Field], tolerance: float) -> tuple[CaseCheck, ...]:
    """Every check that the case gives ground for, for each field."""
    plan = Plan(case)
    found = []
    for method, field in fields.items():
        tried = [residual for residual in residuals(plan, field) if len(residual.points)]
        for check in MEANINGS:
            own = [residual for residual in tried if residual.check == check]
            count = sum(len(residual.points) for residual in own)
            judged = [_judged(method, residual, count, tolerance) for residual in own]
            found += sorted(judged, key=lambda one: one.residual / one.allowed)[-1:]
    return tuple(found)


def _judged(method: str, residual: Residual, count: int, tolerance: float) -> CaseCheck:
    misfit = np.where(np.isnan(residual.misfit), np.inf, residual.misfit)
    worst = int(misfit.argmax())
    relative = ratio(float(misfit[worst]), residual.scale)
    # An allowance beyond the size of the field itself would pass anything.
    allowed = min(max(tolerance, _FLOOR) + _UNCERTAINTY_FACTOR * ratio(residual.uncertainty, residual.scale), 1.0)
    point = residual.points[worst]
    place = float(point.real), float(point.imag)
    return CaseCheck(method, residual.check, relative < allowed, relative, allowed, count, residual.key, place)
