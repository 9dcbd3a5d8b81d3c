"""Recognising the output of the first release, which kept no ledger of its files.

The files of one report repeat one another: the page holds the case and the figures, the Markdown has the page's
words, and most tables have the numbers of ``result.json``. A file that has been edited no longer does.
"""

import base64
import csv
import html
import json
import re
from pathlib import Path

_FOOTER = re.compile(r"<footer>Written by Trilith [\w.+]+</footer>\n</body>\n</html>\s*\Z")
_JUNIT = re.compile(rb"<\?xml [^>]*>\s*<testsuites>\s*<testsuite name=\"trilith [a-z ]+\" .*</testsuites>\s*", re.S)
_SUMMARY = re.compile(rb"# trilith [a-z ]+\s+\*\*[A-Z]+\*\* \d+ of \d+ agree\.\s+(?:(?:\| |## |- )[^\n]*\n\s*)+")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
# How the header of each table starts, and whether result.json repeats all of its numbers.
_TABLES = {
    "probes.csv": (("method,probe,", "probe,"), True),
    "gauges.csv": (("method,gauge,change",), True),
    "errors.csv": (("compared,against,", "\n"), True),
    "sweep.csv": (("case,",), True),
    "tests.csv": (("place,",), True),
    "meshes.csv": (("mesh,size",), False),
    "worst_points.csv": (("file,quantity,", "\n"), False),
    "left_out.csv": (("file,", "\n"), False),
}
# The page was written last. In a copy of the folder the files come in any order, but within this many seconds.
_COPYING_TIME = 2.0


def is_first_release_summary(data: bytes) -> bool:
    """Whether this is what ``--junit`` or ``--summary`` wrote."""
    return bool(_SUMMARY.fullmatch(data) or (_JUNIT.fullmatch(data) and b"<!--" not in data))


def report_of_first_release(folder: Path) -> list[Path]:
    """The files in a folder, and in its ``figures``, that belong to a report and show no sign of editing."""
    result = _text(folder / "result.json")
    found = [folder / "result.json"] if _is_result(result) else []
    for path in (folder / "report.html", folder / "index.html"):
        page = _text(path)
        if _FOOTER.search(page):
            found += _repeated_by_page(path, page)
    if folder / "result.json" in found:
        last = max(path.stat().st_mtime for path in found if path.parent == folder and path.suffix != ".toml")
        tables = [path for path in folder.glob("*.csv") if _is_table(path, result)]
        fields = [path for path in folder.glob("*.vtu") if _is_field(path)]
        found += [path for path in tables + fields if path.stat().st_mtime <= last + _COPYING_TIME]
    return found


def _text(path: Path) -> str:
    return path.read_text("utf-8", errors="replace") if path.is_file() else ""


def _is_result(text: str) -> bool:
    try:
        document = json.loads(text)
        return "trilith" in document["provenance"] and json.dumps(document, indent=1) + "\n" == text
    except (ValueError, KeyError, TypeError, RecursionError):
        return False


def _words(markup: str) -> list[str]:
    return re.findall(r"[^\W_]+", html.unescape(markup))


def _repeated_by_page(path: Path, page: str) -> list[Path]:
    folder = path.parent
    twin = path.with_suffix(".md")
    body = re.sub(r"<head>.*?</head>|<nav>.*?</nav>|<footer>.*?</footer>|<[^>]*>", " ", page, flags=re.S)
    prose = re.sub(r"^!\[.*\)$|(?<!\\)\]\([^)]*\)", " ", _text(twin), flags=re.M)
    found = [path, twin] if not twin.exists() or _words(body) == _words(prose) else []
    listings = [html.unescape(text).strip() for text in re.findall(r"<pre>(.*?)</pre>", page, re.S)]
    copies_case = any(re.match(r"trilith (run|compare|sweep) case\.toml", listing) for listing in listings)
    for name in ["strength.toml", *(["case.toml"] if copies_case else [])]:
        if _text(folder / name).strip() in listings:
            found.append(folder / name)
    for figure in folder.glob("figures/*.[sp][vn]g"):
        if figure.is_file() and f'base64,{base64.b64encode(figure.read_bytes()).decode()}"' in page:
            found.append(figure)
    return [file for file in found if file.is_file()]


def _is_table(path: Path, result: str) -> bool:
    text = _text(path)
    if path.name in _TABLES and text.startswith(_TABLES[path.name][0]):
        repeated = _TABLES[path.name][1]
    elif "claims" in json.loads(result):
        repeated = True  # The tables of a paper's study have names of their own.
    else:
        return False
    try:
        rows = list(csv.reader(text.splitlines(keepends=True)))
    except csv.Error:
        return False
    numbers = {cell for row in rows[1:] for cell in row if _NUMBER.fullmatch(cell)}
    return len({len(row) for row in rows}) == 1 and (not repeated or numbers <= set(_NUMBER.findall(result)))


def _is_field(path: Path) -> bool:
    return path.stem in ("analytical", "fem", "bem") and "created by meshio" in _text(path)[:400]
