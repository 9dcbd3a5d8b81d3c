"""The search for an outer boundary that explains a user's results, where there is no twin to measure its effect.

Each usual kind is tried where the points end, in case they cover the whole mesh. The most promising kinds are then
moved outwards until they fit, in case the points cover only its middle.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from trilith.model.case import Case
from trilith.model.errors import SolverError
from trilith.model.ground import Body, Box
from trilith.model.tensors import Array
from trilith.validation.diagnosis.enclosures import Enclosure, enclosed, solve_enclosed
from trilith.validation.diagnosis.misfit import rms
from trilith.validation.diagnosis.mistakes import Mistake
from trilith.validation.diagnosis.trials import Trial
from trilith.validation.diagnosis.usual_boundaries import Start, starts

# A boundary more than 300 times as far out as the points has no effect that could be told from noise.
_MOST_GROWTH = math.log(300.0)
# The search ends when its solves add up to this many squared unknowns, about ten seconds. Screening may take a share.
_EFFORT, _SCREENING_SHARE = 1.5e8, 0.6
# A kind is fitted if its effect could remove this share of the squared residual. One that ends at the points has
# nothing left to fit, so it must do better.
_LEAST_CORRELATION, _LEAST_CORRELATION_AT_THE_POINTS = 0.6, 0.9
_MOST_FITTED = 6
# If a fitted kind leaves the first share of the residual, no other will do better. If one that ends at the points
# leaves less than the second, that is the boundary.
_HOPELESS, _CONVINCING = 0.4, 0.2
# A first guess is not refined if it is within this share of the tolerance, or its size within this share.
_CLOSE_FIT, _CLOSE_SIZE = 0.1, 0.05
# In a case that is a box already, a model ends too soon only if it lacks a tenth of the width or of the depth.
_SMALLER_BOX, _SAME_BOX = 0.9, 1.05
_FIX = "Move the outer boundary further out, until the results stop changing; or describe the box in the case."
# The search must start strictly inside its bounds.
_INSIDE = 1e-9
# Each trial is a solve, and a size is wanted to two digits, so the fit takes long steps and stops early.
_ROUGH_FIT = {"diff_step": 0.02, "xtol": 2e-3, "ftol": 0.03, "gtol": 1e-7}


def _is_too_small(case: Case, enclosure: Enclosure) -> bool:
    if not isinstance(case.domain, Box):
        return True
    left, right, down, _ = np.array(enclosure.extents) * case.section().frame.size
    shares = (left + right) / case.domain.width, down / case.domain.depth
    return min(shares) < _SMALLER_BOX and max(shares) < _SAME_BOX


@dataclass
class _BoundaryFit:
    """Fits enclosures to the values that a trial has corrected as far as it could."""

    trial: Trial
    unknowns: dict[Enclosure, int] = field(default_factory=dict)

    @property
    def effort(self) -> int:
        return sum(count**2 for count in self.unknowns.values())

    def trial_of(self, enclosure: Enclosure) -> Trial:
        finding = (
            f"The model ends too soon: the results match those of {enclosure.describe(self.trial.hypothesis.case)}."
        )
        mistake = Mistake("boundary_too_close", finding, _FIX)
        return self.trial.observations.trial(enclosed(self.trial.hypothesis, enclosure, mistake))

    def residual(self, enclosure: Enclosure | None, floats: bool) -> Array:
        """What an enclosure, or none, leaves unexplained, with each quantity on its own scale."""
        observations = self.trial.observations
        values = None
        parts = []
        if enclosure is not None:
            solved = solve_enclosed(self.trial.hypothesis.case, enclosure)
            self.unknowns[enclosure] = solved.unknowns
            values = solved.values(observations.given.points)
        for quantity, (fit, *_) in self.trial.fits.items():
            difference = fit.corrected - (fit.predicted if values is None else values.array(quantity))
            difference = observations.comparable(quantity, difference, difference, floats or bool(fit.motion.any()))
            parts.append(np.nan_to_num(difference).ravel() / (float(rms(fit.predicted)) or np.inf))
        return np.concatenate(parts)

    def screened(self, start: Start) -> tuple[float, Start]:
        """The squared correlation of a kind's effect with the residual, and a better guess at its size."""
        before = self.residual(None, start.smallest.floats)
        try:
            effect = before - self.residual(start.grown(start.growth), start.smallest.floats)
        except SolverError:
            return 0.0, start
        if (overlap := float(effect @ before)) <= 0:
            return 0.0, start
        # A boundary's effect falls with the square of its distance, or with the distance if there is a net force.
        power = 1 if self.trial.hypothesis.case.section().has_net_force else 2
        step = -math.log(overlap / float(effect @ effect)) / power
        growth = np.clip(start.growth + step * (abs(step) > _CLOSE_SIZE), 0, _MOST_GROWTH)
        return overlap**2 / float((effect @ effect) * (before @ before)), start._replace(growth=growth)

    def share_left(self, enclosure: Enclosure) -> float:
        before, after = (np.linalg.norm(self.residual(each, enclosure.floats)) for each in (None, enclosure))
        return float(after / before)

    def fitted(self, start: Start) -> Enclosure:
        floats = start.smallest.floats
        size = float(np.linalg.norm(self.residual(None, floats)))

        def misfit(shifted: Array) -> Array:
            return self.residual(start.grown(shifted - 1), floats) / size

        # The shift keeps the steps of the differences, which are relative, well above the solver's own noise.
        steps = 8 if self.effort < _EFFORT / 2 else 2
        bounds = (1 - _INSIDE, 1 + _MOST_GROWTH + _INSIDE)
        options = {**_ROUGH_FIT, "max_nfev": steps}
        return start.grown(least_squares(misfit, start.growth + 1, bounds=bounds, method="dogbox", **options).x - 1)

    def try_kinds(self, kinds: list[Start], least_correlation: float, enough: float, found: list[Trial]) -> bool:
        """Add trials of the most promising kinds to ``found``, and say whether one leaves less than ``enough``."""
        screened = [self.screened(start) for start in kinds if self.effort < _SCREENING_SHARE * _EFFORT]
        for correlation, start in sorted(screened, key=lambda item: -item[0])[:_MOST_FITTED]:
            if correlation < least_correlation or self.effort > _EFFORT:
                break
            enclosure = start.grown(start.growth)
            if not self.trial_of(enclosure).within(_CLOSE_FIT):
                enclosure = self.fitted(start)
            if not _is_too_small(self.trial.hypothesis.case, enclosure):
                break
            found.append(self.trial_of(enclosure))
            if found[-1].within() or self.share_left(enclosure) < enough:
                return True
            if self.share_left(enclosure) > _HOPELESS:
                break
        return False


def boundary_trials(trial: Trial, points: Array) -> list[Trial]:
    """Trials of the enclosures that fit best. ``points`` (n, 2) in m are all that the boundary must hold."""
    case = trial.hypothesis.case
    fit = _BoundaryFit(trial)
    found: list[Trial] = []
    if isinstance(case.domain, Body) or not case.is_loaded or not fit.residual(None, False).any():
        return found
    at_the_points, beyond = starts(case, points, trial.hypothesis.halves)
    with suppress(SolverError):
        if not fit.try_kinds(at_the_points, _LEAST_CORRELATION_AT_THE_POINTS, _CONVINCING, found):
            fit.try_kinds(beyond + at_the_points, _LEAST_CORRELATION, 0.0, found)
    return found
