"""The sketch of a case: the ground with its dimensions, supports and loads, the probes and gauges, and a key."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.transforms import ScaledTranslation

from trilith.core.answer import gauge_ends
from trilith.core.framing import Feature, bounds, close_ups, is_body, overview, widened, within
from trilith.model.case import Case
from trilith.model.sampling import Trace
from trilith.model.tensors import Array
from trilith.reports.figures import panels
from trilith.reports.figures.charts import COLOURS, WIDTH, plain, styled
from trilith.reports.figures.dimensions import draw_dimensions
from trilith.reports.figures.drawing import draw_ground, draw_outline, joined, outline_of
from trilith.reports.figures.key import MOST_OF_A_KIND, key_entries, stress_elements
from trilith.reports.figures.symbols import ELEMENT_SIZE, draw_loads, draw_supports

# In inches.
_KEY_WIDTH = 2.9
_KEY_LINE = 0.16
_TALLEST = 4.8
_TALLEST_DETAIL = 2.7
_MARGIN = 0.55
_MOST_DOTS = 4000
# The share of a window's size that is left beyond the edge of the ground, for loads, supports and dimensions.
_AIR = 0.17
# A side of a window that is within this share of the edge of the ground counts as reaching it.
_AT_THE_EDGE = 0.04


def feature_name(case: Case, feature: Feature) -> str:
    if feature.opening is not None:
        return opening_name(case, feature.opening)
    return f"the {feature.kind} at x = {case.section().frame.outward(feature.box)[:, 0].mean():.7g} m"


def opening_name(case: Case, index: int) -> str:
    return case.openings[index].name or f"opening {index + 1}"


def _with_air(case: Case, window: Array) -> Array:
    """A window, widened at each side where it reaches the edge of the ground."""
    section = case.section()
    size = np.ptp(window, axis=0).max()
    ground = section.frame.outward(section.extent)
    roomy = widened(ground, _AIR * size)
    if not case.loads and not is_body(section):
        roomy[1, 1] = ground[1, 1] + _AIR * size / 3
    reached = np.array([window[0] - ground[0], ground[1] - window[1]]) < _AT_THE_EDGE * size
    return bounds(np.vstack([window, np.where(reached, roomy, window)]))


def sketch_window(case: Case, traces: Sequence[Trace]) -> Array:
    """The overview, widened to those of the case's own probes and gauges that are not far off."""
    window = overview(case)
    size = np.ptp(window, axis=0).max()
    points = np.vstack([gauge_ends(case), *(trace.points for trace in traces if case.probes)])
    near = points[within(points, widened(window, 0.6 * size)) & ~within(points, widened(window, -0.01 * size))]
    return _with_air(case, bounds(np.vstack([window, near - 0.03 * size, near + 0.03 * size])))


def _instruments(case: Case, traces: Sequence[Trace]) -> list[tuple[Array, dict[str, Any]]]:
    """The points and the style of each probe and gauge. If there are many of either, they share one style."""
    probes = {f"probe '{plain(trace.name, 26)}'": trace.points for trace in traces}
    if len(probes) > MOST_OF_A_KIND:
        probes = {f"{len(traces)} probes": np.vstack([trace.points for trace in traces])}
    gauges = {f"gauge '{plain(gauge.name, 26)}'": np.array([gauge.start, gauge.end]) for gauge in case.gauges}
    if len(gauges) > MOST_OF_A_KIND:
        gauges = {f"{len(case.gauges)} gauges": joined(list(gauge_ends(case).reshape(-1, 2, 2)))}
    found = []
    for label, points in probes.items():
        dots = {"label": label, "linestyle": "", "marker": "o", "markersize": 3.5 if len(points) < 30 else 1.8}
        found.append((points[:: -(-len(points) // _MOST_DOTS)], dots))
    dashed = {"linestyle": "--", "linewidth": 0.9, "marker": "s", "markersize": 3}
    found += [(points, {"label": label, **dashed}) for label, points in gauges.items()]
    return [(points, {"color": COLOURS[i % len(COLOURS)], **style}) for i, (points, style) in enumerate(found)]


def draw_sketch(axes: Any, case: Case, window: Array, traces: Sequence[Trace]) -> None:
    panels.frame_axes(axes, window)
    draw_ground(axes, case, window)
    draw_outline(axes, outline_of(case, window))
    draw_supports(axes, case, window)
    draw_loads(axes, case, window)
    for points, style in _instruments(case, traces):
        axes.plot(*points.T, zorder=3.5, **style)
    draw_dimensions(axes, case, window)


def _key(case: Case, traces: Sequence[Trace]) -> list[Any]:
    return key_entries(case) + [Line2D([], [], **style) for _, style in _instruments(case, traces)]


def draw_key(axes: Any, case: Case, traces: Sequence[Trace]) -> None:
    """Hang the elements of stress, and under them the legend, from the upper right corner of the axes."""

    def below(inches: float) -> Any:
        return axes.transAxes + ScaledTranslation(0.1, -inches, axes.get_figure().dpi_scale_trans)

    drop = 0.0
    for element in stress_elements(case):
        place = {"bbox_to_anchor": (1, 1), "bbox_transform": below(drop), "pad": 0, "borderpad": 0}
        axes.add_artist(AnchoredOffsetbox("upper left", child=element, frameon=False, **place)).set_clip_on(False)
        drop += ELEMENT_SIZE[1] / 72
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "bbox_transform": below(drop), "borderaxespad": 0}
    axes.legend(handles=_key(case, traces), fontsize=8, frameon=False, handlelength=1.6, **place)


def _key_height(case: Case, traces: Sequence[Trace]) -> float:
    lines = sum(entry.get_label().count("\n") + 1.25 for entry in _key(case, traces))
    return _KEY_LINE * lines + len(stress_elements(case)) * ELEMENT_SIZE[1] / 72


def _details(case: Case, window: Array) -> dict[str, Array]:
    """Further windows, by title: a box that is larger than the main one, and close-ups."""
    section = case.section()
    ground = section.frame.outward(section.extent)
    whole = {}
    if section.bounded and not within(ground, window).all():
        whole["the whole box"] = widened(ground, 0.24 * np.ptp(ground, axis=0).max())
    return whole | {plain(feature_name(case, one), 40): _with_air(case, near) for one, near in close_ups(case)}


@styled
def sketch_in(axes: Any, case: Case, traces: Sequence[Trace]) -> Figure:
    """The sketch in a user's axes, with its key outside them on the right."""
    draw_sketch(axes, case, sketch_window(case, traces), traces)
    draw_key(axes, case, traces)
    return axes.get_figure().figure


@styled
def problem_figure(case: Case, traces: Sequence[Trace], figure: Figure | None = None) -> Figure:
    """The sketch, with its key on the right and any close-ups beneath. It is drawn in ``figure``, if one is given."""
    window = sketch_window(case, traces)
    details = _details(case, window)
    left = max(map(panels.left_margin, [window, *details.values()]))
    room = WIDTH - left - _KEY_WIDTH
    width = min(room, _TALLEST * panels.aspect(window))
    height = width / panels.aspect(window)
    aspects = [panels.aspect(detail) for detail in details.values()]
    lower = min(_TALLEST_DETAIL, (room - left * (len(details) - 1)) / sum(aspects)) if details else 0.0
    key = _key_height(case, traces)
    beneath = lower * sum(aspects) + left * (len(details) - 1)
    # Close-ups that are wider than the main view must also start below the key.
    upper = max(height + _MARGIN, key * (beneath > width))
    drawn = upper + (lower + _MARGIN + 0.25) * bool(details)
    page = np.array([left + max(width + _KEY_WIDTH, beneath + 0.2), 0.15 + max(drawn, key)])
    figure = figure or Figure()
    figure.set_size_inches(*page)

    def place(x: float, below_top: float, wide: float, high: float) -> Any:
        return figure.add_axes((x / page[0], 1 - (below_top + high) / page[1], wide / page[0], high / page[1]))

    axes = place(left, 0.15, width, height)
    draw_sketch(axes, case, window, traces)
    draw_key(axes, case, traces)
    x = left
    for (title, detail), aspect in zip(details.items(), aspects, strict=True):
        axes = place(x, 0.4 + upper, lower * aspect, lower)
        draw_sketch(axes, case, detail, traces)
        panels.set_title(axes, title)
        x += lower * aspect + left
    return figure
