"""Corners compressed to their tips, by Helsing's method (RCIP), whose recursion is done here in one step.

Within a patch, let A x = b be the fine panels' equations, with the rest of the boundary left out. The rest adds a
smooth term, which P interpolates from the coarse nodes. In turn it feels only the moments X = R x of the fine values,
which are the coarse unknowns. So

    A x - b = P y,        R x = X

give both x and y for any X. The coarse equations take y in place of their own terms from the patch, and keep their
form. Patches of the same shape and conditions share one factorisation.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from trilith.bem.conditions import Conditions, held_directions, partners
from trilith.bem.equations import Equations
from trilith.bem.local import Local, Stacked, local_equations
from trilith.bem.mesh import Mesh
from trilith.bem.panels import Index, gauss, runs, to_legendre
from trilith.bem.sparse import Correction, SparseBlocks, summed
from trilith.bem.tips import Tips
from trilith.core.jit import in_parallel
from trilith.model.tensors import Array

# Patches are alike if their coordinates, which are near 1, agree to this: a few hundred roundings.
_ALIKE = 2.0**-44
# Unlike patches are integrated together, up to this many pairs of nodes.
_POINT_PAIRS = 60_000


class Transfer(NamedTuple):
    """From each fine panel of all boundaries to its ``parent``, of whose length it has a ``share``.

    ``spread`` (panels, n, n) is P. ``gather`` is R for displacement; for force it is that over the share.
    """

    parent: Index
    share: Array
    spread: Array
    gather: Array

    @property
    def firsts(self) -> Index:
        """The first fine panel of each coarse one."""
        return np.flatnonzero(np.diff(self.parent, prepend=-1))

    def moments(self, values: Array) -> Array:
        """R applied to displacements (panels, n, ...)."""
        parts = self.gather @ values.reshape(*values.shape[:2], -1)
        return np.add.reduceat(parts, self.firsts).reshape(-1, *values.shape[1:])


def _transfer(mesh: Mesh, tips: Tips) -> Transfer:
    panel, forward = mesh.all_panels
    t, weights = gauss(mesh.node_t.shape[1])
    start, end = mesh.spans.ends[panel].T
    first, last = tips.coarse.spans.ends[tips.parent[panel]].T
    share = (end - start) / (last - first)
    before = np.where(forward, start - first, last - end) / (last - first)
    spread = legvander(2 * before[:, None] + share[:, None] * (t + 1) - 1, len(t) - 1) @ to_legendre(len(t))
    gather = spread.transpose(0, 2, 1) * (weights / weights[:, None]) * share[:, None, None]
    return Transfer(tips.coarse.sides[forward.astype(int), tips.parent[panel]], share, spread, gather)


def _coarse_regions(regions: Sequence[Equations], fine: Stacked, coarse: Mesh, transfer: Transfer) -> list[Equations]:
    """The equations on the coarse mesh, whose known values are the moments of the fine ones."""
    displacement = transfer.moments(fine.displacement)
    force = transfer.moments(fine.force / transfer.share[:, None, None, None])
    ratio = fine.ratio[transfer.firsts]
    line_loads = np.add.reduceat(fine.line_loads, transfer.firsts)
    held = held_directions(coarse, displacement.shape[2])
    partner = partners(coarse)
    found: list[Equations] = []
    for region, boundary in zip(regions, coarse.boundaries, strict=True):
        first = found[-1].rows.stop if found else 0
        rows = slice(first, first + len(boundary))
        known = displacement[rows], force[rows], region.conditions.weights, line_loads[rows]
        conditions = Conditions(held[rows], partner[rows], ratio[rows], *known)
        found.append(replace(region, boundary=boundary, conditions=conditions, first=first))
    return found


class Family(NamedTuple):
    """Like patches: the ``fine`` (patches, m) and ``coarse`` (patches, k) panels of each, among all boundaries."""

    fine: Index
    coarse: Index


def _families(tips: Tips, fine: Stacked, transfer: Transfer) -> list[Family]:
    firsts = transfer.firsts
    children = np.bincount(transfer.parent)
    traits = np.column_stack([fine.region, fine.forward, fine.partner >= 0, children[transfer.parent]])
    shapes = np.hstack([fine.panels.velocity, fine.panels.bend, fine.held[:, 0].reshape(len(traits), -1)])
    traits = np.hstack([traits, np.rint(shapes / _ALIKE) + 0.0])
    alike = defaultdict(list)
    for patch in tips.patches:
        sides = tips.coarse.sides[:, patch].ravel()
        coarse = np.sort(sides[sides >= 0])
        panels = runs(firsts[coarse], children[coarse])
        places = np.rint((fine.panels.middle[panels] - fine.panels.middle[panels[0]]) / _ALIKE) + 0.0
        alike[traits[panels].tobytes() + places.tobytes()].append((panels, coarse))
    return [Family(*map(np.array, zip(*members, strict=True))) for members in alike.values()]


class Condensed(NamedTuple):
    """What a family adds to the coarse equations, and the way back to its fine unknowns.

    With s unknowns on a panel, ``matrix`` is (k s, k s) and ``loads`` (patches, k s, cases). The fine unknowns are
    ``response`` (m s, k s) times the coarse ones, plus ``particular`` (patches, m s, cases).
    """

    matrix: Array
    loads: Array
    response: Array
    particular: Array


def _between(blocks: Array, parent: Index) -> Array:
    """The matrix (m s, k s) that has each of the ``blocks`` (m, n, d, n, d) in the column of its ``parent``."""
    count, n, d = blocks.shape[:3]
    matrix = np.zeros((count, n, d, parent[-1] + 1, n, d))
    matrix[np.arange(count), :, :, parent] = blocks
    return matrix.reshape(count * n * d, -1)


def _condensed(family: Family, fine: Local, coarse: Local, transfer: Transfer) -> Condensed:
    panels = family.fine[0]
    held = fine.stacked.held[panels]
    parent = np.searchsorted(family.coarse[0], transfer.parent[panels])
    identity = np.eye(held.shape[2])
    spread = _between(np.einsum("pij,ab->piajb", transfer.spread[panels], identity), parent)
    scales = identity + held * (1 / transfer.share[panels] - 1)[:, None, None, None]
    gather = _between(np.einsum("pji,piba->piajb", transfer.gather[panels], scales), parent).T

    # A rigid translation must cause no traction on either mesh, so both take what the rest adds to it from one.
    rest = np.tile(identity, (spread.shape[1] // len(identity), 1)) - coarse.translated()
    coarse_matrix, coarse_loads = coarse.system(family.coarse, rest)
    fine_matrix, fine_loads = fine.system(family.fine, spread @ rest)

    many, few = spread.shape
    system = np.block([[fine_matrix, -spread], [gather, np.zeros((few, few))]])
    known = np.zeros((many + few, few + fine_loads[:, 0].size))
    known[many:, :few] = np.eye(few)
    known[:many, few:] = fine_loads.transpose(1, 0, 2).reshape(many, -1)
    solved = np.linalg.solve(system, known)
    loaded = solved[:, few:].reshape(many + few, len(fine_loads), -1).transpose(1, 0, 2)
    return Condensed(
        matrix=solved[many:, :few] - coarse_matrix,
        loads=-loaded[:, many:] - coarse_loads,
        response=solved[:many, :few].copy(),
        particular=loaded[:, :many].copy(),
    )


def _batches(families: Sequence[Family], order: int) -> list[Index]:
    batch = np.cumsum([(family.fine.shape[1] * order) ** 2 for family in families]) // _POINT_PAIRS
    return np.split(np.arange(len(families)), np.flatnonzero(np.diff(batch)) + 1)


class Compression:
    """The coarse ``regions``, and the ``correction`` that the patches make to their equations."""

    def __init__(self, regions: Sequence[Equations], mesh: Mesh, tips: Tips) -> None:
        fine = Stacked(regions)
        self._transfer = _transfer(mesh, tips)
        self.regions = _coarse_regions(regions, fine, tips.coarse, self._transfer)
        coarse = Stacked(self.regions)
        families = _families(tips, fine, self._transfer)
        batches = _batches(families, mesh.node_t.shape[1])
        found = {}

        def condense(which: slice) -> None:
            batch = batches[which.start]
            on_fine = local_equations(fine, [families[i].fine[0] for i in batch])
            on_coarse = local_equations(coarse, [families[i].coarse[0] for i in batch])
            for i, of_fine, of_coarse in zip(batch, on_fine, on_coarse, strict=True):
                found[i] = _condensed(families[i], of_fine, of_coarse, self._transfer)

        in_parallel(condense, len(batches), 1)
        self._families = [(family, found[i]) for i, family in enumerate(families)]
        count, n, d, cases = coarse.force.shape
        loads = np.zeros((count, n * d, cases))
        for family, condensed in self._families:
            np.add.at(loads, family.coarse.ravel(), condensed.loads.reshape(-1, n * d, cases))
        self.correction = Correction(summed(list(self._blocks(n * d)), count), loads)

    def _blocks(self, size: int) -> Iterator[SparseBlocks]:
        for family, condensed in self._families:
            patches, count = family.coarse.shape
            blocks = condensed.matrix.reshape(count, size, count, size).transpose(0, 2, 1, 3).reshape(-1, size, size)
            rows = np.repeat(family.coarse, count)
            columns = np.tile(family.coarse, count).ravel()
            yield SparseBlocks(rows, columns, np.tile(blocks, (patches, 1, 1)))

    def expanded(self, unknowns: Array, springs: Array) -> Array:
        """The fine unknowns from the coarse (panels, n, d, cases), given the forces (modes, cases) in the springs."""
        parent = self._transfer.parent
        cases = unknowns.shape[3]
        in_tip = np.bincount(parent)[parent] > 1
        mixture = np.vstack([np.eye(cases), springs])
        fine = unknowns[parent]
        for family, condensed in self._families:
            values = condensed.response @ unknowns[family.coarse].reshape(len(family.coarse), -1, cases)
            values += condensed.particular @ mixture
            mine = in_tip[family.fine]
            fine[family.fine[mine]] = values.reshape(*mine.shape, *fine.shape[1:])[mine]
        return fine
