"""Elastic constants as FLAC3D commands."""

import math
from itertools import permutations

import numpy as np

from trilith.io.constants.text import Input, Label, number, numbers
from trilith.model.symmetry import Orthotropy

# Our axes in FLAC3D's, whose z is up: its x, y, z are our x, -z, y.
_TO_FLAC3D = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
_PAIRS = ((0, 1), (0, 2), (1, 2))
# The orders of the axes that are tried for one that needs no rotation, those with the usual bedding normal third first.
_ORDERS = sorted(map(list, permutations(range(3))), key=lambda order: [1, 0, 2].index(order[2]))


def commands(rock: Orthotropy, label: Label | None) -> Input:
    """The simplest of FLAC3D's three elastic models that is exact."""
    notes = ["The section is the xz plane, with z up: FLAC3D's x, y, z are the case's x, -z, y."]
    round_about = [i for i in range(3) if rock.is_round_about(i)]
    if rock.is_isotropic:
        model = "elastic"
        properties = {"young": rock.modulus(0), "poisson": rock.poisson(0, 1)}
    elif round_about:
        normal = round_about[0]
        model = "anisotropic"
        properties = _bedded(rock.reordered([*(i for i in range(3) if i != normal), normal]))
        notes.append("poisson-normal is the contraction along the bedding under a load across it.")
    else:
        rock = next((turned for turned in map(rock.reordered, _ORDERS) if not _attitude(turned)[2]), rock)
        model = "orthotropic"
        properties = _orthotropic(rock)
        axes = "; ".join(f"{i + 1}' = ({numbers(np.round(_TO_FLAC3D @ axis, 6))})" for i, axis in enumerate(rock.axes))
        notes.append("poisson-ij is the contraction along i under a load along j: the reverse of Abaqus.")
        notes.append(f"The axes are {axes}.")
    if max(value for key, value in properties.items() if key.startswith("poisson")) >= 0.5:
        notes.append("FLAC3D may refuse a Poisson's ratio of 0.5 or more, although this rock is a stable one.")
    lines = [f"zone cmodel assign {model}", *(f"zone property {key} {number(v)}" for key, v in properties.items())]
    if label:
        lines = [f"{line} range group '{label.name}'" for line in lines]
    return Input({"commands": "\n".join(lines)}, notes)


def _bedded(rock: Orthotropy) -> dict[str, float]:
    dip, direction, _ = _attitude(rock)
    return {
        "young-plane": rock.modulus(0),
        "young-normal": rock.modulus(2),
        "poisson-plane": rock.poisson(0, 1),
        "poisson-normal": rock.poisson(2, 0),
        "shear-normal": rock.shear(0, 2),
        "dip": dip,
        "dip-direction": direction,
    }


def _orthotropic(rock: Orthotropy) -> dict[str, float]:
    dip, direction, rotation = _attitude(rock)
    properties = {f"young-{i + 1}": rock.modulus(i) for i in range(3)}
    properties |= {f"poisson-{i + 1}{j + 1}": rock.poisson(j, i) for i, j in _PAIRS}
    properties |= {f"shear-{i + 1}{j + 1}": rock.shear(i, j) for i, j in _PAIRS}
    return properties | {"dip": dip, "dip-direction": direction} | ({"rotation": rotation} if rotation else {})


def _attitude(rock: Orthotropy) -> tuple[float, float, float]:
    """In degrees: the dip of the plane of the first two axes, its direction clockwise from FLAC3D's y, and the turn
    from the line of dip to the first axis, anticlockwise about the upward normal."""
    first, _, normal = np.round(rock.axes @ _TO_FLAC3D.T, 14)
    normal = -normal if normal[2] < 0 else normal
    slope = math.hypot(*normal[:2])
    direction = math.atan2(*(normal if slope else first)[:2])
    down = np.array([normal[2] * math.sin(direction), normal[2] * math.cos(direction), -slope])
    rotation = math.atan2(np.cross(down, first) @ normal, down @ first)
    dip, direction, rotation = (round(math.degrees(a), 9) for a in (math.atan2(slope, normal[2]), direction, rotation))
    return dip, direction % 360, rotation % 180
