"""The error budget of a grid like FLAC's, for a study that has no file of results."""

from itertools import product
from typing import NamedTuple

import numpy as np

from trilith.core.field import Field
from trilith.fem_models.twin.elements import OVERLAID_TRIANGLES
from trilith.fem_models.twin.model import Model
from trilith.fem_models.twin.solver import Solver, State
from trilith.model.errors import InputError
from trilith.model.ground import Box
from trilith.model.tensors import Array
from trilith.validation.twin.edges import true_values
from trilith.validation.twin.rows import MOST_UNKNOWNS, induced_stress

# A point within this share of a zone from its border touches the zones on both sides.
_TOUCHING = 1e-9


class GridBudget(NamedTuple):
    """Total ``stress`` (n, 6) in MPa. Less the reference's, it is the sum of the ``boundary`` and ``mesh`` parts."""

    stress: Array
    boundary: Array
    mesh: Array
    description: str


def grid_budget(reference: Field, box: Box, zone_size: float, points: Array) -> GridBudget:
    """Solve the reference's half-plane on equal zones about ``zone_size`` m across, in a box with that box's supports.

    Each zone has one stress, and a point on a border takes the mean of the zones that touch it.
    """
    case = reference.case
    counts = np.array([max(2, round(length / zone_size)) for length in (box.width, box.depth)])
    if 2 * np.prod(counts + 1.0) > MOST_UNKNOWNS:
        raise InputError(f"zones of {zone_size:g} m are past the limit of {MOST_UNKNOWNS:,} unknowns")
    corner = np.array([-box.width / 2, -box.depth])
    spacing = (box.width, box.depth) / counts
    steps = np.indices(counts + 1).reshape(2, -1).T
    numbers = np.arange(len(steps)).reshape(counts + 1)
    zones = np.stack([numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]], axis=-1).reshape(-1, 4)
    model = Model(case, corner + steps * spacing, [("quad4", zones)], _allowed(box, counts, case.section().components))
    solver = Solver(model, model.space({"quad4": OVERLAID_TRIANGLES}))

    def stress(state: State) -> Array:
        in_zones = induced_stress(model, case, state, solver.space.gauss).reshape(*counts, 4, 6).mean(axis=2)
        places = (points - corner) / spacing
        touching = [
            np.clip(places + nudge, 0, counts - 1).astype(int) for nudge in product((-_TOUCHING, _TOUCHING), repeat=2)
        ]
        return case.initial_stress(points) + np.mean([in_zones[*zone.T] for zone in touching], axis=0)

    held = stress(solver.solve(case))
    true = stress(solver.solve(case, lambda step: true_values(model, reference, step)))
    return GridBudget(held, held - true, true - reference.stress(points), solver.space.description)


def _allowed(box: Box, counts: Array, components: int) -> Array:
    """A displacement (nodes, 3) that is zero just where the box holds it, which is how a model learns its supports."""
    moved = np.zeros((*(counts + 1), 3))
    moved[..., :components] = 1.0
    moved[[0, -1], :, : 1 if box.sides == "roller" else 3] = 0.0
    if box.base == "roller":
        moved[:, 0, 1 : 3 if box.sides == "roller" else 2] = 0.0
    else:
        moved[:, 0] = 0.0
    return moved.reshape(-1, 3)
