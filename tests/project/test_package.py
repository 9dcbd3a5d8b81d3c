import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import CASES, ROOT

import trilith as tl

FOLDERS = ("analytical", "fem_models", "bem", "validation", "reports")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A copy of the sources, and the wheel that is built from it."""
    source = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for name in ("trilith", *FOLDERS):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", *FOLDERS))
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist"]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    return source, next(source.glob("dist/*.whl"))


def test_the_wheel_holds_every_file_and_works_from_a_read_only_place(built, tmp_path):
    source, wheel = built
    files = [
        path.relative_to(source).as_posix()
        for name in ("trilith", *FOLDERS)
        for path in (source / name).rglob("*")
        if path.is_file()
    ]
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
        archive.extractall(tmp_path / "site")
    assert held == {name if name.startswith("trilith/") else f"trilith/{name}" for name in files}

    # Permissions do not bind root, so every place where numba could keep a cache is taken by a file instead.
    for folder in [*(path for path in (tmp_path / "site").rglob("*") if path.is_dir()), tmp_path]:
        (folder / "__pycache__").write_text("")
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__"))
    script = (
        "import trilith, trilith.bem; assert 'site' in trilith.bem.__file__; "
        f"assert trilith.solve(trilith.load_case({str(CASES / 'tunnel_jointed.toml')!r}), 'bem').converged"
    )
    environment = {**os.environ, **blocked, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic"}),
        (
            ["solve", str(CASES / "strip_dipping.toml"), "--method", "analytical", "--json"],
            {"numba", "pint", "gmsh", "matplotlib", "scipy"},
        ),
    ],
)
def test_light_commands_import_nothing_heavy(arguments, unwanted):
    script = f"import sys; from trilith.cli.app import run_app; assert run_app({arguments}) == 0; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not unwanted & set(loaded)


def test_the_citation_has_this_version():
    assert f"\nversion: {tl.__version__}\n" in (ROOT / "CITATION.cff").read_text()
