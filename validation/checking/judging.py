"""The errors of a user's values: the common rule, once the two sides have been made comparable."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trilith.core.values import Values, largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.components import row_sizes, rows_lacking, with_bounds, with_counterparts, with_given
from trilith.validation.checking.criteria import FIELDS, Criteria
from trilith.validation.checking.placing import Placement
from trilith.validation.checking.rigid import fitted_amounts, free_displacements, without_modes
from trilith.validation.comparison import Comparison, QuantityError, Sample, Verdict, compare_samples
from trilith.validation.reference import SAFETY, SHARE

# Beside a singular point, stress above this many times the ordinary stress may not set the scale of errors elsewhere.
_PEAK = 2.0
# As shares of a quantity's size: what is rounding alone, and the most that may be put down to our own uncertainty.
_ROUNDING, _NOISE = 1e-11, 1e-3


@dataclass(frozen=True, eq=False)
class Judgement:
    """``given`` and ``reference`` are the values as they were compared, and ``uncertainty`` is the reference's.

    ``at_rest`` are the values in undisturbed rock. ``idle`` names the quantities that were compared only where the
    reference is no different; they are not in ``comparison``.
    ``modes`` (k, n, components) are the free rigid motions, whose best fit was taken off each side's displacement.
    ``motion`` is the difference of those fits, if any is free: a translation along x, y and z in m, at the origin of
    the section's frame, and an anticlockwise rotation in radians.
    """

    comparison: Comparison
    given: Values
    reference: Values
    uncertainty: Values | None
    at_rest: Values
    idle: tuple[str, ...]
    modes: Array
    motion: Array | None

    @property
    def translation(self) -> Array | None:
        return None if self.motion is None else self.motion[:3]

    def shared(self, quantity: str) -> Mask:
        """The entries that both sides have."""
        return self._shared[quantity]

    @cached_property
    def _shared(self) -> dict[str, Mask]:
        return {q: ~(np.isnan(self.given.array(q)) | np.isnan(self.reference.array(q))) for q in FIELDS}

    def gaps(self, quantity: str) -> Array:
        """The largest difference in each row over the quantity's scale; NaN where nothing was compared."""
        scale = self.comparison.quantities[quantity].scale or 1.0
        return row_sizes(self.given.array(quantity) - self.reference.array(quantity)) / scale


def as_sample(case: Case, file: ResultFile, placed: Placement, criteria: Criteria) -> Sample:
    """A file's Cartesian values where they are used, with its stress made total."""
    values = placed.keep(file.values)
    if criteria.induced:
        values = replace(values, stress=values.stress + case.initial_stress(values.points, placed.region("stress")))
    broken = frozenset(quantity for quantity in FIELDS if (rows_lacking(file, quantity) & placed.used[quantity]).any())
    return Sample(file.source, values, broken=broken)


def undisturbed(case: Case, points: Array, regions: Array | None = None) -> Values:
    """What there would be with no openings and no loads but remote ones. Results that only repeat it test nothing."""
    section = case.section()
    local = np.nan_to_num(section.frame.inward(points))
    stress = section.prestress(local, section.region_at(local) if regions is None else regions)
    return Values(points, stress, np.zeros((len(points), 3)), {})


def centred(modes: Array, given: Values, reference: Values) -> tuple[Values, Values]:
    """Each side less its own rigid motion, so that neither's datum counts, in the difference or in the scale."""
    shared = ~np.isnan(given.displacement + reference.displacement)
    mine, theirs = (without_modes(modes, side.displacement, shared) for side in (given, reference))
    return replace(given, displacement=mine), replace(reference, displacement=theirs)


def judge(
    case: Case, test: Sample, reference: Sample, criteria: Criteria, near: Mask, ordinary: dict[str, float]
) -> Judgement:
    """Judge Cartesian values.

    ``near`` marks the rows near a singular point, and ``ordinary`` holds each quantity's size away from them.
    """
    points = reference.values.points
    at_rest, modes = undisturbed(case, points), free_displacements(case, points)
    return _judge(case, test, reference, at_rest, modes, criteria, near, ordinary)


def judge_file(
    case: Case, file: ResultFile, placed: Placement, reference: Sample, criteria: Criteria, ordinary: dict[str, float]
) -> Judgement:
    """Judge all that a file holds, with its polar and principal components, against a Cartesian reference."""
    test = as_sample(case, file, placed, criteria)
    points = placed.points
    at_rest = undisturbed(case, points, placed.region("stress"))
    modes = free_displacements(case, points)
    if file.derived:
        left_out = case.initial_stress(points, placed.region("stress")) if criteria.induced else 0.0
        test = replace(test, values=with_given(test.values, file, placed.used))
        uncertainty = reference.uncertainty and with_bounds(reference.uncertainty, file)
        reference = replace(reference, values=with_counterparts(reference.values, file, left_out))
        reference = replace(reference, uncertainty=uncertainty)
        turned = [with_counterparts(replace(at_rest, displacement=mode), file).displacement for mode in modes]
        at_rest = with_counterparts(at_rest, file, left_out)
        modes = np.nan_to_num(np.reshape(turned, (-1, *at_rest.displacement.shape)))
    return _judge(case, test, reference, at_rest, modes, criteria, placed.near, ordinary)


def _judge(
    case: Case,
    test: Sample,
    reference: Sample,
    at_rest: Values,
    modes: Array,
    criteria: Criteria,
    near: Mask,
    ordinary: dict[str, float],
) -> Judgement:
    given = test.values
    exact = reference.values
    motion = None
    sizes = {quantity: max(largest(exact.array(quantity)), ordinary[quantity]) for quantity in FIELDS}
    if len(modes) and not np.isnan(given.displacement).all():
        difference = given.displacement - exact.displacement
        motion = fitted_amounts(modes, difference, ~np.isnan(difference)) @ case.free_motions
        motion[3] /= case.section().frame.size
        given, exact = centred(modes, given, exact)
    idle = [q for q in FIELDS if _is_idle(q, given, replace(reference, values=exact), at_rest, sizes[q])]
    for quantity in idle:
        # What is left is our own noise, which must not serve as a scale.
        quiet = np.where(np.isnan(given.array(quantity)), exact.array(quantity), at_rest.array(quantity))
        exact = _with(exact, quantity, quiet)
    test, reference = replace(test, values=given), replace(reference, values=exact)

    errors = compare_samples(test, reference, at_rest.stress, criteria.tolerances).quantities
    undecided = {quantity: error for quantity, error in errors.items() if error.verdict != Verdict.DISAGREE}
    if spared := _without_unsure_and_peaks(test, reference, undecided, near, ordinary["stress"]):
        for quantity, error in compare_samples(*spared, at_rest.stress, criteria.tolerances).quantities.items():
            if error.verdict == Verdict.DISAGREE and quantity in undecided:
                reason = f"{error.reason}, away from the points where the reference is unsure or stress is unbounded"
                errors[quantity] = replace(error, reason=reason)
    idle = [q for q in idle if q not in test.broken and not _is_far_from_rest(errors[q], sizes[q])]
    kept = {quantity: error for quantity, error in errors.items() if quantity not in idle}
    comparison = Comparison(test.name, reference.name, kept)
    return Judgement(comparison, given, exact, reference.uncertainty, at_rest, tuple(idle), modes, motion)


def _is_idle(quantity: str, given: Values, reference: Sample, at_rest: Values, size: float) -> bool:
    """Whether the reference cannot be told from undisturbed rock in any of the numbers given."""
    shared = ~np.isnan(given.array(quantity) + reference.values.array(quantity))
    if not shared.any():
        return False
    induced = largest((reference.values.array(quantity) - at_rest.array(quantity))[shared])
    uncertainty = largest(reference.uncertainty.array(quantity)[shared]) if reference.uncertainty else 0.0
    return induced <= max(_ROUNDING * size, min(SAFETY * uncertainty, _NOISE * size))


def _is_far_from_rest(error: QuantityError, size: float) -> bool:
    """Whether an idle quantity disagrees on a scale that means something."""
    gap = abs(error.worst.value - error.worst.reference) if error.worst else 0.0
    return error.verdict == Verdict.DISAGREE and gap > error.tolerance * size


def _without_unsure_and_peaks(
    test: Sample, reference: Sample, errors: dict[str, QuantityError], near: Mask, ordinary_stress: float
) -> tuple[Sample, Sample] | None:
    """The two sides, as if the values were right wherever ours are unsure or unbounded. None if that is nowhere.

    A few such points would otherwise hide a plain disagreement elsewhere, behind their uncertainty or their size.
    """
    given, exact, uncertainty = test.values, reference.values, reference.uncertainty
    for quantity, error in errors.items():
        mine, theirs = given.array(quantity), exact.array(quantity)
        unsure = uncertainty.array(quantity) if uncertainty else np.broadcast_to(0.0, mine.shape)
        ceiling = _PEAK * ordinary_stress if quantity == "stress" and ordinary_stress else np.inf
        peaked = near[:, None] & (np.abs(theirs) > ceiling)
        spared = ~np.isnan(mine) & (peaked | (unsure > 2 * SHARE * error.tolerance * min(error.scale, ceiling)))
        if spared.any():
            theirs = np.where(peaked, np.clip(theirs, -ceiling, ceiling), theirs)
            exact = _with(exact, quantity, theirs)
            given = _with(given, quantity, np.where(spared, theirs, mine))
            uncertainty = uncertainty and _with(uncertainty, quantity, np.where(spared, 0.0, unsure))
    return None if given is test.values else (Sample(test.name, given), Sample(reference.name, exact, uncertainty))


def _with(values: Values, quantity: str, array: Array) -> Values:
    return replace(values, stress=array) if quantity == "stress" else replace(values, displacement=array)
