"""One mesh of a size that the user chose, for studies of convergence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trilith.core.levels import Level
from trilith.fem_models.engines import Engine
from trilith.fem_models.enrichment import Enrichment
from trilith.fem_models.meshing.bisection import quartered
from trilith.fem_models.meshing.coarse import coarse_mesh, remote_distance
from trilith.fem_models.meshing.mesh import Mesh
from trilith.fem_models.orders import Budget, Orders
from trilith.fem_models.singular import Singularities
from trilith.model.curves import Arc, Curve
from trilith.model.errors import InputError, SolverError
from trilith.model.parts import Edge
from trilith.model.section import Section
from trilith.model.tensors import Array

_TURN = math.radians(45)
# The fewest cells that grading away from a wall takes for each side on it.
_CELLS_A_SIDE = 8
# The remote boundary stands where it would for this tolerance.
_REMOTE_TOLERANCE = 1e-4
# Keeps the count of cells finite, so that an absurd size is refused by its count.
_SMALLEST_SIZE = 1e-30
# A size that is an exact half, but for rounding, counts as one.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Uniform:
    """The answer at ``order`` on cells of at most ``mesh_size`` m along walls and loads, checked two orders higher."""

    order: int
    mesh_size: float
    engine: type[Engine]

    def __call__(self, sections: Sequence[Section], targets: Array, tolerance: float) -> Iterator[Level]:
        orders = Orders.given(self.order)
        most = Budget.of(self.engine, sections).ordinary(orders)
        mesh = sized_mesh(sections[0], self.mesh_size, remote_distance(targets, _REMOTE_TOLERANCE), most)
        yield Enrichment(mesh, orders, sections, self.engine).level(Singularities.of(mesh, sections, targets))


def is_sized(section: Section, edge: Edge) -> bool:
    """Whether ``mesh_size`` applies to an edge: a wall, a loaded surface, or the outline of a body or an inclusion."""
    if edge.role == "surface":
        return bool(section.traction(edge, [0.0, 1.0]).any())
    if edge.role == "contact":
        # The contacts of layers run out to the ends of the ground.
        limits = np.clip(section.extent, -section.reach, section.reach) if not section.bounded else section.extent
        ends = edge.curve.point([0.0, 1.0])
        return isinstance(edge.curve, Arc) or bool(np.abs(ends[:, None] - limits).min() > section.tolerance)
    return edge.role in ("wall", "outline")


def sized_mesh(section: Section, mesh_size: float, remote: float, most: int) -> Mesh:
    """A coarse mesh, split evenly as often as it takes. Half the size then means every cell halved.

    Where that would pass the limit of ``most`` cells, the walls and loads start finer and there are fewer splits.
    """
    sized = [is_sized(section, edge) for edge in section.edges]
    curves = [edge.curve for edge, counts in zip(section.edges, sized, strict=True) if counts]
    coarsest = max(map(_longest_side, curves), default=1.0)
    size = min(max(mesh_size / section.frame.size, _SMALLEST_SIZE), coarsest)
    sides = sum(curve.length for curve in curves) / size
    even = math.floor(math.log2(coarsest / size) + _ROUNDING)
    for splits in range(even, -1, -1) if _CELLS_A_SIDE * sides <= most else ():
        start = size * 2**splits
        longest = [start if counts else math.inf for counts in sized]
        mesh = coarse_mesh(section, remote, longest, [_TURN] * len(sized), start / coarsest if splits == even else 1.0)
        if len(mesh.cells) * 4**splits <= most:
            break
    else:
        raise InputError(
            f"mesh_size: {mesh_size:g} m is past the limit of {most:,} cells at this order; give a larger size or a "
            "lower order, or leave mesh_size out to refine only where it is needed"
        )
    for _ in range(splits):
        mesh = quartered(mesh)
    if mesh.folded().any():
        raise SolverError("even splitting folds a thin curved cell of this mesh: leave mesh_size out")
    return mesh


def _longest_side(curve: Curve) -> float:
    """Half of a straight edge, or an eighth of a turn."""
    share = min(0.5, _TURN / abs(curve.last - curve.first)) if isinstance(curve, Arc) else 0.5
    return share * curve.length
