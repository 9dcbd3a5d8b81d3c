"""Observed order, Richardson limit and grid convergence index of values from several meshes.

The procedure for unequal ratios is that of Celik et al. (2008), J. Fluids Eng. 130, 078001; the index is Roache's.
"""

import math
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trilith.model.errors import InputError
from trilith.model.tensors import Array

# Roache's factors of safety: where three meshes show the order, and where they do not.
SAFETY = 1.25
CAUTIOUS_SAFETY = 3.0
# Orders that no discretisation in use shows for long, and the share by which an order may stray and count as steady.
PLAUSIBLE_ORDERS = (0.3, 10.0)
ORDER_SPREAD = 0.25
# Changes below this share of a value are rounding, and sizes within this ratio are one size.
_ROUNDING, _SAME_SIZE = 1e-13, 1.001
# The exponential of anything larger would overflow.
_LARGEST_EXPONENT = 600
# An order this small is zero but for rounding: the changes are all equal.
_NO_ORDER = 1e-9


class Behaviour(StrEnum):
    CONVERGING = "converging"
    UNCHANGED = "unchanged"
    NON_ASYMPTOTIC = "non-asymptotic"
    OSCILLATING = "oscillating"
    DIVERGING = "diverging"
    STALLED = "stalled"
    INCONCLUSIVE = "inconclusive"

    @property
    def is_sound(self) -> bool:
        return self in (Behaviour.CONVERGING, Behaviour.UNCHANGED)


@dataclass(frozen=True)
class Convergence:
    """What a series shows. ``sizes`` and ``values`` run from the finest mesh to the coarsest.

    ``order`` and ``limit`` come from the three finest meshes, and ``orders`` from each three in turn. ``band`` is the
    uncertainty of the finest value in its own unit, and ``gci`` is that over the value. What cannot be had is NaN.
    """

    sizes: tuple[float, ...]
    values: tuple[float, ...]
    behaviour: Behaviour
    reason: str
    order: float = math.nan
    orders: tuple[float, ...] = ()
    limit: float = math.nan
    band: float = math.nan
    gci: float = math.nan

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Trend:
    """Known errors, from the finest mesh to the coarsest. ``orders`` are between neighbours; ``order`` is the first."""

    errors: tuple[float, ...]
    behaviour: Behaviour
    reason: str
    order: float
    orders: tuple[float, ...]


def sizes_from_cells(cells: ArrayLike, dimension: int = 2) -> Array:
    """Cell sizes, up to a common factor, of meshes that fill one region with these numbers of cells."""
    counts = np.asarray(cells, dtype=float)
    if not (np.isfinite(counts) & (counts > 0)).all():
        raise InputError("every number of cells must be above 0")
    return counts ** (-1 / dimension)


def finest_first(sizes: ArrayLike, count: int) -> np.ndarray:
    """The order that sorts the sizes of ``count`` meshes, once they are checked."""
    sizes = np.asarray(sizes, dtype=float)
    if sizes.shape != (count,):
        raise InputError(f"there are {sizes.size} sizes for {count} meshes")
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("every size must be a finite number above 0")
    order = np.argsort(sizes)
    if (sizes[order][1:] < _SAME_SIZE * sizes[order][:-1]).any():
        raise InputError("two meshes have the same size, so they show nothing of convergence")
    return order


def observed_order(sizes: ArrayLike, fine_change: float, coarse_change: float) -> float:
    """The p for which C h^p changes by these amounts between three sizes h, finest first.

    It is 0 or less where the changes shrink too slowly to have a limit, and NaN where they differ in sign.
    """
    from scipy.optimize import brentq

    if not (fine_change and coarse_change) or (fine_change > 0) != (coarse_change > 0):
        return math.nan
    fine, coarse = np.diff(np.log(np.asarray(sizes, dtype=float)))
    wanted = math.log(abs(coarse_change)) - math.log(abs(fine_change))

    def gap(p: float) -> float:
        ratio = math.expm1(p * coarse) / -math.expm1(-p * fine) if p else coarse / fine
        return math.log(ratio) - wanted

    bound = _LARGEST_EXPONENT / max(fine, coarse)
    if gap(-bound) * gap(bound) > 0:
        return math.copysign(math.inf, wanted)
    return float(brentq(gap, -bound, bound, xtol=1e-14))


def richardson(fine: Any, coarse: Any, ratio: float, order: float) -> Any:
    """The limit of values, or arrays of them, on two meshes whose sizes differ by ``ratio`` > 1."""
    return fine + (fine - coarse) / math.expm1(min(order * math.log(ratio), _LARGEST_EXPONENT))


def fitted_order(sizes: ArrayLike, errors: ArrayLike) -> float:
    """The slope of known errors against size on log-log axes; NaN with fewer than two errors above 0."""
    sizes, errors = np.asarray(sizes, dtype=float), np.asarray(errors, dtype=float)
    usable = np.isfinite(errors) & (errors > 0)
    if len(set(sizes[usable])) < 2:
        return math.nan
    return float(np.polyfit(np.log(sizes[usable]), np.log(errors[usable]), 1)[0])


def analyse(sizes: ArrayLike, values: ArrayLike, expected_order: float | None = None) -> Convergence:
    """Study one value on three or more meshes, given in any order. Two will do if the order is known.

    Three meshes fit any order, so a series is found non-asymptotic by a fourth, or against ``expected_order``.
    """
    series = np.asarray(values, dtype=float)
    if expected_order is not None and not 0 < expected_order < math.inf:
        raise InputError(f"the expected order must be above 0, not {expected_order:g}")
    if series.ndim != 1 or len(series) < (3 if expected_order is None else 2):
        raise InputError("an observed order needs three meshes; two will do with --expected-order")
    if not np.isfinite(series).all():
        raise InputError("every value must be a finite number")
    ranks = finest_first(sizes, len(series))
    found = _study(np.asarray(sizes, dtype=float)[ranks], series[ranks], expected_order)
    return replace(found, gci=found.band / abs(found.values[0]) if found.values[0] else math.nan)


def _study(sizes: Array, values: Array, expected: float | None) -> Convergence:
    changes = np.diff(values)
    changes[np.abs(changes) <= _ROUNDING * np.abs(values).max()] = 0.0
    orders = tuple(observed_order(sizes[i : i + 3], *changes[i : i + 2]) for i in range(len(changes) - 1))

    def finding(behaviour: Behaviour, reason: str, **numbers: float) -> Convergence:
        return Convergence(tuple(sizes.tolist()), tuple(values.tolist()), behaviour, reason, orders=orders, **numbers)

    swing = CAUTIOUS_SAFETY * float(np.ptp(values[:3]))
    if orders and not changes[:2].any():
        return finding(Behaviour.UNCHANGED, "the three finest meshes give one value", limit=float(values[0]), band=0.0)
    if not changes[:2].all():
        reason = "two meshes give the same value, so no order shows; were enough digits printed?"
        return finding(Behaviour.NON_ASYMPTOTIC, reason, band=swing if orders else math.nan)
    if orders and math.isnan(orders[0]):
        return finding(Behaviour.OSCILLATING, "the value goes up and down, so it has no order or limit", band=swing)
    order = orders[0] if orders else expected or math.nan
    ratio = sizes[1] / sizes[0]
    if order <= _NO_ORDER:
        return finding(Behaviour.DIVERGING, "the changes do not shrink as the mesh is refined", order=order)

    limit = float(richardson(values[0], values[1], ratio, order))
    if doubt := _doubt(orders, expected):
        trusted = min(order, expected or 2.0, *(p for p in orders[1:2] if p > 0))
        band = CAUTIOUS_SAFETY * abs(float(richardson(values[0], values[1], ratio, trusted) - values[0]))
        return finding(Behaviour.NON_ASYMPTOTIC, doubt, order=order, limit=limit, band=band)
    if not orders:
        reason = f"the order {order:g} is assumed, as two meshes cannot show it"
    elif len(orders) == 1 and expected is None:
        reason = f"the changes shrink at order {order:.3g}; a fourth mesh would show whether that is steady"
    else:
        reason = f"the changes shrink steadily at order {order:.3g}"
    band = (SAFETY if orders else CAUTIOUS_SAFETY) * abs(limit - float(values[0]))
    return finding(Behaviour.CONVERGING, reason, order=order, limit=limit, band=band)


def _doubt(orders: tuple[float, ...], expected: float | None) -> str | None:
    """Why the finest meshes are not yet where one power of the size rules the error."""
    if not orders:
        return None
    order = orders[0]
    if expected is not None and abs(order - expected) > ORDER_SPREAD * expected:
        return f"the observed order {order:.3g} is far from the expected {expected:g}"
    if expected is None and not PLAUSIBLE_ORDERS[0] <= order <= PLAUSIBLE_ORDERS[1]:
        return f"the observed order {order:.3g} is not one that a discretisation keeps"
    if len(orders) > 1 and not abs(orders[1] - order) <= ORDER_SPREAD * order:
        before = "they show none" if math.isnan(orders[1]) else f"it is {orders[1]:.3g}"
        return f"the order is {order:.3g} on the finest three meshes, but one mesh coarser {before}"
    return None


def error_trend(sizes: ArrayLike, errors: ArrayLike, floor: float = 0.0) -> Trend:
    """How known errors fall on two or more meshes. Errors at or below ``floor`` are too small to show an order."""
    ranks = finest_first(sizes, len(np.asarray(errors)))
    h, e = np.asarray(sizes, dtype=float)[ranks], np.asarray(errors, dtype=float)[ranks]
    orders = tuple(fitted_order(h[i : i + 2], e[i : i + 2]) if e[i] > floor else math.nan for i in range(len(e) - 1))
    order = next((p for p in orders if not math.isnan(p)), math.nan)
    behaviour, reason = (
        (Behaviour.CONVERGING, "the error on the finest mesh is too small to measure")
        if e[0] <= floor
        else _how_it_falls(float(e[0]), order, orders)
    )
    return Trend(tuple(e.tolist()), behaviour, reason, order, orders)


def _how_it_falls(finest: float, order: float, orders: tuple[float, ...]) -> tuple[Behaviour, str]:
    least = PLAUSIBLE_ORDERS[0]
    if not order > -least:
        fell_before = any(earlier > least for earlier in orders)
        return Behaviour.OSCILLATING if fell_before else Behaviour.DIVERGING, "the error grows on the finest mesh"
    if order < least:
        advice = "so look for a sharp corner or a cause other than the mesh"
        return Behaviour.STALLED, f"the error stays near {finest:.2g}, {advice}"
    falls = f"the error falls at order {order:.3g}"
    if len(orders) > 1 and not abs(orders[1] - order) <= 2 * ORDER_SPREAD * max(orders[:2]):
        return Behaviour.NON_ASYMPTOTIC, f"{falls}, but one mesh coarser at {orders[1]:.3g}"
    return Behaviour.CONVERGING, falls
