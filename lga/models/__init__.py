"""What reacts, how fast, and how fast it diffuses. β and formulas are two ways to write it."""
