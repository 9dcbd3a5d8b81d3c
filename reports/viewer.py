"""The fields of the interactive map in a pyvista window."""

import io
import os
import sys
from collections.abc import Sequence

import numpy as np
import pyvista
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.image import imsave

from trilith.core.framing import bounds
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.reports.figures.drawing import outline_of
from trilith.reports.interactive import View

_HELP = "Left, Right: component     Up, Down: method or difference     Wheel: zoom     Drag: pan     Q: close"
_SIZE = (1200, 800)
# The share of the window's width and height that the map takes at first, clear of the scale and the text.
_FILL = np.array([0.72, 0.84])
# VTK's built-in fonts have no Greek letters and no minus sign.
_PLAIN_LETTERS = str.maketrans({"σ": "s", "−": "-"})


class Viewer:
    """Shows one of ``views`` at a time, starting with ``first``. The arrow keys step through the others."""

    def __init__(self, case: Case, views: Sequence[View], first: View, off_screen: bool = False) -> None:
        self.views = views
        self.shown = first
        window = first.grid.window
        # VTK draws in single precision, so points are counted from the middle of the map.
        self.origin = window.mean(axis=0)
        self.plotter = pyvista.Plotter(off_screen=off_screen or None, window_size=list(_SIZE), title="Trilith")
        self.plotter.set_background("white")
        outline = outline_of(case, bounds(np.vstack([window, first.grid.points])))
        self._add_lines("outline", outline.boundaries + outline.contacts, "black", 2)
        self.plotter.add_text(_HELP, position="lower_left", font_size=8, color="black")
        self.plotter.enable_2d_style()
        self.plotter.enable_parallel_projection()
        for key, step in {"Right": (1, 0), "Left": (-1, 0), "Down": (0, 1), "Up": (0, -1)}.items():
            self.plotter.clear_events_for_key(key)
            self.plotter.add_key_event(key, lambda step=step: self.step(*step))
        self.show(first)
        size = np.ptp(window, axis=0)
        self.plotter.camera_position = [(0, 0, 2 * size.max()), (0, 0, 0), (0, 1, 0)]
        self.plotter.camera.parallel_scale = (size / _FILL * _SIZE[1] / _SIZE).max() / 2

    def _placed(self, points: Array) -> Array:
        return np.pad(points - self.origin, ((0, 0), (0, 1)))

    def _add_lines(self, name: str, lines: Sequence[Array], colour: str, width: int) -> None:
        self.plotter.remove_actor(name, render=False)
        if len(lines):
            steps = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
            self.plotter.add_lines(self._placed(steps.reshape(-1, 2)), color=colour, width=width, name=name)

    def show(self, view: View) -> None:
        self.shown = view
        points = self._placed(view.grid.points)
        bands = view.bands
        has_cells = len(view.grid.triangles) > 0
        mesh = (
            pyvista.PolyData.from_regular_faces(points, view.grid.triangles) if has_cells else pyvista.PolyData(points)
        )
        for title in list(self.plotter.scalar_bars.keys()):
            self.plotter.remove_scalar_bar(title, render=False)
        label = view.component.label.translate(_PLAIN_LETTERS)
        bar = {"title": f"{label}\n", "vertical": True, "n_labels": bands.count + 1, "fmt": "%.4g", "color": "black"}
        bar |= {"position_x": 0.89, "position_y": 0.1, "height": 0.8, "width": 0.09}
        bar |= {"fill": True, "background_color": "white", "unconstrained_font_size": True}
        self.plotter.add_mesh(
            mesh,
            name="field",
            scalars=view.values,
            cmap=ListedColormap(bands.colours),
            n_colors=bands.count,
            clim=(bands.edges[0], bands.edges[-1]),
            below_color=to_hex(bands.table[0]) if bands.below else None,
            above_color=to_hex(bands.table[-1]) if bands.above else None,
            nan_color="white",
            lighting=False,
            point_size=9,
            reset_camera=False,
            scalar_bar_args={**bar, "title_font_size": 16, "label_font_size": 14},
        )
        self._add_lines("cells", view.cell_edges, "#59636e", 1)
        title = f"{label}: {view.source.translate(_PLAIN_LETTERS)}"
        self.plotter.add_text(title, position="upper_left", font_size=12, color="black", name="title")

    def step(self, components: int, sources: int) -> None:
        """Move on by some components, or by some sources."""
        if components:
            choices = [view for view in self.views if view.source == self.shown.source]
        else:
            choices = [view for view in self.views if view.component == self.shown.component]
        place = next(i for i, view in enumerate(choices) if view is self.shown)
        self.show(choices[(place + components + sources) % len(choices)])

    def png(self) -> bytes:
        buffer = io.BytesIO()
        imsave(buffer, np.asarray(self.plotter.screenshot(return_img=True)), format="png")
        return buffer.getvalue()


def has_display() -> bool:
    """Whether a window can be opened, or pyvista has been told to draw without one."""
    on_a_desktop = sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    return on_a_desktop or pyvista.OFF_SCREEN
