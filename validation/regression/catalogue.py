"""The built-in cases on which a solver can be tested. Tags are read off each case, so none can be wrong."""

import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

from trilith.io.casefile import case_from_table
from trilith.model.case import Case
from trilith.model.errors import InputError, suggestion
from trilith.validation.methods import why_not_applicable

# The data files, in the order that they are searched. A solver that passes on the first may be unable to describe the
# cases of the others, so those come only when a tag of their own asks for them.
_OPENINGS, _SECTIONS, _PUBLISHED = _FILES = ("catalogue", "sections", "published")


def tags_of(case: Case) -> frozenset[str]:
    """What a solver must be able to do to solve a case."""
    loads = {load.type for load in case.loads}
    layers = [region.shape == "layer" for region in case.regions]
    features = {
        "tunnel": bool(case.openings),
        "several_openings": len(case.openings) > 1,
        "surface_load": bool(loads & {"strip", "line"}),
        "strip": "strip" in loads,
        "varying_load": any(getattr(load, "end_traction", None) for load in case.loads),
        "line_load": "line" in loads,
        "edge_load": "edge" in loads,
        "remote_load": "remote" in loads,
        "weight": "weight" in loads,
        "wall_load": any(opening.pressure or opening.shear for opening in case.openings),
        "gravity": bool(case.in_situ.unit_weight),
        "staged": case.last_stage > 1,
        "strata": any(layers),
        "inclusion": not all(layers),
        "lining": any(opening.lining for opening in case.openings),
        "plane_stress": case.plane == "stress",
        "out_of_plane": case.section().components == 3,
        "closed_form": why_not_applicable(case, "analytical") is None,
    }
    kinds = {case.material.type, case.domain.type, *(opening.shape for opening in case.openings)}
    return frozenset(kinds | {tag for tag, present in features.items() if present})


@cache
def _tables(file: str) -> dict[str, dict[str, Any]]:
    """The cases of a data file by name, with the rocks that they name written out."""
    path = files("trilith.validation.regression") / "data" / f"{file}.toml"
    tables = tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}
    rocks = tables.pop("rocks", {})

    def written_out(entry: Any) -> Any:
        if isinstance(entry, list):
            return list(map(written_out, entry))
        if not isinstance(entry, dict):
            return entry
        return {k: rocks[v] if k == "material" and isinstance(v, str) else written_out(v) for k, v in entry.items()}

    return {name: written_out(table) | {"title": name} for name, table in tables.items()}


@cache
def named(name: str) -> Case | None:
    """The built-in case of this name, if there is one."""
    table = next((_tables(file)[name] for file in _FILES if name in _tables(file)), None)
    return None if table is None else case_from_table(table, name)


@cache
def _tags(file: str) -> dict[str, frozenset[str]]:
    """The tags of each case in a data file."""
    own = {_PUBLISHED} if file == _PUBLISHED else set()
    return {name: tags_of(case) | {name} | own for name in _tables(file) if (case := named(name))}


def _known(*data_files: str) -> frozenset[str]:
    return frozenset().union(*(tags for file in data_files for tags in _tags(file).values()))


def catalogue(*tags: str, without: Iterable[str] = ()) -> dict[str, Case]:
    """Built-in cases on which to test a solver.

    Parameters
    ----------
    *tags : str
        Each case has all of them, such as "tunnel", "jointed" or "closed_form". A case's name is a tag too.
        With none, the cases are openings and surface loads in one rock. Others come only when a tag asks for them:
        "body", "strata", "inclusion", "lining", or "published" for the published benchmarks.
    without : str or iterable of str
        No case has any of these.

    Returns
    -------
    dict of Case
        By name, in m and MPa. A case that has been released never changes.

    Raises
    ------
    InputError
        If a tag is unknown, or no case fits.

    Examples
    --------
    >>> list(catalogue("ellipse", without="isotropic"))
    ['ellipse_tilted']
    """
    without = (without,) if isinstance(without, str) else tuple(without)
    for tag in (*tags, *without):
        if tag != _PUBLISHED and not any(tag in _known(file) for file in _FILES):
            raise InputError(f"unknown tag '{tag}'; {suggestion(str(tag), sorted(_known(*_FILES)))}")
    if _PUBLISHED in tags or any(tag not in _known(_OPENINGS) and tag not in _known(_SECTIONS) for tag in tags):
        file = _PUBLISHED
    else:
        file = _OPENINGS if {*tags} <= _known(_OPENINGS) else _SECTIONS
    names = [name for name, own in _tags(file).items() if own >= {*tags} and not own & {*without}]
    if not names:
        raise InputError(f"no case has the tags {list(tags)} and none of {list(without)}")
    return {name: case for name in names if (case := named(name))}
