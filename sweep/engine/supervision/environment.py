"""Set up a process that calls a function: limit its threads, and detach it from MPI."""

import fcntl
import os
import sys
from contextlib import suppress
from pathlib import Path

_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# With these, a model that imports MPI would try to join the job as its parent's rank.
_CONNECTIONS = ("PMI_FD", "PMI_PORT", "PMIX_", "OMPI_MCA_ess", "OMPI_MCA_orte", "OMPI_MCA_pmix")


def _count(name: str, otherwise: int) -> int:
    given = os.environ.get(name, "").partition(",")[0].strip()
    return int(given) if given.isdigit() and int(given) else otherwise


def thread_counts(threads: int) -> dict[str, int]:
    """Return each library's thread count: the user's for it, else OpenMP's, else `threads`."""
    return {name: _count(name, _count("OMP_NUM_THREADS", threads)) for name in _COUNTS}


def environment_for_calls(threads: int) -> dict[str, str]:
    kept = {name: text for name, text in os.environ.items() if not name.startswith(_CONNECTIONS)}
    counts = thread_counts(threads)
    return kept | {name: str(counts[name]) for name in counts if not kept.get(name)}


def limit_loaded_libraries(threads: int) -> None:
    """Limit the threads in a fork, whose libraries have already read the environment."""
    from threadpoolctl import ThreadpoolController

    counts, wanted = thread_counts(threads), environment_for_calls(threads)
    numba = sys.modules.get("numba")
    if numba and "NUMBA_NUM_THREADS" not in os.environ:  # it refuses a change once it has threads
        del wanted["NUMBA_NUM_THREADS"]
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update(wanted)
    if numba:
        numba.set_num_threads(min(counts["NUMBA_NUM_THREADS"], numba.config.NUMBA_NUM_THREADS))
    for library in ThreadpoolController().lib_controllers:
        name = f"{library.internal_api.upper()}_NUM_THREADS"
        library.set_num_threads(counts.get(name, counts["OMP_NUM_THREADS"]))


def reopen_files() -> None:
    """Give this fork its own position in each file being read, which forks otherwise share."""
    for link in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            flags = fcntl.fcntl(descriptor := int(link.name), fcntl.F_GETFL) & os.O_ACCMODE
            if descriptor > 2 and flags == os.O_RDONLY and link.is_file():
                own = os.open(link, flags)
                os.lseek(own, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET)
                os.dup2(own, descriptor, inheritable=False)
                os.close(own)


def forks_are_safe() -> bool:
    """Return False if a library is loaded that is known to hang or abort after a fork."""
    pool = sys.modules.get("numba.np.ufunc.parallel")
    threaded = {"jax", "torch", "tensorflow", "polars", "cupy", "mpi4py.MPI"} & sys.modules.keys()
    return sys.platform == "linux" and not threaded and not getattr(pool, "_is_initialized", False)
