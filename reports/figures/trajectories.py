"""Trajectories of the principal stresses in the plane of the section.

A principal direction has no sign, so it is interpolated as the vector (sxx - syy, 2 sxy), whose angle is twice its
own. Lines are spaced evenly by the method of Jobard and Lefer (1997): each is traced until it comes too near another.
"""

import cmath
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy.ndimage import binary_dilation, distance_transform_edt, map_coordinates

from trilith.core.framing import on_ground
from trilith.core.grid import Grid, in_lining
from trilith.model.case import Case
from trilith.model.curves import cross
from trilith.model.tensors import Array, Mask

_NODES = 14_000
# A node that rounding puts this far outside a triangle, in cells or as a share of the triangle, is on its side.
_ON_SIDE = 1e-6
# In cells of the raster: the distance between lines where they start, and the least to which they may close.
_START_APART = 5
_LEAST_APART = 2
_SHORTEST = 8
# A line ends where it would turn by more than this in one step (a cosine), which is beside an isotropic point.
_SHARPEST = 0.8
# Principal stresses that differ by less than this share of the largest stress have no directions worth drawing.
_ISOTROPIC = 1e-4
_MAJOR = "#12407a"
_MINOR = "#7d8793"
_TENSION = "#d11a1a"


class Trajectory(NamedTuple):
    """Points (n, 2) in m, and the principal stress along the line at each, in MPa."""

    points: Array
    stress: Array


class _Raster(NamedTuple):
    """Stress at the nodes [row, column] of square cells. In the complex ``deviator``, x is real and y imaginary."""

    corner: Array
    cell: float
    mean: Array
    deviator: Array
    open_to_lines: Mask


def _interpolated(corners: Array, values: Array, counts: Array) -> Array:
    """Values (rows, columns, k) at the nodes of a unit lattice of ``counts`` (columns, rows); NaN where none is given.

    They are linear in each triangle, from the ``values`` (m, 3, k) at its ``corners`` (m, 3, 2).
    """
    # Each triangle is paired with every node in its bounding box.
    low = np.maximum(np.ceil(corners.min(axis=1) - _ON_SIDE), 0).astype(int)
    high = np.minimum(np.floor(corners.max(axis=1) + _ON_SIDE), counts - 1).astype(int)
    spans = np.maximum(high - low + 1, 0)
    in_box = spans.prod(axis=1)
    triangle = np.repeat(np.arange(len(corners)), in_box)
    rank = np.arange(len(triangle)) - (np.cumsum(in_box) - in_box)[triangle]
    nodes = low[triangle] + np.column_stack(np.divmod(rank, spans[triangle, 1]))

    a, b, c = (corners[triangle] - nodes[:, None]).transpose(1, 0, 2)
    weights = np.column_stack([cross(b, c), cross(c, a), cross(a, b)])
    weights /= weights.sum(axis=1, keepdims=True)
    inside = (weights >= -_ON_SIDE).all(axis=1)
    found = np.full((*counts[::-1], values.shape[2]), np.nan)
    found[nodes[inside, 1], nodes[inside, 0]] = np.einsum("nv,nvk->nk", weights[inside], values[triangle[inside]])
    return found


def _raster(case: Case, grid: Grid, stress: Array) -> _Raster:
    window = on_ground(case, grid.window)
    size = window[1] - window[0]
    # A whole number of cells spans the height, so that the top row is on a ground surface. None passes the sides.
    cell = float(size[1] / np.ceil(np.sqrt(_NODES * size[1] / size[0])))
    cells = np.floor(size / cell + _ON_SIDE).astype(int)
    corner = window.mean(axis=0) - cell * cells / 2
    triangles = grid.triangles[~in_lining(case, grid.points, grid.regions)[grid.triangles[:, 0]]]
    corners = (grid.points[triangles] - corner) / cell
    stress = _interpolated(corners, stress[triangles], cells + 1)
    known = np.isfinite(stress[..., 0])
    # Lines run a cell past the walls, on the values nearest to them, and are cut off when they are drawn.
    xx, yy, _, _, _, xy = np.nan_to_num(stress[tuple(distance_transform_edt(~known, return_indices=True)[1])]).T
    mean = (xx + yy).T / 2
    deviator = ((xx - yy) / 2 + 1j * xy).T
    directed = np.abs(deviator) > _ISOTROPIC * (np.abs(mean) + np.abs(deviator)).max()
    return _Raster(corner, cell, mean, deviator, binary_dilation(known) & directed)


class _Tracer:
    """Lines of one family. Places are complex numbers, in cells from the raster's corner."""

    def __init__(self, raster: _Raster, sign: int) -> None:
        self.doubled = (sign * raster.deviator).tolist()
        self.free = raster.open_to_lines.copy()
        self.rows, self.columns = self.free.shape

    def is_free(self, place: complex) -> bool:
        inside = 0 <= place.real < self.columns - 1 and 0 <= place.imag < self.rows - 1
        return inside and self.free[round(place.imag), round(place.real)]

    def direction(self, place: complex, heading: complex) -> complex:
        """The unit vector along the principal direction that is nearer to ``heading``."""
        column, across = divmod(place.real, 1)
        row, up = divmod(place.imag, 1)
        lower, upper = (self.doubled[int(row) + i][int(column) : int(column) + 2] for i in (0, 1))
        left = lower[0] + up * (upper[0] - lower[0])
        right = lower[1] + up * (upper[1] - lower[1])
        unit = cmath.exp(0.5j * cmath.phase(left + across * (right - left)))
        return unit if (unit / heading).real >= 0 else -unit

    def onward(self, start: complex, heading: complex) -> Iterator[complex]:
        """Steps of one cell by the midpoint rule."""
        place = start
        for step in range(4 * (self.rows + self.columns)):
            middle = place + 0.5 * self.direction(place, heading)
            turned = self.direction(middle, heading) if self.is_free(middle) else 0j
            if (turned / heading).real < _SHARPEST or not self.is_free(place + turned):
                return
            place = place + turned
            heading = turned
            yield place
            if step > _SHORTEST and abs(place - start) < 1:
                return

    def lines(self) -> Iterator[Array]:
        rows, columns = np.nonzero(self.free)
        order = np.argsort(np.hypot(rows - self.rows / 2, columns - self.columns / 2), kind="stable")
        seeds = self.free.copy()
        for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
            seed = complex(column, row)
            if seeds[row, column] and self.is_free(seed):
                heading = self.direction(seed, 1)
                line = np.array([*reversed([*self.onward(seed, -heading)]), seed, *self.onward(seed, heading)])
                if len(line) >= _SHORTEST:
                    distance = self.distance_from(line)
                    self.free &= distance >= _LEAST_APART
                    seeds &= distance >= _START_APART
                    yield line

    def distance_from(self, line: Array) -> Array:
        away = np.ones_like(self.free)
        away[np.rint(line.imag).astype(int), np.rint(line.real).astype(int)] = False
        return distance_transform_edt(away)


def trajectories(case: Case, grid: Grid, stress: Array) -> tuple[list[Trajectory], list[Trajectory]]:
    """The lines of the more compressive principal stress and of the less, from ``stress`` (n, 6) on a grid."""
    raster = _raster(case, grid, stress)

    def family(sign: int) -> list[Trajectory]:
        principal = raster.mean + sign * np.abs(raster.deviator)
        return [
            Trajectory(
                raster.corner + raster.cell * np.column_stack([line.real, line.imag]),
                map_coordinates(principal, [line.imag, line.real], order=1),
            )
            for line in _Tracer(raster, sign).lines()
        ]

    return family(-1), family(1)


def draw_trajectories(axes: Any, major: list[Trajectory], minor: list[Trajectory], rock: Any) -> list[Line2D]:
    """Draw both families within the patch ``rock``, thicker where the stress is greater. Returns a legend's entries."""
    every = np.abs(np.concatenate([[0.0], *(line.stress for line in major + minor)]))
    high = np.quantile(every, 0.99) or 1.0
    for lines, colour in ((minor, _MINOR), (major, _MAJOR)):
        if lines:
            steps = np.concatenate([np.stack([line.points[:-1], line.points[1:]], axis=1) for line in lines])
            stress = np.concatenate([line.stress[1:] for line in lines])
            widths = 0.3 + 1.5 * np.minimum(np.abs(stress) / high, 1.2)
            colours = np.where(stress > 0.01 * high, _TENSION, colour)
            drawn = LineCollection(list(steps), colors=colours, linewidths=widths, capstyle="round", zorder=1)
            axes.add_collection(drawn, autolim=False).set_clip_path(rock)
    names = {"major compression": _MAJOR, "minor compression": _MINOR, "tension": _TENSION}
    return [Line2D([], [], color=colour, label=name) for name, colour in names.items()]
