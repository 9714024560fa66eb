import os
import signal
import socket
import subprocess
import sys

import pytest

from neuro130.pdk_sky130.errors import SetupError
from neuro130.scripts.engine.jobs import JobRunner
from neuro130.verification.jobs import Job, JobFailure

# Workers are other processes, so the job functions live in a module that they can import.
WORK = """
import os, signal
from pathlib import Path
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import simulate

def diode_drop(seed, supply_a=1e-6, *, folder):
    deck = f"x1 a a 0 0 sky130_fd_pr__nfet_01v8 w=1 l=1\\ni1 0 a {supply_a}"
    vectors = simulate(deck, {"op": "op"}, Corner(mismatch_seed=seed), folder)
    return float(vectors["op"]["v(a)"][0])

def unsolvable(*, folder):
    return simulate("v1 a 0 1\\nv2 a 0 2", {"op": "op"}, Corner(), folder)

def counted(tally, *, folder):
    with Path(tally).open("a") as stream:
        stream.write("x")
    return 7

def looked_up(*, folder):
    return Path(__file__).with_name("table.txt").read_text()

def stop_own_worker_once(mark, *, folder):
    if not Path(mark).exists():
        Path(mark).write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return "second try"
"""


def run_jobs(jobs, folder, **options):
    return JobRunner(folder, store=folder, **options)(jobs)


@pytest.fixture
def work(tmp_path, monkeypatch):
    (tmp_path / "job_work.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delitem(sys.modules, "job_work", raising=False)
    import job_work

    return job_work


def test_a_job_that_does_not_converge_is_a_named_failure(work, tmp_path):
    jobs = [Job("bad", work.unsolvable), Job("good", work.diode_drop, (1,))]
    values = run_jobs(jobs, tmp_path / "jobs")
    assert isinstance(values["bad"], JobFailure)
    assert "singular" in values["bad"].log.read_text()
    assert 0.4 < values["good"] < 0.8


def test_finished_jobs_are_not_run_again_unless_damaged(work, tmp_path):
    tally = tmp_path / "tally"
    jobs = [Job("one", work.counted, (str(tally),))]
    assert run_jobs(jobs, tmp_path / "jobs") == run_jobs(jobs, tmp_path / "jobs") == {"one": 7}
    assert tally.read_text() == "x"
    (saved,) = (tmp_path / "jobs").glob("entries/*")
    saved.write_bytes(saved.read_bytes().replace(b"K\x07", b"K\x08"))
    assert run_jobs(jobs, tmp_path / "jobs") == {"one": 7}
    assert tally.read_text() == "xx"


@pytest.mark.parametrize("workers", [1, 2])
def test_a_job_runs_again_when_a_file_that_it_read_changes(work, tmp_path, workers):
    for text in ("first", "second"):
        (tmp_path / "table.txt").write_text(text)
        values = run_jobs([Job("one", work.looked_up)], tmp_path / "jobs", workers=workers)
        assert values == {"one": text}


def test_a_lost_pool_worker_is_a_failure_and_the_next_run_recovers(work, tmp_path):
    jobs = [Job("lost", work.stop_own_worker_once, (str(tmp_path / "mark"),))]
    assert "worker was lost" in run_jobs(jobs, tmp_path / "jobs", workers=2)["lost"].cause
    assert run_jobs(jobs, tmp_path / "jobs", workers=2) == {"lost": "second try"}


def test_a_cluster_that_loses_a_worker_gives_the_figures_of_the_pool(work, tmp_path):
    distributed = pytest.importorskip("distributed")
    jobs = [Job(f"seed{seed}", work.diode_drop, (seed,)) for seed in range(6)]
    local = run_jobs(jobs, tmp_path / "pool", workers=2)
    assert len(set(local.values())) == len(jobs)

    mark = tmp_path / "mark"
    jobs.insert(3, Job("stop", work.stop_own_worker_once, (str(mark),)))
    settings = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 0}
    with distributed.LocalCluster(**settings) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        flags = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
        workers = [subprocess.Popen(command + flags, cwd=tmp_path) for _ in range(2)]
        try:
            remote = run_jobs(jobs, tmp_path / "cluster", scheduler=cluster.scheduler_address)
        finally:
            for worker in workers:
                if worker.poll() is None:
                    os.kill(worker.pid, signal.SIGKILL)
                worker.wait()
    assert int(mark.read_text()) in [worker.pid for worker in workers]
    assert remote == local | {"stop": "second try"}


def test_a_scheduler_that_does_not_answer_is_named(work, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("neuro130.scripts.engine.jobs._CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SetupError, match="no Dask scheduler answers"):
            run_jobs([Job("one", work.diode_drop, (1,))], tmp_path, scheduler=address)
