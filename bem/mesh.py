"""The panels of a section, and the boundary that each region makes of them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from trilith.bem.panels import ENDS, Curves, Index, Panels, gauss, runs, to_legendre
from trilith.model.parts import Edge
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask


class Circuit(NamedTuple):
    """A region's edges in order, with the region on the left: their indices, directions and number in each loop."""

    edge: Index
    forward: Mask
    loop_sizes: Index


class Outline:
    """The edges that carry panels, and how they run round each region.

    Unbounded ground is ended at the distance ``remote``. Where nothing runs out that far, as in a full plane without
    layers, the remote edges are left bare and the outermost region is the ``exterior`` one: the kernel is exact there.
    """

    def __init__(self, section: Section, remote: float) -> None:
        self.remote = remote
        bounded = section if section.bounded else section.truncated(remote)
        self.edges = bounded.edges
        self.curves = Curves([edge.curve for edge in self.edges])
        self.is_remote = np.array([edge.role == "remote" for edge in self.edges])
        self.is_free = np.array([edge.condition is not None and not any(edge.held) for edge in self.edges])
        self.exterior: int | None = None
        loops = defaultdict(list)
        for face in bounded.faces:
            for loop in face.loops:
                if not section.bounded and all(self.is_remote[side.edge] for side in loop):
                    self.exterior = face.region
                else:
                    loops[face.region].append(loop)
        self.circuits = {
            region: Circuit(
                np.array([side.edge for loop in found for side in loop]),
                np.array([side.forward for loop in found for side in loop]),
                np.array([len(loop) for loop in found]),
            )
            for region, found in sorted(loops.items())
        }
        self.is_truncated = not section.bounded and self.exterior is None

    @property
    def meshed(self) -> Index:
        """The indices of the edges that carry panels."""
        return np.flatnonzero(~self.is_remote | (self.exterior is None))

    def posed(self, section: Section) -> Section:
        """A section of this geometry as it is solved, which knows the loads on all of ``edges``."""
        return section.truncated(self.remote) if self.is_truncated else section


class Spans(NamedTuple):
    """Stretches of edges: the index of each one's ``edge`` (n,), and the two parameters (n, 2) of its ``ends``."""

    edge: Index
    ends: Array


@dataclass(frozen=True, eq=False)
class Boundary:
    """The panels round one region, loop after loop, each turned so that the region is on its left.

    ``panel`` (panels,) is the index in the mesh, and ``forward`` says whether it runs as it does there. Each is the
    stretch ``spans`` (panels, 2) of one ``edge`` among ``edges``. ``node_t`` (panels, n) holds the nodes' parameters.

    ``spectral`` panels are the ``exact`` curves, with nodes at Gauss points. The papers' elements are not, and
    neighbours may share a node: ``node_id`` (panels, n) numbers the distinct ones.
    """

    region: int
    panel: Index
    forward: Mask
    edge: Index
    spans: Array
    edges: Sequence[Edge]
    panels: Panels
    exact: Panels
    node_t: Array
    node_id: Index
    loop_starts: Index
    spectral: bool
    exterior: bool

    def __len__(self) -> int:
        return len(self.panel)

    @property
    def order(self) -> int:
        """The number of nodes on each panel."""
        return self.node_t.shape[1]

    @cached_property
    def following(self) -> Index:
        """The next panel round the loop."""
        following = np.arange(1, len(self) + 1)
        following[self.loop_starts[1:] - 1] = self.loop_starts[:-1]
        return following

    @cached_property
    def ends(self) -> Array:
        """Where each panel starts and ends, (panels, 2, 2)."""
        return self.panels.points(ENDS)

    @cached_property
    def places(self) -> Array:
        """Where the nodes are, (panels, n, 2)."""
        return self.panels.points(self.node_t)

    @cached_property
    def velocities(self) -> Array:
        """dx/dt at the nodes, (panels, n, 2)."""
        return self.panels.velocities(self.node_t)

    @cached_property
    def to_series(self) -> Array:
        """The matrices (1 or panels, n, n) from values at the nodes to Legendre coefficients."""
        if self.spectral:
            return to_legendre(self.order)[None]
        return np.linalg.inv(legvander(self.node_t, self.order - 1))

    @property
    def node_weights(self) -> Array:
        """The weights (1 or panels, n) that integrate values at the nodes over t."""
        return 2 * self.to_series[:, 0]

    def oriented(self, values: Array) -> Array:
        """Values at the nodes of the whole mesh (all panels, n, ...), picked and ordered for this boundary."""
        picked = values[self.panel]
        picked[~self.forward] = picked[~self.forward, ::-1]
        return picked


@dataclass(frozen=True, eq=False)
class Mesh:
    """Panels in the order of the edges, and along each edge. See ``Boundary`` for the meaning of the arrays."""

    outline: Outline
    spans: Spans
    panels: Panels
    node_t: Array
    node_id: Index | None = None

    @property
    def spectral(self) -> bool:
        return self.node_id is None

    @cached_property
    def edge_starts(self) -> Index:
        """The first panel of each edge, and then the number of panels."""
        return np.searchsorted(self.spans.edge, np.arange(len(self.outline.edges) + 1))

    @cached_property
    def curve_parameters(self) -> Array:
        """Where the nodes are on their edges' curves, (panels, n)."""
        first, last = self.spans.ends[:, :1], self.spans.ends[:, 1:]
        return first + (self.node_t + 1) / 2 * (last - first)

    @cached_property
    def boundaries(self) -> list[Boundary]:
        exact = self.panels if self.spectral else self.outline.curves.panels(*self.spans)
        return [self._boundary(region, circuit, exact) for region, circuit in self.outline.circuits.items()]

    @cached_property
    def all_panels(self) -> tuple[Index, Mask]:
        """For the panels of all boundaries in turn, the ``panel`` and ``forward`` of ``Boundary``."""
        panel = np.concatenate([boundary.panel for boundary in self.boundaries])
        return panel, np.concatenate([boundary.forward for boundary in self.boundaries])

    @cached_property
    def sides(self) -> Index:
        """Where each panel stands among ``all_panels``, (2, panels): backwards, or -1 if nowhere, and forwards."""
        panel, forward = self.all_panels
        sides = np.full((2, len(self.node_t)), -1)
        sides[forward.astype(int), panel] = np.arange(len(panel))
        return sides

    def _boundary(self, region: int, circuit: Circuit, exact: Panels) -> Boundary:
        first, last = self.edge_starts[circuit.edge], self.edge_starts[circuit.edge + 1] - 1
        counts = last - first + 1
        forward = np.repeat(circuit.forward, counts)
        panel = runs(first, counts)
        panel = np.where(forward, panel, np.repeat(first + last, counts) - panel)

        def turned(panels: Panels) -> Panels:
            picked = panels.take(panel)
            picked.velocity[~forward] *= -1
            return picked

        node_t = self.node_t[panel]
        node_id = np.arange(node_t.size).reshape(node_t.shape) if self.node_id is None else self.node_id[panel]
        return Boundary(
            region=region,
            panel=panel,
            forward=forward,
            edge=self.spans.edge[panel],
            spans=self.spans.ends[panel],
            edges=self.outline.edges,
            panels=turned(self.panels),
            exact=turned(exact),
            node_t=node_t,
            node_id=node_id,
            loop_starts=np.append(0, np.cumsum(counts)[np.cumsum(circuit.loop_sizes) - 1]),
            spectral=self.spectral,
            exterior=region == self.outline.exterior,
        )

    def unknowns(self, components: int) -> int:
        """One vector at each node of an outer edge, and two on a bonded one: displacement and traction."""
        return components * sum(int(boundary.node_id.max()) + 1 for boundary in self.boundaries)


def spectral_mesh(outline: Outline, spans: Spans, order: int) -> Mesh:
    return Mesh(outline, spans, outline.curves.panels(*spans), np.tile(gauss(order)[0], (len(spans.edge), 1)))
