"""The plan of a multifrontal Cholesky factorisation: which unknowns each patch of cells holds and eliminates."""

from typing import NamedTuple

import numpy as np

from trilith.core.jit import kernel, thread_count
from trilith.fem_models.meshing.mapping import Indices
from trilith.fem_models.meshing.tree import Tree
from trilith.model.tensors import Mask

# Less arithmetic than this is not worth a second thread.
_PARALLEL_WORK = 2e7
# Copying a front costs about as much as this many pivots, and a patch's calls as much as this many operations.
_COPYING = 30
_OVERHEAD = 3e4
# Each thread is given about this many branches, so that they finish together.
_BRANCHES = 4
# The fronts usually hold fewer than this many rows for each unknown of each cell.
_USUAL_ROWS = 8


class Fronts(NamedTuple):
    """For each patch of a ``Tree`` (``first`` and ``cell``), its dense matrix, or front.

    Unknowns are numbered in the order of elimination, and ``ranks`` (cells, n) has each cell's, or -1 for a held one.
    The front of patch i has the ascending ``rows[starts[i]:starts[i + 1]]``, and eliminates its first ``pivots[i]``.
    Those rows of the factor are kept from ``panels[i]`` on. The rest waits for the parent at ``offsets[i]`` in a stack.
    """

    first: Indices
    cell: Indices
    ranks: Indices
    rows: Indices
    starts: Indices
    pivots: Indices
    panels: Indices
    offsets: Indices


class Plan:
    """An unknown is eliminated in the smallest patch that holds all its cells, so inner ones go in their own cell.

    ``unknowns`` (cells, n) lists each cell's unknowns, all below ``count``, with -1 for a held one. ``order`` lists
    them as they are eliminated. ``rounds`` holds spans of patches: those of a round can be factorised side by side.
    """

    def __init__(self, tree: Tree, unknowns: Indices, count: int) -> None:
        patches = len(tree.cell)
        home = _homes(tree, unknowns, count)
        pivots = np.bincount(home, minlength=patches + 1)[:-1]
        self.order = np.argsort(home, kind="stable")[: pivots.sum()]
        rank = np.full(count + 1, -1, dtype=np.int32)
        rank[self.order] = np.arange(len(self.order))
        ranks = rank[unknowns]
        rows, starts = _rows(tree, pivots, ranks)
        self.sizes = np.diff(starts)
        panels = np.append(0, np.cumsum(self.sizes * pivots))
        self.rounds, shared_out = _share_out(tree, self.sizes, pivots)
        offsets, self.stack_size = _stack(tree, self.sizes - pivots, shared_out)
        self.fronts = Fronts(tree.first, tree.cell, ranks, rows, starts, pivots, panels, offsets)

    @property
    def numbers(self) -> int:
        """How many numbers the factorisation holds at its peak."""
        return int(self.fronts.panels[-1] + self.stack_size + self.sizes.max() ** 2)


def _homes(tree: Tree, unknowns: Indices, count: int) -> Indices:
    """The patch in which each unknown is eliminated; one past the last for a held unknown."""
    parent = np.zeros(len(tree.cell), dtype=np.int64)
    for parents, earlier, later in tree.generations:
        parent[earlier] = parent[later] = parents
    home = np.full(count, len(tree.cell))
    leaves = np.flatnonzero(tree.cell >= 0)
    _climb(leaves, unknowns[tree.cell[leaves]], parent, home)
    return home


@kernel
def _climb(leaves: Indices, unknowns: Indices, parent: Indices, home: Indices) -> None:
    for i in range(len(leaves)):
        for j in range(unknowns.shape[1]):
            unknown = unknowns[i, j]
            if unknown >= 0:
                above = leaves[i] if home[unknown] == len(parent) else home[unknown]
                while above < leaves[i]:
                    above = parent[above]
                home[unknown] = above


def _rows(tree: Tree, pivots: Indices, ranks: Indices) -> tuple[Indices, Indices]:
    """Each front's rows, and where each starts. The cells' own unknowns are kept ahead of them, to be merged from."""
    ascending = np.sort(ranks)
    own = ascending[ascending >= 0]
    ends = np.append(0, np.cumsum((ranks >= 0).sum(axis=1)))
    starts = np.full(len(tree.cell) + 1, len(own))
    room = _USUAL_ROWS * ranks.size
    while True:
        rows = np.empty(room, dtype=np.int32)
        rows[: len(own)] = own
        if _merge(tree.first, tree.cell, pivots, ends, starts, rows):
            return rows[: starts[-1]], starts
        room *= 2


@kernel
def _merge(first: Indices, cell: Indices, pivots: Indices, ends: Indices, starts: Indices, rows: Indices) -> bool:
    """List each patch's rows: a cell's own, or the union of what two children leave. False if ``rows`` is too short."""
    for patch in range(len(cell)):
        if cell[patch] >= 0:
            i, i_end = ends[cell[patch]], ends[cell[patch] + 1]
            j = j_end = i
        else:
            earlier = first[patch - 1] - 1
            i = starts[patch - 1] + pivots[patch - 1]
            i_end = starts[patch]
            j = starts[earlier] + pivots[earlier]
            j_end = starts[earlier + 1]
        end = starts[patch]
        if end + i_end - i + j_end - j >= len(rows):
            return False
        while (i < i_end) | (j < j_end):
            take_i = (i < i_end) & ((j == j_end) | (rows[i] <= rows[j]))
            take_j = (j < j_end) & ((i == i_end) | (rows[j] <= rows[i]))
            rows[end] = rows[i if take_i else j]
            i += take_i
            j += take_j
            end += 1
        starts[patch + 1] = end
    return True


def _share_out(tree: Tree, sizes: Indices, pivots: Indices) -> tuple[list[list[tuple[int, int]]], Mask]:
    """Whole branches for the first round, then the large patches above them; and which patches those are."""
    first = tree.first
    done = np.append(0, np.cumsum(sizes.astype(float) ** 2 * (pivots + _COPYING) + _OVERHEAD))
    threads = thread_count() if done[-1] > _PARALLEL_WORK else 1
    large = (done[1:] - done[first] > done[-1] / (_BRANCHES * threads)) & (tree.cell < 0) & (threads > 1)
    rounds: list[list[tuple[int, int]]] = []
    branches = []
    patches = [len(first) - 1]
    while patches:
        branches += [(first[patch], patch + 1) for patch in patches if not large[patch]]
        rounds.insert(0, [(patch, patch + 1) for patch in patches if large[patch]])
        patches = [child for patch in patches if large[patch] for child in (patch - 1, first[patch - 1] - 1)]
    rounds[0] = sorted(branches, key=lambda span: done[span[0]] - done[span[1]])
    return rounds, large


def _stack(tree: Tree, left_over: Indices, shared_out: Mask) -> tuple[Indices, int]:
    """Where each patch leaves the triangle of its ``left_over`` rows, and how large a stack that takes.

    The later child works above what the earlier leaves or, if the two are ``shared_out``, above all that it uses.
    """
    own = left_over * (left_over + 1) // 2
    peaks = own.copy()
    offsets = np.zeros_like(own)
    for parents, earlier, later in tree.generations:
        offsets[later] = np.where(shared_out[parents], peaks[earlier], own[earlier])
        peaks[parents] = np.maximum(np.maximum(own[parents], peaks[earlier]), offsets[later] + peaks[later])
    for parents, earlier, later in reversed(tree.generations):
        offsets[earlier] = offsets[parents]
        offsets[later] += offsets[parents]
    return offsets, int(peaks[-1])
