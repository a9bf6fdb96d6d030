"""What `frontsweep analyze` writes and prints."""

from sweep.analysis.report.writing import write_report

__all__ = ["write_report"]
