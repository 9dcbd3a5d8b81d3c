"""The verdict on one set of results, and what is said of it."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from trilith.core.values import UNITS
from trilith.io.result_file import ResultFile
from trilith.validation.checking.judging import Judgement
from trilith.validation.checking.placing import Placement, highest
from trilith.validation.checking.wording import listed, percent, points
from trilith.validation.comparison import Comparison, QuantityError, Verdict, combined

if TYPE_CHECKING:
    from trilith.validation.twin import Budget, Twin

# How many of the points that are left out for one reason are listed in JSON, and named in a sentence.
LISTED, _NAMED = 1000, 3


@dataclass(frozen=True)
class Diagnosis:
    """One cause of a disagreement. Together with its ``partners`` it makes up explanation number ``rank``.

    ``remaining_error`` is the largest relative error once all of them are allowed for, and ``remaining`` gives it by
    quantity. ``resolves`` says that this is within the tolerance. A cause that is one input has its ``key``, as in
    ``sweep --vary``, and the ``value`` that the results are for.
    """

    cause: str
    finding: str
    fix: str
    remaining: dict[str, float]
    resolves: bool = False
    partners: tuple[str, ...] = ()
    rank: int = 1
    key: str | None = None
    value: float | None = None

    @property
    def remaining_error(self) -> float:
        return max(self.remaining.values(), default=float("nan"))

    def __str__(self) -> str:
        name = self.cause + (f" (with {listed(self.partners)})" if self.partners else "")
        words = f"{'' if self.rank == 1 else 'or else '}{name}: {self.finding} {self.fix}"
        if self.cause in ("unexplained", "coarse_mesh"):
            return words
        subject = "Together these explain" if self.partners else "This explains"
        beyond = "" if self.resolves else ", which is still beyond the tolerance"
        return f"{words} {subject} the error to within {percent(self.remaining_error)}{beyond}."

    def as_dict(self) -> dict[str, Any]:
        return {**asdict(self), "remaining_error": self.remaining_error}


@dataclass(frozen=True, eq=False)
class FileCheck:
    """The verdict on one set of results. ``doubts`` are what stands in the way of agreement, whatever the errors.

    ``hidden_errors`` are those of the doubts that are about the size of an error, and so depend on the tolerance.
    ``judgement`` is against what the user asked for, and ``truth`` is always against the reference.
    ``not_compared`` gives a reason by name. ``exclusion`` is a radius in m that is worth trying, if stress was compared
    near a singular point. If there is no ``twin`` or no ``budget``, ``no_twin`` says why.
    """

    name: str
    file: ResultFile
    placement: Placement
    judgement: Judgement
    truth: Judgement
    doubts: tuple[str, ...] = ()
    hidden_errors: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    not_compared: dict[str, str] = field(default_factory=dict)
    exclusion: float | None = None
    diagnoses: tuple[Diagnosis, ...] = ()
    twin: "Twin | None" = None
    budget: "Budget | None" = None
    no_twin: str | None = None

    @property
    def comparison(self) -> Comparison:
        return self.judgement.comparison

    @property
    def is_against_twin(self) -> bool:
        return self.comparison.reference == "twin"

    @property
    def verdict(self) -> Verdict:
        return combined([self.comparison.verdict, *(Verdict.INCONCLUSIVE for _ in self.doubts)])

    @property
    def headline(self) -> str:
        """The verdict's ground."""
        error = self.comparison.deciding
        standard = "their twin" if self.is_against_twin else "the reference"
        if error is None or (self.doubts and self.verdict != Verdict.DISAGREE):
            return self.doubts[0]
        if self.verdict == Verdict.AGREE:
            worst = max(each.error for each in self.comparison.quantities.values())
            return f"The results match {standard}" + (f" to {percent(worst)}." if worst else " exactly.")
        if self.verdict == Verdict.INCONCLUSIVE:
            return f"For {error.quantity}, {error.reason}. {_what_would_decide(error, self.is_against_twin)}"
        if not error.scale:
            return f"The {error.quantity} should be zero at these points, and is not."
        off = "differs from the twin's" if self.is_against_twin else "is off"
        return f"The {error.quantity} {off} by {percent(error.error)}, and {percent(error.tolerance)} is allowed."

    @property
    def true_error(self) -> str:
        """What goes with a verdict against the twin, so that nobody takes it for accuracy."""
        errors = [f"{percent(e.error)} in {e.quantity}" for e in self.truth.comparison.quantities.values()]
        return f"The true error is {listed(errors)}." if self.is_against_twin and errors else ""

    @property
    def coverage(self) -> str:
        return coverage([self])

    @property
    def reason(self) -> str:
        return " ".join(filter(None, [self.headline, self.true_error, self.coverage]))

    @property
    def compared(self) -> int:
        """The number of points at which anything was compared."""
        return int(self.placement.wanted.sum())

    @cached_property
    def compared_components(self) -> dict[str, int]:
        """For each component that was compared, at how many points."""
        counts: dict[str, int] = {}
        for quantity in self.comparison.quantities:
            names = self.judgement.given.components(quantity)
            counts |= dict(zip(names, np.count_nonzero(self.judgement.shared(quantity), axis=0).tolist(), strict=True))
        return {name: count for name, count in counts.items() if count}

    def _where(self, row: int) -> dict[str, Any]:
        x, y = self.file.values.points[row].tolist()
        return {"place": self.file.place(row), "x": x, "y": y}

    def left_out(self, limit: int = LISTED) -> list[dict[str, Any]]:
        """The first points left out for each reason."""
        return [
            {**self._where(row), "reason": reason}
            for reason, rows in self.placement.left_out.items()
            for row in np.flatnonzero(rows)[:limit]
        ]

    def worst_points(self, quantity: str, count: int = 10) -> list[dict[str, Any]]:
        """The points with the largest differences, each with its worst component, in MPa or m."""
        given = self.judgement.given
        exact = self.judgement.reference
        found = []
        gaps = self.judgement.gaps(quantity)
        for row in highest(gaps, count):
            mine, theirs = given.array(quantity)[row], exact.array(quantity)[row]
            i = int(np.nanargmax(np.abs(mine - theirs)))
            numbers = {"value": mine[i], "reference": theirs[i], "error": gaps[row]}
            found.append({**self._where(row), "component": given.components(quantity)[i], **numbers})
        return found

    def warnings(self) -> list[str]:
        """What was doubted, left out or moved, in sentences."""
        lines = [doubt for doubt in self.doubts if doubt != self.headline]
        for reason, rows in self.placement.left_out.items():
            first = ", ".join(self.file.place(row) for row in np.flatnonzero(rows)[:_NAMED])
            more = " and others." if rows.sum() > _NAMED else "."
            lines.append(f"Left out {rows.sum():,} of {len(rows):,} points, {reason}: {first}{more}")
        no_twin = [self.no_twin] if self.no_twin and not any(self.no_twin in doubt for doubt in self.doubts) else []
        return [*lines, *self.notes, *no_twin]

    def findings(self) -> list[str]:
        """The diagnosis or else what to do next, the worst point, and the parts of the error."""
        lines = [f"Diagnosis: {diagnosis}" for diagnosis in self.diagnoses]
        if self.verdict == Verdict.DISAGREE and not lines:
            lines.append("Look at the worst point in your model, or compare with the diagnosis to look for the cause.")
        error = self.comparison.deciding
        if error is not None and error.worst is not None:
            lines.insert(0, f"Worst point: {self.file.place(error.worst.row)}, {error.worst} {UNITS[error.quantity]}.")
        return lines + (self.budget.lines() if self.budget else [])

    def as_dict(self) -> dict[str, Any]:
        motion = self.judgement.motion
        return {
            "file": self.file.source,
            "verdict": self.verdict,
            "reason": self.reason,
            "doubts": self.doubts,
            "format": self.file.format,
            "read_as": self.file.notes,
            "components": self.file.components,
            "points": len(self.placement.points),
            "compared": self.compared,
            "compared_components": self.compared_components,
            "not_compared": self.not_compared,
            "moved": int(self.placement.moved.sum()),
            "left_out_counts": {reason: int(rows.sum()) for reason, rows in self.placement.left_out.items()},
            "left_out": self.left_out(),
            "translation": self.judgement.translation,
            "rotation": None if motion is None else motion[3],
            "suggested_exclude_radius": self.exclusion,
            "notes": self.warnings(),
            "quantities": self.comparison.as_dict()["quantities"],
            "true_error": {quantity: error.error for quantity, error in self.truth.comparison.quantities.items()},
            "budget": self.budget and self.budget.as_dict(),
            "twin": self.budget and self.budget.as_details(),
            "worst_points": {quantity: self.worst_points(quantity) for quantity in self.comparison.quantities},
            "diagnoses": [diagnosis.as_dict() for diagnosis in self.diagnoses],
        }


def coverage(checks: list[FileCheck]) -> str:
    """What was compared and what was not, in one file or in several together."""
    by_count: dict[int, list[str]] = {}
    counts = [check.compared_components for check in checks]
    compared = list(dict.fromkeys(name for each in counts for name in each))
    for name in compared:
        by_count.setdefault(sum(each.get(name, 0) for each in counts), []).append(name)
    groups = [f"{listed(names)} at {points(count)}" for count, names in by_count.items()]
    others = list(dict.fromkeys(name[:40] for check in checks for name in check.not_compared if name not in compared))
    if left_out := sum(len(check.placement.points) - check.compared for check in checks):
        others.insert(0, f"{points(left_out)} left out")
    sentence = f"Compared: {'; '.join(groups) or 'nothing'}."
    return sentence + (f" Not compared: {listed(others)}." if others else "")


def _what_would_decide(error: QuantityError, against_twin: bool) -> str:
    if error.error <= error.tolerance and error.uncertainty <= error.tolerance:
        return "Check that the model has its openings and loads, and give points nearer to them."
    if against_twin:
        return "Export the results and the nodes with more digits, or give a larger --tolerance."
    return "Give a larger --tolerance, or leave out the points beside corners with --exclude-radius."
