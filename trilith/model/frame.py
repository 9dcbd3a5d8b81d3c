"""The centred and scaled coordinates in which sections are solved, so that size and origin do not matter."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trilith.model.curves import XY
from trilith.model.tensors import Array

# Points this close, in the frame, are one: far below any feature, and far above the rounding of a crossing.
_SAME_POINT = 1e-10
# Points or lengths of this many tolerances are plainly distinct, after any cutting and joining.
APART = 1e3


@dataclass(frozen=True)
class Frame:
    """Coordinates measured from ``origin`` in units of ``size``, a power of two so that scaling is exact."""

    origin: XY = (0.0, 0.0)
    size: float = 1.0

    def inward(self, points: ArrayLike) -> Array:
        return (np.asarray(points, dtype=float) - self.origin) / self.size

    def outward(self, points: ArrayLike) -> Array:
        return np.asarray(points, dtype=float) * self.size + self.origin

    @property
    def tolerance(self) -> float:
        """How near two points must be to count as one. Far from the origin, rounding of the coordinates sets it."""
        return max(_SAME_POINT, 4 * math.ulp(max(map(abs, self.origin))) / self.size)

    def describe(self, point: ArrayLike) -> str:
        """A point of this frame as the user would write it."""
        outward = self.outward(point)
        # Rounding must not print as a coordinate of 1e-17.
        outward = np.where(np.abs(outward) < self.tolerance * self.size, 0.0, outward)
        return "[{:.10g}, {:.10g}]".format(*outward)
