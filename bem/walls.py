"""Values on a region's boundary itself, from its displacement and traction alone."""

from typing import NamedTuple

import numpy as np

from trilith.bem.mesh import Boundary
from trilith.bem.panels import Index, Panels, derivative, legendre_at, normals
from trilith.bem.search import within
from trilith.bem.system import BoundaryValues
from trilith.core.remembering import LastPoints
from trilith.model.curves import cross, norm
from trilith.model.tensors import Array, Mask

# The band beside a wall in which rounding, or the kinks between elements, spoil the integrals, as a share of a panel's
# length. For high-order panels it is divided by the square of the order, so that its own error is in the estimate.
_SPECTRAL_BAND = 5e-4
_CLASSIC_BANDS = {1: 0.5, 3: 0.02}
_NARROWEST_BAND = 1e-13
# Coordinates near 1 differ by this much through rounding alone.
_ROUNDING = 1e-14
# A point is straight behind a wall if the cosine of its direction from the outward normal is above this.
_BEHIND = 0.999
# No point of a panel is further from its middle than this share of its length, however it bends.
_PANEL_RADIUS = 0.75
_NEWTON_STEPS = 12
# After a step of Newton's method this small, the next would be rounding.
_SETTLED = 1e-9


def joined(series: Array, boundary: Boundary, held: Array) -> Array:
    """Add two Legendre terms to each panel's displacement so that it meets its neighbours'.

    The new terms are orthogonal to the old, so they barely alter the field further off, but near the wall they
    remove the poles that the small jumps between panels would put in the stress.
    """
    n = series.shape[1]
    following = boundary.following
    lengths = boundary.panels.lengths
    at_end = series.sum(axis=1)
    at_next = ((-1.0) ** np.arange(n) @ series)[following]
    # The shorter panel is the better judge, and the longer one is strained less by the correction.
    common = at_end + (lengths / (lengths + lengths[following]))[:, None] * (at_next - at_end)
    for given, projector in ((at_end, held[:, -1]), (at_next, held[following, 0])):
        common += (projector @ (given - common)[..., None])[..., 0]
    end_gap = common - at_end
    start_gap = np.empty_like(common)
    start_gap[following] = (common - at_next) * (-1.0) ** n
    return np.concatenate([series, np.stack([end_gap + start_gap, end_gap - start_gap], axis=1) / 2], axis=1)


def _sloped(series: Array, boundary: Boundary) -> Array:
    """Give constant elements a slope, from their neighbours on the same edge."""
    slope = np.zeros_like(series)
    lengths = boundary.panels.lengths
    for on_edge in np.split(np.arange(len(boundary)), np.flatnonzero(np.diff(boundary.edge)) + 1):
        closed = boundary.following[on_edge[-1]] == on_edge[0]
        rows = np.concatenate([on_edge[-1:], on_edge, on_edge[:1]]) if closed else on_edge
        if len(rows) > 1:
            along = np.cumsum(lengths[rows]) - lengths[rows] / 2
            rate = np.gradient(series[rows], along, axis=0) * lengths[rows, None, None] / 2
            slope[on_edge] = rate[1:-1] if closed else rate
    return np.concatenate([series, slope], axis=1)


def _is_circular(panels: Panels) -> Mask:
    lengthwise = np.abs((panels.velocity * panels.bend).sum(axis=1)) / norm(panels.velocity)
    crosswise = np.abs(norm(panels.bend) - panels.sweep * norm(panels.velocity))
    return lengthwise + crosswise <= _ROUNDING * norm(panels.bend)


def _first_guess(panels: Panels, offsets: Array) -> Array:
    """A parameter near each point. It is the nearest on a segment or a circle, and on an ellipse for its own points."""
    t = (offsets * panels.velocity).sum(axis=1) / (panels.velocity**2).sum(axis=1)
    on_arc = panels.sweep > 0
    _, velocity, bend, sweep = panels.take(on_arc)
    area = cross(velocity, bend)
    sine = sweep * cross(offsets[on_arc], bend) / area
    cosine = 1 - sweep**2 * cross(velocity, offsets[on_arc]) / area
    t[on_arc] = np.arctan2(sine, cosine) / sweep
    return np.clip(t, -1, 1)


def _nearest_parameters(panels: Panels, offsets: Array) -> Array:
    """The parameter on each panel that is nearest to a point at ``offsets`` from its middle, by Newton's method."""
    t = _first_guess(panels, offsets)
    moving = np.flatnonzero(panels.bend.any(axis=1) & ~_is_circular(panels))
    for _ in range(_NEWTON_STEPS):
        if not len(moving):
            break
        curved = panels.take(moving)
        now = t[moving, None]
        gap = offsets[moving] - curved.offsets(now)[:, 0]
        velocity = curved.velocities(now)[:, 0]
        speed = (velocity**2).sum(axis=1)
        # Towards the centre of curvature the true second derivative vanishes; it is kept from doing so.
        second = np.maximum(speed - (gap * curved.bends(now)[:, 0]).sum(axis=1), speed / 4)
        t[moving] = np.clip(now[:, 0] + (gap * velocity).sum(axis=1) / second, -1, 1)
        moving = moving[np.abs(t[moving] - now[:, 0]) > _SETTLED]
    return t


class Feet(NamedTuple):
    """For the points ``rows`` that are within the band of a wall: the nearest place on it, and their distance.

    ``legendre`` (n, terms) holds the Legendre polynomials at each parameter ``t``.
    """

    rows: Index
    panel: Index
    t: Array
    place: Array
    inward: Array
    gap: Array
    legendre: Array


def _by_curve_parameter(near: Index, boundary: Boundary, points: Array) -> tuple[Index, Array]:
    """The element that has each point, and its parameter there, given one that it is ``near``.

    The papers' elements jump where they meet, and the edge's own parameter says which of two has a point.
    """
    panel = near.copy()
    t = np.empty(len(near))
    for edge in np.unique(boundary.edge[panel]):
        mine, elements = np.flatnonzero(boundary.edge[near] == edge), np.flatnonzero(boundary.edge == edge)
        along = boundary.edges[edge].curve.nearest(points[mine])
        panel[mine] = elements[np.maximum(np.searchsorted(boundary.spans[elements, 0], along) - 1, 0)]
        first, last = boundary.spans[panel[mine]].T
        t[mine] = 2 * (along - first) / (last - first) - 1
    return panel, t


class Walls:
    """Displacement and force along a boundary as Legendre series, (panels, terms, d).

    A point up to ``slack`` beyond a contact counts as being on it.
    """

    def __init__(self, values: BoundaryValues, slack: float) -> None:
        boundary = values.boundary
        self._boundary = boundary
        self._roots = values.kernel.roots
        self.force = boundary.to_series @ values.force
        self.displacement = boundary.to_series @ values.displacement
        if boundary.spectral:
            self.displacement = joined(self.displacement, boundary, values.held)
        self._smooth = _sloped(self.displacement, boundary) if boundary.order == 1 else self.displacement
        width = _SPECTRAL_BAND / boundary.order**2 if boundary.spectral else _CLASSIC_BANDS[boundary.order]
        self.band = np.maximum(width * boundary.panels.lengths, _NARROWEST_BAND)
        self.slack = slack * values.bonded
        self.feet = LastPoints(self._feet)

    def _feet(self, points: Array) -> Feet:
        boundary = self._boundary
        exact = self._boundary.exact
        panel, rows = within(exact.middle, _PANEL_RADIUS * exact.lengths + self.band + self.slack, points)
        panels = exact.take(panel)
        offsets = points[rows] - panels.middle
        t = _nearest_parameters(panels, offsets)
        foot = panels.offsets(t[:, None])[:, 0]
        inward = -normals(panels.velocities(t[:, None])[:, 0])
        gap = norm(offsets - foot)
        place = panels.middle + foot
        depth = ((offsets - foot) * inward).sum(axis=1)
        rounding = _ROUNDING * (1 + norm(place))

        # A point behind the wall belongs to another wall, across the void, unless it is there by rounding.
        in_band = (gap < self.band[panel]) & (depth >= -rounding - _BEHIND * gap)
        across = (depth < 0) & (gap <= self.slack[panel])
        # A point past a panel's end belongs to the next panel, unless the edge ends there too.
        neighbour = np.clip(panel + t.astype(np.intp), 0, len(boundary) - 1)
        passed_on = (neighbour != panel) & (boundary.edge[neighbour] == boundary.edge[panel])
        passed_on &= np.abs(((offsets - foot) * inward[:, ::-1] * [1, -1]).sum(axis=1)) > rounding
        kept = (in_band | across) & ~passed_on

        least = np.full(len(points), np.inf)
        np.minimum.at(least, rows[kept], gap[kept])
        kept = np.flatnonzero(kept & (gap <= least[rows] + _ROUNDING / 10))
        # Where two panels of one edge meet, one of them gives the value.
        kept = kept[np.unique(boundary.edge[panel[kept]] * len(points) + rows[kept], return_index=True)[1]]
        rows = rows[kept]
        panel = panel[kept]
        t = t[kept]
        gap = np.where(across, 0.0, gap)[kept]
        if not boundary.spectral:
            panel, t = _by_curve_parameter(panel, boundary, points[rows])
        return Feet(rows, panel, t, place[kept], inward[kept], gap, legendre_at(t, self._smooth.shape[1]))

    @staticmethod
    def _at(series: Array, feet: Feet) -> Array:
        return (feet.legendre[:, None, : series.shape[1]] @ series[feet.panel])[:, 0]

    def displacement_at(self, feet: Feet) -> Array:
        return self._at(self._smooth, feet) @ self._roots.to_displacement[:, : self._roots.components].T

    def stress_at(self, feet: Feet) -> Array:
        """Along the wall dw/dt = (dx/dt + dy/dt N) dw/dx, whose left side is known: solve for dw/dx."""
        slope = derivative(self._smooth.shape[1]) @ self._smooth[feet.panel]
        rate = np.hstack([(feet.legendre[:, None] @ slope)[:, 0], -self._at(self.force, feet)])
        vx, vy = self._boundary.panels.take(feet.panel).velocities(feet.t[:, None]).reshape(-1, 2).T
        matrix = self._roots.matrix
        along = vx[:, None, None] * np.eye(len(matrix)) + vy[:, None, None] * matrix
        return np.linalg.solve(along, rate[..., None])[..., 0] @ self._roots.to_stress.T
