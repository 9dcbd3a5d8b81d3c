"""Which of a file's numbers only repeat the boundary conditions. Every model has those right, a wrong one too."""

from dataclasses import replace

import numpy as np

from trilith.core.values import largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.curves import norm, normal
from trilith.model.tensors import Array, Mask, as_voigt
from trilith.validation.checking.components import cartesian, has_plane, with_counterparts
from trilith.validation.checking.judging import Judgement
from trilith.validation.checking.placing import ON_WALL, Placement, smallest_feature

# A component is imposed if it moves by less than this share of a change that keeps to the boundary conditions.
_UNMOVED = 0.01
# That change, as a share of the quantity's scale. It is small so that principal stresses keep their order.
_NUDGE = 1e-4


def imposed_entries(case: Case, file: ResultFile, placed: Placement, judgement: Judgement, quantity: str) -> Mask:
    """The entries of ``judgement.reference`` that an applied traction or a support's displacement fixes.

    They are found by changing the reference in all the ways that the boundary allows, to see which stay. A point
    that is nearer to the boundary than the tolerance, as a share of the smallest opening or load, counts as on it.
    """
    error = judgement.comparison.quantities[quantity]
    section = case.section()
    imposed = np.zeros(judgement.reference.array(quantity).shape, dtype=bool)
    # No boundary fixes all of the stress in the plane, and only a support fixes any displacement.
    if has_plane(file, quantity) if quantity == "stress" else not case.supports:
        return imposed
    rows = np.flatnonzero(placed.used[quantity])
    local = section.frame.inward(placed.points[rows])
    reach = max(min(error.tolerance, _UNMOVED) * smallest_feature(case), ON_WALL * section.tolerance)
    feet, normals = section.nearest_boundary(local)
    on_boundary = norm(feet - local) <= reach
    # Beyond its edges, the surface of a half-plane is level and free.
    on_surface = np.abs(local[:, 1] - section.extent[1, 1]) <= reach
    if not section.bounded:
        normals[on_surface] = (0.0, 1.0)
        on_boundary |= on_surface
    rows, local, normals = rows[on_boundary], local[on_boundary], normals[on_boundary]
    if not len(rows):
        return imposed

    free = _free_directions(case, local, reach)
    before = cartesian(judgement.reference)
    changes = _stress_changes(normals, free) if quantity == "stress" else _displacement_changes(free)
    step = _NUDGE * (largest(before.array(quantity)) or 1.0)
    unchanged = with_counterparts(before, file).array(quantity)[rows]
    imposed[rows] = True
    for change in changes:
        nudged = before.array(quantity).copy()
        nudged[rows] += step * change
        after = with_counterparts(replace(before, **{quantity: nudged}), file)  # type: ignore[arg-type]
        imposed[rows] &= np.abs(after.array(quantity)[rows] - unchanged) < _UNMOVED * step
    return imposed


def _free_directions(case: Case, local: Array, reach: float) -> Array:
    """At points on the boundary, the projection (n, 3, 3) onto the directions that no support holds."""
    free = np.tile(np.eye(3), (len(local), 1, 1))
    for edge in case.section().edges:
        if edge.condition is not None and any(edge.condition.held):
            t = edge.curve.nearest(local)
            on_it = norm(edge.curve.point(t) - local) <= reach
            held = edge.condition.directions(normal(edge.curve, t[on_it]))[:, list(edge.condition.held)]
            free[on_it] = np.eye(3) - held.swapaxes(1, 2) @ held
    return free


def _stress_changes(normals: Array, free: Array) -> list[Array]:
    """Stresses (n, 6) that span all those with no traction in the free directions."""
    outward = np.pad(normals, ((0, 0), (0, 1)))
    along = np.cross([0.0, 0.0, 1.0], outward)
    axial = np.broadcast_to([0.0, 0.0, 1.0], along.shape)
    reactions = (np.eye(3) - free).swapaxes(0, 1)
    pairs = [(along, along), (along, axial), (axial, axial), *((outward, reaction) for reaction in reactions)]
    return [as_voigt(a[:, :, None] * b[:, None] + b[:, :, None] * a[:, None]) for a, b in pairs]


def _displacement_changes(free: Array) -> list[Array]:
    return list(free.swapaxes(0, 1))


def only_imposed(judgement: Judgement, imposed: dict[str, Mask]) -> list[str]:
    """The doubt, if a model that met the boundary conditions and disturbed nothing else would pass."""
    for quantity, error in judgement.comparison.quantities.items():
        if not (imposed[quantity] & judgement.shared(quantity)).any():
            return []
        induced = judgement.reference.array(quantity) - judgement.at_rest.array(quantity)
        shared = judgement.shared(quantity)
        if largest(induced[shared & ~imposed[quantity]]) > error.tolerance * largest(induced[shared]):
            return []
    if not imposed:
        return []
    return [
        "These values only repeat what the case applies at its boundary, which a wrong model would match too. "
        "Give points inside the rock, or other components, such as the stress along the boundary."
    ]
