"""The equations among a few panels alone, as small dense matrices."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trilith.bem.equations import Equations
from trilith.bem.panels import Index, Panels
from trilith.model.tensors import Array


class Stacked:
    """The panels of all boundaries in turn, with the ``region`` of each and its conditions as in ``Conditions``."""

    def __init__(self, regions: Sequence[Equations]) -> None:
        boundaries, conditions = [each.boundary for each in regions], [each.conditions for each in regions]
        self.regions = regions
        self.region = np.repeat(np.arange(len(regions)), list(map(len, boundaries)))
        self.panels = Panels(*map(np.concatenate, zip(*(each.panels for each in boundaries), strict=True)))
        self.forward = np.concatenate([each.forward for each in boundaries])
        self.held = np.concatenate([each.held for each in conditions])
        self.partner = np.concatenate([each.partner for each in conditions])
        self.ratio = np.concatenate([each.ratio for each in conditions])
        self.displacement = np.concatenate([each.displacement for each in conditions])
        self.force = np.concatenate([each.force for each in conditions])
        self.line_loads = np.concatenate([each.line_loads for each in conditions])


class Local(NamedTuple):
    """H and G among some ``panels``, which are in ascending order and hold every partner of theirs.

    Both are (m n, d, m n, d). H is the limit from inside the rock.
    """

    stacked: Stacked
    panels: Index
    double: Array
    single: Array

    def translated(self) -> Array:
        """H applied to the d rigid translations, (m n d, d)."""
        nodes, d = self.double.shape[:2]
        return self.double.reshape(nodes * d, -1) @ np.tile(np.eye(d), (nodes, 1))

    def system(self, copies: Index, rest: Array) -> tuple[Array, Array]:
        """The square matrix, and the loads (copies, m n d, cases) of each of the like sets of panels in ``copies``.

        ``rest`` (m n d, d) is what all other panels add to the terms in v_i; see ``equations``.
        """
        stacked = self.stacked
        nodes, d = self.double.shape[:2]
        each = np.arange(len(self.double))
        size = nodes * d
        double = self.double.copy()
        double[each, :, each] -= (self.translated() + rest).reshape(nodes, d, d)
        known = double.reshape(size, size) @ stacked.displacement[copies].reshape(len(copies), size, -1)
        known += self.single.reshape(size, size) @ stacked.force[copies].reshape(known.shape)
        if (loads := stacked.line_loads[copies]).any():
            known += self._line_load_terms() @ loads.reshape(len(copies), -1, loads.shape[3])
        shape = (size, len(self.panels), -1, d)
        return self._on_unknowns(double.reshape(shape), self.single.reshape(shape)).reshape(size, size), -known

    def _line_load_terms(self) -> Array:
        """The matrix (m n d, m d) that multiplies line loads at the ends of the panels."""
        region_of = self.stacked.region[self.panels]
        count = len(self.panels)
        n, d = self.stacked.held.shape[1:3]
        terms = np.zeros((count, n * d, count, d))
        for index in np.unique(region_of):
            region = self.stacked.regions[index]
            row, column = np.nonzero(np.outer(*[region_of == index] * 2))
            terms[row, :, column] = region.line_load_terms(*(self.panels[i] - region.first for i in (row, column)))
        return terms.reshape(count * n * d, -1)

    def _on_unknowns(self, double: Array, single: Array) -> Array:
        """H and G (rows, m, n, d) as one matrix on the unknowns; see ``conditions``."""
        held, partner, forward, ratio = (
            part[self.panels]
            for part in (self.stacked.held, self.stacked.partner, self.stacked.forward, self.stacked.ratio)
        )
        if not held.any():
            return double
        matrix = double + ((single - double).transpose(1, 2, 0, 3) @ held).transpose(2, 0, 1, 3)
        left = (partner >= 0) & forward
        right = ~forward
        place = np.searchsorted(self.panels, partner)
        matrix[:, place[left]] -= single[:, left, ::-1]
        matrix[:, place[right]] += double[:, right, ::-1] * ratio[right, None, None]
        return matrix


def local_equations(stacked: Stacked, groups: Sequence[Index]) -> Iterator[Local]:
    """The equations within each group of panels. All are integrated together, which is quicker than in turn."""
    targets = np.concatenate([np.repeat(group, len(group)) for group in groups])
    sources = np.concatenate([np.tile(group, len(group)) for group in groups])
    n, d = stacked.held.shape[1:3]
    blocks = np.zeros((2, len(targets), n, d, n, d))
    shared = np.where(stacked.region[targets] == stacked.region[sources], stacked.region[targets], -1)
    for index in np.unique(shared[shared >= 0]):
        region = stacked.regions[index]
        pairs = np.flatnonzero(shared == index)
        blocks[0, pairs], blocks[1, pairs] = region.influence(
            targets[pairs] - region.first, sources[pairs] - region.first
        )
    ends = np.cumsum([len(group) ** 2 for group in groups])
    for group, found in zip(groups, np.split(blocks, ends[:-1], axis=1), strict=True):
        matrices = found.reshape(2, len(group), len(group), n * d, n * d).transpose(0, 1, 3, 2, 4)
        yield Local(stacked, group, *matrices.reshape(2, len(group) * n, d, -1, d))
