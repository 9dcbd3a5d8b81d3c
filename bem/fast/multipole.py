"""The fast multipole method of Greengard and Rokhlin (1987), in one root's plane z = x + p y.

It sums F(z) = sum_s charge_s ln(z_s - z) + dipole_s/(z_s - z). A branch with centre c and radius r has the moments

    M_k = sum_s charge_s x^k + dipole_s k x^(k - 1)/r,            x = (z_s - c)/r

which give its part of F anywhere far off, and the local series sum_j L_j ((z - c)/r)^j for all that is far from it.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from trilith.bem.fast.tree import Pairs, Tree
from trilith.bem.panels import Index, mapped
from trilith.bem.quadrature import logarithm
from trilith.core.jit import inner_kernel, kernel
from trilith.core.roots import Complex
from trilith.model.tensors import Array

# Series are worked on this many at a time: enough for vector instructions, and few enough for the cache.
_BATCH = 96


class Branches(NamedTuple):
    """A tree in one root's plane. ``shift`` is each centre less its parent's, and ``shrink`` each radius, both over
    the parent's radius. Each panel is one ``leaf``, and ``points`` (panels, n) are the x of its sources.
    """

    number: Index
    parent: Index
    leaf: Index
    radii: Array
    shift: Complex
    shrink: Array
    points: Complex


def branches_of(tree: Tree, k: int, node: complex, middles: Array, offsets: Array) -> Branches:
    """The tree in the plane of its k-th root, with sources at ``offsets`` (panels, n, 2) from the panels' middles."""
    parent = np.zeros(len(tree.child), np.intp)
    leaves = np.flatnonzero(tree.child < 0)
    forks = np.flatnonzero(tree.child >= 0)
    parent[tree.child[forks]] = parent[tree.child[forks] + 1] = forks
    leaf = leaves[np.argsort(tree.panel[leaves])]
    radii = tree.radii[k]
    nodes = np.array([node])
    shift = mapped(tree.centres - tree.centres[parent], nodes)[0] / radii[parent]
    points = mapped((middles - tree.centres[leaf])[:, None] + offsets, nodes)[0] / radii[leaf, None]
    return Branches(np.arange(len(parent)), parent, leaf, radii, shift, radii / radii[parent], points)


@inner_kernel
def _load(series: Complex, rows: Index, real: Array, imag: Array) -> None:
    for i in range(len(rows)):
        for k in range(len(real)):
            real[k, i] = series[rows[i], k].real
            imag[k, i] = series[rows[i], k].imag


@inner_kernel
def _add_to(series: Complex, rows: Index, real: Array, imag: Array) -> None:
    for i in range(len(rows)):
        for k in range(len(real)):
            series[rows[i], k] += complex(real[k, i], imag[k, i])


@inner_kernel
def _load_ratio(values: Complex, ratio: Array) -> None:
    for i in range(len(values)):
        ratio[0, i], ratio[1, i] = values[i].real, values[i].imag


@inner_kernel
def _shrink(real: Array, imag: Array, shrink: Array, power: Array) -> None:
    """Multiply row k of real + i imag by the k-th power of ``shrink``."""
    for i in range(len(shrink)):
        power[i] = 1.0
    for k in range(1, len(real)):
        for i in range(len(shrink)):
            power[i] *= shrink[i]
            real[k, i] *= power[i]
            imag[k, i] *= power[i]


@inner_kernel
def _add_row(real: Array, imag: Array, ratio: Array, to: int, source: int, count: int) -> None:
    """Add ratio[0] + i ratio[1] times one row of real + i imag to another."""
    to_real = real[to]
    to_imag = imag[to]
    a = real[source]
    b = imag[source]
    c = ratio[0]
    d = ratio[1]
    for i in range(count):
        to_real[i] += a[i] * c[i] - b[i] * d[i]
        to_imag[i] += a[i] * d[i] + b[i] * c[i]


@inner_kernel
def _leaf_moments(branches: Branches, charges: Complex, dipoles: Complex, moments: Complex, work: Array) -> None:
    """Sum charge x^k + k dipole x^(k - 1)/r over each leaf's sources."""
    real, imag, x, charge, dipole = work[0], work[1], work[2], work[3], work[4]
    for start in range(0, len(charges), _BATCH):
        leaves = branches.leaf[start : start + _BATCH]
        for k in range(len(real)):
            for i in range(len(leaves)):
                real[k, i] = imag[k, i] = 0.0
        for j in range(charges.shape[1]):
            for i in range(len(leaves)):
                place = branches.points[start + i, j]
                inverse = 1 / branches.radii[leaves[i]]
                x[0, i], x[1, i] = place.real, place.imag
                charge[0, i], charge[1, i] = charges[start + i, j].real, charges[start + i, j].imag
                dipole[0, i], dipole[1, i] = dipoles[start + i, j].real * inverse, dipoles[start + i, j].imag * inverse
            for k in range(len(real)):
                # Term k + 1 is x times term k, plus dipole x^k/r.
                for i in range(len(leaves)):
                    a, b, c, d, p, q = charge[0, i], charge[1, i], dipole[0, i], dipole[1, i], x[0, i], x[1, i]
                    real[k, i] += a
                    imag[k, i] += b
                    charge[0, i], charge[1, i] = a * p - b * q + c, a * q + b * p + d
                    dipole[0, i], dipole[1, i] = c * p - d * q, c * q + d * p
        _add_to(moments, leaves, real, imag)


@kernel
def upward(branches: Branches, charges: Complex, dipoles: Complex, moments: Complex, work: Array) -> None:
    """Fill ``moments`` (branches, terms), which is zero: a leaf's from its sources, a fork's from its children.

    A child's x is the parent's less the shift, over the shrink; Pascal's rule gives the binomial sums.
    """
    _leaf_moments(branches, charges, dipoles, moments, work)
    real = work[0]
    imag = work[1]
    ratio = work[2]
    terms = moments.shape[1]
    stop = len(moments)
    while stop > 1:
        # No branch of a batch may be the parent of another.
        start = max(stop - _BATCH, branches.parent[stop - 1] + 1)
        _load(moments, branches.number[start:stop], real, imag)
        _shrink(real, imag, branches.shrink[start:stop], ratio[0])
        _load_ratio(branches.shift[start:stop], ratio)
        for done in range(terms - 1):
            for k in range(terms - 1, done, -1):
                _add_row(real, imag, ratio, k, k - 1, stop - start)
        _add_to(moments, branches.parent[start:stop], real, imag)
        stop = start


@inner_kernel
def _leaf_values(branches: Branches, series: Complex, values: Complex, work: Array) -> None:
    """Sum each leaf's series at its points, by Horner's rule."""
    real, imag, x, total = work[0], work[1], work[2], work[3]
    for start in range(0, len(values), _BATCH):
        leaves = branches.leaf[start : start + _BATCH]
        _load(series, leaves, real, imag)
        for j in range(values.shape[1]):
            for i in range(len(leaves)):
                x[0, i], x[1, i] = branches.points[start + i, j].real, branches.points[start + i, j].imag
                total[0, i] = total[1, i] = 0.0
            for k in range(len(real) - 1, -1, -1):
                for i in range(len(leaves)):
                    a, b, p, q = total[0, i], total[1, i], x[0, i], x[1, i]
                    total[0, i], total[1, i] = a * p - b * q + real[k, i], a * q + b * p + imag[k, i]
            for i in range(len(leaves)):
                values[start + i, j] = complex(total[0, i], total[1, i])


@kernel
def downward(branches: Branches, series: Complex, values: Complex, work: Array) -> None:
    """Pass each local series (branches, terms) to the children, by Taylor's shift, and sum it at the leaves' points."""
    real = work[0]
    imag = work[1]
    ratio = work[2]
    terms = series.shape[1]
    start = 1
    while start < len(series):
        stop = min(start + _BATCH, len(series))
        while branches.parent[stop - 1] >= start:
            stop -= 1
        _load(series, branches.parent[start:stop], real, imag)
        _load_ratio(branches.shift[start:stop], ratio)
        for done in range(terms - 1):
            for k in range(terms - 2, done - 1, -1):
                _add_row(real, imag, ratio, k, k + 1, stop - start)
        _shrink(real, imag, branches.shrink[start:stop], ratio[0])
        _add_to(series, branches.number[start:stop], real, imag)
        start = stop
    _leaf_values(branches, series, values, work)


class Translations(NamedTuple):
    """Far pairs of branches. With D the source's centre less the target's: 1/D, and ln(D/L) for the kernel's L."""

    targets: Index
    sources: Index
    inverse: Complex
    logarithm: Complex


def translations_of(tree: Tree, far: Pairs, node: complex, log_scale: float) -> Translations:
    gaps = tree.centres[far.sources] - tree.centres[far.targets]
    nodes = np.array([node])
    return Translations(*far, np.reciprocal(mapped(gaps, nodes)[0]), logarithm(gaps / log_scale, nodes)[0])


@cache
def _coefficients(terms: int) -> Array:
    """T[j, k], the coefficient of b^j a^k in ln(1 + a - b)."""
    return np.array(
        [
            [(-1) ** (k + 1) * math.comb(j + k, j) / (j + k) if j + k else 0.0 for k in range(terms)]
            for j in range(terms)
        ]
    )


@inner_kernel
def _scale_by_powers(real: Array, imag: Array, ratio: Array, count: int) -> None:
    """Multiply row k of real + i imag by the k-th power of ratio[0] + i ratio[1]. Rows 2 and 3 are work space."""
    for i in range(count):
        ratio[2, i] = ratio[0, i]
        ratio[3, i] = ratio[1, i]
    for k in range(1, len(real)):
        for i in range(count):
            a, b, c, d = real[k, i], imag[k, i], ratio[2, i], ratio[3, i]
            real[k, i] = a * c - b * d
            imag[k, i] = a * d + b * c
            ratio[2, i] = c * ratio[0, i] - d * ratio[1, i]
            ratio[3, i] = c * ratio[1, i] + d * ratio[0, i]


@inner_kernel
def _multiply(table: Array, rows: Array, product: Array, count: int) -> None:
    """product = table @ rows, for a number of terms that is a multiple of four."""
    for j in range(len(table)):
        for i in range(count):
            product[j, i] = 0.0
        for k in range(0, len(table), 4):
            a, b, c, d = table[j, k], table[j, k + 1], table[j, k + 2], table[j, k + 3]
            for i in range(count):
                product[j, i] += a * rows[k, i] + b * rows[k + 1, i] + c * rows[k + 2, i] + d * rows[k + 3, i]


@kernel
def _across(far: Translations, radii: Array, table: Array, moments: Complex, series: Complex, work: Array) -> None:
    """Add L_j = (r_target/D)^j sum_k T[j, k] (r_source/D)^k M_k, and M_0 ln(D/L) to L_0, for every far pair."""
    real, imag, new_real, new_imag, ratio = work[0], work[1], work[2], work[3], work[4]
    for start in range(0, len(far.targets), _BATCH):
        count = min(_BATCH, len(far.targets) - start)
        for i in range(count):
            ratio[0, i] = far.inverse[start + i].real * radii[far.sources[start + i]]
            ratio[1, i] = far.inverse[start + i].imag * radii[far.sources[start + i]]
        _load(moments, far.sources[start : start + count], real, imag)
        _scale_by_powers(real, imag, ratio, count)
        _multiply(table, real, new_real, count)
        _multiply(table, imag, new_imag, count)
        for i in range(count):
            ratio[0, i] = far.inverse[start + i].real * radii[far.targets[start + i]]
            ratio[1, i] = far.inverse[start + i].imag * radii[far.targets[start + i]]
        _scale_by_powers(new_real, new_imag, ratio, count)
        for i in range(count):
            series[far.targets[start + i], 0] += complex(real[0, i], imag[0, i]) * far.logarithm[start + i]
        _add_to(series, far.targets[start : start + count], new_real, new_imag)


def _work(terms: int) -> Array:
    """Five arrays (terms, batch). The first two hold the real and imaginary parts of a batch of series."""
    return np.empty((5, terms, _BATCH))


def moments_of(branches: Branches, charges: Complex, dipoles: Complex, terms: int) -> Complex:
    """The moments (branches, terms) of ``charges`` and ``dipoles`` (panels, n)."""
    moments = np.zeros((len(branches.parent), terms), complex)
    upward(branches, np.ascontiguousarray(charges), np.ascontiguousarray(dipoles), moments, _work(terms))
    return moments


def far_sum(branches: Branches, far: Translations, charges: Complex, dipoles: Complex, terms: int) -> Complex:
    """F at every source (panels, n), from the branches that are far from it. ``terms`` is a multiple of four."""
    moments = moments_of(branches, charges, dipoles, terms)
    series = np.zeros_like(moments)
    values = np.empty(charges.shape, complex)
    _across(far, branches.radii, _coefficients(terms), moments, series, _work(terms))
    downward(branches, series, values, _work(terms))
    return values
