"""The base of every table in a case: frozen, checked, blind to letter case, and clear when it refuses."""

import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    ValidationError,
    model_validator,
)

from trilith.model import limits
from trilith.model.errors import InputError, suggestion
from trilith.model.units import to_working

# A product of three numbers in this range neither overflows nor underflows.
_SMALLEST = 1e-100
_LARGEST = 1e100


def _quantity(kind: str) -> BeforeValidator:
    return BeforeValidator(partial(to_working, kind=kind))


def _within_reach(value: float) -> float:
    if abs(value) > limits.COORDINATE:
        raise InputError(f"{value:g} m is past the limit of {limits.COORDINATE:g} m")
    return value


def _ordinary(value: float) -> float:
    if value and not _SMALLEST < abs(value) < _LARGEST:
        raise InputError(f"{value:g} is outside the range 1e-100 to 1e100 in which results stay accurate")
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise InputError(f"must be greater than 0, not {value:g}")
    return value


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("expected a whole number, not true or false")
    return value


def _pair(value: Any) -> Any:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"expected two values such as [0, -1], not {str(value)[:40]}")
    return tuple(value)


def _rising(value: tuple[float, float]) -> tuple[float, float]:
    if value[0] == value[1]:
        raise InputError(f"the range is empty: both ends are {value[0]:g}")
    return min(value), max(value)


def plain_word(value: Any) -> Any:
    """A keyword as people type it ("Half-Plane") in its one spelling ("half_plane")."""
    return re.sub(r"[-\s]+", "_", value.strip().lower()) if isinstance(value, str) else value


POSITIVE = AfterValidator(_positive)
PAIR = BeforeValidator(_pair)
WORD = BeforeValidator(plain_word)
_ORDINARY = AfterValidator(_ordinary)

Number = Annotated[float, _quantity("plain number")]
Length = Annotated[float, _quantity("length"), AfterValidator(_within_reach)]
Size = Annotated[Length, POSITIVE, _ORDINARY]
Stress = Annotated[float, _quantity("stress"), _ORDINARY]
Modulus = Annotated[Stress, POSITIVE]
Flexibility = Annotated[float, _quantity("compliance")]
JointStiffness = Annotated[float, _quantity("joint stiffness"), POSITIVE, _ORDINARY]
UnitWeight = Annotated[float, _quantity("unit weight"), _ORDINARY]
Force = Annotated[float, _quantity("force per length"), _ORDINARY]
Angle = Annotated[float, _quantity("angle")]
Whole = Annotated[int, BeforeValidator(_whole)]
Stage = Annotated[Whole, Field(ge=1)]
Point = Annotated[tuple[Length, Length], PAIR]
Range = Annotated[Point, AfterValidator(_rising)]


def chosen_by(key: str) -> tuple[Discriminator, BeforeValidator]:
    """Metadata for a union of tables that are told apart by ``key``, in any letter case."""

    def spell(table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        found = [name for name in table if plain_word(name) == key]
        if len(found) != 1:
            return table
        return {**{name: value for name, value in table.items() if name != found[0]}, key: plain_word(table[found[0]])}

    return Discriminator(key), BeforeValidator(spell)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Checked(ModelMetaclass):
    """Makes a table built in Python refuse bad values with the same error as a case file."""

    def __call__(cls, *args: Any, **values: Any) -> Any:
        try:
            return super().__call__(*args, **values)
        except ValidationError as error:
            raise InputError(f"{cls.__name__}: {explain(error, values)}") from None


class Table(BaseModel, metaclass=_Checked):
    """One table of a case file. Quantities may be given as strings with units, and are kept as plain numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        keys = {name: field.alias or name for name, field in cls.model_fields.items()}
        known = {spelling.lower(): key for name, key in keys.items() for spelling in (name, key)}
        spelled = {}
        for given, value in table.items():
            key = known.get(plain_word(given))
            if key is None:
                raise InputError(f"unknown key '{given}'; {suggestion(str(given), keys.values())}")
            if key in spelled:
                raise InputError(f"the key '{key}' is given twice")
            spelled[key] = value
        return spelled

    def replace(self, **changes: Any) -> Any:
        """A copy with some values changed, checked afresh."""
        return type(self)(**{**{name: getattr(self, name) for name in self.model_fields_set}, **changes})


def explain(error: ValidationError, given: Any) -> str:
    """pydantic's complaints as ``key: cause``, with items counted from 1."""
    lines: dict[str, None] = {}
    problems = error.errors()
    for problem in problems:
        where = problem["loc"]
        kind = problem["type"]
        context = problem.get("ctx", {})
        if kind == "too_short" and any(p["loc"][: len(where)] == where for p in problems if p is not problem):
            continue
        if kind == "value_error":
            cause = str(context["error"])
        elif kind == "missing":
            cause = "this key is required"
        elif kind == "union_tag_not_found":
            cause = f"the key {context['discriminator']} is required"
        elif kind == "union_tag_invalid":
            choices = re.findall(r"'(\w+)'", context["expected_tags"])
            cause = (
                f"unknown {context['discriminator'][1:-1]} '{context['tag']}'; {suggestion(context['tag'], choices)}"
            )
        elif kind == "too_long":
            cause = f"too many items: the limit is {context['max_length']:,}"
        elif kind == "too_short":
            cause = f"too few items: at least {context['min_length']} are needed"
        elif kind == "tuple_type":
            cause = "expected a list (a list of tables is written with double brackets, such as [[load]])"
        elif kind in ("model_type", "model_attributes_type"):
            cause = "expected a table of keys and values"
        else:
            cause = problem["msg"].replace("Input should", "should") + f", not {str(problem['input'])[:40]!r}"
        key = _key_path(where, given, kind == "missing")
        lines[f"{key}: {cause}" if key else cause] = None
    shown = list(lines)[:8]
    return "\n".join(shown + ([f"and {len(lines) - 8} more"] if len(lines) > 8 else []))


def _key_path(where: tuple[int | str, ...], given: Any, missing: bool) -> str:
    """Follow pydantic's location through the input, leaving out the names of union members that it inserts."""
    path = ""
    for position, step in enumerate(where):
        if isinstance(step, int):
            path += f"[{step + 1}]"
            given = given[step] if isinstance(given, list | tuple) and step < len(given) else None
        elif isinstance(given, Mapping):
            keys = [key for key in given if plain_word(key) in (step.lower(), step.lower() + "s")]
            if keys or (missing and position == len(where) - 1):
                path += f".{step}"
                given = given[keys[0]] if keys else None
    return path.lstrip(".")
