"""Points round the walls of openings, and the hoop stress there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.core.field import Field
from trilith.core.framing import overview
from trilith.core.grid import clear_of_singular_points
from trilith.model.case import Case
from trilith.model.curves import Arc, Curve, norm
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask, along_and_across
from trilith.model.topology import chains, followers

# All the walls share this many points, within these limits for each.
_POINTS = 8000
_LEAST_A_WALL = 24
_MOST_A_WALL = 240


class Wall(NamedTuple):
    """One ``face`` of an opening: its "wall", or with a lining the "lining" and the "rock" behind it.

    The points (n, 2) in m run anticlockwise, along the unit ``tangents``; ``distance`` is in m from the start.
    ``clear`` marks those that are not beside a singular point.
    """

    opening: int
    face: str
    points: Array
    tangents: Array
    distance: Array
    regions: Array
    clear: Mask


def _faces(section: Section) -> dict[tuple[int, str], list[tuple[Curve, int]]]:
    """The curves of each face, clockwise round the opening, each with the region whose stress is wanted."""
    faces: dict[tuple[int, str], list[tuple[Curve, int]]] = {}
    for edge in section.edges:
        lined = section.regions[edge.left].lining
        if edge.opening is not None and edge.right is None:
            # Where an opening cuts through another's lining, the ends of that lining are no part of its wall.
            if lined in (None, edge.opening):
                face = "wall" if lined is None else "lining"
                faces.setdefault((edge.opening, face), []).append((edge.curve, edge.left))
        elif edge.opening is not None and edge.right is not None:
            faces.setdefault((edge.opening, "rock"), []).append((edge.curve.reversed(), edge.right))
    return faces


def _turned(parts: list[tuple[Curve, int]]) -> list[tuple[Curve, int]]:
    return [(curve.reversed(), region) for curve, region in reversed(parts)]


def _anticlockwise(parts: list[tuple[Curve, int]], tolerance: float) -> list[tuple[Curve, int]]:
    """For contacts, which a section does not keep in order as it does walls."""
    order = chains(followers([curve for curve, _ in parts], [0] * len(parts), tolerance))
    return _turned([parts[i] for chain in order for i in chain])


def _stations(curve: Curve, count: int) -> Array:
    """Parameters along a curve. An ellipse also gets some at even turns of its normal, which find a slender tip."""
    t = (np.arange(count) + 0.5) / count
    if not isinstance(curve, Arc) or curve.is_circular:
        return t
    turns = np.linspace(0, math.tau, 4 * math.ceil(count / 4), endpoint=False)
    angles = np.arctan2(math.hypot(*curve.v) * np.sin(turns), math.hypot(*curve.u) * np.cos(turns))
    sweep = curve.last - curve.first
    extra = ((angles - curve.first) * np.sign(sweep)) % math.tau / abs(sweep)
    return np.union1d(t, extra[(extra < 1) & (curve.is_whole | (extra > 0))])


def _wall(section: Section, opening: int, face: str, parts: list[tuple[Curve, int]], count: float) -> Wall:
    """About ``count`` points along ``parts``, which run anticlockwise. All are marked as clear."""
    perimeter = sum(curve.length for curve, _ in parts)
    start = 0.0
    columns = []
    for curve, region in parts:
        t = _stations(curve, math.ceil(count * curve.length / perimeter))
        places = curve.point(t)
        chords = np.cumsum(norm(np.diff(places, axis=0, prepend=[curve.start], append=[curve.end])))
        along = curve.length * chords[:-1] / chords[-1]
        columns.append((places, curve.velocity(t), start + along, np.full(len(t), region)))
        start += curve.length
    points, velocity, distance, regions = map(np.concatenate, zip(*columns, strict=True))
    tangents = velocity / norm(velocity)[:, None]
    clear = np.ones(len(points), dtype=bool)
    return Wall(opening, face, section.frame.outward(points), tangents, distance * section.frame.size, regions, clear)


def walls(case: Case) -> list[Wall]:
    """Every face of every opening, in the order of the openings."""
    section = case.section()
    faces = _faces(section)
    if not faces:
        return []
    count = min(max(_POINTS / len(faces), _LEAST_A_WALL), _MOST_A_WALL)
    found = []
    for (opening, face), parts in sorted(faces.items()):
        ordered = _anticlockwise(parts, section.tolerance) if face == "rock" else _turned(parts)
        found.append(_wall(section, opening, face, ordered, count))
    clear = clear_of_singular_points(case, np.vstack([wall.points for wall in found]), overview(case))
    return [wall._replace(clear=part) for wall, part in zip(found, _split(clear, found), strict=True)]


def _split(rows: Array, among: Sequence[Wall]) -> list[Array]:
    return np.split(rows, np.cumsum([len(wall.points) for wall in among])[:-1])


def hoop_stress(field: Field, among: Sequence[Wall]) -> list[Array]:
    """The normal stress along each wall, (n,) in MPa."""
    regions = np.concatenate([wall.regions for wall in among])
    stress = field.stress(np.vstack([wall.points for wall in among]), regions=regions)
    return _split(along_and_across(stress, np.vstack([wall.tangents for wall in among]))[:, 0], among)


def extremes(wall: Wall, hoop: Array) -> tuple[int, int]:
    """Where hoop stress is lowest and highest, clear of singular points if any point is."""
    known = np.isfinite(hoop)
    counted = known & wall.clear if (known & wall.clear).any() else known
    return int(np.where(counted, hoop, np.inf).argmin()), int(np.where(counted, hoop, -np.inf).argmax())
