"""One region's equations as an operator: stored blocks between near panels, and multipole sums for the rest."""

import numpy as np
from scipy.sparse import bsr_array

from trilith.bem.equations import Blocks, Equations
from trilith.bem.fast.multipole import Branches, branches_of, far_sum, translations_of
from trilith.bem.fast.tree import Pairs, Tree, all_pairs, build_tree, interactions
from trilith.bem.kernels import modes
from trilith.bem.panels import Index
from trilith.bem.sparse import SparseBlocks, places_of
from trilith.core.jit import in_parallel
from trilith.core.roots import Complex
from trilith.model.tensors import Array

# A boundary of so few panels, such as a lining's, is stored whole.
_FEW_PANELS = 40
# With fewer panels than this, waking a thread for each mode takes as long as its sum.
_THREADED_PANELS = 300


class FarField:
    """What the panels that are far from each node add to its equation."""

    def __init__(self, region: Equations, tree: Tree, far: Pairs, terms: int) -> None:
        boundary = region.boundary
        roots = region.kernel.roots
        self._region = region
        self._tree = tree
        self._terms = terms
        self._modes = modes(roots)
        self._branches = self._with_points(boundary.node_t)
        self._translations = [translations_of(tree, far, p, region.kernel.log_scale) for p in roots.nodes]

    def _with_points(self, t: Array) -> list[Branches]:
        panels = self._region.boundary.panels
        nodes = self._region.kernel.roots.nodes
        return [branches_of(self._tree, k, p, panels.middle, panels.offsets(t)) for k, p in enumerate(nodes)]

    def _sum(self, branches: list[Branches], dipoles: Complex, forces: Array) -> Array:
        """The sum (panels, points, d) of ``dipoles`` (modes, panels, points) and of point ``forces``."""
        d = forces.shape[2]
        node, columns, rows = self._modes
        charges = (rows[:, d:] @ forces.reshape(-1, d).T).reshape(dipoles.shape)
        sums = np.empty_like(dipoles)

        def some_modes(which: slice) -> None:
            for mode in range(which.start, which.stop):
                k = node[mode]
                sums[mode] = far_sum(branches[k], self._translations[k], charges[mode], dipoles[mode], self._terms)

        in_parallel(some_modes, len(node), 1 if len(forces) > _THREADED_PANELS else len(node))
        return (sums.reshape(len(node), -1).T @ columns[:, :d]).real.reshape(forces.shape)

    def __call__(self, displacement: Array, force: Array) -> Array:
        """H v + G f. Each is (panels, n, d)."""
        panels, n, d = force.shape
        node, _, rows = self._modes
        dipoles = (rows[:, :d] @ displacement.reshape(-1, d).T).reshape(-1, panels, n)
        dipoles *= self._region.pictures.steps[node]
        return self._sum(self._branches, dipoles, force * self._region.boundary.node_weights[..., None])

    def of_line_loads(self, loads: Array) -> Array:
        """The terms (panels, n, d) of line loads (panels, d) at the ends of the panels."""
        t = np.append(self._region.boundary.node_t[0], 1.0)
        forces = loads[:, None] * (t == 1)[:, None]
        dipoles = np.zeros((len(self._modes.node), *forces.shape[:2]), complex)
        return self._sum(self._with_points(t), dipoles, forces)[:, :-1]


def block_matrix(matrix: SparseBlocks, shape: tuple[int, int]) -> bsr_array:
    """The blocks must be sorted by row. ``shape`` counts blocks."""
    size = matrix.blocks.shape[1]
    starts = np.searchsorted(matrix.rows, np.arange(shape[0] + 1))
    return bsr_array((matrix.blocks, matrix.columns, starts), shape=(shape[0] * size, shape[1] * size))


class RegionOperator:
    """``near`` lists the pairs of panels whose ``blocks`` are stored. ``loads`` is (panels, n d, cases).

    ``total`` is the number of panels on all boundaries.
    """

    def __init__(self, region: Equations, total: int, terms: int) -> None:
        self.region = region
        count = len(region.boundary)
        self._far: FarField | None = None
        if count <= _FEW_PANELS:
            self.near = all_pairs(count)
        else:
            tree = build_tree(region.boundary.panels, region.kernel.roots.nodes)
            far, self.near = interactions(tree, region.kernel.roots.nodes)
            self._far = FarField(region, tree, far, terms)
        self._keys = self.near.targets * count + self.near.sources
        partner = region.conditions.partner[self.near.sources]
        self._bonded = partner >= 0
        self._partner_row: Index = np.cumsum(self._bonded) - self._bonded
        self.blocks, sums = self._near_field()

        for column in range(sums.shape[2] if self._far else 0):
            sums[..., column] += self._far_known(column).reshape(count, -1)
        diagonal, self.loads = region.close(np.arange(count), sums)
        own = np.flatnonzero(self.near.targets == self.near.sources)
        self.blocks.own[own] += diagonal.own
        self.blocks.partner[self._partner_row[own[self._bonded[own]]]] += diagonal.partner

        targets = self.near.targets
        bonded = self._bonded
        stored = [SparseBlocks(targets, region.first + self.near.sources, self.blocks.own)]
        if bonded.any():
            stored.append(SparseBlocks(targets[bonded], partner[bonded], self.blocks.partner))
        self._matrices = [block_matrix(matrix, (count, total)) for matrix in stored]

    def _near_field(self) -> tuple[Blocks, Array]:
        """The blocks of the near pairs, and each panel's ``known_sums`` over them."""
        region, (targets, sources) = self.region, self.near
        count, n, d, columns = region.known_displacement.shape
        blocks = Blocks(np.empty((len(targets), n * d, n * d)), np.empty((self._bonded.sum(), n * d, n * d)))
        sums = np.empty((count, n * d, columns))
        starts = np.searchsorted(targets, np.arange(count + 1))

        def fill(panels: slice) -> None:
            pairs = slice(starts[panels.start], starts[panels.stop])
            double, single = region.influence(targets[pairs], sources[pairs])
            sums[panels] = np.add.reduceat(
                region.known_sums(targets[pairs], sources[pairs], double, single), starts[panels] - pairs.start
            )
            found = region.on_unknowns(sources[pairs], double, single)
            blocks.own[pairs] = found.own
            blocks.partner[self._partner_row[pairs.start] :][: len(found.partner)] = found.partner

        in_parallel(fill, count, max(1, region.pairs_at_once * count // len(targets)))
        return blocks, sums

    def _far_known(self, column: int) -> Array:
        """What the far panels add to one column of ``known_sums``."""
        assert self._far is not None
        displacement = self.region.known_displacement[..., column]
        conditions = self.region.conditions
        case = column - displacement.shape[2]
        if case < 0:
            return self._far(displacement, np.zeros_like(displacement))
        sums = self._far(displacement, conditions.force[..., case])
        loads = conditions.line_loads[..., case]
        return sums + self._far.of_line_loads(loads) if loads.any() else sums

    def __call__(self, unknowns: Array) -> Array:
        """This region's equations (panels n d,) for the unknowns of all boundaries (all panels, n, d)."""
        result = np.sum([matrix @ unknowns.ravel() for matrix in self._matrices], axis=0)
        if self._far is not None:
            displacement, force = self.region.from_unknowns(unknowns[..., None])
            result += self._far(displacement[..., 0], force[..., 0]).ravel()
        return result

    def entries(self, targets: Index, sources: Index) -> Blocks:
        """The blocks of any pairs of this region's panels: those that are stored, and the others newly integrated."""
        region = self.region
        count = len(self.region.boundary)
        place, stored = places_of(self._keys, targets * count + sources)
        bonded = region.conditions.partner[sources] >= 0
        partner_row = np.cumsum(bonded) - 1
        own = self.blocks.own[place]
        partner = np.empty((bonded.sum(), *own.shape[1:]))
        partner[stored[bonded]] = self.blocks.partner[self._partner_row[place[stored & bonded]]]
        missing = np.flatnonzero(~stored)

        def fill(rows: slice) -> None:
            pairs = missing[rows]
            logs = bool(bonded[pairs].any() or region.held_share[sources[pairs]].any())
            found = region.on_unknowns(sources[pairs], *region.influence(targets[pairs], sources[pairs], logs))
            own[pairs] = found.own
            partner[partner_row[pairs[bonded[pairs]]]] = found.partner

        in_parallel(fill, len(missing), region.pairs_at_once)
        return Blocks(own, partner)
