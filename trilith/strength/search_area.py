"""The rock that is searched for overstress, in the section's frame, and what its free edges are known to carry."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from trilith.core.framing import view, widened
from trilith.model.case import Case
from trilith.model.curves import distance
from trilith.model.parts import FREE, Edge
from trilith.model.proximity import CurveSet, boxes_round, grouped, meeting_boxes
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask, as_tensor, as_voigt
from trilith.strength.by_region import strengths

# The lowest factor is sought no nearer to a singular point than this share of the size of its opening or load.
STAND_OFF = 0.05
# Nor is more than this share of the way to any other edge left out. It is under a half, so no two circles meet.
_SHARE_OF_GAP = 0.35
# The loads and openings span 2 in the section's frame.
_SECTION_SIZE = 2.0
# A point within this many of the section's tolerances is on an edge, and within the second number at a vertex.
_ON_EDGE = 4
AT_VERTEX = 16
# Points along each side of the window at which overstress is looked for.
_BORDER_POINTS = 129
# A point on the rim of a stand-off may move by this share of the radius, about its spacing, to get into the rock.
RIM_SLACK = 0.3
_WATCHED_ON_RIM = 12
# Of a distance over its stand-off: a point that was pushed out to 1 may fall this far short.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Sites:
    """Points (n, 2). On a free edge they have a unit normal and a known total traction, both (n, 3); elsewhere 0."""

    points: Array
    normals: Array
    tractions: Array

    def balanced(self, stress: Array) -> Array:
        """Stress (n, 6) with the traction that the case prescribes, and the same stress along the edge.

        On a free wall the confinement is exactly zero. A method gives it only to within its error, which a
        criterion that goes with the root of the confinement, or that bears no tension, would blow up. With d the
        traction that is lacking, the correction is d n + n d - (d . n) n n.
        """
        lacking = self.tractions - np.einsum("nij,nj->ni", as_tensor(np.nan_to_num(stress)), self.normals)
        lacking -= self.normals * (lacking * self.normals).sum(axis=1, keepdims=True) / 2
        half = lacking[:, :, None] * self.normals[:, None]
        return stress + as_voigt(half + half.swapaxes(1, 2))


@lru_cache(maxsize=8)
def stand_offs(section: Section) -> Array:
    """The radius that is left out round each of a section's singular points."""
    walls: dict[int, list[Array]] = {}
    for edge in section.edges:
        if edge.opening is not None:
            walls.setdefault(edge.opening, []).append(edge.curve.bounds())
    boxes = {opening: np.vstack(bounds) for opening, bounds in walls.items()}
    radii = np.empty(len(section.singular_points))
    for i, vertex in enumerate(vertex for vertex in section.vertices if vertex.kind != "joint"):
        sides = [side for wedge in vertex.wedges for side in (wedge.arriving, wedge.leaving)]
        corners = [boxes[opening] for side in sides if (opening := section.edges[side.edge].opening) is not None]
        size = np.ptp(np.vstack(corners), axis=0).max() if corners else min(vertex.shortest, _SECTION_SIZE)
        radii[i] = min(STAND_OFF * size, _SHARE_OF_GAP * vertex.shortest)

    curves = CurveSet([edge.curve for edge in section.edges])
    points, near_curves = meeting_boxes(boxes_round(section.singular_points, radii / _SHARE_OF_GAP), curves.boxes)
    for index, pairs in grouped(near_curves):
        gaps = distance(curves.curves[index], section.singular_points[points[pairs]])
        apart = gaps > AT_VERTEX * section.tolerance
        np.minimum.at(radii, points[pairs][apart], _SHARE_OF_GAP * gaps[apart])
    return radii


@dataclass(frozen=True, eq=False)
class SearchArea:
    """The part of one ``region`` of a section within ``window``, its lower left and upper right corners."""

    section: Section
    window: Array
    region: int = 0

    def grown(self) -> "SearchArea":
        """An area twice as wide, as far as the ground goes."""
        margin = np.ptp(self.window, axis=0).max() / 2
        return replace(self, window=np.clip(widened(self.window, margin), *self.section.extent))

    def border(self) -> Array:
        """Points of the region along the sides of the window that have more ground beyond them."""
        sides = [np.empty((0, 2))]
        for end, axis in np.argwhere(np.abs(self.window - self.section.extent) > self.section.tolerance):
            sides.append(np.linspace(self.window[0], self.window[1], _BORDER_POINTS))
            sides[-1][:, axis] = self.window[end, axis]
        points = np.vstack(sides)
        return points[self.holds(points) & (self.nearest_singular(points)[1] > 1)]

    def holds(self, points: Array) -> Mask:
        """Which points (n, 2) lie in the region. A point on a contact counts only for the later of its two."""
        inside = self.section.locate(points)[1]
        inside[inside] = self.section.region_at(points[inside]) == self.region
        return inside

    @property
    def stand_offs(self) -> Array:
        return stand_offs(self.section)

    def rims(self, count: int) -> Array:
        """``count`` points round each singular point at its stand-off, in the rock or not: (k, count, 2)."""
        turn = np.arange(count) * 2 * np.pi / count
        ring = np.column_stack([np.cos(turn), np.sin(turn)])
        return self.section.singular_points[:, None] + self.stand_offs[:, None, None] * ring

    @cached_property
    def _singular_tree(self) -> KDTree:
        return KDTree(self.section.singular_points)

    def nearest_singular(self, points: Array) -> tuple[Array, Array]:
        """For each point, the nearest singular point, and how many stand-offs away it is (inf if there is none)."""
        if not len(self.stand_offs):
            return np.zeros_like(points), np.full(len(points), np.inf)
        gaps, nearest = self._singular_tree.query(points)
        return self.section.singular_points[nearest], gaps / self.stand_offs[nearest]

    @cached_property
    def _edges(self) -> list[Edge]:
        """The region's edges, with the surface and the contacts of layers carried on beyond the window."""
        remote = 2 * max(self.section.reach, float(np.abs(self.window).max()))
        return [edge for edge in self.section.truncated(remote).edges if self.region in (edge.left, edge.right)]

    @cached_property
    def _free_edges(self) -> tuple[list[Edge], CurveSet]:
        edges = [edge for edge in self._edges if edge.right is None and edge.held == FREE]
        return edges, CurveSet([edge.curve for edge in edges])

    @cached_property
    def _contacts(self) -> CurveSet:
        return CurveSet([edge.curve for edge in self._edges if edge.right is not None])

    def sites(self, points: Array, skin: Array | float = 0.0) -> Sites:
        """Sites at points of the region. Those within ``skin`` of a free edge move onto it."""
        edges, curves = self._free_edges
        reach = np.full(len(points), _ON_EDGE * self.section.tolerance) + skin
        nearest = curves.nearest(points, reach)
        on_edge = np.flatnonzero(nearest.distance <= reach)
        moved = points.copy()
        moved[on_edge] = nearest.foot[on_edge]
        normals = np.zeros((len(points), 3))
        normals[on_edge, :2] = nearest.normal[on_edge]
        tractions = np.einsum("nij,nj->ni", as_tensor(self.section.prestress(moved, self.region)), normals)
        for index, places in grouped(nearest.curve[on_edge]):
            rows = on_edge[places]
            tractions[rows] += self.section.traction(edges[index], edges[index].curve.nearest(moved[rows]))
        return Sites(moved, normals, tractions)

    def moved_in(self, points: Array, slack: Array | float) -> tuple[Array, Mask]:
        """The points, with those within ``slack`` of the region moved onto its edge, and which are then in it."""
        moved, in_rock = self.section.locate(points, slack)
        inside = in_rock.copy()
        inside[in_rock] = self.section.region_at(moved[in_rock]) == self.region
        rows = np.flatnonzero(~inside)
        reach = np.broadcast_to(np.maximum(slack, _ON_EDGE * self.section.tolerance), len(points))[rows]
        nearest = self._contacts.nearest(points[rows], reach)
        near = nearest.distance <= reach
        moved[rows[near]] = nearest.foot[near]
        inside[rows[near]] = True
        return moved, inside

    def admitted(self, points: Array, slack: Array, skin: Array) -> tuple[Sites, Mask]:
        """Sites near the points that are in the window, in the region and clear of singular points, and which are.

        A point may move by about ``slack`` to get into the region.
        """
        centres, ratios = self.nearest_singular(points)
        pushed = centres + (points - centres) / np.clip(ratios, _ROUNDING, 1.0)[:, None]
        moved, inside = self.moved_in(np.clip(pushed, *self.window), slack)
        sites = self.sites(moved, skin)
        return sites, inside & (self.nearest_singular(sites.points)[1] > 1 - _ROUNDING)


def watch_points(case: Case) -> Array | None:
    """Points in m at which a method must also be accurate if strength is to be compared: the rims of the stand-offs."""
    section = case.section()
    found = [np.empty((0, 2))]
    for region in strengths(case):
        area = SearchArea(section, view(section), region)
        slack = np.repeat(RIM_SLACK * area.stand_offs, _WATCHED_ON_RIM)
        sites, admitted = area.admitted(area.rims(_WATCHED_ON_RIM).reshape(-1, 2), slack, np.zeros_like(slack))
        found.append(sites.points[admitted])
    points = np.vstack(found)
    return section.frame.outward(points) if len(points) else None
