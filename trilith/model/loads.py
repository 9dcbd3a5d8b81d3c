"""Loads. Components are along x, y and z, so a load that presses down has a negative y."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trilith.model.errors import InputError
from trilith.model.schema import Angle, Force, Length, Number, Point, Stage, Stress, Table, UnitWeight, chosen_by
from trilith.model.tensors import STRESSES, Array, cos_sin, spatial

Traction = Annotated[tuple[Stress, ...], Field(min_length=2, max_length=3)]


class StripLoad(Table):
    """A traction on a strip of the ground surface.

    Parameters
    ----------
    x : (from, to)
        Its edges, in m.
    traction : (tx, ty) or (tx, ty, tz), optional
        In MPa. A load that presses down has a negative ty.
    magnitude, angle : float or str, optional
        Instead of ``traction``: its size in MPa, and its angle below +x. 90, the default, presses straight down, and
        45 presses down and to the right.
    end_traction : (tx, ty) or (tx, ty, tz), optional
        Makes the traction vary linearly, to this at ``x[1]``.
    stage : int, default 1
        The stage from which it acts.
    """

    type: Literal["strip"] = "strip"
    x: Point
    traction: Traction | None = None
    magnitude: Stress | None = None
    angle: Angle | None = None
    end_traction: Traction | None = None
    stage: Stage = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.traction is None) == (self.magnitude is None) or (self.traction and self.angle is not None):
            raise InputError("give either traction, or magnitude and angle")
        if self.x[0] == self.x[1]:
            raise InputError(f"x: the strip has no width: both ends are {self.x[0]:g}")
        return self

    @property
    def span(self) -> tuple[float, float]:
        return min(self.x), max(self.x)

    def end_values(self) -> Array:
        """The traction (2, 3) at the left edge and at the right edge."""
        c, s = cos_sin(90.0 if self.angle is None else self.angle)
        first = spatial(self.traction) if self.traction else (self.magnitude or 0.0) * np.array([c, -s, 0.0])
        ends = np.array([first, spatial(self.end_traction) if self.end_traction else first])
        return ends if self.x[0] < self.x[1] else ends[::-1]


class LineLoad(Table):
    """A force on a line of the ground surface that runs along z.

    Parameters
    ----------
    x : float or str
        In m.
    force : (fx, fy) or (fx, fy, fz)
        In MN/m.
    stage : int, default 1
        The stage from which it acts.
    """

    type: Literal["line"] = "line"
    x: Length
    force: Annotated[tuple[Force, ...], Field(min_length=2, max_length=3)]
    stage: Stage = 1

    @property
    def span(self) -> tuple[float, float]:
        return self.x, self.x

    def vector(self) -> Array:
        """The force (3,) along x, y and z, in MN/m."""
        return spatial(self.force)


class EdgeLoad(Table):
    """A traction or a pressure on the edge of a finite body.

    Parameters
    ----------
    start, end : (x, y), optional
        Its ends in m (``from`` and ``to`` in a file), anticlockwise round the body. Without them it loads the whole
        outline.
    traction : (tx, ty) or (tx, ty, tz), optional
        In MPa.
    end_traction : (tx, ty) or (tx, ty, tz), optional
        Makes the traction vary linearly along the edge, to this at its end.
    pressure : float or str, optional
        Instead of ``traction``: in MPa, positive when it pushes on the body.
    stage : int, default 1
        The stage from which it acts.
    """

    type: Literal["edge"] = "edge"
    start: Annotated[Point | None, Field(alias="from")] = None
    end: Annotated[Point | None, Field(alias="to")] = None
    traction: Traction | None = None
    end_traction: Traction | None = None
    pressure: Stress | None = None
    stage: Stage = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise InputError("give both from and to, or neither to load the whole outline")
        if (self.traction is None) == (self.pressure is None):
            raise InputError("give either traction or pressure")
        if self.end_traction is not None and (self.traction is None or self.start is None):
            raise InputError("end_traction needs traction, from and to")
        return self

    def end_values(self) -> Array:
        """The traction (2, 3) at its start and at its end, without the pressure."""
        first = spatial(self.traction or (0.0, 0.0))
        return np.array([first, spatial(self.end_traction) if self.end_traction else first])


class RemoteLoad(Table):
    """Stress at infinity in a full plane. It strains the ground, as in-situ stress does not.

    Parameters
    ----------
    sxx, syy, syz, sxz, sxy : float or str, default 0
        In MPa, tension positive.
    szz : float or str, optional
        Without it, szz is what plane strain makes it. With it, the whole section takes the uniform strain zz that
        gives this stress at infinity.
    stage : int, default 1
        The stage from which it acts.
    """

    type: Literal["remote"] = "remote"
    sxx: Stress = 0.0
    syy: Stress = 0.0
    szz: Stress | None = None
    syz: Stress = 0.0
    sxz: Stress = 0.0
    sxy: Stress = 0.0
    stage: Stage = 1

    def strain(self, stiffness: Array) -> Array:
        """The strain (6,), with engineering shear, that it causes in ground of this stiffness (6, 6)."""
        given = [i for i, name in enumerate(STRESSES) if getattr(self, name) is not None and stiffness[i, i]]
        strain = np.zeros(6)
        strain[given] = np.linalg.solve(stiffness[np.ix_(given, given)], [getattr(self, STRESSES[i]) for i in given])
        return strain


class WeightLoad(Table):
    """The weight of a box or a finite body, which strains it, as in-situ stress does not.

    Parameters
    ----------
    unit_weight : float or str
        In MN/m³. A region's own takes its place.
    direction : (x, y) or (x, y, z), default (0, -1)
        The way that it acts. Its length does not matter.
    stage : int, default 1
        The stage from which it acts.
    """

    type: Literal["weight"] = "weight"
    unit_weight: UnitWeight
    direction: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)] = (0.0, -1.0)
    stage: Stage = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.unit_weight < 0:
            raise InputError(f"unit_weight must not be negative, and it is {self.unit_weight:g}; set direction instead")
        if not any(self.direction):
            raise InputError("direction must not be zero")
        return self

    def unit_vector(self) -> Array:
        """The direction (3,) in which the weight acts."""
        return spatial(self.direction) / math.hypot(*self.direction)


SurfaceLoad = StripLoad | LineLoad
Load = Annotated[StripLoad | LineLoad | EdgeLoad | RemoteLoad | WeightLoad, *chosen_by("type")]
