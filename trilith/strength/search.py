"""Bounded least squares for a criterion, from many starts at once.

Strength is the lower of two branches, so the misfit has kinks, plateaus and a local minimum for each way of sharing
the tests between them. Thousands of small problems (starts, folds, profiles) are therefore solved side by side by
Levenberg and Marquardt's method, which a general optimiser would take one by one.
"""

from dataclasses import dataclass

import numpy as np

from trilith.model.strength import Criterion
from trilith.model.tensors import Array
from trilith.strength.specimens import TriaxialTests

# Enough starts to find the best share of tests between the two branches, even with seven parameters.
_STARTS = 192
# Of the distinct minima that they lead to, so many are polished, and so many of those are kept.
_POLISHED = 12
_KEPT = 6
# Sums of squares within this share of each other are taken as one minimum.
_SAME_COST = 1e-4
# The step of a finite difference: about the root of the rounding error.
_STEP = 1e-7
# Slopes are computed for at most this many numbers at once, so that they stay in the cache.
_BATCH = 400_000
# Rounding the kink less and less lets a search slide along it.
_SHARPNESS = (200.0, 2e3, 2e4, 2e5, np.inf)
# Marquardt's damping starts light, falls after a step that gains, and rises after one that does not. A search whose
# damping has reached the most is stuck on a kink.
_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-12
_MOST_DAMPING = 1e4
_AFTER_GAIN = 0.2
_AFTER_LOSS = 8.0
_MOST_STEPS = 80
# A search has settled when a step changes its sum of squares by less than this share, or by rounding alone.
_SETTLED = 1e-9
_ROUNDING = 1e-14
# Exact data fit with costs that are only rounding, and these are all the same.
NO_COST = 1e-20


@dataclass(frozen=True)
class Range:
    """The bounds of a parameter, and between them the part in which searches start. A stress is in units of the
    largest deviator measured."""

    lowest: float
    low: float
    high: float
    highest: float
    unit: str = ""


_UNIAXIAL = Range(1e-4, 0.1, 1.0, 10.0, "MPa")
_GAIN = Range(0, 0.3, 4, 100)
_CURVE = Range(1e-3, 2, 25, 1000)
_FRICTION = Range(0, 10, 50, 80, "degrees")
RANGES = {
    **dict.fromkeys(("sigma_c0", "sigma_c90", "sigma_ci"), _UNIAXIAL),
    **dict.fromkeys(("B0", "B90"), _GAIN),
    **dict.fromkeys(("m0", "m90", "m"), _CURVE),
    **dict.fromkeys(("friction", "rock_friction"), _FRICTION),
    "cohesion": Range(0, 0.02, 0.2, 5.0, "MPa"),
    "rock_cohesion": Range(0, 0.02, 0.3, 5.0, "MPa"),
    "n": Range(0, 0.4, 3, 50),
}


class Search:
    """Fits of one kind of criterion to tests. A point is a row of parameters, each over its ``Range.high``.

    The tests are sorted and scaled, so that neither their order nor their unit changes a result.
    """

    def __init__(self, kind: type[Criterion], tests: TriaxialTests) -> None:
        self.kind = kind
        self.order = np.lexsort((tests.sigma1, tests.sigma3, tests.dip))
        deviator = (tests.sigma1 - tests.sigma3)[self.order]
        self.scale = float(deviator.max())
        self.deviator = deviator / self.scale
        self.sigma3 = tests.sigma3[self.order] / self.scale
        self.dip = tests.dip[self.order]
        ranges = [RANGES[name] for name in kind.fitted]
        self._highs = np.array([r.high for r in ranges])
        self.lowest, self.low, self.highest = np.array([(r.lowest, r.low, r.highest) for r in ranges]).T / self._highs
        self.units = self._highs * [self.scale if r.unit == "MPa" else 1.0 for r in ranges]

    def residuals(self, points: Array, sharpness: float = np.inf) -> Array:
        """Predicted minus measured, (..., tests), for points (..., parameters).

        With a finite ``sharpness`` k, the lower of the two branches a and b becomes -log(exp(-k a) + exp(-k b))/k.
        """
        values = np.moveaxis(points * self._highs, -1, 0)[..., None]
        criterion = self.kind.model_construct(None, **dict(zip(self.kind.fitted, values, strict=True)))
        rock = criterion.rock_deviator(self.sigma3, np.cos(np.radians(self.dip)) ** 2)
        sliding = criterion.sliding_deviator(self.sigma3, self.dip)
        lower = np.minimum(rock, sliding)
        if sharpness < np.inf:
            lower = lower - np.log1p(np.exp(-sharpness * np.abs(rock - sliding))) / sharpness
        return lower - self.deviator

    def descend(
        self, points: Array, weights: Array | float = 1.0, free: Array | float = 1.0, sharpness: float = np.inf
    ) -> tuple[Array, Array]:
        """The local minimum below each point, and its sum of squares.

        For each point, ``weights`` is 0 at tests to leave out, and ``free`` is 0 at parameters to hold.
        """
        weights = np.broadcast_to(weights, (len(points), len(self.dip)))
        free = np.broadcast_to(free, points.shape)
        size = max(1, _BATCH // (len(self.dip) * points.shape[1]))
        parts = [slice(start, start + size) for start in range(0, len(points), size)]
        found = [self._marquardt(points[part].copy(), weights[part], free[part], sharpness) for part in parts]
        return np.vstack([points for points, _ in found]), np.concatenate([costs for _, costs in found])

    def _marquardt(self, points: Array, weights: Array, free: Array, sharpness: float) -> tuple[Array, Array]:
        """Each step solves (J J^T + damping I) step = J r, and is clipped to the bounds (Marquardt 1963)."""
        identity = np.eye(points.shape[1])
        misses = self.residuals(points, sharpness) * weights
        costs = (misses**2).sum(axis=1)
        damping = np.full(len(points), _FIRST_DAMPING)
        live = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            at = points[live]
            nudged = self.residuals(at[:, None] + _STEP * identity, sharpness) * weights[live, None]
            slopes = (nudged - misses[live, None]) / _STEP
            uphill = np.einsum("spt,st->sp", slopes, misses[live])
            against_bound = (at <= self.lowest) & (uphill > 0) | (at >= self.highest) & (uphill < 0)
            moving = free[live] * ~against_bound
            slopes *= moving[..., None]
            matrix = slopes @ slopes.swapaxes(1, 2)
            # The second term keeps the damping from being lost in the rounding of a large diagonal.
            matrix += (damping[live, None, None] + 10 * _ROUNDING * matrix) * identity
            step = np.linalg.solve(matrix, (uphill * moving)[..., None])[..., 0]
            trial = np.clip(at - step, self.lowest, self.highest)
            trial_misses = self.residuals(trial, sharpness) * weights[live]
            gain = costs[live] - (trial_misses**2).sum(axis=1)
            better = live[gain > 0]
            points[better] = trial[gain > 0]
            misses[better] = trial_misses[gain > 0]
            costs[better] = (misses[better] ** 2).sum(axis=1)
            damping[live] = np.maximum(damping[live] * np.where(gain > 0, _AFTER_GAIN, _AFTER_LOSS), _LEAST_DAMPING)
            unsettled = np.abs(gain) > _SETTLED * costs[live] + _ROUNDING**2
            live = live[unsettled & (damping[live] < _MOST_DAMPING)]
            if not len(live):
                break
        return points, costs

    def polish(self, points: Array, weights: Array | float = 1.0, free: Array | float = 1.0) -> tuple[Array, Array]:
        """Like ``descend``, but a kink does not stop it."""
        points, costs = self.descend(points, weights, free)
        rounded = points
        for sharpness in _SHARPNESS:
            rounded, new_costs = self.descend(rounded, weights, free, sharpness)
        return np.where((new_costs < costs)[:, None], rounded, points), np.minimum(new_costs, costs)

    def starts(self, count: int) -> Array:
        """A Latin hypercube, the same on every run, over the logarithms of ordinary values."""
        strata = np.tile((np.arange(count) + 0.5) / count, (len(self.low), 1))
        return self.low ** np.random.default_rng(2017).permuted(strata, axis=1).T

    def minima(self) -> tuple[Array, Array]:
        """The best few distinct local minima, best first, and their sums of squares."""
        points, costs = self.descend(self.starts(_STARTS))
        points, costs = self.polish(points[_distinct(costs)[:_POLISHED]])
        kept = _distinct(costs)[:_KEPT]
        return points[kept], costs[kept]


def _distinct(costs: Array) -> Array:
    """Indices in order of cost, without those that merely repeat the one before."""
    order = np.argsort(costs, kind="stable")
    return order[np.append(True, np.diff(costs[order]) > _SAME_COST * costs[order][1:] + NO_COST)]
