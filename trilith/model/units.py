"""Quantities with units, converted once to m, MPa, MN and degrees."""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from trilith.model.errors import InputError

# Each kind's working unit, and its powers of force and length.
KINDS: dict[str, tuple[str, tuple[int, int] | None]] = {
    "length": ("m", (0, 1)),
    "stress": ("MPa", (1, -2)),
    "compliance": ("1/MPa", (-1, 2)),
    "joint stiffness": ("MPa/m", (1, -3)),
    "unit weight": ("MN/m^3", (1, -3)),
    "force per length": ("MN/m", (1, -1)),
    "angle": ("degree", None),
    "plain number": ("", (0, 0)),
}

# Everyday units are read in any letter case, and without pint, which takes half a second to load.
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_EVERYDAY = {
    "1": (1.0, 0, 0),
    **{name: (size, 0, 1) for name, size in {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "μm": 1e-6}.items()},
    **{prefix + "pa": (size, 1, -2) for prefix, size in _PREFIXES.items()},
    **{prefix + "n": (size, 1, 0) for prefix, size in _PREFIXES.items()},
}
_ANGLES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180 / math.pi, "radian": 180 / math.pi}
_AMBIGUOUS = {"mPa": "MPa", "mN": "MN", "Mm": "mm"}
_FACTOR = re.compile(r"([^\W\d]+|1)(?:\^?(-?\d))?")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def to_working(value: Any, kind: str) -> float:
    """A number, a string such as ``"3 GPa"`` or a pint quantity, as a finite number in the kind's working unit."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = f"{float(value.magnitude)!r} {value.units}"
    if isinstance(value, str):
        found = _QUANTITY.fullmatch(value.strip().replace("−", "-"))
        if found is None:
            raise InputError(f"expected a number, with or without a unit, not {value[:40]!r}")
        if re.match(r"[,.]|\d(?!\s*/)", found[2]):
            raise InputError(f"{value[:40]!r} is ambiguous: write a decimal point and no thousands separator")
        number = float(found[1]) * (unit_factor(found[2], kind) if found[2] else 1.0)
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"expected a number, not {str(value)[:40]}")
    else:
        try:
            number = float(value)
        except (OverflowError, TypeError):
            raise InputError(f"expected one number of ordinary size, not {str(value)[:40]}") from None
    if not math.isfinite(number):
        raise InputError(f"must be a finite number, not {number}".replace("not nan", "not NaN"))
    return number


def unit_factor(unit: str, kind: str) -> float:
    """What to multiply a number in ``unit`` by, to have it in the working unit of ``kind``."""
    working, powers = KINDS[kind]
    text = unicodedata.normalize("NFKC", unit).strip().replace("**", "^").replace("−", "-").replace("º", "°")
    if kind == "angle" and unit.strip().lower().replace("º", "°") in _ANGLES:
        return _ANGLES[unit.strip().lower().replace("º", "°")]
    everyday = _everyday(text)
    factor = _through_pint(text, kind) if everyday is None else everyday[0] if everyday[1:] == powers else None
    if factor is None:
        wanted = f"{kind}, such as {working}" if working else "a plain number, which takes none"
        raise InputError(f"wrong dimension: '{unit}' is not a unit of {wanted}")
    return factor


def _everyday(text: str) -> tuple[float, int, int] | None:
    size, force, length = 1.0, 0, 0
    for position, part in enumerate(("1" + text if text.startswith("/") else text).split("/")):
        found = _FACTOR.fullmatch(part.strip())
        if found is None or found[1].lower() not in _EVERYDAY:
            return None
        if found[1] in _AMBIGUOUS:
            raise InputError(f"the unit '{found[1]}' is ambiguous: write '{_AMBIGUOUS[found[1]]}' if you mean that")
        power = int(found[2] or 1) * (-1 if position else 1)
        one = _EVERYDAY[found[1].lower()]
        size = size * one[0] ** power
        force = force + one[1] * power
        length = length + one[2] * power
    return size, force, length


def _through_pint(text: str, kind: str) -> float | None:
    unknown = InputError(f"unknown unit {text[:40]!r}")
    # pint evaluates what it reads, so a tower of powers would never return.
    if len(text) > 60 or re.search(r"\^[^a-zA-Z]*\^|\d{3}", text):
        raise unknown
    registry = _registry()
    for spelling in (text, text.lower()):
        try:
            quantity = registry.Quantity(1.0, re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", spelling))
        except Exception:  # pint's parser raises many unrelated types
            continue
        # To pint an angle is a plain number, but here neither may stand for the other.
        working = registry.Quantity(1.0, KINDS[kind][0])
        if quantity.to_root_units().units != working.to_root_units().units:
            return None
        return float(quantity.to(working.units).magnitude)
    raise unknown


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
