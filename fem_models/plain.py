"""The finite element model in plain scikit-fem: a ``Basis``, the forms, ``condense`` and ``solve``.

This is the reference. The compiled engine in ``fast`` solves the same equations, and the tests hold it equal to this.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from skfem import Basis, Element, ElementVector, FacetBasis, condense, solve

from trilith.fem_models.engines import sparse_lu
from trilith.fem_models.forms import load, stiffness_matrix
from trilith.fem_models.space import Space
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask

# The entries of cell matrices that scikit-fem and SuperLU can take within 2 GB.
_MOST_ENTRIES = 25_000_000
# A Basis holds every function at every quadrature point, so each is given at most this many points.
_POINTS_A_BASIS = 30_000


class PlainEngine:
    """The ``Engine`` that assembles the global stiffness matrix K, region by region."""

    def __init__(self, space: Space, axes: sparse.csr_matrix | None) -> None:
        self.space = space
        self.element = ElementVector(space.element, space.components)
        self.axes = sparse.identity(space.size, format="csr") if axes is None else axes
        self.K = {}
        for region in np.unique(space.mesh.regions):
            bases = self.bases(space.element, region)
            self.K[region] = sum(
                stiffness_matrix(basis, space.stiffnesses[region], space.components) for basis in bases
            )
        K = sum(self.K.values())
        self.turned_K = K if axes is None else (axes.T @ K @ axes).tocsr()

    @staticmethod
    def most_cells(order: int, components: int) -> int:
        return _MOST_ENTRIES // (components * (order + 1) * (order + 2) // 2) ** 2

    def bases(self, element: Element, region: int) -> Iterator[Basis]:
        """The cells of a region, some hundreds at a time."""
        mesh, rule = self.space.mesh, self.space.quadrature
        cells = np.flatnonzero(mesh.regions == region)
        for block in np.array_split(cells, 1 + len(cells) * len(rule[1]) // _POINTS_A_BASIS):
            yield Basis(mesh.topology, element, mesh.mapping, quadrature=rule, elements=block, disable_doflocs=True)

    def loads(self, section: Section) -> Array:
        """f = ∫ t · v ds along the edges, + ∫ b · v dA over the regions, + the forces at points."""
        space = self.space
        mesh = self.space.mesh
        along, weights = space.side_quadrature
        rule = along[None], weights
        edges = FacetBasis(
            mesh.topology, self.element, mesh.mapping, quadrature=rule, facets=mesh.facets, disable_doflocs=True
        )
        f = load.assemble(edges, force=np.moveaxis(space.tractions(section), -1, 0))
        for region in self.K:
            body_force = section.regions[region].body_force[: space.components, None, None]
            if body_force.any():
                f += sum(load.assemble(basis, force=body_force) for basis in self.bases(self.element, region))
        return f.reshape(space.shape) + space.point_loads(section)

    def internal_forces(self, displacement: Array, needed: Mask) -> Array:
        """K u, where each region has its own u."""
        forces = np.zeros((len(displacement), self.space.size))
        for region, K in self.K.items():
            cells = self.space.mesh.regions == region
            u = np.zeros((len(displacement), *self.space.shape))
            u[:, self.space.dofs[cells]] = displacement[:, cells]
            forces += u.reshape(forces.shape) @ K
        return forces.reshape(-1, *self.space.shape)

    def solve(self, loads: Array, held: Mask) -> Array:
        """T' K T w = T' f, with the held unknowns condensed out; then u = T w."""
        T = self.axes
        f = T.T @ loads.reshape(len(loads), -1).T
        system = condense(self.turned_K, f, x=np.zeros_like(f), D=np.flatnonzero(held))
        w = solve(*system, solver=lambda matrix, right: sparse_lu(matrix).solve(right))
        return (T @ w).T.reshape(loads.shape)

    def release(self) -> None:
        """Nothing is kept between solves."""
