"""A user's results as something to draw: their own cells, with each value where their file puts it."""

from typing import NamedTuple

import numpy as np

from trilith.core.framing import bounds, overview, widened, within
from trilith.core.grid import Grid
from trilith.io.mesh import Mesh
from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.tensors import Array, Mask

_MOST_DOTS = 12_000
_WORST_DOTS = 500
# More cells than this in a window would be drawn as a solid block of lines.
_MOST_OUTLINED = 6000
_MOST_TRIANGLES = 400_000
# Each triangle of a cell is cut into these four, by the weights of its corners, to show Gauss points apart.
_QUARTERS = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])[[(0, 5, 4), (5, 1, 3), (4, 3, 2), (5, 3, 4)], :]


class Canvas(NamedTuple):
    """A grid, and for each of its points the row of the file whose value it has, or -1.

    ``cell_edges`` are the cells' outlines. ``is_smooth`` if values run on from cell to cell. ``how`` is a sentence.
    """

    grid: Grid
    rows: Array
    how: str
    is_smooth: bool = False
    cell_edges: tuple[Array, ...] = ()

    def take(self, values: Array) -> Array:
        """Values (rows,) at the grid's points."""
        return np.where(self.rows >= 0, values[self.rows], np.nan)


def near_window(case: Case, points: Array) -> Array:
    """The part of the overview that the points cover; or, if hardly any lie in it, the window that holds them all."""
    window = overview(case)
    covered = bounds(points)
    if within(points, window).mean() < 0.02 and within(points, window).sum() < 100:
        return whole_window(points)
    shared = np.clip(window, *covered)
    size = np.ptp(window, axis=0)
    if (np.ptp(shared, axis=0) > 0.3 * size).all():
        return widened(shared, 0.02 * size.max() * (shared != window))
    close = points[within(points, widened(window, 0.5 * size.max()))]
    return widened(bounds(np.vstack([window, close])), 0.03 * size.max())


def whole_window(points: Array) -> Array:
    box = bounds(points)
    size = np.ptp(box, axis=0)
    longer = size.max() or 1.0
    return widened(box, 0.02 * longer + np.maximum(longer / 4 - size, 0) / 2)


def _lookup(keys: Array, rows: Array, wanted: Array) -> Array:
    """The one of ``rows`` whose key is each of ``wanted``, or -1."""
    order = np.argsort(keys, kind="stable")
    place = np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)
    return np.where(keys[order][place] == wanted, rows[order][place], -1)


def _corner_triangles(mesh: Mesh) -> tuple[Array, Array]:
    """As ``Mesh.triangles``, for a file that has no values at the middles of sides."""
    triangles = []
    cells = []
    first = 0
    for block in mesh.blocks:
        for corner in range(1, block.corners - 1):
            triangles.append(block.nodes[:, [0, corner, corner + 1]])
            cells.append(first + np.arange(len(block.nodes)))
        first += len(block.nodes)
    return np.concatenate(triangles), np.concatenate(cells)


def _in_window(mesh: Mesh, cells: Array, window: Array) -> Mask:
    """Which of some cells' node lists (m, k) reach into a window."""
    corners = mesh.nodes[cells]
    return ((corners.max(axis=1) >= window[0]) & (corners.min(axis=1) <= window[1])).all(axis=1)


def _cell_edges(mesh: Mesh, window: Array) -> tuple[Array, ...]:
    loops = []
    for block in mesh.blocks:
        count = block.corners
        has_middles = block.kind in ("triangle6", "quad8", "quad9")
        ring = np.arange(2 * count).reshape(2, count).T.ravel() if has_middles else np.arange(count)
        loops.append(mesh.nodes[block.nodes[_in_window(mesh, block.nodes, window)][:, [*ring, 0]]])
    return tuple(loop for block in loops for loop in block) if sum(map(len, loops)) <= _MOST_OUTLINED else ()


def _apart(corners: Array, rows: Array, window: Array, how: str) -> Canvas:
    """Triangles (m, 3, 2) that share no points, with a row (m,) for each, or rows (m, 3) for their corners."""
    grid = Grid(corners.reshape(-1, 2), np.arange(3 * len(corners)).reshape(-1, 3), window)
    return Canvas(grid, np.broadcast_to(rows.reshape(len(corners), -1), (len(corners), 3)).ravel(), how)


def _nearest_in_cell(mesh: Mesh, points: Array, rows: Array, middles: Array, cells: Array) -> Array:
    """Of the ``rows`` in each of ``cells``, the one whose point is nearest to each of ``middles``; or -1."""
    rows = rows[np.argsort(mesh.row_cell[rows], kind="stable")]
    first, last = (np.searchsorted(mesh.row_cell[rows], cells, side) for side in ("left", "right"))
    nearest = np.full(len(cells), -1)
    least = np.full(len(cells), np.inf)
    for step in range((last - first).max(initial=0)):
        candidates = rows[np.minimum(first + step, len(rows) - 1)]
        distance = np.where(first + step < last, norm(points[candidates] - middles), np.inf)
        nearest = np.where(distance < least, candidates, nearest)
        least = np.minimum(distance, least)
    return nearest


def _on_cells(mesh: Mesh, points: Array, holds: Mask, window: Array) -> Canvas | None:
    places = {"nodes": mesh.row_node >= 0, "gauss": mesh.at_gauss_points, "cells": mesh.at_cells}
    place = max(places, key=lambda name: (places[name] & holds).sum())
    rows = np.flatnonzero(places[place] & holds)
    triangles, cells = mesh.triangles()
    if place == "nodes" and np.isin(triangles, mesh.row_node[places[place]]).all(axis=1).mean() < 0.5:
        triangles, cells = _corner_triangles(mesh)
    shown = _in_window(mesh, triangles, window)
    triangles, cells = triangles[shown], cells[shown]
    if not len(rows) or not 0 < len(triangles) <= _MOST_TRIANGLES:
        return None
    corners = mesh.nodes[triangles]
    if place == "cells":
        return _apart(corners, _lookup(mesh.row_cell[rows], rows, cells), window, "Each cell has its own value.")
    if place == "gauss":
        if 4 * len(triangles) <= _MOST_TRIANGLES:
            corners = np.einsum("qcv,mvx->mqcx", _QUARTERS, corners).reshape(-1, 3, 2)
            cells = np.repeat(cells, 4)
        nearest = _nearest_in_cell(mesh, points, rows, corners.mean(axis=1), cells)
        return _apart(corners, nearest, window, "Each part of a cell has the value of its nearest Gauss point.")
    if (mesh.row_cell[rows] >= 0).all():
        count = len(mesh.nodes)
        own = _lookup(mesh.row_cell[rows] * count + mesh.row_node[rows], rows, cells[:, None] * count + triangles)
        return _apart(corners, own, window, "Each cell has its own values at its nodes.")
    used, triangles = np.unique(triangles, return_inverse=True)
    grid = Grid(mesh.nodes[used], triangles.reshape(-1, 3), window)
    return Canvas(grid, _lookup(mesh.row_node[rows], rows, used), "Values are interpolated between nodes.", True)


def thinned(rows: Array, errors: Array) -> Array:
    """Not too many of some rows, but with the worst kept, in the order that draws the worst on top."""
    if len(rows) > _MOST_DOTS:
        worst = rows[np.argsort(errors[rows])[-_WORST_DOTS:]]
        rows = np.union1d(np.random.default_rng(0).choice(rows, _MOST_DOTS, replace=False), worst)
    return rows[np.argsort(errors[rows])]


def _dots(points: Array, errors: Array, window: Array) -> Canvas:
    every = np.flatnonzero(within(points, window) & ~np.isnan(errors))
    rows = thinned(every, errors)
    how = "Each point is drawn as a dot."
    if len(rows) < len(every):
        how = f"About {_MOST_DOTS:,} points are drawn as dots, the worst among them."
    return Canvas(Grid(points[rows], np.empty((0, 3), dtype=np.intp), window), rows, how)


def canvas(mesh: Mesh | None, points: Array, errors: Array, window: Array) -> Canvas:
    """How to draw one quantity in a window: on the cells, or as dots if there are none.

    ``points`` (rows, 2) are in m, and ``errors`` (rows,) is NaN where the quantity was not compared.
    """
    cells = None if mesh is None else _on_cells(mesh, points, ~np.isnan(errors), window)
    if mesh is None or cells is None:
        return _dots(points, errors, window)
    blank = " A cell is blank where a value was not compared." * bool((cells.rows < 0).any())
    return cells._replace(how=f"The mesh is the file's own. {cells.how}{blank}", cell_edges=_cell_edges(mesh, window))
