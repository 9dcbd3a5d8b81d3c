"""A binary tree of ever larger patches of cells. It orders the factorisation, and it finds points."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trilith.core.jit import kernel
from trilith.fem_models.meshing.mapping import Indices

# Each round joins the pairs of patches that cost no more than a limit, which starts here and grows by this factor.
# Slower growth takes more rounds, and makes the factor no smaller.
_FIRST_COST = 50.0
_COST_GROWTH = 1.25


class Generation(NamedTuple):
    """Patches of which none holds another, each with its two children."""

    parents: Indices
    earlier: Indices
    later: Indices


class Tree(NamedTuple):
    """Patches with children before parents, so that those under patch i are ``first[i]`` to i - 1.

    ``cell`` is a leaf's cell, and -1 for any other patch, whose children are ``first[i - 1]`` - 1 and i - 1.
    ``generations`` lists all those others from the leaves upwards, so that numpy can walk the tree.
    """

    first: Indices
    cell: Indices
    generations: list[Generation]


def patch_tree(cell_sides: Indices) -> Tree:
    """The tree of a connected mesh, from the numbers (cells, 3) of each cell's sides.

    Like the minimum degree ordering, it first joins the patches that share many sides and leave a short border.
    """
    count = len(cell_sides)
    pairs = _neighbours(cell_sides.ravel())
    shared = np.ones(len(pairs), dtype=np.int64)
    children = np.empty((2 * count - 1, 2), dtype=np.int64)
    border = np.bincount(pairs.ravel(), minlength=len(children))
    owner = np.arange(len(children))
    made = [count]
    limit = _FIRST_COST
    while len(pairs):
        length = border[pairs].sum(axis=1) - 2 * shared
        cost = length**3 / shared
        limit = max(_COST_GROWTH * limit, cost.min())
        cheap = np.flatnonzero(cost <= limit)
        cheap = cheap[np.argsort(cost[cheap], kind="stable")]
        _join(pairs, cheap, owner, made[-1])
        a, b = owner[pairs].T
        joined = a == b
        children[a[joined]] = pairs[joined]
        border[a[joined]] = length[joined]
        made.append(made[-1] + int(joined.sum()))
        keys, place = np.unique((np.minimum(a, b) * len(owner) + np.maximum(a, b))[~joined], return_inverse=True)
        pairs = np.column_stack(np.divmod(keys, len(owner)))
        shared = np.bincount(place, shared[~joined]).astype(np.int64)
    rounds = [Generation(np.arange(start, stop), *children[start:stop].T) for start, stop in pairwise(made)]
    return _renumbered(rounds, count)


def _neighbours(sides: Indices) -> Indices:
    """The pairs of cells that share a side."""
    order = np.argsort(sides, kind="stable")
    twice = np.flatnonzero(sides[order[1:]] == sides[order[:-1]])
    return np.column_stack([order[twice], order[twice + 1]]) // 3


@kernel
def _join(pairs: Indices, chosen: Indices, owner: Indices, made: int) -> None:
    """Give a new owner to each chosen pair in turn, unless one of its patches has just been given one."""
    for i in range(len(chosen)):
        a = pairs[chosen[i], 0]
        b = pairs[chosen[i], 1]
        if owner[a] == a and owner[b] == b:
            owner[a] = owner[b] = made
            made += 1


def _renumbered(generations: list[Generation], cells: int) -> Tree:
    """From patches in the order of their making, the cells first, to patches that each follow all that they hold."""
    size = np.ones(2 * cells - 1, dtype=np.int64)
    for parents, earlier, later in generations:
        size[parents] += size[earlier] + size[later]
    start = np.zeros_like(size)
    for parents, earlier, later in reversed(generations):
        start[earlier] = start[parents]
        start[later] = start[parents] + size[earlier]
    number = start + size - 1
    first = np.empty_like(size)
    first[number] = start
    cell = np.full_like(size, -1)
    cell[number[:cells]] = np.arange(cells)
    return Tree(first, cell, [Generation(*(number[part] for part in generation)) for generation in generations])
