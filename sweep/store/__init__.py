"""The Zarr store: one writer, any number of readers, and safe under a kill at any moment."""
