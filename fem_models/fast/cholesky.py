"""Multifrontal Cholesky factorisation straight from the cells, with no global matrix in between.

Each patch adds up what its two children leave, eliminates its own unknowns with dense LAPACK, and leaves the rest to
its parent (Duff and Reid, 1983). With its own unknowns first, a front and its factor are

    [A  B']  =  [L  0] [I  0] [L' M']        L L' = A,   M = B inv(L'),   S = D - M M',
    [B  D ]     [M  I] [0  S] [0  I ]

and S is what it leaves. A front keeps its upper triangle by rows, which Fortran sees as the lower.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from trilith.core.jit import in_parallel, inner_kernel, kernel, one_blas_thread
from trilith.fem_models.fast.cells import CellMatrices
from trilith.fem_models.fast.fronts import Fronts, Plan
from trilith.fem_models.fast.lapack import gemv, potrf, syrk, trsm, trsv
from trilith.fem_models.meshing.mapping import Indices
from trilith.model.tensors import Array

# Unsigned indices spare the inner loops the test for negative ones.
_index = np.uint64
_LETTERS = np.frombuffer(b"LRTN", dtype=np.uint8)
_SIGNS = np.array([1.0, -1.0])


class _Addresses(NamedTuple):
    """Fortran takes every argument by address: four letters, two signs, five ``numbers`` and the ``dense`` work.

    ``across`` asks for a matrix to be transposed, and ``plain`` for it to be taken as it is.
    """

    lower: int
    right: int
    across: int
    plain: int
    one: int
    minus_one: int
    pivots: int
    others: int
    size: int
    failure: int
    step: int
    dense: int


class _Scratch(NamedTuple):
    """One thread's work space. ``slots`` has the rows of the front to which a cell's or a child's rows go."""

    dense: Array
    slots: Indices
    numbers: Indices
    at: _Addresses


def _scratch(dense: int, slots: int) -> _Scratch:
    work = np.empty(dense)
    numbers = np.array([0, 0, 0, 0, 1], dtype=np.int32)
    each = (array.ctypes.data + i * array.itemsize for array in (_LETTERS, _SIGNS, numbers) for i in range(len(array)))
    return _Scratch(work, np.empty(slots, _index), numbers, _Addresses._make([*each, work.ctypes.data]))


class Cholesky:
    """Raises ``LinAlgError`` if rounding leaves the matrix short of positive definite."""

    def __init__(self, plan: Plan, cells: CellMatrices) -> None:
        self._plan = plan
        self._factor = np.empty(plan.fronts.panels[-1])
        stack = np.empty(plan.stack_size)

        def factorise(spans: list[tuple[int, int]], which: slice) -> None:
            start, stop = spans[which.start]
            widest = plan.sizes[start:stop].max()
            scratch = _scratch(widest**2, widest + plan.fronts.ranks.shape[1])
            if not _factorise(int(start), int(stop), plan.fronts, cells, self._factor, stack, scratch):
                raise np.linalg.LinAlgError("the stiffness matrix is not positive definite")

        with one_blas_thread():
            for spans in plan.rounds:
                in_parallel(partial(factorise, spans), len(spans), 1)

    def solve(self, loads: Array) -> Array:
        """Solve for each row of ``loads`` (cases, unknowns). Held unknowns come out as zero."""
        plan = self._plan
        values = np.ascontiguousarray(loads[:, plan.order])
        with one_blas_thread():
            _substitute(plan.fronts, self._factor.ctypes.data, values, _scratch(plan.sizes.max(), 0))
        result = np.zeros_like(loads)
        result[:, plan.order] = values
        return result


@kernel
def _factorise(
    start: int, stop: int, fronts: Fronts, cells: CellMatrices, factor: Array, stack: Array, scratch: _Scratch
) -> bool:
    """Factorise the patches from ``start`` to ``stop``; False if a pivot is not positive."""
    front, numbers, at = scratch.dense, scratch.numbers, scratch.at
    for patch in range(start, stop):
        size = fronts.starts[patch + 1] - fronts.starts[patch]
        own = fronts.pivots[patch]
        for i in range(size):
            for j in range(_index(i * size + i), _index(i * size + size)):
                front[j] = 0.0
        if fronts.cell[patch] >= 0:
            _add_cell(fronts, patch, cells, front, scratch.slots)
        else:
            _add_children(fronts, patch, stack, front, scratch.slots)

        numbers[0], numbers[1], numbers[2] = own, size - own, size
        if own:
            beside = at.dense + 8 * own
            rest = beside + 8 * own * size
            potrf(at.lower, at.pivots, at.dense, at.size, at.failure)
            if numbers[3]:
                return False
            trsm(
                at.right,
                at.lower,
                at.across,
                at.plain,
                at.others,
                at.pivots,
                at.one,
                at.dense,
                at.size,
                beside,
                at.size,
            )
            syrk(at.lower, at.plain, at.others, at.pivots, at.minus_one, beside, at.size, at.one, rest, at.size)

        to = _index(fronts.panels[patch])
        for j in range(_index(own * size)):
            factor[to + j] = front[j]
        to = _index(fronts.offsets[patch])
        for i in range(own, size):
            diagonal = _index(i * size + i)
            for j in range(_index(size - i)):
                stack[to + j] = front[diagonal + j]
            to += _index(size - i)
    return True


@inner_kernel
def _add_cell(fronts: Fronts, patch: int, cells: CellMatrices, front: Array, slots: Indices) -> None:
    """Write a leaf's front: the stiffness of its cell, in the order of elimination."""
    ranks = fronts.ranks
    shapes = cells.shapes
    weights = cells.weights
    cell = fronts.cell[patch]
    start, stop = fronts.starts[patch], fronts.starts[patch + 1]
    components = weights.shape[1]
    for row in range(ranks.shape[1]):
        low, high = start, stop
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if fronts.rows[middle] <= ranks[cell, row] else (low, middle)
        slots[row] = low - start
    for row in range(ranks.shape[1]):
        if ranks[cell, row] >= 0:
            m = row // components
            i = row % components
            base = slots[row] * _index(stop - start)
            for j in range(components):
                k = cells.firsts[cell, i, j]
                a, b, c, d = (
                    weights[cell, i, j, 0],
                    weights[cell, i, j, 1],
                    weights[cell, i, j, 2],
                    weights[cell, i, j, 3],
                )
                for n in range(_index(shapes.shape[1])):
                    column = n * _index(components) + _index(j)
                    if ranks[cell, column] >= ranks[cell, row]:
                        value = a * shapes[k, m, n] + b * shapes[k + 1, m, n]
                        front[base + slots[column]] = value + c * shapes[k + 2, m, n] + d * shapes[k + 3, m, n]


@inner_kernel
def _add_children(fronts: Fronts, patch: int, stack: Array, front: Array, slots: Indices) -> None:
    """Add to a front the triangles that its two children left on the stack."""
    rows, starts = fronts.rows, fronts.starts
    size = _index(starts[patch + 1] - starts[patch])
    child = patch - 1
    while child >= fronts.first[patch]:
        theirs = starts[child] + fronts.pivots[child]
        count = starts[child + 1] - theirs
        slot = starts[patch]
        for i in range(count):
            while rows[slot] != rows[theirs + i]:
                slot += 1
            slots[i] = slot - starts[patch]
        entry = _index(fronts.offsets[child])
        for i in range(_index(count)):
            base = slots[i] * size
            for j in range(i, _index(count)):
                front[base + slots[j]] += stack[entry + j - i]
            entry += _index(count) - i
        child = fronts.first[child] - 1


@kernel
def _substitute(fronts: Fronts, factor: int, values: Array, scratch: _Scratch) -> None:
    """Solve in place with the factor at this address: forwards through the patches with L and M, then back."""
    local, numbers, at = scratch.dense, scratch.numbers, scratch.at
    count = len(fronts.pivots)
    for turn in range(2 * count):
        patch = turn if turn < count else 2 * count - 1 - turn
        start, own = fronts.starts[patch], fronts.pivots[patch]
        size = fronts.starts[patch + 1] - start
        numbers[0], numbers[1], numbers[2] = own, size - own, size
        L = factor + 8 * fronts.panels[patch]
        M = L + 8 * own
        mine = at.dense
        rest = at.dense + 8 * own
        for case in range(len(values) if own else 0):
            # A patch's own unknowns are numbered in a row. Most carry no load, and then pass none on.
            unloaded = 0
            while unloaded < own and values[case, fronts.rows[start] + unloaded] == 0:
                unloaded += 1
            if turn < count and unloaded == own:
                continue
            for j in range(size):
                local[j] = values[case, fronts.rows[start + j]]
            if turn < count:
                trsv(at.lower, at.plain, at.plain, at.pivots, L, at.size, mine, at.step)
                gemv(at.plain, at.others, at.pivots, at.minus_one, M, at.size, mine, at.step, at.one, rest, at.step)
            else:
                gemv(at.across, at.others, at.pivots, at.minus_one, M, at.size, rest, at.step, at.one, mine, at.step)
                trsv(at.lower, at.across, at.plain, at.pivots, L, at.size, mine, at.step)
            for j in range(size):
                values[case, fronts.rows[start + j]] = local[j]
