"""Departures in standard errors, which is how every statistical test states its tolerance."""

import numpy as np


def frequency_scores(counts, probabilities):
    """For multinomial counts over the last axis. An impossible event that occurs scores inf."""
    trials = counts.sum(axis=-1, keepdims=True)
    departure = counts - trials * probabilities
    error = np.sqrt(trials * probabilities * (1 - probabilities).clip(0))
    # One count more keeps the normal approximation fair to events expected only a few times.
    error = np.where(error > 0, error + 1, 1e-300)
    return np.abs(departure.round(6)) / error


def mean_score(samples, expected):
    return abs(np.mean(samples) - expected) / (np.std(samples, ddof=1) / np.sqrt(len(samples)))


def difference_score(one, one_error, other, other_error):
    return float(abs(one - other) / np.hypot(one_error, other_error))
