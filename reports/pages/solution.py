"""The report of one method's solution."""

from pathlib import Path

from trilith.core.field import Field
from trilith.model.sampling import probe_traces
from trilith.reports.data import as_rows, write_csv, write_json, write_vtu
from trilith.reports.figures.render import renderer
from trilith.reports.page import Page, Paragraph, relative, write_page
from trilith.reports.pages import blocks
from trilith.reports.pages.fields import field_pictures, sample_fields
from trilith.reports.pages.forces import write_forces
from trilith.validation.probes import solution_document
from trilith.validation.provenance import provenance


@renderer()
def write_solution(field: Field, folder: Path, name: str, flags: str = "") -> Path:
    """Write a page, and the JSON, CSV and VTU beside it. ``flags`` are those of the command."""
    case = field.case
    fields = {field.method: field}
    document = solution_document(field)
    write_json(folder / "result.json", {**document, "case": case.as_table(), "provenance": provenance()})
    probes = [row for name, columns in document["probes"].items() for row in as_rows(columns, probe=name)]
    write_csv(folder / "probes.csv", probes)
    write_forces(fields, folder)
    sampled = sample_fields(case, fields)
    write_vtu(folder / f"{field.method}.vtu", sampled.surest, sampled.grid.triangles)

    lead = (
        f"One method alone gives no verdict. This is by {blocks.label(field.method)}, with an error estimate of "
        f"{relative(max(field.error_estimate.values()))} against a tolerance of {field.tolerance:g}."
    )
    page = Page(case.title or name, None, lead, [Paragraph(f"Discretisation: {field.description}.")])
    page.add(*blocks.problem_blocks(case, probe_traces(case)))
    page.add(*blocks.gauge_table({field.method: field.gauges()}))
    pictures = field_pictures(case, fields, sampled, field.tolerance)
    page.add(*pictures.findings, *pictures.components)
    command = f"trilith solve case.toml --method {field.method} --tolerance {field.tolerance:g}{flags}"
    page.add(*blocks.repeat_blocks(command, case))
    return write_page(page, folder)
