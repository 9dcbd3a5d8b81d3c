"""The search for mistakes against the twin, where the error of the user's mesh no longer hides them.

An explanation is tested by undoing it: the case that was really solved is solved again on the user's mesh, and the
corrected file must then equal that twin. Explanations are proposed, in this order, by the search against the reference,
by the same search against the twin, and by fitting the case's inputs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from trilith.core.values import Values
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.validation.checking.criteria import FIELDS
from trilith.validation.diagnosis.coordinates import Coordinates
from trilith.validation.diagnosis.explanations import Explanation, best_explanations
from trilith.validation.diagnosis.mistakes import Hypothesis, Mistake, Predictor
from trilith.validation.diagnosis.sampling import Sampler
from trilith.validation.diagnosis.search import ForwardModel, Search
from trilith.validation.twin import Budget, InputFit, NoTwin, Twin, find_inputs, solve_twin

# Where no twin equals the file, as for an element that is not known, each mistake must cut the rest by this factor.
_LEAST_GAIN = 2.0
# A fitted input takes the place of a usual mistake only if it leaves this many times less: a dip of -30 is dip_sign.
_BETTER_FIT = 2.0
# A rigid motion is looked for if the boundary's part of the displacement error is above this share of the tolerance.
_NOTICEABLE = 0.5


class Candidate(NamedTuple):
    """The ``twin`` of what was really solved, for the file without its ``mistakes``. ``inputs`` were fitted."""

    mistakes: tuple[Mistake, ...]
    twin: Twin
    inputs: InputFit | None = None

    @property
    def rest(self) -> float:
        return max(self.twin.rest.values())


def _at_rows(values: Values) -> Predictor:
    return lambda rows, _: values.rows(rows)


def _twin_model(twin: Twin, correct: Values) -> ForwardModel:
    def solve(case: Case) -> Predictor | None:
        try:
            return _at_rows(twin.values_for(case))
        except NoTwin:
            return None

    return ForwardModel(Hypothesis((), twin.case, _at_rows(correct)), solve, twin.unknowns)


def _matching(candidates: Sequence[Candidate]) -> list[Candidate]:
    return [candidate for candidate in candidates if candidate.twin.matches]


@dataclass(frozen=True, eq=False)
class TwinSearch:
    """``sampler`` holds the case, the file as it was read, and the rows that were tried against the reference."""

    sampler: Sampler

    def best(self, as_read: Twin | None, proposed: Sequence[Explanation]) -> list[Candidate]:
        """The candidates that fit best and alike, given the explanations ``proposed`` against the reference."""
        if as_read and as_read.matches:
            return [Candidate((), as_read)]
        tried = self._undone(proposed, self.sampler.file, ())
        if matching := _matching(tried):
            return matching
        starts = list(self._starts(as_read, proposed))
        for start in starts:
            found = [start] if start.twin.matches else self._usual_mistakes(start)
            if matching := _matching(found):
                return matching
            tried += found
        if not starts + tried:
            return []
        leader = min([*starts, *tried], key=lambda each: each.rest * _LEAST_GAIN ** len(each.mistakes))
        return self._wrong_inputs(leader, starts) or [leader]

    def without_rigid_motion(self, candidate: Candidate, budget: Budget) -> Candidate | None:
        """A twin takes its edges from the file, so it follows a rigid motion. The twin with true edges does not."""
        twin = candidate.twin
        tolerances = self.sampler.tolerances
        if budget.shares.get("displacement", {}).get("boundary", 0.0) <= _NOTICEABLE * tolerances["displacement"]:
            return None
        stress, displacement = (twin.values.array(q) - budget.parts["boundary"].array(q) for q in FIELDS)
        with_true_edges = Values(twin.values.points, stress, displacement, {})
        explanations = best_explanations(self._search(twin, with_true_edges, tolerances).trials)
        rigid = [explanation for explanation in explanations if explanation.causes == {"rigid_motion"}]
        found = self._undone(rigid, twin.file, candidate.mistakes)
        return found[0]._replace(inputs=candidate.inputs) if found else None

    def _candidate(self, mistakes: Sequence[Mistake], case: Case, file: ResultFile) -> Candidate | None:
        try:
            return Candidate(tuple(mistakes), solve_twin(case, file, self.sampler.criteria.induced))
        except NoTwin:
            return None

    def _undone(
        self, explanations: Sequence[Explanation], file: ResultFile, earlier: Sequence[Mistake]
    ) -> list[Candidate]:
        """A candidate for each explanation of a ``file`` that has been cleared of some ``earlier`` mistakes."""
        found = (
            self._candidate([*earlier, *each.mistakes], each.trial.hypothesis.case, each.corrected_file(file))
            for each in explanations
        )
        return [candidate for candidate in found if candidate]

    def _starts(self, as_read: Twin | None, proposed: Sequence[Explanation]) -> Iterator[Candidate]:
        """Twins of the right case: for the file with its coordinates and numbers corrected, and as it was read."""
        if proposed:
            best = proposed[0]
            mistakes = [mistake for mistake in best.mistakes if mistake not in best.trial.hypothesis.mistakes]
            if mistakes and (
                found := self._candidate(mistakes, self.sampler.case, best.corrected_file(self.sampler.file))
            ):
                yield found
        if as_read:
            yield Candidate((), as_read)

    def _search(self, twin: Twin, correct: Values, tolerances: dict[str, float]) -> Search:
        """A search among the mistakes in the numbers of the twin's file, against values that are taken as correct."""
        model = _twin_model(twin, correct)
        sampler = Sampler(
            twin.case,
            twin.file,
            self.sampler.rows,
            self.sampler.criteria,
            frozenset(FIELDS),
            model.correct.predict,
            tolerances,
        )
        search = Search(model, sampler)
        search.try_corrections(filter(None, [sampler.observed_in(Coordinates())]))
        return search

    def _usual_mistakes(self, start: Candidate) -> list[Candidate]:
        search = self._search(start.twin, start.twin.values, dict.fromkeys(FIELDS, start.twin.accuracy))
        search.try_one_mistake_in_the_materials()
        search.try_two_mistakes_in_the_materials()
        return self._undone(best_explanations(search.trials), start.twin.file, start.mistakes)

    def _wrong_inputs(self, leader: Candidate, starts: Sequence[Candidate]) -> list[Candidate]:
        """Candidates with a fitted input that beat the ``leader``, beside as few usual mistakes as will do."""
        others = [start for start in starts if start is not leader]
        for start in sorted([leader, *others], key=lambda each: len(each.mistakes)):
            fits = find_inputs(start.twin)
            if fits and _BETTER_FIT * max(fits[0].remaining.values()) < leader.rest:
                found = [(fit, self._candidate(start.mistakes, fit.case, start.twin.file)) for fit in fits]
                return [candidate._replace(inputs=fit) for fit, candidate in found if candidate]
        return []
