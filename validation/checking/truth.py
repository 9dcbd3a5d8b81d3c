"""The true error of each file: a reference that is tight enough at the user's own points, and confirmed there."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trilith.core.field import Field
from trilith.core.values import largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.validation.checking.components import row_sizes, with_counterparts, with_given
from trilith.validation.checking.criteria import FIELDS, Criteria
from trilith.validation.checking.judging import Judgement, judge_file
from trilith.validation.checking.placing import Placement, highest, place, some_of
from trilith.validation.comparison import Sample, Verdict, sample
from trilith.validation.reference import (
    SAFETY,
    SHARE,
    Confirmation,
    confirm,
    ordinary_sizes,
    solve_reference,
    tightened,
)

log = logging.getLogger("trilith")

# How many of a file's points the reference is refined for at first, how many the other methods are asked about, and
# how many of the worst, the furthest and the nearest to a singular point go with either.
_TARGETS = 1000
_CONFIRMED_AT = 200
_EXTREMES = 20
# The reference is solved again, this many times and this much tighter, while its uncertainty could sway a verdict:
# while an error is that near to the tolerance, or the uncertainty is over this share of the tolerance.
_TIGHTENINGS = 3
_TIGHTER = 20
_TOO_UNSURE = 4 * SHARE


class Truth(NamedTuple):
    field: Field
    confirmation: Confirmation
    placements: list[Placement]
    judgements: list[Judgement]


def true_errors(case: Case, files: Sequence[ResultFile], criteria: Criteria) -> Truth:
    placements = [place(case, file, criteria.exclude_radius) for file in files]
    asked = [quantity for quantity in FIELDS if any(placed.used[quantity].any() for placed in placements)]
    tolerances = {quantity: criteria.tolerances[quantity] for quantity in asked or FIELDS}
    targets = np.vstack([_targets(case, placed) for placed in placements])
    field = solve_reference(case, SHARE * min(tolerances.values()), targets)
    placements = [_with_sides(field, file, placed, criteria) for file, placed in zip(files, placements, strict=True)]

    def judged(field: Field, doubt: float = 0.0) -> list[Judgement]:
        log.info("evaluating the reference at %s points", f"{sum(len(placed.points) for placed in placements):,}")
        return [
            judge_file(case, file, placed, _reference_at(field, placed, doubt), criteria, ordinary_sizes(field))
            for file, placed in zip(files, placements, strict=True)
        ]

    judgements = judged(field)
    for _ in range(_TIGHTENINGS):
        unsure = np.vstack(list(map(_unsure_points, placements, judgements)))
        targets = np.vstack([targets, unsure])
        better = tightened(field, field.tolerance / _TIGHTER, targets) if len(unsure) else None
        if better is None:
            break
        field = better
        judgements = judged(better)
    confirmation = confirm(field, np.vstack(list(map(_points_to_confirm, placements, judgements))), tolerances)
    if confirmation.doubt:
        judgements = judged(field, confirmation.doubt)
    return Truth(field, confirmation, placements, judgements)


def _targets(case: Case, placed: Placement) -> Array:
    """Some of the points, with those nearest to a singular point and those furthest away."""
    rows = np.flatnonzero(placed.wanted)
    remoteness = np.abs(case.section().frame.inward(placed.points[rows])).max(axis=1, initial=0.0)
    extremes = [rows[highest(score, _EXTREMES)] for score in (remoteness, -placed.nearness[rows])]
    return placed.points[np.unique(np.concatenate([some_of(rows, _TARGETS), *extremes]))]


def _with_sides(field: Field, file: ResultFile, placed: Placement, criteria: Criteria) -> Placement:
    """Give each value on a contact to the side that it is nearer to. Some stresses jump there, and both are right."""
    on_contact = placed.on_contact
    if placed.sides is None or not on_contact.any():
        return placed
    points = np.where(on_contact[:, None], placed.points, np.nan)
    given = with_given(file.values, file, placed.used)
    differences = []
    for regions in placed.sides.T:
        exact = field.values(points, regions)
        if criteria.induced:
            exact = replace(exact, stress=exact.stress - field.case.initial_stress(points, regions))
        exact = with_counterparts(exact, file)
        differences.append({quantity: given.array(quantity) - exact.array(quantity) for quantity in FIELDS})
    own, across = differences
    is_across = {quantity: row_sizes(across[quantity]) < row_sizes(own[quantity]) for quantity in FIELDS}
    chosen = {quantity: np.where(is_across[quantity], placed.sides[:, 1], placed.sides[:, 0]) for quantity in FIELDS}
    if len(field.case.free_motions):
        # An unknown rigid motion would sway the choice, so displacement goes with the stress where there is any.
        chosen["displacement"] = np.where(placed.used["stress"], chosen["stress"], chosen["displacement"])
    return replace(placed, regions=chosen)


def _reference_at(field: Field, placed: Placement, doubt: float) -> Sample:
    """The reference at the rows that are used. ``doubt`` is relative, and is added to its uncertainty."""
    points = np.where(placed.wanted[:, None], placed.points, np.nan)
    reference = sample(field, points, placed.region("stress"))
    values = placed.keep(reference.values)
    uncertainty = reference.uncertainty
    assert uncertainty is not None
    if placed.regions is not None:
        other = placed.used["displacement"] & (placed.regions["displacement"] != placed.regions["stress"])
        values.displacement[other] = field.displacement(points[other], placed.regions["displacement"][other])
    # An estimate is least reliable beside a singular point, where no other method checks it.
    uncertainty.stress[placed.near] *= SAFETY
    for quantity in FIELDS:
        uncertainty.array(quantity)[:] += doubt * largest(values.array(quantity)[~placed.near])
    broken = frozenset(quantity for quantity in FIELDS if quantity in reference.broken and placed.used[quantity].any())
    return replace(reference, values=values, broken=broken)


def _unsure_points(placed: Placement, judgement: Judgement) -> Array:
    """The points at which a tighter reference would help."""
    uncertainty = judgement.uncertainty
    rows = [np.empty(0, dtype=int)]
    for quantity, error in judgement.comparison.quantities.items():
        on_the_edge = abs(error.error - error.tolerance) <= error.uncertainty
        if uncertainty and error.count and (on_the_edge or error.uncertainty > _TOO_UNSURE * error.tolerance):
            compared = np.where(judgement.shared(quantity), uncertainty.array(quantity), np.nan)
            rows.append(highest(row_sizes(compared), _EXTREMES))
    return placed.points[np.concatenate(rows)]


def _points_to_confirm(placed: Placement, judgement: Judgement) -> Array:
    """Where the other methods are asked: clear of singular points, and wherever the results do not agree."""
    clear = ~placed.near & placed.wanted
    rows = [some_of(np.flatnonzero(clear), _CONFIRMED_AT)]
    for quantity, error in judgement.comparison.quantities.items():
        if error.verdict != Verdict.AGREE:
            rows.append(highest(np.where(clear, judgement.gaps(quantity), np.nan), _EXTREMES))
    return placed.points[np.unique(np.concatenate(rows))]
