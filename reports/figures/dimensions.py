"""Dimension lines on the sketch of a case."""

from itertools import pairwise
from typing import Any

import numpy as np

from trilith.core.framing import SPECK, Feature, features, is_body, widened, within
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.reports.figures.charts import plain
from trilith.reports.figures.panels import inches_a_metre

_INK = "#30363d"
_TEXT = {"ha": "center", "va": "center", "fontsize": 8, "color": _INK, "zorder": 6}
_BACKING = {"boxstyle": "round,pad=0.12", "facecolor": "#ffffffe6", "linewidth": 0}
# In inches: how far a line stands from what it measures, the further to clear supports, and a letter's width.
_OFFSET = 0.24
_PAST_SUPPORTS = 0.5
_LETTER = 0.068
_MOST_MEASURED = 6
X, Y = 0, 1


class Draughtsman:
    """Draws dimensions on one window, and keeps their figures from covering one another."""

    def __init__(self, axes: Any, window: Array) -> None:
        self.axes = axes
        self.window = window
        self.inch = 1 / inches_a_metre(axes, window)
        self.taken: list[Array] = []

    def claim(self, middle: Array, size: Array) -> bool:
        """Reserve a box of ``size`` inches, if it is in the window and free."""
        box = widened(np.array([middle, middle]), size * self.inch / 2)
        if not within(box, self.window).all() or any(
            (box[0] < b[1]).all() and (b[0] < box[1]).all() for b in self.taken
        ):
            return False
        self.taken.append(box)
        return True

    def note(self, middle: Array, text: str) -> None:
        lines = text.splitlines()
        if self.claim(middle, np.array([_LETTER * max(map(len, lines)), 0.14 * len(lines)])):
            self.axes.text(*middle, text, bbox=_BACKING, **_TEXT)

    def measure(self, ends: Array, axis: int, level: float, origin: float | None = None, sign: str = "") -> bool:
        """A line between two ``ends`` along an axis, at ``level`` on the other, with extension lines to ``origin``."""
        order = slice(None, None, 1 if axis == X else -1)
        line = np.array([(end, level)[order] for end in ends])
        length = float(abs(ends[1] - ends[0]))
        text = f"{sign}{length:.4g} m"
        size = np.array([_LETTER * len(text), 0.15])
        # A figure that would hide its own arrows stands beside them.
        cramped = length < (size[0] + 0.2) * self.inch
        middle = line.mean(axis=0) + np.array([0.0, 0.11 * self.inch * cramped])[order]
        if length < 0.04 * self.inch or not within(line, self.window).all() or not self.claim(middle, size[order]):
            return False
        heads = "<|-|>" if length > 0.15 * self.inch else "|-|,widthA=0.4,widthB=0.4"
        arrows = {"arrowstyle": heads, "color": _INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", tuple(line[0]), tuple(line[1]), arrowprops={**arrows, "mutation_scale": 7}, zorder=5)
        self.axes.text(*middle, text, rotation=90 * axis, bbox=_BACKING, **_TEXT)
        for end in ends if origin is not None else ():
            self.axes.plot(*np.transpose([(end, origin)[order], (end, level)[order]]), color=_INK, linewidth=0.4)
        return True

    def measure_box(self, box: Array, axis: int, offset: float, others: list[Array], sign: str = "") -> None:
        """A box's length along an axis: below it or on its left if that is clear of ``others``, or else opposite."""
        for side, way in ((0, -1), (1, 1)):
            edge = box[side, 1 - axis]
            level = edge + way * offset * self.inch
            strip = box.copy()
            strip[:, 1 - axis] = level - 0.1 * self.inch, level + 0.1 * self.inch
            blocked = any((strip[0] < other[1]).all() and (other[0] < strip[1]).all() for other in others)
            if not blocked and self.measure(box[:, axis], axis, level, edge, sign):
                return


def _measure_opening(pen: Draughtsman, case: Case, feature: Feature, others: list[Array]) -> None:
    opening = case.openings[feature.opening or 0]
    box = feature.box
    middle = box.mean(axis=0)
    words = [plain(opening.name or "", 20), f"stage {opening.stage}" * (case.last_stage > 1)]
    if any(words) and np.ptp(box[:, X]) > _LETTER * max(map(len, words)) * pen.inch:
        pen.note(middle + np.array([0, 0.17 * np.ptp(box[:, Y])]), "\n".join(filter(None, words)))
    is_round = opening.shape == "circle" and bool(np.isclose(*np.ptp(box, axis=0)))
    pen.measure_box(box, X, _OFFSET, others, "⌀ " * is_round)
    if not is_round:
        pen.measure_box(box, Y, _OFFSET, others)
    if case.domain.type in ("half_plane", "box"):
        pen.measure(np.array([box[1, Y], 0.0]), Y, middle[X])


def _measure_pillars(pen: Draughtsman, boxes: list[Array]) -> None:
    for left, right in pairwise(sorted(boxes, key=lambda box: box[0, X])):
        bottom = max(left[0, Y], right[0, Y])
        top = min(left[1, Y], right[1, Y])
        if left[1, X] < right[0, X] and bottom < top:
            pen.measure(np.array([left[1, X], right[0, X]]), X, bottom + 0.85 * (top - bottom))


def _measure_layers(pen: Draughtsman, case: Case, ground: Array) -> None:
    """Each layer's vertical thickness, near the left of the ground that is shown."""
    x = max(pen.window[0, X], ground[0, X]) + 0.3 * pen.inch
    for region in case.regions:
        if region.shape == "layer":
            rise = x * np.tan(np.radians(region.dip or 0.0))
            heights = [
                -np.inf if region.bottom is None else region.bottom,
                np.inf if region.top is None else region.top,
            ]
            ends = np.clip(np.add(heights, rise), *ground[:, Y])
            if np.isfinite(ends).all():
                pen.measure(ends, Y, x)


def draw_dimensions(axes: Any, case: Case, window: Array) -> None:
    """The size of the ground, and of the openings, pillars, loads and layers that are large enough in this window."""
    section = case.section()
    pen = Draughtsman(axes, window)
    ground = section.frame.outward(section.extent)
    if section.bounded and within(ground, window).all():
        is_round = is_body(section) and getattr(case.domain, "shape", "") == "circle"
        for axis in (X,) if is_round else (X, Y):
            pen.measure_box(ground, axis, _PAST_SUPPORTS, [], "⌀ " * is_round)
    legible = [one for one in features(section) if one.size * section.frame.size > 0.5 * SPECK * np.ptp(window[:, X])]
    legible = [one._replace(box=section.frame.outward(one.box)) for one in legible]
    seen = [one for one in legible if (one.box[0] <= window[1]).all() and (one.box[1] >= window[0]).all()]
    openings = [one for one in seen if one.kind == "opening"]
    for one in [one for one in seen if within(one.box, window).all()][:_MOST_MEASURED]:
        others = [other.box for other in openings if other is not one]
        if one.kind == "opening":
            _measure_opening(pen, case, one, others)
        else:
            for axis in (X,) if one.kind == "load" else (X, Y):
                pen.measure_box(one.box, axis, _OFFSET, others)
    _measure_pillars(pen, [one.box for one in openings[:_MOST_MEASURED]])
    _measure_layers(pen, case, ground)
