"""How the stress flows round the openings, and how the ground moves: trajectories, and the deformed outline."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from trilith.core.field import Field
from trilith.core.framing import features, on_ground, widened
from trilith.core.grid import Grid, clear_of_singular_points, in_lining, stretches
from trilith.core.values import largest
from trilith.model.curves import norm
from trilith.model.tensors import Array
from trilith.reports.figures import panels
from trilith.reports.figures.charts import styled
from trilith.reports.figures.components import MILLIMETRES
from trilith.reports.figures.drawing import draw_ground, draw_outline, line_width, outline_of
from trilith.reports.figures.trajectories import draw_trajectories, trajectories

# The largest displacement is drawn as at most these shares of the window, and of a typical opening's narrower side.
_OF_WINDOW, _OF_OPENING = 0.05, 0.25
_POINTS_ACROSS = 200
_ARROWS = 260
_ROCK_COLOUR, _LINING_COLOUR = "#d9730d", "#6a3d9a"


class Deformed(NamedTuple):
    """Points (n, 2) along the edges with NaN between edges, and their displacement (n, 2), both in m."""

    points: Array
    displacement: Array
    is_lining: Array
    openings: Array


def deformed_outline(field: Field, window: Array) -> Deformed:
    section = field.case.section()
    local = section.frame.inward(window)
    step = np.ptp(local, axis=0).max() / _POINTS_ACROSS
    lines = [np.empty((0, 2))]
    regions = []
    openings = []
    for curve, edge in stretches(section, local):
        # The ends are left a little short, as a line load there has no displacement.
        t = np.linspace(1e-4, 1 - 1e-4, 9 + math.ceil(curve.length / step))
        lines += [section.frame.outward(curve.point(t)), np.full((1, 2), np.nan)]
        regions += [edge.left if edge.right is None else edge.right] * (len(t) + 1)
        openings += [-1 if edge.opening is None else edge.opening] * len(t) + [-1]
    points = np.vstack(lines)
    sides = np.array(regions, dtype=int)
    moved = field.displacement(points, sides)[:, :2]
    return Deformed(points, moved, in_lining(field.case, points, sides), np.array(openings))


def magnification(field: Field, window: Array, movement: float) -> float:
    """A round factor that makes a movement in m plain to see, and closes no opening."""
    section = field.case.section()
    sides = [np.ptp(one.box, axis=0).min() * section.frame.size for one in features(section) if one.kind == "opening"]
    drawn = min(_OF_WINDOW * np.ptp(window, axis=0).max(), _OF_OPENING * np.median(sides or [np.inf]))
    if not movement:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(drawn / movement))
    return max(step * decade for step in (1, 2, 3, 5) if step * decade <= 1.001 * drawn / movement)


def _lattice(window: Array) -> Array:
    size = window[1] - window[0]
    counts = np.maximum(np.rint(size / math.sqrt(size.prod() / _ARROWS)), 1)
    cells = np.stack(np.meshgrid(*map(np.arange, counts)), axis=-1).reshape(-1, 2)
    return window[0] + (cells + 0.5) / counts * size


def _mean(displacement: Array) -> Array:
    return displacement.sum(axis=0) / max(len(displacement), 1)


def draw_deformed(axes: Any, field: Field, window: Array, opening: int | None = None) -> str:
    """Draw the deformed outline, and arrows of displacement to the same scale. Returns a title that gives it."""
    shape = deformed_outline(field, window)
    lattice = _lattice(on_ground(field.case, window))
    arrows = field.displacement(lattice)[:, :2]
    arrows[in_lining(field.case, lattice)] = np.nan
    if opening is not None:
        own = shape.openings == opening
        # A lining's displacement counts from its placing, so its mean is not the rock's.
        means = [_mean(shape.displacement[own & (shape.is_lining == lined)]) for lined in (False, True)]
        shape = shape._replace(displacement=shape.displacement - np.array(means)[shape.is_lining.astype(int)])
        arrows -= means[0]
    on_edge = np.flatnonzero(np.isfinite(shape.points[:, 0]))
    if field.case.section().forces:
        on_edge = on_edge[clear_of_singular_points(field.case, shape.points[on_edge], window)]
    most = max(largest(norm(shape.displacement[on_edge])), largest(norm(arrows)))
    factor = magnification(field, window, most)
    exists = np.isfinite(arrows[:, 0])
    style = {"angles": "xy", "scale_units": "xy", "scale": 1 / factor, "units": "inches", "width": 0.009}
    axes.quiver(*lattice[exists].T, *arrows[exists].T, color="#59636e", headwidth=4, minlength=0, **style)
    outline = outline_of(field.case, window)
    draw_outline(axes, outline, "#7d8793")
    after = shape.points + factor * shape.displacement
    width = 1.4 * line_width(len(outline.boundaries))
    parts = (
        (~shape.is_lining, _ROCK_COLOUR, "deformed outline"),
        (shape.is_lining, _LINING_COLOUR, "lining, since placed"),
    )
    for rows, colour, label in parts:
        if rows.any():
            axes.plot(*np.where(rows[:, None], after, np.nan).T, color=colour, linewidth=width, label=label)
    return f"displacement × {factor:,.10g}; the largest is {MILLIMETRES * most:.3g} mm"


@styled
def movement_figure(field: Field, grid: Grid, stress: Array, opening: int | None = None) -> Figure:
    """The principal stress trajectories, and beside or beneath them the deformed outline.

    ``stress`` (n, 6) is the field's on the grid. Displacement is relative to the mean of the wall of ``opening``, if
    that index is given.
    """
    window = grid.window
    roomy = widened(window, _OF_WINDOW * np.ptp(window, axis=0).max())
    ground = field.case.section().frame.outward(field.case.section().extent)
    # Where the window ends with the ground, there must be room for the ground to move into.
    shown = np.where(np.abs(window - ground) <= np.abs(roomy - window), roomy, window)
    abreast = panels.large_maps_abreast(window)
    figure, groups = panels.map_panels(shown, [1, 1], abreast, bars=False, foot=0.25)
    flow, movement = (group.maps[0] for group in groups)
    rock = draw_ground(flow, field.case, shown, bedding=False)
    entries = draw_trajectories(flow, *trajectories(field.case, grid, stress), rock)
    draw_outline(flow, outline_of(field.case, window))
    panels.set_title(flow, "principal stress trajectories")
    draw_ground(movement, field.case, shown, bedding=False)
    panels.set_title(movement, draw_deformed(movement, field, window, opening))
    entries += movement.get_legend_handles_labels()[0]
    figure.legend(handles=entries, loc="lower center", ncols=len(entries), fontsize=8.5, borderaxespad=0.1)
    return figure
