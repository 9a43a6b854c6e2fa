import os
import subprocess
import sys

import pytest

from tests.support import ROOT

FIRST_STEP = """
import sys, gymnasium as gym
env = gym.make("uavenv:UAVDataCollect-v0")
env.reset()
action = env.action_space.sample()
env.step(action)
"""
COMPILER = "numba.np.arraymath"  # imported only in order to compile


def run(code, **variables):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def imported_by(code, **variables):
    return set(run(f"{code}\nimport sys; print(*sys.modules)", **variables))


def test_first_step_imports_nothing_heavy_and_a_read_only_action_compiles_nothing():
    run(FIRST_STEP)  # warms the cache
    modules = imported_by(FIRST_STEP + "action.flags.writeable = False; env.step(action)")
    assert modules.isdisjoint({"torch", "cvxpy", "matplotlib", "pyproj", "shapely", "scipy.linalg", COMPILER})


SMALL_KERNEL = "import numpy, uavenv.simulation.step as s; assert s.all_finite(numpy.ones(2))"


def test_it_runs_where_no_folder_is_writable():
    refuse = "import tempfile\ndef refuse(*a, **k): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    assert COMPILER in imported_by(refuse + SMALL_KERNEL)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-99] + bytes(99)])
def test_a_damaged_cache_file_is_compiled_again(damage, tmp_path):
    run(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert COMPILER in imported_by(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    assert COMPILER not in imported_by(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))


def test_plain_python_gives_what_the_compiled_kernels_give():
    code = (ROOT / "tests/uavenv/support/every_kernel.py").read_text(encoding="utf-8")
    compiled, plain = ([float(value) for value in run(code, NUMBA_DISABLE_JIT=off)] for off in "01")
    assert len(plain) > 10
    assert plain == pytest.approx(compiled, abs=1e-4)
