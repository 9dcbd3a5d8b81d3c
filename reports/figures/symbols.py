"""The engineer's symbols for loads, supports and a state of stress."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.offsetbox import DrawingArea
from matplotlib.patches import Circle, FancyArrow, Polygon, Rectangle
from matplotlib.text import Text

from trilith.core.framing import features
from trilith.core.grid import Stretch, stretches
from trilith.model.case import Case
from trilith.model.curves import norm, normal
from trilith.model.parts import Loading
from trilith.model.section import Section
from trilith.model.tensors import Array
from trilith.reports.figures.drawing import joined, line_width, polyline
from trilith.reports.figures.panels import inches_a_metre

LOAD_COLOUR, SUPPORT_COLOUR = "#b3261e", "#1f4e79"
# In inches: the longest arrow of a spread load, the distance between symbols, and the size of a support.
ARROW = 0.38
_APART = 0.2
_SUPPORT = 0.1
# In points: the room for the element of stress, and half of the element's side.
ELEMENT_SIZE, _HALF = (175, 112), 17


def _stations(parts: list[Stretch], apart: float) -> Iterator[tuple[Stretch, Array]]:
    """Each part with the parameters of its symbols. Parts that are too short for one each take turns."""
    last = np.full(2, np.inf)
    for part in parts:
        count = round(part.curve.length / apart)
        if count or norm(part.curve.point(0.5) - last) >= apart:
            t = part.curve.at_fraction((np.arange(max(count, 1)) + 0.5) / max(count, 1))
            last = part.curve.point(t[-1])
            yield part, t


def _is_loaded(section: Section, part: Stretch) -> bool:
    load = section.loading.get(part.edge, Loading())
    return bool(load.traction.any() or load.pressure or load.shear)


def _applied(section: Section, part: Stretch, t: Array) -> Array:
    """The traction (n, 3) that the case applies, which leaves out the release of in-situ stress."""
    load = section.loading.get(part.edge, Loading())
    out = normal(part.curve, t)
    along = part.edge.curve.nearest(part.curve.point(t))[:, None]
    traction = load.traction[0] + along * (load.traction[1] - load.traction[0])
    traction[:, :2] += load.shear * out[:, ::-1] * [1, -1] - load.pressure * out
    return traction


def _draw_arrows(axes: Any, points: Array, outward: Array, vectors: Array, inch: float, width: float) -> None:
    """Arrows in the air: one that pushes ends on the edge, one that pulls starts there, and shear lies beside it."""
    flat = vectors[:, :2]
    pull = (flat * outward).sum(axis=1, keepdims=True)
    glancing = np.abs(pull) < 0.2 * norm(flat)[:, None]
    shear = 0.8 * flat * _APART / ARROW
    tails = np.where(glancing, points + 0.07 * inch * outward - shear / 2, points - flat * (pull < 0))
    style = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches", "width": width, "minlength": 0}
    axes.quiver(*tails.T, *np.where(glancing, shear, flat).T, color=LOAD_COLOUR, headwidth=5, zorder=4, **style)
    for sign, marker in ((1, r"$\odot$"), (-1, r"$\otimes$")):
        along_z = sign * vectors[:, 2] > 0
        if along_z.any():
            axes.plot(*(points - 0.09 * inch * outward)[along_z].T, marker=marker, linestyle="", color=LOAD_COLOUR)


def draw_loads(axes: Any, case: Case, window: Array) -> None:
    """Tractions and pressures, to one scale, and line loads, to another."""
    section = case.section()
    frame = section.frame
    inch = 1 / inches_a_metre(axes, window)
    loaded = [part for part in stretches(section, frame.inward(window)) if _is_loaded(section, part)]
    lines = [frame.outward(polyline(part.curve, len(loaded))) for part in loaded]
    axes.plot(*joined(lines).T, color=LOAD_COLOUR, linewidth=2 * line_width(len(lines)), solid_capstyle="butt")
    # The air beyond the ground has room for a whole arrow, but an opening has room for less, or for none.
    room: dict[int | None, float] = {None: 1.0}
    for one in features(section):
        if one.opening is not None:
            room[one.opening] = 0.5 * (np.ptp(one.box, axis=0).min() * frame.size > 1.5 * ARROW * inch)
    arrows = []
    for part, t in _stations([part for part in loaded if room[part.edge.opening]], _APART * inch / frame.size):
        lengths = np.full(len(t), room[part.edge.opening] * ARROW * inch)
        arrows.append((frame.outward(part.curve.point(t)), normal(part.curve, t), _applied(section, part, t), lengths))
    if arrows:
        points, outward, tractions, lengths = map(np.concatenate, zip(*arrows, strict=True))
        scale = lengths[:, None] / (np.linalg.norm(tractions, axis=1).max() or 1.0)
        _draw_arrows(axes, points, outward, tractions * scale, inch, 0.011)
    if section.forces:
        points = frame.outward([force.point for force in section.forces])
        forces = np.array([force.force for force in section.forces])
        scale = 1.3 * ARROW * inch / (np.linalg.norm(forces, axis=1).max() or 1.0)
        _draw_arrows(axes, points, np.tile([0.0, 1.0], (len(points), 1)), forces * scale, inch, 0.022)


def _support(point: Array, outward: Array, size: float, fixed: bool) -> Any:
    """A triangle where the edge is fixed, and a circle for a roller."""
    if not fixed:
        return Circle(tuple(point + outward * size / 2), size / 2)
    base = point + outward * size
    half = 0.6 * size * outward[::-1] * [1, -1]
    return Polygon([point, base + half, base - half])


def draw_supports(axes: Any, case: Case, window: Array) -> None:
    section = case.section()
    frame = section.frame
    inch = 1 / inches_a_metre(axes, window)
    symbols = []
    held = [part for part in stretches(section, frame.inward(window)) if any(part.edge.held[:2])]
    for (curve, edge), t in _stations(held, _APART * inch / frame.size):
        places = zip(frame.outward(curve.point(t)), normal(curve, t), strict=True)
        symbols += [_support(point, out, _SUPPORT * inch, all(edge.held[:2])) for point, out in places]
    for support in case.supports:
        if support.at is not None:
            outward = section.nearest_boundary(frame.inward([support.at]))[1][0]
            symbols.append(_support(np.array(support.at), outward, 1.5 * _SUPPORT * inch, support.type == "fixed"))
    patches = PatchCollection(symbols, facecolor="white", edgecolor=SUPPORT_COLOUR, linewidth=0.9, zorder=3)
    axes.add_collection(patches, autolim=False)


def stress_element(title: str, stress: Array, labels: tuple[str, str, str]) -> DrawingArea:
    """A square of rock under a stress (6,), with ``labels`` for its horizontal, vertical and remaining parts."""
    area = DrawingArea(*ELEMENT_SIZE)
    middle = np.array([48.0, 52.0])
    area.add_artist(Rectangle(tuple(middle - _HALF), 2 * _HALF, 2 * _HALF, facecolor="#f1eadb", edgecolor="black"))
    largest = np.abs(stress[[0, 1, 5]]).max() or 1.0
    style: dict[str, Any] = {
        "width": 0.8,
        "head_width": 5,
        "head_length": 5,
        "length_includes_head": True,
        "color": LOAD_COLOUR,
    }
    for outward in np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
        face = middle + (_HALF + 5) * outward
        if direct := stress[abs(outward[1])]:
            arrow = outward * np.sign(direct) * (8 + 14 * abs(direct) / largest)
            area.add_artist(FancyArrow(*(face if direct > 0 else face - arrow), *arrow, linewidth=0, **style))
        if stress[5]:
            arrow = outward[::-1] * np.sign(stress[5]) * 24
            area.add_artist(FancyArrow(*(face - 2 * outward - arrow / 2), *arrow, linewidth=0, **style))
    places = [(96, 52), (57, 87), (57, 14)]
    for place, text in [((4, 105), title), *zip(places, labels, strict=True)]:
        area.add_artist(Text(*place, text, fontsize=8, va="center", fontweight="bold" if text is title else None))
    return area
