"""A file's twin: its case solved on its own mesh, by the rules that its solver is found to have used."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trilith.core.values import Values, largest, ratio
from trilith.fem_models.twin import NoTwin
from trilith.fem_models.twin.cut import Drive
from trilith.fem_models.twin.model import Model
from trilith.fem_models.twin.solver import Solver, State
from trilith.fem_models.twin.space import ABSENT
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.validation.checking.wording import percent
from trilith.validation.twin.digits import coordinate_rounding
from trilith.validation.twin.formulation import likely_solvers
from trilith.validation.twin.noise import Noise, noise_of
from trilith.validation.twin.output import Choice, Chooser, Spread, spread_of, width_of
from trilith.validation.twin.remote import drive_of
from trilith.validation.twin.rows import (
    StressRows,
    in_rock,
    mesh_of,
    model_of,
    nodal_displacement,
    stress_rows,
)

log = logging.getLogger("trilith")

FIELDS = ("stress", "displacement")
# A file matches its twin if the rest is within its noise. That is taken to be at least the first of these, for the
# digits of the solver's own input, and at most the second, as round coordinates look like badly printed ones.
_LEAST_ACCURACY, _MOST_ACCURACY = 1e-6, 1e-4
# Coordinates count as rounded above this share of the section's size, and a twin within this distance is left alone.
_ROUNDED, _SHARP = 1e-9, 5e-5


@dataclass(frozen=True, eq=False)
class Twin:
    """Arrays have a row for each row of the file. Stress is total, in MPa, and displacement is in m.

    ``choice`` is how the file's ``stress`` was recovered. Where no recovery fitted, ``spread`` is what the usual ones
    allow. All three are None if the file has no stress.
    """

    file: ResultFile
    solver: Solver
    state: State
    noise: Noise
    stress: StressRows | None = None
    choice: Choice | None = None
    spread: Spread | None = None

    @property
    def model(self) -> Model:
        return self.solver.model

    @property
    def case(self) -> Case:
        return self.model.case

    @property
    def unknowns(self) -> int:
        return self.model.final.free.shape[1]

    @cached_property
    def given(self) -> Values:
        """The file's values, with its stress made total."""
        stress = np.full_like(self.file.values.stress, np.nan)
        if self.stress is not None:
            stress[self.stress.index] = self.stress.given
        return replace(self.file.values, stress=stress)

    def at_rows(self, case: Case, state: State) -> Values:
        """What the file's solver would have printed for a solution."""
        mesh = mesh_of(self.file)
        points = self.file.values.points
        stress, displacement = np.full((len(points), 6), np.nan), np.full((len(points), 3), np.nan)
        if self.stress is not None and self.choice is not None:
            stress[self.stress.index] = self.stress.predicted(case, state, self.choice.output)
        displacement[self._node_rows] = nodal_displacement(self.model, case, state)[mesh.row_node[self._node_rows]]
        return Values(points, stress, displacement, {})

    @cached_property
    def _node_rows(self) -> Array:
        mesh = mesh_of(self.file)
        return np.flatnonzero(mesh.at_nodes & in_rock(self.model, mesh))

    @cached_property
    def recovered(self) -> Values:
        """The twin by the chosen recovery, whether or not that fitted."""
        return self.at_rows(self.case, self.state)

    @cached_property
    def values(self) -> Values:
        """The twin. Where no recovery fitted, the file's own stress stands if it is all within their spread."""
        return self._allowing_spread(self.recovered)

    def values_for(self, case: Case) -> Values:
        """The twin of a case with the same geometry, and other materials or loads."""
        return self._allowing_spread(self.at_rows(case, self.solver.solve(case)))

    def gaps(self, values: Values, quantity: str) -> Array:
        """The file less some values, beyond what the spread of the recoveries allows."""
        gaps = self.given.array(quantity) - values.array(quantity)
        if quantity == "stress" and self.stress is not None and self.spread is not None:
            gaps[self.stress.index] = self.spread.excess(gaps[self.stress.index])
        return gaps

    def _allowing_spread(self, values: Values) -> Values:
        if self.spread is None or largest(self.gaps(values, "stress")) > self.accuracy * self.scales["stress"]:
            return values
        stands = ~np.isnan(self.given.stress + values.stress)
        return replace(values, stress=np.where(stands, self.given.stress, values.stress))

    @cached_property
    def scales(self) -> dict[str, float]:
        """The largest induced stress, and the largest displacement from its mean, for the quantities in the file."""
        moved = self.recovered.displacement[self._node_rows]
        scales = {"displacement": largest(moved - moved.mean(axis=0))}
        if self.stress is None:
            return scales
        return {"stress": largest(self.recovered.stress[self.stress.index] - self.stress.in_situ(self.case)), **scales}

    def rest_of(self, values: Values) -> dict[str, float]:
        """The largest difference of the file from some values, over the twin's ``scales``."""
        return {q: ratio(largest(self.given.array(q) - values.array(q)), scale) for q, scale in self.scales.items()}

    @cached_property
    def rest(self) -> dict[str, float]:
        return self.rest_of(self.values)

    @property
    def distance(self) -> float:
        """The largest rest, with no allowance for the spread of the recoveries."""
        return max(self.rest_of(self.recovered).values())

    @cached_property
    def noise_level(self) -> float:
        """The largest rest that the file's digits could cause."""
        levels = [ratio(largest(getattr(self.noise, quantity)), scale) for quantity, scale in self.scales.items()]
        return max(_LEAST_ACCURACY, *levels)

    @property
    def accuracy(self) -> float:
        """The rest that counts as none."""
        return min(self.noise_level, _MOST_ACCURACY)

    @property
    def matches(self) -> bool:
        """Whether the file is its twin, so that no input which shows in the results is wrong."""
        return all(rest <= self.accuracy for rest in self.rest.values())

    @cached_property
    def uncertainty(self) -> Values:
        """What printing can explain of the rest; and where no recovery fitted, the distance from the nearest."""
        arrays = []
        for quantity in FIELDS:
            twin = self.values.array(quantity)
            seen = largest(self.given.array(quantity) - twin)
            printing = np.minimum(getattr(self.noise, quantity), seen)[:, None]
            arrays.append(printing + np.abs(twin - self.recovered.array(quantity)))
        return Values(self.values.points, arrays[0], arrays[1], {})

    @property
    def recovery(self) -> str | None:
        """How the stress was recovered, if one of the usual ways fitted."""
        return self.choice.output.recovery.name if self.choice is not None and self.choice.fitted else None

    @property
    def description(self) -> str:
        slab = ", as a slab" if mesh_of(self.file).is_slab else ""
        return self.solver.space.description + slab + (f"; stress {self.recovery}" if self.recovery else "")

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if absent := int((self.model.final.regions == ABSENT).sum()):
            notes.append(f"The twin leaves out {absent:,} cells that lie where the case has no rock.")
        if self.spread is not None and self.rest["displacement"] <= self.accuracy:
            width = ratio(width_of(self.spread), self.scales["stress"])
            if self.rest["stress"] <= self.accuracy:
                notes.append(
                    "The displacement matches the twin's, but none of the usual recoveries gives the stress. It lies "
                    f"within their spread, which is up to {percent(width)} of the induced stress. "
                    "For a sharp test, export the stress at Gauss points or cells."
                )
            else:
                notes.append(
                    "The displacement matches the twin's, but the stress lies outside the spread of the usual "
                    "recoveries, so it does not follow from that displacement."
                )
        if self.case.section().components == 3 and "uz" not in self.file.components and not self.matches:
            notes.append(
                "The case moves along z, and the file has no uz. Plane elements prevent that movement: use a slab of "
                "solids whose two faces are tied."
            )
        return tuple(notes)


def solve_twin(case: Case, file: ResultFile, induced: bool = False, sides: Array | None = None) -> Twin:
    """Solve a case on a file's mesh. ``induced`` says that the file's stress leaves out the in-situ stress.

    ``sides`` gives each row's region, whose in-situ stress is then added; by default it is the later on a contact.
    Raises ``NoTwin``, whose message says why there is none.
    """
    try:
        is_rounded = bool(coordinate_rounding(file).max(initial=0.0) > _ROUNDED * case.section().frame.size)
        twin = _solved(case, file, induced, sides, "displacement", is_rounded)
        if (drive := drive_of(twin.solver, twin.state)) != "displacement":
            twin = _solved(case, file, induced, sides, drive, is_rounded)
        # The solver may have been given the very coordinates that the file shows, few though their digits are.
        if is_rounded and _SHARP < twin.distance <= twin.noise_level:
            twin = min(
                twin, _solved(case, file, induced, sides, drive, unround=False), key=lambda tried: tried.distance
            )
    except MemoryError:
        raise NoTwin("there is too little memory to solve on this mesh") from None
    return twin


def _solved(case: Case, file: ResultFile, induced: bool, sides: Array | None, drive: Drive, unround: bool) -> Twin:
    model = model_of(case, file, induced, drive, unround)
    log.info("solving the twin of %s", file.source)
    solvers = likely_solvers(model)
    given = solvers[0].given(case)
    noise = noise_of(model, solvers[0].space, given, file)
    stress = stress_rows(model, file, induced, sides)
    if stress is None:
        return Twin(file, solvers[0], solvers[0].solve(case), noise)
    choice = Chooser(stress, given, (noise.stress + noise.differentiated)[stress.index]).choose(solvers)
    state = choice.solver.solve(case)
    spread = None if choice.fitted else spread_of(stress, choice, state)
    return Twin(file, choice.solver, state, noise, stress, choice, spread)
