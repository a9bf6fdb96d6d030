"""Counts in, and counts some steps later out."""
