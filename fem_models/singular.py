"""The nodes at which the solution is not smooth, and how slowly it settles there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from trilith.fem_models.exponents import least_exponent
from trilith.fem_models.meshing.mapping import Indices
from trilith.fem_models.meshing.mesh import Mesh
from trilith.fem_models.meshing.stations import is_cusp
from trilith.fem_models.solution import Solution
from trilith.model.parts import Vertex
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask

# A target within this many of the section's tolerances of a vertex is on it.
ON_VERTEX = 3
# Exponents above this are 1 as far as ``least_exponent`` can tell.
_BOUNDED = 0.995
# The rate where stress is bounded, or grows only as a logarithm.
_MILD_RATE = 3.0
# Order p resolves nothing within this many times 1/p^2 of a cell from its corner.
_UNRESOLVED = 8.0
# No distance in the frame is known more finely than this.
_ROUNDING = 1e-16


@dataclass(frozen=True, eq=False)
class Singularities:
    """Near each of ``nodes``, displacement goes as the distance to the power ``exponents``, which is at most 1.

    The error that spreads from the cells there falls about as their size to the power ``rates``. ``lengths`` is that
    of the shortest edge. ``rough`` says that stress has no value there, ``forced`` that displacement has none either,
    and ``shared`` that two supports meet. ``cusps`` are the nodes among them whose cells must stay whole.
    Refinement keeps the numbers of nodes, so these serve every mesh that comes from the first.
    """

    nodes: Indices
    points: Array
    exponents: Array
    rates: Array
    lengths: Array
    rough: Mask
    forced: Mask
    shared: Mask
    cusps: Indices

    @classmethod
    def of(cls, mesh: Mesh, sections: Sequence[Section], targets: Array) -> "Singularities":
        found: dict[int, Vertex] = {}
        for vertex in (vertex for section in sections for vertex in section.vertices):
            node = mesh.first_node(vertex.wedges[0].leaving)
            if node not in found or found[node].kind == "joint":
                found[node] = vertex
        section = max(sections, key=lambda each: each.components)
        nodes = np.array(list(found), dtype=int)
        vertices = found.values()
        exponents = np.array([_exponent(section, vertex) for vertex in vertices])
        # The displacement of a corner itself settles at half the rate of the field around it.
        watched = KDTree(targets).query(mesh.points[nodes])[0] < ON_VERTEX * section.tolerance
        return cls(
            nodes=nodes,
            points=mesh.points[nodes],
            exponents=exponents,
            rates=np.where(exponents < 1, 2 * exponents, _MILD_RATE) / np.where(watched, 2, 1),
            lengths=np.array([vertex.shortest for vertex in vertices]),
            rough=np.array([vertex.kind != "joint" for vertex in vertices], dtype=bool),
            forced=np.array([vertex.kind == "line load" for vertex in vertices], dtype=bool),
            shared=np.array([_joins_supports(section, vertex) for vertex in vertices], dtype=bool),
            cusps=nodes[[any(is_cusp(section, wedge) for wedge in vertex.wedges) for vertex in vertices]],
        )

    @cached_property
    def _rough_points(self) -> KDTree:
        return KDTree(self.points[self.rough])

    def nearest_rough(self, points: Array, attribute: Array) -> tuple[Array, Array]:
        """The distance to the nearest node where stress has no value, if any, and its entry in ``attribute``."""
        distances, nearest = self._rough_points.query(points)
        return distances, np.append(attribute[self.rough], 1.0)[nearest]

    def splittable(self, mesh: Mesh) -> Mask:
        return np.isin(mesh.cells, self.cusps).sum(axis=1) == 0


@dataclass(frozen=True, eq=False)
class NearSingularCheck:
    """A second solution that strays further from the answer, the nearer a point is to where stress has no value.

    Where neither order resolves the field, the stress of both levels off, while the true one may go on growing as
    fast as one over the distance. Under a line load the true displacement goes on growing too, as the logarithm.
    """

    answer: Solution
    check: Solution
    singular: Singularities

    @cached_property
    def _unresolved(self) -> Array:
        mesh = self.answer.mesh
        sizes = np.zeros(len(mesh.points))
        np.maximum.at(sizes, mesh.cells, mesh.sizes[:, None])
        order = max(self.answer.element.maxdeg, self.check.element.maxdeg)
        return _UNRESOLVED * sizes[self.singular.nodes] / order**2

    def stress(self, points: Array, regions: Indices | None = None) -> Array:
        stress = self.check.stress(points, regions)
        distances, unresolved = self.singular.nearest_rough(points, self._unresolved)
        if (close := distances < unresolved).any():
            answer = self.answer.stress(points[close], None if regions is None else regions[close])
            growth = unresolved[close] / np.maximum(distances[close], _ROUNDING)
            stress[close] = answer + (growth * np.abs(stress[close] - answer).max(axis=1))[:, None]
        return stress

    def displacement(self, points: Array, regions: Indices | None = None) -> Array:
        moved = self.check.displacement(points, regions)
        distances, unresolved = self.singular.nearest_rough(points, self._unresolved * self.singular.forced)
        if (close := distances < unresolved).any():
            answer = self.answer.displacement(points[close], None if regions is None else regions[close])
            moved[close] += (moved[close] - answer) * np.log(unresolved[close] / distances[close])[:, None]
        return moved

    def reactions(self) -> dict[int, Array]:
        return self.check.reactions()


def _exponent(section: Section, vertex: Vertex) -> float:
    if vertex.kind == "joint":
        return 1.0
    wedge = vertex.wedges[0]
    if len(vertex.wedges) == 1 and not any(any(section.edges[side.edge].held) for side in wedge[2:]):
        # A free corner of one rock. This fits Williams's root within 0.06, from 1 on a straight wall to 1/2 at a crack.
        exponent = (1 + (2 - wedge.angle / math.pi) ** 3) / 2
    else:
        exponent = least_exponent(section, vertex)
    return exponent if exponent < _BOUNDED else 1.0


def _joins_supports(section: Section, vertex: Vertex) -> bool:
    ends = vertex.wedges[0].leaving, vertex.wedges[-1].arriving
    conditions = (section.edges[side.edge].condition for side in ends)
    return len({condition.support for condition in conditions if condition is not None} - {None}) == 2
