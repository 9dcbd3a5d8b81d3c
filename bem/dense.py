"""The equations of all regions as one dense matrix, factorised once for every load case."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from trilith.bem.equations import Equations
from trilith.bem.panels import Index
from trilith.bem.sparse import Correction
from trilith.core.jit import in_parallel, one_blas_thread
from trilith.model.tensors import Array

# A smaller matrix is factorised in a few hundredths of a second, which threads cannot shorten but may stall.
_THREADED_UNKNOWNS = 1_200


def _strip(region: Equations, targets: Index, strip: Array) -> Array:
    """Write the rows of some panels into ``strip`` (targets, n d, all panels, n d), and return their loads."""
    count = len(region.boundary)
    size = strip.shape[1]
    rows = np.repeat(targets, count)
    sources = np.tile(np.arange(count), len(targets))
    double, single = region.influence(rows, sources)
    sums = region.known_sums(rows, sources, double, single).reshape(len(targets), count, size, -1).sum(axis=1)
    blocks = region.on_unknowns(sources, double, single)
    partner = region.conditions.partner
    strip[:, :, region.rows] = blocks.own.reshape(len(targets), count, size, size).transpose(0, 2, 1, 3)
    strip[:, :, partner[partner >= 0]] = blocks.partner.reshape(len(targets), -1, size, size).transpose(0, 2, 1, 3)

    diagonal, loads = region.close(targets, sums)
    strip[np.arange(len(targets)), :, region.first + targets] += diagonal.own
    bonded = np.flatnonzero(partner[targets] >= 0)
    strip[bonded, :, partner[targets[bonded]]] += diagonal.partner
    return loads


def _in_strips(region: Equations) -> tuple[int, int]:
    return len(region.boundary), max(1, region.pairs_at_once // len(region.boundary))


def _assemble(regions: Sequence[Equations]) -> tuple[Array, Array]:
    _, n, d, cases = regions[0].conditions.force.shape
    panels = regions[-1].rows.stop
    matrix = np.zeros((panels, n * d, panels, n * d))
    loads = np.empty((panels, n * d, cases))

    def fill(region: Equations, rows: slice) -> None:
        loads[region.rows][rows] = _strip(region, np.arange(rows.start, rows.stop), matrix[region.rows][rows])

    for region in regions:
        in_parallel(partial(fill, region), *_in_strips(region))
    return matrix.reshape(panels * n * d, -1), loads.reshape(-1, cases)


def _assemble_shared(region: Equations) -> tuple[Array, Array]:
    """The same for one region whose elements share end nodes: such a node has one row, and the sum of two columns."""
    panels, n, d, cases = region.conditions.force.shape
    node_id = region.boundary.node_id.ravel()
    firsts = np.unique(node_id, return_index=True)[1]
    seconds = np.setdiff1d(np.arange(len(node_id)), firsts)
    matrix, loads = np.empty((len(firsts), d, len(firsts), d)), np.empty((len(firsts), d, cases))

    def fill(rows: slice) -> None:
        targets = np.arange(rows.start, rows.stop)
        strip = np.empty((len(targets), n * d, panels, n * d))
        strip_loads = _strip(region, targets, strip).reshape(-1, d, cases)
        nodes = np.arange(rows.start * n, rows.stop * n)
        kept = firsts[node_id[nodes]] == nodes
        strip = strip.reshape(-1, d, panels * n, d)[kept]
        merged = strip.take(firsts, axis=2)
        merged[:, :, node_id[seconds]] += strip[:, :, seconds]
        matrix[node_id[nodes[kept]]] = merged
        loads[node_id[nodes[kept]]] = strip_loads[kept]

    in_parallel(fill, *_in_strips(region))
    return matrix.reshape(len(firsts) * d, -1), loads.reshape(-1, cases)


def solve_dense(regions: Sequence[Equations], gauges: Array, corners: Correction | None) -> Array:
    """The unknowns (all panels, n, d, cases). ``gauges`` (all panels, n d, modes) measure the free rigid modes."""
    boundary = regions[0].boundary
    d = regions[0].kernel.roots.components
    matrix, loads = _assemble(regions) if boundary.spectral else _assemble_shared(regions[0])
    if corners is not None:
        count, size = corners.loads.shape[:2]
        rows, columns, blocks = corners.matrix
        matrix.reshape(count, size, count, size)[rows, :, columns] += blocks
        loads += corners.loads.reshape(loads.shape)
    cases = loads.shape[1] - gauges.shape[2]
    if gauges.size:
        matrix += loads[:, cases:] @ gauges.reshape(len(matrix), -1).T
    # The transpose is in LAPACK's order, so it is factorised in place.
    with one_blas_thread() if len(matrix) < _THREADED_UNKNOWNS else nullcontext():
        factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)
        unknowns, _ = dgetrs(factors, pivots, loads[:, :cases], trans=1)
    if boundary.spectral:
        return unknowns.reshape(-1, boundary.order, d, cases)
    return unknowns.reshape(-1, d, cases)[boundary.node_id]
