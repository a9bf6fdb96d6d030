"""Which ground is held: a ring, a frame that follows a front, or a lattice that grows."""
