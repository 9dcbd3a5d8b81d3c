"""An approximate inverse: each opening, or other connected piece of boundary, solved as if it were alone.

A piece that is too large is cut into parts. Where these overlap, each keeps the solution in its own core: the
restricted additive Schwarz method of Cai and Sarkis (1999).
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from trilith.bem.fast.operator import RegionOperator
from trilith.bem.panels import Index, runs
from trilith.bem.sparse import SparseBlocks, places_of
from trilith.core.jit import kernel
from trilith.model.curves import norm
from trilith.model.tensors import Array, Mask

# The most unknowns in the core of a part. Free walls give equations of the second kind, which converge with small
# parts. Supports and contacts give the first kind, whose iterations grow with the number of parts unless
# they overlap.
_SECOND_KIND_PART = 80
_FIRST_KIND_PART = 400
# A lining or a layer this many times stiffer than the ground bends as a whole, and needs larger parts still.
_HIGH_CONTRAST = 100.0
_STIFF_PART = 900
# A piece that would make only two parts stays whole, and so does one of this many unknowns, such as a usual opening.
_WHOLE_PIECE = 340
# A part takes in the panels that touch or face its own: those whose middles are within this share of their two lengths
# together. It leaves out any whose lengths differ by the ratio, as beside one long panel there may be a whole mine.
_OVERLAP_REACH = 0.9
_OVERLAP_RATIO = 10.0
# The blocks of several parts are integrated together, up to this many numbers.
_NUMBERS_AT_ONCE = 2_000_000


class Part(NamedTuple):
    """Panels of all boundaries, in ascending order, and which of them are the part's own."""

    panels: Index
    core: Mask


def _graph(first: Index, second: Index, count: int) -> csr_array:
    return coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count)).tocsr()


def _pieces(operators: Sequence[RegionOperator], partner: Index) -> Index:
    """A label for each panel. Neighbours on a loop and partners share one, and so do both faces of a ring."""
    first = [np.flatnonzero(partner >= 0)]
    second = [partner[partner >= 0]]
    for operator in operators:
        boundary, offset = operator.region.boundary, operator.region.first
        first.append(offset + np.arange(len(boundary)))
        second.append(offset + boundary.following)
        if len(boundary.loop_starts) == 3 and not boundary.exterior:
            first.append(offset + boundary.loop_starts[:1])
            second.append(offset + boundary.loop_starts[1:2])
    return connected_components(_graph(np.concatenate(first), np.concatenate(second), len(partner)), directed=False)[1]


def _halves(panels: Index, middles: Array, most: int) -> Iterator[Index]:
    """Cut across the longer side of the box, into equal parts of at most ``most`` panels."""
    parts = -(-len(panels) // most)
    if parts == 1:
        yield panels
        return
    low, high = np.sort(middles[panels], axis=0)[[len(panels) // 10, -1 - len(panels) // 10]]
    order = np.argsort(middles[panels, (high - low).argmax()], kind="stable")
    for half in np.split(panels[order], [len(panels) * (parts // 2) // parts]):
        yield from _halves(half, middles, most)


def parts_of(operators: Sequence[RegionOperator], size: int) -> list[Part]:
    """``size`` is the number of unknowns on a panel."""
    regions = [operator.region for operator in operators]
    partner = np.concatenate([region.conditions.partner for region in regions])
    first_kind = np.concatenate([region.held_share > 0 for region in regions])
    stiff = (np.concatenate([region.conditions.ratio for region in regions]) > _HIGH_CONTRAST) & (partner >= 0)
    middles = np.vstack([region.boundary.panels.middle for region in regions])
    lengths = np.concatenate([region.boundary.panels.lengths for region in regions])
    label = _pieces(operators, partner)
    targets, sources = np.hstack([np.array(operator.near) + operator.region.first for operator in operators])
    one, other = lengths[targets], lengths[sources]
    kept = (label[targets] == label[sources]) & (np.maximum(one, other) < _OVERLAP_RATIO * np.minimum(one, other))
    kept &= norm(middles[targets] - middles[sources]) <= _OVERLAP_REACH * (one + other)
    neighbours = sources[kept]
    starts = np.searchsorted(targets[kept], np.arange(len(label) + 1))

    parts = []
    for piece in np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1]):
        most = _FIRST_KIND_PART if first_kind[piece].any() else _SECOND_KIND_PART
        most = max(1, (_STIFF_PART if stiff[piece].any() else most) // size)
        if len(piece) <= max(2 * most, _WHOLE_PIECE // size):
            parts.append(Part(piece, np.ones(len(piece), dtype=bool)))
            continue
        if not first_kind[piece].any():
            parts += [Part(np.sort(core), np.ones(len(core), dtype=bool)) for core in _halves(piece, middles, most)]
            continue
        for core in _halves(piece, middles, most):
            panels = neighbours[runs(starts[core], starts[core + 1] - starts[core])]
            panels = np.union1d(panels, partner[panels][partner[panels] >= 0])
            parts.append(Part(panels, np.isin(panels, core)))
    return parts


def _matrices(
    operators: Sequence[RegionOperator], corners: SparseBlocks | None, parts: Sequence[Part], size: int
) -> Iterator[Array]:
    """The matrix (panels, n d, panels, n d) of each part. Every partner of a part's panels is in it."""
    counts = np.array([len(part.panels) for part in parts])
    members = np.concatenate([part.panels for part in parts])
    member_counts = np.repeat(counts, counts)
    rows = np.repeat(members, member_counts)
    columns = members[runs(np.repeat(np.cumsum(counts) - counts, counts), member_counts)]
    total = operators[-1].region.rows.stop
    keys = np.repeat(np.arange(len(members)), member_counts) * total + columns
    firsts = np.array([operator.region.first for operator in operators])
    region_of = np.searchsorted(firsts, rows, side="right") - 1
    region_of[region_of != np.searchsorted(firsts, columns, side="right") - 1] = -1

    blocks = np.zeros((len(rows), size, size))
    for index in np.unique(region_of[region_of >= 0]):
        operator = operators[index]
        pairs = np.flatnonzero(region_of == index)
        found = operator.entries(rows[pairs] - firsts[index], columns[pairs] - firsts[index])
        blocks[pairs] = found.own
        partner = operator.region.conditions.partner[columns[pairs] - firsts[index]]
        blocks[np.searchsorted(keys, (keys[pairs] - columns[pairs] + partner)[partner >= 0])] = found.partner
    if corners is not None:
        place, present = places_of(corners.rows * total + corners.columns, rows * total + columns)
        blocks[present] += corners.blocks[place[present]]
    for count, block in zip(counts, np.split(blocks, np.cumsum(counts**2)[:-1]), strict=True):
        yield block.reshape(count, count, size, size).transpose(0, 2, 1, 3)


def _batches(parts: Sequence[Part], size: int) -> Iterator[Sequence[Part]]:
    batch = np.cumsum([(len(part.panels) * size) ** 2 for part in parts]) // _NUMBERS_AT_ONCE
    starts = [0, *(np.flatnonzero(np.diff(batch)) + 1), len(parts)]
    return (parts[start:stop] for start, stop in pairwise(starts))


@kernel
def _substitute(factors: Array, pivots: Index, ends: Index, values: Array) -> None:
    """Solve in place with each part's factors in turn, as LAPACK's getrs does with those of a transpose."""
    row_start = 0
    for part in range(len(ends) - 1):
        x = values[ends[part] : ends[part + 1]]
        swaps = pivots[ends[part] :]
        size = ends[part + 1] - ends[part]
        for i in range(size):
            row = factors[row_start + i * size :]
            total = x[i]
            for j in range(i):
                total -= row[j] * x[j]
            x[i] = total / row[i]
        for i in range(size - 1, -1, -1):
            row, later, total = factors[row_start + i * size + i + 1 :], x[i + 1 :], x[i]
            for j in range(len(later)):
                total -= row[j] * later[j]
            x[i] = total
        for i in range(size - 1, -1, -1):
            x[i], x[swaps[i]] = x[swaps[i]], x[i]
        row_start += size * size


class Preconditioner:
    """``springs`` and ``gauges`` (all panels, n d, modes) hold the free rigid modes, as in the whole system."""

    def __init__(
        self, operators: Sequence[RegionOperator], corners: SparseBlocks | None, springs: Array, gauges: Array
    ) -> None:
        self._size = gauges.shape[1]
        parts = parts_of(operators, self._size)
        self._members = np.concatenate([part.panels for part in parts])
        self._core = np.concatenate([part.core for part in parts])
        sizes = np.array([len(part.panels) * self._size for part in parts])
        self._ends = np.append(0, np.cumsum(sizes))
        self._factors = np.empty((sizes**2).sum())
        self._pivots = np.empty(sizes.sum(), np.intp)
        batches = _batches(parts, self._size)
        matrices = (matrix for batch in batches for matrix in _matrices(operators, corners, batch, self._size))
        places = zip(np.split(self._factors, np.cumsum(sizes**2)), np.split(self._pivots, self._ends[1:]), strict=True)
        for part, matrix, (factors, pivots) in zip(parts, matrices, places, strict=False):
            square = factors.reshape(len(pivots), -1)
            square.reshape(matrix.shape)[:] = matrix
            if gauges.size:
                square += np.tensordot(springs[part.panels], gauges[part.panels], (2, 2)).reshape(square.shape)
            # The transpose is in LAPACK's order, so it is factorised in place.
            pivots[:] = dgetrf(square.T, overwrite_a=True)[1]

    def __call__(self, residual: Array) -> Array:
        work = residual.reshape(-1, self._size)[self._members]
        _substitute(self._factors, self._pivots, self._ends, work.ravel())
        result = np.empty((len(residual) // self._size, self._size))
        result[self._members[self._core]] = work[self._core]
        return result.ravel()
