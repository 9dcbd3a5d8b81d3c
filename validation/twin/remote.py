"""How another solver applied a remote load.

Such a load enters only at the mesh's edge. A twin that took the file's displacement there would take a wrong remote
stress with it, so where the edge is seen to carry a uniform strain or stress, the twin applies the case's own.
"""

import numpy as np

from trilith.fem_models.twin.cut import Drive
from trilith.fem_models.twin.loads import traction_of
from trilith.fem_models.twin.solver import Solver, State
from trilith.model.tensors import Array

# An edge carries a uniform strain or stress if one leaves less than this share of its displacement or its forces.
# Forces come from differences of printed displacements, so they are the rougher.
_UNIFORM_STRAIN, _UNIFORM_STRESS = 2e-5, 2e-4


def drive_of(solver: Solver, state: State) -> Drive:
    """``state`` is the solution that takes the file's displacement on the cut."""
    model = solver.model
    stage = model.final
    section = model.case.section()
    cut = stage.cut
    if not section.remote_strain.any() or not cut.moving.any():
        return "displacement"
    nodes = np.unique(cut.faces.nodes[cut.moving])
    if _misfit(np.column_stack([model.nodes[nodes], np.ones(len(nodes))]), model.given[nodes]) <= _UNIFORM_STRAIN:
        return "strain"
    nodes = np.setdiff1d(nodes, cut.faces.nodes[~cut.moving])
    forces = solver.unbalanced(section, stage, state.total, state.misfit, stage.own_values(section))[nodes]
    uniform = [traction_of(np.tile(unit, (len(cut.points.faces), 1)), cut.points.normals) for unit in np.eye(6)]
    columns = np.column_stack([cut.points.forces(traction)[nodes].ravel() for traction in uniform])
    return "stress" if len(nodes) and _misfit(columns, forces.ravel()) <= _UNIFORM_STRESS else "displacement"


def _misfit(columns: Array, values: Array) -> float:
    left = values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0]
    return float(np.linalg.norm(left) / (np.linalg.norm(values) or 1.0))
