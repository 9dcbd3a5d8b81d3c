"""The registry of methods, and the one entry point that solves a case by any of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from trilith.core.answer import as_points
from trilith.core.field import Field
from trilith.core.levels import Levels
from trilith.core.refinement import refine
from trilith.model.case import Case
from trilith.model.errors import InputError, NotApplicable, suggestion


@dataclass(frozen=True)
class Method:
    """One way to solve a section.

    Its ``package`` is imported on use. It gives ``method(**options) -> Levels``, and ``why_not_applicable(section)``,
    which is None if it applies. ``tolerance`` is the default of ``solve``, and ``share`` is the part of a
    cross-validation's tolerance that it may spend. ``options`` are the keywords of ``solve`` that are its own.
    """

    name: str
    label: str
    package: str
    tolerance: float
    share: float
    options: tuple[str, ...] = ()

    def why_not(self, case: Case) -> str | None:
        """Why it does not apply to some step of a case, or None if it applies to them all."""
        reasons = map(import_module(self.package).why_not_applicable, reversed(case.sections()))
        return next(filter(None, reasons), None)

    def levels(self, **options: Any) -> Levels:
        return import_module(self.package).method(**options)


REGISTRY = {
    method.name: method
    for method in (
        Method("analytical", "closed form", "trilith.analytical", tolerance=1e-10, share=0.1),
        Method("fem", "finite elements", "trilith.fem_models", 1e-4, 0.25, ("order", "mesh_size", "engine")),
        Method("bem", "boundary elements", "trilith.bem", 1e-6, 0.1, ("element", "elements")),
    )
}
METHODS = tuple(REGISTRY)
LABELS = {name: method.label for name, method in REGISTRY.items()}
DEFAULT_TOLERANCE = {name: method.tolerance for name, method in REGISTRY.items()}


def method_name(method: str) -> str:
    if method.lower() not in REGISTRY:
        raise InputError(f"unknown method '{method}'; {suggestion(method, REGISTRY)}")
    return method.lower()


def check_tolerance(tolerance: float, name: str = "tolerance") -> float:
    if not (math.isfinite(tolerance) and 0 < tolerance < 1):
        raise InputError(f"{name} is a fraction above 0 and below 1, such as 0.01 for 1 %, not {tolerance:g}")
    return tolerance


def why_not_applicable(case: Case, method: str) -> str | None:
    """Why a method does not apply to a case, or None if it does."""
    return REGISTRY[method_name(method)].why_not(case)


def solve(
    case: Case,
    method: str,
    tolerance: float | None = None,
    *,
    points: ArrayLike | None = None,
    order: int | None = None,
    mesh_size: float | None = None,
    engine: str | None = None,
    element: str | None = None,
    elements: int | None = None,
) -> Field:
    """Solve a case by one method, refining until its error estimate is within the tolerance.

    Parameters
    ----------
    case : Case
    method : {"analytical", "fem", "bem"}
    tolerance : float, optional
        A fraction of the largest value. The defaults are 1e-10, 1e-4 and 1e-6 for the three methods.
    points : array_like, shape (n, 2), optional
        Points in m that the estimate must cover, besides the case's probes and gauges.
    order : int, optional
        Of finite elements, from 1 to 10.
    mesh_size : float, optional
        Makes finite elements solve one mesh, with sides this long, in m, on walls and under loads.
    engine : {"fast", "plain"}, optional
        Of finite elements: compiled, which is the default, or plain scikit-fem.
    element : {"high-order", "constant", "quadratic"}, optional
        Of boundary elements.
    elements : int, optional
        The number of constant or quadratic boundary elements.

    Returns
    -------
    Field
        Look at its ``converged``: a method that cannot reach the tolerance still returns its best field.

    Raises
    ------
    NotApplicable
        If there is no closed form for the case.
    SolverError
        If the method can give no answer at all.
    """
    options = {"order": order, "mesh_size": mesh_size, "engine": engine, "element": element, "elements": elements}
    return solve_together([case], method, tolerance, points, options)[0]


def solve_together(
    cases: Sequence[Case],
    method: str,
    tolerance: float | None = None,
    points: ArrayLike | None = None,
    options: dict[str, Any] | None = None,
) -> list[Field]:
    """``solve`` for cases that differ only in their in-situ stress, with one factorisation for them all."""
    chosen = REGISTRY[method_name(method)]
    tolerance = chosen.tolerance if tolerance is None else check_tolerance(tolerance)
    given = {name: value for name, value in (options or {}).items() if value is not None}
    for name in given:
        if name not in chosen.options:
            owner = next(other.name for other in REGISTRY.values() if name in other.options)
            raise InputError(f"{name} is an option of the method {owner}, not of {chosen.name}")
    if any(case.model_copy(update={"in_situ": cases[0].in_situ}) != cases[0] for case in cases[1:]):
        raise InputError("cases that are solved together may differ only in their in-situ stress")
    if reason := chosen.why_not(cases[0]):
        raise NotApplicable(f"the method {chosen.name} does not apply: {reason}")
    return refine(cases, chosen.name, chosen.levels(**given), tolerance, None if points is None else as_points(points))
