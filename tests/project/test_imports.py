"""Who may import whom."""

import ast
import subprocess
import sys

import pytest
from support.processes import ROOT

PHYSICS = ("lga", "theory", "sweep.analysis", "sweep.experiments")
FORBIDDEN = {
    "lga": ("theory", "sweep"),
    "theory": ("lga", "sweep"),
    "sweep/store": (*PHYSICS, "sweep.job", "sweep.scheduler", "sweep.backends"),
    "sweep/backends": (*PHYSICS, "sweep.job", "sweep.store"),
    "sweep/scheduler.py": PHYSICS,
    "sweep/worker.py": (*PHYSICS, "sweep.store"),
    "sweep/experiments": ("sweep.analysis", "sweep.store", "sweep.backends", "sweep.scheduler"),
    "sweep/analysis": ("sweep.experiments", "sweep.backends", "sweep.scheduler", "sweep.job"),
}


def imported_by(place):
    path = ROOT / place
    for file in path.rglob("*.py") if path.is_dir() else [path]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("place", FORBIDDEN)
def test_imports_go_one_way(place):
    names, banned = set(imported_by(place)), tuple(f"{name}." for name in FORBIDDEN[place])
    assert names and not {name for name in names if f"{name}.".startswith(banned)}


def test_one_import_reaches_the_public_modules():
    code = "import sweep, theory; sweep.analysis.plots.velocity, theory.master.binomial"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("sweep.cli.exiting", {"numpy", "mpi4py"}),
        ("sweep.status, sweep.merge, sweep.scheduler", {"lga", "theory", "numba", "mpi4py"}),
        ("sweep.job, sweep.runner", {"numba", "mpi4py", "xarray"}),
    ],
)
def test_what_is_slow_or_unsafe_to_load_waits_until_it_is_needed(module, absent):
    code = f"import sys, {module}; print(*sys.modules)"
    assert not absent & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )
