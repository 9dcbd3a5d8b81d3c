"""Corrections for an szz that is not the one of plane strain in this rock: zero, or from the isotropic formula."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trilith.core.values import largest
from trilith.model.case import Case
from trilith.model.materials import Material
from trilith.model.symmetry import full_compliance
from trilith.model.tensors import Array
from trilith.validation.diagnosis.misfit import rms
from trilith.validation.diagnosis.mistakes import Context, Correction, Mistake, scaling

_WITHOUT_SZZ = np.array([1, 1, np.nan, 1, 1, 1])
# szz counts as zero below this share of the largest stress, which is the rounding of single precision.
_ZERO = 1e-6
# A formula holds if it leaves less than this share of the range of szz, which four printed digits can cause.
_ROUNDING = 2e-3
# The formula has up to three unknown terms, so fewer rows than this would fit it by chance.
_LEAST_ROWS = 6
# Poisson's ratios of rock. Below the first, szz is simply constant.
_LEAST_RATIO, _LARGEST_RATIO = 0.02, 0.5


class _Formula(NamedTuple):
    """szz = ratio (sxx + syy), plus a part from the in-situ stress if ``has_offset``."""

    ratio: float
    has_offset: bool


def axial_corrections(case: Case, stress: Array, context: Context) -> Iterator[Correction]:
    """Each leaves szz out. They are offered only if the file's own numbers show how it was computed."""
    szz = stress[:, 2]
    if np.isnan(szz).all() or case.plane == "stress":
        return
    if largest(szz) <= _ZERO * largest(stress):
        fix = "In plane strain szz is not zero: compute it, or leave it out with --column szz=none."
        yield scaling(Mistake("plane_stress", "szz is zero, as in plane stress.", fix), _WITHOUT_SZZ)
        return
    for region, (_, material) in enumerate(case.materials()):
        rows = (context.regions == region) & np.isfinite(stress[:, :3]).all(axis=1)
        formula = _fitted_formula(stress[rows], context.in_situ[rows])
        if formula and (mistake := _mistake(formula, material, stress[rows], context.in_situ[rows])):
            yield scaling(mistake, _WITHOUT_SZZ)
            return


def _fitted_formula(stress: Array, in_situ: Array) -> _Formula | None:
    if len(stress) < _LEAST_ROWS:
        return None
    szz = stress[:, 2]
    in_plane = stress[:, 0] + stress[:, 1]
    allowed = _ROUNDING * np.ptp(szz)
    for terms in ([in_plane], [in_plane, in_situ[:, 2], in_situ[:, 0] + in_situ[:, 1]]):
        matrix = np.column_stack(terms)
        factors = np.linalg.lstsq(matrix, szz, rcond=None)[0]
        if largest(szz - matrix @ factors) < allowed and _LEAST_RATIO < factors[0] <= _LARGEST_RATIO + _ROUNDING:
            return _Formula(float(factors[0]), len(terms) > 1)
    return None


def _mistake(formula: _Formula, material: Material, stress: Array, in_situ: Array) -> Mistake | None:
    """None where the formula is right for this rock, or only its ratio is wrong, which is a wrong constant."""
    # Plane strain means S_zj sigma_j = 0, so these are the true factors of sxx, syy, szz, syz, sxz, sxy in szz.
    compliance = full_compliance(material)
    xx, yy, _, *shear = -compliance[2] / compliance[2, 2]
    words = f"{formula.ratio:.3g} (sxx + syy)"
    leave_out = "or leave szz out with --column szz=none."
    if abs(xx - yy) + np.abs(shear).sum() > _ROUNDING:
        finding = f"{'The induced szz' if formula.has_offset else 'szz'} is {words}, as for isotropic rock."
        fix = f"Compute the induced szz from the rock's own compliance, with no strain along z, {leave_out}"
        return Mistake("isotropic_szz", finding, fix)
    is_total = rms(stress[:, :2] - in_situ[:, :2]) < rms(stress[:, :2])
    if not formula.has_offset and in_situ.any() and (is_total or abs(formula.ratio - xx) < _ROUNDING):
        finding = f"szz is {words} of the total stress, which ignores the in-situ szz."
        return Mistake("isotropic_szz", finding, f"Use that formula for the induced stress alone, {leave_out}")
    return None
