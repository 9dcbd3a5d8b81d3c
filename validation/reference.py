"""The reference: the most accurate method that applies, confirmed by the others."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from trilith.core.field import Field
from trilith.core.values import largest
from trilith.model.case import Case
from trilith.model.errors import SolverError
from trilith.model.sampling import default_traces
from trilith.model.tensors import Array
from trilith.validation.comparison import Sample, Verdict, combined, compare_samples, sample
from trilith.validation.cross import all_points
from trilith.validation.methods import LABELS, solve, why_not_applicable

BY_ACCURACY = ("analytical", "bem", "fem")
# The share of the user's tolerance that the reference aims for, and the loosest and tightest that it is asked for.
SHARE = 0.05
_LOOSEST, _TIGHTEST = 1e-3, {"analytical": 1e-10, "bem": 1e-10, "fem": 1e-5}
# A method's true error may be this many times its estimate.
SAFETY = 3.0
# Another method confirms to the user's tolerance, but no tighter than it can be solved quickly, and no looser than
# the next. It is solved to a quarter of that, so that its own error does not decide.
_CONFIRMS_TO = {"bem": 1e-6, "fem": 1e-3}
_CONFIRMS_AT_LEAST, _OWN_SHARE = 0.02, 0.25
# Finite elements confirm a closed form within this many times the size of the loads and openings.
_MESHED_REACH = 20.0


@dataclass(frozen=True)
class Confirmation:
    """How other methods compared with the reference. All figures are relative.

    ``doubt`` is the part of their ``difference`` that is put down to the reference, and added to its uncertainty.
    ``method`` is the one that has least in common with the reference, and ``checks`` has each method's own finding.
    """

    method: str | None
    confirmed: bool
    reason: str
    difference: float = float("nan")
    doubt: float = 0.0
    checks: tuple["Confirmation", ...] = ()


def applicable(case: Case) -> list[str]:
    """The methods that apply, most accurate first."""
    return [method for method in BY_ACCURACY if why_not_applicable(case, method) is None]


def reference_method(case: Case, other_than: str | None = None) -> str:
    """The most accurate method that applies. A method under test is not its own reference: name it ``other_than``."""
    return next(method for method in applicable(case) if method != other_than)


def probe_points(case: Case) -> Array:
    """Points that show a case's field and are clear of its singular points."""
    return all_points(default_traces(case))


def bare(case: Case) -> Case:
    """The problem alone. Its probes and gauges would only make a method work for points that nobody compares."""
    return case.without_strength().model_copy(update={"title": "", "probes": (), "gauges": ()})


def solve_reference(case: Case, tolerance: float, targets: Array) -> Field:
    """The field of the most accurate method that gives one."""
    *preferred, last = applicable(case)
    for method in preferred:
        try:
            return solve_for(case, method, tolerance, targets)
        except SolverError:
            continue
    return solve_for(case, last, tolerance, targets)


def solve_for(case: Case, method: str, tolerance: float, targets: Array | None = None) -> Field:
    """``solve``, at a tolerance that suits the method. A test suite asks for the same field again and again."""
    tolerance = float(np.clip(tolerance, _TIGHTEST[method], _LOOSEST))
    points = b"" if targets is None or method == "analytical" else targets.tobytes()
    # A finite element field is too large to keep.
    return (_remembered if method != "fem" else _remembered.__wrapped__)(bare(case), method, tolerance, points)


@lru_cache(maxsize=256)
def _remembered(case: Case, method: str, tolerance: float, points: bytes) -> Field:
    return solve(case, method, tolerance, points=np.frombuffer(points).reshape(-1, 2) if points else None)


def tightened(field: Field, tolerance: float, targets: Array) -> Field | None:
    """A better field by the same method, or None if there is none to be had."""
    if field.method == "analytical" or not field.converged:
        return None
    try:
        return solve_for(field.case, field.method, min(tolerance, field.tolerance), targets)
    except SolverError:
        return None


@lru_cache(maxsize=4)
def _probe_sizes(field: Field) -> dict[str, Array]:
    values = field.values(probe_points(field.case))
    induced = values.stress - field.case.initial_stress(values.points)
    arrays = {"stress": values.stress, "displacement": values.displacement, "induced": induced}
    return {name: np.fmax.reduce(np.abs(array), axis=1, initial=0.0) for name, array in arrays.items()}


def ordinary_sizes(field: Field) -> dict[str, float]:
    """The largest "stress" and "induced" stress in MPa, and "displacement" in m, away from singular points."""
    return {name: largest(sizes) for name, sizes in _probe_sizes(field).items()}


def typical_sizes(field: Field) -> dict[str, float]:
    """The same, but at most twice what nine in ten of the probes stay below, so that a slender tip does not count."""
    return {
        name: min(largest(sizes), 2 * float(np.quantile(sizes, 0.9))) if len(sizes) else 0.0
        for name, sizes in _probe_sizes(field).items()
    }


def confirm(field: Field, points: Array, tolerances: dict[str, float]) -> Confirmation:
    """Compare the reference with each less accurate method, at ``points`` and on the default probes.

    Only the quantities in ``tolerances`` count. A closed form shares its root algebra with boundary elements, so finite
    elements come first; boundary elements then give the tighter check. One must agree, and none may disagree.
    """
    methods = applicable(field.case)
    others = methods[: methods.index(field.method) : -1]
    if not others:
        return Confirmation(None, False, "no second method gave an answer")
    verdicts, checks = zip(*(_compared_with(field, method, points, tolerances) for method in others), strict=True)
    agreeing = [check for check in checks if check.confirmed]
    failing = [check for check in checks if not check.confirmed]
    if combined(verdicts) == Verdict.DISAGREE or not agreeing:
        worst = checks[verdicts.index(Verdict.DISAGREE)] if Verdict.DISAGREE in verdicts else failing[-1]
        return replace(worst, checks=checks)
    reason = "confirmed " + " and ".join(check.reason.removeprefix("confirmed ") for check in agreeing)
    reason += "".join(f" (but {check.reason})" for check in failing)
    return replace(agreeing[0], reason=reason, doubt=agreeing[-1].doubt, checks=checks)


def _compared_with(
    field: Field, method: str, points: Array, tolerances: dict[str, float]
) -> tuple[Verdict, Confirmation]:
    case = field.case
    label = LABELS[method]
    if method == "fem" and field.method == "analytical":
        points = points[np.abs(case.section().frame.inward(points)).max(axis=1, initial=0.0) <= _MESHED_REACH]
    points = np.vstack([points, probe_points(case)])
    limits = {quantity: max(tolerance, _CONFIRMS_TO[method]) for quantity, tolerance in tolerances.items()}
    try:
        other = _second_opinion(case, method, _OWN_SHARE * min(_CONFIRMS_AT_LEAST, *limits.values()), points.tobytes())
    except SolverError as failure:
        return Verdict.INCONCLUSIVE, Confirmation(method, False, f"{label} gave no answer: {failure}")
    compared = compare_samples(other, sample(field, points), case.initial_stress(points), limits).quantities.values()
    errors = [error for error in compared if error.scale or not error.count]
    difference = max((error.error for error in errors), default=float("nan"))
    verdict = combined([Verdict.AGREE, *(error.verdict for error in errors)])
    if verdict != Verdict.AGREE:
        error = next(error for error in errors if error.verdict == verdict)
        reason = f"against {label}, for {error.quantity}, {error.reason}"
        return verdict, Confirmation(method, False, reason, difference, float(np.nan_to_num(difference)))
    # What the other method's own error cannot cover may be the reference's.
    doubt = max([0.0, *(error.error - SAFETY * error.uncertainty for error in errors)])
    return verdict, Confirmation(method, True, f"confirmed by {label} to {difference:.1e}", difference, doubt)


@lru_cache(maxsize=64)
def _second_opinion(case: Case, method: str, tolerance: float, points: bytes) -> Sample:
    where = np.frombuffer(points).reshape(-1, 2)
    return sample(solve(case, method, tolerance, points=where), where)
