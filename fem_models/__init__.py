"""Finite elements: high-order triangles in scikit-fem, on gmsh meshes that are refined until the tolerance is met."""

import math
from numbers import Integral, Real
from typing import TYPE_CHECKING

from trilith.core.levels import Levels
from trilith.model.errors import InputError
from trilith.model.section import Section

if TYPE_CHECKING:
    from trilith.fem_models.engines import Engine

ENGINES = ("fast", "plain")
HIGHEST_ORDER = 10
# The order on a mesh of a given size, unless one is given too.
DEFAULT_ORDER = 4


def why_not_applicable(section: Section) -> None:
    """Finite elements apply to every section."""


def method(order: int | None = None, mesh_size: float | None = None, engine: str = "fast") -> Levels:
    """Finite elements as a method.

    Parameters
    ----------
    order : int, optional
        The degree of the polynomials, from 1 to 10. By default it suits the tolerance.
    mesh_size : float, optional
        The longest side along walls and loads, in m, of the one mesh that is then solved. By default the mesh is
        refined until the tolerance is met.
    engine : {"fast", "plain"}
        What assembles and solves the equations: compiled kernels, or scikit-fem itself. The results are the same.
    """
    if engine not in ENGINES:
        raise InputError(f"engine must be {' or '.join(ENGINES)}, not {engine!r}")
    if order is not None:
        if isinstance(order, bool) or not isinstance(order, Integral) or not 1 <= order <= HIGHEST_ORDER:
            raise InputError(f"order must be a whole number from 1 to {HIGHEST_ORDER}, not {order!r}")
        order = int(order)
    if mesh_size is None:
        from trilith.fem_models.adaptive import Adaptive

        return Adaptive(order, _engine(engine))
    from trilith.fem_models.uniform import Uniform

    return Uniform(order or DEFAULT_ORDER, checked_size(mesh_size, "mesh_size"), _engine(engine))


def _engine(name: str) -> "type[Engine]":
    if name == "plain":
        from trilith.fem_models.plain import PlainEngine

        return PlainEngine
    from trilith.fem_models.fast.engine import FastEngine

    return FastEngine


def checked_size(size: float, name: str) -> float:
    if isinstance(size, bool) or not isinstance(size, Real) or not 0.0 < float(size) < math.inf:
        raise InputError(f"{name} must be a length in m above 0, not {size!r}")
    return float(size)
