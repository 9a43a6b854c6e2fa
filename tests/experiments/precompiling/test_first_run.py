"""A command with an empty cache, in a process of its own, and with a list of three small kernels."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support import ROOT
from uavenv.support.interrupts import INTERRUPTED

PROGRAM = """
import signal, sys, time, numpy, psutil
from uavenv.experiments import cli
from uavenv.experiments.precompiling import kernel_list, session
from uavenv.physics.prices import worth_of
from uavenv.simulation.step import all_finite
from uavenv.support.numba_internals import is_stored

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has its background jobs ignore it
row, table = (("array", "float64", dimensions, "C", True) for dimensions in (1, 2))
calls = [
    kernel_list.Call("uavenv.simulation.step:all_finite", (row,)),
    kernel_list.Call("uavenv.physics.prices:since_removed", (row,)),
    kernel_list.Call("uavenv.physics.prices:worth_of", (table, row)),
]
kernel_list.read = lambda: kernel_list.KernelList({{"job": calls}}, dict.fromkeys(calls, kernel_list.Cost(10.0)))

@cli.app.command()
def job():
    session.current().expect(["job"])
    all_finite(numpy.ones(2))
    print(*(child.pid for child in psutil.Process().children()), flush=True)
    {pause}
    (worth,) = worth_of(numpy.ones((2, 1)), numpy.array([2.0, 4.0]))
    print(worth, "loaded" if worth_of.stats.cache_hits else "compiled")

{first}
sys.exit(cli.main({arguments}))
"""
# The sum of gain / price, which is what `worth_of` gives for a slot.
WORTH = str(1 / 2 + 1 / 4)
NOWHERE_TO_WRITE = "import tempfile\ndef refuse(*a, **k): raise PermissionError\ntempfile.TemporaryFile = refuse\n"


def start(cache, cores=2, pause="", first="", arguments=("job",), before=""):
    program = before + PROGRAM.format(pause=pause, first=first, arguments=list(arguments))
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_NUM_THREADS": str(cores)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, env=variables, text=True, **pipes)


def finish(child):
    """The lines of the output and of the errors."""
    output, errors = child.communicate(timeout=120)
    assert child.returncode == 0, errors
    return output.splitlines(), errors.splitlines()


def test_a_worker_compiles_the_later_kernel_and_a_second_run_starts_none_and_says_nothing(tmp_path):
    (workers, result), errors = finish(start(tmp_path))
    assert result == f"{WORTH} loaded"
    assert not any(psutil.pid_exists(int(worker)) for worker in workers.split())
    assert errors[0] == "Compiling what this job needs, once for this machine: about 10 s left."
    assert not any("\r" in line or "this machine" in line for line in errors[1:])
    assert finish(start(tmp_path)) == (["", f"{WORTH} loaded"], [])


def test_on_one_core_the_command_compiles_alone(tmp_path):
    output, errors = finish(start(tmp_path, cores=1))
    assert output == ["", f"{WORTH} compiled"]
    assert errors[0] == "Compiling what this job needs, once for this machine: about 20 s left."


def test_with_nowhere_to_write_no_worker_starts_and_the_user_is_told(tmp_path):
    output, errors = finish(start(tmp_path, before=NOWHERE_TO_WRITE))
    assert output == ["", f"{WORTH} compiled"]
    assert "in every run until NUMBA_CACHE_DIR is a writable folder" in errors[0]


def test_the_command_compiles_what_a_failed_worker_did_not(tmp_path):
    output, _ = finish(start(tmp_path, first="sys.executable = 'false'"))
    assert output[1] == f"{WORTH} compiled"


@pytest.mark.parametrize(("ending", "status"), [("SIGINT", INTERRUPTED), ("SIGKILL", -9)])
def test_no_worker_outlives_its_command(ending, status, tmp_path):
    never_done = "session.Worker.compile = lambda self, call: bool(self._process.stdout.readline())"
    with start(tmp_path, pause="time.sleep(60)", first=never_done) as child:
        worker = psutil.Process(int(child.stdout.readline()))
        child.send_signal(getattr(signal, ending))
        _, errors = child.communicate(timeout=50)
    assert child.returncode == status
    assert all(line.startswith("Compiling") for line in errors.splitlines())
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


def test_the_compile_command_stores_every_listed_kernel(tmp_path):
    one_job = "from uavenv.experiments.precompiling import jobs; jobs.everything = lambda _: ['job']"
    output, _ = finish(start(tmp_path, cores=1, first=one_job, arguments=["compile"]))
    assert output == ["The code for scenarios like paper is compiled."]
    assert sorted(file.name.split(".")[1] for file in tmp_path.rglob("*.nbc")) == ["all_finite", "worth_of"]
