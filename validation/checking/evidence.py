"""Whether a file holds enough to agree. A doubt bars agreement however small the errors, and says what settles it."""

import numpy as np

from trilith.core.field import Field
from trilith.core.values import largest
from trilith.io.result_file import ResultFile
from trilith.io.shell import command_line
from trilith.validation.checking.components import (
    rows_lacking,
    rows_with,
    with_given,
)
from trilith.validation.checking.criteria import FIELDS, Criteria
from trilith.validation.checking.judging import Judgement
from trilith.validation.checking.placing import EXCLUDED, Placement
from trilith.validation.checking.wording import listed, points
from trilith.validation.reference import ordinary_sizes

# An exclusion radius is of a singularity's own size up to this fraction of the feature that it belongs to.
WIDEST_EXCLUSION = 0.5
# A mesh graded to its corners has most of its points there. Without them it still counts, if this many are left.
_ENOUGH_POINTS = 100
# Points at which the loads and openings induce less than this share of their ordinary stress hardly feel them.
_FAINT = 0.1


def lacking_numbers(file: ResultFile, placed: Placement) -> list[str]:
    """Points and columns that should have been compared, and could not be."""
    found = []
    if placed.mostly_misplaced:
        found.append(
            f"Most points ({placed.misplaced.sum():,} of {len(placed.misplaced):,}) could not be compared. "
            "Check the unit of length (--length-unit), the plane (--plane) and the origin (--origin)."
        )
    for quantity in FIELDS:
        lacking = rows_lacking(file, quantity)
        if len(rows := np.flatnonzero(lacking & placed.used[quantity])):
            found.append(
                f"A number is lacking for {quantity} at {len(rows):,} of the points where a value exists, "
                f"first at {file.place(rows[0])}. Export the results again, or remove those rows."
            )
        elif not placed.used[quantity].any() and (lacking | (rows_with(file, quantity) & ~file.masked)).any():
            found.append(f"Every point that holds {quantity} was left out. Give points in the rock, clear of corners.")
    if file.blank:
        found.append(
            f"There is no number under {listed(map(repr, file.blank))}. Export the results again, or pass "
            f"{ignoring(file.blank)} to judge the rest alone."
        )
    return found


def ignoring(names: tuple[str, ...] | list[str]) -> str:
    """The options that leave columns out."""
    return command_line(word for name in names for word in ("--ignore", name))


def too_much_excluded(field: Field, placed: Placement, judgement: Judgement, criteria: Criteria) -> list[str]:
    """An exclusion radius that takes most of the points, or all of those that feel the loads and openings."""
    excluded = placed.left_out.get(EXCLUDED)
    kept = placed.used["stress"]
    if excluded is None:
        return []
    if not kept.any():
        kept = placed.wanted
    feature_sizes = placed.clearance[excluded] / placed.nearness[excluded]
    is_wide = criteria.exclude_radius > WIDEST_EXCLUSION * feature_sizes.min()
    takes_most = excluded.sum() > kept.sum() and (is_wide or kept.sum() < _ENOUGH_POINTS)
    stress = judgement.comparison.quantities.get("stress")
    leaves_faint = False
    if is_wide and stress is not None and stress.count:
        induced = judgement.reference.stress - judgement.at_rest.stress
        leaves_faint = largest(induced) < _FAINT * ordinary_sizes(field)["induced"]
    if not (takes_most or leaves_faint):
        return []
    which = "" if takes_most else ", and the rest hardly feel the loads and openings"
    return [
        f"The radius of {criteria.exclude_radius:g} m leaves out {excluded.sum():,} of "
        f"{points(excluded.sum() + kept.sum())}{which}. Give a smaller --exclude-radius, or more points outside it."
    ]


def nothing_tested(
    field: Field, file: ResultFile, placed: Placement, judgement: Judgement, criteria: Criteria
) -> list[str]:
    """Quantities that would have passed whatever the model."""
    if "displacement" in judgement.idle and judgement.motion is not None:
        given = with_given(placed.keep(file.values), file, placed.used).displacement
        if largest(given) > criteria.displacement * ordinary_sizes(field)["displacement"]:
            return [
                "This case leaves a rigid motion free, and it absorbs all of the displacement given, so any value "
                "would pass. Give displacement at more points, or leave its columns out with --ignore."
            ]
    if judgement.comparison.quantities:
        return []
    if judgement.idle:
        return [
            "Nothing is induced in these components at these points, so they put nothing to the test. "
            "Give other components, or points nearer to the loads and openings."
        ]
    return ["No number could be compared. Give stress or displacement at points in the rock."]
