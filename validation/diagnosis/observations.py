"""A sample of a file's rows, and the corrections that bring it nearest to what a hypothesis predicts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trilith.core.refinement import INDUCED_ALLOWANCE
from trilith.core.values import Values, largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.symmetry import material_axes
from trilith.model.tensors import Array
from trilith.validation.checking.components import holding
from trilith.validation.checking.criteria import FIELDS
from trilith.validation.checking.judging import undisturbed
from trilith.validation.checking.placing import some_of
from trilith.validation.diagnosis.chains import displacement_groups, distinct_chains, stress_groups
from trilith.validation.diagnosis.coordinates import Coordinates
from trilith.validation.diagnosis.misfit import effect_share, given_components, rms, typical
from trilith.validation.diagnosis.mistakes import Chain, Context, Hypothesis, corrected
from trilith.validation.diagnosis.motions import fitted_motion, free_basis, rigid_basis, rigid_mistake, without_motion
from trilith.validation.diagnosis.trials import FITTED_GAIN, PENALTY, TIE, Fit, Trial
from trilith.validation.diagnosis.units import unit_corrections

# Up to a thousand chains are ranked on this many rows, and this many of the best are then fitted on all the sample.
_SCREENED_ROWS, _SHORTLIST = 48, 10
_MOST_FITS = 4
# A fit is plausible if its RMS residual is no more than a coarse mesh leaves: these shares of the total values, and
# of the induced ones.
_MESH_ERROR, _INDUCED_MESH_ERROR = 0.2, 0.5
# Corrections that cut the misfit by this factor are plain even on a rough mesh, and need meet only the second bound.
_GROSS_GAIN = 5.0
# A misfit below these shares of the tolerance, or of the hypothesis's own accuracy, tells nothing apart.
_FLOOR_OF_TOLERANCE, _FLOOR_OF_ACCURACY = 1e-3, 1 / 30
# A factor or a turn also helps where it is not the mistake, so the values must call for it at full size within this.
_FULL_SIZE, _GRADUAL = 0.3, ("shear_factor", "material_axes")


def context_at(case: Case, points: Array) -> Context:
    """What corrections need to know at points (n, 2) in m."""
    section = case.section()
    regions = section.region_at(np.nan_to_num(section.frame.inward(points), posinf=0.0, neginf=0.0))
    axes = tuple(material_axes(material) for _, material in case.materials())
    return Context(points, case.initial_stress(points, regions), regions, axes)


@dataclass(frozen=True, eq=False)
class Observations:
    """The values ``given`` at some ``rows`` of a ``file``, taken in ``coordinates``.

    ``correct`` is what a correct model gives there, and an error within ``tolerances`` of it needs no explanation.
    Corrections are tried only on the ``suspect`` quantities. ``induced`` says that the stress is said to be induced.
    """

    case: Case
    file: ResultFile
    coordinates: Coordinates
    rows: Array
    given: Values
    correct: Values
    tolerances: dict[str, float]
    suspect: frozenset[str]
    induced: bool

    @cached_property
    def quantities(self) -> list[str]:
        return [q for q in FIELDS if (holding(self.given, q) & holding(self.correct, q)).any()]

    @cached_property
    def context(self) -> Context:
        return context_at(self.case, self.given.points)

    @cached_property
    def _undisturbed(self) -> Array:
        return undisturbed(self.case, self.given.points, self.context.regions).stress

    @cached_property
    def _free_basis(self) -> Array:
        return free_basis(self.case, self.given.points)

    @cached_property
    def _rigid_basis(self) -> Array:
        return rigid_basis(self.case, self.given.points)

    def count(self) -> int:
        """How many numbers are given."""
        return sum(int((~np.isnan(self.given.array(quantity))).sum()) for quantity in FIELDS)

    def comparable(self, quantity: str, values: Array, other: Array, floats: bool = False) -> Array:
        """``values`` where ``other`` has one too, less any rigid motion that is free. If it ``floats``, all are."""
        values = np.where(np.isnan(other), np.nan, values)
        if quantity == "stress":
            return values
        return without_motion(self._rigid_basis if floats else self._free_basis, values)

    def _induced(self, quantity: str, values: Array) -> Array:
        return values - self._undisturbed if quantity == "stress" else values

    def _size(self, quantity: str, floats: bool = False) -> float:
        """The typical induced value of a correct model. Far from the action, any model gives the in-situ stress."""
        rows = np.where(holding(self.given, quantity)[:, None], 0.0, np.nan)
        induced = self._induced(quantity, self.correct.array(quantity))
        return float(typical(self.comparable(quantity, induced, rows, floats)))

    def _unit_factors(self, quantity: str) -> list[float]:
        """Estimates of the factor that brings the values to the right size; stress may be total or induced."""
        given, correct = self.given.array(quantity), self.correct.array(quantity)
        meanings = [correct, correct - self.context.in_situ] if quantity == "stress" else [correct]
        sizes = [
            (
                rms(self.comparable(quantity, meaning, given, floats)),
                rms(self.comparable(quantity, given, meaning, floats)),
            )
            for meaning in meanings
            for floats in ((False,) if quantity == "stress" else (False, True))
        ]
        return [float(right / size) for right, size in sizes if size]

    @cached_property
    def _screened(self) -> dict[str, tuple[Array, dict[Chain, Array]]]:
        """For each suspect quantity, a few of its rows and what each chain makes of them."""
        found = {}
        for quantity in self.suspect.intersection(self.quantities):
            values = self.given.array(quantity)
            predicted = given_components(self.correct.array(quantity))
            units = list(unit_corrections(quantity, self._unit_factors(quantity), quantity in self.file.declared))
            if quantity == "stress":
                groups = stress_groups(
                    self.case, values, self.context, predicted, self.induced, self.file.material_axes
                )
            else:
                groups = displacement_groups(self.case, values, predicted)
            rows = some_of(np.flatnonzero(holding(self.given, quantity)), _SCREENED_ROWS)
            found[quantity] = rows, distinct_chains([units, *groups], values[rows], self.context.rows(rows))
        return found

    def trial(self, hypothesis: Hypothesis) -> Trial:
        predicted = hypothesis.predict(self.rows, self.given.points)
        context = self.context._replace(material_axes=hypothesis.material_axes or self.context.material_axes)
        fits = {q: self._best_fits(q, hypothesis, predicted.array(q), context) for q in self.quantities}
        return Trial(self, hypothesis, fits)

    def _shortlist(self, quantity: str, hypothesis: Hypothesis, predicted: Array, context: Context) -> list[Chain]:
        """The empty chain, and those that fit a few rows best."""
        if quantity not in self._screened:
            return [()]
        rows, results = self._screened[quantity]
        if hypothesis.material_axes is not None:
            turned = (chain for chain in results if any(c.mistake.cause == "material_axes" for c in chain))
            given = self.given.array(quantity)[rows]
            few = context.rows(rows)
            results = results | {chain: corrected(chain, given, few) for chain in turned}
        chains = list(results)
        residuals = np.array(list(results.values())) - predicted[rows]
        if quantity == "stress":
            variants = [residuals + self.induced * context.in_situ[rows]]
        else:
            variants = [without_motion(basis[rows], residuals) for basis in (self._free_basis, self._rigid_basis)]
        floor = _FLOOR_OF_TOLERANCE * self.tolerances[quantity] * self._size(quantity) + np.finfo(float).tiny
        penalties = PENALTY * np.array([len(chain) for chain in chains])
        chosen = {0}
        for variant in variants:
            scores = np.log(np.maximum(typical(variant), floor)) + penalties
            chosen.update(np.argsort(scores, kind="stable")[: _SHORTLIST // len(variants)].tolist())
        return [chains[i] for i in sorted(chosen)]

    def _total(self, quantity: str, chain: Chain, context: Context) -> Array:
        values = corrected(chain, self.given.array(quantity), context)
        return values + context.in_situ if quantity == "stress" and self.induced else values

    def _best_fits(self, quantity: str, hypothesis: Hypothesis, predicted: Array, context: Context) -> list[Fit]:
        """The fits that score best and alike, the best first."""
        fits: list[Fit] = []
        for chain in self._shortlist(quantity, hypothesis, predicted, context):
            values = self._total(quantity, chain, context)
            if not self._is_called_for(quantity, chain, values, predicted, context):
                continue
            uncorrected = fits[0].misfit if fits else 0.0
            floats = quantity == "displacement" and (hypothesis.floats or any(c.frees_motion for c in chain))
            fits.append(self._fit(quantity, chain, values, predicted, hypothesis.accuracy, uncorrected, floats))
            fails = quantity in self.suspect and fits[-1].error > self.tolerances[quantity]
            if quantity == "displacement" and fails and not floats:
                moved = self._fit(quantity, chain, values, predicted, hypothesis.accuracy, uncorrected, True)
                # Where the points move almost rigidly anyway, any error looks like a rigid motion. So what is left
                # is weighed against the deformation alone.
                if moved.misfit * self._size(quantity) * FITTED_GAIN < fits[-1].misfit * self._size(quantity, True):
                    fits.append(moved.blaming(rigid_mistake(self.case, self.given.points, moved.motion)))
        fits.sort(key=lambda fit: fit.score)
        return [fit for fit in fits[:_MOST_FITS] if fit.score <= fits[0].score + TIE]

    def _is_called_for(self, quantity: str, chain: Chain, values: Array, predicted: Array, context: Context) -> bool:
        for correction in chain:
            if correction.mistake.cause in _GRADUAL:
                without = self._total(quantity, tuple(c for c in chain if c is not correction), context)
                if abs(effect_share(values - without, predicted - without) - 1) > _FULL_SIZE:
                    return False
        return True

    def _fit(
        self,
        quantity: str,
        chain: Chain,
        values: Array,
        predicted: Array,
        accuracy: float,
        uncorrected: float,
        floats: bool,
    ) -> Fit:
        """``uncorrected`` is the misfit with no correction. If the model ``floats``, a rigid motion is fitted."""
        motion = np.zeros(4)
        if floats:
            motion = fitted_motion(self._rigid_basis, values - predicted)
            values = values - self._rigid_basis @ motion
        values, predicted = self.comparable(quantity, values, predicted), self.comparable(quantity, predicted, values)
        residual = values - predicted
        size = self._size(quantity)
        mistakes = tuple(correction.mistake for correction in chain)
        if not size or np.isnan(residual).all():
            return Fit(chain, mistakes, motion, math.inf, math.inf, False, values, predicted)
        floor = max(_FLOOR_OF_TOLERANCE * self.tolerances[quantity], _FLOOR_OF_ACCURACY * accuracy)
        misfit = max(float(typical(residual)) / size, floor)
        induced = self._induced(quantity, predicted)
        allowed = _INDUCED_MESH_ERROR * rms(induced)
        if uncorrected <= _GROSS_GAIN * misfit:
            allowed = min(allowed, _MESH_ERROR * rms(predicted))
        error = largest(residual) / (min(largest(predicted), INDUCED_ALLOWANCE * largest(induced)) or size)
        return Fit(chain, mistakes, motion, misfit, error, bool(rms(residual) <= allowed), values, predicted)
