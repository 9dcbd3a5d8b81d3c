"""Sequences of finer boundary element solutions.

Each step raises the order by two, grades the corners ten times more accurately, moves the remote boundary further
out, iterates ten times further and halves the panels whose series converge slowly. The step before is the check, so
every source of error is in the estimate.
"""

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from trilith.bem import CLASSIC_UNKNOWNS_LIMIT, UNKNOWNS_LIMIT
from trilith.bem.classic import element_mesh, refuse_unless_classic
from trilith.bem.mesh import Mesh, Outline
from trilith.bem.refiner import Attempt, Plan, Refiner, roots_of, shared_error
from trilith.bem.solution import BoundarySolution
from trilith.bem.system import solve_boundary
from trilith.core.levels import Level
from trilith.model.curves import norm
from trilith.model.errors import SolverError
from trilith.model.limits import refuse_above
from trilith.model.section import Section
from trilith.model.tensors import Array

log = logging.getLogger("trilith")

_HIGHEST_ORDER = 20
# Graded panels gain a digit of accuracy for this many more nodes.
_NODES_PER_DIGIT = 1.3
# Up to this many unknowns, a first mesh with slow panels is mended and solved again before the order rises.
_CHEAP = 1_500
_MOST_MENDINGS = 12
# The next level has about this many times the panels.
_NEXT_LEVEL = 1.3
# The error that a residual leaves may be this many times the residual: the condition number, with a margin.
_RESIDUAL_GAIN = 1e3
# An accuracy this small beside an error that refinement cannot reduce is not worth improving.
_OUTWEIGHED = 0.01
# The roots of the papers' elements serve this accuracy, which is more than the elements have.
_CLASSIC_ACCURACY = 1e-5
_KINDS = {1: "constant", 3: "quadratic"}
# Aiming lower than this saves little, and two such coarse levels might agree by chance.
_LOOSEST_AIM = 1e-3
# To fit in memory the first level aims lower, until its answer would be this far out.
_WORTHLESS = 0.1


def _order_for(accuracy: float, refiner: Refiner) -> int:
    """The order at which stress on a wall is expected to reach an accuracy, as measured.

    Sharp vertices need two more nodes than smooth walls, and strong singularities three. Among many vertices few
    targets are on a wall, and off the walls the error falls twice as fast, so the search starts lower.
    """
    corners = refiner.corners
    extra = 2 * any(each.are_sharp for each in corners) + any(each.are_strong for each in corners)
    order = _NODES_PER_DIGIT * -math.log10(accuracy) - 0.5 + extra
    return int(np.clip(round(order - 3 if corners[0].are_many else order), 3 if corners[0].are_many else 4, 14))


def _first_plan(refiner: Refiner, tolerance: float) -> tuple[Plan, float]:
    """The first mesh and its accuracy. It leaves room for the finer one after it, if need be by aiming lower."""
    accuracy = min(tolerance, _LOOSEST_AIM) / 2
    while True:
        plan = refiner.plan(_order_for(accuracy, refiner), accuracy)
        next_level = plan.equivalent_unknowns * _NEXT_LEVEL * (plan.order + 2) / plan.order
        if next_level <= UNKNOWNS_LIMIT or accuracy >= _WORTHLESS:
            return plan, accuracy
        accuracy *= 4


def _first_attempt(refiner: Refiner, plan: Plan, accuracy: float) -> Attempt:
    for _ in range(_MOST_MENDINGS):
        attempt = refiner.solve(plan, accuracy)
        if not refiner.learn_from(attempt, accuracy) or plan.mesh.unknowns(refiner.components) > _CHEAP:
            break
        plan = refiner.plan(plan.order, accuracy)
        if plan.mesh.unknowns(refiner.components) > _CHEAP:
            break
    return attempt


def _too_large(unknowns: int) -> SolverError:
    return SolverError(f"the boundary needs the memory of {unknowns:,} unknowns, past the limit of {UNKNOWNS_LIMIT:,}")


def _described(plan: Plan, attempt: Attempt) -> str:
    description = f"{len(plan.mesh.node_t):,} panels of {plan.order} nodes, {plan.unknowns:,} unknowns"
    if plan.tips:
        count = len(plan.tips.patches)
        description += f" with {count:,} corner{'s' * (count > 1)} compressed"
    if attempt.residual:
        return f"{description}; the iteration did not converge, and left a residual of {attempt.residual:.0e}"
    return f"{description}, {attempt.iterations} iterations" if attempt.iterations else description


def high_order_levels(sections: Sequence[Section], targets: Array, tolerance: float) -> Iterator[Level]:
    refiner = Refiner(sections, targets, tolerance)
    plan, accuracy = _first_plan(refiner, tolerance)
    if plan.equivalent_unknowns > UNKNOWNS_LIMIT:
        raise _too_large(plan.equivalent_unknowns)
    check = _first_attempt(refiner, plan, accuracy)
    first = plan.order + 2
    for order in range(first, _HIGHEST_ORDER + 1, 2):
        accuracy /= 10
        plan = refiner.plan(order, accuracy)
        if plan.equivalent_unknowns > UNKNOWNS_LIMIT:
            if order == first:
                raise _too_large(plan.equivalent_unknowns)
            return
        answer = refiner.solve(plan, accuracy)
        if answer.residual:
            log.warning("bem: the iteration did not converge; the error estimate allows for that")
        floor = shared_error(tolerance) + plan.rounding_error + min(1.0, _RESIDUAL_GAIN * answer.residual)
        yield Level(answer.solutions, check.solutions, plan.unknowns, _described(plan, answer), floor=floor)
        # Nothing more is gained once the iteration fails, or the error that rounding leaves outweighs the rest.
        if answer.residual or (plan.rounding_error > tolerance and accuracy < _OUTWEIGHED * plan.rounding_error):
            return
        refiner.learn_from(answer, accuracy)
        check = answer


def _classic_mesh(sections: Sequence[Section], targets: Array, nodes: int, count: int) -> tuple[Mesh, int]:
    """The mesh and its number of unknowns. The remote boundary recedes as the elements grow in number."""
    section = sections[0]
    refuse_unless_classic(section, _KINDS[nodes])
    outline = Outline(section, 10 * count * max(section.reach, float(norm(targets).max(initial=0.0))))
    mesh = element_mesh(section, outline, nodes, count)
    unknowns = mesh.unknowns(max(each.components for each in sections))
    refuse_above(unknowns, CLASSIC_UNKNOWNS_LIMIT, "unknowns")
    return mesh, unknowns


def _solved_on(mesh: Mesh, sections: Sequence[Section], tolerance: float) -> list[BoundarySolution]:
    solved = solve_boundary(mesh, roots_of(sections, _CLASSIC_ACCURACY), sections)
    return [
        BoundarySolution(section, mesh.outline, values, shared_error(tolerance))
        for section, values in zip(sections, solved.values, strict=True)
    ]


def classic_solutions(sections: Sequence[Section], targets: Array, nodes: int, count: int) -> list[BoundarySolution]:
    """Each section on ``count`` elements of one or three ``nodes``, with no estimate of their error."""
    return _solved_on(_classic_mesh(sections, targets, nodes, count)[0], sections, _CLASSIC_ACCURACY)


def classic_levels(
    sections: Sequence[Section], targets: Array, tolerance: float, nodes: int, count: int
) -> Iterator[Level]:
    """One level of constant or quadratic elements, checked against the high-order panels."""
    mesh, unknowns = _classic_mesh(sections, targets, nodes, count)
    accuracy = min(tolerance, _LOOSEST_AIM) / 10
    check = next(high_order_levels(sections, targets, accuracy))
    description = f"{count} {_KINDS[nodes]} elements, {unknowns:,} unknowns"
    yield Level(
        _solved_on(mesh, sections, tolerance), check.answers, unknowns, description, floor=accuracy + check.floor
    )
