"""The scales of time and length that a model's rates set, and whether a job respects them."""
