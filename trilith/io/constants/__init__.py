"""A case's elastic constants as FLAC3D, Abaqus, CalculiX and OpenGeoSys want them, ready to paste."""

import re
from dataclasses import dataclass, replace
from textwrap import wrap
from typing import Any

import numpy as np

from trilith.io.constants import abaqus, flac3d, opengeosys
from trilith.io.constants.text import Input, Label, numbers
from trilith.model.case import Case
from trilith.model.errors import InputError, suggestion
from trilith.model.materials import Material
from trilith.model.symmetry import find_orthotropy, full_compliance
from trilith.model.tensors import Array
from trilith.model.units import unit_factor

PROGRAMS = {"flac3d": "FLAC3D", "abaqus": "Abaqus and CalculiX", "opengeosys": "OpenGeoSys"}
_ALIASES = {"calculix": "abaqus", "ccx": "abaqus", "ogs": "opengeosys", "flac": "flac3d"}
_COMMENTS = {"flac3d": "; {}", "abaqus": "** {}", "opengeosys": "<!-- {} -->"}
_WRITERS = {"flac3d": flac3d.commands, "abaqus": abaqus.cards, "opengeosys": opengeosys.elements}
_PLANE_STRESS = {
    "flac3d": "use a thin slice of zones, and leave one of its faces free.",
    "abaqus": "use plane stress elements, such as CPS8.",
    "opengeosys": "a 2D mesh is solved in plane strain, so use a thin slice of solids with one face free.",
}


@dataclass(frozen=True)
class Constants:
    """One material in one program: pieces of input, by where each goes, and notes.

    No ``parts`` means that the program has no such model.
    """

    program: str
    parts: dict[str, str]
    notes: tuple[str, ...]

    @property
    def text(self) -> str:
        """All of it, with the notes as that program's comments."""
        lines = [line for note in self.notes for line in (wrap(note, 100) if "\t" not in note else [note.expandtabs()])]
        return "\n".join([*map(_COMMENTS[self.program].format, lines), *self.parts.values()])

    def as_dict(self) -> dict[str, Any]:
        return {"text": self.text, "parts": self.parts, "notes": self.notes}


def program_name(program: str) -> str:
    name = _ALIASES.get(program.lower(), program.lower())
    if name not in PROGRAMS:
        raise InputError(f"unknown program '{program}'; {suggestion(program, [*PROGRAMS, 'calculix'])}")
    return name


def constants_for(material: Material, program: str, stress_unit: str = "MPa", label: Label | None = None) -> Constants:
    """The constants that make ``program`` solve the same rock, with moduli in ``stress_unit``.

    A ``label`` keeps its names apart from those of a case's other materials.
    """
    program = program_name(program)
    factor = unit_factor(stress_unit, "stress")
    heading = f"{PROGRAMS[program]}. Moduli are in {' '.join(stress_unit.split())}."
    stiffness = np.linalg.inv(full_compliance(material) * factor)
    if rock := find_orthotropy(material):
        parts, notes = _WRITERS[program](replace(rock, compliance=rock.compliance * factor), label)
    elif program == "abaqus":
        parts, notes = abaqus.anisotropic_cards(stiffness, label)
    else:
        parts, notes = _no_model(stiffness)
    if parts and material.elasticity().coupled:
        notes.append(
            "The rock is oblique to the section, so it moves along the tunnel too. Plane strain elements, or fixed "
            "end faces, prevent that: use a slice of solids whose two faces are tied to move alike."
        )
    if parts and material.elasticity().plane_only:
        notes.append(
            "The case gives a plane strain matrix. These constants match it in the section; szz means nothing."
        )
    return Constants(program, parts, (heading, *notes))


def constants_of_case(case: Case, program: str, stress_unit: str = "MPa") -> dict[str, Constants]:
    """The constants of each material of a case, by its key, such as "region[1].material"."""
    materials = case.materials()
    found = {}
    for index, (key, material) in enumerate(materials):
        label = Label(_name(key), index) if len(materials) > 1 else None
        constants = constants_for(material, program, stress_unit, label)
        notes = [f"The case's {key}.", *constants.notes] if label else list(constants.notes)
        if case.plane == "stress":
            notes.append(f"The case is in plane stress: {_PLANE_STRESS[constants.program]}")
        found[key] = replace(constants, notes=tuple(notes))
    return found


def _name(key: str) -> str:
    """A material's name, from its key alone: the user's own names may hold anything that a program forbids."""
    if place := re.search(r"\d+", key):
        return f"{'lining' if 'lining' in key else 'region'}_{place.group()}"
    return "rock"


def _no_model(stiffness: Array) -> Input:
    cause = (
        "This rock has no three perpendicular planes of symmetry, so none of the built-in elastic models fits it. "
        "For a model of your own, its stiffness is below, in the case's axes (y up), "
        "in the order xx yy zz yz xz xy with engineering shear strain."
    )
    return Input({}, [cause, *(numbers(row, "\t") for row in stiffness)])
