"""The errors that reach a user as one short message, and the exit code of each."""

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_STOPPED = 75


class FrontsweepError(Exception):
    """A run could not go on. What was stored before stays, and running again resumes."""

    exit_code = EXIT_FAILED


class InputError(FrontsweepError, ValueError):
    """A job, a store or a command line was refused before anything was changed."""

    exit_code = EXIT_BAD_INPUT
