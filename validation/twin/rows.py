"""From a file's rows to the model that its twin solves, and from a solution back to those rows."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trilith.fem_models.twin import NoTwin
from trilith.fem_models.twin.cut import Drive
from trilith.fem_models.twin.model import Model
from trilith.fem_models.twin.points import Points
from trilith.fem_models.twin.recovery import Recovery, Rows
from trilith.fem_models.twin.solver import State, elastic_strain, stiffnesses
from trilith.fem_models.twin.space import ABSENT, hooke
from trilith.io.mesh import Mesh
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.rigid import rigid_motions
from trilith.model.tensors import Array, Mask
from trilith.validation.twin.digits import coordinate_rounding

# Half a million nodes is more than a section needs, and the factor of a larger matrix would take many GB.
MOST_UNKNOWNS = 1_000_000
# Products of larger numbers would overflow.
_LARGEST_VALUE = 1e50
# Beside the nodes of the file, a point support counts this many times in setting a free rigid motion.
_PINNED = 1e8
# Abaqus's modified and hybrid elements, and those for axisymmetry.
_UNKNOWN_ELEMENT = re.compile(r"(CP[ES]|C3D)\d+[RI]?(M|H|MH)|CAX.*")


def mesh_of(file: ResultFile) -> Mesh:
    if file.mesh is None:
        raise NoTwin(file.no_mesh or "the file has no cells")
    return file.mesh


def model_of(case: Case, file: ResultFile, induced: bool, drive: Drive, unround: bool) -> Model:
    mesh = mesh_of(file)
    values = file.values
    for block in mesh.blocks:
        if _UNKNOWN_ELEMENT.fullmatch(block.element.upper()):
            raise NoTwin(f"it has no element like {block.element}")
    rows = np.flatnonzero(mesh.at_nodes & ~np.isnan(values.displacement[:, :2]).any(axis=1))
    if not len(rows):
        raise NoTwin("the file does not give both ux and uy at its nodes")
    if any((np.abs(array) > _LARGEST_VALUE).any() for array in (values.stress, values.displacement)):
        raise NoTwin(f"the file holds values above {_LARGEST_VALUE:g}")
    unknowns = len(mesh.nodes) * (3 if np.nan_to_num(values.displacement[:, 2]).any() else case.section().components)
    if unknowns > MOST_UNKNOWNS:
        raise NoTwin(f"the mesh has {unknowns:,} unknowns, which is past the limit of {MOST_UNKNOWNS:,}")

    nodes = mesh.row_node[rows]
    counts = np.bincount(nodes, minlength=len(mesh.nodes))
    displacement = np.zeros((len(mesh.nodes), 3))
    np.add.at(displacement, nodes, np.nan_to_num(values.displacement[rows]) / counts[nodes, None])
    rounding, misplacement = np.zeros((2, len(mesh.nodes)))
    misplacement[nodes] = file.rounding[rows]
    rounding[nodes] = coordinate_rounding(file)[rows]
    cells = [(block.kind, block.nodes) for block in mesh.blocks]
    thickness = mesh.thickness / mesh.layers if mesh.is_slab else None
    model = Model(case, mesh.nodes, cells, displacement, rounding, misplacement, thickness, drive, unround, not induced)
    if lacking := int((model.final.present & (counts == 0)).sum()):
        raise NoTwin(f"the file gives no displacement at {lacking:,} of its {len(counts):,} nodes")
    return model


def in_rock(model: Model, mesh: Mesh) -> Mask:
    """The rows that stand at a node or in a cell which is there at the last step."""
    stage = model.final
    return np.where(
        mesh.row_cell >= 0, stage.regions[mesh.row_cell] != ABSENT, mesh.at_nodes & stage.present[mesh.row_node]
    )


def nodal_displacement(model: Model, case: Case, state: State) -> Array:
    """(nodes, 3) in m, with any rigid motion that the mesh leaves free set as the case or else the file sets it."""
    stage = model.final
    moved = state.displacement
    motions = (stage.free @ stage.motions).reshape(len(moved), 3, -1)
    if case.results.datum is not None:
        motions = np.dstack([motions, rigid_motions(model.nodes)[..., :3]])
    if motions.shape[2]:
        equations = [motions[stage.present].reshape(-1, motions.shape[2])]
        targets = [(model.given - moved)[stage.present].ravel()]
        for point, direction, displacement in case.section().point_supports:
            distances = np.abs(model.nodes - point).max(axis=1)
            if distances[node := distances.argmin()] <= model.slack[node] and case.results.datum is None:
                equations.append(_PINNED * direction @ motions[node])
                targets.append(np.atleast_1d(_PINNED * (displacement - direction @ moved[node])))
        moved = moved + motions @ np.linalg.lstsq(np.vstack(equations), np.concatenate(targets), rcond=None)[0]
    return moved * model.frame.size


def induced_stress(model: Model, case: Case, state: State, points: Points) -> Array:
    """(n, 6) in MPa: all but the in-situ stress."""
    section = case.section()
    regions = model.final.regions
    strain = elastic_strain(section, regions, points, state.total, state.misfit)
    return hooke(stiffnesses(section), regions[points.cells], strain)


class Output(NamedTuple):
    """How a solver printed its stress. With ``carries_in_situ`` it recovered total stress, and not only induced."""

    recovery: Recovery
    carries_in_situ: bool


@dataclass(frozen=True, eq=False)
class StressRows:
    """The rows ``index`` of a file that hold stress, all of one ``kind``, and their ``given`` total stress (n, 6).

    ``regions`` are those whose in-situ stress makes an induced stress total.
    """

    model: Model
    kind: str
    index: Array
    rows: Rows
    given: Array
    regions: Array
    induced: bool

    def in_situ(self, case: Case) -> Array:
        return case.section().in_situ_stress(self.rows.places, self.regions)

    def predicted(self, case: Case, state: State, output: Output) -> Array:
        """Total stress (n, 6). An induced stress is made total as the file's was, by the model's own case."""
        points, transfer = output.recovery.points, output.recovery.transfer
        section = case.section()
        stress = induced_stress(self.model, case, state, points)
        if output.carries_in_situ:
            stress = transfer(stress + section.in_situ_stress(points.places, self.model.final.regions[points.cells]))
        else:
            stress = transfer(stress) + self.in_situ(self.model.case if self.induced else case)
        if any(region.elasticity.plane_only for region in section.regions):
            stress[:, 2] = np.nan
        return stress


def stress_rows(model: Model, file: ResultFile, induced: bool, sides: Array | None) -> StressRows | None:
    mesh = mesh_of(file)
    stress = file.values.stress
    holding = ~np.isnan(stress).all(axis=1) & in_rock(model, mesh)
    kinds = {"nodes": mesh.at_nodes, "cells": mesh.at_cells, "gauss": mesh.at_gauss_points}
    kind = max(kinds, key=lambda name: (kinds[name] & holding).sum())
    index = np.flatnonzero(kinds[kind] & holding)
    if not len(index):
        return None
    section = model.case.section()
    places = model.frame.inward(file.values.points[index])
    regions = section.region_at(places) if sides is None else sides[index]
    given = stress[index] + (section.in_situ_stress(places, regions) if induced else 0.0)
    rows = Rows(mesh.row_node[index], mesh.row_cell[index], places)
    return StressRows(model, kind, index, rows, given, regions, induced)
