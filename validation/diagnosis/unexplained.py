"""What is said of an error that no cause accounts for."""

import numpy as np

from trilith.model.case import Case
from trilith.validation.checking.file_check import Diagnosis, FileCheck
from trilith.validation.comparison import Verdict
from trilith.validation.diagnosis.misfit import effect_share, rms

# In the section's frame, where the loads and openings lie within 1 of the origin, nothing happens this far out.
_REMOTE = 50.0
# Values are called a multiple of the reference if that leaves less than this share of their error.
_PLAIN_MULTIPLE = 0.25


def _pattern(check: FileCheck, quantity: str) -> str:
    error = check.comparison.quantities[quantity]
    judgement = check.judgement
    given, exact = judgement.given.array(quantity), judgement.reference.array(quantity)
    factor = effect_share(exact, given)
    if rms(given - factor * exact) < _PLAIN_MULTIPLE * rms(given - exact):
        inputs = "the loads" if quantity == "stress" else "the moduli and the loads"
        return f"The {quantity} is close to {factor:.4g} times the reference throughout: look at {inputs}."
    gaps = judgement.gaps(quantity)
    beyond = int((gaps > error.tolerance).sum())
    compared = int((~np.isnan(gaps)).sum())
    names = ", ".join(name for name, size in error.by_component.items() if size > error.tolerance)
    return f"The {quantity} is beyond the tolerance at {beyond:,} of {compared:,} points, in {names}."


def unexplained(case: Case, check: FileCheck) -> Diagnosis:
    """The entry for a file that disagrees for no known cause, with what can be seen of its error."""
    errors = check.comparison.quantities
    failing = [quantity for quantity, error in errors.items() if error.verdict == Verdict.DISAGREE]
    finding = " ".join(["None of the usual mistakes fits.", *(_pattern(check, quantity) for quantity in failing)])
    fix = "Check the input against the case, and pass the results of two or three meshes to see if the error falls."
    local = case.section().frame.inward(check.placement.points[check.placement.wanted])
    if np.abs(local).max(axis=1).min(initial=np.inf) > _REMOTE:
        fix = "Every point lies far from the loads and openings: check the origin and the unit of length."
    elif check.exclusion is not None and "stress" in failing:
        fix += f" If it lies beside a corner or a load's edge, try --exclude-radius {check.exclusion:g}."
    return Diagnosis("unexplained", finding, fix, {quantity: error.error for quantity, error in errors.items()})
