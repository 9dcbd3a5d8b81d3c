"""The equations of all regions by GMRES (Saad and Schultz 1986), without forming their matrix."""

import logging
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from trilith.bem.equations import Equations
from trilith.bem.fast.operator import RegionOperator, block_matrix
from trilith.bem.fast.preconditioner import Preconditioner
from trilith.bem.sparse import Correction
from trilith.core.jit import one_blas_thread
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
_SECONDS_BETWEEN_REPORTS = 2.0

Operator = Callable[[Array], Array]


def _aims(regions: Sequence[Equations], accuracy: float) -> tuple[float, int]:
    """The relative residual, and the number of terms in the series.

    Each tenfold gain in accuracy adds four terms, so that the error of the series is part of the gap between levels.
    """
    sensitive = any(region.held_share.any() or not region.boundary.exterior for region in regions)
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


def _iterate(equations: Operator, inverse: Operator, load: Array, guess: Array, aim: float) -> tuple[Array, int, float]:
    """Improve a guess. Returns the unknowns, the number of steps and the relative residual, or zero within the aim.

    The approximate ``inverse`` acts from the right, so the residual is that of the equations themselves. Each start
    solves for a correction, which also removes the rounding errors that the inverse left in the one before.
    """
    system = LinearOperator((len(load),) * 2, lambda y: equations(inverse(y)), dtype=float)
    progress = _Progress(len(load))
    scale = float(np.linalg.norm(load))
    unknowns = guess
    residual = load - equations(guess) if guess.any() else load
    for _ in range(_STARTS):
        before = np.linalg.norm(residual)
        step, failed = gmres(
            system,
            residual,
            rtol=0.0,
            atol=aim * scale,
            restart=DIRECTIONS,
            maxiter=1,
            callback=progress,
            callback_type="pr_norm",
        )
        unknowns = unknowns + inverse(step)
        if not failed:
            return unknowns, progress.steps, 0.0
        residual = load - equations(unknowns)
        if not np.linalg.norm(residual) < before / _LEAST_GAIN:
            break
    return unknowns, progress.steps, float(np.nan_to_num(np.linalg.norm(residual) / scale, nan=1.0))


@one_blas_thread()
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
    inverse = Preconditioner(operators, corners and corners.matrix, springs, gauges)
    compressed = None if corners is None else block_matrix(corners.matrix, (total, total))

    def equations(unknowns: Array) -> Array:
        result = np.concatenate([operator(unknowns.reshape(total, n, d)) for operator in operators])
        if gauges.size:
            result += (springs @ np.tensordot(unknowns.reshape(total, -1), gauges, 2)).ravel()
        return result if compressed is None else result + compressed @ unknowns

    loads = loads.reshape(total * n * d, -1)
    solutions = np.zeros_like(loads)
    iterations = 0
    missed = 0.0
    for case, load in enumerate(loads.T):
        # Load cases are often nearly alike, so each starts from the best mixture of those before it.
        guess = solutions[:, :case] @ np.linalg.lstsq(loads[:, :case], load, rcond=math.sqrt(aim))[0]
        solutions[:, case], steps, residual = _iterate(equations, inverse, load, guess, aim)
        iterations = max(iterations, steps)
        if residual > _NEAR_ENOUGH * aim:
            log.info("bem: the iteration stopped at a residual of %.0e after %d steps", residual, steps)
            missed = max(missed, residual)
    return solutions.reshape(total, n, d, -1), iterations, missed
