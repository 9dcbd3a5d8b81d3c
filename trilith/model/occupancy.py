"""What occupies each place in the ground. Shapes are laid down in order, and a later one covers an earlier one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.model.outlines import Band, Exterior, Outline
from trilith.model.proximity import boxes_round, grouped, meeting_boxes
from trilith.model.tensors import Array
from trilith.model.topology import JOINED

VOID = -1
# Stands for an endless extent where a search needs numbers.
ENDLESS = 1e300


class Fill(NamedTuple):
    """A shape, and the region that fills it or else ``VOID``. ``opening`` is the one that it is dug for or lines."""

    figure: Outline | Band | Exterior
    region: int
    opening: int | None = None


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The ground is of region 0 wherever no fill covers it.

    It lies within ``extent``, its lower left and upper right corner, which may be infinitely far. A finite body also
    has an ``outline``.
    """

    extent: Array
    outline: Outline | None
    fills: tuple[Fill, ...]
    tolerance: float

    @cached_property
    def boxes(self) -> Array:
        """The bounds of each fill with a margin, (n, 2, 2)."""
        boxes = np.array([fill.figure.bounds for fill in self.fills]).reshape(-1, 2, 2)
        return np.clip(boxes + JOINED * self.tolerance * np.array([[-1], [1]]), -ENDLESS, ENDLESS)

    def at(self, points: Array, within: Array) -> tuple[Array, Array]:
        """The region at finite points within ``extent``, or ``VOID``; and for a void, how deep in it the point is.

        Each fill takes its own outline, so a point on a wall is in the void, at no depth. A depth beyond ``within``
        (n,) may be given as infinite.
        """
        regions, depth = np.zeros(len(points), dtype=int), np.zeros(len(points))
        rows, fills = meeting_boxes(boxes_round(points), self.boxes)
        for index, places in grouped(fills):
            fill = self.fills[index]
            near = rows[places]
            clearance = fill.figure.clearance(points[near], within[near])
            inside = clearance <= self.tolerance
            regions[near[inside]] = fill.region
            depth[near[inside]] = -clearance[inside]
        if self.outline is not None:
            clearance = self.outline.clearance(points, within)
            outside = clearance >= -self.tolerance
            regions[outside] = VOID
            depth[outside] = clearance[outside]
        return regions, depth
