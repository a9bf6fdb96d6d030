"""The stepper for one species on uniform ground, which looks its probabilities up in tables."""
