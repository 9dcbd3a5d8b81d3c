"""The field of a region's sources at many points, in blocks that the compiled tree code of ``descent`` sums."""

import math

import numpy as np

from trilith.bem.fast.descent import BRANCH_FAR, SMALLEST_HALF, TILE, Expansions, Leaves, Work, descend
from trilith.bem.fast.multipole import branches_of, moments_of
from trilith.bem.fast.tree import build_tree
from trilith.bem.kernels import modes
from trilith.bem.panels import Index, gauss, mapped
from trilith.bem.sources import Sources
from trilith.core.answer import BULK, CHUNK
from trilith.core.jit import even_block, in_parallel
from trilith.core.roots import Complex
from trilith.model.tensors import Array

# Each pair of Gauss points gains the square of this factor at the distance FAR.
_GAUSS_RATE = 4.2
# A band is widened by this factor, for the curvature of the wall within it.
_BAND_MARGIN = 1.5
# This many distances are tried for each series, from the square root of the usual ratio up to it.
_RATIOS_TRIED = 6
# The stack holds one entry for each generation of the tree, and for each halving of a panel, at most.
_MOST_HALVINGS = 50
# Each generation halves a box along x or y, which the range of floating-point numbers allows this often.
_MOST_GENERATIONS = 4_400


def _least_ratios(moments: Complex, terms: int, error: float) -> Array:
    """From how many radii each series serves, judged by the terms that are left out of ``moments`` (branches, 2 terms).

    The series of a whole opening dies away quickly, and so serves points much closer than any series must.
    """
    ratios = BRANCH_FAR ** np.linspace(0.5, 1, _RATIOS_TRIED)
    sizes = np.abs(moments[:, 1:])
    left_out = sizes[:, terms:] @ ratios ** -np.arange(terms + 1.0, 2 * terms + 1)[:, None]
    too_large = left_out[:, :-1] > error * sizes.max(axis=1, keepdims=True) / BRANCH_FAR
    return ratios[too_large.sum(axis=1)]


def _expansions(sources: Sources, error: float) -> Expansions:
    """Series with enough terms, in fours, to keep their relative error below ``error``."""
    panels = sources.boundary.panels
    nodes = sources.roots.nodes
    node_of = modes(sources.roots).node
    tree = build_tree(panels, nodes)
    terms = 4 * math.ceil(-math.log(error, BRANCH_FAR) / 4)
    offsets = panels.offsets(np.append(gauss(sources.density.shape[1])[0], 1.0))
    branches = [branches_of(tree, k, node, panels.middle, offsets) for k, node in enumerate(nodes)]
    dipoles = np.concatenate([sources.charges, sources.steps[:, None]], axis=1)
    charges = np.zeros_like(dipoles)
    if sources.log_scale is not None:
        charges[:, -1], dipoles[:, -1] = sources.steps, 0.0
    moments, ratios = [], []
    for mode, k in enumerate(node_of):
        longer = moments_of(branches[k], charges[..., mode], dipoles[..., mode], 2 * terms + 1)
        longer /= np.append(1, -np.arange(1, 2 * terms + 1))
        moments.append(longer[:, : terms + 1].copy())
        ratios.append(np.where(tree.child < 0, BRANCH_FAR, _least_ratios(longer, terms, error)))
    radii = tree.radii[node_of].T.copy()
    reach = radii * np.column_stack(ratios)
    return Expansions(tree.child, tree.panel, tree.centres, radii, reach, np.stack(moments, axis=1), nodes[node_of])


class TreeSum:
    """The field of ``sources`` to a relative ``error``. Within ``band`` (panels,) of a wall a point is grazing."""

    def __init__(self, sources: Sources, band: Array, error: float) -> None:
        self._sources = sources
        self._tree = _expansions(sources, error)
        panels, nodes = sources.boundary.panels, sources.roots.nodes
        points = 2 * math.ceil(max(sources.density.shape[1] + 2, 2 - math.log(error, _GAUSS_RATE)) / 4)
        # A root's picture stretches one direction this many times more than another.
        stretch = float(((1 + np.abs(nodes) ** 2) / nodes.imag).max())
        graze = np.maximum(4 * stretch * band / panels.lengths, SMALLEST_HALF)
        ends = sources.boundary.ends[:, 1].copy()
        logarithmic = sources.log_scale is not None
        self._leaves = Leaves(
            panels,
            sources.series,
            ends,
            sources.steps,
            logarithmic,
            np.array(gauss(points)),
            graze,
            _BAND_MARGIN * band,
        )
        self._constant = -math.log(sources.log_scale or 1.0) * sources.steps.sum(axis=0)

    def _work(self, points: Array) -> Work:
        count = len(points)
        modes = len(self._tree.nodes)
        rule = self._leaves.rule.shape[1]
        stack = np.zeros((min(len(self._tree.child), _MOST_GENERATIONS) + _MOST_HALVINGS, 4))
        stack[0, 1] = count
        x, y = points[:, 0].copy(), points[:, 1].copy()
        low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
        to_corners = (high - low) / 2 * np.array([[1, 1], [1, -1]])
        taylor = np.zeros_like(self._tree.moments[0])
        taylor[:, 0] = self._constant
        return Work(
            x=x,
            y=y,
            order=np.arange(count, dtype=np.uint32),
            near=np.empty(count, dtype=bool),
            strays=np.empty(count + 1, np.uint32),
            sums=np.zeros((2 * modes, count)),
            values=np.empty((6, TILE)),
            reach=np.empty(modes),
            places=np.empty((rule, 2)),
            legendre=np.empty((rule, self._leaves.series.shape[1])),
            charges=np.empty((modes, rule), complex),
            stack=stack,
            centre=(low + high) / 2,
            radii=np.maximum(np.abs(mapped(to_corners, self._tree.nodes)).max(axis=1), SMALLEST_HALF),
            taylor=taylor,
        )

    def _sum(self, points: Array, leaves: Leaves) -> tuple[Array, Index]:
        result = np.empty((len(points), self._sources.outputs.shape[1]))
        grazing = np.zeros(len(points), dtype=bool)

        def block(rows: slice) -> None:
            descend(self._tree, leaves, self._work(points[rows]), self._sources.outputs, result[rows], grazing[rows])

        in_parallel(block, len(points), even_block(len(points), BULK, CHUNK))
        return result, np.flatnonzero(grazing)

    def at(self, points: Array) -> Array:
        """The field at points that are known to be off the walls."""
        return self._sum(points, self._leaves._replace(graze=np.full_like(self._leaves.graze, SMALLEST_HALF)))[0]

    def clear_of_walls(self, points: Array) -> tuple[Array, Index]:
        """The field, and the rows of the grazing points, where it is worthless."""
        return self._sum(points, self._leaves)
