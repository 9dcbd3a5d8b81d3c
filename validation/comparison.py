"""The error of one set of values against another, and the verdict on it. It does not matter who gave either."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from trilith.core.field import Field
from trilith.core.refinement import INDUCED_ALLOWANCE, missing, scales
from trilith.core.values import QUANTITIES, Values, largest, ratio
from trilith.model.tensors import Array

# Components below this share of the largest are zero but for rounding.
_VANISHING = 1e-12


class Verdict(StrEnum):
    """The outcome of a comparison. It equals its name in lower case, as in ``result.verdict == "agree"``.

    All three are truthy, so compare it; do not test it with ``if``.

    Attributes
    ----------
    AGREE
        The difference and its uncertainty are both within the tolerance, on evidence that could have shown otherwise.
    DISAGREE
        The difference is beyond the tolerance plus the uncertainty.
    INCONCLUSIVE
        Anything else. The result's ``reason`` says what would settle it.
    exit_code : int
        What the command line exits with: 0, 1 and 3 in that order.
    """

    AGREE = "agree"
    DISAGREE = "disagree"
    INCONCLUSIVE = "inconclusive"

    @property
    def exit_code(self) -> int:
        return {"agree": 0, "disagree": 1, "inconclusive": 3}[self.value]


def decide(difference: float, uncertainty: float, allowed: float) -> Verdict:
    """The rule behind every verdict. The three numbers are in one unit, and NaN in any is inconclusive."""
    if difference > allowed + uncertainty:
        return Verdict.DISAGREE
    return Verdict.AGREE if difference <= allowed and uncertainty <= allowed else Verdict.INCONCLUSIVE


def combined(verdicts: Iterable[Verdict]) -> Verdict:
    """One disagreement decides. Agreement needs at least one verdict, and all of them."""
    found = set(verdicts)
    if Verdict.DISAGREE in found:
        return Verdict.DISAGREE
    return Verdict.AGREE if found == {Verdict.AGREE} else Verdict.INCONCLUSIVE


@dataclass(frozen=True, eq=False)
class Sample:
    """Someone's values with their absolute uncertainty. Another solver's file claims none.

    ``gauge_scale`` is the least size that gauges count as having. ``broken`` names the quantities for which a
    number is lacking where a value exists: those can never agree.
    """

    name: str
    values: Values
    uncertainty: Values | None = None
    gauge_scale: float = 0.0
    broken: frozenset[str] = frozenset()


def sample(field: Field, points: Array, regions: Array | None = None) -> Sample:
    """A method's values with its own uncertainty. ``regions`` says whose value is wanted on a contact."""
    values = field.values(points, regions)
    broken = frozenset(quantity for quantity in QUANTITIES if missing(field.case, values, quantity))
    gauge_scale = scales(field._answer, values)["gauges"]
    return Sample(field.method, values, field.uncertainty(values, regions), gauge_scale, broken)


@dataclass(frozen=True)
class Worst:
    """The largest difference: its row among the points, where that is (None for a gauge), and the two values."""

    row: int
    point: tuple[float, float] | None
    component: str
    value: float
    reference: float

    def __str__(self) -> str:
        where = "" if self.point is None else " at ({:.10g}, {:.10g})".format(*np.round(self.point, 9) + 0.0)
        digits = next((n for n in range(5, 10) if f"{self.value:.{n - 1}g}" != f"{self.reference:.{n - 1}g}"), 10)
        return f"{self.component}{where}: {self.value:.{digits}g} against {self.reference:.{digits}g}"


@dataclass(frozen=True)
class QuantityError:
    """Errors of one quantity, all relative to ``scale``, its largest reference magnitude in MPa or m.

    ``by_component`` holds the largest difference of each component. ``induced`` is the stress error relative to the
    largest induced stress instead. ``count`` numbers were compared.
    """

    quantity: str
    verdict: Verdict
    reason: str
    error: float
    uncertainty: float
    tolerance: float
    rms: float
    induced: float | None
    by_component: dict[str, float]
    scale: float
    count: int
    worst: Worst | None

    @property
    def severity(self) -> float:
        """The difference in tolerances; or the uncertainty, if that is what leaves the verdict open."""
        doubt = self.uncertainty if self.verdict == Verdict.INCONCLUSIVE else 0.0
        return max(doubt, self.error) / self.tolerance


@dataclass(frozen=True)
class Comparison:
    """``name`` against ``reference``, for each quantity that both have."""

    name: str
    reference: str
    quantities: dict[str, QuantityError]

    @property
    def verdict(self) -> Verdict:
        return combined(error.verdict for error in self.quantities.values())

    @property
    def deciding(self) -> QuantityError | None:
        """The quantity that decides the verdict; of several, the one furthest along its tolerance."""
        alike = [error for error in self.quantities.values() if error.verdict == self.verdict]
        return max(alike, key=lambda error: error.severity, default=None)

    def as_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, **asdict(self)}


def compare_samples(
    test: Sample, reference: Sample, in_situ: Array, tolerance: float | Mapping[str, float]
) -> Comparison:
    """Compare two samples at the same points, where the in-situ stress is ``in_situ`` (n, 6).

    Each quantity is judged by `decide`, with the sum of the two uncertainties. Stress does not agree if the in-situ
    stress merely hides a wrong induced stress. With tolerances by quantity, only those quantities are compared.
    """
    errors = {}
    limits = tolerance if isinstance(tolerance, Mapping) else dict.fromkeys(QUANTITIES, tolerance)
    for quantity, limit in limits.items():
        if error := _compare_quantity(quantity, test, reference, in_situ, limit):
            errors[quantity] = error
    return Comparison(test.name, reference.name, errors)


def _compare_quantity(
    quantity: str, test: Sample, reference: Sample, in_situ: Array, tolerance: float
) -> QuantityError | None:
    mine, theirs = test.values.array(quantity), reference.values.array(quantity)
    broken = [side.name for side in (test, reference) if quantity in side.broken]
    shared = ~np.isnan(mine) & np.isfinite(theirs) if mine.shape == theirs.shape else np.zeros(0, dtype=bool)
    if not shared.any():
        if not broken:
            return None
        reason = f"{broken[0]} gave no numbers"
        return QuantityError(
            quantity, Verdict.INCONCLUSIVE, reason, np.nan, np.inf, tolerance, np.nan, None, {}, 0, 0, None
        )

    gaps = np.abs(np.subtract(mine, theirs, out=np.zeros_like(theirs), where=shared))
    scale = max(largest(theirs[shared]), reference.gauge_scale if quantity == "gauges" else 0.0)
    if scale <= _VANISHING * largest(theirs):
        # The components in common vanish, so only the others can say how large a difference is.
        scale = largest(theirs)
    doubt = sum(largest(side.uncertainty.array(quantity)[shared]) for side in (test, reference) if side.uncertainty)
    error = ratio(float(gaps.max()), scale)
    uncertainty = ratio(doubt, scale)
    induced = ratio(float(gaps.max()), largest((theirs - in_situ)[shared])) if quantity == "stress" else None
    verdict, reason = _judge(error, uncertainty, tolerance, induced, scale, broken)

    names = reference.values.components(quantity)
    row, column = np.unravel_index(np.where(shared, gaps, -1.0).argmax(), gaps.shape)
    point = None if quantity == "gauges" else tuple(reference.values.points[row].tolist())
    with np.errstate(over="ignore"):
        rms = ratio(float(np.sqrt(np.mean(gaps[shared] ** 2))), scale)
    return QuantityError(
        quantity=quantity,
        verdict=verdict,
        reason=reason,
        error=error,
        uncertainty=uncertainty,
        tolerance=tolerance,
        rms=rms,
        induced=induced,
        by_component={
            name: ratio(float(gaps[:, i].max()), scale) for i, name in enumerate(names) if shared[:, i].any()
        },
        scale=scale,
        count=int(shared.sum()),
        worst=Worst(int(row), point, names[column], float(mine[row, column]), float(theirs[row, column])),
    )


def _judge(
    error: float, uncertainty: float, tolerance: float, induced: float | None, scale: float, broken: list[str]
) -> tuple[Verdict, str]:
    verdict = decide(error, uncertainty, tolerance)
    if verdict == Verdict.DISAGREE:
        return verdict, f"the difference {error:.2g} is beyond the tolerance {tolerance:g} plus uncertainty"
    if broken:
        return Verdict.INCONCLUSIVE, f"{broken[0]} gave no number at some points where a value exists"
    if verdict == Verdict.INCONCLUSIVE and uncertainty <= tolerance:
        return verdict, f"the difference {error:.2g} is above the tolerance, but by less than the uncertainty"
    if verdict == Verdict.INCONCLUSIVE:
        return verdict, f"the uncertainty {uncertainty:.2g} is larger than the tolerance {tolerance:g}"
    if not scale:
        return Verdict.INCONCLUSIVE, "every value is zero, so nothing was put to the test"
    # However loose the tolerance, half of the induced stress must be there.
    if induced is not None and induced > min(INDUCED_ALLOWANCE * tolerance, max(0.5, tolerance)):
        return Verdict.INCONCLUSIVE, f"the in-situ stress hides a difference of {induced:.2g} of the induced stress"
    return Verdict.AGREE, f"the difference {error:.2g} and the uncertainty {uncertainty:.2g} are within {tolerance:g}"
