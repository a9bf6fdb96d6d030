"""Limits far above real use, so that a slip of the finger is refused and not attempted."""

from sweep.errors import InputError

JOB_FILE_BYTES = 4_000_000
POINTS_FILE_BYTES = 200_000_000
MAP_FILE_BYTES = 200_000_000
MAP_VALUES = 4096**2  # every worker holds them all
POINTS = 1_000_000
TASKS = 10_000_000
SAMPLES = 1_000_000
LATTICE_NODES = 250_000_000
STEPS = 10**13
RESULT_BYTES = 500_000_000
STORE_BYTES = 10**12


def check_limit(amount: float, limit: int, what: str, fix: str) -> None:
    """Refuse an amount over the limit. In the message, it replaces the {} of `what`."""
    if not amount <= limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else "more than 1e15"
        raise InputError(f"{what.replace('{}', shown)}, over the limit of {limit:,}: {fix}")
