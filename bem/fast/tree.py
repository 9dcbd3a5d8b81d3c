"""A binary tree over a boundary's panels, and which of its branches are far enough apart to interact by series."""

from typing import NamedTuple

import numpy as np

from trilith.bem.panels import ENDS_AND_MIDDLE, Index, Panels, mapped, runs
from trilith.core.roots import Complex
from trilith.model.tensors import Array

# A little more than the furthest end or middle of a panel, to hold the bulge of an arc between them.
_BULGE = 1.03
# Two branches are far apart if their centres are this many of the larger radius, plus the smaller, from each other.
# Their series then converge at this ratio or better, and each panel's own Gauss points suffice.
_SEPARATION = 2.3


class Tree(NamedTuple):
    """Branches, each after its parent: ``centres`` (branches, 2), and ``radii`` (k, branches) in each root's picture.

    The children of a branch are ``child`` and ``child`` + 1. A leaf has a ``child`` of -1, and is the one ``panel``.
    """

    child: Index
    panel: Index
    centres: Array
    radii: Array


def build_tree(panels: Panels, nodes: Complex) -> Tree:
    """Halve the box round the middles of each branch's panels across its longer side, a generation at a time."""
    samples = panels.points(ENDS_AND_MIDDLE)
    members, counts = np.arange(len(samples)), np.array([len(samples)])
    generations = []
    total = 0
    while len(counts):
        starts = np.cumsum(counts) - counts
        owner = np.repeat(np.arange(len(counts)), counts)
        points = samples[members].reshape(-1, 2)
        centres = (np.minimum.reduceat(points, 3 * starts) + np.maximum.reduceat(points, 3 * starts)) / 2
        distances = np.abs(mapped(points - np.repeat(centres, 3 * counts, axis=0), nodes))
        radii = _BULGE * np.maximum.reduceat(distances, 3 * starts, axis=1)
        total += len(counts)
        split = counts > 1
        generations.append((np.where(split, total + 2 * np.cumsum(split) - 2, -1), members[starts], centres, radii.T))

        middles = panels.middle[members]
        low, high = np.minimum.reduceat(middles, starts), np.maximum.reduceat(middles, starts)
        axis = (high - low).argmax(axis=1)[owner]
        upper = middles[np.arange(len(members)), axis] > ((low + high) / 2)[owner, axis]
        # Panels whose middles coincide, as across a crack, are parted by taking off the first.
        upper[starts[np.add.reduceat(upper, starts) == 0]] = True
        half = (2 * owner + upper)[split[owner]]
        members = members[split[owner]][np.argsort(half, kind="stable")]
        counts = np.bincount(half, minlength=2 * len(counts))[np.repeat(split, 2)]
    child, panel, centres, radii = (np.concatenate(parts) for parts in zip(*generations, strict=True))
    return Tree(child, panel, centres, np.ascontiguousarray(radii.T))


class Pairs(NamedTuple):
    """Indices of targets and of the sources that act on them, sorted by target and then by source."""

    targets: Index
    sources: Index


def _sorted(pairs: Index, count: int) -> Pairs:
    return Pairs(*np.divmod(np.sort(pairs[0] * count + pairs[1]), count))


def all_pairs(count: int) -> Pairs:
    return Pairs(np.repeat(np.arange(count), count), runs(np.zeros(count, np.intp), np.full(count, count)))


def interactions(tree: Tree, nodes: Complex) -> tuple[Pairs, Pairs]:
    """The pairs of branches that are far apart in every root's picture, and the pairs of panels that remain."""
    centres = mapped(tree.centres, nodes)
    sizes = tree.radii.prod(axis=0) * (tree.child >= 0)
    # Being far is mutual, so each pair is visited in one order only, starting from every pair of siblings.
    first = tree.child[tree.child >= 0]
    second = first + 1
    far, near = [np.empty((2, 0), np.intp)], [np.empty((2, 0), np.intp)]
    while len(first):
        apart = np.ones(len(first), dtype=bool)
        for z, radii in zip(centres, tree.radii, strict=True):
            one, other = radii[first], radii[second]
            apart &= np.abs(z[first] - z[second]) > _SEPARATION * np.maximum(one, other) + np.minimum(one, other)
        leaves = ~apart & (tree.child[first] < 0) & (tree.child[second] < 0)
        far.append(np.array([first[apart], second[apart]]))
        near.append(tree.panel[np.array([first[leaves], second[leaves]])])
        first, second = first[~(apart | leaves)], second[~(apart | leaves)]
        swap = (sizes[second] > sizes[first]) | (tree.child[first] < 0)
        opened = tree.child[np.where(swap, second, first)]
        kept = np.where(swap, first, second)
        first = np.concatenate([opened, opened + 1])
        second = np.tile(kept, 2)

    def both_ways(parts: list[Index]) -> Index:
        pairs = np.hstack(parts)
        return np.hstack([pairs, pairs[::-1]])

    own = np.tile(tree.panel[tree.child < 0], (2, 1))
    count = len(tree.child)
    return _sorted(both_ways(far), count), _sorted(np.hstack([both_ways(near), own]), count)
