"""A command with an empty cache, in a process of its own, and with kernels that compile in a moment."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support import ROOT
from uavenv.support.interrupts import INTERRUPTED

MODULE = """
import os, pathlib, sys, time
from numba.core import event
from uavenv.support.compiling import kernel

sys.modules["uavenv.kernels"] = sys.modules[__name__]

def marked(function):
    function.__module__ = "uavenv.kernels"  # only the package's own kernels are announced
    return kernel(function)

@marked
def early(x):
    return x + 1

@marked
def late(x):
    return 2 * x

class Slowly(event.Listener):
    def on_start(self, _):
        pathlib.Path("begun").touch()
        time.sleep(float(os.environ["PAUSE_S"]))

    def on_end(self, _):
        pass

def job():
    with event.install_listener("numba:compile", Slowly()):
        late(3)

def wait_for_the_job():
    while not os.path.exists("begun"):
        time.sleep(0.01)
"""
PROGRAM = """
import multiprocessing, signal, sys, time, kernels
from uavenv.experiments import cli
from uavenv.experiments.precompiling import jobs, pool

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has its background jobs ignore it

@cli.app.command()
def job():
    pool.expect([kernels.job])
    kernels.early(1)
    workers = multiprocessing.active_children()
    if workers and {waits}:
        kernels.wait_for_the_job()
    print(*(worker.pid for worker in workers), flush=True)
    {pause}
    print(kernels.late(3), "loaded" if kernels.late.stats.cache_hits else "compiled")

{first}
sys.exit(cli.main({arguments}))
"""
NOWHERE_TO_WRITE = "import tempfile\ndef refuse(*a, **k): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
ANNOUNCEMENT = "Compiling what this job needs, once for this machine. That can take a minute."


def start(folder, cores=2, job_s=1, waits=True, pause="", first="", arguments=("job",), before=""):
    (folder / "kernels.py").write_text(MODULE, encoding="utf-8")
    program = before + PROGRAM.format(waits=waits, pause=pause, first=first, arguments=list(arguments))
    settings = {"NUMBA_CACHE_DIR": folder, "NUMBA_NUM_THREADS": cores, "PAUSE_S": job_s, "PYTHONPATH": ROOT}
    return subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in settings.items()},
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )


def finish(child, status=0):
    """The lines of the output and of the errors."""
    output, errors = child.communicate(timeout=100)
    assert child.returncode == status, errors
    return output.splitlines(), errors.splitlines()


def test_the_command_waits_for_a_workers_kernel_and_a_second_run_starts_none_and_says_nothing(tmp_path):
    (worker, result), errors = finish(start(tmp_path))
    assert (result, errors) == ("6 loaded", [ANNOUNCEMENT])
    assert not psutil.pid_exists(int(worker))
    assert finish(start(tmp_path)) == (["", "6 loaded"], [])


def test_on_one_core_the_command_compiles_alone(tmp_path):
    assert finish(start(tmp_path, cores=1)) == (["", "6 compiled"], [ANNOUNCEMENT])


def test_with_nowhere_to_write_no_worker_starts_and_the_user_is_told(tmp_path):
    output, (line,) = finish(start(tmp_path, before=NOWHERE_TO_WRITE))
    assert output == ["", "6 compiled"]
    assert "in every run until NUMBA_CACHE_DIR is a writable folder" in line
    _, (line,) = finish(start(tmp_path, before=NOWHERE_TO_WRITE, arguments=["compile"]), status=1)
    assert "NUMBA_CACHE_DIR" in line


def test_the_command_compiles_the_kernel_of_a_worker_that_died_at_it(tmp_path):
    (_, result), errors = finish(start(tmp_path, job_s=600, pause="workers[0].kill()"))
    assert (result, errors) == ("6 compiled", [ANNOUNCEMENT])


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals to send")
@pytest.mark.parametrize(
    ("waits", "pause"),
    [(False, "time.sleep(60)"), (True, "time.sleep(60)"), (True, "")],
    ids=["while the worker starts", "while it compiles", "while the command waits for it"],
)
def test_ctrl_c_ends_the_command_and_its_worker_without_a_word(waits, pause, tmp_path):
    child = start(tmp_path, job_s=600, waits=waits, pause=pause)
    worker = psutil.Process(int(child.stdout.readline()))
    os.killpg(child.pid, signal.SIGINT)  # as a terminal does
    assert finish(child, INTERRUPTED) == ([], [ANNOUNCEMENT])
    assert has_ended(worker)


def test_no_worker_outlives_a_command_that_is_killed(tmp_path):
    child = start(tmp_path, job_s=600)
    worker = psutil.Process(int(child.stdout.readline()))
    child.kill()
    assert child.communicate(timeout=100)[1].splitlines() == [ANNOUNCEMENT]
    assert has_ended(worker)


def has_ended(process):
    """An orphan may stay a zombie for good, in a container whose first process collects none."""
    for _ in range(300):
        try:
            if not psutil.wait_procs([process], timeout=0.1)[1] or process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
    return False


def test_the_compile_command_does_every_job_even_on_one_core(tmp_path):
    one_job = "jobs.for_comparison = lambda *_: [kernels.job]"
    output, _ = finish(start(tmp_path, cores=1, job_s=0, first=one_job, arguments=["compile"]))
    assert output == ["The code for scenarios like paper is compiled."]
    assert [file.name.split(".")[1] for file in tmp_path.rglob("*.nbc")] == ["late"]
