"""The version of frontsweep. The package's metadata is built from this line."""

__version__ = "0.3.0"
