"""A Dask cluster on loopback whose workers come after the sweep has begun, as on SLURM."""

import time
from types import SimpleNamespace

import pytest
from distributed import LocalCluster, get_worker

from uavenv.experiments.cli import main
from uavenv.experiments.commands import sweep as command
from uavenv.experiments.sweeps import workers
from uavenv.experiments.sweeps.cells import Outcome

WORKERS = 8


@pytest.fixture
def cluster():
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, scheduler_kwargs={"dashboard": False}, **local
    ) as empty:
        yield empty


@pytest.mark.parametrize("count", [WORKERS, 5 * WORKERS])
def test_workers_that_join_late_all_get_work_before_any_cell_ends(cluster, tmp_path, monkeypatch, count):
    def wait_for_all(cell, _):
        (tmp_path / str(get_worker().name)).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < WORKERS and time.monotonic() < deadline:
            time.sleep(0.05)
        return Outcome(cell.key, value=len(list(tmp_path.iterdir())))

    monkeypatch.setattr(workers, "run_cell", wait_for_all)
    cells = (SimpleNamespace(key=str(n)) for n in range(count))
    outcomes = workers.on_cluster(cells, cluster.scheduler_address, lambda: cluster.scale(WORKERS))
    assert sorted((int(found.key), found.value) for found in outcomes) == [(n, WORKERS) for n in range(count)]


def test_sweep_with_no_workers_says_why_it_waits_and_only_if_it_does(cluster, tmp_path, monkeypatch):
    said = []

    def hear(message, *_, **__):
        if "no workers" in str(message):
            said.append(message)
            cluster.scale(1)

    monkeypatch.setattr(command, "print", hear, raising=False)
    (tmp_path / "study.toml").write_text('methods = ["straight"]\n[set]\nslots = 4\n')
    sweep = ["sweep", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]
    sweep += ["--scheduler", cluster.scheduler_address, "--format", "pdf"]
    assert main(sweep) == 0
    assert (tmp_path / "out/results.pdf").read_bytes().startswith(b"%PDF")
    cluster.sync(cluster.scheduler.retire_workers, list(cluster.scheduler.workers))
    assert main(sweep) == 0
    (message,) = said
    assert f"dask worker {cluster.scheduler_address}" in message


def test_scheduler_that_stops_while_the_sweep_waits_gets_one_line(cluster):
    with pytest.raises(ValueError, match="lost the scheduler"):
        list(workers.on_cluster(iter([SimpleNamespace(key="a")]), cluster.scheduler_address, cluster.close))
