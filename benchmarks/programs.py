"""Build and time the programs that are compared."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding

from benchmarks.figure import Skipped

FRONTSWEEP = [sys.executable, "-P", "-m", "sweep"]
_LAST_RELEASE = "3f25838"
# A process is charged for the memory of the one that started it, so a small one stands between.
_WITH_PEAK_MEMORY = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of its largest process


def require_cpu(feature: str) -> None:
    if not llvmlite.binding.get_host_cpu_features().get(feature):
        raise Skipped(f"this CPU has no {feature}")


def yardstick(name: str, folder: Path) -> Path:
    if shutil.which("cc") is None:
        raise Skipped(f"there is no C compiler, cc, to build {name}.c")
    source = Path(__file__).parent / "yardsticks" / f"{name}.c"
    flags = ["-O3", "-march=native", "-fno-strict-aliasing"]
    command = ["cc", *flags, str(source), "-lm", "-o", str(folder / name)]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    if built.returncode:
        raise Skipped(f"{name}.c does not build: {built.stderr.strip().splitlines()[0]}")
    return folder / name


def last_release(folder: Path) -> dict[str, str]:
    """The environment in which `FRONTSWEEP` is the last release, taken from git's history."""
    command = ["git", "-C", str(Path(__file__).parents[1]), "archive", _LAST_RELEASE]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        raise Skipped(f"this copy has no commit {_LAST_RELEASE}")
    (source := folder / "last-release").mkdir(exist_ok=True)
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    return {"PYTHONPATH": str(source)}


def mpiexec() -> str:
    """Prefer the environment's own mpiexec, which matches the library that mpi4py loads."""
    found = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if found is None:
        raise Skipped("there is no mpiexec")
    return found


def output(*command: object, env: Mapping[str, str] | None = None) -> str:
    """Both streams of a command that must succeed."""
    return subprocess.check_output(
        list(map(str, command)),
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, **(env or {})},
    )


def seconds(call: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def usage(*command: object) -> Usage:
    began = time.perf_counter()
    peak = int(output(sys.executable, "-c", _WITH_PEAK_MEMORY, *command).split()[-1])
    return Usage(
        time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def best_of(rounds: int, *measures: Callable[[], float]) -> list[float]:
    """Return the least of each measure. They take turns, so that a busy spell hits all alike."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [min(column) for column in zip(*taken, strict=True)]
