"""How far the panels shrink towards each vertex, for a given accuracy at the targets."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from trilith.bem.exponents import Sector, free_corner_exponents, least_exponent
from trilith.bem.grading import Foci, plain_foci
from trilith.bem.mesh import Outline
from trilith.bem.search import nearest_distance
from trilith.bem.tips import EdgeEnds
from trilith.core.roots import Complex, Roots
from trilith.model.curves import norm
from trilith.model.parts import Side, Vertex
from trilith.model.section import Section
from trilith.model.tensors import Array

# The error that a corner panel of relative size e leaves is about e^(2 exponent) over this, as measured. Exponents
# below a half, which only contacts and supports have, gain less.
_CORNER_GAIN = 100.0
# A corner that turns by less than this, in radians, is slight. Its error at a distance falls as this power of the turn:
# the square of the strength of its singularity, and more because a higher exponent is easier to approximate.
_SLIGHT_TURN = math.pi / 3
_SLIGHT_POWER = 2.5
# On a corner's own panels the stress errs by about this times its sharpness, so targets are kept off them.
_OWN_PANEL_ERROR = 0.1
# In a wedge of rock this sharp, in radians, the walls are so close that deeper grading only loses digits. Panels
# there stop at this share of the shorter wall.
_SLIVER = 0.02
_SLIVER_SIZE = 1e-3
# Rounding of coordinates spoils panels smaller than this, or than this many times the gap between two edges' ends.
_SMALLEST = 1e-11
_GAP_MARGIN = 100.0
# A line load has no exponent, as its displacement is logarithmic. It is graded like the tip of a crack.
_LINE_LOAD_EXPONENT = 0.5
# A vertex is graded as if a target were no further off than this share of its shortest edge, so that the field is sound
# away from the targets too. Among many vertices that costs too much, and each is graded for the targets that there are.
_ASSUMED_TARGET = 0.1
_MANY_VERTICES = 64
# Stress is strongly singular where the exponent is below this, as at a re-entrant right angle.
_STRONG = 0.75
# A tip longer than this share of the shortest edge at its vertex would be near the next vertex.
_LONGEST_TIP = 0.7
# Angles are rounded to this many decimals, so that like vertices share one exponent.
_DECIMALS = 4


def _directions(outline: Outline, sides: list[Side], at_end: bool) -> tuple[Array, Array]:
    """Where sides start or end, and their directions of travel there, each (n, 2)."""
    edge, forward = np.array(sides, dtype=np.intp).reshape(-1, 2).T
    t = (forward == at_end).astype(float)
    return outline.curves.points(edge, t), outline.curves.velocities(edge, t) * (2 * forward[:, None] - 1)


def _exact_exponent(outline: Outline, vertex: Vertex, roots: Mapping[int, Roots]) -> float:
    wedges = vertex.wedges
    ahead = _directions(outline, [wedge.leaving for wedge in wedges], at_end=False)[1]
    sectors = tuple(
        Sector(roots[wedge.region], round(math.atan2(y, x), _DECIMALS), round(wedge.angle, _DECIMALS))
        for wedge, (x, y) in zip(wedges, ahead, strict=True)
    )
    first, last = outline.edges[wedges[0].leaving.edge], outline.edges[wedges[-1].arriving.edge]
    return least_exponent(sectors, first.condition, last.condition)


def _sharpness(vertex: Vertex, outline: Outline) -> float:
    """1, or less in proportion to the turn where an edge only turns a little and is otherwise the same."""
    wedge = vertex.wedges[0]
    arriving, leaving = outline.edges[wedge.arriving.edge], outline.edges[wedge.leaving.edge]
    alike = arriving.role == leaving.role and arriving.condition == leaving.condition
    one_line = len(vertex.wedges) == (2 if leaving.condition is None else 1)
    if vertex.kind in ("corner", "contact") and alike and one_line:
        return min(1.0, abs(wedge.angle - math.pi) / _SLIGHT_TURN)
    return 1.0


class Corners:
    """The vertices of a section, with all that their grading depends on but the accuracy."""

    def __init__(
        self, section: Section, outline: Outline, roots: Mapping[int, Roots], nodes: Complex, targets: Array
    ) -> None:
        vertices = section.vertices
        wedges = [vertex.wedges[0] for vertex in vertices]
        self.points = np.array([vertex.point for vertex in vertices]).reshape(-1, 2)
        self._spans = np.minimum([vertex.shortest for vertex in vertices], section.reach)
        self.are_many = len(vertices) > _MANY_VERTICES
        self._joint = np.array([vertex.kind == "joint" for vertex in vertices], dtype=bool)
        self._sliver = np.array([min(w.angle for w in vertex.wedges) < _SLIVER for vertex in vertices], dtype=bool)
        self._sharpness = np.array([_sharpness(vertex, outline) for vertex in vertices])

        end, arriving = _directions(outline, [wedge.arriving for wedge in wedges], at_end=True)
        start, leaving = _directions(outline, [wedge.leaving for wedge in wedges], at_end=False)
        rounding = _SMALLEST * np.abs(self.points).max(axis=1, initial=1.0)
        self._smallest = np.maximum(rounding, _GAP_MARGIN * norm(end - start))

        re_entrant = np.array([wedge.angle > math.pi for wedge in wedges], dtype=bool)
        exponents = np.where(re_entrant, free_corner_exponents(-arriving, leaving, nodes), 1.0)
        for i, (vertex, wedge) in enumerate(zip(vertices, wedges, strict=True)):
            held = any(outline.edges[wedge.arriving.edge].held) or any(outline.edges[wedge.leaving.edge].held)
            if vertex.kind == "line load":
                exponents[i] = _LINE_LOAD_EXPONENT
            elif (held or len(vertex.wedges) > 1) and not (self._joint[i] or self._sliver[i]):
                exponents[i] = _exact_exponent(outline, vertex, roots)
        self.are_sharp = bool((self._sharpness >= 1).any())
        self.are_strong = bool(((self._sharpness >= 1) & (exponents < _STRONG)).any())
        self._gains = np.clip(_CORNER_GAIN * (2 * exponents) ** 2, 1.0, _CORNER_GAIN)

        same_point = 2 * section.tolerance
        self._nearest = nearest_distance(self.points, targets)
        apart = targets[nearest_distance(targets, self.points) > same_point]
        self._clearance = nearest_distance(self.points, apart)
        self._reach = np.minimum(self._spans * (1.0 if self.are_many else _ASSUMED_TARGET), self._clearance)
        # At the vertex itself, where only displacement exists, the error is the square root of that further off.
        self._rates = np.where(self._nearest <= same_point, exponents, 2 * exponents)
        self._vertices = vertices

    @cached_property
    def edge_ends(self) -> EdgeEnds:
        """Where tips may be. A sliver has none, as its two walls are near each other all along."""
        ends = {
            (i, side.edge, side.forward == arriving)
            for i in np.flatnonzero(~self._sliver)
            for wedge in self._vertices[i].wedges
            for side, arriving in ((wedge.arriving, True), (wedge.leaving, False))
        }
        vertex, edge, last = np.array(sorted(ends), dtype=np.intp).reshape(-1, 3).T
        return EdgeEnds(vertex, edge, last.astype(bool), _LONGEST_TIP * self._spans[vertex])

    def foci(self, accuracy: float) -> tuple[Foci, float]:
        """How far to grade each vertex, and the error that is left where rounding stops the grading short of that."""
        slack = self._gains * accuracy / self._sharpness**_SLIGHT_POWER
        with np.errstate(over="ignore"):
            wanted = self._reach * slack ** (1 / self._rates)
        felt = _OWN_PANEL_ERROR * self._sharpness > accuracy
        wanted = np.where(felt, np.minimum(wanted, self._clearance / 2), wanted)
        stopped = (wanted < self._smallest) & ~self._joint & ~self._sliver
        left = ((self._smallest / self._reach) ** self._rates * accuracy / slack)[stopped]

        # At a joint only curvature jumps, which matters to first order at a target there, and to second further off.
        at_a_target = min(_CORNER_GAIN * accuracy / 3, 0.1)
        further_off = min(3 * math.sqrt(accuracy), 0.3)
        at_joints = self._spans * np.clip(self._nearest / self._spans / 3, at_a_target, further_off)
        sizes = np.select(
            [self._joint, self._sliver], [at_joints, _SLIVER_SIZE * self._spans], np.maximum(wanted, self._smallest)
        )
        cores = np.where(self._sliver, 0.0, self._reach / 3)
        return plain_foci(self.points, sizes, cores), min(1.0, float(left.max(initial=0.0)))
