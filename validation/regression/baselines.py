"""Saving accepted results, and telling later ones apart from them: unchanged, improved or regressed."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from trilith.core.values import QUANTITIES, Values
from trilith.io.casefile import case_from_table
from trilith.io.options import ReadOptions
from trilith.model.case import Case
from trilith.model.errors import InputError
from trilith.validation.checking.judging import centred
from trilith.validation.checking.wording import percent
from trilith.validation.comparison import QuantityError, Sample, Verdict, combined, compare_samples
from trilith.validation.methods import check_tolerance
from trilith.validation.provenance import provenance
from trilith.validation.regression.measuring import Measurement
from trilith.validation.regression.store import Baseline, as_table, write_baseline

# Each status, the worst first, with its verdict and its meaning.
STATUSES = {
    "regressed": (Verdict.DISAGREE, "the error of {quantity} has grown, with {errors}; look at what has changed since"),
    "incomparable": (Verdict.INCONCLUSIVE, "the points or components are not the baseline's; save a new baseline"),
    "changed": (
        Verdict.INCONCLUSIVE,
        "{quantity} has moved, but is no nearer or further; save a new baseline if it is meant",
    ),
    "improved": (
        Verdict.AGREE,
        "the error of {quantity} has fallen, with {errors}; save the baseline again to keep that",
    ),
    "unchanged": (Verdict.AGREE, "the results are within the allowed drift of the baseline"),
}
# What may change in a case without changing its answer.
_NOT_THE_PROBLEM: Any = {
    "title": True,
    "format": True,
    "probes": True,
    "gauges": True,
    "strength": True,
    "regions": {"__all__": {"name", "strength"}},
    "supports": {"__all__": {"name"}},
}
# Points are the same within this share of the size of the section.
_SAME_POINT = 1e-7


@dataclass(frozen=True)
class Change:
    """One quantity's relative ``drift`` from the baseline, and its errors against the reference then and now."""

    quantity: str
    status: str
    drift: float
    error_before: float
    error_now: float
    most_moved: str | None = None


@dataclass(frozen=True, eq=False)
class BaselineCheck:
    """It agrees if the results agree with the reference and no quantity has moved, except towards the reference."""

    measured: Measurement
    allowed_drift: float
    changes: tuple[Change, ...]

    @property
    def deciding(self) -> Change:
        return min(self.changes, key=lambda change: (list(STATUSES).index(change.status), -change.drift))

    @property
    def status(self) -> str:
        return self.deciding.status

    @property
    def verdict(self) -> Verdict:
        return combined([self.measured.verdict, STATUSES[self.status][0]])

    @property
    def reason(self) -> str:
        change = self.deciding
        errors = f"{percent(change.error_before)} before and {percent(change.error_now)} now"
        meaning = STATUSES[change.status][1].format(quantity=change.quantity, errors=errors)
        return f"{change.status.capitalize()}: {meaning}. {self.measured.reason}"

    def details(self) -> list[str]:
        moved = [
            f"The {c.quantity} has {c.status}, and moved most in {c.most_moved} in the baseline."
            for c in self.changes
            if c.most_moved and c.status != "unchanged"
        ]
        return [*moved, *self.measured.details]

    def as_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "status": self.status,
            "reason": self.reason,
            "diagnoses": self.measured.diagnoses,
            "allowed_drift": self.allowed_drift,
            "changes": {change.quantity: asdict(change) for change in self.changes},
            "against_reference": {**self.measured.comparison.as_dict(), "verdict": self.measured.verdict},
            "notes": self.details(),
        }


def save_baseline(
    path: Path, measured: Measurement, reading: ReadOptions | None = None, drift: float | None = None, note: str = ""
) -> bool:
    """Keep results as the baseline, if they agree with the reference. Returns whether they were kept."""
    drift = measured.noise if drift is None else check_tolerance(drift, "the allowed drift")
    if measured.verdict != Verdict.AGREE:
        return False
    criteria, comparison = measured.criteria, measured.comparison
    baseline = Baseline(
        method=measured.method,
        source=None if measured.method else Path(comparison.name).name,
        note=note,
        provenance=provenance(),
        case=measured.case.as_table(),
        tolerance={"stress": criteria.stress, "displacement": criteria.displacement},
        drift=drift,
        induced=criteria.induced,
        exclude_radius=criteria.exclude_radius,
        reading=_stated(reading or ReadOptions()),
        reference=comparison.reference,
        errors={quantity: error.error for quantity, error in comparison.quantities.items()},
        **as_table(measured.values),
    )
    write_baseline(path, baseline)
    return True


def _stated(reading: ReadOptions) -> dict[str, Any]:
    return {name: value for name, value in asdict(reading).items() if value}


def stored_reading(baseline: Baseline, path: Path, given: ReadOptions) -> ReadOptions:
    """How the baseline's file was read, except in what is ``given``."""
    try:
        return ReadOptions(**baseline.reading | _stated(given))
    except (InputError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: damaged baseline: reading: {error}") from None


def require_same_problem(baseline: Baseline, case: Case, path: Path) -> None:
    """A title, probes and strength may change; nothing that changes the answer may."""
    stored = case_from_table(baseline.case, f"{path}: case")
    now, then = (each.model_dump(exclude=_NOT_THE_PROBLEM) for each in (case, stored))
    if changed := [name for name in now if now[name] != then[name]]:
        raise InputError(
            f"{path}: the case has changed since this baseline was saved, in {', '.join(changed)}; "
            "restore the case, or save a new baseline"
        )


def check_baseline(baseline: Baseline, measured: Measurement, drift: float | None = None) -> BaselineCheck:
    allowed = baseline.drift if drift is None else check_tolerance(drift, "the allowed drift")
    now = measured.values
    errors = measured.comparison.quantities
    before = _in_order_of(baseline.values(), now, measured.case.section().frame.size)
    moved, then, today = {}, {}, {}
    if before is not None:
        moved = _differences(measured, now, before)
        then, today = (_differences(measured, values, measured.exact) for values in (before, now))
    changes = []
    for quantity in dict.fromkeys([*baseline.errors, *errors]):
        if before is not None and quantity in errors and quantity in today and _alike(before, now, quantity):
            margin = errors[quantity].uncertainty
            status = "unchanged" if moved[quantity].error <= allowed else _way(then[quantity], today[quantity], margin)
            numbers = moved[quantity].error, then[quantity].error, today[quantity].error
            changes.append(Change(quantity, status, *numbers, str(moved[quantity].worst)))
        else:
            error_now = errors[quantity].error if quantity in errors else np.nan
            changes.append(Change(quantity, "incomparable", np.nan, baseline.errors.get(quantity, np.nan), error_now))
    nothing = Change("stress", "incomparable", np.nan, np.nan, np.nan)
    return BaselineCheck(measured, allowed, tuple(changes) or (nothing,))


def _in_order_of(before: Values, now: Values, size: float) -> Values | None:
    """The baseline's rows in today's order, or None if the points or the columns differ.

    Rows at one point keep their order.
    """
    if len(before.points) != len(now.points) or any(before.components(q) != now.components(q) for q in QUANTITIES):
        return None
    slack = _SAME_POINT * (size + np.ptp(now.points, axis=0).max()) if len(now.points) else 0.0
    if np.abs(before.points - now.points).max(initial=0.0) > slack:
        tree = KDTree(before.points)
        gaps, places = tree.query(now.points)
        homes = tree.query(before.points)[1]
        if gaps.max() > slack or not np.array_equal(np.sort(places), np.sort(homes)):
            return None
        order = np.empty(len(places), dtype=int)
        order[np.argsort(places, kind="stable")] = np.argsort(homes, kind="stable")
        before = before.rows(order)
    return replace(before, points=now.points)


def _alike(before: Values, now: Values, quantity: str) -> bool:
    return np.array_equal(np.isnan(before.array(quantity)), np.isnan(now.array(quantity)))


def _differences(measured: Measurement, values: Values, other: Values) -> dict[str, QuantityError]:
    if measured.modes is not None:
        values, other = centred(measured.modes, values, other)
    samples = Sample("", values), Sample("", other, gauge_scale=measured.gauge_scale)
    return compare_samples(*samples, np.zeros_like(values.stress), 1.0).quantities


def _way(before: QuantityError, now: QuantityError, margin: float) -> str:
    """Which way the largest error and the root mean square went, by more than the reference's own uncertainty."""
    steps = (now.error - before.error, now.rms - before.rms)
    worse, better = max(steps) > margin, min(steps) < -margin
    return "changed" if worse == better else "regressed" if worse else "improved"
