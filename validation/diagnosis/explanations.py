"""From many trials to the few explanations that the values support."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from trilith.core.values import Values
from trilith.io.result_file import ResultFile
from trilith.model.tensors import Array
from trilith.validation.diagnosis.misfit import effect_share, rms
from trilith.validation.diagnosis.mistakes import Mistake, corrected
from trilith.validation.diagnosis.motions import rigid_basis
from trilith.validation.diagnosis.observations import context_at
from trilith.validation.diagnosis.trials import FITTED_GAIN, TIE, Fit, Trial, best_of

_MOST_EXPLANATIONS = 4
# Among hundreds of explanations, one fits any few numbers. Each mistake needs this many, and more if it is fitted.
NUMBERS_NEEDED = {"units": 1, "sign_convention": 1, "boundary_too_close": 6, "origin": 8, "rigid_motion": 8}
_USUAL_NUMBERS_NEEDED = 3
# A mistake in the problem or the coordinates must cut the misfit of a failing quantity by this factor.
_LEAST_GAIN = 2.0
# Its effect must show within this share of its full size, or a nearby wrong input would take its name.
_FULL_SIZE = 0.15
# In the other quantity it must show within the first share, if it is above the second share of what is left there.
_ROUGH_SIZE, _VISIBLE = 0.5, 0.5
_FITTED = {"origin", "boundary_too_close"}


@dataclass(frozen=True, eq=False)
class Explanation:
    """A trial, with one fit for each quantity that has a plausible one."""

    trial: Trial
    fits: dict[str, Fit]

    @property
    def mistakes(self) -> list[Mistake]:
        return [*self.trial.mistakes, *(mistake for fit in self.fits.values() for mistake in fit.mistakes)]

    @property
    def causes(self) -> set[str]:
        return {mistake.cause for mistake in self.mistakes}

    @property
    def could_be_chance(self) -> bool:
        needed = sum(NUMBERS_NEEDED.get(mistake.cause, _USUAL_NUMBERS_NEEDED) for mistake in self.mistakes)
        return needed > self.trial.observations.count()

    def corrected_file(self, file: ResultFile) -> ResultFile:
        """All the rows of a file, without the mistakes in its coordinates and its numbers."""
        observations, hypothesis = self.trial.observations, self.trial.hypothesis
        file = observations.coordinates.applied_to(file)
        points = file.values.points
        context = context_at(observations.case, points)
        context = context._replace(material_axes=hypothesis.material_axes or context.material_axes)
        stress, displacement = file.values.stress, file.values.displacement
        if fit := self.fits.get("stress"):
            stress = corrected(fit.chain, stress, context)
        if fit := self.fits.get("displacement"):
            displacement = corrected(fit.chain, displacement, context)
            displacement = displacement - rigid_basis(observations.case, points) @ fit.motion
        return replace(file, values=Values(points, stress, displacement, {}), derived=(), unread=())


def _effect(trial: Trial, quantity: str) -> tuple[Array, Array]:
    """How far the hypothesis lies from the correct model, and how far the values do."""
    fit = trial.fits[quantity][0]
    observations = trial.observations
    correct = observations.correct.array(quantity)
    floats = bool(fit.motion.any())
    predicted = observations.comparable(quantity, fit.predicted - correct, fit.corrected, floats)
    return predicted, observations.comparable(quantity, fit.corrected - correct, fit.predicted, floats)


def _is_contradicted(trial: Trial, quantity: str) -> bool:
    """Whether the hypothesis would show plainly in a quantity that still fails, and shows otherwise."""
    predicted, observed = _effect(trial, quantity)
    would_show = bool(rms(predicted) > _VISIBLE * rms(observed - predicted))
    return quantity in trial.failing() and would_show and abs(effect_share(predicted, observed) - 1) > _ROUGH_SIZE


def _shows_at_full_size(trial: Trial, quantity: str) -> bool:
    fit = trial.fits[quantity][0]
    if not (fit.plausible and trial.hypothesis.mistakes):
        return fit.plausible
    # A wrong problem spoils both quantities. If the other stays far off, a loose fit to this one is chance.
    if quantity in trial.failing() and not all(fits[0].plausible for fits in trial.fits.values()):
        return False
    # Stress alone cannot tell a wrong Poisson's ratio from a wrong shear modulus, but displacement can.
    if any(_is_contradicted(trial, other) for other in trial.fits):
        return False
    return abs(effect_share(*_effect(trial, quantity)) - 1) < _FULL_SIZE


def _improves_on(trial: Trial, simpler: Trial, fuller: Trial) -> bool:
    """Whether the values need the mistakes that ``trial`` adds to ``simpler``."""
    added = {mistake.cause for mistake in {*trial.mistakes} - {*simpler.mistakes}}
    if not added & _FITTED and trial.within() and simpler.mistake_count >= trial.mistake_count:
        return True  # With its corrections the other is no simpler, so the scores decide.
    gain = FITTED_GAIN if "origin" in added else _LEAST_GAIN
    for quantity in simpler.failing():
        helps = quantity in trial.fits and gain * trial.fits[quantity][0].misfit < simpler.fits[quantity][0].misfit
        if helps and any(_shows_at_full_size(each, quantity) for each in (trial, fuller) if quantity in each.fits):
            return True
    return False


def _is_supported(trial: Trial, trials: Sequence[Trial]) -> bool:
    """Whether each mistake in the problem or the coordinates is needed, and shows in the values."""
    if trial.mistakes and not any(fits[0].plausible for fits in trial.fits.values()):
        return False
    # A second mistake that is too faint to be named may still distort the first.
    fuller = best_of(other for other in trials if {*other.mistakes} >= {*trial.mistakes})
    return all(_improves_on(trial, other, fuller) for other in trials if {*other.mistakes} < {*trial.mistakes})


def _choices(trial: Trial) -> list[Explanation]:
    """An explanation for each choice among the plausible fits of the quantities."""
    plausible = {quantity: [fit for fit in fits if fit.plausible] for quantity, fits in trial.fits.items()}
    options = {quantity: fits for quantity, fits in plausible.items() if fits}
    return [Explanation(trial, dict(zip(options, choice, strict=True))) for choice in product(*options.values())]


def best_explanations(trials: Sequence[Trial]) -> list[Explanation]:
    """Those that fit best and alike, the simplest first. None, if the correct model fits as well as any."""
    supported = sorted((trial for trial in trials if _is_supported(trial, trials)), key=lambda trial: trial.score)
    candidates = [
        choice for trial in supported if trial.score <= supported[0].score + TIE for choice in _choices(trial)
    ]
    kept: list[Explanation] = []
    for candidate in sorted(candidates, key=lambda explanation: len(explanation.causes)):
        if not candidate.could_be_chance and not any(other.causes <= candidate.causes for other in kept):
            kept.append(candidate)
    return [explanation for explanation in kept if explanation.causes][:_MOST_EXPLANATIONS]
