"""The solution of a case, step by step, on a mesh under one formulation.

Each step's matrix is assembled and factorised once, for the model's own case. Any other case with the same geometry is
solved by conjugate gradients, with that factor as the preconditioner and no second assembly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from trilith.fem_models.twin import NoTwin
from trilith.fem_models.twin.constraints import Factor
from trilith.fem_models.twin.cut import CutValues
from trilith.fem_models.twin.model import Model, induces
from trilith.fem_models.twin.points import Points
from trilith.fem_models.twin.space import ABSENT, Space, hooke
from trilith.fem_models.twin.stage import Stage
from trilith.model.case import Case
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.tensors import Array

# The iteration ends when this share of the load is left, and must do so within this many steps.
_RESIDUAL, _MOST_STEPS = 1e-11, 500

OnCut = Callable[[Step], CutValues]


class State(NamedTuple):
    """Nodal displacements (nodes, 3): the ``total``, and what it was at the end of ``since_stage``.

    ``misfit`` is how far the ground had moved at the nodes that it shares with a lining, when that was placed.
    """

    total: Array
    misfit: Array
    earlier: Array

    @property
    def displacement(self) -> Array:
        return self.total - self.earlier


def stiffnesses(section: Section) -> Array:
    return np.array([region.elasticity.stiffness for region in section.regions])


def elastic_strain(section: Section, regions: Array, points: Points, total: Array, misfit: Array) -> Array:
    """(n, 6). A lining is not strained by what the ground did before it was placed. ``regions`` is by cell."""
    strain = points.strain(total)
    if misfit.any():
        in_lining = np.array([region.lining is not None for region in section.regions])[regions[points.cells]]
        strain -= in_lining[:, None] * points.strain(misfit)
    return strain


class Solver:
    def __init__(self, model: Model, space: Space) -> None:
        self.model = model
        self.space = space
        self._factors: dict[Step, Factor] = {}

    def solve(self, case: Case, on_cut: OnCut | None = None) -> State:
        """``on_cut`` gives other values for the cut than the file's own."""
        misfit, earlier = self.history(case, on_cut)
        return State(self._solve(case.section(), case.step(), misfit, on_cut), misfit, earlier)

    def solve_last(self, case: Case, values: CutValues) -> State:
        """With other values for the cut in the last step alone."""
        misfit, earlier = self.history(case)
        return State(self._solve(case.section(), case.step(), misfit, lambda _: values), misfit, earlier)

    def given(self, case: Case) -> State:
        """The file's own displacement, with the case's earlier steps."""
        misfit, earlier = self.history(case)
        return State(self.model.given + earlier, misfit, earlier)

    def corrected(self, case: Case) -> State:
        """One step from the file's displacement towards the solution: u + K0^-1 (f - K u).

        It costs one substitution, and leaves u alone exactly when u is the solution.
        """
        state = self.given(case)
        stage = self.model.final
        section = case.section()
        on_cut = stage.own_values(section)
        start = stage.imposed(section, on_cut) + _nodal(stage, stage.free.T @ state.total.ravel())
        return state._replace(total=start + self.response(self.unbalanced(section, stage, start, state.misfit, on_cut)))

    def response(self, forces: Array) -> Array:
        """K0^-1 f: the displacement (nodes, 3) that nodal forces (nodes, 3) cause at the last step."""
        stage = self.model.final
        if not stage.free.shape[1]:
            return np.zeros_like(forces)
        return _nodal(stage, self._factor(self.model.case.step()).solve(stage.free.T @ forces.ravel()))

    def history(self, case: Case, on_cut: OnCut | None = None) -> tuple[Array, Array]:
        """The ``misfit`` and the ``earlier`` displacement of the last step."""
        solved = {step: np.zeros_like(self.model.given) for step in case.steps()}
        for step in case.steps()[:-1]:
            if induces(section := case.section(step)) or step.linings:
                solved[step] = self._solve(section, step, self._misfit(case, step, solved), on_cut)
        return self._misfit(case, case.step(), solved), solved[case.step(case.results.since_stage)]

    def _misfit(self, case: Case, step: Step, solved: dict[Step, Array]) -> Array:
        misfit = np.zeros_like(self.model.given)
        contacts = self.model.stage(step).contacts
        for order, state in enumerate(case.layout.schedule.placed_in[: step.linings]):
            shared = contacts.nodes[contacts.left == case.layout.lining_region(order)].ravel()
            misfit[shared] = sum(weight * solved[earlier][shared] for earlier, weight in state.items())
        return misfit

    def unbalanced(self, section: Section, stage: Stage, total: Array, misfit: Array, on_cut: CutValues) -> Array:
        """The loads less the forces of the stress, f - K u, (nodes, 3)."""
        gauss = self.space.gauss
        regions = stage.regions[gauss.cells]
        stress = hooke(stiffnesses(section), regions, elastic_strain(section, stage.regions, gauss, total, misfit))
        loads = stage.loads.forces(section) + stage.cut.points.forces(on_cut.traction)
        resisted = self.space.hourglass_forces(stiffnesses(section), stage.regions, total)
        if misfit.any():
            of_linings = [region.elasticity.stiffness * (region.lining is not None) for region in section.regions]
            resisted -= self.space.hourglass_forces(np.array(of_linings), stage.regions, misfit)
        return loads + self.weight(section, stage) - gauss.forces(stress) - resisted

    def weight(self, section: Section, stage: Stage) -> Array:
        """The nodal forces (nodes, 3) of the body forces, and of an initial stress on the strain that B-bar adds."""
        gauss = self.space.gauss
        body_forces = np.array([region.body_force for region in section.regions])
        forces = np.zeros_like(self.model.given)
        with_b_bar = self.model.has_initial_stress and any(rule.dilatation for rule in self.space.formulation.values())
        if not (body_forces.any() or with_b_bar):
            return forces
        regions = stage.regions[gauss.cells]
        areas = (gauss.weights * (regions != ABSENT))[:, None]
        if with_b_bar:
            forces -= (gauss.assumed.T @ (areas * section.in_situ_stress(gauss.places, regions)).ravel()).reshape(-1, 3)
        return forces + gauss.value.T @ (areas * body_forces[regions])

    def _factor(self, step: Step) -> Factor:
        if step not in self._factors:
            stage = self.model.stage(step)
            section = self.model.case.section(step)
            matrix = self.space.stiffness(stiffnesses(section), stage.regions, self.model.components)
            self._factors[step] = Factor(matrix, stage.free, stage.motions)
        return self._factors[step]

    def _solve(self, section: Section, step: Step, misfit: Array, on_cut: OnCut | None) -> Array:
        stage = self.model.stage(step)
        gauss = self.space.gauss
        values = stage.own_values(section) if on_cut is None else on_cut(step)
        imposed = stage.imposed(section, values)
        if not stage.free.shape[1]:
            return imposed
        factor = self._factor(step)
        regions = stage.regions[gauss.cells]
        laws = stiffnesses(section)
        forces = factor.balanced(stage.free.T @ self.unbalanced(section, stage, imposed, misfit, values).ravel())
        if np.array_equal(laws, stiffnesses(self.model.case.section(step))):
            return imposed + _nodal(stage, factor.solve(forces))

        def stiffness_times(vector: Array) -> Array:
            moved = _nodal(stage, vector)
            resisted = self.space.hourglass_forces(laws, stage.regions, moved)
            return stage.free.T @ (gauss.forces(hooke(laws, regions, gauss.strain(moved))) + resisted).ravel()

        shape = (len(forces), len(forces))
        matrix = LinearOperator(shape, stiffness_times, dtype=float)
        preconditioner = LinearOperator(shape, factor.solve, dtype=float)
        moved, failed = cg(matrix, forces, rtol=_RESIDUAL, maxiter=_MOST_STEPS, M=preconditioner)
        if failed:
            raise NoTwin("the iteration for other materials did not converge")
        return imposed + _nodal(stage, moved)


def _nodal(stage: Stage, vector: Array) -> Array:
    return (stage.free @ vector).reshape(-1, 3)
