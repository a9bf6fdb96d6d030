"""A small job with [species] and [reactions], as text that a test can edit."""

from pathlib import Path

import sweep

EPIDEMIC = """\
[species]
S = { ahead = 0.9 }
I = { start = 0.3 }
R = { start = 0.6 }

[reactions]
"S + I -> 2 I" = "contact * S * I / N"
"I -> R" = "0.4 * I"

[parameters]
D = 0.5
contact = 1
N = 12
lattice = "chain"

[run]
seeds = 2
transient = 10
duration = 20
samples = 10
"""


def epidemic_file(*edits):
    """Each edit is a pair: some of the job's text, and what replaces it everywhere."""
    text = EPIDEMIC
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    Path("job.toml").write_text(text)
    return "job.toml"


def epidemic(*changes):
    """A change is an edit, or an override as for --set."""
    edits = [change for change in changes if isinstance(change, tuple)]
    return sweep.load_job(epidemic_file(*edits), [c for c in changes if isinstance(c, str)])
