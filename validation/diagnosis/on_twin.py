"""The entries of a file that has a twin: its mistakes, its wrong inputs, and what its boundary and mesh add."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trilith.core.field import Field
from trilith.core.values import Values, largest, ratio
from trilith.validation.checking.criteria import FIELDS
from trilith.validation.checking.file_check import Diagnosis, FileCheck
from trilith.validation.diagnosis.entries import as_explanation, by_cause, judged
from trilith.validation.diagnosis.explanations import Explanation
from trilith.validation.diagnosis.mistakes import Hypothesis
from trilith.validation.diagnosis.sampling import Sampler
from trilith.validation.diagnosis.search import at_points, solved_like
from trilith.validation.diagnosis.twin_search import Candidate, TwinSearch
from trilith.validation.diagnosis.unexplained import unexplained
from trilith.validation.twin import Budget, NoTwin, Twin, error_budget

# The part of the budget that each of its causes accounts for.
_PARTS = {"coarse_mesh": "mesh", "boundary_too_close": "boundary", "false_symmetry": "boundary"}


def _remaining(budget: Budget, allowed_for: set[str]) -> dict[str, float]:
    """The error of each quantity without some parts of the budget."""
    left = [values for part, values in budget.parts.items() if part not in allowed_for]
    return {
        quantity: ratio(largest(np.sum([values.array(quantity) for values in left], axis=0)), scale)
        for quantity, scale in budget.scales.items()
    }


@dataclass(frozen=True, eq=False)
class TwinDiagnosis:
    """``sampler`` holds the rows of the file of ``check`` that are tried against the ``reference``."""

    reference: Field
    check: FileCheck
    sampler: Sampler

    def diagnoses(self, proposed: Sequence[Explanation]) -> list[Diagnosis]:
        """All the file's entries, given the explanations ``proposed`` against the reference; none without a twin."""
        search = TwinSearch(self.sampler)
        found: list[list[Diagnosis]] = []
        for candidate in search.best(self.check.twin, proposed):
            budget = self._budget(candidate.twin)
            if budget and not self.check.is_against_twin and (still := search.without_rigid_motion(candidate, budget)):
                candidate = still
                budget = self._budget(still.twin)
            # A twin that merely repeats the file's own displacement proves nothing about it.
            is_as_read = candidate.twin is self.check.twin
            if budget and not (budget.doubts and is_as_read and candidate.twin.matches):
                found.append(self._entries(candidate, budget, rank=len(found) + 1))
        return [entry for explanation in found for entry in explanation]

    def _budget(self, twin: Twin) -> Budget | None:
        """That of a corrected file, against the true solution of the case that was really solved."""
        if twin is self.check.twin:
            return self.check.budget
        criteria = self.sampler.criteria.for_reference
        is_changed = twin.case != self.reference.case
        truth = solved_like(self.reference, twin.case, criteria) if is_changed else self.reference
        if truth is None:
            return None
        judgement = judged(truth, Hypothesis((), twin.case, at_points(truth)), twin.file, criteria)
        stress, displacement = (judgement.given.array(q) - judgement.reference.array(q) for q in FIELDS)
        errors = Values(judgement.given.points, stress, displacement, {})
        scales = {quantity: error.scale for quantity, error in judgement.comparison.quantities.items()}
        try:
            return error_budget(twin, truth, errors, scales, criteria.tolerances)
        except NoTwin:
            return None

    def _entries(self, candidate: Candidate, budget: Budget, rank: int) -> list[Diagnosis]:
        """The usual mistakes first, then wrong inputs, then the boundary and the mesh, the larger first."""
        tolerances = self.sampler.criteria.tolerances
        entries = by_cause(candidate.mistakes)
        for change in candidate.inputs.changes if candidate.inputs else ():
            entries.append(Diagnosis("input_value", change.finding, change.fix, {}, key=change.key, value=change.value))
        rest_fails = any(shares["rest"] > tolerances[quantity] for quantity, shares in budget.shares.items())
        if not entries and rest_fails and not candidate.twin.matches:
            entries.append(unexplained(self.reference.case, self.check))

        allowed_for = set(_PARTS.values())
        if not self.check.is_against_twin:
            advice = budget.advice or (() if entries else (budget.main_advice,))
            entries += [Diagnosis(each.cause, each.finding, each.fix, {}) for each in advice]
            allowed_for = {_PARTS[each.cause] for each in advice}
        remaining = _remaining(budget, allowed_for)
        resolves = all(error <= tolerances[quantity] for quantity, error in remaining.items())
        return as_explanation(entries, rank, remaining, resolves)
