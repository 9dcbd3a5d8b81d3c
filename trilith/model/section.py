"""One step of a case as a boundary value problem. This is all that a method is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trilith.model.curves import Curve, cross, norm, normal
from trilith.model.far_field import far_edges
from trilith.model.frame import Frame
from trilith.model.occupancy import VOID, Occupancy
from trilith.model.parts import Edge, Face, Loading, PointForce, PointSupport, Region, Side, Vertex
from trilith.model.prestress import InSituProfile
from trilith.model.proximity import CurveSet, Nearest
from trilith.model.rigid import free_motions, rigid_motions
from trilith.model.tensors import VOIGT, Array, Mask
from trilith.model.topology import Topology, chains, followers
from trilith.model.tractions import UNLOADED, EdgeLoads
from trilith.model.vertices import find_vertices

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
# Gauss's rule on 0..1. It integrates the tractions of any edge to rounding error.
GAUSS_T, GAUSS_WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2

# Loads balance if their sum is this small beside their sizes, or as small as the geometry is exact.
_BALANCED = 1e-12
# In tolerances: clear of the band in which a point is on an outline.
_JUST_INSIDE = 4


class Resultant(NamedTuple):
    """The work of the loads in each unit rigid motion (4,), and the same with every contribution taken as positive."""

    net: Array
    gross: Array


@dataclass(frozen=True, eq=False)
class Section:
    """Regions, edges and conditions: a linear problem for what is induced beyond the ``prestress``.

    Lengths and displacements are in ``frame``, where the loads and openings, or a whole finite body, lie within 1 of
    the origin. Points within ``tolerance`` are the same point. Outer edges come first, loop by loop. In ground that is
    not ``bounded``, the surface and the contacts of layers stop at the square that extends ``reach`` from the origin,
    and ``truncated`` carries them on.

    ``misfit`` gives u_left - u_right (n, 3) at points (n, 2) on a lining's outer face. ``balancing`` is a rigid
    motion's worth of traction, spread over all outer edges, that takes up the rounding in a free body's loads.
    """

    frame: Frame
    regions: tuple[Region, ...]
    edges: tuple[Edge, ...]
    loading: Mapping[Edge, Loading]
    forces: tuple[PointForce, ...]
    occupancy: Occupancy
    in_situ_profile: InSituProfile
    remote_strain: Array
    bounded: bool
    reach: float
    point_supports: tuple[PointSupport, ...] = ()
    balancing: Array = field(default_factory=lambda: np.zeros(4))
    misfit: Callable[[Edge, Array], Array] | None = None

    @property
    def tolerance(self) -> float:
        return self.occupancy.tolerance

    @property
    def extent(self) -> Array:
        """The lower left and upper right corners of the ground, (2, 2), which may be infinitely far."""
        return self.occupancy.extent

    @property
    def surface(self) -> float:
        """The height of y = 0, which is the surface of a half-plane or a box."""
        return -self.frame.origin[1] / self.frame.size

    def truncated(self, remote: float) -> "Section":
        """Unbounded ground ended by a fixed square ``remote`` > ``reach`` from the origin. New edges come last."""
        if self.bounded:
            return self
        extent = np.clip(self.extent, -remote, remote)
        edges = self.edges + far_edges(self.edges, self.reach, extent, self.region_at, self.tolerance)
        return replace(self, edges=edges, bounded=True, occupancy=replace(self.occupancy, extent=extent))

    def curve_of(self, side: Side) -> Curve:
        """A side's curve, with its region on the left."""
        curve = self.edges[side.edge].curve
        return curve if side.forward else curve.reversed()

    @cached_property
    def outer_loops(self) -> tuple[tuple[Edge, ...], ...]:
        """The outer edges in chains, whatever their regions. A half-plane's surface is the first, and is left open."""
        outer = [edge for edge in self.edges if edge.right is None]
        following = followers([edge.curve for edge in outer], [0] * len(outer), self.tolerance)
        return tuple(tuple(outer[i] for i in chain) for chain in chains(following))

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.edges, self.tolerance)

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        """The connected parts of each region of a bounded section."""
        return self.topology.faces()

    @cached_property
    def vertices(self) -> tuple[Vertex, ...]:
        return find_vertices(self)

    @cached_property
    def singular_points(self) -> Array:
        """Where stress has no value, (n, 2)."""
        return np.array([vertex.point for vertex in self.vertices if vertex.kind != "joint"]).reshape(-1, 2)

    @cached_property
    def present(self) -> frozenset[int]:
        """The regions that are there at this step."""
        found = {region for edge in self.edges for region in (edge.left, edge.right) if region is not None}
        return frozenset(found or self.region_at(np.zeros((1, 2))).tolist())

    def in_situ_stress(self, points: Array, regions: Array | int, band_at: Array | None = None) -> Array:
        """The stress (..., 6) before anything was dug or loaded. A lining has none.

        ``band_at`` gives heights that settle which level band the points belong to, in place of their own.
        """
        profile = self.in_situ_profile
        heights = points[..., 1]
        band = profile.band(heights if band_at is None else band_at, np.asarray(regions), self.tolerance)
        return profile.stress(heights, band) * self._of_ground[regions, None]

    def prestress(self, points: Array, regions: Array | int, band_at: Array | None = None) -> Array:
        """What must be added (..., 6) to a method's stress: in-situ stress, and that of a remote load's strain."""
        return self.in_situ_stress(points, regions, band_at) + self._remote_stress[regions]

    @cached_property
    def _of_ground(self) -> Array:
        return np.array([region.lining is None for region in self.regions])

    @cached_property
    def _remote_stress(self) -> Array:
        return np.array([region.elasticity.stiffness @ self.remote_strain for region in self.regions])

    def traction(self, edge: Edge, t: ArrayLike, points: Array | None = None, normals: Array | None = None) -> Array:
        """The induced traction (..., 3) in MPa, along x, y and z, at parameters ``t`` of an edge.

        On an outer edge it acts in the directions that are not held. On a bonded edge it is a line load,
        (stress_left - stress_right) n, where n points out of the left region.

        A mesh whose faces only approximate the edge may give their ``points`` and ``normals`` in place of the curve's.
        """
        t = np.asarray(t, dtype=float)
        points = edge.curve.point(t) if points is None else points
        normals = normal(edge.curve, t) if normals is None else normals
        loads = EdgeLoads.of([edge], self.loading, edge.curve.point([0.5])[:, 1])
        found = self._tractions(loads, t.reshape(1, -1), points.reshape(1, -1, 2), normals.reshape(1, -1, 2))
        return found.reshape(*t.shape, 3)

    def tractions(self, edges: Array, t: Array, points: Array | None = None, normals: Array | None = None) -> Array:
        """``traction`` (n, m, 3) on many edges at once: their indices (n,), and parameters (n, m) on each."""
        if points is None or normals is None:
            points, velocities = self.curves.at(edges, t)
            normals = velocities[..., ::-1] * [1, -1] / norm(velocities)[..., None]
        return self._tractions(self._loads.rows(edges), t, points, normals)

    @cached_property
    def curves(self) -> CurveSet:
        """The curves of all the edges."""
        return CurveSet([edge.curve for edge in self.edges])

    @cached_property
    def _loads(self) -> EdgeLoads:
        middles, _ = self.curves.at(np.arange(len(self.edges)), np.array([[0.5]]))
        return EdgeLoads.of(self.edges, self.loading, middles[:, 0, 1])

    def _tractions(self, loads: EdgeLoads, t: Array, points: Array, normals: Array) -> Array:
        traction = loads.applied(t, normals)
        bonded = loads.right >= 0
        for rows, regions, sign in ((loads.released, loads.left, -1), (bonded, loads.right, 1)):
            if rows.any():
                stress = self.prestress(points[rows], regions[rows, None], loads.heights[rows, None])
                on_x, on_y = stress[..., VOIGT[0]], stress[..., VOIGT[1]]
                traction[rows] += sign * (on_x * normals[rows, :, :1] + on_y * normals[rows, :, 1:])
        if self.balancing.any():
            traction[~bonded] += rigid_motions(points[~bonded]) @ self.balancing
        return traction

    def displacement(self, edge: Edge, t: ArrayLike) -> Array:
        """The displacement (..., 3), along x, y and z, at parameters ``t`` of an edge.

        On an outer edge it counts in the directions that are held. On a bonded edge it is u_left - u_right, which is
        not zero where the ground had moved before a lining was placed against it.
        """
        if self.misfit is not None and edge.right is not None and self.regions[edge.left].lining is not None:
            points = edge.curve.point(t)
            return self.misfit(edge, points.reshape(-1, 2)).reshape(*points.shape[:-1], 3)
        start, end = self.loading.get(edge, UNLOADED).displacement
        return start + np.asarray(t, dtype=float)[..., None] * (end - start)

    @cached_property
    def resultant(self) -> Resultant:
        """Of all tractions, line loads and body forces."""
        every = np.arange(len(self.edges))
        places, velocities = self.curves.at(every, GAUSS_T[None])
        steps = velocities * GAUSS_WEIGHTS[:, None]
        points = [places, np.array([force.point for force in self.forces])]
        forces = [self.tractions(every, GAUSS_T[None]) * norm(steps)[..., None]]
        forces.append(np.array([force.force for force in self.forces]))
        # The last row is for the nothing that lies to the right of an outer edge.
        weights = np.array([*(region.body_force for region in self.regions), np.zeros(3)])
        if weights.any():
            # By Green's theorem: each step along an edge sweeps a thin triangle with its apex at the origin.
            jumps = weights[self._loads.left] - weights[self._loads.right]
            points.append(places * 2 / 3)
            forces.append(cross(places, steps)[..., None] / 2 * jumps[:, None])
        where = np.vstack([part.reshape(-1, 2) for part in points])
        force = np.vstack([part.reshape(-1, 3) for part in forces])
        work = np.vstack([force.T, cross(where, force)])
        return Resultant(work.sum(axis=1), np.abs(work).sum(axis=1))

    @cached_property
    def _imposed(self) -> Mask:
        """Along which of x, y and z some support imposes a displacement."""
        return np.any([np.zeros((2, 3)), *(applied.displacement for applied in self.loading.values())], axis=(0, 1))

    @property
    def is_loaded(self) -> bool:
        """Whether there is anything for a method to solve."""
        return bool(self.resultant.gross.any() or self._imposed.any() or self.misfit is not None)

    @property
    def has_net_force(self) -> bool:
        net, gross = self.resultant
        return bool(np.abs(net[:3]).max() > max(_BALANCED, self.tolerance / 10) * gross[:3].max())

    @cached_property
    def components(self) -> int:
        """2 if uz, sxz and syz are nowhere induced; otherwise 3."""
        coupled = any(region.elasticity.coupled for region in self.regions)
        return 3 if coupled or self.resultant.gross[2] or self._imposed[2] else 2

    @cached_property
    def rigid_modes(self) -> Array:
        """The rigid motions (k, 4) that the edges leave free: tx, ty, tz and a rotation about the origin."""
        return free_motions(self.edges, self.components) if self.bounded else np.empty((0, 4))

    @cached_property
    def _outer(self) -> tuple[CurveSet, Array]:
        """The outer edges, and the region of each."""
        outer = [edge for edge in self.edges if edge.right is None]
        curves = self.curves if len(outer) == len(self.edges) else CurveSet([edge.curve for edge in outer])
        return curves, np.array([edge.left for edge in outer] + [0])

    @cached_property
    def contacts(self) -> tuple[CurveSet, Array]:
        """The bonded edges, and the regions (n, 2) on the left and on the right of each."""
        bonded = [edge for edge in self.edges if edge.right is not None]
        sides = np.array([(edge.left, edge.right) for edge in bonded], dtype=int).reshape(-1, 2)
        return CurveSet([edge.curve for edge in bonded]), sides

    def nearest_boundary(self, points: Array) -> tuple[Array, Array]:
        """The nearest point on the outer edges, and the normal out of the rock there."""
        nearest = self._outer[0].nearest(points)
        return nearest.foot, nearest.normal

    def locate(self, points: Array, slack: ArrayLike = 0.0) -> tuple[Array, Mask]:
        """The points, with those just outside the rock moved onto its boundary, and which are then in the rock.

        "Just" is ``tolerance``, or ``slack`` (one value, or one for each point) where that is larger.
        """
        reach = np.broadcast_to(np.maximum(slack, self.tolerance), len(points))
        moved = np.clip(points, *self.extent)
        with np.errstate(invalid="ignore"):
            in_rock = np.maximum(*np.abs(moved - points).T) <= reach
        rows = np.flatnonzero(in_rock)
        regions, depth = self.occupancy.at(moved[rows], 2 * reach[rows])
        in_rock[rows] = regions != VOID
        # A point on an outline is not on a wall if another opening, or the open air, is on its other side.
        shallow = (regions == VOID) & (depth <= 2 * reach[rows])
        if shallow.any():
            rows = rows[shallow]
            beyond = depth[shallow] > 0
            nearest = self._outer[0].nearest(moved[rows], reach[rows] + self.tolerance)
            in_rock[rows] = nearest.distance <= reach[rows] + self.tolerance
            snapped = beyond & in_rock[rows]
            moved[rows[snapped]] = nearest.foot[snapped]
        return moved, in_rock

    def onto_contacts(self, points: Array, within: Array | None = None) -> tuple[Nearest, Array]:
        """The nearest place on a contact to each point, however far out; and the regions (n, 2) on its two sides."""
        contacts, sides = self.truncated(2 * max(self.reach, np.abs(points).max(initial=0.0))).contacts
        nearest = contacts.nearest(points, within)
        return nearest, np.vstack([sides, (-1, -1)])[nearest.curve]

    def region_at(self, points: Array) -> Array:
        """The region (n,) at points that are in the rock. On a contact it is the later one."""
        if len(self.regions) == 1:
            return np.zeros(len(points), dtype=int)
        # Just inside the rim, so that a region that only touches the ground from outside takes no point on it.
        inside = np.clip(points, *(self.extent + _JUST_INSIDE * self.tolerance * np.array([[1], [-1]])))
        regions, _ = self.occupancy.at(inside, np.full(len(points), 2 * self.tolerance))
        on_edge = np.flatnonzero(regions == VOID)
        if len(on_edge):
            outer, lefts = self._outer
            regions[on_edge] = lefts[outer.nearest(points[on_edge]).curve]
        return regions
