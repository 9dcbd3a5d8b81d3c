"""The shapes of a case in metres, described a second time and in another way than the section's."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from trilith.model.tensors import Array, Mask

# The work arrays of this many pairs of a point and a side take some tens of MB.
_PAIRS_AT_ONCE = 500_000


class Figure(Protocol):
    """A closed shape. A place on it is a number from 0 to ``sides`` that grows anticlockwise, one for each side.

    Points are complex numbers x + i y.
    """

    @property
    def sides(self) -> int: ...

    def at(self, places: Array) -> tuple[Array, Array]:
        """Points and outward unit normals."""

    def contains(self, points: Array) -> Mask: ...


class Oval(NamedTuple):
    centre: complex
    a: float
    b: float
    turn: complex

    @property
    def sides(self) -> int:
        return 4

    def at(self, places: Array) -> tuple[Array, Array]:
        cos, sin = np.cos(places * math.pi / 2), np.sin(places * math.pi / 2)
        outward = self.turn * (self.b * cos + 1j * self.a * sin)
        return self.centre + self.turn * (self.a * cos + 1j * self.b * sin), outward / np.abs(outward)

    def contains(self, points: Array) -> Mask:
        own = (points - self.centre) / self.turn
        return (own.real / self.a) ** 2 + (own.imag / self.b) ** 2 < 1


class Chain(NamedTuple):
    """``corners`` anticlockwise, and half the angle through which the side from each turns."""

    corners: Array
    half_turns: Array

    @property
    def sides(self) -> int:
        return len(self.corners)

    def at(self, places: Array) -> tuple[Array, Array]:
        side = np.floor(places).astype(int) % self.sides
        share = places % 1
        start, half = self.corners[side], self.half_turns[side]
        chord = np.roll(self.corners, -1)[side] - start
        # The chord to a point of an arc is shorter and turned back; written with sinc, this holds for a line too.
        reached = share * np.sinc(share * half / math.pi) / np.sinc(half / math.pi) * np.exp(1j * half * (share - 1))
        return start + chord * reached, -1j * chord / np.abs(chord) * np.exp(1j * half * (2 * share - 1))

    def contains(self, points: Array) -> Mask:
        """By the angle that the outline sweeps as seen from each point: a whole turn from inside."""
        swept = np.empty(len(points))
        ends = np.roll(self.corners, -1)
        halves = self.half_turns
        for rows in np.array_split(np.arange(len(points)), 1 + len(points) * self.sides // _PAIRS_AT_ONCE):
            seen = np.angle((ends - points[rows, None]) * np.conj(self.corners - points[rows, None]))
            swept[rows] = ((seen - halves + math.pi) % math.tau + halves - math.pi).sum(axis=1)
        return swept > math.pi


def figure_of(table: Any) -> Oval | Chain:
    """The figure of an opening, a region or a body."""
    if table.shape in ("circle", "ellipse"):
        a, b = (table.radius, table.radius) if table.shape == "circle" else table.semi_axes
        angle = math.radians(getattr(table, "angle", None) or 0.0)
        return Oval(complex(*(table.center or (0, 0))), a, b, complex(math.cos(angle), math.sin(angle)))
    if table.shape == "rectangle":
        return rectangle(table.x, table.y)
    if table.shape == "arch":
        half = table.width / 2
        spring = 1j * max(table.height - table.width / 2, 0)
        return _chain(complex(*table.invert) + np.array([-half, half, half + spring, spring - half]), [0, 0, 1, 0])
    return _chain(np.array([complex(x, y) for x, y in table.points]), table.bulges or ())


def rectangle(x: tuple[float, float], y: tuple[float, float]) -> Chain:
    """Its sides are the base, the right, the top and the left."""
    return _chain(np.array([x[0], x[1], x[1], x[0]]) + 1j * np.array([y[0], y[0], y[1], y[1]]), ())


def _chain(corners: Array, bulges: Any) -> Chain:
    halves = 2 * np.arctan(np.pad(np.array(bulges, dtype=float), (0, len(corners) - len(bulges))))
    distinct = corners != np.roll(corners, -1)
    corners, halves = corners[distinct], halves[distinct]
    trace, _ = Chain(corners - corners[0], halves).at(np.arange(4 * len(corners)) / 4)
    if (np.conj(trace) * np.roll(trace, -1)).imag.sum() > 0:
        return Chain(corners, halves)
    return Chain(np.roll(corners[::-1], 1), -halves[::-1])


def traced(figure: Figure, count: int = 256) -> tuple[Array, Array]:
    """At least ``count`` places round a figure, its corners among them, and the points there."""
    each = math.ceil(count / figure.sides)
    places = np.arange(figure.sides * each) / each
    return places, figure.at(places)[0]
