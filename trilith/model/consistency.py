"""Tables of a case that are each sound, but do not go together."""

from typing import TYPE_CHECKING, Any

from trilith.model import limits
from trilith.model.errors import InputError
from trilith.model.ground import Body, Box, FullPlane, HalfPlane
from trilith.model.layout import key_of
from trilith.model.loads import RemoteLoad
from trilith.model.openings import OpeningNames

if TYPE_CHECKING:
    from trilith.model.case import Case

# The domains that each type of load can act on, and what to do on any other.
_ON_SURFACE = (HalfPlane, Box), "it needs a ground surface; use a half_plane or a box, or an edge load on a body"
_LOADS: dict[str, tuple[tuple[type, ...], str]] = {
    "strip": _ON_SURFACE,
    "line": _ON_SURFACE,
    "edge": ((Body,), "an edge load needs a domain of type body; on a ground surface use a strip load"),
    "remote": ((FullPlane,), "a remote load needs a full_plane; on a body use edge loads"),
    "weight": ((Box, Body), "ground without end has no finite weight; use in_situ.unit_weight, a box or a body"),
}


def check_tables(case: "Case") -> None:
    """What can be checked before any geometry is worked out."""
    _check_names(case)
    _check_loads(case)
    _check_gravity(case)
    count = sum(len(probe.points or ()) + (probe.count or 0) for probe in case.probes)
    limits.refuse_above(count, limits.PROBE_POINTS, "probe points")
    limits.refuse_above(sum(opening.lining is not None for opening in case.openings), limits.LININGS, "linings")
    since = case.results.since_stage
    if since and since >= case.last_stage:
        raise InputError(f"results.since_stage: {since} leaves nothing, as the last stage is {case.last_stage}")
    if case.strength is not None:
        case.strength.planes(case.material)


def check_sections(case: "Case") -> None:
    """What needs the geometry. Building each step's section checks the layout itself."""
    section = case.section()
    out_of_plane = any(step.components == 3 for step in case.sections())
    if case.plane == "stress":
        _check_plane_stress(case, out_of_plane)
    for key, material in case.materials() if out_of_plane else ():
        if material.elasticity().plane_only:
            raise InputError(f"{key}.matrix: a 3x3 matrix cannot carry out-of-plane shear; give all 6x6")
    walls = {edge.opening for edge in section.edges if edge.role == "wall"}
    names = OpeningNames(case.openings)
    for i, probe in enumerate(case.probes):
        key = f"probe[{i + 1}].opening"
        if probe.opening is not None and names.index(probe.opening, key) not in walls:
            raise InputError(f"{key}: other openings have taken the whole of that wall")
    if case.results.datum is not None:
        point, in_rock = section.locate(section.frame.inward([case.results.datum]))
        under_load = any(abs(point[0] - force.point).max() <= section.tolerance for force in section.forces)
        if not in_rock[0] or under_load or section.regions[section.region_at(point)[0]].lining is not None:
            raise InputError("results.datum: it must lie in the rock, and not under a line load or in a lining")


def _check_names(case: "Case") -> None:
    named: dict[str, tuple[Any, ...]] = {
        "probe": case.probes,
        "gauge": case.gauges,
        "opening": case.openings,
        "region": case.regions,
        "support": case.supports,
    }
    for kind, items in named.items():
        # Results call an unnamed support or lining by its number.
        numbered = [kind == "support" or getattr(item, "lining", None) is not None for item in items]
        seen = {str(i + 1) for i, item in enumerate(items) if numbered[i] and not item.name}
        for i, item in enumerate(items):
            if item.name is not None and item.name in seen:
                raise InputError(f"{kind}[{i + 1}].name: '{item.name}' is used twice")
            seen.add(item.name)


def _check_loads(case: "Case") -> None:
    for i, load in enumerate(case.loads):
        domains, advice = _LOADS[load.type]
        if isinstance(case.domain, FullPlane) and domains == _ON_SURFACE[0]:
            advice = "a full plane has no surface to load; use a half_plane or a box"
        if not isinstance(case.domain, domains):
            raise InputError(f"load[{i + 1}]: {advice}")
        if isinstance(load, RemoteLoad) and any(region.shape == "layer" for region in case.regions):
            raise InputError(
                f"load[{i + 1}]: layers reach to infinity, so no one stress is remote in them all; "
                "use in_situ, or a body with edge loads"
            )
    if case.supports and not isinstance(case.domain, Body):
        raise InputError("support: supports need a domain of type body; a box has its own sides and base")


def _check_gravity(case: "Case") -> None:
    for i, region in enumerate(case.regions):
        key = key_of("region", i, region)
        own = [name for name in ("unit_weight", "K") if getattr(region, name) is not None]
        if case.in_situ.unit_weight and own and not region.is_level_layer:
            raise InputError(
                f"{key}.{own[0]}: in-situ stress under gravity is in equilibrium only if this changes between level "
                "layers; leave it out, or use a weight load on a box or a body in place of in_situ"
            )
        if region.K is not None and not case.in_situ.unit_weight:
            raise InputError(f"{key}.K: it needs in_situ.unit_weight")


def _check_plane_stress(case: "Case", out_of_plane: bool) -> None:
    for key, material in case.materials():
        if not material.elasticity().mirrors_in_section():
            raise InputError(
                f"{key}: in plane stress the section must be a plane of the material's symmetry, and here it is not; "
                'set strike to 0, or use plane = "strain"'
            )
    stresses: dict[str, Any] = {"in_situ": case.in_situ} | {
        f"load[{i + 1}]": load for i, load in enumerate(case.loads) if isinstance(load, RemoteLoad)
    }
    for key, table in stresses.items():
        for name in ("szz", "syz", "sxz"):
            if getattr(table, name):
                raise InputError(f"{key}.{name}: in plane stress it is 0")
    if out_of_plane or any(support.end_values()[:, 2].any() for support in case.supports):
        raise InputError("plane: in plane stress no load or support may act along z")
