"""What reacts, how fast, and how fast it diffuses. It is one species, or a network."""
