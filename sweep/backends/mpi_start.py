"""Start MPI, or refuse a launcher that does not belong to the library."""

import os
from typing import Any

from sweep.backends.launcher import OPEN_MPI, PMI, SRUN, Launcher
from sweep.errors import InputError


def start_mpi(launcher: Launcher) -> Any:
    """The MPI module, initialised."""
    import mpi4py

    # Some mismatches abort inside MPI_Init, so look at the library first.
    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(
            f"{launcher.name} started {launcher.size} ranks, but there is no MPI library: load "
            "your cluster's (module load), install the wheel (pip install mpich), or run with no "
            "launcher"
        ) from None

    library = " ".join(MPI.Get_library_version().split("\n")[0].split(",")[0].strip("\0").split())
    is_open_mpi = "Open MPI" in library
    if not MPI.Is_initialized():
        if _cannot_connect(launcher, library, is_open_mpi):
            raise _mismatch(launcher, library, is_open_mpi)
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if MPI.COMM_WORLD.Get_size() != launcher.size:
        raise _mismatch(launcher, library, is_open_mpi)
    return MPI


def _cannot_connect(launcher: Launcher, library: str, is_open_mpi: bool) -> bool:
    if is_open_mpi:
        return launcher.name == PMI or (
            launcher.name == SRUN and not {"PMIX_RANK", "PMI_RANK"} & set(os.environ)
        )
    return launcher.name == OPEN_MPI and "MPICH" in library


def _mismatch(launcher: Launcher, library: str, is_open_mpi: bool) -> InputError:
    if launcher.name == SRUN:
        plugin = "pmix" if is_open_mpi else "pmi2"
        fix = f"use srun --mpi={plugin} (`srun --mpi=list` shows the choices)"
    else:
        fix = "use the mpiexec that came with that library"
    if not is_open_mpi:
        fix += ", or, to use your cluster's MPI, remove the wheel (pip uninstall mpich)"
    return InputError(
        f"{launcher.name} started {launcher.size} ranks that cannot reach each other through "
        f"{library}, which mpi4py loaded: {fix}"
    )
