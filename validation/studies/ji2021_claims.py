"""What Ji et al. (2021) claim, each tested under every reading of the half-width and the rule for G2."""

from collections.abc import Iterator

import numpy as np

from trilith.model.tensors import Array
from trilith.validation.comparison import Verdict
from trilith.validation.studies import ji2021_printed as printed
from trilith.validation.studies.claims import (
    Claim,
    Outcome,
    Status,
    Trend,
    about_steps,
    listed,
    spanned,
    under_readings,
)
from trilith.validation.studies.ji2021_problem import NAMES, READINGS, ROCKS, series
from trilith.validation.studies.study import Rows, Tables, column, select

# The peaks that the paper quotes, in MPa, for ratios of 1, 2 and 3.
QUOTED = {
    ("E1/E2", "syy"): (62, 78, 93),
    ("E1/E2", "sxy"): (35, 37, 38),
    ("μ1/μ2", "syy"): (74, 61, 58),
    ("μ1/μ2", "sxx"): (79, 71, 69),
}
# The peaks that it says rise (1) or fall (-1) along a series.
TRENDS = {
    **{("E1/E2", key): 1 for key in NAMES},
    ("μ1/μ2", "syy"): -1,
    ("μ1/μ2", "sxx"): -1,
    ("dip", "syy"): 1,
    ("dip", "sxx"): -1,
    ("dip", "sxy"): -1,
}
# The changes in per cent of the horizontal, vertical and shear peaks, in its second conclusion.
_PERCENTAGES = {"E1/E2": (40, 20, 3), "μ1/μ2": (-10, -15, -4)}
FIGURES = {"E1/E2": "Figure 10", "μ1/μ2": "Figure 11", "dip": "Figure 13"}
# Peaks are quoted to whole MPa, which is up to 1.5 % of them.
_CLOSE = 0.02
# The conclusion's percentages are rounded to fives, and the paper calls a change of 4 % negligible.
_POINTS_OF_PERCENT = 5
_NEGLIGIBLE = 0.05
# What is zero in exact arithmetic stays below this, even where the two roots are equal and lose half their digits.
_ROUNDING = 1e-6
_READINGS = [reading.name for reading in READINGS]


def quoted_peak(rock: str, key: str) -> float | None:
    """The peak of one component that the paper quotes for a rock, if it does."""
    prefix = rock.split()[0]
    return QUOTED[prefix, key][series(prefix).index(rock)] if (prefix, key) in QUOTED else None


def _peaks(rows: Rows, prefix: str, key: str) -> Array:
    """The exact peaks in MPa, (readings, rocks of the series)."""
    rows = [row for row in select(rows, component=key) if row["rock"].startswith(prefix)]
    return np.array([column(rows, "exact", reading=reading) for reading in _READINGS])


def _solutions(rows: Rows) -> Iterator[Claim]:
    for equations, load in (("14-16", "vertical"), ("20-22", "horizontal"), ("23-25", "inclined")):
        outcomes = []
        for reading in _READINGS:
            tried = select(rows, equations=equations, reading=reading)
            holds = all(row["verdict"] == Verdict.AGREE for row in tried)
            outcomes.append(Outcome(reading, holds, f"off by {spanned(column(tried, 'difference'), '.2g')}"))
        gaps = spanned(column(rows, "difference", equations=equations), ".2g")
        finding = f"Over the six rocks they differ from the exact stress by {gaps} of its peak."
        yield under_readings(
            f"Equations {equations}", f"They give the stress under the {load} load.", outcomes, finding
        )


def _derivation() -> Iterator[Claim]:
    """The equations that lead to the solutions, in the most anisotropic rock, and the roots in all six."""
    rocks = [reading.rock("E1/E2 = 3") for reading in READINGS]
    normal = [printed.surface_normal_stress(rock, r.half_width) for rock, r in zip(rocks, READINGS, strict=True)]
    yield under_readings(
        "Equations 17-19",
        "They meet the surface conditions.",
        (Outcome(name, abs(s) < _ROUNDING, f"{s:.2f}") for name, s in zip(_READINGS, normal, strict=True)),
        f"Under a unit shear alone, their integral puts a normal stress of {spanned(normal, '.2f')} on the surface.",
    )
    residuals = [printed.equation_10(rock, printed.roots(rock)[0]) for rock in rocks]
    yield under_readings(
        "Equation 10",
        "A1 and A2 are its roots.",
        (Outcome(name, r < _ROUNDING, f"{r:.2g}") for name, r in zip(_READINGS, residuals, strict=True)),
        f"At A1 its left side is {spanned(residuals, '.2g')} times its last term; "
        "equation 8 has a minus before the middle term.",
    )
    outcomes = []
    ever_complex = set()
    for reading in READINGS:
        unreal = [name for name in ROCKS if np.abs(printed.roots(reading.rock(name)).imag).max() > _ROUNDING]
        ever_complex.update(unreal)
        outcomes.append(Outcome(reading.name, not unreal, f"complex for {'; '.join(unreal)}" if unreal else "real"))
    finding = f"They can be complex for {'; '.join(sorted(ever_complex))}." if ever_complex else "They are real."
    yield under_readings("Equation 9", "The two roots are real and positive.", outcomes, finding)


def _flac(tables: Tables) -> Iterator[Claim]:
    grids = select(tables["error-shares"], component="all")
    formulas = select(tables["printed-equations"], equations="23-25")
    spans = {part: spanned(column(grids, part), ".1%") for part in ("total", "mesh", "boundary")}
    yield Claim(
        "Figures 8, 9",
        "FLAC and the formulas agree well.",
        Status.NOT_CHECKABLE,
        f"No FLAC value is printed. A FLAC-like model is off the exact half-plane by {spans['total']} of the peak.",
    )
    outcomes = []
    for reading in _READINGS:
        causes = {part: max(column(grids, part, reading=reading)) for part in ("mesh", "boundary")}
        causes["formulas"] = min(column(formulas, "difference", reading=reading))
        found = ", ".join(f"{cause} {share:.0%}" for cause, share in causes.items())
        outcomes.append(Outcome(reading, causes["mesh"] == max(causes.values()), found))
    finding = (
        f"Of the FLAC-like model's own error the mesh causes {spans['mesh']} and the boundary {spans['boundary']}. "
        f"The printed formulas are off by {spanned(column(formulas, 'difference'), '.0%')}. The largest is the cause."
    )
    yield under_readings("Section 3", "The mesh causes the gap between the formulas and FLAC.", outcomes, finding)


def _quoted_peaks(rows: Rows) -> Iterator[Claim]:
    for (prefix, key), quoted in QUOTED.items():
        peaks = _peaks(rows, prefix, key)
        gaps = np.abs(quoted / peaks - 1)
        outcomes = [
            Outcome(reading, bool((gap <= _CLOSE).all()), listed(values, ".1f"))
            for reading, values, gap in zip(_READINGS, peaks, gaps, strict=True)
        ]
        nearest = outcomes[gaps.max(axis=1).argmin()]
        met = np.compress((gaps <= _CLOSE).any(axis=0), quoted)
        finding = (
            f"The exact peaks are {'; '.join(spanned(values, '.1f') for values in peaks.T)} MPa, and come nearest "
            f"under {nearest.reading}: {nearest.found}. Quoted peaks that some reading meets singly, within "
            f"{_CLOSE:.0%}: {listed(met) or 'none'}."
        )
        statement = f"The {NAMES[key]} peaks are {listed(quoted)} MPa for {prefix} = 1, 2, 3."
        yield under_readings(FIGURES[prefix], statement, outcomes, finding)


def trend_claims(rows: Rows) -> Iterator[Claim]:
    for (prefix, key), sign in TRENDS.items():
        trends = [Trend(values, sign) for values in _peaks(rows, prefix, key).tolist()]
        yield under_readings(
            FIGURES[prefix],
            f"The {NAMES[key]} peak {'rises' if sign > 0 else 'falls'} as {prefix} grows.",
            (trend.outcome(reading, ".1f") for reading, trend in zip(_READINGS, trends, strict=True)),
            f"From end to end it changes by {spanned([trend.change for trend in trends], '+.1%')}."
            + about_steps(trends),
        )


def _sizes_of_change(rows: Rows) -> Iterator[Claim]:
    shear = _peaks(rows, "μ1/μ2", "sxy")
    changes = (np.ptp(shear, axis=1) / shear[:, 0]).tolist()
    yield under_readings(
        "Figure 11",
        "μ1/μ2 hardly affects the shear peak.",
        (Outcome(name, c < _NEGLIGIBLE, f"{c:.1%}") for name, c in zip(_READINGS, changes, strict=True)),
        f"It changes by {spanned(changes, '.1%')}; under {_NEGLIGIBLE:.0%} counts as hardly.",
    )
    for prefix, said in _PERCENTAGES.items():
        peaks = np.array([_peaks(rows, prefix, key) for key in ("sxx", "syy", "sxy")])
        percent = 100 * (peaks[..., -1] / peaks[..., 0] - 1)
        yield under_readings(
            "Conclusion 2",
            f"Raising {prefix} changes the horizontal, vertical and shear peaks by {listed(said)} %.",
            (
                Outcome(reading, bool((np.abs(ours - said) <= _POINTS_OF_PERCENT).all()), f"{listed(ours, '.1f')} %")
                for reading, ours in zip(_READINGS, percent.T, strict=True)
            ),
            f"From a ratio of 1 to 3 they change by {'; '.join(spanned(ours, '.1f') for ours in percent)} %. "
            f"Within {_POINTS_OF_PERCENT} points counts.",
        )


def claims(tables: Tables) -> list[Claim]:
    return [
        *_solutions(tables["printed-equations"]),
        *_derivation(),
        *_flac(tables),
        *_quoted_peaks(tables["peaks"]),
        *trend_claims(tables["peaks"]),
        *_sizes_of_change(tables["peaks"]),
        Claim(
            "Equation 28",
            "It turns the rock's constants to an inclined bedding.",
            Status.NOT_CHECKABLE,
            "No value computed with it is printed, nor its second angle. Trilith turns the tensor instead.",
        ),
        Claim(
            "Conclusion 4", "The solution predicts in-situ stress.", Status.NOT_CHECKABLE, "No measurement is given."
        ),
    ]
