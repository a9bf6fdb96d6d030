"""Fill in the batch templates of `slurm/`, and submit them."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sweep.cluster.signature import job_signature
from sweep.engine.compatibility import check_compatible
from sweep.engine.options import check_seconds
from sweep.errors import FrontsweepError, InputError
from sweep.job import Job, load_job
from sweep.job.reading import find_job_file
from sweep.resources import bundled
from sweep.text import printable

_TASKS_PER_NODE = 4
_WARNING_SECONDS = 120


@dataclass(frozen=True)
class Request:
    array: int | None
    nodes: int | None
    tasks: int | None
    time: str
    partition: str | None
    account: str | None
    launcher: str | None
    mpi: str | None
    setup: Sequence[str]
    sbatch: Sequence[str]
    retries: int
    task_timeout: float | None
    accept_changed_function: bool


def fill_template(job: str, store: Path, overrides: Sequence[str], request: Request) -> str:
    """Return the script. Paths go only into shell variables, as #SBATCH lines expand % in them."""
    # Now, and not after a night in the queue.
    loaded = load_job(job, overrides)
    check_compatible(loaded, store, request.accept_changed_function)
    for warning in loaded.warnings:  # beside the script, which goes to standard output
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    if request.array is not None:
        _check_shards(loaded, Path(f"{store}.shards"), request.accept_changed_function)
    options = [f"--set={text}" for text in overrides]
    options += ["--accept-changed-function"] * request.accept_changed_function
    check_seconds("task_timeout", request.task_timeout)
    store = store.absolute()
    directives = _directives(request, re.sub(r"[^\w.-]", "_", store.stem, flags=re.ASCII))
    settings: dict[str, str | list[str]] = {
        "frontsweep": [sys.executable, "-P", "-m", "sweep"],
        "job": [str(find_job_file(job).absolute()), *options],
        "options": [f"--task-timeout={request.task_timeout:g}"] if request.task_timeout else [],
        "checked": job_signature(loaded),
        "store": str(store),
        "figures": f"{str(store).removesuffix('.zarr')}-figures",
        "retries": str(request.retries),
    }
    if request.array is None:
        settings["launcher"] = _launcher(request)
    else:
        settings["shards"] = str(request.array)

    template = bundled("slurm") / ("mpi.sbatch" if request.array is None else "array.sbatch")
    lines = []
    for line in template.read_text().splitlines():
        name = line.removeprefix("#SBATCH --").partition("=")[0]
        if line.startswith("#SBATCH") and name in directives:
            line = f"#SBATCH --{name}={directives.pop(name)}"
        elif line.startswith("#SBATCH --output="):
            line = f"#SBATCH --output={_log_pattern(line.partition('=')[2])}"
        elif name in settings:
            value = settings[name]
            quoted = shlex.quote(value) if isinstance(value, str) else f"({shlex.join(value)})"
            line = f"{name}={quoted}"
        lines.append(line)
        if line == "#SBATCH --requeue":  # the last, so that these override the ones above
            lines += [f"#SBATCH --{key}={value}" for key, value in directives.items()]
            lines += map(_further_directive, request.sbatch)
        elif line.startswith("# Set-up"):
            lines += request.setup
    return "\n".join(lines) + "\n"


def _check_shards(job: Job, folder: Path, accept_changed_function: bool) -> None:
    """Refuse the shards of another job, which the merge would otherwise take in."""
    for shard in sorted(folder.glob("*.zarr")):
        try:
            check_compatible(job, shard, accept_changed_function)
        except InputError as error:
            raise InputError(
                f"{folder}/ holds shards of another job: move it away, or use another store.",
                *error.args[:-1] or error.args,
            ) from None


def _directives(request: Request, name: str) -> dict[str, object]:
    # A short job cannot spare two minutes, and SLURM may warn up to one more minute early.
    seconds = _seconds(request.time)
    warning = min(_WARNING_SECONDS, max(10, seconds // 6)) if seconds else _WARNING_SECONDS
    found: dict[str, object] = {
        "job-name": name or "frontsweep",
        "time": request.time,
        "signal": f"B:USR1@{warning}",
    }
    if request.array is None:
        nodes = request.nodes or 1
        if request.tasks and request.tasks < nodes:
            raise InputError(
                f"--tasks {request.tasks} cannot fill {nodes} nodes: it counts the ranks on all "
                "of them"
            )
        found |= {"nodes": nodes, "ntasks": request.tasks or nodes * _TASKS_PER_NODE}
    elif (request.nodes or 1) > 1 or request.launcher or request.mpi:
        raise InputError(
            "a shard of --array runs on one node with no MPI: drop --nodes, --launcher and --mpi"
        )
    else:
        found |= {
            "array": f"0-{request.array - 1}",
            "cpus-per-task": request.tasks or _TASKS_PER_NODE,
        }
    for option, value in (("partition", request.partition), ("account", request.account)):
        if value is not None:
            if not re.fullmatch(r"[\w.,@:+/-]+", value):
                raise InputError(
                    f"--{option} {value!r} is not a name that SLURM takes: use letters, digits "
                    "and . _ -"
                )
            found[option] = value
    return found


def _log_pattern(name: str) -> str:
    """Escape any % in the working folder, which SLURM puts before a bare name and then expands."""
    folder = str(Path.cwd())
    if "%" not in folder:
        return name
    if "\\" in folder or not folder.isprintable():
        raise InputError(f"SLURM cannot write a log in {folder!r}: work in another folder")
    return '"{}/{}"'.format(folder.replace("%", "%%").replace('"', '\\"'), name)


def _seconds(limit: str) -> int:
    """Convert a SLURM time limit to seconds. As for SLURM, 0 means no limit."""
    if limit.upper() in ("UNLIMITED", "INFINITE"):
        return 0
    found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", limit)
    if found is None:
        raise InputError(
            f"--time {limit!r} is no SLURM time: use MINUTES, H:MM:SS, DAYS-H:MM:SS or UNLIMITED"
        )
    parts = [int(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return 86400 * int(found[1] or 0) + sum(n * unit for n, unit in zip(parts, units, strict=False))


def _launcher(request: Request) -> list[str]:
    try:
        words = shlex.split(request.launcher or "") or ["srun"]
    except ValueError as error:
        raise InputError(
            f"--launcher {request.launcher!r}: {error}: write it as in a shell"
        ) from None
    if Path(words[0]).name == "srun":
        return [*words, "--kill-on-bad-exit=1", *([f"--mpi={request.mpi}"] if request.mpi else [])]
    if request.mpi:
        raise InputError(f"--mpi is an option of srun, not of {words[0]}: drop one of them")
    return words


def _further_directive(text: str) -> str:
    option = text.removeprefix("#SBATCH").strip()
    if not option or not option.isprintable():
        raise InputError(
            f"--sbatch {text!r} is not one line of options: give, for example, --sbatch=--mem=8G"
        )
    return f"#SBATCH {option if option.startswith('-') else f'--{option}'}"


def submit(script: str, is_array: bool) -> str:
    """Submit the script, of which SLURM keeps its own copy, and return SLURM's answer."""
    if shutil.which("sbatch") is None:
        raise InputError(
            "sbatch is not on the PATH: submit from a login node, or drop --submit to print the "
            "script"
        )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "frontsweep.sbatch")
        file.write_text(script, errors="surrogateescape")
        # The array's script submits itself twice: as the shards, and as their merge.
        command = ["env", "-u", "SLURM_ARRAY_TASK_ID", "bash"] if is_array else ["sbatch"]
        answer = subprocess.run([*command, file], capture_output=True, text=True, check=False)
    if answer.returncode:
        raise FrontsweepError("sbatch refused the job:", *answer.stderr.strip().splitlines())
    return answer.stdout.strip().rpartition("\n")[2]
