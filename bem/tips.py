"""Which graded panels are compressed: on each edge at a vertex, a run of them becomes one coarse panel, its tip.

The tips of a vertex and the panels near them form a patch, inside which ``compression`` is exact. All other panels are
far from those tips, so they see no more of the fine panels than a polynomial can hold.
"""

from typing import NamedTuple

import numpy as np

from trilith.bem.mesh import Mesh, Spans, spectral_mesh
from trilith.bem.panels import ENDS, Index, Panels, mapped, runs
from trilith.bem.quadrature import near_reach
from trilith.core.roots import Complex
from trilith.model.proximity import meeting_boxes
from trilith.model.tensors import Array, Mask

# A tip is at most a third of its edge, where grading makes its first cut, which leaves a panel between two tips.
_SHARE_OF_EDGE = 0.34
# Compressing a vertex costs about as much as this many panels do, so it must save as many.
_LEAST_SAVING = 2
# Keeping a second mesh costs about this share of the whole solve.
_LEAST_SHARE_SAVED = 0.1
# A tip that is near more panels than this, as beside a finely divided wall, is shortened to keep its patch small.
_MOST_NEIGHBOURS = 10


class EdgeEnds(NamedTuple):
    """The ends of edges that may have a tip: at which ``vertex``, of which ``edge``, and if it is the edge's last.

    ``longest`` is the greatest length of each tip.
    """

    vertex: Index
    edge: Index
    last: Mask
    longest: Array


class Tips(NamedTuple):
    """The ``coarse`` mesh, the ``parent`` in it of each fine panel, and the coarse panels of the ``patches``."""

    coarse: Mesh
    parent: Index
    patches: list[Index]


class _Runs:
    """The fine panels of each tip, as a ``count`` from its end of the edge, which may be lowered."""

    def __init__(self, mesh: Mesh, smooth: Spans, ends: EdgeEnds) -> None:
        self._mesh = mesh
        self._ends = ends
        self._first = mesh.edge_starts[ends.edge]
        self._stop = mesh.edge_starts[ends.edge + 1]
        # A tip must not bend more than any other panel, so it stays within the first or last smooth span.
        first_smooth = smooth.ends[np.searchsorted(smooth.edge, ends.edge), 1]
        last_smooth = 1 - smooth.ends[np.searchsorted(smooth.edge, ends.edge, side="right") - 1, 0]
        share = np.minimum(np.where(ends.last, last_smooth, first_smooth), _SHARE_OF_EDGE)
        edge_lengths = np.bincount(mesh.spans.edge, mesh.panels.lengths)
        share = np.minimum(share, ends.longest / edge_lengths[ends.edge])

        tip = np.repeat(np.arange(len(ends.edge)), self._stop - self._first)
        start, finish = mesh.spans.ends[runs(self._first, self._stop - self._first)].T
        reached = np.where(ends.last[tip], 1 - start, finish)
        self.count = np.bincount(tip[reached <= share[tip]], minlength=len(share))
        self.drop_small_savings()

    def drop_small_savings(self) -> None:
        self.count[self.count < 2] = 0
        saved = np.bincount(self._ends.vertex, np.maximum(self.count - 1, 0))
        self.count[saved[self._ends.vertex] < _LEAST_SAVING] = 0

    @property
    def are_worthwhile(self) -> bool:
        return bool(np.maximum(self.count - 1, 0).sum() > _LEAST_SHARE_SAVED * len(self._mesh.node_t))

    @property
    def starts(self) -> Index:
        return np.where(self._ends.last, self._stop - self.count, self._first)

    def owners(self) -> Index:
        """The tip that each fine panel is in, or -1."""
        owner = np.full(len(self._mesh.node_t), -1)
        owner[runs(self.starts, self.count)] = np.repeat(np.arange(len(self.count)), self.count)
        return owner

    def panels(self, tips: Index) -> Panels:
        starts = self.starts[tips]
        parameters = self._mesh.spans.ends
        spans = np.column_stack([parameters[starts, 0], parameters[starts + self.count[tips] - 1, 1]])
        return self._mesh.outline.curves.panels(self._ends.edge[tips], spans)


def _candidates(tips: Panels, panels: Panels, nodes: Complex) -> tuple[Index, Index]:
    """Pairs (tip, panel) that include all that are near, now or after the tip is shortened."""
    # A circle of unit radius in a root's picture reaches this far along x and y in the section.
    stretch = np.column_stack([np.abs(nodes), np.ones(len(nodes))]) / nodes.imag[:, None]
    reach = (near_reach(tips, nodes)[..., None] * stretch[:, None]).max(axis=0)
    extent = np.abs(panels.velocity) + np.abs(panels.bend)
    return meeting_boxes(
        np.stack([tips.middle - reach, tips.middle + reach], axis=1),
        np.stack([panels.middle - extent, panels.middle + extent], axis=1),
    )


def _are_near(tips: Panels, panels: Panels, nodes: Complex) -> Mask:
    """For each pair, whether any part of the panel is near the tip in some root's picture."""
    start, end = np.moveaxis(mapped(panels.points(ENDS) - tips.middle[:, None], nodes), -1, 0)
    along = np.clip((start / (start - end)).real, 0, 1)
    bulge = np.abs(mapped(panels.bend, nodes)) / 2
    return (np.abs(start + along * (end - start)) - bulge < near_reach(tips, nodes)).any(axis=0)


def _set_apart(found: _Runs, mesh: Mesh, vertex: Index, nodes: Complex) -> tuple[Index, Index]:
    """Shorten tips until none is near one of another vertex. Returns the pairs (tip, fine panel) that are near."""
    changed = np.flatnonzero(found.count)
    tip, panel = _candidates(found.panels(changed), mesh.panels, nodes)
    tip = changed[tip]
    near = np.zeros(len(tip), dtype=bool)
    lengths = np.zeros(len(vertex))
    while True:
        lengths[changed] = found.panels(changed).lengths
        again = np.isin(tip, changed)
        near[again] = _are_near(found.panels(tip[again]), mesh.panels.take(panel[again]), nodes)
        near &= found.count[tip] > 0
        seeing = tip[near]
        seen = found.owners()[panel[near]]
        shortened = np.bincount(seeing[seen < 0], minlength=len(vertex)) > _MOST_NEIGHBOURS
        clash = (seen >= 0) & (vertex[seen] != vertex[seeing])
        shortened[np.where(lengths[seen] > 2 * lengths[seeing], seen, seeing)[clash]] = True
        if not shortened.any():
            return tip[near], panel[near]
        found.count -= shortened
        found.drop_small_savings()
        changed = np.flatnonzero(shortened & (found.count > 0))


def find_tips(mesh: Mesh, smooth: Spans, ends: EdgeEnds, nodes: Complex) -> Tips | None:
    """The tips of a mesh that was graded from the ``smooth`` spans; None if compressing them would not pay."""
    found = _Runs(mesh, smooth, ends)
    if not found.are_worthwhile:
        return None
    tip, panel = _set_apart(found, mesh, ends.vertex, nodes)
    if not found.are_worthwhile:
        return None
    owner = found.owners()
    begins = (owner < 0) | (owner != np.append(-1, owner[:-1]))
    parent = np.cumsum(begins) - 1
    firsts = np.flatnonzero(begins)
    lasts = np.append(firsts[1:], len(owner)) - 1
    spans = Spans(mesh.spans.edge[firsts], np.column_stack([mesh.spans.ends[firsts, 0], mesh.spans.ends[lasts, 1]]))
    vertex, member = np.divmod(np.unique(ends.vertex[tip] * len(firsts) + parent[panel]), len(firsts))
    patches = np.split(member, np.flatnonzero(np.diff(vertex)) + 1)
    return Tips(spectral_mesh(mesh.outline, spans, mesh.node_t.shape[1]), parent, patches)
