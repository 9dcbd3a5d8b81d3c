"""Small discs of material, each of which must be in equilibrium and obey its own Hooke's law."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trilith.model.materials import Material
from trilith.model.tensors import Array
from trilith.validation.audit.site import AIR, Site
from trilith.validation.audit.stations import Contacts, Stations, spread

# In isotropic rock, the mean over n points round a disc is exact to 3^-n if nothing singular lies within three radii.
# Strong anisotropy carries stress in thin bands and slows that, so every second point also serves as a check.
RIM = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
_CLEAR_RADII = 3.0
# Discs are centred this share of an item's size behind its stations, and each material gets at most this many.
_DEPTH = 0.12
_MOST_DISCS = 8
# A centre in the middle of a lining is at least this share of half the thickness from any traced outline.
_MID_LINING = 0.6


class Discs(NamedTuple):
    """Discs in the material that ``key`` names. ``region`` is whose weight they have: a lining takes that of 0."""

    key: str
    material: Material
    region: int
    is_lining: bool
    centres: Array
    radii: Array

    @property
    def points(self) -> Array:
        return (self.centres[:, None] + self.radii[:, None] * RIM).ravel()


def discs(site: Site, stations: Sequence[Stations], contacts: Sequence[Contacts]) -> list[Discs]:
    case = site.case
    found = []
    starts = [(group.points, -group.normals * group.size) for group in stations]
    starts += [(group.first, sign * group.normals * group.size) for group in contacts for sign in (-1, 1)]
    centres = np.concatenate([[site.centre], *(points + _DEPTH * steps for points, steps in starts)])
    depths = np.concatenate([[site.size], *(np.abs(steps) for _, steps in starts)]) * _DEPTH
    regions = site.rock(centres)
    for region in sorted(set(regions.tolist()) - {AIR}):
        rows = np.flatnonzero(regions == region)
        rows = rows[list(spread(len(rows), 2 * _MOST_DISCS))]
        clear = site.clearance(centres[rows], depths[rows])
        # A disc squeezed against an outline is too small for differences of displacement to mean much.
        roomy = np.flatnonzero(clear > depths[rows] / 10)[:_MOST_DISCS]
        key = f"region[{region}].material" if region else "material"
        material = case.regions[region - 1].material if region else case.material
        found.append(Discs(key, material, region, False, centres[rows[roomy]], clear[roomy] / _CLEAR_RADII))

    faces = {group.key: group for group in stations}
    for i, opening in enumerate(case.openings):
        face = faces.get(f"opening[{i + 1}]")
        if opening.lining and face is not None:
            half = opening.lining.thickness / 2
            centres = (face.points - half * face.normals)[:_MOST_DISCS]
            centres = centres[site.clearance(centres, np.full(len(centres), half)) > _MID_LINING * half]
            radii = np.full(len(centres), _MID_LINING * half / _CLEAR_RADII)
            found.append(Discs(f"{face.key}.lining.material", opening.lining.material, 0, True, centres, radii))
    return [group for group in found if len(group.centres)]
