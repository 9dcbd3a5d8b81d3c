"""What is known and what is unknown at each node of each region's boundary.

A node has two vectors: v = modulus x displacement, and the force density f = traction x ds/dt. It has one vector
of equations, and one vector x of unknowns. With ``held`` the projector onto the directions in which f is unknown,

    v = known v + (1 - held) x,          f = known f + held x

A panel of a bonded edge has a partner, the same panel as the other region sees it. The left one's unknown is its
displacement and the right one's is its force, and each takes the other vector from its partner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.bem.kernels import Kernel
from trilith.bem.mesh import Boundary, Mesh
from trilith.bem.panels import Index, normals
from trilith.bem.search import nearest_of
from trilith.bem.weight import Weight, weight_of
from trilith.model.curves import norm
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask

# A rigid mode whose movement is this small beside the others' is out of plane, in a problem that has no uz.
_NO_MOVEMENT = 1e-12


class Conditions(NamedTuple):
    """The conditions on one region's boundary, for several load cases.

    ``held`` is (panels, n, d, d). ``partner`` (panels,) counts the panels of all boundaries in turn, and is -1 on an
    outer edge. ``ratio`` (panels,) is this region's modulus over its partner's. The known ``displacement`` v and
    ``force`` f are (panels, n, d, cases), less the particular solutions ``weights``. ``line_loads``
    (panels, d, cases) act at the ends of the panels.

    Each free rigid mode adds a load case at the end, whose traction is that mode; see ``_with_rigid_modes``.
    """

    held: Array
    partner: Index
    ratio: Array
    displacement: Array
    force: Array
    weights: list[Weight | None]
    line_loads: Array


def held_directions(mesh: Mesh, d: int) -> Array:
    """For the panels of all boundaries in turn, the projector (panels, n, d, d) onto the unknown part of the force."""
    conditions = [edge.condition for edge in mesh.outline.edges]
    held = np.array([condition.held if condition else (False,) * 3 for condition in conditions])[mesh.spans.edge]
    turned = np.array([bool(condition and condition.axes == "normal") for condition in conditions])[mesh.spans.edge]
    projector = np.repeat((held[:, :d, None] * np.eye(d))[:, None], mesh.node_t.shape[1], axis=1)
    turned &= held[:, 0] != held[:, 1]
    if turned.any():
        out = normals(mesh.panels.take(turned).velocities(mesh.node_t[turned]))
        direction = np.where(held[turned, :1, None], out, out[..., ::-1] * [-1, 1])
        projector[turned, :, :2, :2] = direction[..., :, None] * direction[..., None, :]
    panel, forward = mesh.all_panels
    return np.where(forward[:, None, None, None], projector[panel], np.eye(d))


def _given_values(mesh: Mesh, sections: Sequence[Section], d: int) -> tuple[Array, Array]:
    """What the sections give as displacement and as traction at the nodes, each (panels, n, d, cases)."""
    displacement, traction = np.zeros((2, *mesh.node_t.shape, d, len(sections)))
    for case, section in enumerate(map(mesh.outline.posed, sections)):
        traction[..., case] = section.tractions(mesh.spans.edge, mesh.curve_parameters)[..., :d]
        for index in np.flatnonzero(~mesh.outline.is_free & ~mesh.outline.is_remote):
            edge = mesh.outline.edges[index]
            rows = slice(*mesh.edge_starts[index : index + 2])
            displacement[rows, :, :, case] = section.displacement(edge, mesh.curve_parameters[rows])[..., :d]
    return displacement, traction


def partners(mesh: Mesh) -> Index:
    """For the panels of all boundaries in turn, the other one that is the same panel of the mesh, or -1."""
    panel, forward = mesh.all_panels
    return mesh.sides[(~forward).astype(int), panel]


def _line_loads(mesh: Mesh, sections: Sequence[Section], d: int, cases: int) -> Array:
    """The line loads (all panels, d, cases), each given to the panel that ends nearest to it."""
    ends = np.vstack([boundary.ends[:, 1] for boundary in mesh.boundaries])
    loads = np.zeros((len(ends), d, cases))
    for case, section in enumerate(sections):
        if section.forces:
            nearest = nearest_of(np.array([force.point for force in section.forces]), ends)
            np.add.at(loads[..., case], nearest, [force.force[:d] for force in section.forces])
    return loads


def _with_rigid_modes(mesh: Mesh, section: Section, traction: Array, outer: Mask) -> Array:
    """The tractions with one more case for each free rigid mode: that mode, of unit norm on the outer edges.

    These are the forces of weak springs that hold the body. The real loads balance, so the springs carry nothing.
    """
    if not section.bounded or not len(section.rigid_modes):
        return traction
    d = traction.shape[2]
    rigid = np.asarray(section.rigid_modes)
    x, y = np.moveaxis(mesh.panels.points(mesh.node_t), -1, 0)
    turning = np.stack([-y, x, np.zeros_like(x)], axis=-1)
    moves = (rigid[:, :3].T + turning[..., None] * rigid[:, 3])[:, :, :d] * outer[:, None, None, None]
    lengths = mesh.panels.lengths / mesh.node_t.shape[1]
    sizes, mixtures = np.linalg.eigh(np.einsum("p,pnai,pnaj->ij", lengths, moves, moves))
    real = sizes > _NO_MOVEMENT * max(sizes.max(), lengths.sum())
    return np.concatenate([traction, moves @ (mixtures[:, real] / np.sqrt(sizes[real]))], axis=3)


def _less_weights(boundary: Boundary, kernel: Kernel, weights: list[Weight | None], v: Array, f: Array) -> None:
    d = kernel.roots.components
    for case, weight in enumerate(weights):
        if weight is not None:
            v[..., case] -= kernel.roots.modulus * weight.displacement(boundary.places)[..., :d]
            f[..., case] -= weight.force(boundary.places, boundary.velocities)[..., :d]


def conditions_of(mesh: Mesh, kernels: Sequence[Kernel], sections: Sequence[Section]) -> list[Conditions]:
    """The conditions on each of the mesh's boundaries, whose rocks have these ``kernels``."""
    d = kernels[0].roots.components
    outer = np.array([edge.condition is not None for edge in mesh.outline.edges])[mesh.spans.edge]
    displacement, traction = _given_values(mesh, sections, d)
    traction = _with_rigid_modes(mesh, sections[0], traction, outer)
    displacement = np.concatenate([displacement, np.zeros_like(traction[..., len(sections) :])], axis=3)
    line_loads = _line_loads(mesh, sections, *traction.shape[2:])
    sizes = [len(boundary) for boundary in mesh.boundaries]
    moduli = np.repeat([kernel.roots.modulus for kernel in kernels], sizes)

    found = []
    stacked = held_directions(mesh, d), partners(mesh), line_loads
    by_boundary = (np.split(each, np.cumsum(sizes)[:-1]) for each in stacked)
    for i, (projector, partner, loads) in enumerate(zip(*by_boundary, strict=True)):
        boundary = mesh.boundaries[i]
        modulus = kernels[i].roots.modulus
        # A misfit is u_left - u_right, so it enters the right side's displacement with a minus sign.
        sign = np.where(boundary.forward, 1.0, -1.0)[:, None, None, None]
        v = modulus * sign * projector @ boundary.oriented(displacement)
        f = (np.eye(d) - projector) @ boundary.oriented(traction) * norm(boundary.velocities)[..., None, None]
        regions = [section.regions[boundary.region] for section in sections]
        weights = [weight_of(region.elasticity, region.body_force, boundary.places) for region in regions]
        _less_weights(boundary, kernels[i], weights, v, f)
        found.append(Conditions(projector, partner, modulus / moduli[partner], v, f, weights, loads))
    return found
