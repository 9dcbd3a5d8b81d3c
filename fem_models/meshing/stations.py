"""The first division of each edge: by its own length and bending, and at the tips of sharp wedges of rock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.model.curves import Arc, Curve, distance, norm
from trilith.model.parts import Side, Wedge
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask

# In a wedge sharper than this the rock is always thinner than the sides allow, so halving them would never end.
_SHARP = math.radians(40)
# Between curves that meet at less than this, in radians, the rock is a horn.
_CUSP = 0.03
# The sides at a tip, as shares of the shortest first side. The cell in a cusp folds if split, so it starts small.
_TIP_SHARE = 0.4
_CUSP_SHARE = 0.05
# Other edges are at least this many of those sides away from a tip.
_CLEARANCE = 3
# A side may pass its limits by this factor, so that rounding does not add one.
_LEEWAY = 1.01
# A curve that is a whole number of sides long, to the four digits to which lengths are known, gets no extra side.
_WHOLE_SIDES = 1e-3


class Tip(NamedTuple):
    """A vertex with sharp wedges: the ``ends`` of edges that bound them, as ``edge_end`` numbers them."""

    ends: tuple[int, ...]
    is_cusp: bool


def edge_end(side: Side, last: bool) -> int:
    """The first or last end of a face's side, as 2 i for the start of edge i and 2 i + 1 for its end."""
    return 2 * side.edge + (last == side.forward)


def is_cusp(section: Section, wedge: Wedge) -> bool:
    curves = (section.edges[side.edge].curve for side in (wedge.arriving, wedge.leaving))
    return wedge.angle < _CUSP and any(isinstance(curve, Arc) for curve in curves)


def tips_of(section: Section) -> tuple[Tip, ...]:
    tips = []
    for wedges in section.topology.fans():
        if sharp := [wedge for wedge in wedges if wedge.angle <= _SHARP]:
            ends = {edge_end(wedge.arriving, last=True) for wedge in sharp}
            ends |= {edge_end(wedge.leaving, last=False) for wedge in sharp}
            tips.append(Tip(tuple(sorted(ends)), any(is_cusp(section, wedge) for wedge in sharp)))
    return tuple(tips)


def stations_of(curve: Curve, longest: float, turn: float) -> Array:
    """Parameters that divide a curve into sides no longer than ``longest``, which turn by ``turn`` radians at most."""
    sweep = abs(curve.last - curve.first) if isinstance(curve, Arc) else 0.0
    count = max(1, math.ceil(max(curve.length / longest, sweep / turn) - _WHOLE_SIDES))
    t = np.arange(count + 1) / count
    while sweep:
        heading = curve.velocity(t) @ [1, 1j]
        split = np.abs(np.angle(heading[1:] / heading[:-1])) > _LEEWAY * turn
        split |= norm(np.diff(curve.point(t), axis=0)) > _LEEWAY * longest
        if not split.any():
            break
        t = np.sort(np.append(t, (t[1:] + t[:-1])[split] / 2))
    return t


def cut_tips(curves: Sequence[Curve], stations: list[Array], tips: Sequence[Tip], touching: float) -> Mask:
    """Add stations that end each sharp wedge in two equal sides, so that one cell fills it, even at a cusp.

    Returns whether each curve starts, and whether it ends, in such a side. Curves within ``touching`` meet the tip.
    """
    cut = np.zeros((len(curves), 2), dtype=bool)
    boxes = np.array([curve.bounds() for curve in curves]) if tips else np.empty((0, 2, 2))
    for tip in tips:
        ends = [divmod(end, 2) for end in tip.ends]
        point = curves[ends[0][0]].point([float(ends[0][1])])
        beyond = [stations[i][-2 if end else 1] for i, end in ends]
        neighbours = [curves[i].point(t) for (i, _), t in zip(ends, beyond, strict=True)]
        length = norm(point - neighbours).min() * (_CUSP_SHARE if tip.is_cusp else _TIP_SHARE)
        reach = _CLEARANCE * length
        for near in np.flatnonzero(
            ((boxes[:, 0] < point + reach) & (boxes[:, 1] > point - reach)).all(axis=1)
        ).tolist():
            if (gap := distance(curves[near], point)[0]) > touching:
                length = min(length, gap / _CLEARANCE)
        for (i, end), t in zip(ends, beyond, strict=True):
            stations[i] = np.insert(stations[i], -1 if end else 1, _at_distance(curves[i], end, t, length))
            cut[i, end] = True
    return cut


def _at_distance(curve: Curve, origin: float, beyond: float, length: float) -> float:
    """The parameter, between ``origin`` and ``beyond``, of the point that is ``length`` from the first."""
    t = np.linspace(origin, beyond, 257)
    return float(np.interp(length, norm(curve.point(t) - curve.point(origin)), t))
