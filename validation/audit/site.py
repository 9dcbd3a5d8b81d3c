"""What lies at each place of a case, and the stress that was there before, read straight from its tables."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.model.case import Case
from trilith.model.ground import Body, Box, FullPlane
from trilith.model.loads import SurfaceLoad, WeightLoad
from trilith.model.regions import Region
from trilith.model.tensors import Array, Mask, spatial
from trilith.validation.audit.figures import Figure, figure_of, rectangle, traced

AIR = -1
# A step off an outline must exceed the section's own tolerance. It is the largest of a share of the feature, a share of
# the site, and some roundings of the coordinates.
_OF_FEATURE = 1e-7
_OF_SITE = 1e-9
_ROUNDINGS = 64


class Outlined(NamedTuple):
    """A figure, points round it, and the smaller side of the box that holds it."""

    figure: Figure
    trace: Array
    size: float

    @classmethod
    def of(cls, figure: Figure) -> "Outlined":
        _, trace = traced(figure)
        return cls(figure, trace, float(min(np.ptp(trace.real), np.ptp(trace.imag))))


class Shapes:
    """Outlined figures, by index, that can be searched for those near some points."""

    def __init__(self, shapes: Mapping[int, Outlined]) -> None:
        self._shapes = list(shapes.items())
        self._centres = np.array([shape.trace.mean() for shape in shapes.values()], dtype=complex)
        reaches = [np.abs(shape.trace - shape.trace.mean()).max() for shape in shapes.values()]
        # A little more than the traced points reach, as an outline bulges between them.
        self._radii = 1.1 * np.array(reaches)

    def near(self, points: Array, margin: Array | float = 0.0) -> Iterator[tuple[int, Outlined, Array]]:
        """In order, each shape that some points may be within ``margin`` of, with the indices of those points."""
        is_near = np.abs(points - self._centres[:, None]) <= self._radii[:, None] + margin
        for row in np.flatnonzero(is_near.any(axis=1)):
            yield *self._shapes[row], np.flatnonzero(is_near[row])

    def holding(self, points: Array) -> Array:
        """The index of the last shape that holds each point, or -1."""
        found = np.full(len(points), -1)
        for index, shape, rows in self.near(points):
            found[rows[shape.figure.contains(points[rows])]] = index
        return found


def above_contact(layer: Region, height: float, points: Array) -> Array:
    """How far points lie above one contact of a layer, at right angles to it."""
    dip = math.radians(layer.dip or 0.0)
    return (points.imag - height) * math.cos(dip) - points.real * math.sin(dip)


class Site:
    """The ground of a case at the end of its last stage. Points are complex numbers x + i y, in m.

    ``centre`` and ``size`` are those of its openings and loads, or of its body.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        domain = case.domain
        self.openings = [Outlined.of(figure_of(opening)) for opening in case.openings]
        self.regions = {i: Outlined.of(figure_of(r)) for i, r in enumerate(case.regions) if r.shape != "layer"}
        self.rim = Outlined.of(figure_of(domain)) if isinstance(domain, Body) else None
        if isinstance(domain, Box):
            self.rim = Outlined.of(rectangle((-domain.width / 2, domain.width / 2), (-domain.depth, 0.0)))
        in_digging_order = sorted(range(len(case.openings)), key=lambda i: case.openings[i].stage)
        self._dug = Shapes({i: self.openings[i] for i in in_digging_order})
        self._inclusions = Shapes(self.regions)
        self._rims = Shapes({0: self.rim} if self.rim else {})
        self._layers = {i: region for i, region in enumerate(case.regions) if region.shape == "layer"}
        self.load_edges = np.array([x for load in case.loads if isinstance(load, SurfaceLoad) for x in load.span])

        features = np.concatenate([self.load_edges, *(opening.trace for opening in self.openings)])
        if self.rim and (isinstance(domain, Body) or not len(features)):
            features = self.rim.trace
        elif not len(features):
            features = np.concatenate([np.zeros(0), *(region.trace for region in self.regions.values())])
        self.centre = complex(features.mean()) if len(features) else 0j
        self.size = float(np.abs(features - self.centre).max(initial=0.0)) or 1.0

    def rounding(self, size: float) -> float:
        """A step that takes a point clearly to one side of an outline, and changes no stress."""
        return max(_OF_FEATURE * size, _OF_SITE * self.size, _ROUNDINGS * math.ulp(abs(self.centre)))

    def region(self, points: Array) -> Array:
        """Of the undug ground: 0 for the case's material, then its regions from 1; or ``AIR``."""
        found = self._inclusions.holding(points) + 1
        for i, layer in self._layers.items():
            # Of two regions that overlap, the later covers the earlier.
            found[_in_layer(layer, points) & (found <= i)] = i + 1
        if self.rim is not None:
            found[self._rims.holding(points) < 0] = AIR
        elif not isinstance(self.case.domain, FullPlane):
            found[points.imag > 0] = AIR
        return found

    def opening(self, points: Array) -> Array:
        """The index of the last opening whose outline holds each point, or -1."""
        return self._dug.holding(points)

    def rock(self, points: Array) -> Array:
        """``region``, but ``AIR`` within the outline of any opening."""
        return np.where(self.opening(points) < 0, self.region(points), AIR)

    def clearance(self, points: Array, within: Array) -> Array:
        """About how far each point is from any outline or contact; ``within`` if it is further than that."""
        found = np.array(within, dtype=float)
        for shapes in (self._dug, self._inclusions, self._rims):
            for _, outlined, near in shapes.near(points, within):
                start = outlined.trace
                along = np.roll(outlined.trace, -1) - outlined.trace
                share = np.clip(((points[near, None] - start) / along).real, 0, 1)
                found[near] = np.minimum(found[near], np.abs(start + share * along - points[near, None]).min(axis=1))
        for layer in self._layers.values():
            for height in {layer.top, layer.bottom} - {None}:
                found = np.minimum(found, np.abs(above_contact(layer, height or 0.0, points)))
        return found if self.rim or isinstance(self.case.domain, FullPlane) else np.minimum(found, np.abs(points.imag))

    def _level_property(self, name: str, heights: Array) -> Array:
        """``unit_weight`` or ``K`` of the in-situ stress at some heights."""
        default = getattr(self.case.in_situ, name) or 0.0
        found = np.full(len(heights), default)
        for layer in (layer for layer in self._layers.values() if not layer.dip):
            own = getattr(layer, name)
            found[_in_layer(layer, 1j * heights)] = default if own is None or not self.case.in_situ.unit_weight else own
        return found

    @cached_property
    def _top(self) -> float:
        """The height from which depth counts."""
        if isinstance(self.case.domain, Body) and self.rim:
            return float(traced(self.rim.figure, 2**17)[1].imag.max())
        return 0.0

    def in_situ(self, points: Array) -> Array:
        """The stress (n, 6) in the ground before anything was dug or loaded."""
        given = self.case.in_situ
        stress = np.tile([given.sxx, given.syy, given.szz, given.syz, given.sxz, given.sxy], (len(points), 1))
        if given.unit_weight:
            contacts = [y for region in self.case.regions for y in (region.top, region.bottom) if y is not None]
            levels = np.unique([self._top, *contacts, *points.imag])
            weights = self._level_property("unit_weight", (levels[1:] + levels[:-1]) / 2)
            rising = np.append(0.0, np.cumsum(weights * np.diff(levels)))
            stress[:, 1] = np.interp(points.imag, levels, rising) - np.interp(self._top, levels, rising)
            stress[:, 0] = stress[:, 2] = self._level_property("K", points.imag) * stress[:, 1]
        stress[:, [0, 2]] -= given.q
        stress[:, 2] *= self.case.plane == "strain"
        return stress

    def weight(self, regions: Array) -> Array:
        """The body force (n, 3) of the weight loads, in MN/m³. A lining counts as region 0."""
        owns = [None, *(region.unit_weight for region in self.case.regions)]
        total = np.zeros((len(owns), 3))
        for load in (load for load in self.case.loads if isinstance(load, WeightLoad)):
            direction = spatial(load.direction) / np.linalg.norm(load.direction)
            total += np.outer([load.unit_weight if own is None else own for own in owns], direction)
        return total[regions]


def _in_layer(layer: Region, points: Array) -> Mask:
    inside = np.ones(len(points), dtype=bool)
    if layer.top is not None:
        inside &= above_contact(layer, layer.top, points) < 0
    if layer.bottom is not None:
        inside &= above_contact(layer, layer.bottom, points) > 0
    return inside
