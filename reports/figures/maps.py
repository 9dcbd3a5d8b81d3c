"""Maps of fields: pyvista colours the rock, and matplotlib adds contours, axes, scales and the true outlines."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from trilith.core.grid import Grid, scale_weights
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.reports.figures import contours, panels
from trilith.reports.figures.bands import Bands, fitted_bands
from trilith.reports.figures.charts import DOTS_AN_INCH, picture, styled, user_figure
from trilith.reports.figures.components import Component
from trilith.reports.figures.drawing import Outline, draw_outline, outline_of
from trilith.reports.figures.render import RenderError, Scene, renderer
from trilith.reports.page import Picture

CLIPPED = "Dark violet and magenta mark what is off the scale, which leaves out singular points and any lining."
# Contour lines are traced on grids of up to this many triangles; on finer ones the bands are edge enough.
_MOST_TRIANGLES = 120_000


@dataclass(frozen=True, eq=False)
class MapRow:
    """Fields on the grid's points, by title, side by side on one colour scale.

    The scale is ``bands`` if they are given, and otherwise smooth between ``limits``. With ``categories``, the values
    are indices into it and the scale shows the names. ``rings`` holds, by title, a point to draw a ring round.
    """

    label: str
    fields: dict[str, Array]
    limits: tuple[float, float] = (0.0, 1.0)
    colours: str = "RdBu_r"
    categories: Sequence[str] = ()
    bands: Bands | None = None
    contoured: bool = True
    rings: Mapping[str, Array] = field(default_factory=dict)

    @property
    def scale(self) -> Normalize:
        return Normalize(*self.limits)

    @property
    def palette(self) -> Any:
        if self.bands:
            return ListedColormap(self.bands.table)
        return mpl.colormaps[self.colours].resampled(len(self.categories) or 256)

    def level(self, values: Array) -> Array:
        """Values as places in the palette, which runs from 0 to 1."""
        if self.bands:
            return (self.bands.position(values) + 1) / (self.bands.count + 2)
        return np.ma.filled(self.scale(np.ma.masked_invalid(np.clip(values, *self.limits))), np.nan)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of one figure, ``abreast`` to a line, on ``grid`` if it is not the one that the sheets share.

    ``cell_edges`` (m, k, 2) are lines to draw over the colours. A grid with no triangles is drawn as dots.
    """

    name: str
    caption: str
    rows: Sequence[MapRow]
    abreast: int = 1
    grid: Grid | None = None
    contoured: bool = True
    cell_edges: Sequence[Array] = ()

    @property
    def fields(self) -> list[tuple[MapRow, Array]]:
        return [(row, values) for row in self.rows for values in row.fields.values()]

    @property
    def sizes(self) -> list[int]:
        return [len(row.fields) for row in self.rows]

    def fitted_to(self, window: Array) -> "Sheet":
        """This sheet; or, if the window is wide, its maps one below another."""
        if panels.aspect(window) <= panels.WIDE:
            return self
        rows = [replace(row, fields={title: values}) for row in self.rows for title, values in row.fields.items()]
        return replace(self, rows=rows, abreast=1)


def _scene(grid: Grid, sheet: Sheet) -> Scene:
    sheet = sheet.fitted_to(grid.window)
    # Half as many pixels again as the page has keep the edges of bands smooth.
    pixels = round(1.5 * DOTS_AN_INCH * panels.map_width(grid.window, sheet.sizes, sheet.abreast))
    levels = [row.level(values) for row, values in sheet.fields]
    palettes = [row.palette(np.arange(row.palette.N), bytes=True) for row, _ in sheet.fields]
    return Scene(grid.points, grid.triangles, grid.window, pixels, levels, palettes)


def draw_sheets(
    case: Case, grid: Grid, sheets: Sequence[Sheet], meanwhile: Callable[[], object] = tuple
) -> list[Picture]:
    """Draw several figures in one job of pyvista's, and call ``meanwhile`` as it works.

    Each caption says what drew it. A sheet with no rows is left out.
    """
    sheets = [sheet for sheet in sheets if sheet.rows]
    images: Sequence[Any]
    with renderer() as child:
        child.send([_scene(sheet.grid or grid, sheet) for sheet in sheets])
        meanwhile()
        try:
            images = child.receive()
            credit = "Drawn with pyvista."
        except RenderError:
            images = [None] * len(sheets)
            credit = "Drawn with matplotlib, as pyvista could not render here."
    return [
        sheet_picture(map_figure(case, sheet.grid or grid, sheet, layers), sheet, credit)
        for sheet, layers in zip(sheets, images, strict=True)
    ]


def sheet_picture(figure: Figure, sheet: Sheet, credit: str = "") -> Picture:
    clipped = any(row.bands and row.bands.is_clipped for row in sheet.rows)
    caption = " ".join(filter(None, [sheet.caption, CLIPPED * clipped, credit]))
    return picture(figure, sheet.name, caption, "png")


@styled
def map_figure(case: Case, grid: Grid, sheet: Sheet, images: Sequence[Array] | None = None) -> Figure:
    """``images`` holds pyvista's picture of each field in turn; without them matplotlib colours the rock."""
    sheet = sheet.fitted_to(grid.window)
    figure, groups = panels.map_panels(grid.window, sheet.sizes, sheet.abreast)
    layers = iter(images or ())
    for row, group in zip(sheet.rows, groups, strict=True):
        _draw_row(case, grid, sheet, row, group, layers)
    return figure


@styled
def sheets_abreast(case: Case, sheets: Sequence[Sheet]) -> Figure:
    """Sheets of one map each, on grids and windows of their own, two to a line."""
    grids = [sheet.grid for sheet in sheets if sheet.grid]
    figure, groups = panels.separate_panels([grid.window for grid in grids])
    for sheet, grid, group in zip(sheets, grids, groups, strict=True):
        _draw_row(case, grid, sheet, sheet.rows[0], group, iter(()))
    return figure


@styled
def component_figure(case: Case, grid: Grid, component: Component, values: Array, axes: Any = None) -> Figure:
    """One map, in a user's axes or in a new figure."""
    if axes is None:
        figure = user_figure()
        width = min(7.5, 5 * panels.aspect(grid.window))
        figure.set_size_inches(width + 1.9, width / panels.aspect(grid.window) + 1.0)
        figure.set_layout_engine("compressed")
        axes = figure.add_subplot()
    bands = fitted_bands([values], scale_weights(case, grid))
    row = MapRow(component.label, {"": values}, bands=bands)
    panels.frame_axes(axes, grid.window)
    draw_map(axes, grid, outline_of(case, grid.window), row, values)
    contours.draw_scale(axes.get_figure(), bands, row.label, ax=axes, fraction=0.04, pad=0.03)
    axes.set_title(": ".join(filter(None, [component.symbol, component.meaning])))
    return axes.get_figure().figure


def _draw_row(case: Case, grid: Grid, sheet: Sheet, row: MapRow, group: panels.Group, images: Iterator[Array]) -> None:
    outline = outline_of(case, grid.window)
    for axes, (title, values) in zip(group.maps, row.fields.items(), strict=True):
        draw_map(axes, grid, outline, row, values, next(images, None), sheet.contoured and row.contoured)
        if len(sheet.cell_edges):
            edges = LineCollection(sheet.cell_edges, colors="#1c212855", linewidths=0.2)
            axes.add_collection(edges, autolim=False)
        if title in row.rings:
            axes.plot(*row.rings[title], "o", markersize=13, markerfacecolor="none", color="black", zorder=4)
        panels.set_title(axes, title)
    figure = group.bar.get_figure()
    if row.bands:
        contours.draw_scale(figure, row.bands, row.label, cax=group.bar)
        return
    ends = "neither" if row.categories else "both"
    bar = figure.colorbar(ScalarMappable(row.scale, row.palette), cax=group.bar, label=row.label, extend=ends)
    if row.categories:
        bar.set_ticks(range(len(row.categories)), labels=row.categories, fontsize=8)


def draw_map(
    axes: Any,
    grid: Grid,
    outline: Outline,
    row: MapRow,
    values: Array,
    image: Array | None = None,
    contoured: bool = True,
) -> None:
    """One field of a row, on axes that are framed already."""
    colours = {"cmap": row.palette, "vmin": 0, "vmax": 1}
    if image is not None:
        axes.imshow(image, extent=grid.window.T.ravel(), interpolation="bilinear", interpolation_stage="data")
    elif not len(grid.triangles):
        axes.set_facecolor("#e9e6df")
        area = float(np.clip(12_000 / max(len(values), 1), 3, 30))
        rims = {"edgecolors": "#59636e", "linewidths": 0.3 * (area > 10)}
        axes.scatter(*grid.points.T, c=row.level(values), s=area, **rims, zorder=3, **colours)
    elif row.bands:
        contours.fill_bands(axes, grid, row.bands, values)
    else:
        axes.tripcolor(*grid.points.T, grid.triangles, row.level(values), shading="gouraud", **colours)
    if contoured and row.bands and not row.bands.logarithmic and 0 < len(grid.triangles) <= _MOST_TRIANGLES:
        inches = panels.inches_a_metre(axes, grid.window)
        contours.draw_contours(axes, grid, row.bands, values, outline.points, inches)
    draw_outline(axes, outline)
