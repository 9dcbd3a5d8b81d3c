"""What a study of convergence found, and the series that it draws from values at points on several meshes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from trilith.core.values import UNITS, Values, largest
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.validation.checking.criteria import FIELDS
from trilith.validation.checking.wording import percent
from trilith.validation.comparison import Comparison, Verdict, decide
from trilith.validation.convergence.extrapolation import Behaviour, Convergence, Trend, analyse, error_trend
from trilith.validation.convergence.true_limit import Limit
from trilith.validation.reference import SAFETY

# Two changes of a field undo each other if their cosine is below this. Independent noise gives -0.5 at the least.
_SWING = -0.8
# As shares of a quantity's largest value: an error that is rounding, and a component that is too small to study.
_NOISE, _VANISHING = 1e-12, 1e-6
_WORST_FIRST = (
    Behaviour.DIVERGING,
    Behaviour.OSCILLATING,
    Behaviour.STALLED,
    Behaviour.INCONCLUSIVE,
    Behaviour.NON_ASYMPTOTIC,
    Behaviour.CONVERGING,
    Behaviour.UNCHANGED,
)
_NEXT_STEP = {
    Behaviour.DIVERGING: "Check that the sizes go with their meshes, and that no value lies at a sharp corner.",
    Behaviour.OSCILLATING: "Add a finer mesh, and refine every part of it alike.",
    Behaviour.NON_ASYMPTOTIC: "Add a finer mesh.",
}


@dataclass(frozen=True)
class Series:
    """One value on every mesh. For a ``whole`` field, only its ``changes`` mean anything, and it has no limit.

    ``changes`` are from each mesh to the next coarser, relative to the finest value or the field's largest.
    """

    name: str
    unit: str
    found: Convergence
    changes: tuple[float, ...]
    whole: bool = False

    def as_dict(self) -> dict[str, Any]:
        shown = {key: value for key, value in self.found.as_dict().items() if key != "sizes"}
        hidden = {"values": None} if self.whole else {}
        return {"name": self.name, "unit": self.unit, **shown, **hidden, "changes": self.changes}


@dataclass(frozen=True)
class Errors:
    """A quantity's errors against the reference, finest first. The ``trend`` is that of the RMS over the points.

    ``limit`` is the RMS error that is left when the results are extrapolated, over the RMS of the reference.
    """

    quantity: str
    largest: tuple[float, ...]
    trend: Trend
    limit: Limit


@dataclass(frozen=True)
class ConvergenceStudy:
    """``meshes`` and ``sizes`` run from the finest to the coarsest; ``size_name`` says what a size is.

    ``doubts`` are what the results lack. With any, they are not found to converge, however steady the rest is.
    """

    title: str
    meshes: tuple[str, ...]
    sizes: tuple[float, ...]
    size_name: str
    series: tuple[Series, ...]
    errors: tuple[Errors, ...] = ()
    notes: tuple[str, ...] = ()
    case: Case | None = None
    doubts: tuple[str, ...] = ()
    from_files: bool = False

    @property
    def findings(self) -> list[tuple[str, Convergence | Trend]]:
        """The best evidence there is: true errors, else the changes of whole fields, else those of single values."""
        if self.errors:
            return [(errors.quantity, errors.trend) for errors in self.errors]
        return [(s.name, s.found) for s in [s for s in self.series if s.whole] or self.series]

    @property
    def behaviour(self) -> Behaviour:
        shown = [found.behaviour for _, found in self.findings]
        shown += [Behaviour.INCONCLUSIVE] if self.doubts else []
        return next(behaviour for behaviour in _WORST_FIRST if behaviour in shown)

    @property
    def reason(self) -> str:
        alike = [(name, found) for name, found in self.findings if found.behaviour == self.behaviour]
        if self.behaviour == Behaviour.INCONCLUSIVE:
            return self.doubts[0]
        grounds = [f"For {name}, {found.reason}." for name, found in alike[:3]]
        return " ".join(filter(None, [*grounds, _NEXT_STEP.get(self.behaviour)]))

    def as_dict(self) -> dict[str, Any]:
        """What ``trilith converge --json`` prints. The figures of a lone series also stand at the top."""
        lone = self.series[0].as_dict() if len(self.series) == 1 else {}
        return {
            **{key: lone[key] for key in ("order", "limit", "gci") if lone},
            "behaviour": self.behaviour,
            "reason": self.reason,
            "title": self.title,
            "meshes": self.meshes,
            "sizes": self.sizes,
            "size_name": self.size_name,
            "series": [series.as_dict() for series in self.series],
            "errors": [
                {"quantity": e.quantity, "largest": e.largest, **asdict(e.trend), "limit_error": e.limit.error}
                for e in self.errors
            ],
            "doubts": self.doubts,
            "notes": self.notes,
        }


def value_series(
    name: str, unit: str, sizes: Sequence[float], values: Sequence[float], expected: float | None
) -> Series:
    found = analyse(sizes, values, expected)
    scale = abs(found.values[0]) or largest(np.array(found.values)) or 1.0
    return Series(name, unit, found, tuple((np.abs(np.diff(found.values)) / scale).tolist()))


def field_series(sizes: Sequence[float], meshes: Sequence[Values], expected: float | None) -> list[Series]:
    """From values at the same points on each mesh, finest first: each whole field, each peak, and each gauge."""
    series = []
    for quantity in FIELDS:
        stack = np.array([values.array(quantity) for values in meshes])
        stack[:, ~np.isfinite(stack).all(axis=0)] = np.nan
        if not (scale := largest(stack[0])):
            continue
        series.append(_whole(quantity, sizes, stack[:, np.isfinite(stack[0])], expected))
        for i, component in enumerate(meshes[0].components(quantity)):
            if largest(stack[0, :, i]) > _VANISHING * scale:
                row = int(np.nanargmax(np.abs(stack[0, :, i])))
                name = "{} at ({:.7g}, {:.7g})".format(component, *np.round(meshes[0].points[row], 9) + 0.0)
                series.append(value_series(name, UNITS[quantity], sizes, stack[:, row, i].tolist(), expected))
    for gauge in meshes[0].gauges:
        if np.isfinite(values := [mesh.gauges[gauge] for mesh in meshes]).all():
            series.append(value_series(f"gauge {gauge}", UNITS["gauges"], sizes, values, expected))
    return series


def _whole(quantity: str, sizes: Sequence[float], stack: Array, expected: float | None) -> Series:
    """The order is that of the RMS change between meshes; the band is scaled up to the largest change."""
    steps = np.diff(stack, axis=0)
    scale = largest(stack[0])
    changes = np.sqrt(np.mean(steps**2, axis=1))
    signs = np.ones(len(changes))
    if len(steps) > 1 and np.mean(steps[0] * steps[1]) < _SWING * changes[0] * changes[1]:
        signs[1:] = -1
    found = analyse(sizes, scale + np.cumsum([0.0, *(signs * changes)]), expected)
    band = found.band * (largest(steps[0]) / changes[0] if changes[0] else 1.0)
    found = replace(found, limit=math.nan, band=band, gci=band / scale)
    name = f"{quantity} at all points"
    return Series(name, UNITS[quantity], found, tuple((changes / scale).tolist()), whole=True)


def peak_series(
    sizes: Sequence[float], meshes: Sequence[Values], quantities: Sequence[str], expected: float | None
) -> list[Series]:
    """From meshes that share no points: the extreme of each component, with the sign that it has on the finest."""
    series = []
    for quantity in quantities:
        for i, component in enumerate(meshes[0].components(quantity)):
            columns = [values.array(quantity)[:, i] for values in meshes]
            if min(map(largest, columns)) > _VANISHING * largest(meshes[0].array(quantity)):
                highest = np.nanmax(columns[0]) >= -np.nanmin(columns[0])
                peaks = [float(np.nanmax(column) if highest else np.nanmin(column)) for column in columns]
                name = f"{'highest' if highest else 'lowest'} {component}"
                series.append(value_series(name, UNITS[quantity], sizes, peaks, expected))
    return series


def known_errors(
    sizes: Sequence[float], comparisons: Sequence[Comparison], limits: Mapping[str, Limit], tolerance: float
) -> list[Errors]:
    """The trend of each quantity that was compared with the reference on every mesh, finest first.

    Errors that fall steadily have stalled all the same if their limit is beyond ``tolerance``.
    """
    found = []
    for quantity in (*FIELDS, "gauges"):
        errors = [c.quantities[quantity] for c in comparisons if quantity in c.quantities]
        if len(errors) == len(comparisons) and all(error.count and error.scale for error in errors):
            # The uncertainty is a largest value, so it is held against the largest error.
            unmeasurable = errors[0].error <= max(SAFETY * errors[0].uncertainty, _NOISE)
            trend = error_trend(sizes, [error.rms for error in errors], errors[0].rms if unmeasurable else 0.0)
            limit = limits.get(quantity, Limit())
            if trend.behaviour.is_sound and decide(*limit, tolerance) == Verdict.DISAGREE:
                reason = (
                    f"the results tend to a limit that is {percent(limit.error)} from the reference, and "
                    f"{percent(tolerance)} is allowed. No finer mesh will mend that: look for the cause with "
                    "'trilith compare' on the finest"
                )
                trend = replace(trend, behaviour=Behaviour.STALLED, reason=reason)
            found.append(Errors(quantity, tuple(error.error for error in errors), trend, limit))
    return found
