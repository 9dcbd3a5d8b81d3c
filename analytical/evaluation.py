"""The two ways in which each closed form is evaluated: for the answer, and for the check on it."""

from dataclasses import replace
from typing import NamedTuple

from trilith.core.roots import Roots, find_roots
from trilith.model.section import Section

# A few roundings: enough to change every rounding error, and too little to change the answer.
_NUDGE = 3e-15
# The check's circle round equal roots differs from the answer's, so that the estimate sees its error.
_CHECK_RADIUS = 3e-3
_CHECK_TRUNCATION = 1e-15


class Evaluation(NamedTuple):
    """``terms`` is the length of a series. The check must differ from the answer wherever either could be wrong."""

    terms: int
    is_check: bool

    def roots(self, section: Section, region: int) -> Roots:
        """A region's roots. The check has the stiffness changed in its last digit, and other nodes for equal roots."""
        rock = section.regions[region].elasticity
        if not self.is_check:
            return find_roots(rock, section.components)
        nudged = replace(rock, stiffness=rock.stiffness * (1 + _NUDGE))
        return find_roots(nudged, section.components, radius=_CHECK_RADIUS, truncation=_CHECK_TRUNCATION)
