"""A mesh under one formulation: its Gauss points, and its stiffness matrix by scikit-fem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from skfem import Basis, ElementVector, MeshQuad, MeshTri

from trilith.fem_models.forms import elasticity
from trilith.fem_models.twin.assumed import hourglass_modes
from trilith.fem_models.twin.elements import ALONG_X, ALONG_Y, ELEMENTS, Formulation, Rule, unweighted
from trilith.fem_models.twin.points import Block, Fill, Points, at_places, in_every_cell, joined
from trilith.model.tensors import Array

ABSENT = -1


def hooke(stiffnesses: Array, regions: Array, strain: Array) -> Array:
    """Stress (n, 6) from strain (n, 6), given each region's 6x6 stiffness. It is zero where the region is absent."""
    if len(stiffnesses) == 1 and regions.min(initial=0) != ABSENT:
        return strain @ stiffnesses[0]
    stress = np.zeros_like(strain)
    for region, stiffness in enumerate(stiffnesses):
        here = regions == region
        stress[here] = strain[here] @ stiffness
    return stress


@dataclass(frozen=True, eq=False)
class Space:
    """Displacements on ``nodes`` (n, 2). Unknown 3 i + j is component j at node i."""

    nodes: Array
    blocks: tuple[Block, ...]
    formulation: Formulation
    fill: Fill

    @property
    def description(self) -> str:
        words = []
        for kind, rule in self.formulation.items():
            count = sum(len(block.nodes) for block in self.blocks if block.kind == kind)
            words.append(f"{count:,} {ELEMENTS[kind].name}{'s' * (count > 1)} with {rule.name}")
        return " and ".join(words)

    @cached_property
    def gauss(self) -> Points:
        return joined([in_every_cell(self.nodes, b, self.formulation[b.kind], self.fill) for b in self.blocks])

    @cached_property
    def at_nodes(self) -> Points:
        """Every node of every cell, cell by cell."""
        return self.sampled([unweighted(block.element.nodes) for block in self.blocks])

    def sampled(self, rules: list[Rule]) -> Points:
        """The formulation's strain at the points of other rules, one for each block."""
        parts = []
        for block, other in zip(self.blocks, rules, strict=True):
            rule = self.formulation[block.kind]._replace(points=other.points, weights=other.weights, tilts=None)
            parts.append(in_every_cell(self.nodes, block, rule, self.fill))
        return joined(parts)

    def at(self, cells: Array, places: Array) -> Points:
        """Points at ``places`` (n, 2) in the given ``cells``, which must be in rising order."""
        parts = []
        for block in self.blocks:
            here = (cells >= block.first) & (cells < block.first + len(block.nodes))
            if here.any():
                rule = self.formulation[block.kind]
                parts.append(at_places(self.nodes, block, cells[here] - block.first, places[here], rule, self.fill))
        return joined(parts)

    def stiffness(self, stiffnesses: Array, regions: Array, components: int) -> sparse.csr_array:
        """The matrix, from each region's 6x6 stiffness and each cell's region. With two components uz has no terms."""
        size = 3 * len(self.nodes)
        matrix = sparse.csr_array((size, size))
        for block in self.blocks:
            for region in np.setdiff1d(regions[block.numbers], ABSENT):
                cells = block.nodes[regions[block.numbers] == region]
                basis = self._basis(block, cells, components)
                unknowns = np.empty(basis.N, dtype=np.int32)
                unknowns[basis.element_dofs.T] = (3 * cells[..., None] + np.arange(components)).reshape(len(cells), -1)
                part = elasticity(stiffnesses[region], components).elemental(basis)
                matrix += sparse.csr_array((part.data, tuple(unknowns[part.indices])), shape=matrix.shape)
        if self.gauss.assumed.nnz:
            matrix += self._assumed_stiffness(stiffnesses, regions)
        if self._hourglasses is not None:
            modes = self._hourglasses[1]
            springs = sparse.diags_array(self._hourglass_springs(stiffnesses, regions))
            matrix += sparse.kron(modes.T @ springs @ modes, np.diag(np.arange(3) < components), format="csr")
        return matrix

    @cached_property
    def _hourglasses(self) -> tuple[Array, sparse.csr_array, Array] | None:
        """The cells that have hourglass control, their modes (cells, nodes), and their stiffness over C11."""
        if "quad4" not in self.formulation or (control := self.formulation["quad4"].hourglass) is None:
            return None
        quads = [block for block in self.blocks if block.kind == "quad4"]
        corners = np.vstack([block.nodes for block in quads])
        modes, springs = hourglass_modes(self.nodes[corners], control)
        entries = (modes.ravel(), corners.ravel(), np.arange(0, modes.size + 1, 4))
        cells = np.concatenate([block.numbers for block in quads])
        return cells, sparse.csr_array(entries, shape=(len(modes), len(self.nodes))), springs

    def _hourglass_springs(self, stiffnesses: Array, regions: Array) -> Array:
        assert self._hourglasses is not None
        cells, _, springs = self._hourglasses
        return springs * np.where(regions[cells] == ABSENT, 0.0, stiffnesses[regions[cells], 0, 0])

    def hourglass_forces(self, stiffnesses: Array, regions: Array, displacement: Array) -> Array:
        """The nodal forces (nodes, 3) with which hourglass control resists a displacement."""
        if self._hourglasses is None:
            return np.zeros_like(displacement)
        modes = self._hourglasses[1]
        return modes.T @ (self._hourglass_springs(stiffnesses, regions)[:, None] * (modes @ displacement))

    def _basis(self, block: Block, cells: Array, components: int) -> Basis:
        """A basis in which no two cells share a node, so that kinds can be mixed under the user's own numbering."""
        element = block.element
        rule = self.formulation[block.kind]
        corners = self.nodes[cells[:, : element.corners]].reshape(-1, 2)
        numbering = np.arange(len(corners)).reshape(len(cells), -1)
        mesh = (MeshTri if element.corners == 3 else MeshQuad)(corners.T.copy(), numbering.T.copy())
        if element.order > 1:
            mesh = replace(mesh, elem=type(element.shape), affine=False)
            places = np.empty((2, mesh.dofs.N))
            places[:, mesh.dofs.element_dofs] = self.nodes[cells].T
            mesh = replace(mesh, doflocs=places)
        vectors = ElementVector(element.shape, components)
        return Basis(mesh, vectors, quadrature=(rule.points, rule.weights), disable_doflocs=True)

    def _assumed_stiffness(self, stiffnesses: Array, regions: Array) -> sparse.csr_array:
        """(B + E)^T C (B + E) - B^T C B, where B gives the strain of the displacement and E what is added to it."""
        gauss = self.gauss
        plain = sparse.kron(gauss.dx, ALONG_X.T, format="csr") + sparse.kron(gauss.dy, ALONG_Y.T, format="csr")
        added = gauss.assumed.tocsr()
        law = sum(
            sparse.kron(sparse.diags_array(gauss.weights * (regions[gauss.cells] == region)), stiffness, format="csr")
            for region, stiffness in enumerate(stiffnesses)
        )
        half = (plain + added / 2).T @ (law @ added)
        return half + half.T
