"""What is dug out of the ground, and the linings that are put in."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from trilith.model.errors import InputError, suggestion
from trilith.model.materials import Material
from trilith.model.schema import Number, Size, Stage, Stress, Table, chosen_by
from trilith.model.shapes import ArchShape, CircleShape, EllipseShape, PolygonShape, RectangleShape


class Lining(Table):
    """A ring inside an opening's outline, bonded to the rock and unstressed when it is placed.

    Parameters
    ----------
    thickness : float or str
        In m. Corners are mitred, and the inner face of an ellipse is the ellipse with semi-axes shorter by this much.
    material : material
        Any of the rocks, such as ``Isotropic(E="30 GPa", nu=0.2)``.
    relaxation : float, default 0
        The share of the wall's traction, from 0 to 1, that is released before the lining is placed.
    """

    thickness: Size
    material: Material
    relaxation: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= self.relaxation <= 1:
            raise InputError(f"relaxation is a share from 0 to 1, such as 0.3 for 30 %, not {self.relaxation:g}")
        return self


class _Opening(Table):
    name: str | None = None
    pressure: Stress = 0.0
    shear: Stress = 0.0
    stage: Stage = 1
    lining: Lining | None = None


class Circle(CircleShape, _Opening):
    """A circular opening.

    Parameters
    ----------
    center : (x, y), default (0, 0)
        In m.
    radius : float or str
        In m.
    name : str, optional
        What probes and reports call it.
    pressure : float or str, default 0
        In MPa, pushing the wall, or the inner face of its lining, away from the opening.
    shear : float or str, default 0
        In MPa, dragging that face anticlockwise round the opening.
    stage : int, default 1
        The stage in which it is dug.
    lining : Lining, optional
    """


class Ellipse(EllipseShape, _Opening):
    """An elliptical opening.

    Parameters
    ----------
    center : (x, y), default (0, 0)
        In m.
    semi_axes : (a, b)
        In m.
    angle : float, default 0
        Of the first semi-axis, in degrees anticlockwise from +x.
    name, pressure, shear, stage, lining
        As for `Circle`.
    """


class Arch(ArchShape, _Opening):
    """An opening with a flat floor, upright walls and a semicircular roof.

    Parameters
    ----------
    invert : (x, y)
        The middle of the floor, in m.
    width, height : float or str
        In m. The height is from the floor to the crown.
    name, pressure, shear, stage, lining
        As for `Circle`.
    """


class Rectangle(RectangleShape, _Opening):
    """A rectangular opening.

    Parameters
    ----------
    x, y : (from, to)
        The ranges that it covers, in m.
    name, pressure, shear, stage, lining
        As for `Circle`.
    """


class Polygon(PolygonShape, _Opening):
    """An opening with straight or circular sides.

    Parameters
    ----------
    points : sequence of (x, y)
        The corners in m, in order, either way round. The first may be repeated at the end.
    bulges : sequence of float, optional
        For the side that leaves each corner: the tangent of a quarter of its arc's angle, positive anticlockwise, as
        in DXF. A straight side has 0, and a semicircle 1.
    name, pressure, shear, stage, lining
        As for `Circle`.
    """


Opening = Annotated[Circle | Ellipse | Arch | Rectangle | Polygon, *chosen_by("shape")]


class OpeningNames:
    """Finds openings by their names, or by their numbers counted from 1. Letter case matters only to tell two apart."""

    def __init__(self, openings: Sequence[Opening]) -> None:
        self._names = [opening.name or "" for opening in openings]
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._in_any_case: dict[str, list[int]] = defaultdict(list)
        for i, name in enumerate(self._names):
            self._exact[name].append(i)
            self._in_any_case[name.lower()].append(i)

    def index(self, reference: int | str, key: str = "opening") -> int:
        """The place of an opening in the list. A refusal names ``key``."""
        names = self._names
        if isinstance(reference, int):
            if not 1 <= reference <= len(names):
                raise InputError(f"{key}: there is no opening {reference}; the case has {len(names)}, counted from 1")
            return reference - 1
        for found in (self._exact[reference], self._in_any_case[reference.lower()]):
            if len(found) == 1:
                return found[0]
        hint = suggestion(reference, filter(None, names)) if any(names) else "no opening has a name"
        raise InputError(f"{key}: no opening is named '{reference}'; {hint}")
