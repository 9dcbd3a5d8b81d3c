"""From shapes that cover one another to the edges of a section.

Every outline is cut wherever it meets another. A cut piece is an edge if different things lie on its two sides.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trilith.model.curves import XY, Arc, Curve, Segment, distance, meeting_points, norm
from trilith.model.frame import APART
from trilith.model.occupancy import ENDLESS, VOID, Fill
from trilith.model.outlines import Outline
from trilith.model.parts import Edge
from trilith.model.proximity import CurveSet, boxes_round, firsts_of_runs, grouped, meeting_boxes, neighbouring_pairs
from trilith.model.topology import JOINED

# The owner of the ground's own rim. Fills are numbered from 0.
_RIM = -1


@dataclass
class _Piece:
    """A stretch of the outline of ``owner``, whose inside is on its left.

    ``on_left`` and ``on_right`` gather the owners that cover each side. ``rim`` is the rim's edge that runs along it.
    """

    curve: Curve
    owner: int
    rim: Edge | None = None
    on_left: set[int] = field(default_factory=set)
    on_right: set[int] = field(default_factory=set)


class Overlay(NamedTuple):
    """``shared_walls`` holds the pairs of openings that have a stretch of wall in common."""

    edges: list[Edge]
    shared_walls: set[tuple[int, int]]


def overlay(rim: Sequence[Edge], marks: Sequence[XY], fills: Sequence[Fill], tolerance: float) -> Overlay:
    """The edges of the ground within ``rim``, which runs anticlockwise and is also cut at ``marks``.

    Without a rim the ground has no end. The rim's edges come first, and walls run clockwise in the order of the fills.
    """
    pieces = [_Piece(edge.curve, _RIM, edge) for edge in rim]
    pieces += [_Piece(curve, i) for i, fill in enumerate(fills) for curve in reversed(fill.figure.curves)]
    pieces = _merge_coincident(_cut_at_meetings(pieces, marks, tolerance), tolerance)
    _find_covers(pieces, Outline([edge.curve for edge in rim]) if rim else None, fills, tolerance)

    edges = []
    shared = set()
    for piece in pieces:
        if edge := _edge(piece, fills):
            edges.append(edge)
        if edge and edge.role == "wall":
            dug = [fills[i].opening for i in sorted(piece.on_left ^ piece.on_right) if i != _RIM]
            shared |= {(a, b) for a, b in pairwise(i for i in dug if i is not None) if a != b}
    return Overlay(_close_gaps(edges, tolerance), shared)


def _neighbours(pieces: list[_Piece], tolerance: float) -> list[tuple[int, int]]:
    """The pairs of pieces of different outlines that may meet."""
    if len({piece.owner for piece in pieces}) < 2:
        return []
    pairs = neighbouring_pairs([piece.curve for piece in pieces], tolerance)
    return [(i, j) for i, j in pairs if pieces[i].owner != pieces[j].owner]


def _cut_at_meetings(pieces: list[_Piece], marks: Sequence[XY], tolerance: float) -> list[_Piece]:
    curves = [piece.curve for piece in pieces]
    cuts: dict[int, list[XY]] = defaultdict(list)
    if marks:
        # Whatever runs along the rim must be cut with it, or the two could not be told to coincide.
        places = np.array(marks)
        boxes = CurveSet(curves).boxes
        near, touched = meeting_boxes(boxes_round(places, JOINED * tolerance), boxes)
        for i, rows in grouped(touched):
            on_it = distance(curves[i], places[near[rows]]) <= JOINED * tolerance
            cuts[i] += [marks[k] for k in near[rows][on_it]]
    for i, j in _neighbours(pieces, tolerance):
        found = meeting_points(curves[i], curves[j], tolerance)
        cuts[i] += found
        cuts[j] += found
    return [
        _Piece(part, piece.owner, piece.rim, {piece.owner})
        for i, piece in enumerate(pieces)
        for part in _cut(piece.curve, cuts[i], tolerance)[:: 1 if piece.owner == _RIM else -1]
    ]


def _cut(curve: Curve, points: list[XY], tolerance: float) -> list[Curve]:
    if not points:
        return [curve]
    if isinstance(curve, Arc) and curve.is_whole:
        # A whole ellipse starts anywhere: start it at a cut, which leaves no sliver beside its seam.
        seam = float(curve.nearest(np.array(points[:1]))[0])
        curve = curve.part(seam, seam + 1)
    stations = [0.0]
    for t in sorted(curve.nearest(np.array(points))):
        near_end = t > 0.5 and norm(curve.point(t) - curve.end) <= 2 * tolerance
        if not near_end and norm(curve.point(t) - curve.point(stations[-1])) > 2 * tolerance:
            stations.append(float(t))
    return [curve.part(a, b) for a, b in pairwise([*stations, 1.0])]


def _merge_coincident(pieces: list[_Piece], tolerance: float) -> list[_Piece]:
    """Of pieces that lie along one another keep one, the rim's or else the latest, which then speaks for them all."""
    merged = set()
    for i, j in _neighbours(pieces, tolerance):
        if i in merged or j in merged:
            continue
        a, b = pieces[i].curve, pieces[j].curve
        samples = a.point([0.1, 0.5, 0.9])
        if (distance(b, samples) > 2 * tolerance).any():
            continue
        keep, drop = (i, j) if pieces[i].owner == _RIM else (j, i)
        kept, dropped = pieces[keep], pieces[drop]
        same_way = a.velocity(0.5) @ b.velocity(b.nearest(samples[1])) > 0
        kept.on_left |= dropped.on_left if same_way else dropped.on_right
        kept.on_right |= dropped.on_right if same_way else dropped.on_left
        merged.add(drop)
    return [piece for i, piece in enumerate(pieces) if i not in merged]


def _find_covers(pieces: list[_Piece], ground: Outline | None, fills: Sequence[Fill], tolerance: float) -> None:
    """Add to both sides of each piece the shapes that it lies within."""
    # Three points of each piece, since its middle alone may be where it grazes another outline.
    samples = CurveSet([piece.curve for piece in pieces]).at(np.arange(len(pieces)), np.array([[0.25, 0.5, 0.75]]))[0]
    boxes = np.clip([fill.figure.bounds for fill in fills], -ENDLESS, ENDLESS).reshape(-1, 2, 2)
    near, owners = meeting_boxes(boxes_round(samples[:, 1], tolerance), boxes)
    candidates = {owner: near[places].tolist() for owner, places in grouped(owners)}
    for owner, rows in {_RIM: range(len(pieces)), **candidates}.items():
        others = [i for i in rows if owner not in pieces[i].on_left and owner not in pieces[i].on_right]
        figure = ground if owner == _RIM else fills[owner].figure
        if figure is not None and others:
            clearance = figure.clearance(samples[others].reshape(-1, 2), APART * tolerance).reshape(-1, 3)
            plainest = clearance[np.arange(len(others)), np.abs(clearance).argmax(axis=1)]
            others = [i for i, value in zip(others, plainest, strict=True) if value < 0]
        for i in others:
            pieces[i].on_left.add(owner)
            pieces[i].on_right.add(owner)


def _occupant(covers: set[int], fills: Sequence[Fill]) -> tuple[int, int | None]:
    """The region on a side that these owners cover, or ``VOID``; and the opening that is dug or lined there."""
    last = max(covers, default=_RIM)
    region, opening = (0, None) if last == _RIM else fills[last][1:]
    return (region if _RIM in covers else VOID), opening


def _edge(piece: _Piece, fills: Sequence[Fill]) -> Edge | None:
    """The piece as an edge with the later region on its left; None if the same thing lies on both sides."""
    curve = piece.curve
    (left, left_opening), (right, right_opening) = _occupant(piece.on_left, fills), _occupant(piece.on_right, fills)
    if left == right:
        return None
    if left < right:
        curve, left, right = curve.reversed(), right, left
        left_opening, right_opening = right_opening, left_opening
    if right != VOID:
        return Edge(curve, left, right, None, "contact", left_opening)
    if piece.rim is not None and right_opening is None:
        return replace(piece.rim, curve=curve, left=left)
    return Edge(curve, left, role="wall", opening=right_opening)


def _close_gaps(edges: list[Edge], tolerance: float) -> list[Edge]:
    """Move the ends of segments, by no more than the tolerance, to meet their neighbours exactly."""
    ends = CurveSet([edge.curve for edge in edges]).ends.reshape(-1, 2)
    here, there = meeting_boxes(boxes_round(ends, JOINED * tolerance), boxes_round(ends))
    straight = np.repeat([isinstance(edge.curve, Segment) for edge in edges], 2)
    moved = np.empty_like(ends)
    for axis in range(2):
        # An arc cannot be moved, and a level or upright segment should stay so. Their coordinates are preferred.
        slanting = np.repeat(ends[::2, axis] != ends[1::2, axis], 2)
        order = np.lexsort((there, slanting[there], straight[there], here))
        moved[:, axis] = ends[there[order[firsts_of_runs(here[order])]], axis]
    chosen = moved.reshape(-1, 2, 2).tolist()
    closed = []
    for edge, (start, end) in zip(edges, chosen, strict=True):
        if isinstance(edge.curve, Arc):
            closed.append(edge)
        elif start != end:
            segment = Segment(tuple(start), tuple(end))
            closed.append(edge if segment == edge.curve else replace(edge, curve=segment))
    return closed
