"""Compiled passes over many points, for the steps before and after a method that would otherwise cost more than it."""

from functools import lru_cache

import numpy as np

from trilith.core.jit import kernel
from trilith.model.curves import Arc, norm
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask
from trilith.model.topology import JOINED

# In tolerances: twice as far as joined ends may be apart, so that every doubtful point gets the exact test.
_MARGIN = 2 * JOINED


@lru_cache(maxsize=8)
def _shields(section: Section) -> tuple[Array, Array, Array]:
    """The extent of the ground, and boxes and ellipses round the openings, each with a margin on the safe side."""
    margin = _MARGIN * section.tolerance
    boxes = []
    ellipses = []
    for fill in section.occupancy.fills:
        arc, *others = fill.figure.curves
        if isinstance(arc, Arc) and not others and fill.opening is not None:
            axes = np.array([arc.u, arc.v])
            to_circle = axes / norm(axes)[:, None] ** 2 / (1 + margin / norm(axes).min())
            ellipses.append([*arc.center, *to_circle.ravel()])
        else:
            boxes.append((fill.figure.bounds + np.array([[-margin], [margin]])).ravel())
    ground = (section.extent + np.array([[margin], [-margin]])).ravel()
    return ground, np.array(boxes).reshape(-1, 4), np.array(ellipses).reshape(-1, 6)


@kernel
def _screen(
    points: Array, frame: Array, ground: Array, boxes: Array, ellipses: Array, local: Array, clear: Mask
) -> None:
    (x0, y0, scale), (left, bottom, right, top) = frame, ground
    for i in range(len(points)):
        x, y = (points[i, 0] - x0) * scale, (points[i, 1] - y0) * scale
        local[i, 0], local[i, 1] = x, y
        clear[i] = (x > left) & (x < right) & (y > bottom) & (y < top)
    for k in range(len(boxes)):
        left, bottom, right, top = boxes[k]
        for i in range(len(points)):
            clear[i] &= (local[i, 0] < left) | (local[i, 0] > right) | (local[i, 1] < bottom) | (local[i, 1] > top)
    for k in range(len(ellipses)):
        x0, y0, ux, uy, vx, vy = ellipses[k]
        for i in range(len(points)):
            x, y = local[i, 0] - x0, local[i, 1] - y0
            clear[i] &= (ux * x + uy * y) ** 2 + (vx * x + vy * y) ** 2 > 1


def screen(section: Section, points: Array) -> tuple[Array, Mask]:
    """The points in the section's frame, and which of them are plainly in the rock and on no boundary."""
    local = np.empty(points.shape)
    clear = np.empty(len(points), dtype=bool)
    frame = np.array([*section.frame.origin, 1 / section.frame.size])
    _screen(np.require(points, requirements=["C", "W"]), frame, *_shields(section), local, clear)
    return local, clear


@kernel
def add_linear(values: Array, local: Array, constant: Array, slope: Array, out: Array) -> None:
    """out = values + constant + slope y, for rows of six."""
    for i in range(len(values)):
        for j in range(6):
            out[i, j] = values[i, j] + constant[j] + slope[j] * local[i, 1]
