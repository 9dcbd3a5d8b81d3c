"""The loop that asks a method for finer and finer solutions until its own error estimate is small enough."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trilith.core.answer import Answer, existing, gauge_ends
from trilith.core.field import Field, spread
from trilith.core.levels import History, Level, Levels
from trilith.core.values import QUANTITIES, Values, largest, ratio
from trilith.model.case import Case
from trilith.model.sampling import watched_groups
from trilith.model.tensors import Array

log = logging.getLogger("trilith")

# An error may be this many times larger against the induced stress than against the total before it counts.
INDUCED_ALLOWANCE = 10.0
# The factor on the estimate of a method that ran out of levels, whose last step may understate its error.
_STALLED = 3.0
# The last level is the best, unless its estimate is this many times an earlier one's: rounding has then spoilt it.
_SPOILT = 10.0
# The steps before a lining is placed get this share of the tolerance at first. If the last step inherits too much of
# their error, they are solved again, each time at most this much more tightly.
_EARLIER_SHARE = 0.25
_ATTEMPTS = 3
_MOST_TIGHTENING = 0.01
# A value that symmetry holds at zero counts as this share of the movement, the force or the stress about it.
_LEAST_SCALE = 1e-3
# Where next to nothing is induced, this many times the rounding of the total stress is no failure to converge.
_ROUNDING_MARGIN = 1e3


def scales(answer: Answer, values: Values) -> dict[str, float]:
    """What each quantity's error is relative to: its largest magnitude.

    A gauge that symmetry holds at zero has no size of its own, so gauges count as at least a thousandth of
    the relative movement of their ends.
    """
    found = {quantity: largest(values.array(quantity)) for quantity in QUANTITIES}
    found["gauges"] = max(found["gauges"], _LEAST_SCALE * largest(answer.gauge_movements))
    return found


def missing(case: Case, values: Values, quantity: str) -> bool:
    """Whether a method gave no number where a value exists."""
    if quantity == "gauges":
        blank = ~np.isfinite(values.array(quantity)[0])
        ends = gauge_ends(case)[np.repeat(blank, 2)]
        return bool(blank.any() and existing(case, ends, "displacement")[1].reshape(-1, 2).all(axis=1).any())
    blank = ~np.isfinite(values.array(quantity)[:, :2]).all(axis=1)
    return bool(blank.any() and existing(case, values.points[blank], quantity)[1].any())


def refine(
    cases: Sequence[Case], method: str, levels: Levels, tolerance: float, points: Array | None = None
) -> list[Field]:
    """Solve cases that differ only in the size of their loads, sharing each factorisation.

    The estimate covers the probes and gauges, the case's other watched points (so that the field is sound away from
    a few chosen ones) and ``points``, each group against its own largest value.
    """
    started = time.perf_counter()
    refinement = _Refinement(cases, method, tolerance, points)
    aim = _EARLIER_SHARE * tolerance
    for _ in range(_ATTEMPTS):
        inherited = refinement.run(History(cases, levels), aim)
        if not inherited:
            break
        # Refining the last step cannot mend what it inherits, so the earlier ones are solved again, more finely.
        aim *= float(np.clip(_EARLIER_SHARE * tolerance / inherited, _MOST_TIGHTENING, 1))
    best = refinement.best
    if _worst(best) > tolerance and refinement.levels_taken > 1:
        best = [_distrusted(field) for field in best]
    return [replace(field, seconds=time.perf_counter() - started) for field in best]


class _Refinement:
    """The points that an estimate covers, and the best fields so far."""

    def __init__(self, cases: Sequence[Case], method: str, tolerance: float, points: Array | None) -> None:
        self._cases = cases
        self._method = method
        self._tolerance = tolerance
        first = cases[0]
        groups = watched_groups(first) + ([] if points is None else [points])
        self._points = np.vstack([np.empty((0, 2)), *groups])
        self._ends = np.cumsum([0, *map(len, groups)])
        datums = [case.datum for case in cases if case.datum is not None]
        local, exists = existing(first, np.vstack([self._points, gauge_ends(first), *datums]), "displacement")
        self._targets = local[exists]
        self.best: list[Field] = []
        self.levels_taken = 0

    def run(self, history: History, aim: float) -> float:
        """Take levels until they meet the tolerance or run out, with the steps before any lining solved to ``aim``.

        If it stops because most of the error comes from those steps, it gives that error; otherwise 0.
        """
        first = self._cases[0]
        tolerance = self._tolerance
        history.solve_before(first.step(), self._targets, aim)
        steps = first.step(), first.step(first.results.since_stage)
        for final, earlier in _in_step(*(history.levels(step, self._targets, tolerance) for step in steps)):
            self.levels_taken += 1
            fields = []
            for i, case in enumerate(self._cases):
                field = _unjudged(case, i, self._method, tolerance, history, final, earlier)
                fields.append(replace(field, error_estimate=_estimate(field, self._points, self._ends)))
            log.info("%s: %s, error estimate %.1e", self._method, fields[0].description, _worst(fields))
            if not self.best or not _worst(fields) > _SPOILT * _worst(self.best):
                self.best = fields
            if _worst(fields) <= tolerance:
                break
            inherited = _inherited(fields, final, self._points, self._ends)
            if inherited > _worst(fields) / 2:
                return inherited
        return 0.0


def _inherited(fields: list[Field], level: Level | None, points: Array, ends: Array) -> float:
    """The part of the error estimate that comes from the steps before the linings were placed."""
    found = [0.0]
    for field, solution in zip(fields, level.on_checks if level else (), strict=False):
        found += _estimate(replace(field, _check=replace(field._answer, final=solution)), points, ends).values()
    return max(found)


def _distrusted(field: Field) -> Field:
    """A sequence that ran out before it converged may have stalled, and then its last step understates the error."""
    estimate = {quantity: _STALLED * error for quantity, error in field.error_estimate.items()}
    return replace(field, error_estimate=estimate, _safety=_STALLED * field._safety, _floor=_STALLED * field._floor)


def _worst(fields: list[Field]) -> float:
    return max(error for field in fields for error in field.error_estimate.values())


def _in_step(*stages: Iterator[Level] | None) -> Iterator[list[Level | None]]:
    """Advance all stages together; one that has run out keeps its last level."""
    current = [None if stage is None else next(stage) for stage in stages]
    while True:
        yield current
        following = [None if stage is None else next(stage, None) for stage in stages]
        if all(level is None for level in following):
            return
        current = [new or old for new, old in zip(following, current, strict=True)]


def _unjudged(
    case: Case, i: int, method: str, tolerance: float, history: History, final: Level | None, earlier: Level | None
) -> Field:
    used = [level for level in (final, earlier) if level is not None]
    return Field(
        case,
        method,
        tolerance,
        {},
        max((level.unknowns for level in used), default=0),
        used[0].description if used else "nothing is induced",
        0.0,
        Answer(case, final.answers[i] if final else None, earlier.answers[i] if earlier else None, history.answers[i]),
        Answer(case, final.checks[i] if final else None, earlier.checks[i] if earlier else None, history.checks[i]),
        max((level.safety for level in used), default=1.0),
        max((level.floor for level in used), default=0.0),
    )


def _estimate(field: Field, points: Array, ends: Array) -> dict[str, float]:
    everywhere, check = field.values(points), field._check.values(points)
    estimate = {q: np.inf if missing(field.case, everywhere, q) else 0.0 for q in QUANTITIES}
    overall = scales(field._answer, everywhere)
    induced_stress = everywhere.stress - field.case.initial_stress(points)
    for rows in map(slice, ends[:-1], ends[1:]):
        values = everywhere.rows(rows)
        error = spread(values, check.rows(rows), field._safety, field._floor)
        scale = scales(field._answer, values)
        # Symmetry may hold a few points at zero, which leaves them no scale of their own.
        scale = {quantity: max(scale[quantity], _LEAST_SCALE * overall[quantity]) for quantity in QUANTITIES}
        induced = max(largest(induced_stress[rows]), _LEAST_SCALE * largest(induced_stress))
        rounding = _ROUNDING_MARGIN * field._floor * scale["stress"] / field.tolerance
        scale["stress"] = min(scale["stress"], max(INDUCED_ALLOWANCE * induced, rounding))
        for quantity in QUANTITIES:
            estimate[quantity] = max(estimate[quantity], ratio(largest(error.array(quantity)), scale[quantity]))
    if any(support.at is None for support in field.case.supports):
        estimate["reactions"] = ratio(*reaction_uncertainty(field, largest(everywhere.stress)))
    return estimate


def reaction_uncertainty(field: Field, stress: float) -> tuple[float, float]:
    """The estimated error of a field's reactions and their scale, in MN/m, where its stress reaches ``stress`` MPa."""
    forces, check = (np.array(list(answer.reactions().values())) for answer in (field._answer, field._check))
    scale = max(largest(forces), _LEAST_SCALE * stress * field.case.layout.frame.size)
    gap = largest(forces - check) if np.isfinite(forces - check).all() else np.inf
    return field._safety * gap + field._floor * scale, scale
