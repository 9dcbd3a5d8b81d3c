"""Loads, internal forces and solutions, cell by cell."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from trilith.fem_models.engines import sparse_lu
from trilith.fem_models.fast.cells import cell_matrices, in_axes
from trilith.fem_models.fast.cholesky import Cholesky
from trilith.fem_models.fast.fronts import Plan
from trilith.fem_models.meshing.mapping import determinant
from trilith.fem_models.space import Space
from trilith.model.errors import SolverError
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask

# Limits that keep an ordinary solve within 2 GB: on its unknowns, and on the numbers expected in its factor.
MOST_UNKNOWNS = 1_200_000
_MOST_NUMBERS = 140_000_000
# The limit on what any factorisation proves to need, which leaves the largest sections within 8 GB.
_MOST_BYTES = 5.5e9
# Entries of cell matrices that SuperLU can take within 2 GB.
_MOST_FOR_SCIPY = 20_000_000
_BLOCK = 256


class FastEngine:
    """The ``Engine`` that factorises cell matrices directly. It keeps its last factor, for further loads."""

    def __init__(self, space: Space, axes: sparse.csr_matrix | None) -> None:
        self._space = space
        self._axes = axes
        self._cells = cell_matrices(space)
        self._turned = self._cells if axes is None else in_axes(self._cells, space, axes)
        self._factor: tuple[Mask, Callable[[Array], Array]] | None = None

    @staticmethod
    def most_cells(order: int, components: int) -> int:
        square = order**2
        # What a cell adds to the factor: about 25 p^2 for its sides, and the rows of its inner functions.
        numbers = components**2 * (25 * square + (square - 1) * (square - 4) // 4)
        return min(2 * MOST_UNKNOWNS // (components * square), _MOST_NUMBERS // numbers)

    def loads(self, section: Section) -> Array:
        space = self._space
        mesh = self._space.mesh
        loads = space.point_loads(section)
        forces = space.tractions(section) * space.lengths(section)[..., None]
        np.add.at(loads, space.side_dofs, space.element.on_side(space.side_quadrature[0]) @ forces)

        body_force = np.array([region.body_force[: space.components] for region in section.regions])
        if body_force.any():
            points, weights = space.quadrature
            values = space.element.tabulate(points)[:, 0] * weights
            integrals = np.outer(np.abs(determinant(mesh.mapping.straight)), values.sum(axis=1))
            integrals[mesh.mapping.curved] = np.abs(mesh.mapping.detDF(points, mesh.mapping.curved)) @ values.T
            np.add.at(loads, space.dofs, integrals[..., None] * body_force[mesh.regions, None])
        return loads

    def internal_forces(self, displacement: Array, needed: Mask) -> Array:
        forces = np.zeros((len(displacement), *self._space.shape))
        strained = np.flatnonzero(needed)
        for start in range(0, len(strained), _BLOCK):
            cells = strained[start : start + _BLOCK]
            local = np.einsum("eminj,kenj->kemi", self._cells.dense(cells), displacement[:, cells])
            for total, of_cells in zip(forces, local, strict=True):
                np.add.at(total, self._space.dofs[cells], of_cells)
        return forces

    def solve(self, loads: Array, held: Mask) -> Array:
        if self._factor is None or self._factor[0] is not held:
            self.release()
            self._factor = held, self._factorise(held)
        rows = loads.reshape(len(loads), -1)
        solve = self._factor[1]
        solved = solve(rows) if self._axes is None else solve(rows @ self._axes) @ self._axes.T
        return solved.reshape(loads.shape)

    def release(self) -> None:
        self._factor = None

    def _factorise(self, held: Mask) -> Callable[[Array], Array]:
        unknowns = self._space.unknowns
        plan = Plan(self._space.mesh.tree, np.where(held.ravel()[unknowns], -1, unknowns), held.size)
        if 8 * plan.numbers + self._turned.shapes.nbytes > _MOST_BYTES:
            raise SolverError(f"factorising {len(plan.order):,} unknowns on this mesh would take over 8 GB")
        try:
            return Cholesky(plan, self._turned).solve
        except np.linalg.LinAlgError:
            return self._by_scipy(np.flatnonzero(~held))

    def _by_scipy(self, free: Array) -> Callable[[Array], Array]:
        """SuperLU takes several times the time and memory, but does not mind a pivot that rounding made negative."""
        unknowns = self._space.unknowns
        if unknowns.size * unknowns.shape[1] > _MOST_FOR_SCIPY:
            raise SolverError("the finite element equations are too ill-conditioned to solve")
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
        entries = self._turned.dense(np.arange(len(unknowns))).ravel()
        matrix = sparse.csr_matrix((entries, (rows.ravel(), columns.ravel())))
        factor = sparse_lu(matrix[free][:, free])

        def solve(loads: Array) -> Array:
            result = np.zeros_like(loads)
            result[:, free] = factor.solve(loads[:, free].T).T
            return result

        return solve
