"""What a method yields, and the earlier steps that a lined section must be told about before it can be solved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Protocol

import numpy as np

from trilith.core.steps import Solution, SolvedStep, with_misfit
from trilith.core.values import largest, ratio
from trilith.model.case import Case
from trilith.model.sampling import points_behind_linings
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.tensors import Array

# An earlier step takes no more levels than this. What they leave shows in the last step's estimate, which decides.
_MOST_LEVELS = 4


@dataclass(frozen=True)
class Level:
    """One step of refinement: for each section asked about, the answer and a second solution to judge it by.

    The error of an answer is taken as ``safety`` times its gap to the check, plus ``floor`` times its size.
    ``on_checks`` is core's own: where linings build on earlier steps, the answers again, built on those steps' checks.
    """

    answers: Sequence[Solution]
    checks: Sequence[Solution]
    unknowns: int
    description: str
    safety: float = 1.0
    floor: float = 1e-13
    on_checks: Sequence[Solution] = ()


class Levels(Protocol):
    """A method. It yields levels until it is no longer asked, or until it can do no better within its limits."""

    def __call__(self, sections: Sequence[Section], targets: Array, tolerance: float) -> Iterator[Level]:
        """Solve sections that share their geometry and rock, for accuracy at ``targets`` in the sections' frame."""


class History:
    """One method's solutions of the steps in which the linings of some cases are placed.

    Each step has an answer and a check. A later answer builds on the earlier answers, and a later check on the
    earlier checks, so that the gap between the two takes in the error of every step.
    """

    def __init__(self, cases: Sequence[Case], method: Levels) -> None:
        self._cases = cases
        self._method = method
        self.answers: list[dict[Step, SolvedStep]] = [{} for _ in cases]
        self.checks: list[dict[Step, SolvedStep]] = [{} for _ in cases]

    def levels(self, step: Step, targets: Array, tolerance: float) -> Iterator[Level] | None:
        """The method's levels of a step; None if it induces nothing."""
        count = len(self._cases)
        sections = [with_misfit(case, step, solved) for case, solved in zip(self._cases, self.answers, strict=True)]
        if not any(section.is_loaded for section in sections):
            return None
        if step != self._cases[0].step():
            targets = targets[sections[0].locate(targets)[1]]
        if sections[0].misfit is None:
            return self._method(sections, targets, tolerance)
        sections += [with_misfit(case, step, solved) for case, solved in zip(self._cases, self.checks, strict=True)]
        both = self._method(sections, targets, tolerance)
        return (
            replace(level, answers=level.answers[:count], checks=level.checks[count:], on_checks=level.answers[count:])
            for level in both
        )

    def solve_before(self, last: Step, targets: Array, tolerance: float) -> None:
        """Solve the steps that ``last`` builds on, for accuracy on the walls behind the linings near ``targets``."""
        first = self._cases[0]
        for step in first.layout.schedule.before(last):
            section = first.section(step)
            walls = points_behind_linings(first, step, targets)
            datums = [section.frame.inward(case.datum) for case in self._cases if case.datum is not None]
            self._keep(step, None)
            for level in islice(self.levels(step, np.vstack([walls, *datums]), tolerance) or (), _MOST_LEVELS):
                self._keep(step, level)
                if level.safety * self._gap(step, walls, section.region_at(walls)) <= tolerance:
                    break

    def _gap(self, step: Step, points: Array, regions: Array) -> float:
        """The largest relative gap between a step's answers and its checks."""
        gaps = []
        for quantity in (SolvedStep.stress, SolvedStep.displacement):
            answers = np.array([quantity(solved[step], points, regions) for solved in self.answers])
            checks = np.array([quantity(solved[step], points, regions) for solved in self.checks])
            gaps.append(ratio(largest(answers - checks), largest(answers)))
        return max(gaps)

    def _keep(self, step: Step, level: Level | None) -> None:
        for i, case in enumerate(self._cases):
            self.answers[i][step] = SolvedStep.of(case, step, level.answers[i] if level else None)
            self.checks[i][step] = SolvedStep.of(case, step, level.checks[i] if level else None)
