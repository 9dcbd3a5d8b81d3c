"""How far a least-squares fit can be trusted: its error on tests that it has not seen, and its intervals."""

import numpy as np

from trilith.model.tensors import Array
from trilith.strength.search import NO_COST, Search

CONFIDENCE = 0.95
# Each fold gets fewer starts as the tests grow, since one test then moves the fit less.
_FOLD_EFFORT = 16_000
_MOST_FRESH_STARTS = 32
# Two refits whose sums of squares are within this share are equally good.
_TIE = 1e-6
# An interval's end is sought from this share of the way to the bound, by bisections that settle it to about 0.3 %.
_NEAREST = 1e-9
_BISECTIONS = 13
# An interval whose ends are more than this many times apart says nothing of the value.
_OPEN_SPAN = 10
# Exact data fit with costs that are only rounding. This keeps such costs within the limit of the F test.
_LEAST_LIMIT = 1e-16


def student(freedom: int) -> float:
    """How many standard errors the confidence interval reaches to either side."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def leave_one_out(search: Search, minima: Array) -> float:
    """The RMS error in MPa of predicting each test from a fit to all the others.

    Fresh starts come first, so that where the others leave a parameter open, it is not the one that the whole fit
    took from the test left out.
    """
    count = len(search.dip)
    fresh = min(_FOLD_EFFORT // count**2, _MOST_FRESH_STARTS)
    starts = np.vstack([search.starts(fresh), minima[: max(1, 10 * _FOLD_EFFORT // count**2)]])
    weights = 1 - np.eye(count)
    points, costs = search.descend(np.tile(starts, (count, 1)), np.repeat(weights, len(starts), axis=0))
    costs = costs.reshape(count, -1)
    first_best = (costs <= costs.min(axis=1, keepdims=True) * (1 + _TIE) + NO_COST).argmax(axis=1)
    best = points.reshape(count, len(starts), -1)[np.arange(count), first_best]
    if fresh:
        best = search.polish(best, weights)[0]
    return search.scale * float(np.sqrt(np.mean(np.diag(search.residuals(best)) ** 2)))


def profile_intervals(search: Search, minima: Array, costs: Array) -> Array:
    """The lowest and highest value (parameters, 2) at which a refit of the rest passes the F test.

    Unlike an interval from the slope at the best fit, this one sees a test change branch, and may be one-sided.
    A refit passes if its sum of squares is at most S (1 + t^2/f), with S the best, f the degrees of freedom and t
    Student's quantile.
    """
    count = minima.shape[1]
    freedom = len(search.dip) - count
    limit = costs[0] * (1 + student(freedom) ** 2 / freedom) + _LEAST_LIMIT
    # One row for each end of each parameter's interval.
    rows = np.arange(2 * count)
    which = np.repeat(np.arange(count), 2)
    sign = np.tile([-1.0, 1.0], count)
    passing = minima[costs <= limit]
    inner = passing[(passing[:, which] * sign).argmax(axis=0)]
    origin = inner[rows, which]
    bound = np.where(sign < 0, search.lowest[which], search.highest[which])
    free = np.repeat(1 - np.eye(count)[which], len(minima) + 1, axis=0)

    # Bisect the logarithm of the share of the way to the bound, after trying the bound itself.
    near = np.full(len(rows), np.log(_NEAREST))
    far = np.zeros(len(rows))
    for trial in range(1 + _BISECTIONS):
        share = (near + far) / 2 if trial else far
        starts = np.concatenate([inner[:, None], np.tile(minima, (len(rows), 1, 1))], axis=1)
        starts[rows, :, which] = (bound + (origin - bound) * (1 - np.exp(share)))[:, None]
        points, found = search.descend(starts.reshape(-1, count), free=free)
        best = rows * starts.shape[1] + found.reshape(len(rows), -1).argmin(axis=1)
        passes = found[best] <= limit
        inner[passes] = points[best[passes]]
        near = np.where(passes, share, near)
        far = np.where(passes, far, share)
    return inner[rows, which].reshape(count, 2)


def undetermined(search: Search, intervals: Array) -> Array:
    """Which parameters the tests leave open, from intervals in the units of ``search``.

    An interval is open if it reaches the upper bound, or spans more than a factor of ten; unless it is so narrow
    as to say that the value is about zero.
    """
    low, high = intervals.T
    return (high >= search.highest) | ((high > _OPEN_SPAN * low) & (high - low > search.low))
