"""The tables and figures of the study of Yang et al. (2017)."""

from matplotlib.figure import Figure

from trilith.reports.figures.charts import new_figure, picture, styled
from trilith.reports.figures.strength_charts import draw_strength
from trilith.reports.page import Block, Heading, Table, number
from trilith.strength.search import RANGES
from trilith.validation.studies.study import Rows, Study, column, select

_KEY = "Solid lines and circles are failure through the rock; dashed lines and triangles are sliding."


@styled
def _figure(along: str, *panels: tuple[Rows, Rows]) -> Figure:
    figure, axes = new_figure(1, len(panels), 4.2)
    for one, (curves, tests) in zip(axes[0], panels, strict=True):
        draw_strength(one, curves, tests, along)
        if "rock" in curves[0]:
            one.set_title(curves[0]["rock"], pad=38)
    return figure


def _strengths(tests: Rows) -> Table:
    rows = [
        [number(sigma3), *(f"{row['sigma1']:g} ({row['predicted']:.0f})" for row in select(tests, sigma3=sigma3))]
        for sigma3 in dict.fromkeys(column(tests, "sigma3"))
    ]
    header = ["σ3 (MPa)", *(f"{angle:g}°" for angle in column(tests, "angle", sigma3=0))]
    return Table(
        header, rows, "The paper's Table 1: the sandstone's peak stress in MPa by dip, and in brackets the prediction."
    )


def _parameters(parameters: Rows) -> Table:
    rows = [
        [
            row["parameter"],
            RANGES[row["parameter"]].unit,
            *(number(row[key]) for key in ("printed", "procedure", "least_squares")),
            f"{row['lowest']:.3g} to {row['highest']:.3g}",
            *(number(row[key]) for key in ("phyllite", "artificial_rock")),
        ]
        for row in parameters
    ]
    header = [
        "parameter",
        "unit",
        "sandstone",
        "procedure",
        "least squares",
        "95 % interval",
        "phyllite",
        "artificial rock",
    ]
    return Table(
        header, rows, "The paper's Table 2 for the three rocks, and the sandstone's values computed from its tests."
    )


def _criteria(criteria: Rows) -> Table:
    rows = [[r["criterion"], r["parameters"], number(r["rmse"]), number(r["leave_one_out"])] for r in criteria]
    header = ["criterion", "parameters", "RMS error (MPa)", "leave-one-out (MPa)"]
    return Table(
        header, rows, "Each criterion fitted to the tests by least squares, ranked by its error on a test left out."
    )


def blocks(study: Study) -> list[Block]:
    tables = study.tables
    tests = study.tables["table-1"]
    ends = select(tests, angle=0) + select(tests, angle=90)
    untested: Rows = []
    others = [(select(tables["figure-7"], rock=rock), untested) for rock in ("phyllite", "artificial rock")]
    return [
        Heading("The sandstone"),
        _strengths(tests),
        _parameters(tables["table-2"]),
        picture(
            _figure("sigma3", (tables["figure-5"], ends)),
            "figure-5",
            "The paper's Figure 5: across and along the bedding.",
        ),
        picture(_figure("angle", (tables["figure-6"], tests)), "figure-6", f"Its Figure 6: all the tests. {_KEY}"),
        _criteria(tables["criteria"]),
        Heading("The phyllite and the artificial rock"),
        picture(_figure("angle", *others), "figure-7", "The curves of its Figure 7; sliding is dashed."),
    ]
