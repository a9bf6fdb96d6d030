"""Run the benchmarks, and print each figure beside its targets."""

import os
import platform
import sys
import tempfile
from pathlib import Path

import llvmlite.binding
from loky import cpu_count

from benchmarks import analysis, cliffs, jobs, kernel, lookups, master, networks, own, scale, search
from benchmarks.figure import Skipped

BENCHMARKS = {
    "kernel": kernel.against_vector_c,
    "release": kernel.against_last_release,
    "tables": kernel.tables,
    "lookups": lookups.gains,
    "networks": networks.against_vector_c,
    "habitat": networks.habitat,
    "floors": kernel.against_bits_and_numpy,
    "avx2": kernel.avx2_against_plain_c,
    "paper": jobs.paper_against_plain_c,
    "start": jobs.start_up,
    "plan": jobs.plans,
    "mpi": jobs.two_ranks,
    "scale": scale.many_tasks,
    "points": scale.many_points,
    "own": own.tiny_calls,
    "search": search.extinction_line,
    "analyze": analysis.many_waves,
    "master": master.capacity,
    "cliffs": cliffs.cliffs,
    "growth": cliffs.growth,
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"no benchmark {unknown.pop()!r}: choose from {', '.join(BENCHMARKS)}")
        return 2
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    cpu = llvmlite.binding.get_host_cpu_name()
    print(f"{cpu}, {cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    for name in names or BENCHMARKS:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try:
                for figure in BENCHMARKS[name](Path(folder)):
                    print(f"  {figure}", flush=True)
                    missed |= figure.missed
            except Skipped as reason:
                print(f"  skipped: {reason}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
