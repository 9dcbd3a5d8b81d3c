"""By how much a field misses what the case asks of it."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trilith.core.field import Field
from trilith.core.values import largest
from trilith.model.case import Case
from trilith.model.loads import RemoteLoad
from trilith.model.tensors import STRESSES, Array
from trilith.validation.audit import stations
from trilith.validation.audit.discs import RIM, Discs, discs
from trilith.validation.audit.site import AIR, Site
from trilith.validation.audit.stations import in_edge_axes, traction_of

# A remote load is read this many sizes away, where an inclusion or an opening changes it by about 1e-6.
_FAR = 2000
# As a share of an opening's size: plainly in the void, yet within the narrowest opening.
_BEYOND_WALL = 1e-3


class Residual(NamedTuple):
    """One check of one item: a ``misfit`` (n,) at each point, the field's own ``uncertainty``, and their ``scale``.

    The last three share a unit. A misfit is NaN where the field has no value though it should have one.
    """

    check: str
    key: str
    points: Array
    misfit: Array
    uncertainty: float
    scale: float


class Reading(NamedTuple):
    """A field at some points, with the largest uncertainty that it gives for them."""

    stress: Array
    displacement: Array
    stress_doubt: float
    displacement_doubt: float


class Plan:
    """Where a case is checked. It serves every method."""

    def __init__(self, case: Case) -> None:
        self.site = site = Site(case)
        found = (*stations.walls(site), *stations.surface(site), *stations.rim(site))
        self.stations = [group for group in found if len(group.points)]
        self.contacts = [group for group in stations.contacts(site) if len(group.first)]
        self.discs = discs(site, self.stations, self.contacts)
        self.remote = [load for load in case.loads if isinstance(load, RemoteLoad)]
        extent = max([site.size, *(np.abs(region.trace - site.centre).max() for region in site.regions.values())])
        self.far = site.centre + _FAR * extent * RIM[::6] if self.remote else np.zeros(0, dtype=complex)

    @cached_property
    def groups(self) -> list[Array]:
        """All the points that a field is read at, in the order that ``residuals`` takes them."""
        sides = [side for group in self.contacts for side in (group.first, group.second)]
        return [*(group.points for group in self.stations), *sides, *(group.points for group in self.discs), self.far]


def _read(field: Field, groups: list[Array]) -> list[Reading]:
    points = np.concatenate(groups)
    values = field.values(np.column_stack([points.real, points.imag]))
    doubt = field.uncertainty(values)
    ends = np.cumsum([0, *map(len, groups)])
    return [
        Reading(values.stress[r], values.displacement[r], largest(doubt.stress[r]), largest(doubt.displacement[r]))
        for r in map(slice, ends[:-1], ends[1:])
    ]


def _worst(differences: Array, asked: Array | None = None) -> Array:
    return np.abs(differences if asked is None else np.where(asked, differences, 0.0)).max(axis=1)


def residuals(plan: Plan, field: Field) -> Iterator[Residual]:
    site = plan.site
    readings = _read(field, plan.groups)
    # Errors count against the induced stress, so that a large in-situ stress cannot hide one.
    induced = [reading.stress - site.in_situ(points) for reading, points in zip(readings, plan.groups, strict=True)]
    asked = [group.traction for group in plan.stations]
    stress = max(map(largest, induced + asked))
    movement = max(largest(reading.displacement) for reading in readings[:-1]) if len(readings) > 1 else 0.0

    following = iter(readings)
    for group, reading in zip(plan.stations, following, strict=False):
        free, held = np.isfinite(group.traction), np.isfinite(group.displacement)
        misfit = in_edge_axes(traction_of(np.nan_to_num(reading.stress), group.normals), group.normals) - group.traction
        misfit[np.isnan(reading.stress[:, 0])] = np.nan
        rows = free.any(axis=1)
        yield Residual(
            "traction", group.key, group.points[rows], _worst(misfit, free)[rows], reading.stress_doubt, stress
        )
        if held.any():
            yield _supports(site.case, group, reading, movement)
    for contact in plan.contacts:
        first, second = next(following), next(following)
        jump = traction_of(first.stress - second.stress, contact.normals)
        yield Residual(
            "bond", contact.key, contact.first, _worst(jump), first.stress_doubt + second.stress_doubt, stress
        )
        # A lining's displacement counts from its placing, so it differs from the rock's.
        if not contact.is_lining:
            slip = first.displacement - second.displacement
            doubt = first.displacement_doubt + second.displacement_doubt
            yield Residual("bond", contact.key, contact.first, _worst(slip), doubt, movement)
    for material, reading in zip(plan.discs, following, strict=False):
        yield from _in_discs(site, material, reading, stress)
    if plan.remote:
        yield _remote(plan, readings[-1])
    yield from _voids(plan, field)


def _supports(case: Case, group: stations.Stations, reading: Reading, movement: float) -> Residual:
    held = np.isfinite(group.displacement)
    misfit = in_edge_axes(reading.displacement, group.normals) - group.displacement
    if case.results.datum is not None:
        # The user's datum moves everything by one translation.
        unit = np.stack([in_edge_axes(np.tile(axis, (len(held), 1)), group.normals) for axis in np.eye(3)], axis=-1)
        misfit -= unit @ np.linalg.lstsq(unit[held], np.nan_to_num(misfit[held]), rcond=None)[0]
    rows = held.any(axis=1)
    scale = max(movement, largest(group.displacement))
    return Residual(
        "support", group.key, group.points[rows], _worst(misfit, held)[rows], reading.displacement_doubt, scale
    )


def _in_discs(site: Site, group: Discs, reading: Reading, scale: float) -> Iterator[Residual]:
    case = site.case
    shape = (len(group.centres), len(RIM), 3)
    induced = reading.stress - (0.0 if group.is_lining else site.in_situ(group.points))
    traction = traction_of(induced, np.tile(RIM, shape[0])).reshape(shape)
    moved = reading.displacement.reshape(shape)

    # The force round a disc and its weight, both over its circumference.
    weight = site.weight(np.full(shape[0], group.region)) * group.radii[:, None] / 2
    force, rougher = (traction[:, ::step].mean(axis=1) + weight for step in (1, 2))
    doubt = reading.stress_doubt + largest(force - rougher)
    yield Residual("equilibrium", group.key, group.centres, _worst(force), doubt, scale)

    # Displacement since a stage does not go with the whole stress, and the section cannot show a strain along z.
    if case.results.since_stage or any(load.szz is not None for load in case.loads if isinstance(load, RemoteLoad)):
        return
    stiffness = np.linalg.inv(_in_section(case, group))
    misfit, rougher = (
        _hookes_misfit(stiffness, group.radii, RIM[::step], moved[:, ::step], traction[:, ::step]) for step in (1, 2)
    )
    of_strain = 2 * np.abs(stiffness).sum(axis=1).max() * reading.displacement_doubt / group.radii.min()
    doubt = reading.stress_doubt + of_strain + largest(misfit - rougher)
    yield Residual("Hooke's law", group.key, group.centres, _worst(misfit), doubt, scale)


def _hookes_misfit(stiffness: Array, radii: Array, normals: Array, moved: Array, traction: Array) -> Array:
    """Stiffness times the mean strain of each disc, less its mean stress. Both means are by the divergence theorem."""
    axes = np.column_stack([normals.real, normals.imag]) * 2 / len(normals)
    (xx, xy), (yx, yy), (zx, zy) = np.einsum("nki,kj->ijn", moved, axes) / radii
    (sxx, sxy), (_, syy), (sxz, syz) = np.einsum("nki,kj->ijn", traction, axes)
    used = [0, 1, 4] if len(stiffness) == 3 else [0, 1, 2, 3, 4]
    strain = np.column_stack([xx, yy, zy, zx, xy + yx])[:, used]
    return strain @ stiffness - np.column_stack([sxx, syy, syz, sxz, sxy])[:, used]


def _in_section(case: Case, group: Discs) -> Array:
    """The compliance that links the strains xx, yy, yz, xz and xy to the same stresses, or a 3x3 one as given."""
    compliance = group.material.compliance()
    if len(compliance) == 3:
        return compliance
    if case.plane == "strain":
        compliance = compliance - np.outer(compliance[2], compliance[2]) / compliance[2, 2]
    return np.delete(np.delete(compliance, 2, axis=0), 2, axis=1)


def _remote(plan: Plan, reading: Reading) -> Residual:
    wanted = np.sum([[getattr(load, name) or 0.0 for name in STRESSES] for load in plan.remote], axis=0)
    asked = np.array([name != "szz" or all(load.szz is not None for load in plan.remote) for name in STRESSES])
    misfit = _worst(reading.stress - plan.site.in_situ(plan.far) - wanted, asked)
    # What openings and inclusions still add there falls as 1/r if they carry a net force, and else as 1/r^2.
    near = largest(plan.site.in_situ(np.array([plan.site.centre]))) + largest(wanted)
    left = 10 * near / (_FAR if plan.site.case.in_situ.unit_weight else _FAR**2)
    # A method that ends its ground at a far boundary gives no value near it, and that is no fault.
    read = np.isfinite(reading.stress[:, 0])
    return Residual("remote stress", "load", plan.far[read], misfit[read], reading.stress_doubt + left, largest(wanted))


def _voids(plan: Plan, field: Field) -> Iterator[Residual]:
    """Just beyond a wall there must be no value. And the in-situ stress must be the one that the case describes."""
    site = plan.site
    for group in (group for group in plan.stations if group.key.startswith("opening")):
        beyond = group.points + _BEYOND_WALL * group.size * group.normals
        beyond = beyond[site.rock(beyond) == AIR]
        found = field.stress(np.column_stack([beyond.real, beyond.imag]))[:, 0]
        yield Residual("opening", group.key, beyond, np.isfinite(found).astype(float), 0.0, 1.0)
    centres = np.concatenate([np.zeros(0), *(group.centres for group in plan.discs if not group.is_lining)])
    wanted = site.in_situ(centres)
    if wanted.any():
        used = site.case.initial_stress(np.column_stack([centres.real, centres.imag]))
        yield Residual("in-situ stress", "in_situ", centres, _worst(used - wanted), 0.0, largest(wanted))
