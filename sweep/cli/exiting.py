"""End the program with one short message and the right code, however many ranks there are."""

import os
import sys
from contextlib import suppress
from typing import NoReturn

import click

from sweep.backends.launcher import speaks_for_all
from sweep.cli.commands import frontsweep
from sweep.errors import EXIT_FAILED, EXIT_STOPPED, FrontsweepError
from sweep.text import printable


def run_and_exit() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if not speaks_for_all():
        _as_silent_rank()
    code = _run()
    threads = sys.modules.get("sweep.backends.threads")
    if threads and threads.any_abandoned():
        _exit_now(code)  # Python must not free memory under a kernel that is still running
    sys.exit(code)


def _run() -> int:
    try:
        return int(frontsweep.main(prog_name="frontsweep", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        return EXIT_STOPPED
    except FrontsweepError as error:
        print(f"frontsweep: {error}", file=sys.stderr)
        return error.exit_code
    except (OSError, MemoryError) as error:
        print(f"frontsweep: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        return EXIT_FAILED


def _as_silent_rank() -> NoReturn:
    """Rank 0 gives the message and the code. A launcher would kill it for a code given here."""
    if sys.argv[1:2] == ["run"] and not {"--help", "-h"} & set(sys.argv):
        with suppress(click.ClickException, FrontsweepError):
            frontsweep.main(prog_name="frontsweep", standalone_mode=False)
    _exit_now(0)


def _exit_now(code: int) -> NoReturn:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized():
        mpi.Finalize()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)
