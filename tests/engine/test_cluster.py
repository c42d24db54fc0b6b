"""A real Dask scheduler and worker processes, on loopback."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from djsp_tuning import InputError, RunError, benchmark, taguchi
from tests.helpers import python_design, wait_until

pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    processes = []

    def dask(*arguments):
        Path("elsewhere").mkdir(exist_ok=True)
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        info = Path("scheduler.json").absolute()
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(info))
        wait_until(lambda: info.exists() and info.read_text().endswith("}"))
        address = json.loads(info.read_text())["address"]
        yield SimpleNamespace(
            address=address,
            scheduler=scheduler,
            add_worker=lambda: dask("worker", address, "--nthreads", "1", "--no-nanny"),
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(cluster):
    doomed, design = cluster.add_worker(), python_design("time.sleep(0.03)", replications=4)

    def replace_worker(phase, done, total):
        if done == 10:
            doomed.kill()
            cluster.add_worker()

    remote = taguchi(design, scheduler=cluster.address, progress=replace_worker, confirm=0)
    assert doomed.poll() is not None
    assert remote.table.equals(taguchi(design, confirm=0).table)

    options = {"instances": "ta01-ta02", "factories": 2, "parameters": {"T": 500}}
    costs = [benchmark(scheduler=at, **options).runs["cost"] for at in (cluster.address, None)]
    assert costs[0].equals(costs[1])


def test_losing_the_scheduler_is_an_error_not_a_hang(cluster):
    cluster.add_worker()
    with pytest.raises(RunError, match="Finished trials are kept"):
        taguchi(
            python_design("time.sleep(0.1)", replications=20),
            scheduler=cluster.address,
            progress=lambda _, done, __: done == 3 and cluster.scheduler.kill(),
        )


def test_a_malformed_address_is_bad_input():
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        taguchi(python_design(), scheduler="nonsense://127.0.0.1:1")
