"""How many digits a file's numbers were printed with."""

import numpy as np

from trilith.core.values import largest
from trilith.io.result_file import ResultFile
from trilith.model.tensors import Array

# The digits of a file are judged from this many of its numbers. Past this many digits they no longer matter.
_SAMPLE, _MOST_DIGITS = 2000, 10
# Coordinates that seem to be out by more than this share of their size have four digits or fewer.
_ROUND = 5e-5
# Beside the largest of some numbers with a fixed count of digits, the relative error of another is up to this many
# times greater, with a margin for two coordinates.
_LEADING_DIGIT = 15.0
# What a change of unit leaves in a number that was read exactly.
_ROUNDING = 1e-13


def coordinate_rounding(file: ResultFile) -> Array:
    """How far, in m, each row may be from its true place.

    Round coordinates, such as 0, 0.5 and 1, only look badly printed. They are taken to be as good as the displacement.
    """
    size = largest(file.values.points + file.origin)
    moved = file.values.displacement
    if file.rounding.max(initial=0.0) <= _ROUND * size or not largest(moved):
        return file.rounding
    return np.minimum(file.rounding, _LEADING_DIGIT * size * printing_error(moved).max() / largest(moved))


def printing_error(values: Array) -> Array:
    """Half a unit in the last place of each row's numbers, which have a fixed number of digits or of decimals."""
    sizes = np.fmax.reduce(np.abs(values), axis=1, initial=0.0)
    sample = np.abs(values[np.isfinite(values) & (values != 0)])
    sample = sample[:: max(1, len(sample) // _SAMPLE)]
    if not len(sample):
        return np.zeros(len(values))
    # Single precision has about seven digits, though they are not decimal ones.
    single = sizes * np.finfo(np.float32).eps * _is_single(sample)
    powers = np.floor(np.log10(sample))
    digits = next((n for n in range(1, _MOST_DIGITS) if _are_multiples(sample, 10 ** (powers + 1 - n))), None)
    if digits is None:
        return single
    floating = 10 ** (np.floor(np.log10(np.maximum(sizes, sample.min()))) + 1 - digits)
    steps = 10 ** (powers.max() - np.arange(digits))
    fixed = next((step for step in steps if _are_multiples(sample, step)), 0.0)
    return np.maximum(floating, fixed) / 2


def _are_multiples(values: Array, steps: Array | float) -> bool:
    counts = values / steps
    return bool((np.abs(counts - np.rint(counts)) <= _ROUNDING * counts).all())


def _is_single(values: Array) -> bool:
    """In the units that files have: m or mm, and MPa, kPa or Pa."""
    with np.errstate(over="ignore"):
        return any(
            np.allclose((values * k).astype(np.float32), values * k, rtol=_ROUNDING, atol=0) for k in (1, 1e3, 1e6)
        )
