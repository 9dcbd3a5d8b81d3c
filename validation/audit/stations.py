"""Points just inside the rock at which the case says what the traction or the displacement must be."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from trilith.model.ground import Box, FullPlane
from trilith.model.loads import EdgeLoad, StripLoad
from trilith.model.tensors import Array, Mask, as_tensor, spatial
from trilith.validation.audit.figures import Figure, Oval, traced
from trilith.validation.audit.site import AIR, Outlined, Site

# At most this many openings, regions or loads are visited, and this many sides of each, evenly spread.
MOST_ITEMS = 40
_MOST_SIDES = 8
# Where on a side stations lie: clear of its corners, and on no axis of symmetry.
_SHARES = np.array([0.31, 0.62])
# A station is used only if its neighbours this share of a side away are on the same wall, rock, load and support.
_NEIGHBOURS = np.array([0.0, -0.12, 0.12])
# A point on a lining's inner face may fall short of the thickness by this share.
_ROUNDING = 1e-6


class Stations(NamedTuple):
    """Points (n,) and the normals out of the material there, as complex numbers, on the item that ``key`` names.

    ``traction`` and ``displacement`` (n, 3) are what the case asks along the normal, the tangent and z. One of the two
    is NaN in each direction. ``size`` is that of the item.
    """

    key: str
    size: float
    points: Array
    normals: Array
    traction: Array
    displacement: Array

    def subset(self, keep: Mask) -> "Stations":
        return Stations(self.key, self.size, *(column[keep] for column in self[2:]))


def in_edge_axes(vectors: Array, normals: Array) -> Array:
    """Vectors (n, 3) along x, y and z, as components along the normal, the tangent anticlockwise from it, and z."""
    turned = (vectors[:, 0] + 1j * vectors[:, 1]) / normals
    return np.column_stack([turned.real, turned.imag, vectors[:, 2]])


def traction_of(stress: Array, normals: Array) -> Array:
    """The traction (n, 3) along x, y and z."""
    tensor = as_tensor(stress)
    return tensor[:, :, 0] * normals.real[:, None] + tensor[:, :, 1] * normals.imag[:, None]


def spread(count: int, most: int) -> range:
    return range(0, count, math.ceil(count / most) or 1)


def places_on(figure: Figure) -> Array:
    """Places (n, 3) round a figure, each with its two neighbours."""
    sides = np.array(spread(figure.sides, _MOST_SIDES))
    return (sides[:, None] + _SHARES).reshape(-1, 1) + _NEIGHBOURS


def alike(labels: Array) -> Mask:
    """Whether each station has the same label as its neighbours."""
    rows = labels.reshape(-1, len(_NEIGHBOURS))
    return (rows == rows[:, :1]).all(axis=1)


def _own(values: Array) -> Array:
    """The rows of the stations themselves, without their neighbours."""
    return values[:: len(_NEIGHBOURS)]


def walls(site: Site) -> Iterator[Stations]:
    """On each wall, or the inner face of its lining, the total traction is its pressure and shear."""
    for i in spread(len(site.openings), MOST_ITEMS):
        opening, (figure, _, size) = site.case.openings[i], site.openings[i]
        step = site.rounding(size)
        points, outward = figure.at(places_on(figure).ravel())
        behind = site.rock(points + step * outward)
        sound = (behind != AIR) & (site.opening(points - step * outward) == i)
        if opening.lining:
            points, outward, intact = inner_face(site, i, opening.lining.thickness)
            sound &= intact
        keep = alike(np.where(sound, behind, AIR)) & _own(sound)
        # The normal out of the rock points into the opening, so its tangent runs clockwise round it.
        traction = np.tile([-opening.pressure, -opening.shear, 0.0], (len(keep), 1))
        found = _own(points + step * outward), _own(-outward), traction, np.full(traction.shape, np.nan)
        yield Stations(f"opening[{i + 1}]", size, *found).subset(keep)


def inner_face(site: Site, index: int, thickness: float) -> tuple[Array, Array, Mask]:
    """The points across a lining from ``places_on`` its outline, their normals, and which are on its inner face."""
    figure = site.openings[index].figure
    places = places_on(figure).ravel()
    points, outward = figure.at(places)
    if isinstance(figure, Oval):
        points, outward = figure._replace(a=figure.a - thickness, b=figure.b - thickness).at(places)
        return points, outward, site.opening(points) == index
    points = points - thickness * outward
    # Near a corner the point lies within the lining of the next side instead.
    nearest = np.abs(points[:, None] - traced(figure, 4096)[1]).min(axis=1)
    return points, outward, (nearest > thickness * (1 - _ROUNDING)) & (site.opening(points) == index)


def surface(site: Site) -> Iterator[Stations]:
    """On a ground surface, the total traction is that of the in-situ stress and of the strips over each point."""
    case = site.case
    if isinstance(case.domain, FullPlane) or (site.rim is not None and not isinstance(case.domain, Box)):
        return
    edges = np.unique([*site.load_edges, site.centre.real - 1.5 * site.size, site.centre.real + 1.5 * site.size])
    gaps = np.array(spread(len(edges) - 1, MOST_ITEMS))
    x = (edges[gaps, None, None] + np.diff(edges)[gaps, None, None] * (_SHARES[:, None] + _NEIGHBOURS)).ravel()
    size = min(site.size, float(np.median(np.diff(edges))))
    points = x - 1j * site.rounding(float(np.diff(edges).min()))
    rock = site.rock(points)
    points, up = _own(points), np.full(len(_own(points)), 1j)
    traction = traction_of(site.in_situ(points), up)
    for load in (load for load in case.loads if isinstance(load, StripLoad)):
        share = (points.real - load.x[0]) / (load.x[1] - load.x[0])
        angle = math.radians(90 if load.angle is None else load.angle)
        first = load.traction or ((load.magnitude or 0) * math.cos(angle), -(load.magnitude or 0) * math.sin(angle))
        traction += _varying(first, load.end_traction, share) * ((share > 0) & (share < 1))[:, None]
    found = points, up, in_edge_axes(traction, up), np.full(traction.shape, np.nan)
    yield Stations("the ground surface", size, *found).subset(alike(rock) & (_own(rock) != AIR))


def _varying(first: Any, last: Any, share: Array) -> Array:
    return spatial(first) + np.outer(share, spatial(last or first) - spatial(first))


def rim(site: Site) -> Iterator[Stations]:
    """On the sides and base of a box, or the edge of a body: its supports, and its loads wherever it is not held."""
    if site.rim is None:
        return
    case, outlined = site.case, site.rim
    spans = _Spans(outlined)
    items: list[Any] = [item for item in (*case.loads, *case.supports) if getattr(item, "start", None) is not None]
    ends = np.unique([0.0, *(spans.place(point) for item in items for point in (item.start, item.end))])
    # Besides the usual stations, each stretch between the ends of loads and supports gets its own.
    lengths = np.diff(np.append(ends, outlined.figure.sides))
    gaps = np.array(spread(len(ends), MOST_ITEMS))
    extra = (ends[gaps, None] + lengths[gaps, None] * _SHARES).reshape(-1, 1)
    extra = extra + _NEIGHBOURS * np.minimum(np.repeat(lengths[gaps], len(_SHARES)), 1)[:, None]
    places = np.vstack([places_on(outlined.figure), extra]).ravel() % outlined.figure.sides
    points, outward = outlined.figure.at(places)
    points = points - site.rounding(outlined.size) * outward
    rock = site.rock(points)
    keep = alike(rock) & (_own(rock) != AIR) & alike(np.searchsorted(ends, places))
    keep &= alike(np.floor(places)) | isinstance(outlined.figure, Oval)
    places, points, outward = _own(places), _own(points), _own(outward)

    traction = in_edge_axes(traction_of(site.in_situ(points), outward), outward)
    displacement = np.full(traction.shape, np.nan)
    for load in (load for load in case.loads if isinstance(load, EdgeLoad)):
        share = spans.share(load, places)
        applied = in_edge_axes(_varying(load.traction or (0, 0), load.end_traction, share), outward)
        traction += (applied - np.array([load.pressure or 0, 0, 0])) * (share < 1)[:, None]
    for support in (support for support in case.supports if support.at is None):
        share = spans.share(support, places)
        imposed = in_edge_axes(_varying(support.displacement or (0, 0), support.end_displacement, share), outward)
        held = np.outer(share < 1, [True, support.type == "fixed", support.type == "fixed"])
        # Supports move in the first stage, so they add nothing to a displacement that counts from its end.
        displacement[held] = imposed[held] * (case.results.since_stage == 0)
    if isinstance(case.domain, Box):
        base, sides = case.domain.base == "fixed", case.domain.sides == "fixed"
        held = np.array([[True, base, base or not sides], [True, sides, sides], [False] * 3, [True, sides, sides]])
        displacement[held[places.astype(int)]] = 0.0
        keep &= places.astype(int) != 2
    traction[np.isfinite(displacement)] = np.nan
    key = "the box" if isinstance(case.domain, Box) else "the body's edge"
    yield Stations(key, outlined.size, points, outward, traction, displacement).subset(keep)


class _Spans:
    """Distances round a rim, by which loads and supports are placed on it."""

    def __init__(self, outlined: Outlined) -> None:
        self._figure = outlined.figure
        self._places, self._points = traced(outlined.figure, 2**14)
        # Along an ellipse a load varies with the angle of its parameter, not with length.
        steps = np.abs(np.roll(self._points, -1) - self._points) ** (not isinstance(self._figure, Oval))
        self._distances = np.append(0.0, np.cumsum(steps))

    def place(self, point: tuple[float, float]) -> float:
        nearest = self._places[np.abs(self._points - complex(*point)).argmin()]
        trials = nearest + self._places[1] * np.linspace(-1, 1, 2001)
        return float(trials[np.abs(self._figure.at(trials)[0] - complex(*point)).argmin()] % self._figure.sides)

    def share(self, item: Any, places: Array) -> Array:
        """How far along a load or support each place is: below 1 on it, and above 1 off it."""
        if item.start is None:
            return np.zeros(len(places))
        wanted = np.append([self.place(item.start), self.place(item.end)], places)
        start, end, *rest = np.interp(wanted, np.append(self._places, self._figure.sides), self._distances)
        return (np.array(rest) - start) % self._distances[-1] / ((end - start) % self._distances[-1])


class Contacts(NamedTuple):
    """Pairs of points (n,) that face each other across a contact, with its normal."""

    key: str
    size: float
    first: Array
    second: Array
    normals: Array
    is_lining: bool


def contacts(site: Site) -> Iterator[Contacts]:
    """On the outlines of regions and linings, and along layers near the middle of the case."""
    case = site.case
    lines: list[tuple[str, float, Array, Array, int | None]] = []
    for i in spread(len(case.regions), MOST_ITEMS):
        region, key = case.regions[i], f"region[{i + 1}]"
        if i in site.regions:
            figure, _, size = site.regions[i]
            lines.append((key, size, *figure.at(places_on(figure).ravel()), None))
        for height in (height for height in (region.top, region.bottom) if height is not None):
            along = np.exp(1j * math.radians(region.dip or 0))
            offsets = (np.arange(-2, 2)[:, None, None] + _SHARES[:, None] + _NEIGHBOURS).ravel() * site.size / 2
            points = 1j * height + along * (((site.centre - 1j * height) / along).real + offsets)
            lines.append((key, site.size, points, np.full(len(points), 1j * along), None))
    lined = [i for i, opening in enumerate(case.openings) if opening.lining]
    for i in (lined[k] for k in spread(len(lined), MOST_ITEMS)):
        figure, _, size = site.openings[i]
        lines.append((f"opening[{i + 1}].lining", size, *figure.at(places_on(figure).ravel()), i))
    for key, size, points, normals, opening in lines:
        inside, outside = (points + sign * site.rounding(size) * normals for sign in (-1, 1))
        first = site.rock(inside) if opening is None else np.where(site.opening(inside) == opening, -2, AIR)
        second = site.rock(outside)
        keep = alike(first) & alike(second) & _own((first != AIR) & (second != AIR) & (first != second))
        yield Contacts(key, size, _own(inside)[keep], _own(outside)[keep], _own(normals)[keep], opening is not None)
