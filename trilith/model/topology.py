"""How edges join: into loops round each region, into faces, and at vertices."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from trilith.model.curves import Curve, chord_angle, cross, swept_area
from trilith.model.outlines import Outline
from trilith.model.parts import Edge, Face, Side, Wedge
from trilith.model.proximity import CurveSet, boxes_round, meeting_boxes

# Ends of curves that were cut at one point may lie this many tolerances apart.
JOINED = 8
# An edge that turns by more than this may form a cusp.
_NEARLY_REVERSED = 0.99 * math.pi


def followers(curves: Sequence[Curve], regions: Sequence[int], tolerance: float) -> list[int | None]:
    """For each curve, the one of the same region that carries on from its end; None at an open end.

    Of several, it is the one that turns most sharply left. So rock that narrows to a point is parted there.
    """
    starts, ends = CurveSet(curves).ends.swapaxes(0, 1)
    arriving, leaving = meeting_boxes(boxes_round(ends, JOINED * tolerance), boxes_round(starts))
    choices = defaultdict(list)
    for i, j in sorted(zip(arriving.tolist(), leaving.tolist(), strict=True)):
        if regions[i] == regions[j]:
            choices[i].append(j)
    found: list[int | None] = [None] * len(curves)
    for i, options in choices.items():
        found[i] = options[0] if len(options) == 1 else min(options, key=lambda j: chord_angle(curves[i], curves[j]))
    return found


def chains(following: Sequence[int | None]) -> list[list[int]]:
    """Indices in the order that they follow one another. Each chain starts at the lowest that is still unused."""
    unused = [True] * len(following)
    found = []
    for first in range(len(following)):
        chain = []
        here = first if unused[first] else None
        while here is not None and unused[here]:
            unused[here] = False
            chain.append(here)
            here = following[here]
        if chain:
            found.append(chain)
    return found


class Topology:
    """The sides of some edges, each with its region on the left, and which side follows which."""

    def __init__(self, edges: Sequence[Edge], tolerance: float) -> None:
        bonded = [(i, edge, edge.right) for i, edge in enumerate(edges) if edge.right is not None]
        self._sides = [Side(i, True) for i in range(len(edges))] + [Side(i, False) for i, _, _ in bonded]
        self._curves = [edge.curve for edge in edges] + [edge.curve.reversed() for _, edge, _ in bonded]
        self._regions = [edge.left for edge in edges] + [right for _, _, right in bonded]
        self._following = followers(self._curves, self._regions, tolerance)

    def faces(self) -> tuple[Face, ...]:
        """The connected parts of each region. Every loop must be closed."""
        loops = chains(self._following)
        areas = [sum(swept_area(self._curves[i]) for i in loop) for loop in loops]
        outer = sorted((k for k, area in enumerate(areas) if area > 0), key=areas.__getitem__)
        outlines = {k: Outline([self._curves[i] for i in loops[k]]) for k in outer}
        members = {k: [k] for k in sorted(outer)}
        for hole in (k for k, area in enumerate(areas) if area <= 0):
            side = loops[hole][0]
            hosts = [k for k in outer if self._regions[loops[k][0]] == self._regions[side]]
            point = self._curves[side].point([0.37])
            # The smallest loop of its region that holds it; the largest needs no test.
            host = next((k for k in hosts[:-1] if outlines[k].clearance(point, 0.0)[0] < 0), hosts[-1])
            members[host].append(hole)
        return tuple(
            Face(self._regions[loops[k][0]], tuple(tuple(self._sides[i] for i in loops[member]) for member in group))
            for k, group in members.items()
        )

    def _angles(self, pairs: list[tuple[int, int]]) -> list[float]:
        """The angle on the left where each of some sides follows another. A cusp has exactly 0 or 2 pi."""
        arriving, leaving = np.array(pairs, dtype=int).reshape(-1, 2).T
        _, velocities = CurveSet(self._curves).at(np.arange(len(self._curves)), np.array([[0.0, 1.0]]))
        back, ahead = -velocities[arriving, 1], velocities[leaving, 0]
        angles = np.arctan2(cross(ahead, back), (ahead * back).sum(axis=1)) % math.tau
        # Rounding may put the tangents of a cusp on the wrong side of one another, but not its chords.
        for k in np.flatnonzero(np.abs(angles - math.pi) > _NEARLY_REVERSED):
            rough = chord_angle(self._curves[arriving[k]], self._curves[leaving[k]])
            if abs(angles[k] - rough) > math.pi:
                angles[k] = 0.0 if rough < math.pi else math.tau
        return angles.tolist()

    def fans(self) -> list[tuple[Wedge, ...]]:
        """At each point where edges meet, the wedges that are bonded together there, anticlockwise."""
        pairs = [(i, j) for i, j in enumerate(self._following) if j is not None]
        by_leaving = {
            self._sides[j]: Wedge(self._regions[i], angle, self._sides[i], self._sides[j])
            for (i, j), angle in zip(pairs, self._angles(pairs), strict=True)
        }
        # A fan on an outer edge starts there. One that is left over goes all the way round.
        bonded = {side.edge for side in self._sides if not side.forward}
        found = []
        for first in sorted(by_leaving, key=lambda side: (side.edge in bonded, side.edge, not side.forward)):
            fan = []
            side = first
            while side in by_leaving:
                fan.append(wedge := by_leaving.pop(side))
                side = Side(wedge.arriving.edge, not wedge.arriving.forward)
            if fan:
                found.append(tuple(fan))
        return found
