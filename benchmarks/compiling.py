"""The first run of a command, with an empty cache, against later ones."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from uavenv import planners

from .timing import side_by_side

_COMMANDS = ("plan", "plan city", "evaluate")


def first_runs() -> None:
    """Print each command's time with an empty cache, as a multiple of `sca` and of a later run."""
    sca_s = side_by_side({"sca": partial(planners.plan, "paper", method="sca")}, rounds=3)["sca"]
    print(f"sca: {sca_s:.2f} s")
    for command in _COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            job = {command: partial(_run, command, folder)}
            began = os.times()
            first_s = side_by_side(job, rounds=1, warm_up=False)[command]
            processor_s = os.times().children_user + os.times().children_system - sum(began[2:4])
            later_s = side_by_side(job, rounds=3, warm_up=False)[command]
        print(
            f"uavenv {command}: first {first_s:.1f} s ({processor_s:.1f} s of processor time), later {later_s:.2f} s; "
            f"the first is {first_s / sca_s:.1f} × sca and {first_s / later_s:.1f} × a later run",
            flush=True,
        )


def _run(command: str, folder: str) -> None:
    """Run a command in this folder, which also holds its cache."""
    arguments = [sys.executable, "-m", "uavenv", *command.split(), "--overwrite"]
    subprocess.run(arguments, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": folder}, capture_output=True, check=True)
