import csv
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
import pyvista
from support import CASES, reference_case

import trilith as tl
from trilith.core.grid import make_grid
from trilith.reports.figures import render
from trilith.reports.page import Code, Page, escape_markdown, markdown

NASTY = "=<script>alert(1)</script> $\\frac$ | *x* [a](b) \x07"
QUICK = ["--method", "analytical,bem"]


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_the_report_is_whole_and_users_text_stays_text(cli, tmp_path):
    case = reference_case("ellipse_oblique")
    probe = tl.Probe(name=NASTY, points=[*case.probes[0].points, (10, -400)])
    case = case.replace(title=NASTY, probes=[probe], gauges=[tl.Gauge(name=NASTY, start=(0, -400), end=(20, -400))])
    tl.save_case(case, "c.toml")
    assert cli("run", "c.toml", "--out", "out", "--junit", "j.xml", "--summary", "s.md").code == 0

    html = (tmp_path / "out/report.html").read_text("utf-8")
    tags = Tags(html).found
    # The map's data, plotly.js and the map's own script.
    assert [tag for tag, _ in tags if tag in ("script", "link")] == ["script"] * 3
    assert "alert(1)</script>" not in html
    assert all(
        value.startswith(("data:", "#")) for _, given in tags for key, value in given.items() if key in ("src", "href")
    )
    order = [
        "AGREE",
        "The problem</h2>",
        "Errors</h2>",
        "not in the rock",
        "Profiles</h2>",
        "Fields</h2>",
        "scikit-fem",
    ]
    assert sorted(order, key=html.index) == order
    assert str(tmp_path) not in html

    text = (tmp_path / "out/report.md").read_text("utf-8")
    assert "<script>" not in text.split("```")[0]
    assert all((tmp_path / "out" / path).exists() for path in re.findall(r"!\[.*\]\((.*)\)", text))
    assert json.loads((tmp_path / "out/result.json").read_text())["verdict"] == "agree"
    assert tl.load_case("out/case.toml") == case
    with (tmp_path / "out/probes.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["probe"] == "'" + NASTY
    assert ElementTree.parse("j.xml").find("testsuite").attrib["failures"] == "0"
    assert "**AGREE**" in (tmp_path / "s.md").read_text("utf-8")

    mesh = pyvista.read("out/analytical.vtu")
    xx, yy, zz, yz, xz, xy = tl.solve(case, "analytical").stress(mesh.points[:, :2]).T
    assert mesh["stress"] == pytest.approx(np.column_stack([xx, yy, zz, xy, yz, xz]))


def test_without_opengl_matplotlib_draws_and_the_page_says_so(cli, tmp_path, monkeypatch):
    (tmp_path / "abort.py").write_text("import os; os.abort()")
    monkeypatch.setattr(render, "__file__", str(tmp_path / "abort.py"))
    assert cli("solve", CASES / "tunnel_jointed.toml", "--method", "bem", "--out", "out").code == 0
    assert "Drawn with matplotlib, as pyvista could not render" in (tmp_path / "out/report.html").read_text("utf-8")


def test_pyvista_puts_each_colour_in_its_place(unavailable):
    grid = make_grid(reference_case("tunnel_jointed"), 30)
    levels = (grid.points.T - grid.window[0, :, None]) / np.ptp(grid.window, axis=0)[:, None]
    palettes = [mpl.colormaps[name](np.linspace(0, 1, 256), bytes=True) for name in ("gray", "viridis")]
    try:
        with render.renderer() as child:
            child.send([render.Scene(grid.points, grid.triangles, grid.window, 200, levels[:1], palettes[1:])])
            child.receive()
            # A second job goes to the same child, and nothing of the first may show in it.
            with render.renderer() as same:
                assert same is child
                same.send([render.Scene(grid.points, grid.triangles, grid.window, 640, levels, palettes)])
                ((across, upward),) = same.receive()
    except render.RenderError as error:
        unavailable(f"pyvista cannot render here: {error}")
    assert across[64, 160].tolist() == pytest.approx(palettes[0][64, :3], abs=3)
    assert upward[64, 160].tolist() == pytest.approx(palettes[1][230, :3], abs=4)
    assert across[320, 320].tolist() == [255] * 3


def test_several_cases_get_a_folder_each_and_one_verdict(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("trilith.reports.pages.run.field_blocks", lambda *_: [])
    tunnel, box = CASES / "tunnel_jointed.toml", CASES / "strip_on_box.toml"
    outcome = cli("run", tunnel, tunnel, box, *QUICK, "--json", "--out", "out", "--junit", "j.xml")
    assert (outcome.code, [case["verdict"] for case in outcome.json["cases"]]) == (
        3,
        ["agree", "agree", "inconclusive"],
    )
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "strip_on_box",
        "tunnel_jointed",
        "tunnel_jointed-2",
    ]
    assert len(ElementTree.parse("j.xml").findall(".//error")) == 1


def test_an_unwritable_folder_is_bad_input(cli, tmp_path):
    (tmp_path / "taken").write_text("a file")
    outcome = cli("run", CASES / "tunnel_jointed.toml", *QUICK, "--out", "taken")
    assert outcome.code == 2
    assert "cannot be written" in outcome.err


def test_markdown_escapes():
    assert escape_markdown("a|b\n<i> _x_ unit_weight") == r"a\|b &lt;i&gt; \_x\_ unit_weight"
    assert "````\n```\n````" in markdown(Page("t", None, "r", [Code("```")]))
