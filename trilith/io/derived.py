"""Polar and principal components: what a file's names may mean, and the reference's value for each."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from trilith.core.values import Values
from trilith.io.options import POLAR, PRINCIPAL
from trilith.io.result_file import Derived, ResultFile
from trilith.model.tensors import Array, along_and_across, principal_stresses

# The order in which ``along_and_across`` gives stress.
POLAR_STRESSES = ("srr", "stt", "szz", "stz", "srz", "srt")


def counterparts(file: ResultFile, reference: Values) -> dict[str, Array]:
    """The reference's value (rows,) for each of a file's derived components, by name.

    Programs number principal stresses from either end, in space or in the plane, and r may point from a centre or
    from the wall. Of these conventions, the one that fits all of the file's columns best is taken for them all.
    """
    found: dict[str, Array] = {}
    for names, conventions in ((POLAR, _polar(file, reference)), (PRINCIPAL, _principal(file, reference))):
        if given := [column for column in file.derived if column.name in names]:
            best = min(conventions, key=partial(_misfit, given))
            found |= {column.name: best[column.name] for column in given}
    return found


def _misfit(given: list[Derived], convention: dict[str, Array]) -> tuple[int, float]:
    """How many numbers a convention leaves without a counterpart, and its mean relative difference from the rest."""
    lacking = 0
    misfit = 0.0
    for column in given:
        exact = convention[column.name]
        shared = np.isfinite(column.values) & np.isfinite(exact)
        lacking += int(np.count_nonzero(np.isfinite(column.values) & ~shared))
        size = np.abs(column.values[shared]).sum() + np.abs(exact[shared]).sum()
        misfit += np.abs(column.values - exact)[shared].sum() / (size or 1.0)
    return lacking, misfit


def _polar(file: ResultFile, reference: Values) -> Iterator[dict[str, Array]]:
    ux, uy = reference.displacement[:, :2].T
    for radial in file.radial:
        cos, sin = radial.T
        stress = dict(zip(POLAR_STRESSES, along_and_across(reference.stress, radial).T, strict=True))
        yield stress | {"ur": cos * ux + sin * uy, "ut": cos * uy - sin * ux}


def _principal(file: ResultFile, reference: Values) -> Iterator[dict[str, Array]]:
    sxx, syy, szz, _, _, sxy = reference.stress.T
    centre = (sxx + syy) / 2
    radius = np.hypot((sxx - syy) / 2, sxy)
    in_space = list(principal_stresses(reference.stress)[0].T)
    has_third = any(column.name == "s3" for column in file.derived)
    for order in (-1, 1):
        first, last = [centre - radius, centre + radius][::order]
        in_plane = {"s1_plane": first, "s3_plane": last}
        yield in_plane | dict(zip(("s1", "s2", "s3"), in_space[::order], strict=True))
        yield in_plane | {"s1": first, "s2": szz if has_third else last, "s3": last}
        if has_third and any(column.name == "s2" for column in file.derived):
            yield in_plane | {"s1": first, "s2": last, "s3": szz}
