"""The report on another solver's results."""

import logging
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from trilith.core.values import UNITS
from trilith.io.options import ReadOptions
from trilith.io.shell import command_line
from trilith.reports.data import write_case_copy, write_csv, write_json
from trilith.reports.figures.user_maps import quantity_maps
from trilith.reports.interactive import View, interactive_map
from trilith.reports.page import Block, Bullets, Heading, Paragraph, Table, number, relative, write_page
from trilith.reports.pages import blocks
from trilith.reports.pages.user_fields import budget_blocks, user_pictures
from trilith.reports.pages.verdict import comparison_verdict
from trilith.validation.checking.outcome import FileCheck, ResultsCheck
from trilith.validation.checking.wording import percent
from trilith.validation.provenance import provenance

log = logging.getLogger("trilith")

# How many points are listed on the page, and in each CSV file; and how many of the last files get maps.
_LISTED = 20
_WORST_ROWS = 1000
_LEFT_OUT_ROWS = 100_000
_DRAWN = 4


def _reading_flags(reading: ReadOptions) -> list[str]:
    words = []
    for option in fields(reading):
        flag = "--" + option.name.replace("_", "-")
        value = getattr(reading, option.name)
        if option.name == "columns":
            words += [word for ours, theirs in value.items() for word in ("--column", f"{ours}={theirs}")]
        elif option.name == "ignore":
            words += [word for name in value for word in (flag, name)]
        elif option.name == "origin" and value:
            words.append(f"{flag}={value[0]:.15g},{value[1]:.15g}")
        elif value:
            words += [flag] if value is True else [flag, str(value)]
    return words


def _command(result: ResultsCheck) -> str:
    criteria = result.criteria
    named = [path for check in result.files for path in check.file.paths or [check.file.source]]
    words = ["trilith", "compare", "case.toml", *dict.fromkeys(map(str, named))]
    words += ["--stress-tolerance", f"{criteria.stress:g}", "--displacement-tolerance", f"{criteria.displacement:g}"]
    words += ["--against", "twin"] * (criteria.against == "twin")
    words += ["--induced"] * criteria.induced
    words += ["--exclude-radius", f"{criteria.exclude_radius:g}"] * bool(criteria.exclude_radius)
    return command_line(words + _reading_flags(result.reading or ReadOptions()))


def _diagnosis(result: ResultsCheck) -> list[Block]:
    rows = [
        (check.name, one.rank, one.cause, one.finding, one.fix, percent(one.remaining_error))
        for check in result.files
        for one in check.diagnoses
    ]
    header = ("file", "rank", "cause", "finding", "what to do", "error left")
    caption = "Causes of one rank act together; a higher number is another explanation that fits about as well."
    first = 0 if len(result.files) > 1 else 1
    return [Heading("Diagnosis"), Table(header[first:], [row[first:] for row in rows], caption)] if rows else []


def _place(point: dict[str, Any]) -> tuple[str, ...]:
    return point["place"], *(number(round(point[axis], 9), 9) for axis in "xy")


def _point_tables(check: FileCheck) -> list[Block]:
    tables: list[Block] = []
    where = ["in the file", "x (m)", "y (m)"]
    sides = ("value", "reference")
    against = "twin" if check.is_against_twin else "reference"
    for quantity in check.comparison.quantities:
        header = [*where, "component", f"given ({UNITS[quantity]})", f"{against} ({UNITS[quantity]})", "error"]
        rows = [
            [*_place(p), p["component"], *(number(round(p[side], 12), 6) for side in sides), relative(p["error"])]
            for p in check.worst_points(quantity)
        ]
        tables += [Table(header, rows, f"The worst points for {quantity}.")] * bool(rows)
    if rows := [[*_place(point), point["reason"]] for point in check.left_out(_LISTED)]:
        caption = f"Points left out, up to {_LISTED} for each reason; left_out.csv has up to {_LEFT_OUT_ROWS:,}."
        tables.append(Table([*where, "reason"], rows, caption))
    return tables


def _file_blocks(result: ResultsCheck, index: int) -> list[Block]:
    check = result.files[index]
    prefix = f"file-{index + 1}-"
    maps = quantity_maps(result.case, check) if index >= len(result.files) - _DRAWN else []
    lead = f"Read as {check.file.format}." + f" {check.reason}" * (len(result.files) > 1)
    return [
        Heading(check.name),
        Paragraph(lead),
        Bullets([*check.file.notes, *check.warnings()]),
        *budget_blocks(result.case, check, maps, prefix),
        *user_pictures(result.case, maps, prefix),
        *_point_tables(check),
    ]


def comparison_views(result: ResultsCheck) -> list[View]:
    """What the interactive map and the window offer: the last file, which is usually the finest mesh."""
    return [view for maps in quantity_maps(result.case, result.files[-1]) for view in maps.views()]


def _write_tables(result: ResultsCheck, folder: Path) -> None:
    worst = [
        {"file": check.file.source, "quantity": quantity, **point}
        for check in result.files
        for quantity in check.comparison.quantities
        for point in check.worst_points(quantity, _WORST_ROWS)
    ]
    left_out = [{"file": c.file.source, **point} for c in result.files for point in c.left_out(_LEFT_OUT_ROWS)]
    write_csv(folder / "worst_points.csv", worst)
    write_csv(folder / "left_out.csv", left_out)


def write_compare_report(result: ResultsCheck, folder: Path, name: str) -> Path:
    """Write the page, and the JSON, CSV and Markdown beside it. The last few files get maps."""
    case = result.case
    write_json(folder / "result.json", {**result.as_dict(), "case": case.as_table(), "provenance": provenance()})
    write_case_copy(case, folder)
    _write_tables(result, folder)

    log.info("drawing the report")
    page = comparison_verdict(result, name)
    page.add(*_diagnosis(result))
    page.add(*blocks.problem_blocks(case.model_copy(update={"gauges": ()}), ()))
    page.add(Heading("Errors"), Paragraph(result.reference_text))
    page.add(*blocks.error_tables([replace(check.comparison, name=check.name) for check in result.files]))
    for index in range(len(result.files)):
        page.add(*_file_blocks(result, index))
    if views := comparison_views(result):
        page.add(Heading("Interactive map"), Paragraph(f"This shows {result.files[-1].name}."))
        page.add(interactive_map(case, views))
    page.add(*blocks.repeat_blocks(_command(result), case))
    return write_page(page, folder)
