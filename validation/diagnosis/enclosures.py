"""A case cut off by an outer boundary of a usual shape and support, solved by boundary elements."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from trilith.core.field import Field
from trilith.model.case import Case
from trilith.model.curves import XY, Arc, Segment, as_xy
from trilith.model.errors import InputError, SolverError
from trilith.model.ground import FullPlane
from trilith.model.parts import FIXED, FREE, Condition, Edge
from trilith.model.window import within
from trilith.validation.diagnosis.mistakes import Halves, Hypothesis, Mistake
from trilith.validation.methods import solve

# The first boundary elements that are tried reach this, so a looser tolerance would save nothing.
ACCURACY = 1e-3
Restraint = Literal["fixed", "roller", "loaded"]
_WORDS = {"fixed": "fixed", "roller": "on rollers", "loaded": "held at the in-situ traction"}


@dataclass(frozen=True)
class Enclosure:
    """A rectangle, or a circle, that reaches ``extents`` (left, right, down, up) from ``centre``, in a section's frame.

    A circle has only ``sides``. Below a ground surface the top lies in the air. Where ``halves`` keeps one side of a
    line through the centre, that line is on rollers.
    """

    shape: Literal["box", "circle"]
    sides: Restraint
    base: Restraint
    top: Restraint
    centre: XY
    extents: tuple[float, ...]
    halves: Halves = (0, 0)

    @property
    def floats(self) -> bool:
        """Whether nothing holds its outer boundary, which leaves a rigid motion free."""
        return self.sides == self.base == self.top == "loaded"

    def describe(self, case: Case) -> str:
        left, right, down, up = np.array(self.extents) * case.section().frame.size
        if self.shape == "circle":
            return f"a circular boundary of radius about {right:.3g} m, {_WORDS[self.sides]}"
        restraints = {"sides": self.sides, "base": self.base}
        height = down
        if isinstance(case.domain, FullPlane):
            restraints["top"], height = self.top, down + up
        parts = ", ".join(f"{name} {_WORDS[restraint]}" for name, restraint in restraints.items())
        return f"a box about {left + right:.3g} m wide and {height:.3g} m high ({parts})"

    def _line(self, start: XY, end: XY, restraint: Restraint) -> Edge:
        upright = abs(end[0] - start[0]) < abs(end[1] - start[1])
        held = {"fixed": FIXED, "loaded": FREE, "roller": (upright, not upright, False)}[restraint]
        return Edge(Segment(start, end), condition=Condition(held))

    def _box(self) -> list[Edge]:
        (x, y), (along_x, along_y) = self.centre, self.halves
        cut = (along_x > 0, along_x < 0, along_y > 0, along_y < 0)
        left, right, down, up = np.where(cut, 0.0, self.extents).tolist()
        corners = [(x - left, y + up), (x - left, y - down), (x + right, y - down), (x + right, y + up)]
        restraints = (self.sides, self.base, self.sides, self.top)
        is_cut = (cut[0], cut[2], cut[1], cut[3])
        return [
            self._line(start, end, "roller" if on_line else restraint)
            for (start, end), restraint, on_line in zip(
                pairwise([*corners, corners[0]]), restraints, is_cut, strict=True
            )
        ]

    def _circle(self) -> list[Edge]:
        radius = self.extents[0]
        cuts = np.count_nonzero(self.halves)
        middle = math.atan2(self.halves[1], self.halves[0])
        half_angle = math.pi / 2**cuts
        arc = Arc(self.centre, (radius, 0.0), (0.0, radius), middle - half_angle, middle + half_angle)
        rim = Edge(arc, condition=Condition(FIXED if self.sides == "fixed" else FREE))
        if not cuts:
            return [rim]
        # The ends are put exactly on the lines through the centre, so that the rollers are upright or level.
        end, start = (
            as_xy(self.centre + radius * np.round((np.array(p) - self.centre) / radius)) for p in (arc.end, arc.start)
        )
        corners = [end, self.centre, start] if cuts == 2 else [end, start]
        return [rim, *(self._line(first, last, "roller") for first, last in pairwise(corners))]

    def edges(self) -> tuple[Edge, ...]:
        """Its outline, anticlockwise."""
        return tuple(self._circle() if self.shape == "circle" else self._box())


@lru_cache(maxsize=256)
def solve_enclosed(case: Case, enclosure: Enclosure) -> Field:
    """The field within an enclosure. Raises ``SolverError`` if the case cannot be cut so, or cannot then be solved."""
    try:
        return solve(within(case, enclosure.edges()), "bem", 10 * ACCURACY)
    except InputError as refusal:
        raise SolverError(str(refusal)) from None


def enclosed(hypothesis: Hypothesis, enclosure: Enclosure, mistake: Mistake) -> Hypothesis:
    """A hypothesis with the further ``mistake`` that its model ends at an enclosure."""
    solved = solve_enclosed(hypothesis.case, enclosure)
    return Hypothesis(
        (*hypothesis.mistakes, mistake),
        hypothesis.case,
        lambda _, points: solved.values(points),
        ACCURACY / 3,
        # The rollers of a false symmetry carry a force, which shifts the model by as much as its size allows.
        enclosure.floats or any(enclosure.halves),
        hypothesis.material_axes,
        enclosure.halves,
    )
