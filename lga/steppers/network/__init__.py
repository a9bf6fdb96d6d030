"""Steps any network of species and reactions. `reference.py` is its rule in plain NumPy."""
