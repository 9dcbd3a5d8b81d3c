"""How far a file can be from its twin only because it was printed with few digits."""

from typing import NamedTuple

import numpy as np

from trilith.core.values import largest
from trilith.fem_models.twin.model import Model
from trilith.fem_models.twin.solver import State, stiffnesses
from trilith.fem_models.twin.space import Space
from trilith.io.result_file import ResultFile
from trilith.model.tensors import Array
from trilith.validation.twin.digits import printing_error
from trilith.validation.twin.rows import induced_stress, mesh_of

# A strain is a difference of two nodal values over a side, and each of the two may be out.
_BOTH_ENDS = 2.0


class Noise(NamedTuple):
    """By row of the file: the ``stress`` in MPa and the ``displacement`` in m that printing may cause.

    ``differentiated`` is what it adds to a stress that is worked out from the file's own displacement.
    """

    stress: Array
    displacement: Array
    differentiated: Array


def noise_of(model: Model, space: Space, state: State, file: ResultFile) -> Noise:
    """A node that rounding has moved by d strains a cell of side h wrongly by d / h of its strain."""
    mesh = mesh_of(file)
    gauss = space.gauss
    stress = np.zeros(mesh.cell_count)
    np.maximum.at(stress, gauss.cells, np.abs(induced_stress(model, model.case, state, gauss)).max(axis=1))
    distorted = _BOTH_ENDS * stress * model.largest_in_cells(model.rounding / model.spacing)

    printed = printing_error(file.values.displacement)
    at_nodes = np.zeros(len(model.nodes))
    np.maximum.at(at_nodes, mesh.row_node[mesh.at_nodes], printed[mesh.at_nodes] / model.frame.size)
    moduli = stiffnesses(model.case.section()).max(axis=(1, 2))[model.final.regions]
    strained = _BOTH_ENDS * moduli * model.largest_in_cells(at_nodes / model.spacing)

    def by_row(by_cell: Array) -> Array:
        return np.where(mesh.at_nodes, model.largest_at_nodes(by_cell)[mesh.row_node], by_cell[mesh.row_cell])

    moved = model.frame.size * largest(state.displacement - state.displacement.mean(axis=0))
    taken_from_file = by_row(strained * model.largest_in_cells(_on_moving_cut(model)))
    return Noise(
        printing_error(file.values.stress) + by_row(distorted) + taken_from_file,
        printed + moved * distorted.max() / (stress.max() or 1.0),
        by_row(strained),
    )


def _on_moving_cut(model: Model) -> Array:
    cut = model.final.cut
    marked = np.zeros(len(model.nodes))
    marked[cut.faces.nodes[cut.moving]] = 1.0
    return marked
