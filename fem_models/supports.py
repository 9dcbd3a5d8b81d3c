"""Which unknowns a section's edges hold, and the displacement that is known before anything is solved.

Every condition takes one form, u = T w + g. The unknowns w are in the axes of the supports, and zero where held.
g has the prescribed displacements, and the jump between a lining and ground that had already moved.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from trilith.fem_models.meshing.mapping import Indices
from trilith.fem_models.space import Space, side_projection
from trilith.model.curves import normal
from trilith.model.rigid import rigid_motions
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask

# Two rollers hold one direction at a node, and not two, if half the square of the angle between them is below this.
SAME_DIRECTION = 1e-13


class Supports:
    """``held`` (functions, components) marks the unknowns w that are zero, and ``axes`` is T, or None for the identity.

    On a roller that slopes or curves, a side's unknowns are the fit (``side_projection``) of its normal and tangential
    displacement. So the normal one is held to the element's full order, and the tangential one does not lock.

    ``rows`` lists the mesh's sides that are held in some way, and ``projectors`` (rows, 2, components, components)
    project onto the held directions at their two ``nodes``.
    """

    def __init__(self, space: Space, section: Section) -> None:
        self._space = space
        mesh, c = space.mesh, space.components
        held_by_edge = np.array([edge.held[:c] for edge in mesh.edges])
        self._edges = np.flatnonzero(held_by_edge[: len(section.edges)].any(axis=1)).tolist()
        self.rows = np.flatnonzero(held_by_edge[mesh.sides.edge].any(axis=1))
        dofs = space.side_dofs[self.rows]
        self.nodes = dofs[:, :2]
        held = held_by_edge[mesh.sides.edge[self.rows]]
        self._directions, turned = self._side_axes()
        at_ends = self._directions[:, :2]
        self.projectors = np.einsum("seki,sk,sekj->seij", at_ends, held, at_ends)

        # The directions held at a node are the eigenvectors of the sum of its sides' projectors.
        self._nodes, self._place = np.unique(self.nodes.ravel(), return_inverse=True)
        sums = np.zeros((len(self._nodes), c, c))
        np.add.at(sums, self._place, self.projectors.reshape(-1, c, c))
        self._strengths = np.diagonal(sums, axis1=1, axis2=2).copy()
        self._node_axes = np.zeros_like(sums) + np.eye(c)
        oblique = np.isin(self._nodes, self.nodes[turned])
        self._strengths[oblique, :2], self._node_axes[oblique, :2, :2] = np.linalg.eigh(sums[oblique, :2, :2])

        self.held = np.zeros(space.shape, dtype=bool)
        self.held[dofs[:, 2:]] = held[:, None]
        self.held[self._nodes] = self._strengths > SAME_DIRECTION
        self._supported = self.held.copy()
        self.axes = self._transformation(turned, oblique) if turned.any() else None
        self._stop(section.rigid_modes)

    def _side_axes(self) -> tuple[Array, Mask]:
        """The axes of each held side as rows, at the points of ``side_projection``; and which are not x, y and z."""
        mesh, c = self._space.mesh, self._space.components
        along, _ = side_projection(self._space.order)
        directions = np.zeros((len(self.rows), len(along), c, c)) + np.eye(c)
        turned = np.zeros(len(self.rows), dtype=bool)
        for index in self._edges:
            edge = mesh.edges[index]
            if edge.condition is not None and edge.condition.axes == "normal" and edge.held[0] != edge.held[1]:
                rows = np.searchsorted(self.rows, mesh.sides_of_edges[index])
                outward = normal(edge.curve, mesh.parameters(mesh.sides_of_edges[index], along))
                directions[rows] = edge.condition.directions(outward)[..., :c, :c]
                turned[rows] = True
        return directions, turned

    def _transformation(self, turned: Mask, oblique: Mask) -> sparse.csr_matrix:
        """T. A side's unknowns are w = A u_ends + B u_own, so that u_own = inv(B) (w - A u_ends)."""
        space = self._space
        c = self._space.components
        along, fit = side_projection(space.order)
        at_nodes = _places(self._nodes[oblique, None], c)
        of_nodes = _identity_but(space.size, at_nodes, at_nodes, self._node_axes[oblique])
        at_sides = _places(space.side_dofs[self.rows[turned]], c)
        forward = np.einsum("kp,spij,lp->skilj", fit[2:], self._directions[turned], space.element.on_side(along))
        forward = forward.reshape(len(at_sides), (space.order - 1) * c, (space.order + 1) * c)
        back = np.linalg.inv(forward[..., 2 * c :])
        blocks = np.concatenate([-back @ forward[..., : 2 * c], back], axis=2)
        return _identity_but(space.size, at_sides[:, 2 * c :], at_sides, blocks) @ of_nodes

    def _stop(self, modes: Array) -> None:
        """Hold one more unknown for each free rigid motion. The loads are in balance, so these carry no force."""
        if not len(modes):
            return
        c = self._space.components
        points = self._space.mesh.points
        motions = (rigid_motions(points) @ modes.T)[:, :c]
        motions[self._nodes] = self._node_axes.swapaxes(1, 2) @ motions[self._nodes]
        # Pivoting picks the unknowns that tell the motions apart best: nodes that are far from one another.
        best = qr(motions.reshape(-1, len(modes)).T, mode="r", pivoting=True)[1][: len(modes)]
        self.held[np.divmod(best, c)] = True

    def prescribed(self, section: Section) -> Array:
        """The displacement that the supports impose, (functions, components)."""
        space = self._space
        c = self._space.components
        _, fit = side_projection(space.order)
        given = space.displacements(section, self._edges)[self.rows]
        values = np.zeros(space.shape)
        values[space.side_dofs[self.rows, 2:]] = fit[2:] @ np.einsum("spij,spj->spi", self._directions, given)
        sums = np.zeros((len(self._nodes), c))
        np.add.at(sums, self._place, np.einsum("seij,sej->sei", self.projectors, given[:, :2]).reshape(-1, c))
        values[self._nodes] = np.einsum("nji,nj->ni", self._node_axes, sums) / np.maximum(
            self._strengths, SAME_DIRECTION
        )
        values *= self._supported
        return values if self.axes is None else (self.axes @ values.ravel()).reshape(values.shape)


def misfit(space: Space, section: Section) -> Array:
    """A displacement of the linings alone that makes up u_left - u_right on their outer faces, cell by cell."""
    mesh = space.mesh
    _, fit = side_projection(space.order)
    faces = [
        i
        for i, edge in enumerate(section.edges)
        if section.regions[edge.left].lining is not None and edge.right is not None
    ]
    jumps = fit @ space.displacements(section, faces)
    lefts = np.array([edge.left for edge in mesh.edges])[mesh.sides.edge]
    jumping = jumps.any(axis=(1, 2))
    found = np.zeros((*space.dofs.shape, space.components))
    values = np.zeros(space.shape)
    for lining in np.unique(lefts[jumping]):
        rows = np.flatnonzero(jumping & (lefts == lining))
        cells = np.flatnonzero(mesh.regions == lining)
        values[space.side_dofs[rows]] = jumps[rows]
        found[cells] = values[space.dofs[cells]]
        values[space.side_dofs[rows]] = 0.0
    return found


def _places(functions: Indices, components: int) -> Indices:
    """Where functions (n, m) are in a flattened vector, (n, m components)."""
    return (functions[..., None] * components + np.arange(components)).reshape(len(functions), -1)


def _identity_but(size: int, rows: Indices, columns: Indices, blocks: Array) -> sparse.csr_matrix:
    """The identity matrix, with some ``rows`` (n, r) replaced by ``blocks`` (n, r, c) in ``columns`` (n, c)."""
    kept = np.ones(size)
    kept[rows] = 0.0
    i, j = np.broadcast_arrays(rows[:, :, None], columns[:, None])
    return sparse.diags(kept, format="csr") + sparse.csr_matrix((blocks.ravel(), (i.ravel(), j.ravel())), (size, size))
