"""Elastic constants as elements of an OpenGeoSys project file."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from trilith.io.constants.text import Input, Label, number
from trilith.model.symmetry import Orthotropy
from trilith.model.tensors import Array

_PAIRS = ((0, 1), (1, 2), (0, 2))
# A component of a unit vector below these is what rounding has left of a zero: in judging it, and in printing it.
_ALONG_Z, _ROUNDING = 1e-9, 1e-14


def elements(rock: Orthotropy, label: Label | None) -> Input:
    """The constitutive relation and its parameters, and for anisotropic rock its axes."""
    if rock.is_isotropic:
        kind = "Isotropic"
        constants = {"youngs_modulus": [rock.modulus(0)], "poissons_ratio": [rock.poisson(0, 1)]}
    else:
        kind = "Orthotropic"
        constants = {
            "youngs_moduli": [rock.modulus(i) for i in range(3)],
            "shear_moduli": [rock.shear(*pair) for pair in _PAIRS],
            "poissons_ratios": [rock.poisson(*pair) for pair in _PAIRS],
        }
    suffix, identity = (f"_{label.name}", f' id="{label.region}"') if label else ("", "")
    values = {name: " ".join(map(number, numbers)) for name, numbers in constants.items()}
    children = [f"<type>LinearElastic{kind}</type>", *_references(values, suffix)]
    parts = {"constitutive_relation": _element("constitutive_relation", children, identity)}
    notes = ["constitutive_relation goes in the process, and each parameter among the parameters."]
    if label:
        notes.append(f"It is for the cells whose MaterialIDs is {label.region}.")
    if not rock.is_isotropic:
        dimension = 2 if np.abs(rock.axes[2, :2]).max() < _ALONG_Z else 3
        rows = _exactly_orthonormal(rock.axes[:dimension, :dimension]).tolist()
        basis = {f"basis_vector_{i}": " ".join(map(repr, row)) for i, row in enumerate(rows)}
        parts["local_coordinate_system"] = _element("local_coordinate_system", _references(basis, suffix))
        values |= basis
        notes += [
            f"local_coordinate_system stands at the top level, and is for a {dimension}D mesh. Keep every digit of its "
            "vectors: OpenGeoSys refuses them if they are rounded.",
            "Pairs are in the order 12, 23, 13; nuij is the contraction along j under a load along i.",
        ]
        if label:
            notes.append(
                "A project has only one local_coordinate_system. Where materials differ in their axes, make each "
                "basis vector a parameter of type Group, with these values for this material."
            )
    parts["parameters"] = "\n".join(
        f"<parameter><name>{name}{suffix}</name><type>Constant</type><values>{text}</values></parameter>"
        for name, text in values.items()
    )
    return Input(parts, notes)


def _references(names: Iterable[str], suffix: str) -> list[str]:
    """Elements that each refer to the parameter of their own name."""
    return [f"<{name}>{name}{suffix}</{name}>" for name in names]


def _element(tag: str, children: list[str], attributes: str = "") -> str:
    return "\n  ".join([f"<{tag}{attributes}>", *children]) + f"\n</{tag}>"


def _determinant(m: Array) -> float:
    """By cofactors, which rounds as OpenGeoSys does."""
    if len(m) == 2:
        return float(m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0])
    minors = _determinant(m[1:, 1:]), _determinant(m[::2, 1:]), _determinant(m[:2, 1:])
    return float(m[0, 0] * minors[0] - m[1, 0] * minors[1] + m[2, 0] * minors[2])


def _exactly_orthonormal(axes: Array) -> Array:
    """Right-handed axes whose products and determinant are right to the last bit, as OpenGeoSys demands.

    One Newton step towards the nearest rotation, (3 A - A A^T A) / 2, is taken in exact arithmetic. The last axis is
    then stretched by a few units in the last place, whichever brings the determinant nearest to 1.
    """
    exact = np.array([[Fraction(value if abs(value) > _ROUNDING else 0) for value in row] for row in axes.tolist()])
    axes = ((3 * exact - exact @ exact.T @ exact) / 2).astype(float)
    axes[-1] *= np.sign(_determinant(axes))
    tries = [np.vstack([axes[:-1], axes[-1] * (1 + step * 2.0**-53)]) + 0.0 for step in (0, -1, 2, -2, 4, -4)]
    return min(tries, key=lambda nudged: abs(_determinant(nudged) - 1))
