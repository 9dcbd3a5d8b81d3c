"""The report of a cross-validation."""

import logging
from pathlib import Path
from typing import Any

from trilith.core.values import QUANTITIES
from trilith.reports.data import as_rows, write_case_copy, write_csv, write_json
from trilith.reports.figures.render import renderer
from trilith.reports.page import Block, Bullets, Heading, Table, relative, write_page
from trilith.reports.pages import blocks
from trilith.reports.pages.fields import field_blocks
from trilith.reports.pages.forces import write_forces
from trilith.reports.pages.verdict import case_check_table, run_verdict
from trilith.validation.cross import CrossValidation
from trilith.validation.provenance import provenance

log = logging.getLogger("trilith")

_LISTED = 50


def _methods(result: CrossValidation) -> list[Block]:
    estimated = list(dict.fromkeys([*QUANTITIES, *(name for f in result.fields.values() for name in f.error_estimate)]))
    rows = []
    for method, field in result.fields.items():
        estimates = [relative(field.error_estimate.get(quantity)) for quantity in estimated]
        rows.append([blocks.label(method), field.description, *estimates, f"{field.seconds:.2f} s"])
    caption = "Each method's own estimate of its relative error, which owes nothing to the other methods."
    table = Table(["method", "discretisation", *estimated, "time"], rows, caption)
    reasons = {**result.not_applicable, **result.failed}
    absent = [f"{blocks.label(method).capitalize()}: {why}." for method, why in reasons.items()]
    return [Heading("Methods"), table, *([Bullets(absent)] if absent else [])]


def _left_out(result: CrossValidation) -> list[Block]:
    points = result.left_out()
    rows = [[p["probe"], f"{p['x']:.10g}", f"{p['y']:.10g}", p["reason"]] for p in points[:_LISTED]]
    more = f" The first {_LISTED} are shown; result.json has all." if len(points) > _LISTED else ""
    caption = f"Points left out because a value does not exist there: {len(points)}.{more}"
    return [Table(["probe", "x (m)", "y (m)", "reason"], rows, caption)] if rows else []


@renderer()
def write_run_report(result: CrossValidation, folder: Path, name: str, flags: str = "") -> Path:
    """Write the page, and the JSON, CSV, Markdown and VTU beside it. ``flags`` are those of the command."""
    case = result.case
    document = result.as_dict()
    write_json(folder / "result.json", {**document, "case": case.as_table(), "provenance": provenance()})
    write_case_copy(case, folder)
    _write_tables(document, folder)
    write_forces(result.fields, folder)

    page = run_verdict(result, name)
    page.add(*blocks.problem_blocks(case, result.traces))
    page.add(Heading("Errors"), *blocks.error_tables(result.comparisons))
    page.add(*blocks.gauge_table({method: sample.values.gauges for method, sample in result.samples.items()}))
    page.add(*_left_out(result), *_methods(result))
    if result.case_checks:
        page.add(Heading("Checks against the case"), case_check_table(result))
    if result.fields:
        log.info("drawing the report")
        page.add(*field_blocks(result, folder))
    page.add(*blocks.repeat_blocks(f"trilith run case.toml --tolerance {result.tolerance:g}{flags}", case))
    return write_page(page, folder)


def _write_tables(document: dict[str, Any], folder: Path) -> None:
    probes, gauges = [], []
    for method, found in document["methods"].items():
        for probe, columns in found["probes"].items():
            probes += as_rows(columns, method=method, probe=probe)
        gauges += [{"method": method, "gauge": gauge, "change": change} for gauge, change in found["gauges"].items()]
    write_csv(folder / "probes.csv", probes)
    if gauges:
        write_csv(folder / "gauges.csv", gauges)
    kept = ("quantity", "verdict", "error", "uncertainty", "tolerance", "rms", "induced", "scale", "count")
    errors = [
        {"compared": pair["name"], "against": pair["reference"], **{key: error[key] for key in kept}}
        for pair in document["comparisons"]
        for error in pair["quantities"].values()
    ]
    write_csv(folder / "errors.csv", errors)
