"""The reactions of supports and the forces in linings, compared between two methods."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trilith.core.field import Field
from trilith.core.refinement import reaction_uncertainty
from trilith.core.values import largest, ratio
from trilith.model.tensors import Array
from trilith.validation.comparison import Verdict, decide


@dataclass(frozen=True)
class ForceComparison:
    """``quantity`` by the method ``name`` against ``reference``. Both figures are fractions of its scale."""

    quantity: str
    name: str
    reference: str
    verdict: Verdict
    error: float
    uncertainty: float


def compare_forces(field: Field, reference: Field, stress: float, tolerance: float) -> Iterator[ForceComparison]:
    """``stress`` is the largest in the rock, in MPa, which gives a scale to forces that are themselves near zero."""

    def compared(quantity: str, difference: float, doubt: float, scale: float) -> ForceComparison:
        error, uncertainty = ratio(difference, scale), ratio(doubt, scale)
        verdict = decide(error, uncertainty, tolerance)
        return ForceComparison(quantity, field.method, reference.method, verdict, error, uncertainty)

    if "reactions" in reference.error_estimate:
        mine, theirs = (np.array(list(side._answer.reactions().values())) for side in (field, reference))
        (doubt, _), (other_doubt, scale) = (reaction_uncertainty(side, stress) for side in (field, reference))
        yield compared("reactions", float(np.abs(mine - theirs).max()), doubt + other_doubt, scale)

    (mine, doubt_of_mine), (theirs, doubt_of_theirs) = _lining_stresses(field), _lining_stresses(reference)
    if len(theirs):
        difference = float(np.abs(mine - theirs).max())
        doubt = doubt_of_mine + doubt_of_theirs
        yield compared("lining forces", difference, doubt, max(stress, largest(theirs)))


def _lining_stresses(field: Field) -> tuple[Array, float]:
    """Thrust, shear and moment as the stresses that they cause in a beam, which puts all three on one scale."""
    case = field.case
    thicknesses = [opening.lining.thickness for opening in case.openings if opening.lining]
    found = []
    for answer in (field._answer, field._check):
        rows = zip(answer.lining_forces().values(), thicknesses, strict=True)
        parts = [part / t for cuts, t in rows for part in (cuts["thrust"], cuts["shear"], 6 * cuts["moment"] / t)]
        found.append(np.concatenate([np.zeros(0), *parts]))
    return found[0], field._safety * float(np.abs(found[0] - found[1]).max(initial=0.0))
