"""The search for the one input, or the two, whose fit removes the rest.

A trial needs no new solution. The file's own displacement u is in balance under the inputs that made it, so a trial
takes one step from it, u + K0^-1 (f - K u), with the twin's factor K0, and the misfit is how far that moves u and the
stress. Only the inputs that are found are solved in full.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trilith.fem_models.twin import NoTwin
from trilith.model.case import Case
from trilith.model.errors import InputError
from trilith.model.tensors import Array
from trilith.validation.twin.inputs import Change, Inputs, Parameter, Path
from trilith.validation.twin.twin import Twin

log = logging.getLogger("trilith")

# A fit must cut the root mean square of the rest by the first factor, or by the second and leave only noise.
# A fit with more inputs must cut that of a simpler one by the second too.
_REMOVES, _IMPROVES = 20.0, 3.0
# Fits within this factor of the best, or of the rounding of the arithmetic, cannot be told apart.
_ALIKE, _ROUNDING = 1.5, 1e-9
# How many of the most promising singles and pairs are fitted in full, and how many fits are reported.
_SINGLES = 4
_PAIRS = 5
_REPORTED = 4
# A single is fitted in any case if, to first order, it leaves less than this share of the rest.
_PROMISING = 0.5
# The step for slopes, the most trials in one fit, and the other angles that a fit may start from, in units of search.
_STEP = 1e-6
_MOST_TRIALS = 25
_TURNS = (-2.0, -1.0, 1.0, 2.0, 3.0)
# A value is rounded to the fewest digits that raise the misfit by no more than this factor.
_HARMLESS = 1.5
# A fit that leaves more than this is not exact, however few digits the file has.
_MOST_NOISE = 1e-3
# A fit ends when a step gains this share of the misfit, or moves an input by less than any file could show.
_LEAST_GAIN = 1e-4
_LEAST_STEP = 1e-9


@dataclass(frozen=True, eq=False)
class InputFit:
    """The ``changes`` that give ``case``, and the rest that is left against its twin, by quantity."""

    changes: tuple[Change, ...]
    case: Case
    remaining: dict[str, float]


class _Fit(NamedTuple):
    parameters: tuple[Parameter, ...]
    amounts: Array
    misfit: float

    @property
    def values(self) -> dict[Path, float]:
        pairs = zip(self.parameters, self.amounts.tolist(), strict=True)
        return {item.path: item.moved(amount) for parameter, amount in pairs for item in parameter}


def find_inputs(twin: Twin) -> list[InputFit]:
    """The changes to the case that give the file. More than one is listed where the file cannot separate them."""
    if twin.matches or not all(twin.scales.values()) or not twin.model.given.any():
        return []
    log.info("looking for a wrong input in %s", twin.file.source)
    return _Search(twin).run()


class _Search:
    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        stress_scale = twin.scales.get("stress") or 1.0
        self._inputs = Inputs(twin.case, stress_scale, twin.model.components == 3)
        self._known = {q: ~np.isnan(twin.gaps(twin.recovered, q)) for q in twin.scales}
        self._start = _Fit((), np.zeros(0), float(np.linalg.norm(self._residual({}))))

    def run(self) -> list[InputFit]:
        slopes = self._slopes(self._start, self._inputs.singles())
        singles = self._singles(slopes)
        found = self._accepted(singles, self._start.misfit)
        if not any(fit.changes[0].exact for fit in found):
            simplest = min([self._start.misfit, *(fit.misfit for fit in singles if found)])
            groups = [self._fitted((group,), np.zeros(1)) for group in self._inputs.groups()]
            larger = self._accepted(groups, simplest)
            if not any(fit.changes[0].exact for fit in larger):
                larger = self._accepted(groups + self._pairs(slopes, singles), simplest)
            found = larger or found
        return found

    def _residual(self, values: dict[Path, float]) -> Array:
        """The file less one step towards a trial's solution, so weighted that its norm is a relative mean square."""
        twin = self._twin
        try:
            case = self._inputs.case_with(values)
            predicted = twin.at_rows(case, twin.solver.corrected(case))
        except (ValueError, InputError, NoTwin):
            return np.full(sum(known.sum() for known in self._known.values()), np.nan)
        return np.concatenate(
            [
                twin.gaps(predicted, q)[known] / (twin.scales[q] * np.sqrt(known.sum()))
                for q, known in self._known.items()
            ]
        )

    def _slopes(self, at: _Fit, parameters: Sequence[Parameter]) -> dict[Parameter, Array]:
        """Of the residual, for the parameters that change it and can be changed."""
        here = self._residual(at.values)
        amounts = dict(zip(at.parameters, at.amounts, strict=True))
        slopes = {}
        for parameter in parameters:
            for step in (_STEP, -_STEP):
                moved = _Fit((parameter,), np.array([amounts.get(parameter, 0.0) + step]), 0.0)
                change = self._residual(at.values | moved.values) - here
                if np.isfinite(change).all():
                    if np.linalg.norm(change) > _ROUNDING * _STEP or parameter[0].is_angle:
                        slopes[parameter] = change / step
                    break
        return slopes

    def _ranked(
        self, at: _Fit, slopes: dict[Parameter, Array], choices: Sequence[tuple[Parameter, ...]]
    ) -> list[tuple[float, tuple[Parameter, ...]]]:
        """Each choice with the share of the residual that it leaves to first order, the best first."""
        residual = self._residual(at.values)
        columns = np.array(list(slopes.values()))
        products = columns @ columns.T
        along = columns @ residual
        places = {parameter: i for i, parameter in enumerate(slopes)}
        ranked = []
        for choice in choices:
            rows = [places[parameter] for parameter in choice]
            removed = along[rows] @ np.linalg.lstsq(products[np.ix_(rows, rows)], along[rows], rcond=None)[0]
            ranked.append((float(np.sqrt(max(0.0, 1 - removed / (residual @ residual)))), choice))
        return sorted(ranked, key=lambda item: item[0])

    def _singles(self, slopes: dict[Parameter, Array]) -> list[_Fit]:
        fits = []
        ranked = self._ranked(self._start, slopes, [(parameter,) for parameter in slopes]) if slopes else []
        for place, (left, choice) in enumerate(ranked):
            if choice[0][0].is_angle:
                fits.append(self._fitted(choice, self._best_turn(choice)))
            elif place < _SINGLES or left < _PROMISING:
                fits.append(self._fitted(choice, np.zeros(1)))
        return sorted(fits, key=lambda fit: fit.misfit)

    def _best_turn(self, choice: tuple[Parameter, ...]) -> Array:
        """An angle that is far out can lie beyond a ridge of the misfit."""
        starts = [_Fit(choice, np.array([turn]), 0.0) for turn in (0.0, *_TURNS)]
        misfits = [np.linalg.norm(self._residual(start.values)) for start in starts]
        return starts[int(np.nanargmin(misfits))].amounts

    def _pairs(self, slopes: dict[Parameter, Array], singles: Sequence[_Fit]) -> list[_Fit]:
        """The pairs that promise most from the case's own values, and the best partners of each of the best singles."""
        if len(slopes) < 2:
            return []
        ranked = self._ranked(self._start, slopes, list(combinations(slopes, 2)))
        starts = {frozenset(choice): (choice, np.zeros(2)) for _, choice in ranked[:_PAIRS]}
        for single in singles[:2]:
            there = self._slopes(single, list(slopes))
            first = single.parameters[0]
            if first in there and single.misfit:
                choices = [(first, other) for other in there if other != first]
                for _, choice in self._ranked(single, there, choices)[: _PAIRS // 2]:
                    starts[frozenset(choice)] = choice, np.append(single.amounts, 0.0)
        return [self._fitted(choice, start) for choice, start in starts.values()]

    def _fitted(self, parameters: tuple[Parameter, ...], start: Array) -> _Fit:
        from scipy.optimize import least_squares

        def residual(shifted: Array) -> Array:
            return self._residual(_Fit(parameters, shifted - 1, 0.0).values) / self._start.misfit

        # The first trust region and the steps for slopes are as large as the start, so that is kept near 1.
        try:
            found = least_squares(
                residual, start + 1, ftol=_LEAST_GAIN, xtol=_LEAST_STEP, gtol=None, max_nfev=_MOST_TRIALS
            )
        except (ValueError, np.linalg.LinAlgError):
            return _Fit(parameters, start, np.inf)
        return _Fit(parameters, found.x - 1, float(np.linalg.norm(found.fun)) * self._start.misfit)

    def _accepted(self, fits: Sequence[_Fit], to_beat: float) -> list[InputFit]:
        """The fits that are as good as the best, if they remove the rest when they are solved in full."""
        twin = self._twin
        accepted: dict[frozenset[Path], InputFit] = {}
        fits = sorted(fits, key=lambda fit: fit.misfit)
        for fit in fits[:_REPORTED]:
            if fit.misfit > min(to_beat / _IMPROVES, _ALIKE * fits[0].misfit + _ROUNDING):
                break
            values = self._rounded(fit)
            case = self._inputs.case_with(values)
            try:
                remaining = twin.rest_of(twin.values_for(case))
            except NoTwin:
                continue
            worst = max(remaining.values())
            stated = {item: values[item.path] for parameter in fit.parameters for item in parameter}
            removes = fit.misfit * _REMOVES <= self._start.misfit and worst * _IMPROVES <= max(twin.rest.values())
            if worst <= twin.noise_level or removes:
                exact = worst <= min(twin.noise_level, _MOST_NOISE)
                changes = tuple(Change(item.key, value, item.stated, exact) for item, value in stated.items())
                accepted.setdefault(frozenset(values), InputFit(changes, case, remaining))
        return list(accepted.values())

    def _rounded(self, fit: _Fit) -> dict[Path, float]:
        values = fit.values
        for path, value in fit.values.items():
            for short in (0.0, *(float(f"{value:.{digits}g}") for digits in range(2, 7))):
                if np.linalg.norm(self._residual(values | {path: short})) <= _HARMLESS * fit.misfit + _ROUNDING:
                    values[path] = short
                    break
        return values
