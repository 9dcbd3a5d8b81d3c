"""The reference's values where a mesh ends, and what they say of the way that the mesh was held there."""

import numpy as np
from scipy.spatial import KDTree

from trilith.core.field import Field
from trilith.core.values import largest, ratio
from trilith.fem_models.twin.cut import CutValues
from trilith.fem_models.twin.loads import traction_of
from trilith.fem_models.twin.model import Model
from trilith.fem_models.twin.placing import where
from trilith.model.curves import norm
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.wording import percent
from trilith.validation.twin.twin import Twin

# The case's loads are put to the test only if they cause at least this share of the twin's displacement.
_LOADS_SHARE = 0.1
# A displacement on the cut is the reference's if it is within this share, or three times the reference's own error.
_TRUE_EDGE = 1e-4
# A cut is among the loads and openings if it is within this share of their extent from the box that holds them.
_AMONG = 0.25
# The cosine between the normals of faces on one plane, when one is rounded to two decimals.
_SAME_PLANE = 0.99


def true_values(model: Model, field: Field, step: Step) -> CutValues:
    """The reference's displacement and traction on the cut at a step, in the section's frame."""
    section = model.case.section(step)
    cut = model.stage(step).cut
    solved = field._answer.solved(step)
    displacement = np.zeros_like(model.given)
    traction = np.zeros((len(cut.points.faces), 3))
    if not len(cut.nodes):
        return CutValues(displacement, traction)
    places = section.locate(model.nodes[cut.nodes], model.slack[cut.nodes])[0]
    # Under a line load displacement has no value, and the nearest node's serves.
    clear = np.ones(len(places), dtype=bool)
    for force in section.forces:
        clear &= norm(places - force.point) > model.slack[cut.nodes]
    moved = solved.displacement(places[clear], section.region_at(places[clear]))
    displacement[cut.nodes] = moved[KDTree(places[clear]).query(places)[1]]

    sliding = (cut.rollers | (cut.moving & (model.drive == "stress")))[cut.points.faces]
    if sliding.any():
        points = section.locate(cut.points.places[sliding], model.slack[cut.nodes].max())[0]
        regions = section.region_at(points)
        stress = solved.stress(points, regions) - section.in_situ_stress(points, regions)
        traction[sliding] = traction_of(np.nan_to_num(stress), cut.points.normals[sliding])
    return CutValues(displacement, traction)


def features(section: Section) -> Array:
    """Points (n, 2) on the walls, the loads and the outline of a body."""
    curves = [e.curve for e in section.edges if e.role in ("wall", "outline") or e in section.loading]
    points = [curve.point(np.linspace(0, 1, 9)) for curve in curves]
    return np.vstack([np.empty((0, 2)), *points, *(force.point for force in section.forces)])


def mirrors(model: Model) -> Mask:
    """The faces of the cut that stand for a plane of symmetry: rollers with loads or openings on or beyond them."""
    cut = model.final.cut
    points = features(model.case.section())
    normals, middles = cut.faces.normals(model.nodes), cut.faces.middles(model.nodes)
    found = np.zeros(len(normals), dtype=bool)
    for face in np.flatnonzero(cut.rollers):
        found[face] = ((points - middles[face]) @ normals[face] > -model.slack[cut.faces.nodes[face]].max()).any()
    return found


def true_on_mirrors(model: Model, true: CutValues, on_mirror: Mask) -> CutValues:
    """The file's values on the cut, but the reference's on its planes of symmetry, which keep their far ends."""
    cut = model.final.cut
    own = model.final.own_values(model.case.section())
    normals = cut.faces.normals(model.nodes)
    displacement = own.displacement.copy()
    for normal in np.unique(np.round(normals[on_mirror], 2) + 0.0, axis=0):
        faces = on_mirror & (normals @ normal > _SAME_PLANE)
        nodes = np.unique(cut.faces.nodes[faces])
        exact = normals[faces][0]
        across = true.displacement[nodes, :2] @ exact
        displacement[nodes, :2] += np.outer(across - across[norm(model.nodes[nodes]).argmax()], exact)
    return CutValues(displacement, np.where(on_mirror[cut.points.faces, None], true.traction, own.traction))


def doubts(twin: Twin, field: Field, true: CutValues) -> tuple[str, ...]:
    """Why agreement with the twin would say too little: what the twin takes from the file, it cannot test."""
    model = twin.model
    cut = model.final.cut
    section = twin.case.section()
    if not twin.unknowns and len(cut.nodes):
        return ("Every node of the mesh is held or on its edge, so the twin has nothing to solve.",)
    if model.drive != "displacement" or not cut.moving.any():
        return ()
    nodes = np.unique(cut.faces.nodes[cut.moving])
    scale = twin.scales["displacement"] / model.frame.size
    gaps = (model.given - true.displacement)[nodes]
    if twin.case.datum is not None or len(section.rigid_modes):
        gaps -= gaps.mean(axis=0)
    if ratio(largest(gaps), scale) <= max(_TRUE_EDGE, 3 * field.error_estimate["displacement"]):
        return ()

    still = CutValues(np.zeros_like(true.displacement), np.zeros_like(true.traction))
    share = ratio(largest(twin.solver.solve(twin.case, lambda _: still).displacement), scale)
    taken = "The twin takes the file's displacement where the mesh ends, and that is not the reference's"
    if share < _LOADS_SHARE:
        return (
            f"{taken}. It drives the field, of which the case's own loads cause {percent(share)}, so they go untested.",
        )
    points = features(section)
    if len(points):
        margin = _AMONG * np.ptp(points, axis=0).max()
        places = model.nodes[nodes]
        among = ((places >= points.min(axis=0) - margin) & (places <= points.max(axis=0) + margin)).all(axis=1)
        if among.any():
            place = where(section, places[among.argmax()])
            return (f"{taken}. At {place} that is among the loads and openings: check that the walls are the case's.",)
    return ()
