"""Where results are heading, against the reference. Errors that fall steadily may still level off above zero."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.model.tensors import Array
from trilith.validation.convergence.extrapolation import observed_order, richardson

# Richardson's correction is itself uncertain by this share, since the order of real meshes drifts a little.
_ORDER_DRIFT = 0.25
# The share is larger where the order is assumed, or where only the size of each error is known and not its pattern.
_UNCHECKED = 0.5
# And it grows by this many times the sine of the angle between two successive changes of a field.
_PER_SINE = 2.0


class Limit(NamedTuple):
    """The RMS error of the results extrapolated to cells of no size, and its uncertainty, in the errors' unit."""

    error: float = math.nan
    uncertainty: float = math.nan


def limit_of(sizes: Sequence[float], errors: Array, expected_order: float | None) -> Limit:
    """Extrapolate signed errors (meshes, n) at the same n places, finest first. With n = 1 they may be RMS errors."""
    changes = np.diff(errors[:3], axis=0)
    lengths = np.linalg.norm(changes, axis=1)
    if not lengths.all():
        return Limit()
    if len(changes) == 2:
        cosine = float(changes[0] @ changes[1] / lengths.prod())
        order = observed_order(sizes[:3], lengths[0], math.copysign(lengths[1], cosine))
        share = _ORDER_DRIFT + _PER_SINE * math.sqrt(max(0.0, 1 - cosine**2)) if errors.shape[1] > 1 else _UNCHECKED
    else:
        order = expected_order or math.nan
        share = _UNCHECKED
    if not order > 0:
        return Limit()
    limit = richardson(errors[0], errors[1], sizes[1] / sizes[0], order)
    return Limit(rms(limit), share * rms(limit - errors[0]))


def rms(values: Array) -> float:
    """Of the values that exist; NaN if none does."""
    known = values[~np.isnan(values)]
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(known**2))) if len(known) else math.nan
