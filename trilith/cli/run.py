"""``trilith run``: every method that applies, side by side."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trilith.cli import terminal
from trilith.cli.solve import Element, Elements, Engine, MeshSize, Order, as_flags
from trilith.cli.terminal import AsJson, JUnit, Out, Summary

if TYPE_CHECKING:
    from trilith.reports.ci import Check
    from trilith.validation.cross import CrossValidation


Tolerance = Annotated[float, typer.Option(help="The largest relative difference that still agrees.")]
Methods = Annotated[list[str] | None, typer.Option("--method", help="Run only these methods, such as fem,bem.")]


def chosen_methods(given: list[str] | None) -> list[str]:
    from trilith.validation.methods import METHODS

    return [name.strip() for group in given or METHODS for name in group.split(",")]


def run(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="CASE...", help="Case files.", show_default=False)],
    tolerance: Tolerance = 1e-3,
    methods: Methods = None,
    order: Order = None,
    mesh_size: MeshSize = None,
    engine: Engine = None,
    element: Element = None,
    elements: Elements = None,
    as_json: AsJson = False,
    out: Out = None,
    junit: JUnit = None,
    summary: Summary = None,
) -> None:
    """Cross-validate cases by every method that applies."""
    from trilith.io.casefile import load_case
    from trilith.io.outputs import check_outputs
    from trilith.reports.ci import write_checks
    from trilith.reports.data import run_files
    from trilith.validation.comparison import combined
    from trilith.validation.cross import cross_validate

    several = len(paths) > 1
    chosen = chosen_methods(methods)
    fem = {"order": order, "mesh_size": mesh_size, "engine": engine}
    bem = {"element": element, "elements": elements}
    flags = as_flags(method=methods and ",".join(methods), **fem, **bem)
    jobs = []
    for path, name in zip(paths, _distinct_names(paths), strict=True):
        case = load_case(path)
        folder = terminal.report_folder(out / name if out and several else out, as_json, name)
        others = [other for other in paths if other != path]
        check_outputs(folder, run_files(case, chosen), case=path, inputs=others, files=[junit, summary])
        jobs.append((path, name, case, folder))

    if any(folder for *_, folder in jobs):
        from trilith.reports.figures.render import renderer

        # pyvista loads while the first case is solved.
        context.with_resource(renderer())

    checks, documents = [], []
    for path, name, case, folder in jobs:
        terminal.warn(path, case.warnings())
        with terminal.about(path), terminal.progress(path.name):
            result = cross_validate(case, tolerance, methods=chosen, options={"fem": fem, "bem": bem})
        if as_json:
            documents.append({"case": str(path), **result.as_dict()})
        else:
            _print_result(result, path.name)
        if folder is not None:
            from trilith.reports.pages.run import write_run_report

            with terminal.progress(path.name):
                report = write_run_report(result, folder, name, flags)
            terminal.print_report(report, as_json)
        checks.append(_as_check(result, path))

    verdict = combined(check.verdict for check in checks)
    write_checks("trilith run", checks, junit, summary)
    if as_json:
        terminal.print_json({"verdict": verdict, "diagnoses": [], "cases": documents} if several else documents[0])
    elif several:
        counts = Counter(check.verdict for check in checks)
        terminal.print_verdict(verdict, "Of the cases, " + ", ".join(f"{n} {word}" for word, n in counts.items()) + ".")
    raise typer.Exit(verdict.exit_code)


def _as_check(result: "CrossValidation", path: Path) -> "Check":
    from trilith.reports.ci import Check
    from trilith.reports.pages.verdict import case_check_line, force_lines, next_steps

    details = [*force_lines(result), *case_check_line(result), *next_steps(result)]
    seconds = sum(field.seconds for field in result.fields.values())
    return Check(str(path), result.verdict, result.reason, result.comparisons, details, seconds)


def _distinct_names(paths: list[Path]) -> list[str]:
    """The files' stems, numbered where they would share a folder."""
    names: list[str] = []
    for path in paths:
        name = path.stem
        count = 1
        while name.lower() in map(str.lower, names):
            count += 1
            name = f"{path.stem}-{count}"
        names.append(name)
    return names


def _print_result(result: "CrossValidation", source: str) -> None:
    from trilith.reports.pages.blocks import label
    from trilith.reports.pages.forces import force_tables
    from trilith.reports.pages.verdict import case_check_line, next_steps, verdict_table

    print(source)
    terminal.print_verdict(result.verdict, result.reason)
    terminal.print_block(verdict_table(result))
    for line in case_check_line(result):
        print(line)
    for table in force_tables(result.fields):
        terminal.print_block(table)
    for method, reason in result.not_applicable.items():
        print(f"Left out the {label(method)}: {reason}.")
    if points := result.left_out():
        print(f"Left out {len(points)} of the probe points, where a value does not exist.")
    for line in [*(result.strength.summary() if result.strength else ()), *next_steps(result)]:
        print(line)


def register(app: typer.Typer) -> None:
    app.command()(run)
