"""What passes between ranks, and from a supervisor to its child."""

import socket
import sys
from pathlib import Path

import pytest
from support.processes import FRONTSWEEP, MPI_KINDS, mpiexec
from support.stores import model_job, run_own

import sweep
from sweep.engine.supervision import fork_server, supervisor

EXCHANGE = """
import time, tracemalloc
from mpi4py import MPI
from sweep.engine.backends import world as module
module._PIECE_BYTES, module.BYTES_AT_ONCE, module._TURN_SECONDS = {piece}, 10**6, 100
world, data = module.World(MPI, "here"), bytes(range(250)) * 16_000
others = range(1, world.size)

def receive():
    while (message := world.poll()) is None:
        time.sleep(0.001)
    return message

def peak_of(action):
    tracemalloc.start()
    action()
    world.flush()
    peak = tracemalloc.get_traced_memory()[1] / len(data)
    tracemalloc.stop()
    return peak

def gather():
    kinds = dict.fromkeys(others, 0)
    for _ in range(2 * len(others)):
        sender, kind, content, _ = receive()
        assert (kind, content) == [(1, data), (2, "after")][kinds[sender]]
        kinds[sender] += 1
        del content

if world.rank:
    assert receive().content == receive().content == data
    module.BYTES_AT_ONCE = 10**9  # so that both are on their way before rank 0 looks
    world.send(0, 1, data)
    world.send(0, 2, "after")
    MPI.COMM_WORLD.Barrier()
    world.flush()
else:
    peaks = [peak_of(lambda: world.send_to_each(others, 0, data))]
    peaks.append(peak_of(lambda: [world.send(rank, 0, data) for rank in others]))
    MPI.COMM_WORLD.Barrier()
    print("copies", max(*peaks, peak_of(gather)))
"""


@pytest.mark.parametrize("kind", MPI_KINDS)
@pytest.mark.parametrize(("ranks", "piece"), [(7, 2**30), (3, 1_500_000)], ids=["whole", "pieces"])
def test_long_messages_arrive_in_order_and_rank_0_holds_only_a_few(ranks, piece, kind, start):
    Path("script.py").write_text(EXCHANGE.format(piece=piece))
    text = (
        start(*mpiexec(ranks, kind), sys.executable, "-m", "mpi4py", "script.py")
        .finish()
        .succeeded()
    )
    assert 1 < float(text.partition("copies")[2].split()[0]) < 4


THREADS = """
import os, threadpoolctl
def f(*, rng, pe):
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return {"asked": int(os.environ["OMP_NUM_THREADS"]), "blas": max(pools)}
"""


@pytest.mark.parametrize(
    ("words", "threads"),
    [("--map-by slot:PE=2", 2), ("--cpus-per-proc 3", 3), ("--map-by slot --set pe=4", 1)],
)
def test_the_cores_for_each_rank_are_read_from_mpiruns_command(words, threads, start):
    """Open MPI 5 tells a rank nothing but its number. Here a shell stands in for its prterun."""
    Path("prterun").symlink_to("/bin/sh")
    code = "from sweep.engine.backends.launcher import *; print(find_launcher().cpus)"
    shell = ("./prterun", "-c", f'"{sys.executable}" -c "{code}"; exit', *words.split())
    env = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"}
    assert start(*shell, env=env).finish().succeeded() == f"{threads}\n"


@pytest.mark.slow
def test_a_rank_on_another_node_learns_its_threads_from_one_that_knows(start, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    run = (*FRONTSWEEP, "run", model_job(THREADS, 4, pe=[1]), "-o", "s.zarr")
    knowing = ("env", "PRTE_MCA_rmaps_default_mapping_policy=slot:PE=2")
    start(*mpiexec(1), *knowing, *run, ":", "-n", "1", *run).finish().succeeded()
    ds = sweep.open("s.zarr")
    assert (ds.asked == 2).all() and (ds.blas == ds.blas.max()).all()


def test_on_macos_a_passed_socket_stays_open_until_the_child_answers(monkeypatch):
    monkeypatch.setattr(fork_server, "_NEEDS_ACKNOWLEDGEMENT", True)
    passed: list[socket.socket] = []
    start_child, accept, seen = (
        fork_server.ForkServer.start_child,
        supervisor.Supervisor._accept,
        [],
    )

    def starting(server, *ends):
        passed.extend(ends)
        start_child(server, *ends)

    def accepting(self, loaded):
        seen.append([end.fileno() >= 0 for end in passed])
        accepted = accept(self, loaded)
        seen.append([end.fileno() >= 0 for end in passed])
        return accepted

    monkeypatch.setattr(fork_server.ForkServer, "start_child", starting)
    monkeypatch.setattr(supervisor.Supervisor, "_accept", accepting)
    assert run_own("s.zarr", x=[1]).value.notnull().all()
    assert seen == [[True, True], [False, False]]
