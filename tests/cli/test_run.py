import csv
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from support import CASES, ISOTROPIC

import trilith as tl
from trilith.fem_models.fast.engine import FastEngine
from trilith.fem_models.plain import PlainEngine
from trilith.reports.pages.verdict import case_check_line, case_check_table, next_steps

TUNNEL = CASES / "tunnel_jointed.toml"
QUICK = ["--method", "analytical,bem"]


def test_the_verdict_comes_first_and_then_its_table(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("trilith.reports.pages.run.field_blocks", lambda *_: [])
    outcome = cli("run", TUNNEL, *QUICK, "--out", "out", "--junit", "j.xml")
    lines = [line.split() for line in outcome.out.splitlines() if line.strip()]
    assert [line[0] for line in lines[:3]] == ["tunnel_jointed.toml", "AGREE", "quantity"]
    assert len(lines[1]) < 15
    assert "against the case passed for traction" in outcome.out
    assert "against the case passed" in ElementTree.parse("j.xml").find(".//system-out").text
    assert "| equilibrium | the forces round" in (tmp_path / "out/report.md").read_text("utf-8")


def test_a_failure_says_what_to_do_next():
    case = tl.load_case(TUNNEL)
    assert "at least two methods" in next_steps(tl.cross_validate(case, methods=["analytical"]))[-1]
    coarse = {"bem": {"element": "constant", "elements": 12}}
    assert "by hand" in next_steps(tl.cross_validate(case, methods=["analytical", "bem"], options=coarse))[-1]
    sound = tl.cross_validate(case, methods=["analytical", "bem"])
    assert next_steps(sound) == []
    spoilt = replace(sound, case_checks=(replace(sound.case_checks[0], passed=False), *sound.case_checks[1:]))
    assert "fault in Trilith" in next_steps(spoilt)[-1]
    assert "failed for traction; they passed for equilibrium" in case_check_line(spoilt)[0]
    assert [row[-1] for row in case_check_table(spoilt).rows[:2]] == ["failed", "passed"]


@pytest.mark.parametrize("command", ["run", "solve"])
@pytest.mark.parametrize("engine", ["plain", "fast"])
def test_the_engine_that_is_asked_for_solves_the_case(cli, monkeypatch, command, engine):
    used = set()
    for name, kind in {"plain": PlainEngine, "fast": FastEngine}.items():

        def solve(self, *arguments, name=name, real=kind.solve, **options):
            used.add(name)
            return real(self, *arguments, **options)

        monkeypatch.setattr(kind, "solve", solve)
    methods = "fem" if command == "solve" else "fem,analytical"
    outcome = cli(command, TUNNEL, "--method", methods, "--engine", engine, "--tolerance", "1e-2", "--json")
    assert outcome.code == 0
    assert used == {engine}


@pytest.mark.parametrize("command", ["run", "solve"])
def test_a_misspelt_engine_is_refused(cli, command):
    outcome = cli(command, TUNNEL, "--engine", "plane", "--json")
    assert outcome.code == 2
    assert "plain" in outcome.err


def test_json_alone_loads_no_drawing_library(tmp_path):
    script = (
        "import sys; from trilith.cli.app import run_app; run_app(sys.argv[1:]);"
        "sys.exit(sorted({'matplotlib', 'pyvista', 'plotly'} & set(sys.modules)) or 0)"
    )
    command = [sys.executable, "-c", script, "run", TUNNEL, *QUICK, "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert '"verdict": "agree"' in done.stdout
    assert list(tmp_path.iterdir()) == []


def test_solve_gives_the_reaction_that_balances_the_weight(cli):
    block = tl.Case(
        material=ISOTROPIC,
        domain=tl.Body(shape="rectangle", x=(0, 4), y=(0, 2)),
        supports=[tl.Support(type="fixed", start=(0, 0), end=(4, 0), name="floor")],
        loads=[tl.WeightLoad(unit_weight=0.025)],
    )
    tl.save_case(block, "block.toml")
    solve = ["solve", "block.toml", "--method", "bem", "--tolerance", "1e-3"]
    document = cli(*solve, "--json").json
    assert document["reactions"] == {"floor": pytest.approx([0, 0.2], abs=2e-4)}
    assert document["linings"] == {}
    (row,) = [line.split() for line in cli(*solve).out.splitlines() if "floor" in line]
    assert float(row[-1]) == pytest.approx(0.2, abs=2e-4)


@pytest.mark.slow
def test_solve_gives_the_thrust_of_a_pressurised_lining(cli, tmp_path):
    """With a lining of the rock itself this is Lamé's hole, so the thrust is p a (1 - a / b) = 0.2 MN/m."""
    hole = tl.Circle(radius=2, pressure=1 / 0.9, lining=tl.Lining(thickness=0.2, material=ISOTROPIC))
    tl.save_case(tl.Case(material=ISOTROPIC, domain=tl.FullPlane(), openings=[hole]), "lined.toml")
    (lining,) = cli("solve", "lined.toml", "--method", "bem", "--json", "--out", "out").json["linings"].values()
    assert list(lining) == ["x", "y", "thrust", "shear", "moment"]
    assert lining["thrust"] == pytest.approx([0.2] * len(lining["x"]), rel=1e-4)
    with (tmp_path / "out/linings.csv").open() as file:
        assert [float(row["moment"]) for row in csv.DictReader(file)] == lining["moment"]
    assert "| 1 | boundary elements | 0.2 to 0.2 |" in (tmp_path / "out/report.md").read_text("utf-8")
    assert (tmp_path / "out/figures/lining-1.png").exists()


@pytest.mark.parametrize("example", ["strip", "tunnel", "lined", "strata", "body"])
def test_each_example_of_init_is_a_sound_case(cli, example):
    assert cli("init", "--example", example).code == 0
    case = tl.load_case("case.toml")
    assert (case.is_loaded, case.warnings()) == (True, [])
    assert cli("init", "--example", example).code == 2


@pytest.mark.slow
@pytest.mark.parametrize("example", ["lined", "strata", "body"])
def test_the_methods_agree_on_the_examples_of_init(cli, example):
    cli("init", "--example", example)
    assert cli("run", "case.toml", "--json").json["verdict"] == "agree"
