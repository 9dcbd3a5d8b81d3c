"""Which part of the ground is worth looking at. A window is its lower left and its upper right corner, (2, 2)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.section import Section
from trilith.model.tensors import Array

_OUTWARD = np.array([[-1.0], [1.0]])
# No window is more than this many times as wide as it is high, or as high as it is wide.
_WIDEST, _TALLEST = 5.0, 1.2
# A feature smaller than this share of a window cannot be read in it.
SPECK = 0.12
_MOST_CLOSE_UPS = 2
# A body's outline is kept this share of its size off the frame.
_BODY_MARGIN = 0.03
# Stress is disturbed to about one width from a feature. So the margin is a share of a lone one, or of the typical one
# of many, kept between two shares of the whole group.
_LONE_MARGIN = 0.75
_TYPICAL_MARGIN = 1.2
_LEAST_MARGIN = 0.04
_MOST_MARGIN = 0.35


class Feature(NamedTuple):
    """An "opening", a "load" or an "inclusion", and its bounds. ``opening`` is an opening's index in its case."""

    kind: str
    box: Array
    opening: int | None = None

    @property
    def size(self) -> float:
        return float((self.box[1] - self.box[0]).max())


def bounds(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def widened(window: Array, margin: Array | float) -> Array:
    return window + _OUTWARD * margin


def within(points: Array, window: Array) -> Array:
    return ((points >= window[0]) & (points <= window[1])).all(axis=-1)


@lru_cache(maxsize=8)
def features(section: Section) -> tuple[Feature, ...]:
    """What disturbs the stress, in the section's frame."""
    corners: dict[int, list[Array]] = {}
    loads = [Feature("load", np.array([force.point, force.point])) for force in section.forces]
    for edge in section.edges:
        if edge.opening is not None:
            corners.setdefault(edge.opening, []).append(edge.curve.bounds())
        elif edge.role == "surface" and section.traction(edge, [0.0, 1.0]).any():
            loads.append(Feature("load", edge.curve.bounds()))
    openings = [Feature("opening", bounds(np.vstack(corners[index])), index) for index in sorted(corners)]
    others = [fill.figure.bounds for fill in section.occupancy.fills if fill.opening is None]
    inclusions = [Feature("inclusion", np.clip(box, *section.extent)) for box in others if np.isfinite(box).all()]
    return (*openings, *loads, *inclusions)


def is_body(section: Section) -> bool:
    return section.occupancy.outline is not None


def _round_features(section: Section) -> tuple[Array, float]:
    box = bounds(np.vstack([feature.box for feature in features(section)] or [np.zeros((1, 2))]))
    return box, float(np.ptp(box, axis=0).max()) or 2.0


def view(section: Section) -> Array:
    """The window, in the section's frame, within which openings and loads change the stress much."""
    if is_body(section):
        return section.extent
    box, size = _round_features(section)
    alone = sum(feature.size > 0 for feature in features(section)) <= 1
    margin = size * (1.0 if alone else 0.45)
    low, high = widened(box, margin)
    if np.isfinite(surface := section.extent[1, 1]):
        high[1] = surface if surface - high[1] < margin else high[1]
        low[1] = min(low[1], high[1] - 0.6 * (high[0] - low[0]))
    return np.clip([low, high], *section.extent)


def _squared_up(window: Array) -> Array:
    """A window, widened if it is too narrow either way."""
    width, height = window[1] - window[0]
    return widened(window, np.maximum([height / _TALLEST - width, width / _WIDEST - height], 0) / 2)


def _proportioned(section: Section, window: Array, reach: float) -> Array:
    """A window that takes in a surface within ``reach``, that is not too narrow, and that stays in the ground."""
    window = _squared_up(window)
    width = window[1, 0] - window[0, 0]
    surface = section.extent[1, 1]
    if surface - window[1, 1] < reach:
        window[:, 1] = min(window[0, 1], surface - width / _WIDEST), surface
    return np.clip(window, *section.extent)


def on_ground(case: Case, window: Array) -> Array:
    """The part of a window in m that the ground's bounds reach into."""
    section = case.section()
    return np.clip(window, *section.frame.outward(section.extent))


def overview(case: Case) -> Array:
    """The window, in m, that frames a finite body, or else the openings and the loads."""
    section = case.section()
    if is_body(section):
        return section.frame.outward(
            _squared_up(widened(section.extent, _BODY_MARGIN * np.ptp(section.extent, axis=0).max()))
        )
    if section.bounded and not features(section):
        return section.frame.outward(section.extent)
    if all(feature.kind == "load" for feature in features(section)):
        return section.frame.outward(view(section))
    box, size = _round_features(section)
    typical = float(np.median([feature.size for feature in features(section)]))
    margin = (
        _LONE_MARGIN * size
        if len(features(section)) == 1
        else np.clip(_TYPICAL_MARGIN * typical, _LEAST_MARGIN * size, _MOST_MARGIN * size)
    )
    return section.frame.outward(_proportioned(section, widened(box, margin), margin))


def close_ups(case: Case) -> list[tuple[Feature, Array]]:
    """Features that are specks in the overview, each with a window in m. Of many: the middle one and the outermost."""
    section = case.section()
    whole = section.frame.inward(overview(case))
    specks = [one for one in features(section) if 0 < one.size < SPECK * np.ptp(whole, axis=0).max()]
    if len(specks) > _MOST_CLOSE_UPS:
        distances = norm(np.array([one.box.mean(axis=0) for one in specks]) - whole.mean(axis=0))
        specks = [specks[i] for i in dict.fromkeys([distances.argmin(), distances.argmax()])]
    windows = [widened(one.box, one.size * np.array([1.15, 1.9 if one.kind == "load" else 0.7])) for one in specks]
    return [
        (one, section.frame.outward(_proportioned(section, window, 0.5 * one.size)))
        for one, window in zip(specks, windows, strict=True)
    ]
