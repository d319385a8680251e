"""Evaluate a cohort without Dask workers, then lose the scheduler, then finish. Loopback only."""

import os
import subprocess
import sys
import time
from pathlib import Path

ADDRESS = "tcp://127.0.0.1:8786"
folder, cache = sys.argv[1:]
WAIT = "DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT"


def start(*command, stderr=subprocess.DEVNULL):
    command = [sys.executable, "-m", *command]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr, text=True)


def evaluate(*more):
    options = "--events", "left,right", "--cache", cache, *more
    return start("bcimi", "evaluate", folder, *options, stderr=subprocess.PIPE)


def last_line(job, status):
    lines = job.communicate(timeout=120)[1].splitlines()
    assert job.returncode == status, lines
    assert all(line.startswith("bcimi: ") for line in lines), lines
    return lines[-1 if status else 0]


servers = [start("dask", "scheduler", "--host", "127.0.0.1", "--no-dashboard")]
try:
    os.environ[WAIT] = "5s"
    assert "has no workers; start some" in last_line(evaluate("--scheduler", ADDRESS), 2)
    del os.environ[WAIT]
    servers += [start("dask", "worker", ADDRESS, "--nthreads", "1", "--no-nanny", "--no-dashboard")]
    job = evaluate("--scheduler", ADDRESS)
    while job.poll() is None and not list(Path(cache).glob("*.json")):
        time.sleep(0.01)
    servers[0].kill()
    assert "the Dask scheduler was lost" in last_line(job, 2)
    assert "subjects are done" in last_line(evaluate("--jobs", "1"), 0)
finally:
    for server in servers:
        server.kill()
