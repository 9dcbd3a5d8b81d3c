"""The shapes that openings, regions and finite bodies may have."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from trilith.model import limits
from trilith.model.curves import Arc, Curve, Segment, as_xy, bulged, swept_area
from trilith.model.errors import InputError
from trilith.model.frame import Frame
from trilith.model.outlines import Outline, self_contact
from trilith.model.schema import PAIR, Angle, Number, Point, Range, Size, Table, explain
from trilith.model.tensors import Array, cos_sin

SemiAxes = Annotated[tuple[Size, Size], PAIR]
Corners = Annotated[tuple[Point, ...], Field(min_length=2, max_length=limits.POLYGON_POINTS + 1)]
Bulges = Annotated[tuple[Number, ...], Field(max_length=limits.POLYGON_POINTS + 1)]

# An arc of this bulge is a whole circle to within a quarter of a degree.
_LARGEST_BULGE = 1e3
# A height that is half the width may come out this much less after a change of unit.
_ROUNDING = 1e-12
# Side walls of this share of the radius are only rounding, and would be too short to resolve.
_NO_SIDE_WALL = 1e-8
# Sides this close, as a share of the polygon, touch: a hundredth of the smallest feature allowed.
_TOUCHING = 1e-9


def _sides(corners: Array, bulges: Array | None = None) -> list[Curve]:
    points = [(x, y) for x, y in corners.tolist()]
    bends = [0.0] * len(points) if bulges is None else bulges.tolist()
    return list(map(bulged, points, [*points[1:], points[0]], bends))


class Shape(Table):
    def wall(self, frame: Frame) -> list[Curve]:
        """Its curves, clockwise: the way that the wall of an opening runs, with the rock on the left."""
        raise NotImplementedError

    def figure(self, frame: Frame) -> Outline:
        """Its outline, anticlockwise."""
        return Outline([curve.reversed() for curve in reversed(self.wall(frame))])

    def bounds(self, frame: Frame) -> Array:
        """The lower left and the upper right corner, (2, 2)."""
        return self.figure(frame).bounds


class CircleShape(Shape):
    shape: Literal["circle"] = "circle"
    center: Point = (0.0, 0.0)
    radius: Size

    def wall(self, frame: Frame) -> list[Curve]:
        radius = self.radius / frame.size
        return [Arc(as_xy(frame.inward(self.center)), (radius, 0.0), (0.0, radius), math.tau, 0.0)]


class EllipseShape(Shape):
    shape: Literal["ellipse"] = "ellipse"
    center: Point = (0.0, 0.0)
    semi_axes: SemiAxes
    angle: Angle = 0.0

    def wall(self, frame: Frame) -> list[Curve]:
        a, b = (axis / frame.size for axis in self.semi_axes)
        c, s = cos_sin(self.angle)
        return [Arc(as_xy(frame.inward(self.center)), (a * c, a * s), (-b * s, b * c), math.tau, 0.0)]


class ArchShape(Shape):
    shape: Literal["arch"] = "arch"
    invert: Point
    width: Size
    height: Size

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.height < self.width / 2 * (1 - _ROUNDING):
            raise InputError(f"height = {self.height:g} must be at least half of width, which the roof alone takes")
        return self

    def wall(self, frame: Frame) -> list[Curve]:
        x, floor = as_xy(frame.inward(self.invert))
        radius = self.width / 2 / frame.size
        spring = floor + self.height / frame.size - radius
        left, right = x - radius, x + radius
        base = Segment((right, floor), (left, floor))
        if spring - floor < _NO_SIDE_WALL * radius:
            return [Arc((x, floor), (radius, 0.0), (0.0, radius), math.pi, 0.0), base]
        roof = Arc((x, spring), (radius, 0.0), (0.0, radius), math.pi, 0.0)
        return [Segment((left, floor), (left, spring)), roof, Segment((right, spring), (right, floor)), base]


class RectangleShape(Shape):
    shape: Literal["rectangle"] = "rectangle"
    x: Range
    y: Range

    def wall(self, frame: Frame) -> list[Curve]:
        (left, right), (bottom, top) = self.x, self.y
        return _sides(frame.inward([(right, top), (right, bottom), (left, bottom), (left, top)]))


class PolygonShape(Shape):
    shape: Literal["polygon"] = "polygon"
    points: Corners
    bulges: Bulges | None = None

    def _corners(self) -> tuple[Array, Array]:
        """The distinct corners, and the bulge of the side that leaves each."""
        corners = np.array(self.points)
        bulges = np.zeros(len(self.points))
        bulges[: len(self.bulges or ())] = self.bulges or ()
        distinct = (corners != np.roll(corners, -1, axis=0)).any(axis=1)
        return corners[distinct], bulges[distinct]

    @model_validator(mode="after")
    def _check(self) -> Self:
        sides = len(self.points) - (self.points[0] == self.points[-1])
        if self.bulges is not None and len(self.bulges) not in (sides, len(self.points)):
            raise InputError(f"bulges: give one for each of the {sides} sides, not {len(self.bulges)}")
        corners, bulges = self._corners()
        if np.abs(bulges).max(initial=0) > _LARGEST_BULGE:
            raise InputError(f"bulges: each must be within {_LARGEST_BULGE:g} of 0; a semicircle has 1")
        if len(corners) < (2 if bulges.any() else 3):
            raise InputError("points: a polygon needs three distinct corners, or two with a bulge")
        contact = self_contact(_sides(corners - corners[0], bulges), _TOUCHING * float(np.ptp(corners, axis=0).max()))
        if contact:
            starts = " and ".join(f"[{x:g}, {y:g}]" for x, y in corners[list(contact)])
            raise InputError(f"points: the polygon crosses or touches itself, on the edges from {starts}")
        return self

    def wall(self, frame: Frame) -> list[Curve]:
        corners, bulges = self._corners()
        if sum(map(swept_area, _sides(corners - corners[0], bulges))) > 0:
            corners = corners[::-1]
            bulges = -np.roll(bulges[::-1], -1)
        return _sides(frame.inward(corners), bulges)


SHAPES: dict[str, type[Shape]] = {
    "circle": CircleShape,
    "ellipse": EllipseShape,
    "arch": ArchShape,
    "rectangle": RectangleShape,
    "polygon": PolygonShape,
}


class AnyShape(Table):
    """A table that has a ``shape`` and the keys of that shape, beside keys of its own."""

    shape: str
    center: Point | None = None
    radius: Size | None = None
    semi_axes: SemiAxes | None = None
    angle: Angle | None = None
    invert: Point | None = None
    width: Size | None = None
    height: Size | None = None
    x: Range | None = None
    y: Range | None = None
    points: Corners | None = None
    bulges: Bulges | None = None

    _shapes: ClassVar[dict[str, type[Table]]] = dict(SHAPES)

    def geometry(self) -> Any:
        """The shape alone: a ``Shape``, or for a region perhaps a ``Layer``."""
        kind = self._shapes[self.shape]
        keys = dict.fromkeys(key for other in self._shapes.values() for key in other.model_fields)
        given = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        for key in given:
            if key not in kind.model_fields:
                own = ", ".join(name for name in kind.model_fields if name != "shape")
                raise InputError(f"{key} is not a key of the shape '{self.shape}', which takes {own}")
        try:
            return kind.model_validate(given)
        except ValidationError as error:
            raise InputError(explain(error, given)) from None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        self.geometry()
        return self
