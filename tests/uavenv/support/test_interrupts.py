"""Ctrl-C, sent to a process of the test's own while that is in the worst places for it."""

import signal
import subprocess
import sys
import time

import pytest

from tests.support import ROOT
from uavenv.support.interrupts import INTERRUPTED, clean_interrupts, interruptibly

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no such signal to send")

PROGRAM = """
import signal, sys, time, numba, numpy as np
from uavenv.experiments import cli
from uavenv.support import interrupts

interrupts._GRACE_S = {grace_s}
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has its background jobs ignore it

@numba.njit(nogil=True)
def two_arrays(turns):
    x = 0.5
    for _ in range(turns):
        x = 3.9 * x * (1.0 - x)
    found = np.empty(1)
    found[0] = x
    return found, found

class Slow:
    def __del__(self):
        time.sleep(60)

@cli.app.command()
def job():
    two_arrays(1)
    try:
        print("ready", flush=True)
        {work}
    finally:
        print("tidied", flush=True)

sys.exit(cli.main(["job"]))
"""


def interrupted(work, grace_s=60):
    """The exit status, the rest of the output, and the errors."""
    command = [sys.executable, "-c", PROGRAM.format(work=work, grace_s=grace_s)]
    with subprocess.Popen(command, cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            time.sleep(0.05)  # into the work
            child.send_signal(signal.SIGINT)
            output, errors = child.communicate(timeout=50)
        finally:
            child.kill()
    return child.returncode, output.strip(), [line for line in errors.splitlines() if not line.startswith("Compiling")]


@pytest.mark.parametrize(
    "work",
    [
        "two_arrays(200_000_000); time.sleep(60)",  # the signal is due while numba wraps the arrays
        "interrupts.interruptibly(two_arrays, 10**15)",
        "Slow(); time.sleep(60)",  # Python drops an error that a destructor raises
    ],
)
def test_command_tidies_up_and_ends_without_a_word(work):
    assert interrupted(work) == (INTERRUPTED, "tidied", [])


def test_command_ends_even_in_a_kernel_that_does_not():
    assert interrupted("two_arrays(10**15)", grace_s=0.2) == (INTERRUPTED, "", [])


def test_handler_is_put_back_and_a_threads_result_or_error_comes_through():
    earlier = signal.getsignal(signal.SIGINT), sys.unraisablehook
    with clean_interrupts() as ctrl_c:
        assert interruptibly(divmod, 7, 2) == (3, 1)
        with pytest.raises(ZeroDivisionError):
            interruptibly(divmod, 7, 0)
    assert not ctrl_c.pressed
    assert (signal.getsignal(signal.SIGINT), sys.unraisablehook) == earlier
