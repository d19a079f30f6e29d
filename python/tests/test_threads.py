"""A call starts no more threads than it may use, and none outlives it."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest

import cellfree as cf

TASKS = Path("/proc/self/task")
pytestmark = pytest.mark.skipif(not TASKS.exists(), reason="it reads Linux's list of threads")


@pytest.mark.parametrize("call", [cf.central, cf.local])
def test_the_threads_of_one_solve(call):
    net, seen, done = (
        cf.Scenario(30, 12, setting="textbook").realize(1, 0),
        set(),
        threading.Event(),
    )

    def watch():
        while not done.wait(0.001):
            seen.update(path.name for path in TASKS.iterdir())

    watcher = threading.Thread(target=watch)
    watcher.start()
    before = {path.name for path in TASKS.iterdir()}
    call(net, "partial_mmse", samples=4000, threads=3)
    done.set()
    watcher.join()
    assert len(seen - before) == 3


def test_no_thread_outlives_a_call():
    """The system lists a thread for a moment after it was joined, and has then taken its memory."""
    code = """
import os, cellfree as cf
def running():
    found = set()
    for task in os.listdir("/proc/self/task"):
        try:
            found |= {task} if "VmSize" in open(f"/proc/self/task/{task}/status").read() else set()
        except OSError:
            pass
    return found
before = running()
net = cf.Scenario(30, 12, setting="textbook").realize(1, range(2), threads=1)
for _ in range(20):
    cf.central(net, samples=200, threads=8)
    assert running() == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)
