"""One region's boundary integral equation, collocated at its nodes.

With H and G the integrals of the two kernels of ``kernels`` against each node's polynomial, and v and f as in
``conditions``, the equation at node i is

    sum_j H_ij (v_j - v_i) + sum_j G_ij f_j + line loads = v_i in an exterior region, and 0 in a bounded one

Taking v_i from every v_j uses the fact that a rigid translation causes no traction. It stands for the principal
value and the free term, at corners too, and cancels much of the error of quadrature.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.bem.conditions import Conditions
from trilith.bem.kernels import Kernel, mixing
from trilith.bem.mesh import Boundary
from trilith.bem.panels import Index, sampled
from trilith.bem.quadrature import Pictures, basic_integrals, logarithm, pictures, recipes
from trilith.model.tensors import Array

# The papers' elements have too few nodes to integrate with, so they are given this many Gauss points.
_CLASSIC_RULE = 6
# The work arrays of this many pairs of points fit in a core's cache, and outweigh the cost of calling numpy.
_POINT_PAIRS = 60_000


class Blocks(NamedTuple):
    """For pairs of a target and a source panel, what the source adds to the target's n d equations.

    ``own`` (pairs, n d, n d) multiplies the source's own unknowns. ``partner`` multiplies those of its partner, and
    holds only the pairs whose source is bonded.
    """

    own: Array
    partner: Array


@dataclass(frozen=True, eq=False)
class Equations:
    """``first`` is the number of panels on the boundaries before this one, whose unknowns come first."""

    boundary: Boundary
    kernel: Kernel
    conditions: Conditions
    first: int

    @property
    def rows(self) -> slice:
        """This boundary's panels among those of all boundaries."""
        return slice(self.first, self.first + len(self.boundary))

    @cached_property
    def pictures(self) -> Pictures:
        count = self.boundary.order if self.boundary.spectral else _CLASSIC_RULE
        return pictures(self.boundary.panels, self.kernel.roots.nodes, count)

    @property
    def pairs_at_once(self) -> int:
        return max(1, _POINT_PAIRS // (self.boundary.order * self.pictures.offsets.shape[2]))

    @cached_property
    def held_share(self) -> Array:
        """For each panel, the share of directions in which its own unknown is a force: 0, 1 or between."""
        held = self.conditions.held[:, 0]
        return np.trace(held, axis1=1, axis2=2).round() / held.shape[1]

    @cached_property
    def known_displacement(self) -> Array:
        """The d rigid translations and then the known v of each case, (panels, n, d, d + cases)."""
        known = self.conditions.displacement
        d = known.shape[2]
        return np.concatenate([np.broadcast_to(np.eye(d), (*known.shape[:3], d)), known], axis=3)

    def line_load_terms(self, targets: Index, sources: Index) -> Array:
        """For pairs of panels, what a line load at the end of the source adds to the target, (pairs, n d, d)."""
        kernel, boundary = self.kernel, self.boundary
        gaps = boundary.ends[sources, 1, None] - boundary.places[targets]
        terms = np.tensordot(logarithm(gaps / kernel.log_scale, kernel.roots.nodes), kernel.displacement, (0, 0)).real
        return terms.reshape(len(targets), terms.shape[1] * terms.shape[2], terms.shape[3])

    def _own_parameters(self, targets: Index, sources: Index) -> Array:
        """Where each target node is on the source panel, (pairs, n); NaN unless it is one of that panel's nodes."""
        boundary = self.boundary
        own = np.where((targets == sources)[:, None], boundary.node_t[sources], np.nan)
        if not boundary.spectral:
            own[boundary.node_id[targets, 0] == boundary.node_id[sources, -1], 0] = boundary.node_t[:, -1].max()
            own[boundary.node_id[targets, -1] == boundary.node_id[sources, 0], -1] = boundary.node_t[:, 0].min()
        return own

    @cached_property
    def _layouts(self) -> tuple[Index, Array]:
        """Each panel's layout of nodes, and for each layout the matrix (m, n) from its nodes to the Gauss points."""
        boundary = self.boundary
        if boundary.spectral:
            return np.zeros(len(boundary), np.intp), np.eye(boundary.order)[None]
        _, firsts, layout = np.unique(boundary.node_t, axis=0, return_index=True, return_inverse=True)
        return layout.ravel(), sampled(boundary.to_series[firsts], _CLASSIC_RULE)

    @cached_property
    def _mixings(self) -> tuple[list[Array], list[Array]]:
        """For H and for G, the ``mixing`` of each layout."""
        cauchy, logarithmic = recipes(self.pictures.offsets.shape[2])
        return (
            [mixing(self.kernel.traction, cauchy @ to_points) for to_points in self._layouts[1]],
            [mixing(self.kernel.displacement, logarithmic @ to_points) for to_points in self._layouts[1]],
        )

    def _blocks(self, basic: Array, mixings: list[Array], sources: Index) -> Array:
        d = self.kernel.roots.components
        n, pairs = basic.shape[3:]
        by_node = basic.reshape(-1, n, pairs).transpose(1, 2, 0)
        layout = self._layouts[0][sources]
        usual = np.bincount(layout, minlength=1).argmax()
        blocks = np.empty((pairs, n, d * n * d))
        np.matmul(by_node, mixings[usual], out=blocks.transpose(1, 0, 2))
        for other in set(range(len(mixings))) - {usual}:
            blocks[layout == other] = (by_node[:, layout == other] @ mixings[other]).transpose(1, 0, 2)
        return blocks.reshape(pairs, n, d, n, d)

    def influence(self, targets: Index, sources: Index, logs: bool = True) -> tuple[Array, Array]:
        """H and G for pairs of panels, each (pairs, n, d, n, d). Without ``logs``, G is left as zero."""
        points = self.boundary.places[targets].swapaxes(0, 1)
        own = self._own_parameters(targets, sources).T
        basic = basic_integrals(self.pictures, sources, np.ascontiguousarray(points), np.ascontiguousarray(own), logs)
        double = self._blocks(basic, self._mixings[0], sources)
        if not logs:
            return double, np.broadcast_to(0.0, double.shape)
        basic[0, :, -1] -= np.log(self.kernel.log_scale)
        return double, self._blocks(basic, self._mixings[1], sources)

    def known_sums(self, targets: Index, sources: Index, double: Array, single: Array) -> Array:
        """For each pair, H on the rigid translations and then all terms that are known, (pairs, n d, d + cases)."""
        pairs, n, d = double.shape[:3]
        sums = double.reshape(pairs, n * d, n * d) @ self.known_displacement[sources].reshape(pairs, n * d, -1)
        sums[..., d:] += single.reshape(pairs, n * d, n * d) @ self.conditions.force[sources].reshape(pairs, n * d, -1)
        loads = self.conditions.line_loads[sources]
        if loads.any():
            some = loads.any(axis=(1, 2))
            sums[some, :, d:] += self.line_load_terms(targets[some], sources[some]) @ loads[some]
        return sums

    def on_unknowns(self, sources: Index, double: Array, single: Array) -> Blocks:
        """H and G as they multiply the unknowns. H is overwritten."""
        conditions = self.conditions
        size = double.shape[1] * double.shape[2]
        bonded = np.flatnonzero(conditions.partner[sources] >= 0)
        right = ~self.boundary.forward[sources[bonded]]
        partner = -single[bonded]
        partner[right] = double[bonded[right]] * conditions.ratio[sources[bonded[right]], None, None, None, None]

        share = self.held_share[sources]
        mixed = np.flatnonzero((share > 0) & (share < 1))
        change = (single[mixed] - double[mixed]).transpose(0, 3, 1, 2, 4) @ conditions.held[sources[mixed], :, None]
        double[mixed] += change.transpose(0, 2, 3, 1, 4)
        double[share == 1] = single[share == 1]
        # Partners run in opposite directions, so their nodes are in reverse order.
        return Blocks(double.reshape(-1, size, size), partner[:, :, :, ::-1].reshape(-1, size, size))

    def close(self, targets: Index, sums: Array) -> tuple[Blocks, Array]:
        """Finish the equations of some panels, given the ``known_sums`` over all sources, (panels, n d, d + cases).

        Returns the terms in v_i as blocks from each panel to itself, and the right-hand sides (panels, n d, cases).
        """
        count = len(targets)
        n, d = self.conditions.held.shape[1:3]
        sums = sums.reshape(count, n, d, -1)
        diagonal = -sums[..., :d] - self.boundary.exterior * np.eye(d)
        known = sums[..., d:] + diagonal @ self.conditions.displacement[targets]
        double = np.zeros((count, n, d, n, d))
        double[:, range(n), :, range(n)] = diagonal.transpose(1, 0, 2, 3)
        return self.on_unknowns(targets, double, np.broadcast_to(0.0, double.shape)), -known.reshape(count, n * d, -1)

    def from_unknowns(self, unknowns: Array) -> tuple[Array, Array]:
        """The parts of v and f that the unknowns of all boundaries (all panels, n, d, cases) stand for."""
        conditions = self.conditions
        own = unknowns[self.rows]
        force = np.zeros_like(own)
        some = self.held_share > 0
        force[some] = conditions.held[some] @ own[some]
        displacement = own - force
        left = (conditions.partner >= 0) & self.boundary.forward
        right = ~self.boundary.forward
        force[left] = -unknowns[conditions.partner[left], ::-1]
        displacement[right] = conditions.ratio[right, None, None, None] * unknowns[conditions.partner[right], ::-1]
        return displacement, force

    def spring_gauges(self, cases: int) -> Array:
        """The weights (panels, n d, modes) that measure each free rigid mode in the unknowns; see ``conditions``."""
        springs = self.conditions.force[..., cases:] * self.boundary.node_weights[..., None, None]
        return springs.reshape(len(self.boundary), springs.shape[1] * springs.shape[2], -1)
