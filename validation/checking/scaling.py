"""Errors that the scale hides.

An error is relative to the quantity's largest value. Where that value is far above the rest, as at a slender tip, deep
down under gravity or in a stiff lining, a plain error elsewhere is a small share of it.
"""

import numpy as np

from trilith.core.field import Field
from trilith.core.values import UNITS, largest
from trilith.io.result_file import ResultFile
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.components import row_sizes
from trilith.validation.checking.judging import Judgement
from trilith.validation.checking.placing import Placement, highest
from trilith.validation.checking.wording import percent, round_up
from trilith.validation.comparison import Verdict
from trilith.validation.reference import typical_sizes

# How many tolerances make an error plain. The more a size depends on which points the file has, the more it takes:
# against a point's own value or what is typical of the case,
_AGAINST_TYPICAL = 1.5
# against the largest value in the point's own material,
_AGAINST_REGION = 4.0
# and against the largest value that is left without the few highest points.
_AGAINST_REST = 10.0
# That last size says least about the problem, so an error against it must also be this large.
_PLAIN = 0.05
# A symmetrical section has up to four equal peaks.
_PEAKS = 4
# Values below this share of the largest are no size to judge by, as rounding alone would fail them.
_NEGLIGIBLE = 1e-3


def local_scales(field: Field, judgement: Judgement, quantity: str) -> Array:
    """For each row, the scale that its error should be relative to: what is typical, or its own size if larger."""
    sizes = row_sizes(np.where(judgement.shared(quantity), judgement.reference.array(quantity), np.nan))
    scale = judgement.comparison.quantities[quantity].scale
    typical = typical_sizes(field)[quantity] or scale
    return np.minimum(_AGAINST_TYPICAL * np.fmax(sizes, typical), scale)


def hidden_errors(
    field: Field, file: ResultFile, placed: Placement, judgement: Judgement, imposed: dict[str, Mask]
) -> list[str]:
    """A doubt for each quantity that agrees only because a few large values set its scale."""
    found = []
    for quantity, error in judgement.comparison.quantities.items():
        # An error that passes on the least scale that could be asked for needs no closer look.
        least_scale = min(_AGAINST_TYPICAL * typical_sizes(field)[quantity], _NEGLIGIBLE * error.scale)
        if error.verdict != Verdict.AGREE or error.error * error.scale <= error.tolerance * least_scale:
            continue
        gaps = judgement.gaps(quantity) * error.scale
        if judgement.uncertainty is not None:
            gaps -= row_sizes(judgement.uncertainty.array(quantity))
        if quantity == "stress" and (placed.near & placed.used[quantity]).sum() < placed.used[quantity].sum() / 2:
            # No mesh is right beside a singular point, and a wrong model shows at the other points too.
            gaps[placed.near] = 0.0
        shared = judgement.shared(quantity)
        sizes = row_sizes(np.where(shared, judgement.reference.array(quantity), np.nan))
        tested = row_sizes(np.where(shared & ~imposed[quantity], judgement.reference.array(quantity), np.nan))
        scales = np.minimum.reduce(
            [
                local_scales(field, judgement, quantity),
                max(_AGAINST_REST, _PLAIN / error.tolerance) * _scales_without_peaks(tested, error.scale),
                _AGAINST_REGION * _scales_by_region(sizes, placed.region(quantity), error.scale),
            ]
        )
        (row,) = highest(np.nan_to_num(gaps / scales, nan=-1.0), 1)
        if gaps[row] > error.tolerance * scales[row]:
            unit = UNITS[quantity]
            peak = int(np.nanargmax(sizes))
            found.append(
                f"The {quantity} of {error.scale:.4g} {unit} at {file.place(peak)} sets a scale that hides an error "
                f"elsewhere: at {file.place(row)} it is off by {gaps[row]:.2g} {unit}, which is "
                f"{percent(gaps[row] / max(sizes[row], gaps[row]))} of the value there. Compare the file without its "
                f"largest values, or accept this with --{quantity}-tolerance "
                f"{min(round_up(gaps[row] / scales[row]), 0.99):g}."
            )
    return found


def _scales_without_peaks(sizes: Array, scale: float) -> Array:
    """The largest size among all but the few highest rows, for each of those others."""
    count = int(np.count_nonzero(~np.isnan(sizes)))
    peaks = highest(sizes, min(_PEAKS, (count + 1) // 3))
    rest = largest(np.delete(sizes, peaks))
    scales = np.where(np.isnan(sizes), np.inf, rest if rest > _NEGLIGIBLE * scale else np.inf)
    scales[peaks] = np.inf
    return scales


def _scales_by_region(sizes: Array, regions: Array | None, scale: float) -> Array:
    """The largest size in each row's own region."""
    if regions is None:
        return np.full(len(sizes), np.inf)
    highest_in = np.full(regions.max() + 1, _NEGLIGIBLE * scale)
    np.fmax.at(highest_in, regions, sizes)
    return highest_in[regions]
