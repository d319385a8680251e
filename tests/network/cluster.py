"""Evaluate a cohort on two Dask workers, and kill one while it works. Loopback only."""

import subprocess
import sys
import time
from pathlib import Path

from distributed import Client

ADDRESS = "tcp://127.0.0.1:8786"
out, *arguments = sys.argv[1:]


def start(*command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
    return subprocess.Popen([sys.executable, "-m", *command], stdout=stdout, stderr=stderr)


servers = [start("dask", "scheduler", "--host", "127.0.0.1", "--no-dashboard")]
worker = "dask", "worker", ADDRESS, "--nthreads", "1", "--no-nanny", "--no-dashboard"
servers += [start(*worker, "--name", name) for name in "12"]
try:
    with Client(ADDRESS, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
        job = start(
            "bcimi", *arguments, "--scheduler", ADDRESS, stdout=subprocess.PIPE, stderr=None
        )
        deadline = time.monotonic() + 60
        while not all(client.processing().values()):
            assert time.monotonic() < deadline, "the workers never both had work"
            time.sleep(0.05)
        servers[1].kill()
        Path(out).write_bytes(job.communicate(timeout=120)[0])
        assert job.returncode == 0
        assert len(client.nthreads()) == 1
finally:
    for server in servers:
        server.kill()
