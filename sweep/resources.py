"""What there is to work with: the files that ship with the package, and the machine's cores."""

from pathlib import Path


def usable_cores() -> int:
    """Count the cores that affinity and a container's limits allow."""
    from loky import cpu_count

    return int(cpu_count())


def bundled(folder: str) -> Path:
    package = Path(__file__).parent
    in_wheel = package / "bundled" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


def bundled_jobs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("jobs").glob("*.toml"))}
