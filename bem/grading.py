"""Where the high-order panels end.

The kernel sees the plane as z = x + p y, once for each root, and a panel must be short in each of those pictures:
beside its own radius of curvature, and beside its distance from every place where the solution is not smooth.
"""

from typing import NamedTuple

import numpy as np

from trilith.bem.mesh import Spans
from trilith.bem.panels import ENDS, ENDS_AND_MIDDLE, Curves, Index, mapped, runs
from trilith.bem.search import within
from trilith.core.roots import Complex
from trilith.model.curves import norm
from trilith.model.tensors import Array, Mask

# The ratio of the lengths of neighbouring panels. Where no target is, very near a corner or very far from them all,
# only the effect of a panel at a distance matters, which converges twice as fast.
GROWTH = 3.0
BOLD_GROWTH = 9.0
# The most that a panel may turn, in radians, from its middle to either end: four panels make a circle.
_BEND = 0.8
# A panel that was cut to exactly the right length must not be cut again for rounding.
_LENIENCY = 0.97
# A focus further than this many half-lengths from a panel's middle cannot split it, nor any part of it.
_INFLUENCE = 3.0
# Parameters closer than this cannot be told apart at the end of a curve.
_SHORTEST_SPAN = 8e-16
# A focus is off a panel's end, not abreast of it, if its distances from the two ends differ by this share of its span.
_END_ON = 0.9
# Two foci whose claims agree to this many decimals are taken in order, so that like edges are cut alike.
_TIE_DECIMALS = 6
# An arc's panel casts detail on other edges that is this many times its own length.
_CAST_DETAIL = 3.0


class Foci(NamedTuple):
    """Points (n, 2) towards which panels shrink, and the ``sizes`` (n,) at which they stop shrinking.

    Within its ``cores`` (n,) of each, they shrink boldly. A focus has no effect on its own ``edge`` (n,), if any.
    """

    points: Array
    sizes: Array
    cores: Array
    edge: Index


class Horizon(NamedTuple):
    """Further than ``distance`` from a focus, panels grow by the ratio ``growth``."""

    distance: float = np.inf
    growth: float = BOLD_GROWTH


def plain_foci(points: Array, sizes: Array, cores: Array | None = None) -> Foci:
    return Foci(points, sizes, np.zeros_like(sizes) if cores is None else cores, np.full(len(sizes), -1))


def joined_foci(*groups: Foci) -> Foci:
    return Foci(*(np.concatenate(parts) for parts in zip(*groups, strict=True)))


def _picked(spans: Spans, rows: Index | Mask) -> Spans:
    return Spans(spans.edge[rows], spans.ends[rows])


def _cut(spans: Spans, shares: Array) -> Spans:
    """Each span cut in two at a share of its parameter: all the first parts, then all the second."""
    first, last = spans.ends.T
    cuts = first + shares * (last - first)
    return Spans(np.tile(spans.edge, 2), np.vstack([np.column_stack([first, cuts]), np.column_stack([cuts, last])]))


def _in_order(groups: list[Spans]) -> Spans:
    spans = Spans(*(np.concatenate(parts) for parts in zip(*groups, strict=True)))
    return _picked(spans, np.lexsort([spans.ends[:, 0], spans.edge]))


def follow_curvature(curves: Curves, edges: Index, nodes: Complex) -> Spans:
    """The ``edges``, with arcs halved until no part bends much in any root's picture."""
    # The halvings that the angle of an arc alone demands are made at once.
    parts = 2 ** np.ceil(np.log2(np.maximum(curves.sweeps[edges] / _BEND, 1))).astype(np.intp)
    number = runs(np.zeros_like(parts), parts)
    ends = np.column_stack([number, number + 1]) / np.repeat(parts, parts)[:, None]
    pending = Spans(np.repeat(edges, parts), ends)
    done = []
    while len(pending.edge):
        panels = curves.panels(*pending)
        bend = mapped(panels.bends(ENDS_AND_MIDDLE), nodes) / mapped(panels.velocities(ENDS_AND_MIDDLE), nodes)
        long = np.abs(bend).max(axis=(0, 2)) > _BEND
        done.append(_picked(pending, ~long))
        pending = _cut(_picked(pending, long), np.full(long.sum(), 0.5))
    return _in_order(done)


def curved_foci(curves: Curves, spans: Spans) -> Foci:
    """The panels of arcs, whose own lengths are the finest detail that they cast on their neighbours."""
    arcs = _picked(spans, curves.is_arc[spans.edge])
    ends = curves.panels(*arcs).points(ENDS)
    sizes = _CAST_DETAIL * norm(ends[:, 1] - ends[:, 0])
    return Foci(ends.mean(axis=1), sizes, np.zeros_like(sizes), arcs.edge)


def _chords(curves: Curves, spans: Spans) -> tuple[Array, Array]:
    """The ends (n, 2, 2) of the spans, and their middles on the curves (n, 2)."""
    t = np.column_stack([spans.ends, spans.ends.mean(axis=1)])
    points = curves.points(np.repeat(spans.edge, 3), t.ravel()).reshape(-1, 3, 2)
    return points[:, :2], points[:, 2]


def _within_influence(curves: Curves, spans: Spans, foci: Foci, nodes: Complex) -> tuple[Index, Index]:
    """The pairs (span, focus) that are close in some root's picture."""
    ends, middles = _chords(curves, spans)
    lengths = norm(ends[:, 1] - ends[:, 0])
    long = np.flatnonzero(lengths > foci.sizes.min(initial=np.inf))
    radii = _INFLUENCE / 2 * np.abs(mapped(ends[long, 1] - ends[long, 0], nodes))
    keys = []
    for centres, points, reach in zip(mapped(middles[long], nodes), mapped(foci.points, nodes), radii, strict=True):
        span, focus = within(centres.view(float).reshape(-1, 2), reach, points.view(float).reshape(-1, 2))
        keys.append(long[span] * len(foci.sizes) + focus)
    span, focus = np.divmod(np.unique(np.concatenate(keys)), max(len(foci.sizes), 1))
    elsewhere = spans.edge[span] != foci.edge[focus]
    return span[elsewhere], focus[elsewhere]


def _cutting_shares(ends: Array, points: Array, growth: Array) -> Array:
    """With its focus off one end, a panel is cut where the far part is just short enough; abreast, in half."""
    first, last = norm(ends - points[:, None]).T
    near, far = np.minimum(first, last), np.maximum(first, last)
    end_on = far - near > _END_ON * norm(ends[:, 1] - ends[:, 0])
    share = (np.maximum(far / growth, np.sqrt(near * far)) - near) / np.where(end_on, far - near, 1.0)
    return np.where(end_on, np.where(first < last, share, 1 - share), 0.5)


def approach(curves: Curves, spans: Spans, foci: Foci, nodes: Complex, horizon: Horizon) -> Spans:
    """Split panels until each is small enough for every focus, growing geometrically away from them.

    The parts of a panel inherit the foci that were close to it, so the work is near linear in the number of foci.
    """
    span, focus = _within_influence(curves, spans, foci, nodes)
    done = []
    while len(span):
        ends, middles = _chords(curves, spans)
        chords = (ends[:, 1] - ends[:, 0])[span]
        offsets = middles[span] - foci.points[focus]
        lengths, distances = norm(chords), norm(offsets)
        away = (2 * np.abs(mapped(offsets, nodes)) / np.abs(mapped(chords, nodes))).min(axis=0)
        growth = np.where(distances > horizon.distance, horizon.growth, GROWTH)
        growth[distances + lengths / 2 < foci.cores[focus]] = BOLD_GROWTH
        live = (lengths > foci.sizes[focus]) & (away < _INFLUENCE) & (np.diff(spans.ends)[span, 0] > _SHORTEST_SPAN)
        room = np.where(live, away * (growth - 1) / (growth + 1), np.inf)

        cramped = np.flatnonzero(room < _LENIENCY)
        cramped = cramped[np.argsort(room[cramped].round(_TIE_DECIMALS), kind="stable")]
        split, firsts = np.unique(span[cramped], return_index=True)
        worst = cramped[firsts]
        position = np.full(len(spans.edge), -1)
        position[split] = np.arange(len(split))
        done.append(_picked(spans, position < 0))
        spans = _cut(_picked(spans, split), _cutting_shares(ends[split], foci.points[focus[worst]], growth[worst]))
        inherited = live & (position[span] >= 0)
        parent = position[span[inherited]]
        span = np.concatenate([parent, parent + len(split)])
        focus = np.tile(focus[inherited], 2)
    return _in_order([*done, spans])
