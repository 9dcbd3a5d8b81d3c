"""The equations of all regions by GMRES (Saad and Schultz 1986), without forming their matrix."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from trilith.bem.equations import Equations
from trilith.bem.fast.operator import RegionOperator, block_matrix
from trilith.bem.fast.preconditioner import Preconditioner
from trilith.bem.sparse import Correction
from trilith.core.jit import kept_threads
from trilith.model.tensors import Array

log = logging.getLogger("trilith")

# The residual is driven this far below the accuracy wanted. It measures displacement, and stress errs by more: a few
# times more round free openings in a full plane, and hundreds of times where supports, stiff layers or a remote
# boundary let parts move far more than they strain.
_RESIDUAL_SHARE = 5e-3
_SENSITIVE_RESIDUAL_SHARE = 2e-4
# Rounding keeps the residual from falling below this.
_LEAST_RESIDUAL = 1e-12
# An iteration that stops within this factor of its aim has still converged, as the aim has that much margin.
_NEAR_ENOUGH = 50.0
# Four more terms gain a factor of 60, so that this many reach rounding.
_MOST_TERMS = 36
# GMRES keeps this many directions before it starts afresh, which it does at most this many times, and only while
# each start gains at least this factor.
DIRECTIONS = 200
_STARTS = 5
_LEAST_GAIN = 3.0
# For openings that are not slender, GMRES alone gains a digit in two or three steps, and ends sooner than a
# preconditioner could be made. If it needs more steps than this for each digit, the preconditioner is made after all.
_PLAIN_STEPS_PER_DIGIT = 3.5
_SECONDS_BETWEEN_REPORTS = 2.0

Operator = Callable[[Array], Array]


def _only_free_openings(regions: Sequence[Equations]) -> bool:
    """Whether this is a full plane with no support or contact, whose equations are all of the second kind."""
    return all(region.boundary.exterior and not region.held_share.any() for region in regions)


def _aims(regions: Sequence[Equations], accuracy: float) -> tuple[float, int]:
    """The relative residual, and the number of terms in the series.

    Each tenfold gain in accuracy adds four terms, so that the error of the series is part of the gap between levels.
    """
    sensitive = not _only_free_openings(regions)
    residual = (_SENSITIVE_RESIDUAL_SHARE if sensitive else _RESIDUAL_SHARE) * accuracy
    terms = 4 * (round(-math.log10(accuracy)) + (1 if sensitive else -1))
    return max(residual, _LEAST_RESIDUAL), int(np.clip(terms, 8, _MOST_TERMS))


class _Progress:
    """Counts the steps of one iteration, and logs now and then."""

    def __init__(self, unknowns: int) -> None:
        self.steps = 0
        self._unknowns = unknowns
        self._reported = time.monotonic()

    def __call__(self, residual: float) -> None:
        self.steps += 1
        if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            log.info("bem: %s unknowns, iteration %d, residual %.0e", f"{self._unknowns:,}", self.steps, residual)


class _Iteration:
    """Solves the ``equations`` for one load after another, to a relative residual of ``aim``.

    Equations of the ``second_kind`` are first tried as they are. ``precondition`` makes their approximate inverse.
    """

    def __init__(
        self, equations: Operator, precondition: Callable[[], Operator], second_kind: bool, aim: float
    ) -> None:
        self._equations = equations
        self._precondition = precondition
        self._inverse = None if second_kind else precondition()
        self._aim = aim

    def _correction(self, residual: Array, within: float, progress: _Progress) -> tuple[Array, bool]:
        """One start of GMRES, and whether it brought the norm of the residual below ``within``.

        The inverse acts from the right, so the residual is that of the equations themselves.
        """
        inverse = self._inverse or np.asarray
        plain_steps = math.ceil(_PLAIN_STEPS_PER_DIGIT * -math.log10(self._aim))
        step, failed = gmres(
            LinearOperator((len(residual),) * 2, lambda y: self._equations(inverse(y)), dtype=float),
            residual,
            rtol=0.0,
            atol=within,
            restart=DIRECTIONS if self._inverse else min(plain_steps, DIRECTIONS),
            maxiter=1,
            callback=progress,
            callback_type="pr_norm",
        )
        return inverse(step), not failed

    def improve(self, load: Array, guess: Array) -> tuple[Array, int, float]:
        """The unknowns, the number of steps, and the relative residual, or zero within the aim.

        Each start solves for a correction, which also removes the rounding errors that the one before left.
        """
        progress = _Progress(len(load))
        scale = float(np.linalg.norm(load))
        unknowns = guess
        residual = load - self._equations(guess) if guess.any() else load
        # A start without the preconditioner does not count against the limit.
        starts = _STARTS if self._inverse else _STARTS + 1
        for _ in range(starts):
            before = np.linalg.norm(residual)
            step, converged = self._correction(residual, self._aim * scale, progress)
            unknowns = unknowns + step
            if converged:
                return unknowns, progress.steps, 0.0
            residual = load - self._equations(unknowns)
            if self._inverse is None:
                self._inverse = self._precondition()
            elif not np.linalg.norm(residual) < before / _LEAST_GAIN:
                break
        return unknowns, progress.steps, float(np.nan_to_num(np.linalg.norm(residual) / scale, nan=1.0))


@kept_threads()
def solve_fast(
    regions: Sequence[Equations], gauges: Array, corners: Correction | None, accuracy: float
) -> tuple[Array, int, float]:
    """As ``solve_dense``, with the most iterations of any load case, and the largest residual that missed its aim."""
    total = regions[-1].rows.stop
    n, d = regions[0].conditions.held.shape[1:3]
    aim, terms = _aims(regions, accuracy)
    log.info("bem: integrating %s panels, %s unknowns", f"{total:,}", f"{total * n * d:,}")
    operators = [RegionOperator(region, total, terms) for region in regions]
    all_loads = np.vstack([operator.loads for operator in operators])
    if corners is not None:
        all_loads += corners.loads
    loads, springs = np.split(all_loads, [all_loads.shape[2] - gauges.shape[2]], axis=2)
    compressed = None if corners is None else block_matrix(corners.matrix, (total, total))

    def equations(unknowns: Array) -> Array:
        result = np.concatenate([operator(unknowns.reshape(total, n, d)) for operator in operators])
        if gauges.size:
            result += (springs @ np.tensordot(unknowns.reshape(total, -1), gauges, 2)).ravel()
        return result if compressed is None else result + compressed @ unknowns

    precondition = partial(Preconditioner, operators, corners and corners.matrix, springs, gauges)
    iteration = _Iteration(equations, precondition, _only_free_openings(regions), aim)
    loads = loads.reshape(total * n * d, -1)
    solutions = np.zeros_like(loads)
    iterations = 0
    missed = 0.0
    for case, load in enumerate(loads.T):
        # Load cases are often nearly alike, so each starts from the best mixture of those before it.
        guess = solutions[:, :case] @ np.linalg.lstsq(loads[:, :case], load, rcond=math.sqrt(aim))[0]
        solutions[:, case], steps, residual = iteration.improve(load, guess)
        iterations = max(iterations, steps)
        if residual > _NEAR_ENOUGH * aim:
            log.info("bem: the iteration stopped at a residual of %.0e after %d steps", residual, steps)
            missed = max(missed, residual)
    return solutions.reshape(total, n, d, -1), iterations, missed
