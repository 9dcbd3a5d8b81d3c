"""What the pages of all studies share, and the index of them."""

import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

from trilith.reports.data import write_csv, write_json
from trilith.reports.figures.render import renderer
from trilith.reports.page import (
    PAGE_NAME,
    Block,
    Bullets,
    Heading,
    Link,
    Page,
    Paragraph,
    Table,
    relative,
    write_page,
)
from trilith.reports.pages import blocks
from trilith.reports.pages.fields import field_blocks
from trilith.validation.comparison import combined
from trilith.validation.methods import METHODS
from trilith.validation.provenance import provenance
from trilith.validation.studies.benchmark_runs import Gallery
from trilith.validation.studies.claims import Claim, Status
from trilith.validation.studies.study import Rows, Study

log = logging.getLogger("trilith")

INDEX_FILES = ("index.html", "index.md")
# A table with a column for each reading fits the page up to this many. readings.csv has all of them.
_MOST_READINGS = 6
_MEANING = (
    "The verdict is on Trilith's own computations, checked against one another. "
    "A claim that is not reproduced is a finding about the paper, not a failed run."
)
_RULE = (
    "Where the paper leaves an input unstated, a claim is tested under each plausible reading of it. It is not "
    "reproduced only if it fails under all, and depends on unstated input if it holds under some."
)


def study_files(tables: Sequence[str]) -> list[str]:
    """What the report of a study with these tables may write besides its page and result.json."""
    fields = [f"{method}.vtu" for method in METHODS] if "cross-validation" in tables else []
    return [*(f"{name}.csv" for name in (*tables, "readings")), *fields]


def claim_counts(study: Study) -> str:
    counts = Counter(claim.status for claim in study.claims)
    return ", ".join(f"{counts[status]} {status}" for status in Status)


def checks_table(checks: Rows) -> Table:
    rows = [
        (row["case"], row["methods"], relative(row["difference"]), relative(row["uncertainty"]), row["verdict"])
        for row in checks
    ]
    header = ["case", "methods", "difference", "uncertainty", "verdict"]
    return Table(header, rows, f"The worst pair of each case. {blocks.RULE}")


def _reading_tables(claims: Sequence[Claim]) -> list[Block]:
    """What was found under each reading: one table for the claims that share a set of readings."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for claim in claims:
        if 0 < len(claim.readings) <= _MOST_READINGS:
            cells = [f"{'holds' if one.holds else 'fails'}: {one.found}" for one in claim.readings]
            names = tuple(one.reading for one in claim.readings)
            groups.setdefault(names, []).append([f"{claim.source}. {claim.statement}", *cells])
    return [Table(["claim", *names], rows) for names, rows in groups.items()]


def _reading_rows(claims: Sequence[Claim]) -> Rows:
    return [{"source": c.source, "claim": c.statement, **vars(one)} for c in claims for one in c.readings]


def write_study(study: Study, folder: Path, seconds: float) -> Path:
    log.info("drawing the report")
    write_json(folder / "result.json", {**study.as_dict(), "seconds": seconds, "provenance": provenance()})
    for name, rows in (study.tables | {"readings": _reading_rows(study.claims)}).items():
        write_csv(folder / f"{name}.csv", rows)
    # Only a featured case has maps. pyvista loads while the charts are drawn.
    with renderer() if study.featured else nullcontext():
        return write_page(_study_page(study, folder, seconds), folder)


def _study_page(study: Study, folder: Path, seconds: float) -> Page:
    page = Page(study.title, study.verdict, study.reason, [Paragraph(study.citation), Paragraph(_MEANING)])
    if study.featured is not None:
        page.add(*blocks.problem_blocks(study.featured.case, study.featured.traces))
    claims = [(claim.source, claim.statement, claim.status, claim.reason) for claim in study.claims]
    page.add(Heading("The paper's claims"), Paragraph(_RULE))
    page.add(Table(["source", "claim", "status", "reason"], claims, claim_counts(study) + "."))
    page.add(Heading("Assumptions"), Bullets(study.assumptions))
    page.add(Heading("The claims under each reading"), *_reading_tables(study.claims))
    page.add(Paragraph("readings.csv lists every claim under every reading."))
    page.add(*import_module(f"trilith.reports.studies.{study.name}").blocks(study))
    if study.featured is not None:
        page.add(Heading("Cross-validation"), checks_table(study.tables["cross-validation"]))
        page.add(Paragraph(f"The rest of this page shows one case in full: {study.featured.case.title}."))
        page.add(*blocks.error_tables(study.featured.comparisons))
        page.add(*field_blocks(study.featured, folder, interactive=False))
    page.add(*blocks.repeat_blocks(f"trilith reproduce {study.name}", study.featured.case if study.featured else None))
    page.add(Paragraph(f"The computations took {seconds:.0f} s."))
    return page


def write_index(studies: Sequence[Study | Gallery], folder: Path) -> Path:
    rows = [
        (
            Link(study.name, f"{study.name}/{PAGE_NAME}"),
            study.title,
            study.verdict,
            claim_counts(study) if isinstance(study, Study) else "–",
        )
        for study in studies
    ]
    page = Page("The papers, computed afresh", combined(study.verdict for study in studies), _MEANING)
    page.add(Table(["study", "subject", "verdict", "the paper's claims"], rows))
    return write_page(page, folder, INDEX_FILES[0])
