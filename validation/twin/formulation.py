"""Which of the usual formulations a solver used, told from the forces that its displacement leaves out of balance."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from trilith.fem_models.twin.elements import Formulation, usual_formulations
from trilith.fem_models.twin.model import Model
from trilith.fem_models.twin.solver import Solver, stiffnesses
from trilith.fem_models.twin.space import ABSENT
from trilith.model.tensors import Array

# Formulations whose scores are within this factor cannot be told apart by the displacement.
_ALIKE = 2.0
# Forces below this share of those on the cells are the rounding of the arithmetic.
_BALANCED = 1e-9
# A region's constants are fitted only where it has this many equations for each of them.
_EQUATIONS_PER_CONSTANT = 3


class Equations(NamedTuple):
    matrix: Array
    target: Array

    def solved(self) -> Array:
        """By least squares."""
        sizes = np.linalg.norm(self.matrix, axis=0)
        sizes[sizes == 0] = 1.0
        return np.linalg.lstsq(self.matrix / sizes, self.target, rcond=_BALANCED)[0] / sizes


def likely_solvers(model: Model) -> list[Solver]:
    """A solver for each formulation that fits about as well as the best, the commonest first.

    The score is the product of two residuals. One has the case's own inputs. The other has whatever stiffness fits
    best, and so still finds the formulation when an input is wrong.
    """
    formulations = usual_formulations([block.kind for block in model.blocks], model.thickness is not None)
    if len(formulations) == 1 or not model.given.any():
        return [Solver(model, model.space(formulations[0]))]
    scored: list[tuple[float, Formulation]] = []
    for usual in formulations:
        is_settled = any(score <= _BALANCED**2 for score, _ in scored)
        if is_settled and not all(rule.is_plain for rule in usual.values()):
            continue
        if (formulation := _with_hourglass_stiffness(model, usual)) is not None:
            solver = Solver(model, model.space(formulation))
            own = _residual(solver)
            of_any_rock = own if own <= _BALANCED or is_settled else _residual_of_any_rock(solver)
            scored.append((own * of_any_rock, formulation))
    best = min(score for score, _ in scored)
    return [_refitted(Solver(model, model.space(found))) for score, found in scored if score <= _ALIKE * best]


def _refitted(solver: Solver) -> Solver:
    model = solver.model
    first = solver.space.formulation
    second = _with_hourglass_stiffness(model, first, solver)
    return solver if second is None or second is first else Solver(model, model.space(second))


def _residual(solver: Solver) -> float:
    """|f - K u| in the free directions, over the size of the forces on single cells. Not for staged results."""
    model = solver.model
    gauss = solver.space.gauss
    stage = model.final
    section = model.case.section()
    if model.is_staged:
        return 1.0
    forces = solver.unbalanced(section, stage, model.given, np.zeros(1), stage.own_values(section))
    return _relative(stage.free.T @ forces.ravel(), solver, gauss.strain(model.given))


def _relative(forces: Array, solver: Solver, strain: Array) -> float:
    modulus = stiffnesses(solver.model.case.section()).max()
    size = modulus * np.sqrt(abs(solver.space.gauss.weights @ (strain**2).sum(axis=1)))
    return max(float(np.linalg.norm(forces) / (size or 1.0)), _BALANCED)


def _equations(solver: Solver, extra: Sequence[Array], smoother: Solver | None = None) -> Iterator[Equations]:
    """Balance at the nodes within each region, for any stiffness with the case's C11 + C22.

    K(C) u is linear in the entries of C. The unknowns are (C11 - C22) / (C11 + C22), a factor for each of the
    ``extra`` nodal forces, one for the weight, and the other entries. A ``smoother`` turns the forces into
    displacements, in which the noise of printed digits counts for far less.
    """
    model = solver.model
    gauss = solver.space.gauss
    stage = model.final
    section = model.case.section()
    strain = gauss.strain(model.given)
    columns = {}
    strained = [i for i in range(6) if i < 2 or strain[:, i].any()]
    for i, j in combinations_with_replacement(strained, 2):
        stress = np.zeros_like(strain)
        stress[:, [i, j]] = strain[:, [j, i]]
        columns[i, j] = gauss.forces(stress)
    first, second = columns.pop((0, 0)), columns.pop((1, 1))
    varied = np.stack([first - second, *extra, solver.weight(section, stage), *columns.values()], axis=-1)

    on_faces = np.concatenate([stage.rim.nodes.ravel(), stage.contacts.nodes.ravel()])
    for region in np.setdiff1d(stage.regions, ABSENT):
        within = stage.nodes_of(stage.regions == region)
        within[on_faces] = False
        enough = within.sum() * model.components >= _EQUATIONS_PER_CONSTANT * varied.shape[-1]
        if enough and section.regions[region].lining is None:
            modulus = section.regions[region].elasticity.stiffness[0, 0]
            terms = modulus * np.dstack([varied, -first - second]) * within[:, None, None]
            if smoother is not None:
                terms = np.dstack([smoother.response(column) for column in np.moveaxis(terms, 2, 0)])
            terms = terms[within, : model.components].reshape(-1, terms.shape[-1])
            yield Equations(terms[:, :-1], terms[:, -1])


def _residual_of_any_rock(solver: Solver) -> float:
    model = solver.model
    resisted = solver.space.hourglass_forces(np.ones_like(solver.space.fill.laws), model.final.regions, model.given)
    left = [equations.target - equations.matrix @ equations.solved() for equations in _equations(solver, [resisted])]
    return _relative(np.concatenate([np.zeros(0), *left]), solver, solver.space.gauss.strain(model.given))


def _with_hourglass_stiffness(
    model: Model, formulation: Formulation, smoother: Solver | None = None
) -> Formulation | None:
    """Solvers differ in how stiffly they resist hourglassing, so that is fitted. None if they cannot be said to."""
    rule = formulation.get("quad4")
    if rule is None or rule.hourglass is None:
        return formulation

    def with_control(by_slopes: float, by_area: float) -> Formulation:
        assert rule is not None and rule.hourglass is not None
        control = rule.hourglass._replace(by_slopes=by_slopes, by_area=by_area)
        return formulation | {"quad4": rule._replace(hourglass=control)}

    spaces = [model.space(with_control(*unit)) for unit in np.eye(2)]
    forces = [
        space.hourglass_forces(np.ones_like(space.fill.laws), model.final.regions, model.given) for space in spaces
    ]
    by_region = _equations(Solver(model, spaces[0]), forces, smoother)
    equations = max(by_region, key=lambda found: len(found.target), default=None)
    if equations is None:
        return None
    imbalance, *factors = equations.solved()[:3]
    if imbalance <= -1 or max(factors) <= 0:
        return None
    return with_control(*np.maximum(factors, 0.0) / (1 + imbalance))
