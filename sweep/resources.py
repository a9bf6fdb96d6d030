"""The job files and batch templates that ship with the package."""

from pathlib import Path


def bundled(folder: str) -> Path:
    package = Path(__file__).parent
    in_wheel = package / "bundled" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


def bundled_jobs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("jobs").glob("*.toml"))}
