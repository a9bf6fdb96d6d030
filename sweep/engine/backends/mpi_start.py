"""Start MPI, or refuse a launcher that does not belong to the library."""

import os
import re
import subprocess
from typing import Any

from sweep.engine.backends.launcher import PMI, SRUN, Launcher
from sweep.errors import InputError


def start_mpi(launcher: Launcher) -> Any:
    """Return the MPI module, initialised, or None if this proves to be the only rank."""
    import mpi4py

    # Some mismatches abort inside MPI_Init, so look at the library first.
    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if launcher.size is None and not launcher.rank:
            return None
        raise InputError(
            f"{_started(launcher)}, but there is no MPI library: load your cluster's (module "
            "load), install the wheel (pip install mpich), or run with no launcher"
        ) from None

    about = MPI.Get_library_version()
    library = " ".join(about.split("\n")[0].split(",")[0].strip("\0").split())
    if not MPI.Is_initialized():
        if _cannot_connect(launcher, library, about):
            raise _mismatch(launcher, library)
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    size = MPI.COMM_WORLD.Get_size()
    if size != (launcher.size or size) or launcher.rank >= size:
        raise _mismatch(launcher, library)
    return MPI if size > 1 else None


def _started(launcher: Launcher) -> str:
    return f"{launcher.name} started {f'{launcher.size} ranks' if launcher.size else 'ranks'}"


def _cannot_connect(launcher: Launcher, library: str, about: str) -> bool:
    """Return True only if it is certain, as a site's own build may speak extra protocols."""
    offers_pmix, offers_pmi = "PMIX_RANK" in os.environ, "PMI_RANK" in os.environ
    if "Open MPI" in library:
        if launcher.name != SRUN or offers_pmix:
            return launcher.name == PMI
        return not offers_pmi or _open_mpi_lacks_pmi(library.rpartition(" v")[2])
    if "Intel" in library and launcher.name == SRUN:
        return not ({"I_MPI_PMI_LIBRARY", "I_MPI_PMI"} & os.environ.keys() or offers_pmi)
    only_pmix = offers_pmix and not offers_pmi
    return only_pmix and library.startswith("MPICH") and "pmix" not in about


def _open_mpi_lacks_pmi(version: str) -> bool:
    """Ask `ompi_info`, as Open MPI up to version 4 can be built for SLURM's older PMI."""
    if not version.startswith(("1.", "2.", "3.", "4.")):
        return True
    try:
        parts = subprocess.check_output(["ompi_info", "--parsable"], text=True, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return False
    is_this_library = f"ompi:version:full:{version}\n" in parts
    return is_this_library and not re.search("mca:pmix:(s1|s2|cray):", parts)


def _mismatch(launcher: Launcher, library: str) -> InputError:
    if launcher.name != SRUN:
        fix = "use the mpiexec that came with that library"
    elif "Intel" in library:
        fix = "set I_MPI_PMI_LIBRARY to SLURM's libpmi2.so and use srun --mpi=pmi2; or use mpiexec"
    else:
        plugin = "pmix" if "Open MPI" in library else "pmi2"
        fix = f"use srun --mpi={plugin} (`srun --mpi=list` shows the choices)"
    if library.startswith("MPICH"):
        fix += ", or, to use your cluster's MPI, remove the wheel (pip uninstall mpich)"
    return InputError(
        f"{_started(launcher)} that cannot reach each other through {library}, which mpi4py "
        f"loaded: {fix}"
    )
