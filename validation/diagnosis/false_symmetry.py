"""Half and quarter models of a problem that lacks their symmetry."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from trilith.core.values import largest
from trilith.model.case import Case
from trilith.model.errors import SolverError
from trilith.model.ground import Body, FullPlane
from trilith.model.symmetry import has_mirror_plane
from trilith.model.tensors import Array
from trilith.validation.diagnosis.enclosures import ACCURACY, Enclosure, enclosed
from trilith.validation.diagnosis.mistakes import Halves, Mistake
from trilith.validation.diagnosis.trials import Trial

# In the section's frame, a point this near to a line of symmetry is on it, as far as printed digits can tell.
_ON_THE_LINE = 1e-4
# The model is ended this many frame sizes away, and ten times as far as any point, where its boundary hardly shows.
_FAR = 1000.0
# The signs that the stresses take in a mirror normal to x, and to y.
_MIRRORED = np.array([[1, 1, 1, 1, -1, -1], [1, 1, 1, -1, 1, -1]])


def _is_symmetric(correct: Trial, axis: int) -> bool:
    """Whether the correct stress is its own mirror image about the middle of the section, so that rollers are right."""
    observations = correct.observations
    points = observations.given.points.copy()
    points[:, axis] = 2 * observations.case.section().frame.origin[axis] - points[:, axis]
    image = correct.hypothesis.predict(observations.rows, points).stress - observations.case.initial_stress(points)
    induced = observations.correct.stress - observations.context.in_situ
    same_rock = np.isnan(image[:, 0]).sum() <= np.isnan(induced[:, 0]).sum()
    return bool(same_rock and largest(image * _MIRRORED[axis] - induced) <= ACCURACY * largest(induced))


def _possible_halves(case: Case, local: Array) -> Iterator[Halves]:
    """The halves and quarters that hold all the points. Ground with a surface has no lower half."""
    choices = [[side for side in (1, -1) if (side * local[:, axis] >= -_ON_THE_LINE).all()] for axis in range(2)]
    if not isinstance(case.domain, FullPlane | Body):
        choices[1] = []
    return (halves for halves in product([*choices[0], 0], [*choices[1], 0]) if any(halves))


def _mistake(case: Case, halves: Halves) -> Mistake:
    origin = case.section().frame.origin
    axes = np.flatnonzero(halves).tolist()
    lines = " and ".join(f"{'xy'[axis]} = {origin[axis] + 0.0:.6g}" for axis in axes)
    rock_is_symmetric = all(has_mirror_plane(material, axis) for _, material in case.materials() for axis in axes)
    lacking = "the loads or the geometry lack" if rock_is_symmetric else "the rock lacks"
    part = "quarter" if len(axes) == 2 else "half"
    finding = f"The results are those of a {part} model with rollers on {lines}, but {lacking} that symmetry."
    return Mistake("false_symmetry", finding, "Model the whole section.")


def symmetry_trials(correct: Trial, points: Array) -> list[Trial]:
    """Trials of each half and quarter that holds all of a file's ``points`` (n, 2), in m."""
    case = correct.hypothesis.case
    found = []
    local = case.section().frame.inward(points)
    far = max(_FAR, 10 * largest(local), 10 * case.section().reach)
    for halves in _possible_halves(case, local):
        if all(_is_symmetric(correct, axis) for axis in np.flatnonzero(halves).tolist()):
            continue
        enclosure = Enclosure("box", "fixed", "fixed", "fixed", (0.0, 0.0), (far,) * 4, halves)
        with suppress(SolverError):
            found.append(correct.observations.trial(enclosed(correct.hypothesis, enclosure, _mistake(case, halves))))
    return found
