"""From a mesh and its load cases to the displacement and traction on every region's boundary."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trilith.bem.compression import Compression
from trilith.bem.conditions import conditions_of
from trilith.bem.dense import solve_dense
from trilith.bem.equations import Equations
from trilith.bem.kernels import Kernel, kernel_for
from trilith.bem.mesh import Boundary, Mesh
from trilith.bem.tips import Tips
from trilith.bem.weight import Weight
from trilith.core.roots import Roots
from trilith.model.section import Section
from trilith.model.tensors import Array


class BoundaryValues(NamedTuple):
    """One load case on one region's boundary, less the particular solution ``weight``.

    ``displacement`` (times the modulus) and ``force`` (traction times ds/dt) are at the nodes, (panels, n, d).
    ``held`` (panels, n, d, d) projects onto the directions that a support holds. ``bonded`` (panels,) marks contacts.
    ``line_loads`` (panels, d) act at the ends of the panels.
    """

    boundary: Boundary
    kernel: Kernel
    displacement: Array
    force: Array
    held: Array
    bonded: Array
    line_loads: Array
    weight: Weight | None


class Solved(NamedTuple):
    """``values[case][boundary]``, and what an iteration did: its steps, and its relative residual if it fell short."""

    values: list[list[BoundaryValues]]
    iterations: int = 0
    residual: float = 0.0


def equations_of(mesh: Mesh, roots: Mapping[int, Roots], sections: Sequence[Section]) -> list[Equations]:
    kernels = [kernel_for(roots[boundary.region], boundary.places) for boundary in mesh.boundaries]
    firsts = np.cumsum([0, *map(len, mesh.boundaries)])[:-1].tolist()
    parts = zip(mesh.boundaries, kernels, conditions_of(mesh, kernels, sections), firsts, strict=True)
    return [Equations(*part) for part in parts]


def _values(region: Equations, unknowns: Array, springs: Array) -> list[BoundaryValues]:
    """Each case's values, given the force (modes, cases) in the springs that hold the free rigid modes."""
    conditions = region.conditions
    cases = unknowns.shape[3]
    displacement, force = region.from_unknowns(unknowns)
    displacement += conditions.displacement[..., :cases]
    force += conditions.force[..., :cases] + conditions.force[..., cases:] @ springs
    bonded = conditions.partner >= 0
    held = conditions.held * ~bonded[:, None, None, None]
    return [
        BoundaryValues(region.boundary, region.kernel, displacement[..., i], force[..., i], held, bonded, loads, weight)
        for i, (loads, weight) in enumerate(
            zip(np.moveaxis(conditions.line_loads, 2, 0), conditions.weights, strict=False)
        )
    ]


def solve_boundary(
    mesh: Mesh,
    roots: Mapping[int, Roots],
    sections: Sequence[Section],
    accuracy: float | None = None,
    tips: Tips | None = None,
) -> Solved:
    """Solve with a dense matrix, or, given an ``accuracy``, by the fast solver. ``roots`` holds each region's.

    With ``tips``, the system that is solved is that of their coarse mesh. The values are still those of every panel.
    """
    regions = equations_of(mesh, roots, sections)
    compression = Compression(regions, mesh, tips) if tips else None
    solved, corners = (compression.regions, compression.correction) if compression else (regions, None)
    gauges = np.vstack([region.spring_gauges(len(sections)) for region in solved])
    if accuracy is None:
        unknowns = solve_dense(solved, gauges, corners)
        iterations = 0
        residual = 0.0
    else:
        from trilith.bem.fast.solver import solve_fast

        unknowns, iterations, residual = solve_fast(solved, gauges, corners, accuracy)
    springs = -np.tensordot(gauges, unknowns.reshape(*gauges.shape[:2], -1), ([0, 1], [0, 1]))
    if compression:
        unknowns = compression.expanded(unknowns, springs)
    by_region = [_values(region, unknowns, springs) for region in regions]
    return Solved([list(of_case) for of_case in zip(*by_region, strict=True)], iterations, residual)
