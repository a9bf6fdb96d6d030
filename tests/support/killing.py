"""SIGKILL for a process of a run, at a chosen moment of its store's life."""

import time
from contextlib import suppress
from pathlib import Path

import psutil

# What appears in the store while each thing is being done.
MOMENTS = {
    "laying out": "_frontsweep/building",
    "swapping": "_frontsweep/next",
    "writing": "[!_]*/*.partial",
    "checkpointing": "_frontsweep/checkpoints/*.partial",
    "any time": None,
}


def role_of(process):
    def supervises(one):
        return "frontsweep's worker" in " ".join(one.cmdline())

    if supervises(process):
        return "child" if supervises(process.parent()) else "fork server"
    if not process.name().startswith("python"):
        return "launcher"
    return "master" if process.environ().get("PMI_RANK", "0") == "0" else "rank"


def _cast(running):
    found = {}
    for process in running.family():
        with suppress(psutil.Error, AttributeError):
            found.setdefault(role_of(process), []).append(process)
    return found


def kill_at(moment, role, running, chance, latest):
    """The role that was killed: the master, if the one asked for is not there yet.

    None if the run ended before that moment was seen. `latest` bounds "any time", in seconds.
    """
    store, pattern = Path("s.zarr"), MOMENTS[moment]
    deadline = time.monotonic() + chance.uniform(0.1, 1) * latest

    def signs():
        with suppress(OSError):
            return {(path, path.stat().st_mtime_ns) for path in store.glob(pattern or "none")}
        return set()

    stale, cast, looked = signs(), {}, 0
    while running.process.poll() is None:
        if time.monotonic() > looked + 0.1:
            cast, looked = _cast(running), time.monotonic()
        if signs() - stale if pattern else time.monotonic() > deadline:
            time.sleep(chance.uniform(0, 0.05) * (moment == "laying out"))
            role = role if role in cast else "master"
            with suppress(psutil.Error, KeyError):
                chance.choice(cast[role]).kill()
                return role
        time.sleep(0.0005)
    return None
