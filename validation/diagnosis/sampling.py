"""The rows of a file on which explanations are tried."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trilith.core.refinement import INDUCED_ALLOWANCE
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.ground import Body, FullPlane
from trilith.model.tensors import Array
from trilith.validation.checking.components import holding
from trilith.validation.checking.criteria import FIELDS, Criteria
from trilith.validation.checking.file_check import FileCheck
from trilith.validation.checking.placing import highest, place, some_of
from trilith.validation.comparison import Verdict
from trilith.validation.diagnosis.coordinates import Y_POINTS_DOWN, Coordinates, other_units
from trilith.validation.diagnosis.mistakes import Predictor
from trilith.validation.diagnosis.observations import Observations

# For each quantity: rows drawn evenly, rows from the tenth where most happens, and the worst rows.
_EVEN_ROWS = 200
_DISTURBED_ROWS = 100
_WORST_ROWS = 10
# The disturbed rows are looked for among this many, which keeps a large file quick.
_SEARCHED_ROWS = 20_000
# Rows beside a singular point are left out if this many, or a third of all, remain.
_ENOUGH_CLEAR_ROWS = 20
# Other coordinates are tried if they put no more than this share of the points outside the rock, and some point within
# this many frame sizes of the loads and openings.
_MOST_MISPLACED, _NEAREST_POINT = 0.25, 10.0
# An error of this share of the induced stress is wrong at any tolerance.
_WRONG_INDUCED = 0.5


def suspect_quantities(check: FileCheck) -> frozenset[str]:
    """The quantities that are wrong, as opposed to right or merely unsure."""
    if check.verdict == Verdict.AGREE:
        return frozenset()
    if check.placement.mostly_misplaced or check.hidden_errors:
        return frozenset(FIELDS)
    return frozenset(
        quantity
        for quantity, error in check.comparison.quantities.items()
        if error.verdict == Verdict.DISAGREE
        or (
            error.verdict != Verdict.AGREE
            and (error.induced or 0) > min(INDUCED_ALLOWANCE * error.tolerance, _WRONG_INDUCED)
        )
    )


def sample_rows(check: FileCheck) -> Array:
    """Rows from all over, rows where much happens, and the worst."""
    file = check.file
    placement = check.placement
    picked = []
    for quantity in FIELDS:
        usable = ~file.masked if placement.mostly_misplaced else placement.used[quantity]
        offered = holding(file.values, quantity) & usable
        clear = offered & ~placement.near
        rows = np.flatnonzero(clear if clear.sum() >= min(_ENOUGH_CLEAR_ROWS, offered.sum() / 3) else offered)
        picked.append(some_of(rows, _EVEN_ROWS))
        if len(searched := some_of(rows, _SEARCHED_ROWS)):
            values = np.nan_to_num(file.values.array(quantity)[searched])
            disturbance = np.abs(values - np.median(values, axis=0)).max(axis=1)
            picked.append(some_of(searched[highest(disturbance, len(searched) // 10)], _DISTURBED_ROWS))
        if quantity in check.comparison.quantities:
            picked.append(rows[highest(check.judgement.gaps(quantity)[rows], _WORST_ROWS)])
    return np.unique(np.concatenate(picked))


@dataclass(frozen=True, eq=False)
class Sampler:
    """Some ``rows`` of a file, to be held against what a ``correct`` model gives."""

    case: Case
    file: ResultFile
    rows: Array
    criteria: Criteria
    suspect: frozenset[str]
    correct: Predictor
    tolerances: dict[str, float]

    @cached_property
    def sample(self) -> ResultFile:
        file, rows = self.file, self.rows
        broken = {quantity: marks[rows] for quantity, marks in file.broken.items()}
        by_row = {"values": file.values.rows(rows), "rounding": file.rounding[rows], "masked": file.masked[rows]}
        return replace(file, **by_row, broken=broken, mesh=None, derived=(), unread=())  # type: ignore[arg-type]

    def observed_in(self, coordinates: Coordinates) -> Observations | None:
        """The sample in these coordinates; None if they do not put it in the rock and near the loads and openings."""
        sample = coordinates.applied_to(self.sample)
        placed = place(self.case, sample, self.criteria.exclude_radius)
        if placed.mostly_misplaced or not placed.wanted.any():
            return None
        nearest = norm(self.case.section().frame.inward(placed.points)).min()
        if coordinates.mistakes and (placed.misplaced.mean() > _MOST_MISPLACED or not nearest < _NEAREST_POINT):
            return None
        given = placed.keep(sample.values)
        # On a contact the file may hold the stress of either side, or their mean.
        given.stress[placed.on_contact] = np.nan
        suspect = frozenset(FIELDS) if coordinates.mistakes else self.suspect
        correct = self.correct(self.rows, given.points)
        found = Observations(
            self.case,
            self.file,
            coordinates,
            self.rows,
            given,
            correct,
            self.tolerances,
            suspect,
            self.criteria.induced,
        )
        return found if found.quantities else None

    def in_usual_coordinates(self) -> Iterator[Observations]:
        """The sample as it was read, in other units of length, and with y pointing down."""
        choices = [Coordinates(), *other_units()]
        frame = self.case.section().frame
        # About an opening or a body on y = 0, a mirrored picture is better put down to the dip.
        if not isinstance(self.case.domain, FullPlane | Body) or abs(frame.origin[1]) > frame.size:
            choices.append(Y_POINTS_DOWN)
        return filter(None, map(self.observed_in, choices))
