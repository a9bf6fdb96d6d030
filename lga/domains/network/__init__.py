"""The ring, the frame and the growing lattice for a network, whose ground ahead may be occupied."""
