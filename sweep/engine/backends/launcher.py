"""What the environment says of how this process was started. It loads no MPI library."""

import os
import re
import socket
from contextlib import suppress
from typing import NamedTuple

OPEN_MPI, PMI, SRUN = "Open MPI's mpirun", "an MPICH-style launcher", "srun"
OTHER = "the launcher"
_CORES_PER_RANK = r"(?:(?:map-?by|mapping_policy)[ =]\S*\bpe=|cpus.per.(?:proc|rank)[ =])([1-9]\d*)"


class Launcher(NamedTuple):
    name: str
    size: int | None  # None where only MPI can tell
    rank: int

    @property
    def cpus(self) -> int:
        """The number of CPUs that the user has asked for per rank."""
        asked = _mpirun_command() if self.name == OPEN_MPI else []
        asked += [f"{name}={text}" for name, text in os.environ.items() if "_MCA_rmaps_" in name]
        if found := re.search(_CORES_PER_RANK, " ".join(asked), re.IGNORECASE):
            return int(found[1])
        # An mpirun may divide one of SLURM's tasks among several ranks.
        is_a_task = self.name == SRUN or _number("SLURM_NTASKS") == self.size
        return (is_a_task and _number("SLURM_CPUS_PER_TASK")) or 1


def _mpirun_command() -> list[str]:
    """Return mpirun's words if it runs on this node, as Open MPI 5 exports no mapping.

    The cores that a rank is bound to do not tell: by default, many ranks share a socket's.
    """
    import psutil

    with suppress(psutil.Error):
        for parent in psutil.Process().parents():
            if parent.name().startswith(("prterun", "mpirun", "mpiexec")):
                return parent.cmdline()
    return []


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdigit() else None


def _described(name: str, rank: str, size: str = "") -> Launcher | None:
    number = _number(rank)
    return None if number is None else Launcher(name, _number(size), number)


def find_launcher() -> Launcher | None:
    """Find the innermost launcher, as a process also inherits the variables of any outer one."""
    env = os.environ
    pmi_is_sruns = "MPI_LOCALRANKID" not in env and {"SLURM_PMI2_STEP_NODES", "PMI_JOBID"} & {*env}
    inner = (
        _described(OPEN_MPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE")
        or _described(PMI, "PMI_ID")
        or _described(OTHER, "PALS_RANKID")
        or (None if pmi_is_sruns else _described(PMI, "PMI_RANK", "PMI_SIZE"))
    )
    if inner:
        return inner
    step = _described(SRUN, "SLURM_PROCID", "SLURM_STEP_NUM_TASKS")
    if step and step.size:
        return step if step.rank or _every_task_runs_this() else None
    return _described(PMI, "PMI_RANK", "PMI_SIZE") or _described(OTHER, "PMIX_RANK")


def _every_task_runs_this() -> bool:
    """Return False in the shell of `srun --pty bash`, or a batch script submitted from a step."""
    import psutil

    with suppress(psutil.Error, KeyError, ValueError):
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        if any(word.endswith("/slurm_script") for word in task.cmdline()):
            return False
        with suppress(psutil.Error):
            if ".batch]" in " ".join(psutil.Process(task.ppid()).cmdline()):
                return False
        return task.pid == os.getpid() or task.terminal() is None
    return "SLURM_PTY_PORT" not in os.environ


def is_main_process() -> bool:
    """Whether this is the one process that should print."""
    launcher = find_launcher()
    return launcher is None or launcher.rank == 0


def host(launcher: Launcher | None) -> str:
    """Return this node's name. SLURM's variable is right on every rank only under srun."""
    is_ours = launcher is None or launcher.name == SRUN
    return (is_ours and os.environ.get("SLURMD_NODENAME")) or socket.gethostname()


def nodes_of_the_job() -> int:
    return _number("SLURM_JOB_NUM_NODES") or 1
