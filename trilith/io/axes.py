"""Results in axes that only the case can explain: the material's, and polar ones about its openings."""

from dataclasses import replace

import numpy as np

from trilith.io.derived import POLAR_STRESSES
from trilith.io.options import COMPONENTS, POLAR, ReadOptions
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.errors import InputError
from trilith.model.frame import Frame
from trilith.model.symmetry import material_axes, stress_from_axes
from trilith.model.tensors import DISPLACEMENTS, STRESSES, Array, along_and_across, radial_directions

# The step, as a share of an opening's width, over which the distance to its wall is differenced.
_STEP = 1e-6
# Unit vectors that differ by less than this are the same direction.
_SAME_DIRECTION = 1e-4
# A printed point may lie this far inside a wall, in the units of the section's frame.
_ROUNDING = 1e-3


def in_case_axes(file: ResultFile, options: ReadOptions, case: Case | None) -> ResultFile:
    """A file with its stress and displacement in x, y and z, as far as they can be brought there."""
    if options.material_axes:
        if case is None:
            raise InputError("stress in the material's axes can be read only together with its case")
        file = _from_material_axes(file, case)
    if any(column.name in POLAR for column in file.derived):
        file = _from_polar(file, case)
    return file


def from_material_axes(case: Case, points: Array, stress: Array) -> Array:
    """Stress (n, 6) in the axes of the material at points (n, 2), in x, y and z."""
    axes = [material_axes(material) for _, material in case.materials()]
    if len(axes) == 1:
        return stress_from_axes(stress, axes[0])
    section = case.section()
    local, in_rock = section.locate(section.frame.inward(points), _ROUNDING)
    regions = np.zeros(len(points), dtype=int)
    regions[in_rock] = section.region_at(local[in_rock])
    turned = np.empty_like(stress)
    for region in np.unique(regions):
        turned[regions == region] = stress_from_axes(stress[regions == region], axes[region])
    return turned


def _from_material_axes(file: ResultFile, case: Case) -> ResultFile:
    given = [name for name in file.components if name in STRESSES]
    if not given:
        return file
    stress = from_material_axes(case, file.values.points, file.values.stress)
    known = [name for name, column in zip(STRESSES, stress.T, strict=True) if np.isfinite(column).any()]
    if len(known) < len(given) and np.isfinite(file.values.stress).any(axis=0).sum() == len(given):
        raise InputError(
            f"--material-axes: {', '.join(given)} alone cannot be turned into the section's axes; "
            "export every component of the stress"
        )
    return replace(
        file,
        values=replace(file.values, stress=stress),
        material_axes=True,
        components=(*known, *(name for name in file.components if name in DISPLACEMENTS)),
        notes=(*file.notes, "The stress was turned from the material's axes into x, y and z (--material-axes)."),
    )


def _from_polar(file: ResultFile, case: Case | None) -> ResultFile:
    """A whole polar set becomes Cartesian if there is one way to take it. The rest stays, to be compared as it is."""
    meanings = _radial_directions(file.values.points, case)
    note = f"Polar components are taken {' or '.join(meanings)}, with the angle anticlockwise."
    file = replace(file, radial=tuple(meanings.values()), notes=(*file.notes, note))
    if len(meanings) > 1:
        return file
    given = {column.name: column for column in file.derived}
    polar = {name: given[name].values if name in given else np.full(len(file.ids), np.nan) for name in POLAR}
    cos, sin = file.radial[0].T
    tensor = np.column_stack([polar.get(name, file.values.stress[:, 2]) for name in POLAR_STRESSES])
    cartesian = dict(zip(STRESSES, along_and_across(tensor, np.c_[cos, -sin]).T, strict=True))
    cartesian |= {"ux": cos * polar["ur"] - sin * polar["ut"], "uy": sin * polar["ur"] + cos * polar["ut"]}

    arrays = {"stress": file.values.stress.copy(), "displacement": file.values.displacement.copy()}
    components, broken = set(file.components), dict(file.broken)
    for quantity, names, theirs, ours in (
        ("stress", STRESSES, {"srr", "stt", "srt"}, {"sxx", "syy", "sxy"}),
        ("stress", STRESSES, {"srz", "stz"}, {"sxz", "syz"}),
        ("displacement", DISPLACEMENTS, {"ur", "ut"}, {"ux", "uy"}),
    ):
        if theirs <= set(given) and not ours & components:
            for name in ours:
                arrays[quantity][:, names.index(name)] = cartesian[name]
            components |= ours
            broken[quantity] = np.any([broken[quantity], *(given.pop(name).broken for name in theirs)], axis=0)
    return replace(
        file,
        values=replace(file.values, stress=arrays["stress"], displacement=arrays["displacement"]),
        components=tuple(name for name in COMPONENTS if name in components),
        broken=broken,
        derived=tuple(given.values()),
    )


def _radial_directions(points: Array, case: Case | None) -> dict[str, Array]:
    """The distinct things that r may mean at some points, each with its unit vectors (n, 2)."""
    about_origin = {"about the origin": _about(points, np.zeros(2))}
    if case is None:
        return about_origin
    if not case.openings:
        # A disc, or else the first inclusion.
        given = (getattr(shape, "center", None) for shape in (case.domain, *case.regions))
        x, y = next(filter(None, given), (0.0, 0.0))
        return {f"about ({x:g}, {y:g})": _about(points, np.array([x, y]))}
    walls = [opening.figure(Frame()) for opening in case.openings]
    places = np.nan_to_num(points)
    least = np.full(len(points), np.inf)
    nearest = np.zeros(len(points), dtype=int)
    for i, wall in enumerate(walls):
        clearance = wall.clearance(places)
        nearest[clearance < least] = i
        least = np.minimum(least, clearance)
    centres, normals = np.empty_like(points), np.empty_like(points)
    for i in np.unique(nearest):
        wall = walls[i]
        own = places[nearest == i]
        steps = _STEP * np.ptp(wall.bounds, axis=0).max() * np.eye(2)
        centres[nearest == i] = wall.bounds.mean(axis=0)
        slopes = [wall.clearance(own + step) - wall.clearance(own - step) for step in steps]
        normals[nearest == i] = np.column_stack(slopes)
    which = "the opening's" if len(case.openings) == 1 else "the nearest opening's"
    meanings = {f"about {which} centre": _about(points, centres)}
    others = {f"across and along {which} wall": _about(normals, np.zeros(2))}
    for words, radial in (others | (about_origin if len(case.openings) > 1 else {})).items():
        if not any(np.allclose(radial, known, 0, _SAME_DIRECTION, equal_nan=True) for known in meanings.values()):
            meanings[words] = radial
    return meanings


def _about(points: Array, centre: Array) -> Array:
    """At the centre itself, r is taken along x."""
    radial = radial_directions(points, centre)
    return np.where((points == centre).all(axis=1, keepdims=True), [1.0, 0.0], radial)
