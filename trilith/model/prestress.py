"""The stress that no method solves for: the in-situ stress, and the uniform strain of a remote load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trilith.model.frame import Frame
from trilith.model.ground import InSitu
from trilith.model.regions import Region
from trilith.model.tensors import Array


@dataclass(frozen=True, eq=False)
class InSituProfile:
    """In-situ stress in level bands, in each of which it is ``at_zero + slope y`` (bands, 6), in a section's frame.

    The bands are counted upwards and are parted at ``levels``. ``owners`` holds the region whose weight each has.
    """

    levels: Array
    owners: Array
    at_zero: Array
    slope: Array

    def band(self, heights: Array, regions: Array, tolerance: float) -> Array:
        """The band at each height. Between two, it is the one of the given region, or else of the later region."""
        if not len(self.levels):
            return np.zeros((), dtype=int)
        below = np.searchsorted(self.levels, heights - tolerance)
        above = np.searchsorted(self.levels, heights + tolerance)
        lower, upper = self.owners[below], self.owners[above]
        return np.where((lower == regions) | ((upper != regions) & (lower > upper)), below, above)

    def stress(self, heights: Array, band: Array) -> Array:
        return self.at_zero[band] + heights[..., None] * self.slope[band]


def in_situ_profile(in_situ: InSitu, regions: Sequence[Region], frame: Frame, top: float) -> InSituProfile:
    """The profile in ground whose weight counts from the height ``top`` in m downwards.

    The vertical stress is the weight of what lies above, and each level layer takes its own ``K``.
    """
    layers = [(i + 1, region) for i, region in enumerate(regions) if region.is_level_layer and in_situ.unit_weight]
    levels = np.unique([y for _, layer in layers for y in (layer.top, layer.bottom) if y is not None])
    bottoms = np.append(-np.inf, levels)
    tops = np.append(levels, np.inf)
    owners = np.zeros(len(tops), dtype=int)
    weights, ratios = np.full(len(tops), in_situ.unit_weight), np.full(len(tops), in_situ.K or 0.0)
    for index, layer in layers:
        within = (bottoms >= (-np.inf if layer.bottom is None else layer.bottom)) & (
            tops <= (np.inf if layer.top is None else layer.top)
        )
        owners[within] = index
        weights[within] = in_situ.unit_weight if layer.unit_weight is None else layer.unit_weight
        ratios[within] = in_situ.K if layer.K is None else layer.K

    # Each band's vertical stress at its own height nearest to the frame's origin, carried on to the origin.
    anchors = np.clip(frame.origin[1], bottoms, tops)
    thickness = np.clip(anchors[:, None], bottoms, tops) - np.clip(top, bottoms, tops)
    vertical = thickness @ weights + weights * (frame.origin[1] - anchors)
    shares = np.zeros((len(tops), 6))
    shares[:, 1] = 1.0
    shares[:, [0, 2]] = ratios[:, None]
    at_zero = in_situ.uniform() + vertical[:, None] * shares
    return InSituProfile(
        (levels - frame.origin[1]) / frame.size, owners, at_zero, weights[:, None] * frame.size * shares
    )


def strained(points: Array, strain: Array) -> Array:
    """The displacement (n, 3) that a uniform strain (6,), with engineering shear, gives to points about the origin."""
    xx, yy, _, yz, xz, xy = strain
    return points @ np.array([[xx, xy / 2, xz], [xy / 2, yy, yz]])
