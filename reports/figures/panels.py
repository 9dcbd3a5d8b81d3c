"""Placing maps on a page by hand, in inches: an automatic layout would take longer than all the drawing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trilith.model.tensors import Array
from trilith.reports.figures.charts import WIDTH

# A window more than this many times as wide as it is high gets a line of the page to itself.
WIDE = 2.4
_LANDSCAPE = 1.8
_LEFT = 0.75
_BOTTOM = 0.5
_TITLE = 0.34
_GAP = 0.12
_BAR, _BAR_LABELS = 0.13, 0.92
_TALLEST = 4.2
# Coordinates this many times the size of the window are those of a map, and need more room and fewer ticks.
_FAR = 300


class Group(NamedTuple):
    """Maps side by side, and the axes of the colour bar that they share, if any."""

    maps: list[Any]
    bar: Any


def aspect(window: Array) -> float:
    width, height = window[1] - window[0]
    return float(width / height)


def large_maps_abreast(window: Array) -> int:
    """How many of a report's main maps go on a line: two, unless the window is a landscape."""
    return 1 if aspect(window) > _LANDSCAPE else 2


def inches_a_metre(axes: Any, window: Array) -> float:
    """The scale at which a window is drawn in some axes."""
    size = axes.get_position(original=True).size * axes.get_figure().bbox.size / axes.get_figure().dpi
    return float((size / (window[1] - window[0])).min())


def _is_far(window: Array) -> Array:
    return np.abs(window).max(axis=0) > _FAR * np.ptp(window, axis=0)


def left_margin(window: Array) -> float:
    return _LEFT + 0.4 * _is_far(window)[1]


def frame_axes(axes: Any, window: Array, x_labels: bool = True, y_labels: bool = True) -> None:
    axes.set(xlim=window[:, 0], ylim=window[:, 1], aspect="equal")
    axes.set(xlabel="x (m)" if x_labels else "", ylabel="y (m)" if y_labels else "")
    axes.tick_params(labelbottom=x_labels, labelleft=y_labels, labelsize=8.5)
    width, height = inches_a_metre(axes, window) * (window[1] - window[0])
    across = width / (1.0 if _is_far(window)[0] else 0.55)
    axes.xaxis.set_major_locator(MaxNLocator(int(np.clip(across, 2, 9)), steps=[1, 2, 5, 10], prune="both"))
    axes.yaxis.set_major_locator(MaxNLocator(int(np.clip(height / 0.35, 2, 8)), steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    axes.grid(False)
    axes.spines[:].set(visible=True, color="#9aa3ad")


def map_width(window: Array, sizes: Sequence[int], abreast: int, bars: bool = True) -> float:
    """The width in inches of each map that ``map_panels`` would make."""
    columns = max(sum(sizes[first : first + abreast]) for first in range(0, len(sizes), abreast))
    spare = WIDTH - left_margin(window) - bars * abreast * (_BAR + _BAR_LABELS)
    return min(spare / columns - _GAP, _TALLEST * aspect(window))


def map_panels(
    window: Array, sizes: Sequence[int], abreast: int = 1, bars: bool = True, foot: float = 0.0
) -> tuple[Figure, list[Group]]:
    """Framed axes in groups of these ``sizes``, with ``abreast`` groups on each line, and ``foot`` inches beneath."""
    width = map_width(window, sizes, abreast, bars)
    height = width / aspect(window)
    lines = [sizes[first : first + abreast] for first in range(0, len(sizes), abreast)]
    bar_room = bars * (_BAR + _BAR_LABELS)
    longest = max(sum(line) * (width + _GAP) + len(line) * bar_room for line in lines)
    page = np.array([left_margin(window) + longest, foot + _BOTTOM + len(lines) * (height + _TITLE)])
    figure = Figure(figsize=tuple(page))

    def place(x: float, y: float, wide: float) -> Any:
        return figure.add_axes((x / page[0], y / page[1], wide / page[0], height / page[1]))

    groups: list[Group] = []
    for number, line in enumerate(lines):
        x = left_margin(window)
        y = foot + _BOTTOM + (len(lines) - 1 - number) * (height + _TITLE)
        for column, size in enumerate(line):
            maps = [place(x + i * (width + _GAP), y, width) for i in range(size)]
            lowest = len(groups) + abreast >= len(sizes)
            for i, axes in enumerate(maps):
                frame_axes(axes, window, x_labels=lowest, y_labels=column == i == 0)
            x += size * (width + _GAP)
            groups.append(Group(maps, place(x, y, _BAR) if bars else None))
            x += bar_room
    return figure, groups


def separate_panels(windows: Sequence[Array]) -> tuple[Figure, list[Group]]:
    """Framed axes for windows of any shapes, each with a colour bar, two to a line unless they are wide."""
    abreast = 1 if len(windows) == 1 or max(map(aspect, windows)) > WIDE else 2
    left = max(map(left_margin, windows))
    room = min(WIDTH / abreast - left - _GAP - _BAR - _BAR_LABELS, _TALLEST * max(map(aspect, windows)))
    tallest = min(room / min(map(aspect, windows)), _TALLEST)
    cell = np.array([left + room + _GAP + _BAR + _BAR_LABELS, _BOTTOM + tallest + _TITLE])
    lines = -(-len(windows) // abreast)
    page = cell * [abreast, lines]
    figure = Figure(figsize=tuple(page))
    groups = []
    for i, window in enumerate(windows):
        corner = cell * [i % abreast, lines - 1 - i // abreast] + [left, _BOTTOM]
        width = min(room, tallest * aspect(window))
        size = np.array([width, width / aspect(window)])
        axes = figure.add_axes((*(corner / page), *(size / page)))
        bar = figure.add_axes((*((corner + np.array([width + _GAP, 0])) / page), _BAR / page[0], size[1] / page[1]))
        frame_axes(axes, window)
        groups.append(Group([axes], bar))
    return figure, groups


def set_title(axes: Any, title: str) -> None:
    # A given height spares matplotlib from measuring all that is on the axes.
    axes.set_title(title, pad=4, y=1)
