"""The errors that reach a user as one short message, and the exit code of each."""

from sweep.text import printable

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_STOPPED = 75


class FrontsweepError(Exception):
    """Input was refused, or a run could not go on. What was stored before is kept.

    Parameters
    ----------
    *lines : str
        The lines of the message. A control character within one is shown escaped.

    Examples
    --------
    >>> try:
    ...     sweep.load_job("paper", ["D=-1"])
    ... except sweep.FrontsweepError as error:
    ...     print(error)
    D = -1: it should be greater than 0
    """

    exit_code = EXIT_FAILED

    def __str__(self) -> str:
        return "\n".join(printable(str(line)) for line in self.args)


class InputError(FrontsweepError, ValueError):
    """A job, a store or a command line was refused before anything was changed."""

    exit_code = EXIT_BAD_INPUT


class Stopped(FrontsweepError):
    """A signal or the time limit came before any task was started."""

    exit_code = EXIT_STOPPED

    def __init__(self, *lines: str, reason: str = "") -> None:
        super().__init__(*lines)
        self.reason = reason
