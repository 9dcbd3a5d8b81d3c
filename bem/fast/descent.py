"""The field at many points, by the tree code of Barnes and Hut (1986).

Each branch of the tree serves all the points that are far from it at once, by its multipole series, and passes on the
rest. Below the leaves, a panel is halved until each part is far, and then serves by its Gauss points. Parts
that are far from the whole block of points, as most of a ground surface is, are gathered into one Taylor series.

The compiled functions are all in this file because numba's cache does not notice changes in the files that it calls.
"""

import math
from typing import NamedTuple

import numpy as np

from trilith.bem.panels import Index, Panels
from trilith.bem.quadrature import FAR
from trilith.core.jit import inner_kernel, kernel
from trilith.core.roots import Complex
from trilith.model.tensors import Array, Mask

# A point is far from any branch beyond this many of its radii, where each term of the series gains this factor.
BRANCH_FAR = 2.2
# Halving stops at parts this small, where the parameter has few digits left.
SMALLEST_HALF = 2.0**-44
# No panel sweeps more than a radian, for which this many terms give the sine and cosine sooner than the library does.
_SERIES_TERMS = 8
# Sums are made for this many points at a time, whose ``values`` then stay in the fastest cache.
TILE = 504
_WITHIN, _NEITHER, _BEYOND = range(3)


class Expansions(NamedTuple):
    """The tree, with ``radii`` (branches, modes) and ``moments`` (branches, modes, terms) for the roots ``nodes``.

    A branch's sum at z is moments[0] ln(centre - z) + sum_k moments[k] (radius/(z - centre))^k. That serves
    points beyond its ``reach`` (branches, modes).
    """

    child: Index
    panel: Index
    centres: Array
    radii: Array
    reach: Array
    moments: Complex
    nodes: Complex


class Leaves(NamedTuple):
    """The panels with their ``series`` and ``steps`` as in ``Sources``, and a Gauss ``rule`` (2, n) for their parts.

    Parts whose half-width is below their panel's ``graze`` are as good as straight. A point within the panel's
    ``band`` of such a part is given up as too close to the wall.
    """

    panels: Panels
    series: Complex
    ends: Array
    steps: Complex
    logarithmic: bool
    rule: Array
    graze: Array
    band: Array


class Work(NamedTuple):
    """Room for a block of n points. They are shuffled in ``x`` and ``y``, and ``order`` holds the row of each.

    ``sums`` (2 modes, n) are shuffled with them, and hold each mode's real and imaginary part. A part of a panel has
    its Gauss points in ``places``, the weighted polynomials there in ``legendre``, and their sources in ``charges``.
    Each row of ``stack`` is a branch, its number of points, and the middle and half-width of a part of its panel (0 for
    the branch as a whole).

    In each mode's picture the points lie within ``radii`` of ``centre``, and ``taylor`` (modes, terms) is a series in
    (z - centre)/radius.
    """

    x: Array
    y: Array
    order: Array
    near: Mask
    strays: Array
    sums: Array
    values: Array
    reach: Array
    places: Array
    legendre: Array
    charges: Complex
    stack: Array
    centre: Array
    radii: Array
    taylor: Complex


@inner_kernel
def _place(panels: Panels, panel: int, t: float) -> tuple[float, float, float, float, float, float]:
    """The position and its first two derivatives; see ``panels``."""
    sweep = panels.sweep[panel]
    sine = 1.0
    versine = 1.0
    square = (sweep * t) * (sweep * t)
    for k in range(_SERIES_TERMS, 0, -1):
        sine = 1 - sine * (square * (1 / (2 * k * (2 * k + 1))))
        versine = 1 - versine * (square * (1 / ((2 * k + 1) * (2 * k + 2))))
    sine = sine * t
    versine = versine * t * t / 2
    vx, vy, ax, ay = panels.velocity[panel, 0], panels.velocity[panel, 1], panels.bend[panel, 0], panels.bend[panel, 1]
    dx = vx * sine + ax * versine
    dy = vy * sine + ay * versine
    cosine = 1 - sweep * sweep * versine
    x, y = panels.middle[panel, 0] + dx, panels.middle[panel, 1] + dy
    return x, y, vx * cosine + ax * sine, vy * cosine + ay * sine, ax - sweep * sweep * dx, ay - sweep * sweep * dy


@inner_kernel
def _set_apart(cx: float, cy: float, nodes: Complex, work: Work, count: int) -> int:
    """Move those of the first points that are within ``work.reach`` of a centre to the front; return their number."""
    x, y, order, near, strays = work.x, work.y, work.order, work.near, work.strays
    for i in range(count):
        near[i] = False
    for mode in range(len(nodes)):
        p = nodes[mode]
        limit = work.reach[mode] * work.reach[mode]
        for i in range(count):
            real = cx - x[i] + p.real * (cy - y[i])
            imag = p.imag * (cy - y[i])
            near[i] |= real * real + imag * imag < limit
    close = 0
    for i in range(count):
        close += near[i]
    if close == 0 or close == count:
        return close
    # List the points on the wrong side of the divide without branching, which would be mispredicted, then swap them.
    listed = np.uint64(0)
    for i in range(count):
        strays[listed] = i
        listed += np.uint64(near[i] != (i < close))
    pairs = int(listed) // 2
    for k in range(pairs):
        a, b = strays[k], strays[pairs + k]
        x[a], x[b] = x[b], x[a]
        y[a], y[b] = y[b], y[a]
        order[a], order[b] = order[b], order[a]
    for row in range(len(work.sums)):
        sums = work.sums[row]
        for k in range(pairs):
            a, b = strays[k], strays[pairs + k]
            sums[a], sums[b] = sums[b], sums[a]
    return close


@inner_kernel
def _horner(series: Complex, values: Array, count: int) -> None:
    """Set rows 0 and 1 to a series without its constant, four terms a pass. Its variable is in rows 2 and 3."""
    real, imag, ratio_real, ratio_imag = values[0], values[1], values[2], values[3]
    for i in range(count):
        real[i] = imag[i] = 0.0
    for k in range(len(series) - 1, 0, -4):
        a, b, c, d = series[k], series[k - 1], series[k - 2], series[k - 3]
        for i in range(count):
            ratio = complex(ratio_real[i], ratio_imag[i])
            value = ((((complex(real[i], imag[i]) + a) * ratio + b) * ratio + c) * ratio + d) * ratio
            real[i], imag[i] = value.real, value.imag


@inner_kernel
def _branch_sum(tree: Expansions, branch: int, mode: int, x: Array, y: Array, values: Array) -> None:
    """A branch's series without its logarithm."""
    cx, cy, radius, p = tree.centres[branch, 0], tree.centres[branch, 1], tree.radii[branch, mode], tree.nodes[mode]
    ratio_real, ratio_imag = values[2], values[3]
    for i in range(len(x)):
        zr = x[i] - cx + p.real * (y[i] - cy)
        zi = p.imag * (y[i] - cy)
        scale = radius / (zr * zr + zi * zi)
        ratio_real[i], ratio_imag[i] = zr * scale, -zi * scale
    _horner(tree.moments[branch, mode], values, len(x))


@inner_kernel
def _taylor_sum(work: Work, mode: int, p: complex, x: Array, y: Array) -> None:
    """The block's Taylor series without its constant."""
    ratio_real, ratio_imag = work.values[2], work.values[3]
    cx = work.centre[0]
    cy = work.centre[1]
    scale = 1 / work.radii[mode]
    for i in range(len(x)):
        ratio_real[i] = (x[i] - cx + p.real * (y[i] - cy)) * scale
        ratio_imag[i] = p.imag * (y[i] - cy) * scale
    _horner(work.taylor[mode], work.values, len(x))


@inner_kernel
def _add_point(
    cx: float, cy: float, p: complex, charge: complex, logarithmic: bool, x: Array, y: Array, values: Array
) -> None:
    """Add charge ln(centre - z), or charge/(centre - z)."""
    for i in range(len(x)):
        zr = cx - x[i] + p.real * (cy - y[i])
        zi = p.imag * (cy - y[i])
        square = zr * zr + zi * zi
        unit = complex(math.log(square) / 2, math.atan2(zi, zr)) if logarithmic else complex(zr / square, -zi / square)
        values[0, i] += (charge * unit).real
        values[1, i] += (charge * unit).imag


@inner_kernel
def _part_sources(leaves: Leaves, panel: int, middle: float, half: float, work: Work) -> None:
    """The Gauss points of part of a panel, and each mode's density there times the weight."""
    rule = leaves.rule
    series = leaves.series[panel]
    legendre = work.legendre
    for q in range(rule.shape[1]):
        t = middle + half * rule[0, q]
        work.places[q, 0], work.places[q, 1], _, _, _, _ = _place(leaves.panels, panel, t)
        legendre[q, 0], legendre[q, 1] = half * rule[1, q], half * rule[1, q] * t
    for j in range(1, len(series) - 1):
        ahead = (2 * j + 1) / (j + 1)
        behind = j / (j + 1)
        for q in range(rule.shape[1]):
            legendre[q, j + 1] = ahead * (middle + half * rule[0, q]) * legendre[q, j] - behind * legendre[q, j - 1]
    for mode in range(len(work.charges)):
        for q in range(0, rule.shape[1], 2):
            first = second = 0j
            for j in range(len(series)):
                term = series[j, mode]
                a = legendre[q, j]
                b = legendre[q + 1, j]
                first += complex(term.real * a, term.imag * a)
                second += complex(term.real * b, term.imag * b)
            work.charges[mode, q], work.charges[mode, q + 1] = first, second


@inner_kernel
def _part_sum(work: Work, mode: int, p: complex, x: Array, y: Array) -> None:
    """The sum of charge/(source - z) over a part's Gauss points. Two share one division, the dearest step."""
    real = work.values[0]
    imag = work.values[1]
    places = work.places
    for i in range(len(x)):
        real[i] = imag[i] = 0.0
    for q in range(0, len(places), 2):
        ax = places[q, 0]
        ay = places[q, 1]
        a = work.charges[mode, q]
        bx = places[q + 1, 0]
        by = places[q + 1, 1]
        b = work.charges[mode, q + 1]
        for i in range(len(x)):
            to_a = complex(ax - x[i] + p.real * (ay - y[i]), p.imag * (ay - y[i]))
            to_b = complex(bx - x[i] + p.real * (by - y[i]), p.imag * (by - y[i]))
            below = to_a * to_b
            above = (a * to_b + b * to_a) * complex(below.real, -below.imag)
            inverse = 1 / (below.real * below.real + below.imag * below.imag)
            real[i] += above.real * inverse
            imag[i] += above.imag * inverse


@inner_kernel
def _part_into_taylor(work: Work, nodes: Complex) -> None:
    for mode in range(len(nodes)):
        for q in range(len(work.places)):
            dx = work.places[q, 0] - work.centre[0]
            dy = work.places[q, 1] - work.centre[1]
            p = nodes[mode]
            zr = dx + p.real * dy
            zi = p.imag * dy
            inverse = complex(zr / (zr * zr + zi * zi), -zi / (zr * zr + zi * zi))
            term = work.charges[mode, q] * inverse
            for k in range(work.taylor.shape[1]):
                work.taylor[mode, k] += term
                term *= work.radii[mode] * inverse


@inner_kernel
def _block_is(cx: float, cy: float, nodes: Complex, work: Work) -> int:
    """Whether the whole block is within ``work.reach`` of a centre, or far enough beyond it for the Taylor series."""
    dx = cx - work.centre[0]
    dy = cy - work.centre[1]
    found = _BEYOND
    for mode in range(len(nodes)):
        gap = math.sqrt((dx + nodes[mode].real * dy) ** 2 + (nodes[mode].imag * dy) ** 2)
        if gap + work.radii[mode] < work.reach[mode]:
            return _WITHIN
        if gap - BRANCH_FAR * work.radii[mode] < work.reach[mode]:
            found = _NEITHER
    return found


@inner_kernel
def _keep(work: Work, mode: int, start: int, stop: int) -> None:
    """Add the ``values``, which belong to the points from ``start`` to ``stop``, to those points' sums."""
    for part in range(2):
        sums = work.sums[2 * mode + part, start:stop]
        values = work.values[part]
        for i in range(len(sums)):
            sums[i] += values[i]


@inner_kernel
def _all_graze(cx: float, cy: float, vx: float, vy: float, band: float, work: Work, count: int, grazing: Mask) -> bool:
    """Mark those of the first points that are within a band of a line, and say whether all are now marked."""
    every = True
    limit = band * math.sqrt(vx * vx + vy * vy)
    for i in range(count):
        grazing[work.order[i]] |= abs((work.x[i] - cx) * vy - (work.y[i] - cy) * vx) <= limit
        every &= grazing[work.order[i]]
    return every


@inner_kernel
def _serve(tree: Expansions, leaves: Leaves, branch: int, is_part: bool, work: Work, first: int, last: int) -> None:
    """Add the field of a branch, or of the part of its panel that is in ``work``, at points far from it."""
    cx, cy = tree.centres[branch, 0], tree.centres[branch, 1]
    for start in range(first, last, TILE):
        stop = min(start + TILE, last)
        x, y = work.x[start:stop], work.y[start:stop]
        for mode in range(len(tree.nodes)):
            net = tree.moments[branch, mode, 0]
            if is_part:
                _part_sum(work, mode, tree.nodes[mode], x, y)
            else:
                _branch_sum(tree, branch, mode, x, y, work.values)
                if net != 0:
                    _add_point(cx, cy, tree.nodes[mode], net, leaves.logarithmic, x, y, work.values)
            _keep(work, mode, start, stop)


@inner_kernel
def _finish(work: Work, nodes: Complex, has_taylor: bool, outputs: Complex, field: Array) -> None:
    """Add the Taylor series, and write the field in the order of the points."""
    for start in range(0, len(work.x), TILE):
        stop = min(start + TILE, len(work.x))
        for mode in range(len(nodes) if has_taylor else 0):
            _taylor_sum(work, mode, nodes[mode], work.x[start:stop], work.y[start:stop])
            _keep(work, mode, start, stop)
        for column in range(field.shape[1]):
            total = work.values[column]
            for i in range(stop - start):
                total[i] = 0.0
            for mode in range(len(nodes)):
                real, imag = work.sums[2 * mode, start:stop], work.sums[2 * mode + 1, start:stop]
                output = outputs[mode, column]
                constant = work.taylor[mode, 0]
                for i in range(len(real)):
                    total[i] += (real[i] + constant.real) * output.real - (imag[i] + constant.imag) * output.imag
        for i in range(stop - start):
            for column in range(field.shape[1]):
                field[work.order[start + i], column] = work.values[column, i]


@kernel
def descend(tree: Expansions, leaves: Leaves, work: Work, outputs: Complex, field: Array, grazing: Mask) -> None:
    """Write the ``field`` (points, n) of the modes' ``outputs``, and mark the points given up as ``grazing``."""
    stack = work.stack
    nodes = tree.nodes
    height = 1
    has_taylor = False
    while height:
        height -= 1
        branch = int(stack[height, 0])
        count = int(stack[height, 1])
        middle = stack[height, 2]
        half = stack[height, 3]
        panel, cx, cy = tree.panel[branch], tree.centres[branch, 0], tree.centres[branch, 1]
        vx = vy = ax = ay = 0.0
        if half > 0:
            cx, cy, vx, vy, ax, ay = _place(leaves.panels, panel, middle)
        for mode in range(len(nodes)):
            span = FAR * half
            p = nodes[mode]
            speed = math.sqrt((vx + p.real * vy) ** 2 + (p.imag * vy) ** 2)
            bend = math.sqrt((ax + p.real * ay) ** 2 + (p.imag * ay) ** 2)
            work.reach[mode] = span * (speed + span * bend / 2) if half > 0 else tree.reach[branch, mode]

        block = _block_is(cx, cy, nodes, work)
        close = count if block == _WITHIN else 0
        if block == _NEITHER:
            close = _set_apart(cx, cy, nodes, work, count)
        if close < count and half > 0:
            _part_sources(leaves, panel, middle, half, work)
        if block == _BEYOND and half > 0 and count == len(work.x):
            _part_into_taylor(work, nodes)
            has_taylor = True
        elif close < count:
            _serve(tree, leaves, branch, half > 0, work, close, count)

        if not close:
            continue
        forks = tree.child[branch] >= 0
        entering = tree.child[branch] < 0 and half == 0
        # A panel's step goes to all the points that its series did not serve.
        for mode in range(len(nodes) if entering else 0):
            step, ex, ey = leaves.steps[panel, mode], leaves.ends[panel, 0], leaves.ends[panel, 1]
            if step != 0:
                totals = work.sums[2 * mode : 2 * mode + 2]
                _add_point(ex, ey, nodes[mode], step, leaves.logarithmic, work.x[:close], work.y[:close], totals)
        if 0 < half <= leaves.graze[panel]:
            band = leaves.band[panel] if half > SMALLEST_HALF else np.inf
            if _all_graze(cx, cy, vx, vy, band, work, close, grazing):
                continue
        half = 1.0 if entering else half
        for side in range(2):
            stack[height, 0] = tree.child[branch] + side if forks else branch
            stack[height, 1] = close
            stack[height, 2] = middle + (side - 0.5) * half
            stack[height, 3] = half / 2
            height += 1

    _finish(work, nodes, has_taylor, outputs, field)
