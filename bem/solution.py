"""Stress and displacement anywhere in the rock, from the values on each region's boundary."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from trilith.bem.mesh import Outline
from trilith.bem.sources import DirectSum, Sources, displacement_sources, stress_sources
from trilith.bem.system import BoundaryValues
from trilith.bem.walls import Feet, Walls
from trilith.model.curves import norm
from trilith.model.proximity import grouped
from trilith.model.section import Section
from trilith.model.tensors import Array

if TYPE_CHECKING:
    from trilith.bem.fast.field import TreeSum

# From this many points, or this many pairs of a point and a source, loading the compiled tree code pays.
_MANY_POINTS = 16_000
_MANY_PAIRS = 30_000_000
# Within this share of the distance to a remote boundary, values are still worth giving.
_USABLE = 0.1
# A point this many of the section's tolerances beyond a contact is still on it.
_CONTACT_SLACK = 8.0
# A point this small a share of the band from a wall is on it.
_ON_WALL = 1e-8


class RegionField:
    """One quantity in one region."""

    def __init__(self, region: "RegionSolution", sources: Sources, on_wall: Callable[[Feet], Array]) -> None:
        self.sources = sources
        self._on_wall = on_wall
        self._section = region.section
        self._walls = region.walls
        self._direct = region.direct
        self._error = region.error

    @cached_property
    def _tree(self) -> "TreeSum":
        from trilith.bem.fast.field import TreeSum

        return TreeSum(self.sources, self._walls.band + self._walls.slack, self._error)

    def _is_bulk(self, points: Array) -> bool:
        return len(points) >= _MANY_POINTS or len(points) * self.sources.density[..., 0].size >= _MANY_PAIRS

    def _inside(self, points: Array) -> Array:
        return self._tree.at(points) if self._is_bulk(points) else self._direct.at(self.sources, points)

    def _across_band(self, feet: Feet) -> Array:
        """Interpolate between the wall's own values and the integrals one and two band widths into the rock."""
        values = self._on_wall(feet)
        band = self._walls.band[feet.panel]
        spectral = self.sources.boundary.spectral
        step = band[:, None] * feet.inward
        lifted = feet.gap > _ON_WALL * band
        if not spectral:
            # A wide band may reach another wall, beside a corner or across a pillar.
            edges = feet.place + step
            room = norm(self._section.nearest_boundary(edges)[0] - edges)
            lifted &= (room > band / 2) & self._section.locate(edges)[1]
        if lifted.any():
            place = feet.place[lifted]
            step = step[lifted]
            along = (feet.gap / band)[lifted, None]
            wall = values[lifted]
            first = self._inside(place + step)
            bend = self._inside(place + 2 * step) - 2 * first + wall if spectral else 0.0
            values[lifted] = wall + along * (first - wall) + along * (along - 1) / 2 * bend
        return values

    def _with_care(self, points: Array) -> Array:
        feet = self._walls.feet(points)
        if not len(feet.rows):
            return self._inside(points)
        counts = np.bincount(feet.rows, minlength=len(points))
        result = np.zeros((len(points), self.sources.outputs.shape[1]))
        if not counts.all():
            result[counts == 0] = self._inside(points[counts == 0])
        # A point equally near two edges, as at a corner, takes the mean of their values.
        np.add.at(result, feet.rows, self._across_band(feet) / counts[feet.rows, None])
        return result

    def at(self, points: Array) -> Array:
        if not (self._is_bulk(points) and self.sources.boundary.spectral):
            return self._with_care(points)
        result, grazing = self._tree.clear_of_walls(points)
        if len(grazing):
            result[grazing] = self._with_care(points[grazing])
        return result


class RegionSolution:
    """One load case in one region: the integrals over its boundary, plus the particular solution for its weight.

    Sums by the tree code may err by the relative ``error``.
    """

    def __init__(self, section: Section, values: BoundaryValues, error: float) -> None:
        self.values = values
        self.section = section
        self.error = error

    @cached_property
    def walls(self) -> Walls:
        return Walls(self.values, _CONTACT_SLACK * self.section.tolerance)

    @cached_property
    def direct(self) -> DirectSum:
        return DirectSum(self.values.boundary, self.values.kernel.roots)

    @cached_property
    def stress_field(self) -> RegionField:
        sources = stress_sources(self.values, self.walls)
        return RegionField(self, sources, self.walls.stress_at)

    @cached_property
    def displacement_field(self) -> RegionField:
        sources = displacement_sources(self.values, self.walls, self.direct.seen)
        return RegionField(self, sources, self.walls.displacement_at)

    def stress(self, points: Array) -> Array:
        found = self.stress_field.at(points)
        weight = self.values.weight
        return found if weight is None else found + weight.stress(points)

    def displacement(self, points: Array) -> Array:
        found = self.displacement_field.at(points)
        weight = self.values.weight
        return found if weight is None else found + weight.displacement(points)

    def support_forces(self) -> Array:
        """The force (panels, d) that supports exert on each panel."""
        boundary, force, weight = self.values.boundary, self.values.force, self.values.weight
        if weight is not None:
            force = force + weight.force(boundary.places, boundary.velocities)[..., : force.shape[2]]
        return ((self.values.held @ force[..., None])[..., 0] * boundary.node_weights[..., None]).sum(axis=1)


class BoundarySolution:
    """One load case in every region. Near a remote boundary there are no values."""

    def __init__(self, section: Section, outline: Outline, values: Sequence[BoundaryValues], error: float) -> None:
        self._outline = outline
        self.regions = {each.boundary.region: RegionSolution(section, each, error) for each in values}

    def _at(self, points: Array, regions: Array | None, quantity: str, columns: int) -> Array:
        if regions is None:
            (only,) = self.regions.values()
            result = getattr(only, quantity)(points)
        else:
            result = np.full((len(points), columns), np.nan)
            for region, rows in grouped(regions):
                if region in self.regions:
                    result[rows] = getattr(self.regions[region], quantity)(points[rows])
        limit = _USABLE * self._outline.remote
        if self._outline.is_truncated and len(points) and max(points.max(), -points.min()) > limit / 2:
            result[norm(points) > limit] = np.nan
        return result

    def stress(self, points: Array, regions: Array | None = None) -> Array:
        return self._at(points, regions, "stress", 6)

    def displacement(self, points: Array, regions: Array | None = None) -> Array:
        return self._at(points, regions, "displacement", 3)

    def reactions(self) -> dict[int, Array]:
        """The induced force (3,) on the body from each support, by its index."""
        by_edge = np.zeros((len(self._outline.edges), 3))
        for region in self.regions.values():
            forces = region.support_forces()
            np.add.at(by_edge[:, : forces.shape[1]], region.values.boundary.edge, forces)
        found: dict[int, Array] = {}
        for edge, force in zip(self._outline.edges, by_edge, strict=True):
            if edge.condition is not None and edge.condition.support is not None:
                found[edge.condition.support] = found.get(edge.condition.support, 0.0) + force
        return found
