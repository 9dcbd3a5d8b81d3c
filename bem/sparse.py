"""A matrix of which only some blocks are stored, each between the unknowns of two panels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.bem.panels import Index
from trilith.model.tensors import Array, Mask


class SparseBlocks(NamedTuple):
    """``blocks`` (pairs, n d, n d) at the panels ``rows`` and ``columns`` (pairs,) of all boundaries."""

    rows: Index
    columns: Index
    blocks: Array


class Correction(NamedTuple):
    """What compressed corners add to the matrix, and to the ``loads`` (all panels, n d, cases)."""

    matrix: SparseBlocks
    loads: Array


def places_of(keys: Index, wanted: Index) -> tuple[Index, Mask]:
    """Where each of the ``wanted`` stands among the sorted ``keys``, and whether it is there at all."""
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return place, keys[place] == wanted


def summed(parts: Sequence[SparseBlocks], count: int) -> SparseBlocks:
    """The sum of matrices over ``count`` panels, with each pair once, sorted by row and then by column."""
    keys, place = np.unique(np.concatenate([part.rows * count + part.columns for part in parts]), return_inverse=True)
    blocks = np.concatenate([part.blocks for part in parts])
    order = np.argsort(place, kind="stable")
    firsts = np.flatnonzero(np.diff(place[order], prepend=-1))
    total = blocks[order[firsts]]
    repeats = np.delete(order, firsts)
    np.add.at(total, place[repeats], blocks[repeats])
    return SparseBlocks(*np.divmod(keys, count), total)
