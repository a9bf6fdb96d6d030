"""End the program with one short message and the right code, however many ranks there are."""

import gc
import sys
from contextlib import suppress
from typing import NoReturn

import click

from sweep.cli.commands import frontsweep
from sweep.engine.backends.launcher import is_main_process
from sweep.errors import EXIT_FAILED, EXIT_STOPPED, FrontsweepError
from sweep.text import on_command_line, printable


def run_and_exit() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = run_command() if is_main_process() else _run_as_silent_rank()
    gc.freeze()  # collecting the compiler's objects on the way out would take half a second
    sys.exit(code)


def _main() -> int:
    before = on_command_line.set(True)
    try:
        return int(frontsweep.main(prog_name="frontsweep", standalone_mode=False) or 0)
    finally:
        on_command_line.reset(before)


def run_command() -> int:
    try:
        return _main()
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


def _run_as_silent_rank() -> int:
    """Return 0, or a launcher would kill rank 0 before it gives the message and the code."""
    if sys.argv[1:2] == ["run"] and not {"--help", "-h"} & set(sys.argv):
        with suppress(click.ClickException, FrontsweepError):
            _main()
    return 0
