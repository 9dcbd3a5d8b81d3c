"""Results as they stand today, from one of our methods or from a user's solver, beside the reference."""

from dataclasses import dataclass

from trilith.core.values import Values
from trilith.model.case import Case
from trilith.model.errors import InputError, NotApplicable, SolverError
from trilith.model.tensors import Array
from trilith.validation.checking.components import with_given
from trilith.validation.checking.criteria import Criteria
from trilith.validation.checking.judging import as_sample
from trilith.validation.checking.outcome import ResultsCheck
from trilith.validation.checking.wording import listed
from trilith.validation.comparison import Comparison, Verdict, combined, compare_samples
from trilith.validation.cross import cross_validate
from trilith.validation.methods import LABELS, method_name
from trilith.validation.reference import SAFETY, applicable, reference_method

# A file with six digits may change in the last of them from one machine to the next.
_FILE_DRIFT, _LEAST_DRIFT = 2e-5, 1e-9


@dataclass(frozen=True, eq=False)
class Measurement:
    """``values`` and ``exact`` hold total stress at the same points; ``comparison`` is of the one against the other.

    ``method`` is None for a user's results. ``noise`` is the relative change that means nothing for such a source.
    ``modes`` are the rigid motions that do not count as a change, as in a ``Judgement``.
    """

    case: Case
    criteria: Criteria
    method: str | None
    values: Values
    exact: Values
    comparison: Comparison
    verdict: Verdict
    reason: str
    details: tuple[str, ...]
    noise: float
    diagnoses: tuple[dict, ...] = ()
    gauge_scale: float = 0.0
    modes: Array | None = None


def measured_results(result: ResultsCheck) -> Measurement:
    """From the comparison of one file."""
    if len(result.files) > 1:
        raise InputError(f"a baseline holds one set of results, and these are {len(result.files)}")
    case = result.case
    criteria = result.criteria
    check = result.files[0]
    used = check.placement.wanted
    given = as_sample(case, check.file, check.placement, criteria).values
    return Measurement(
        case=case,
        criteria=criteria,
        method=None,
        values=with_given(given, check.file, check.placement.used).rows(used),
        exact=check.judgement.reference.rows(used),
        comparison=check.comparison,
        verdict=result.verdict,
        reason=result.reason,
        details=(*check.findings(), *check.warnings(), result.reference_text),
        noise=_FILE_DRIFT,
        diagnoses=tuple(diagnosis.as_dict() for diagnosis in check.diagnoses),
        modes=check.judgement.modes[:, used],
    )


def measured_method(case: Case, method: str | None, criteria: Criteria) -> Measurement:
    """A method on the case's probes and gauges, against the most accurate of the others. None is the most accurate."""
    methods = applicable(case)
    method = method_name(method or reference_method(case))
    if method not in methods:
        raise NotApplicable(f"the method {method} does not apply to this case; use {' or '.join(methods)}")
    other = reference_method(case, other_than=method)
    result = cross_validate(case.without_strength(), min(criteria.tolerances.values()), methods=[method, other])
    for name, cause in result.failed.items():
        raise SolverError(f"{LABELS[name]} gave no answer: {cause}")
    mine, theirs = result.samples[method], result.samples[other]
    comparison = compare_samples(mine, theirs, case.initial_stress(mine.values.points), criteria.tolerances)
    is_sound = case.is_loaded and result.failed_check is None
    verdict = combined([comparison.verdict, Verdict.AGREE if is_sound else Verdict.INCONCLUSIVE])
    error = comparison.deciding
    reason = result.reason
    if error and verdict == comparison.verdict:
        compared = listed(comparison.quantities)
        reason = f"For {error.quantity}, {error.reason}. Compared: {compared} on the case's probes and gauges."
    worst = [f"Worst point: {error.worst}."] if error and error.worst else []
    # Another machine may mesh differently, which moves a method's values by about its own error.
    own_error = SAFETY * max(result.fields[method].error_estimate.values())
    return Measurement(
        case=case,
        criteria=criteria,
        method=method,
        values=mine.values,
        exact=theirs.values,
        comparison=comparison,
        verdict=verdict,
        reason=reason,
        details=(*worst, f"Reference: {LABELS[other]}."),
        noise=min(max(_LEAST_DRIFT, own_error), result.tolerance),
        gauge_scale=theirs.gauge_scale,
    )
