"""Means, increments, intervals and crossings, on bare arrays and with no physics."""
