"""Marking: from the factor by which each cell's error should fall to the mesh that should do it."""

import numpy as np
from scipy.spatial import KDTree

from trilith.fem_models.meshing.bisection import bisected
from trilith.fem_models.meshing.mesh import Mesh
from trilith.fem_models.singular import Singularities
from trilith.model.tensors import Array

# The most that one step asks of the worst cell: more would refine far from a narrow band that is not yet resolved.
# The later values serve near the limit on cells.
_STEPS = (1000.0, 10.0, 2.0)
# Cells that nearly fail are split too, since they cost less than one more solve would: those within this factor of
# failing, up to about this many, or this share of a large mesh, or this share of a small one.
_NEARLY_FAILING = 6
_SPARE_CELLS = 200
_LEAST_SHARE, _MOST_SHARE = 0.02, 0.12
# Bisection leaves cells well below the size asked for, so this much more is asked than the order implies.
_OVERSHOOT = 1.15
# In one step a marked cell shrinks by a factor between these, and one at a singular node by up to the last.
_SLIGHTLY = 0.95
_GREATLY = 0.4
_AT_NODE = 2.0**-12
# The smallest cell, relative to its coordinates.
_SMALLEST = 1e-12
# A cell at a node between two supports resolves their forces on a length about this many times less than its own.
_RESOLUTION = 30.0
# On a large mesh with few targets, cells within this many of their sizes of a target start this much smaller.
_BESIDE_TARGET = 0.7
_AT_TARGET = 0.45
_CELLS_A_TARGET = 50
_ATTEMPTS = 4


def graded(coarse: Mesh, singular: Singularities, targets: Array, tolerance: float, most: int, large: bool) -> Mesh:
    """The first mesh, with smaller cells where they are sure to be needed.

    Targets are kept out of the cells at singular points, where two orders can agree and both be wrong. Where two
    supports meet, the force on a length r goes as r^λ, and all but the ``tolerance`` of it must be told apart.
    A ``large`` section leaves its other corners to the error indicators, and spends its cells at the targets.
    """
    nearest = KDTree(targets)
    lengths = np.minimum(singular.lengths, 1.0)
    at_points = np.minimum(np.inf if large else lengths / 2, nearest.query(singular.points)[0])
    shared = singular.shared & (singular.exponents < 1)
    at_points[shared] = np.minimum(at_points, _RESOLUTION * lengths * tolerance ** (1 / singular.exponents))[shared]
    node_sizes = np.full(len(coarse.points), np.inf)
    node_sizes[singular.nodes[singular.rough]] = at_points[singular.rough]
    node_sizes[singular.cusps] = np.inf

    sizes = np.full(len(coarse.cells), np.inf)
    if large and _CELLS_A_TARGET * len(targets) < len(coarse.cells):
        beside = nearest.query(coarse.centres)[0] < _BESIDE_TARGET * coarse.sizes
        beside &= singular.splittable(coarse) & (coarse.sizes < 1.0)
        sizes[beside] = _AT_TARGET * coarse.sizes[beside]
    return _split(coarse, sizes, node_sizes, most) or coarse


def finer(mesh: Mesh, factors: Array, singular: Singularities, order: int, most: int) -> Mesh | None:
    """The next mesh, of at most ``most`` cells; None if there is none."""
    factors = factors * singular.splittable(mesh)
    if 2 * len(mesh.cells) < most:
        share = np.clip(_SPARE_CELLS / len(mesh.cells), _LEAST_SHARE, _MOST_SHARE)
        factors /= np.clip(np.quantile(factors, 1 - share), 1 / _NEARLY_FAILING, 1.0)
    for step in _STEPS:
        wanted = _sizes(mesh, factors / max(1.0, factors.max() / step), singular, order)
        if result := _split(mesh, *wanted, most):
            return result
    return None


def _sizes(mesh: Mesh, factors: Array, singular: Singularities, order: int) -> tuple[Array, Array]:
    """Sizes for whole cells, whose error falls as size^order, and smaller ones for the cells at singular nodes."""
    rates = np.zeros(len(mesh.points))
    rates[singular.nodes] = singular.rates
    marked = factors > 1
    at_corner = marked[:, None] & (rates[mesh.cells] > 0)
    shrink = np.clip(_OVERSHOOT * np.maximum(factors, 1.0) ** (-1 / order), _GREATLY, _SLIGHTLY)
    sizes = np.where(marked, mesh.sizes * np.where(at_corner.any(axis=1), _SLIGHTLY, shrink), np.inf)
    cells = np.nonzero(at_corner)[0]
    nodes = mesh.cells[at_corner]
    shrink = np.maximum(_AT_NODE, _SLIGHTLY**2 * factors[cells] ** (-1 / rates[nodes]))
    node_sizes = np.full(len(mesh.points), np.inf)
    np.minimum.at(node_sizes, nodes, mesh.sizes[cells] * shrink)
    return sizes, node_sizes


def _split(mesh: Mesh, sizes: Array, node_sizes: Array, most: int) -> Mesh | None:
    least = _SMALLEST * np.maximum(1.0, np.abs(mesh.points).max(axis=1))
    sizes = np.maximum(sizes, least[mesh.cells[:, 0]])
    node_sizes = np.maximum(node_sizes, least)
    for _ in range(_ATTEMPTS):
        if (made := bisected(mesh, sizes, node_sizes, most)) is None:
            return None
        result, origin = made
        if not (folded := result.folded()).any():
            return result
        # A sliver between curved walls can fold when it is split: leave it and its neighbours as they were.
        nodes = np.unique(mesh.cells[origin[folded]])
        sizes[np.isin(mesh.cells, nodes).any(axis=1)] = np.inf
        node_sizes[nodes] = np.inf
    return None
