"""The inputs of a case that a solver may have been given wrongly, and the case with other values for them."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from trilith.model.case import Case
from trilith.model.tensors import STRESSES

Path = tuple[str | int, ...]

# The numbers outside materials that leave the geometry alone, by the table that holds them.
_LOADS = {
    "in_situ": (*STRESSES, "unit_weight", "K", "q"),
    "opening": ("pressure", "shear"),
    "lining": ("relaxation",),
    "region": ("unit_weight", "K"),
    "load": (*STRESSES, "traction", "end_traction", "magnitude", "angle", "force", "pressure", "unit_weight"),
    "support": ("displacement", "end_displacement"),
}
_ANGLES = ("dip", "strike", "rake", "angle")
_RATIOS = ("K", "relaxation")
_OUT_OF_PLANE = ("strike", "rake")
# With more items than this in a list, their values are only tried all together.
_MOST_ITEMS = 12
# One unit of search is a factor of e in a stiffness, this many degrees, or this much of a Poisson's ratio.
_DEGREES, _POISSON = 30.0, 0.1


class Input(NamedTuple):
    """One number of a case. ``unit`` is the change that counts as one in the search; 0 for a factor of e."""

    path: Path
    stated: float
    unit: float

    @property
    def key(self) -> str:
        """As ``sweep --vary`` takes it."""
        return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in self.path)[1:]

    @property
    def name(self) -> str:
        return next(step for step in reversed(self.path) if isinstance(step, str))

    @property
    def is_angle(self) -> bool:
        return self.name in _ANGLES

    def moved(self, amount: float) -> float:
        if self.is_angle:
            period = 360 if self.name == "angle" else 180
            return self.stated + math.remainder(amount * self.unit, period)
        return self.stated + amount * self.unit if self.unit else self.stated * math.exp(min(amount, 100.0))


# Inputs that move by one amount: a single one, or several that are scaled together.
Parameter = tuple[Input, ...]


@dataclass(frozen=True)
class Change:
    """The results are for ``value`` where the case has ``stated``, in the case's bare units."""

    key: str
    value: float
    stated: float
    exact: bool = True

    @property
    def finding(self) -> str:
        are = "are" if self.exact else "are nearly those"
        return f"These results {are} for {self.key} = {self.value:.6g}, and the case says {self.stated:.6g}."

    @property
    def fix(self) -> str:
        return "Correct the solver's input, or the case if that is the one at fault."


class Inputs:
    """``stress_scale`` in MPa is the unit of search for a load. ``spatial`` says that the twin solves for uz."""

    def __init__(self, case: Case, stress_scale: float, spatial: bool) -> None:
        self._case = case
        self._stress_scale = stress_scale
        self._table = {k: v for k, v in case.as_table().items() if k not in ("probe", "gauge", "strength")}
        found = [self._input(path, value) for path, value in _numbers(self._table, ()) if _is_input(path)]
        self._all = [item for item in found if spatial or item.name not in _OUT_OF_PLANE]

    def _input(self, path: Path, value: float) -> Input:
        name = Input(path, value, 0).name
        size = self._case.section().frame.size
        if name in _ANGLES:
            unit = _DEGREES
        elif name.startswith("nu") or name in _RATIOS:
            unit = _POISSON
        elif name == "matrix":
            rows = _look_up(self._table, path[:-2])
            unit = _POISSON * math.sqrt(rows[path[-1]][path[-1]] * rows[path[-2]][path[-2]])
        elif "material" in path:
            unit = 0.0
        else:
            modulus = self._case.section().regions[0].elasticity.stiffness[0, 0]
            per_stress = {"unit_weight": 1 / size, "force": size}.get(name, size / modulus if "displ" in name else 1.0)
            unit = abs(value) or per_stress * self._stress_scale
        return Input(path, value, unit)

    def singles(self) -> list[Parameter]:
        crowded = [name for name in ("load", "opening", "support") if len(self._table.get(name, ())) > _MOST_ITEMS]
        return [(item,) for item in self._all if item.path[0] not in crowded]

    def groups(self) -> list[Parameter]:
        """All the moduli of a material, all the in-situ stress, or all the loads, wrong by one factor."""
        groups: dict[Path, list[Input]] = {}
        for item in self._all:
            scalable = item.stated and not item.is_angle and not item.name.startswith("nu")
            if scalable and item.name not in (*_RATIOS, "spacing"):
                owner = item.path[: item.path.index("material") + 1] if "material" in item.path else item.path[:1]
                groups.setdefault(owner, []).append(item._replace(unit=item.stated if "material" not in owner else 0.0))
        return [tuple(group) for group in groups.values() if len(group) > 1]

    def case_with(self, values: Mapping[Path, float]) -> Case:
        """Raises ``ValueError`` if no such case can be."""
        table = copy.deepcopy(self._table)
        for path, value in values.items():
            _look_up(table, path[:-1])[path[-1]] = value
            if "matrix" in path:
                _look_up(table, path[:-2])[path[-1]][path[-2]] = value
        return Case.model_validate(table)


def _look_up(table: Any, path: Path) -> Any:
    for step in path:
        table = table[step]
    return table


def _numbers(table: Any, path: Path) -> Iterator[tuple[Path, float]]:
    if isinstance(table, dict | list):
        for step, item in table.items() if isinstance(table, dict) else enumerate(table):
            yield from _numbers(item, (*path, step))
    elif isinstance(table, float):
        yield path, table


def _is_input(path: Path) -> bool:
    if "matrix" in path:
        return int(path[-2]) <= int(path[-1])
    *_, holder, name = ("", *(step for step in path if isinstance(step, str)))
    return "material" in path or name in _LOADS.get(holder, ())
