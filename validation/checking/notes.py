"""What must be said about a comparison that does not bar agreement, and the exclusion radius that is worth a try."""

import numpy as np

from trilith.core.field import Field
from trilith.core.values import largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.validation.checking.criteria import FIELDS
from trilith.validation.checking.evidence import WIDEST_EXCLUSION
from trilith.validation.checking.judging import Judgement
from trilith.validation.checking.placing import Placement
from trilith.validation.checking.unread import missing_components
from trilith.validation.checking.wording import points, round_up
from trilith.validation.comparison import Verdict


def notes(
    case: Case, file: ResultFile, placed: Placement, judgement: Judgement, exclusion: float | None
) -> tuple[str, ...]:
    found = []
    if (moved := placed.moved).any():
        furthest = np.hypot(*(placed.points[moved] - file.values.points[moved]).T).max()
        found.append(
            f"Moved {points(moved.sum())} that rounding put just outside the rock onto its boundary, "
            f"by {furthest:.2g} m at most."
        )
    if judgement.motion is not None:
        found.append(_rigid_motion(case, judgement.motion))
    if judgement.comparison.quantities:
        found += [f"The {quantity} given is not disturbed here, and counts for nothing." for quantity in judgement.idle]
    if "szz" in file.components and any(region.elasticity.plane_only for region in case.section().regions):
        found += [] if case.plane == "stress" else ["szz was not compared: a 3x3 compliance does not determine it."]
    if placed.on_contact.any():
        found.append(_contacts(placed, judgement))
    if exclusion is not None:
        count = ((placed.clearance < exclusion) & placed.used["stress"]).sum()
        found.append(
            "Stress is singular at corners and load edges, and no mesh converges beside them. To leave out the "
            f"{points(count)} nearest to one, pass --exclude-radius {exclusion:g}."
        )
    return tuple(found)


def _rigid_motion(case: Case, motion: np.ndarray) -> str:
    shift = "({:.4g}, {:.4g}, {:.4g}) m".format(*motion[:3])
    if case.has_free_translation:
        return (
            "A net force leaves the translation free, so displacements count from their mean. "
            f"The best fit took off {shift}."
        )
    return (
        "The supports leave a rigid motion free, so it does not count as an error. "
        f"The best fit took off {shift} and a rotation of {motion[3]:.4g} rad."
    )


def _contacts(placed: Placement, judgement: Judgement) -> str:
    note = f"At {points(placed.on_contact.sum())} on a contact between materials, the value of either side is accepted."
    error = judgement.comparison.quantities.get("stress")
    if error is not None and error.verdict == Verdict.DISAGREE:
        failing = judgement.gaps("stress") > error.tolerance
        if not (failing & ~placed.on_contact).any():
            note += (
                " Only these fail. If the solver averages stress across the contact, export it for each material, "
                "or in the cells."
            )
    return note


def not_compared(field: Field, file: ResultFile, placed: Placement, judgement: Judgement) -> dict[str, str]:
    """What the case or the file has that was not compared, each with the reason."""
    errors = judgement.comparison.quantities
    compared = {name for error in errors.values() for name in error.by_component}
    missing = missing_components(field, compared)
    found = {
        name: "not tested at these points" if name in file.components else "not in the file"
        for quantity in FIELDS
        for name in missing[quantity]
    }
    found |= {column.name: "not tested at these points" for column in file.derived if column.name not in compared}
    if placed.sides is not None:
        untested = field.case.section().present - {*np.unique(placed.sides[placed.wanted]).tolist()}
        keys = [key.removesuffix(".material") for key, _ in field.case.materials()]
        found |= {keys[region] if region else "the host rock": "no point lies in it" for region in sorted(untested)}
    found |= {header: "holds no number" for header in file.blank if header not in found}
    return found | {column.name: "not recognised" for column in file.unread if column.name not in found}


def exclusion_radius(placed: Placement, judgement: Judgement) -> float | None:
    """A round radius in m that covers the points near a singular one; if only they fail, those that do."""
    error = judgement.comparison.quantities.get("stress")
    used = placed.used["stress"]
    if error is None or not error.count:
        return None
    covered = used & placed.near
    close = placed.nearness < WIDEST_EXCLUSION
    if error.verdict == Verdict.DISAGREE and (used & ~close).any():
        # Without the closest points the scale falls, which may bring further ones over the tolerance.
        share = min(1.0, largest(judgement.reference.stress[used & ~close]) / (error.scale or np.inf))
        failing = judgement.gaps("stress") > error.tolerance * share
        if failing.any() and not (failing & ~close).any():
            covered = failing
    return round_up(float(placed.clearance[covered].max())) if covered.any() else None
