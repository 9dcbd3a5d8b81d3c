"""A file's error in three parts: its mesh's, its boundary's, and the rest."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from trilith.core.field import Field
from trilith.core.values import Values, largest, ratio
from trilith.model.rigid import rigid_motions
from trilith.model.tensors import Array
from trilith.validation.checking.wording import percent
from trilith.validation.twin import edges
from trilith.validation.twin.advice import Advice, Adviser
from trilith.validation.twin.twin import FIELDS, Twin

PARTS = {
    "rest": "a wrong input, or a fault in the solver",
    "boundary": "the model is too small, or its supports or symmetry are wrong",
    "mesh": "the mesh is too coarse",
}
# The rest and the mesh's part cancel if the file's error is below this share of both.
_RESAMPLED = 0.25
_NOT_SOLVED_HERE = (
    "The file is far nearer to the reference than its twin is, so its values were probably not computed on these "
    "cells, and the parts say little."
)


@dataclass(frozen=True, eq=False)
class Budget:
    """The ``parts`` add up to the file less the reference, row by row, in MPa and m. ``scales`` are the errors' own.

    ``advice`` covers the parts that matter at the tolerance, the largest first, and ``main_advice`` the largest
    whether or not it matters. ``doubts`` bar agreement with the twin.
    """

    twin: Twin
    parts: dict[str, Values]
    scales: dict[str, float]
    advice: tuple[Advice, ...]
    main_advice: Advice
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def shares(self) -> dict[str, dict[str, float]]:
        """The largest value of each part over the scale, by quantity."""
        return {
            quantity: {part: ratio(largest(values.array(quantity)), scale) for part, values in self.parts.items()}
            for quantity, scale in self.scales.items()
        }

    def gaps(self, part: str, quantity: str) -> Array:
        """The largest component of a part in each row, over the scale; NaN where nothing was compared."""
        return np.fmax.reduce(np.abs(self.parts[part].array(quantity)), axis=1) / (self.scales.get(quantity) or 1.0)

    def lines(self) -> list[str]:
        """The twin and the parts, in sentences."""
        lines = [f"Twin: {self.twin.description}."]
        for quantity, shares in self.shares.items():
            lines.append(
                f"Of the error in {quantity}, the mesh causes {percent(shares['mesh'])} and the boundary "
                f"{percent(shares['boundary'])}; the rest is {percent(shares['rest'])}."
            )
        return [*lines, *self.notes]

    def as_dict(self) -> dict[str, dict[str, float]]:
        return self.shares

    def as_details(self) -> dict[str, Any]:
        twin = self.twin
        return {
            "description": twin.description,
            "formulation": {kind: rule.name for kind, rule in twin.solver.space.formulation.items()},
            "recovery": twin.recovery,
            "unknowns": twin.unknowns,
            "matches": twin.matches,
            "notes": [*self.notes, *self.doubts],
            "advice": [asdict(advice) for advice in self.advice],
        }


def error_budget(
    twin: Twin, reference: Field, errors: Values, scales: Mapping[str, float], tolerances: Mapping[str, float]
) -> Budget:
    """Split ``errors``, the file less the ``reference`` at the file's rows, with NaN where nothing was compared.

    rest = file - twin; boundary = twin - twin with true edges; mesh = twin with true edges - reference.
    """
    model, case = twin.model, twin.case
    compared = {q: ~np.isnan(errors.array(q) + twin.values.array(q) + twin.given.array(q)) for q in FIELDS}
    scales = {quantity: scales[quantity] for quantity in FIELDS if quantity in scales and compared[quantity].any()}

    def less(first: Values, second: Values) -> Values:
        stress, moved = (np.where(compared[q], first.array(q) - second.array(q), np.nan) for q in FIELDS)
        return Values(errors.points, stress, _without_free_motions(twin, moved), {})

    true = cache(partial(edges.true_values, model, reference))
    rest = less(twin.given, twin.values)
    boundary = less(twin.recovered, twin.at_rows(case, twin.solver.solve(case, true)))
    stress, moved = (errors.array(q) - rest.array(q) - boundary.array(q) for q in FIELDS)
    mesh = Values(errors.points, stress, moved, {})

    on_mirror = edges.mirrors(model)
    symmetry = less(errors, errors)
    if on_mirror.any():
        mirrored = edges.true_on_mirrors(model, true(case.step()), on_mirror)
        symmetry = less(twin.recovered, twin.at_rows(case, twin.solver.solve_last(case, mirrored)))
    adviser = Adviser(twin, reference, scales, tolerances)
    advice, main = adviser.advice(mesh, less(boundary, symmetry), symmetry, on_mirror)
    parts = {"rest": rest, "boundary": boundary, "mesh": mesh}
    doubts = edges.doubts(twin, reference, true(case.step()))
    notes = twin.notes
    if largest(errors.displacement) < _RESAMPLED * min(largest(rest.displacement), largest(mesh.displacement)):
        advice = ()
        notes = (*notes, _NOT_SOLVED_HERE)
    return Budget(twin, parts, scales, advice, main, doubts, notes)


def _without_free_motions(twin: Twin, moved: Array) -> Array:
    """Less the best fit of the rigid motions that the case leaves free, as its errors are."""
    free = twin.case.free_motions
    known = ~np.isnan(moved)
    if not len(free) or not known.any():
        return moved
    motions = rigid_motions(twin.model.frame.inward(twin.file.values.points)) @ free.T
    return moved - motions @ np.linalg.lstsq(motions[known], moved[known], rcond=None)[0]
