"""Error indicators: by what factor each cell's part in the error must fall for the tolerance to be met."""

import numpy as np

from trilith.fem_models.enrichment import Enrichment
from trilith.fem_models.meshing.mesh import Places
from trilith.fem_models.singular import Singularities
from trilith.fem_models.solution import BLOCK, DISPLACEMENT, STRESS
from trilith.fem_models.surplus import Surplus
from trilith.fem_models.targets import Targets
from trilith.model.tensors import Array

# Within this distance of the origin the whole field is kept sound, and not the targets alone. The surplus stress of a
# cell may be some times the gap that a target may have, and need never be smaller than a map can show.
_NEAR = 16.0
_FIELD_ALLOWANCE = 3.0
_FIELD_BEST = 3e-6
# When cells run short the targets come first, and the field is allowed this many times more.
_CROWDED_ALLOWANCE = 100.0
# Within this share of an edge's length from a singular point, the field counts as the cube of the distance.
_SINGULAR_ZONE = 0.1
# Refinement aims this many times lower than it must, to save a further step.
_MARGIN = 3.0
_DUAL_PROBLEMS = 2


class ErrorIndicators:
    """The error of an ``Enrichment`` against its targets. An excess is a gap over what is allowed: 1 just passes."""

    def __init__(self, solved: Enrichment, targets: Targets, singular: Singularities, crowded: bool) -> None:
        self._solved = solved
        self._targets = targets
        self._places = solved.mesh.locate(targets.points, targets.regions)
        self._values, self._gaps = map(targets.relative, solved.at(self._places))
        self._surplus = Surplus(solved.space, solved.orders.low, solved.high)
        self._in_field = self._excess_in_field(singular) / (_CROWDED_ALLOWANCE if crowded else 1.0)

    def _excess_in_field(self, singular: Singularities) -> Array:
        """The excess of each cell's own surplus stress."""
        mesh = self._solved.mesh
        near = np.flatnonzero((np.abs(mesh.centres).max(axis=1) < _NEAR) & singular.splittable(mesh))
        distances, lengths = singular.nearest_rough(mesh.centres[near], singular.lengths)
        counts = np.minimum(1.0, distances / (_SINGULAR_ZONE * np.minimum(1.0, lengths))) ** 3
        scales = np.abs(self._values[..., STRESS]).max(axis=(1, 2))
        for start in range(0, len(near), BLOCK):
            rows = slice(start, start + BLOCK)
            cells = near[rows]
            centres = self._solved.sampler(Places(cells, np.full((2, len(cells)), 1 / 3), np.ones(len(cells), bool)))
            stresses = [np.abs(centres.values(field)[:, STRESS]).max(axis=1) for field in self._solved.high]
            scales = np.maximum(scales, (np.array(stresses) * counts[rows]).max(axis=1))
        relative = self._surplus.stresses()[:, near] / np.where(scales > 0, scales, 1.0)[:, None]
        excess = np.zeros(len(mesh.cells))
        excess[near] = counts * relative.max(axis=0) / max(_FIELD_ALLOWANCE * self._targets.allowed, _FIELD_BEST)
        return excess

    def _excess_at_targets(self) -> Array:
        """The worst excess of each value, (targets, 9)."""
        return (np.abs(self._gaps) / self._targets.allowed_gaps(self._values)).max(axis=0)

    def worst(self) -> float:
        return float(max(self._excess_at_targets().max(), self._in_field.max()))

    def by_cell(self) -> Array:
        """The factor by which each cell's part in the gaps should fall."""
        factors = _MARGIN * self._in_field
        excess = _MARGIN * self._excess_at_targets()
        # A gap in stress comes mostly from the worst cell, and one in displacement from all cells together.
        if (worst := excess[:, STRESS].max()) > 1:
            shares = self._shares(excess, STRESS)
            factors = np.maximum(factors, worst * shares / shares.max())
        if (worst := excess[:, DISPLACEMENT].max()) > 1:
            shares = self._shares(excess, DISPLACEMENT)
            factors = np.maximum(factors, shares / _ceiling(shares, shares.sum() / worst))
        return factors

    def _shares(self, excess: Array, quantity: slice) -> Array:
        """Each cell's share in the gaps that are too large, by dual weighting (Becker and Rannacher, 2001).

        The error at a point is the work of the solution's error against that of a dual problem, loaded at the point.
        So a cell's share is about the product of the energy norms of their surpluses there. The worst target in a
        cell speaks for the others in it.
        """
        worst = excess[:, quantity].max(axis=1)
        failing = np.argsort(-worst, kind="stable")[: (worst > 1).sum()]
        chosen = failing[np.unique(self._places.cells[failing], return_index=True)[1]]
        allowed = self._targets.allowed_gaps(self._values)[:, chosen, quantity]
        scales = allowed.min(axis=(1, 2))
        weights = np.zeros((len(chosen), 9))
        weights[:, quantity] = (scales[:, None, None] / allowed).max(axis=0)
        own = (self._surplus.energies() / scales[:, None] ** 2).max(axis=0)
        return np.sqrt(own * self._dual_energies(chosen, weights)) + np.finfo(float).tiny

    def _dual_energies(self, chosen: Array, weights: Array) -> Array:
        """A few dual problems, loaded at all the chosen targets with random signs, stand in for one at each."""
        solved = self._solved
        anchors = self._targets.anchors
        places = self._places.some(np.append(chosen, anchors))
        sampler = solved.sampler(places)
        loads = np.zeros((_DUAL_PROBLEMS, *solved.space.shape))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_DUAL_PROBLEMS, *weights.shape))
        for load, signed in zip(loads, signs * weights, strict=True):
            balancing = np.zeros((len(anchors), 9))
            balancing[:, DISPLACEMENT] = self._targets.balancing_forces(chosen, signed[:, DISPLACEMENT])
            np.add.at(load, solved.space.dofs[places.cells], sampler.loads(np.vstack([signed, balancing])))
        return Surplus(solved.space, solved.orders.low, solved.response(loads)).energies().mean(axis=0)


def _ceiling(shares: Array, total: float) -> float:
    """The level at which to cut off the largest shares so that all of them sum to ``total``."""
    ranked = np.sort(shares)
    return float(np.interp(total, np.cumsum(ranked) + ranked * np.arange(len(ranked))[::-1], ranked))
