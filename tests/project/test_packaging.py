"""The package as users get it: outside the checkout, with no MPI library."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from support.processes import ROOT

pytestmark = [pytest.mark.packaging, pytest.mark.xdist_group("packaging")]


def call(*command):
    return subprocess.check_output(list(map(str, command)), text=True)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", folder)
    yield folder / "bin"
    shutil.rmtree(folder)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_paper(source, environment):
    """From the commit that is checked out."""
    call("git", "clone", "--quiet", ROOT, "clone")
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", "dist", "clone")
        (wanted,) = Path("dist").glob("*.whl")
    else:
        wanted = f"git+{Path('clone').absolute().as_uri()}"
    call(environment / "pip", "uninstall", "--quiet", "--yes", "frontsweep")
    call(environment / "pip", "install", "--quiet", "--no-compile", wanted)
    shutil.rmtree("clone")

    call(environment / "frontsweep", "run", "paper", "-o", "paper.zarr")
    assert xr.open_zarr("paper.zarr").position.sel(D=0.3).notnull().all()
    assert "#SBATCH" in call(environment / "frontsweep", "slurm", "branching", "-o", "b.zarr")
    assert not (environment / "mpiexec").exists()
    assert not list(environment.parent.rglob("*.nbi")), "numba wrote a cache"
