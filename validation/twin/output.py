"""Which of the usual recoveries a solver used, told from the stress that its own displacement gives under each."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trilith.core.values import largest
from trilith.fem_models.twin import recovery
from trilith.fem_models.twin.solver import Solver, State
from trilith.fem_models.twin.space import ABSENT, Space
from trilith.model.tensors import Array
from trilith.validation.twin.rows import Output, StressRows, induced_stress

# A recovery fits if it gives this share of the busy rows to within their noise, both on the rim and away from it.
# The other rows may be wrong, and are then part of the rest. The busy rows are this share of all: the most stressed.
_MOST_ROWS, _BUSY = 0.9, 0.25
# The noise is at least this share of the induced stress, as CalculiX extrapolates with weights of four digits.
_LEAST_NOISE = 5e-5
# A row counts as missing by no more than this many times its noise, so that a few wrong rows do not choose.
_CAP = 3.0
# Columns that are independent only to this are the same strain twice, as in a uniform field.
_DEPENDENT = 1e-10
# A rarer recovery must cost less than this share of a commoner one, and nothing is tried once the cost is this small.
_BETTER, _EXACT = 0.8, 1e-8
# A stiffness is fitted only with this many rows for each constant, and on no more than this many rows.
_ROWS_PER_CONSTANT, _FITTED_ROWS = 3, 3000


class Choice(NamedTuple):
    """Unless it is ``fitted``, the output is only the nearest of the usual ones."""

    solver: Solver
    output: Output
    fitted: bool
    cost: float


def local_outputs(stress: StressRows, space: Space, state: State) -> Iterator[Output]:
    if stress.kind == "nodes":
        recoveries = recovery.at_nodes(space, stress.rows, stress.model.final.regions)
    else:
        recoveries = (recovery.in_cells if stress.kind == "cells" else recovery.at_gauss_points)(space, stress.rows)
    return _outputs(stress, recoveries, state)


def projected_outputs(stress: StressRows, space: Space, state: State) -> Iterator[Output]:
    if stress.kind == "nodes" and (stress.rows.cells < 0).any():
        yield from _outputs(stress, recovery.projected(space, stress.rows, stress.model.final.regions), state)


def _outputs(stress: StressRows, recoveries: Iterator[recovery.Recovery], state: State) -> Iterator[Output]:
    """In-situ stress that is not uniform may have been recovered with the rest, or added afterwards."""
    in_situ = stress.in_situ(stress.model.case)
    varies = not stress.induced and bool(np.ptp(in_situ, axis=0).any())
    for way in recoveries:
        for carries_in_situ in (True, False) if varies else (False,):
            output = Output(way, carries_in_situ)
            yield _on_nearest_sides(stress, output, state) if way.sides else output


def _on_nearest_sides(stress: StressRows, output: Output, state: State) -> Output:
    """With each row taken from the region whose stress there is nearest to the row's."""
    sides = output.recovery.sides
    gaps = []
    for side in sides:
        one_side = output._replace(recovery=output.recovery._replace(transfer=side))
        gaps.append(np.fmax.reduce(np.abs(stress.predicted(stress.model.case, state, one_side) - stress.given), axis=1))
    nearest = np.nan_to_num(gaps, nan=np.inf).argmin(axis=0)

    def transfer(values: Array) -> Array:
        return np.stack([side(values) for side in sides])[nearest, np.arange(len(nearest))]

    return output._replace(recovery=output.recovery._replace(transfer=transfer))


_FAMILIES = (local_outputs, projected_outputs)


class Chooser:
    """``state`` is the file's own displacement, and ``noise`` is by row of ``stress``, in MPa."""

    def __init__(self, stress: StressRows, state: State, noise: Array) -> None:
        self._stress = stress
        self._state = state
        self._case = stress.model.case
        sizes = np.fmax.reduce(np.abs(stress.given - stress.in_situ(self._case)), axis=1)
        self._noise = noise + _LEAST_NOISE * (sizes.max() or 1.0)
        stage = stress.model.final
        on_rim = np.isin(stress.rows.nodes, np.concatenate([stage.rim.nodes, stage.contacts.nodes]))
        busy = sizes >= np.quantile(sizes, 1 - _BUSY)
        self._groups = [group for group in (busy & on_rim, busy & ~on_rim) if group.any()]

    def choose(self, solvers: Sequence[Solver]) -> Choice:
        """First with the case's stiffness; then with any, which finds the recovery when an input is wrong."""
        for family in _FAMILIES:
            for predict in (self._with_own_stiffness, self._with_any_stiffness):
                best = self._best(solvers, family, predict)
                if best is not None and best.fitted:
                    return best
        # Stress that nothing fits cannot speak for a rarer formulation.
        tried = [self._best(solvers[:1], family, self._with_any_stiffness) for family in _FAMILIES]
        return min((choice for choice in tried if choice is not None), key=lambda choice: choice.cost)

    def _best(
        self,
        solvers: Sequence[Solver],
        family: Callable[[StressRows, Space, State], Iterator[Output]],
        predict: Callable[[Output], Array],
    ) -> Choice | None:
        best = None
        for solver in solvers:
            for output in family(self._stress, solver.space, self._state):
                misses = np.fmax.reduce(np.abs(predict(output) - self._stress.given), axis=1, initial=0.0) / self._noise
                fitted = all((misses[group] <= 1).mean() >= _MOST_ROWS for group in self._groups)
                cost = float(np.mean(np.minimum(misses, _CAP) ** 2) if fitted else _CAP**2 + np.mean(misses**2))
                if best is None or cost < _BETTER * best.cost:
                    best = Choice(solver, output, fitted, cost)
                if cost < _EXACT:
                    return best
        return best

    def _with_own_stiffness(self, output: Output) -> Array:
        return self._stress.predicted(self._case, self._state, output)

    def _with_any_stiffness(self, output: Output) -> Array:
        """The least-squares fit of the file's stress by each region's recovered stress, and by the case's total."""
        stress = self._stress
        points = output.recovery.points
        own = self._with_own_stiffness(output)
        regions = stress.model.final.regions[points.cells]
        induced = induced_stress(stress.model, self._case, self._state, points)
        terms = np.column_stack([induced, points.strain(self._state.misfit), np.ones(len(induced))])
        terms = terms[:, terms.any(axis=0)]
        by_region = [terms * (regions == region)[:, None] for region in np.setdiff1d(regions, ABSENT)]
        columns = np.hstack([output.recovery.transfer(np.hstack(by_region)), own])
        columns = np.nan_to_num(columns)
        columns = columns[:, columns.any(axis=0)]
        columns /= np.abs(columns).max(axis=0)
        fitted = own.copy()
        for i in range(6):
            rows = np.flatnonzero(~np.isnan(stress.given[:, i]))
            rows = rows[:: max(1, len(rows) // _FITTED_ROWS)]
            if len(rows) >= _ROWS_PER_CONSTANT * columns.shape[1]:
                weights = 1 / self._noise[rows]
                found = np.linalg.lstsq(
                    columns[rows] * weights[:, None], stress.given[rows, i] * weights, rcond=_DEPENDENT
                )
                fitted[:, i] = columns @ found[0]
        return fitted


class Spread(NamedTuple):
    """What the usual recoveries allow: from ``below`` to ``above`` (n, 6) the stress of the nearest one."""

    below: Array
    above: Array

    def excess(self, gaps: Array) -> Array:
        """How far the file's stress less the nearest recovery's lies outside the spread."""
        return gaps - np.clip(gaps, self.below, self.above)


def spread_of(stress: StressRows, choice: Choice, state: State) -> Spread:
    """The range of the usual recoveries, widened by its own largest width in the cells round each row.

    The usual recoveries only sample what a sound one can give, and at a single node they may agree by chance.
    """
    model = stress.model
    space = choice.solver.space
    nearest = stress.predicted(model.case, state, choice.output)
    below, above = np.zeros_like(nearest), np.zeros_like(nearest)
    for output in (*local_outputs(stress, space, state), *projected_outputs(stress, space, state)):
        gaps = stress.predicted(model.case, state, output) - nearest
        below, above = np.fmin(below, gaps), np.fmax(above, gaps)
    width = (above - below).max(axis=1)
    if stress.kind == "nodes":
        at_nodes = np.zeros(len(model.nodes))
        np.maximum.at(at_nodes, stress.rows.nodes, width)
        width = model.largest_at_nodes(model.largest_in_cells(at_nodes))[stress.rows.nodes]
    return Spread(below - width[:, None], above + width[:, None])


def width_of(spread: Spread) -> float:
    return largest(spread.above - spread.below) / 2
