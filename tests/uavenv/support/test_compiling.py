import ast
import gc
import importlib.util
import os
import subprocess
import sys

import numba
import pytest
from numba.extending import is_jitted

from tests.support import ROOT
from uavenv.simulation.stepping.step import all_finite

FIRST_STEP = """
import sys, gymnasium as gym
env = gym.make("uavenv:UAVDataCollect-v0")
env.reset()
action = env.action_space.sample()
env.step(action)
"""
COMPILING_MARKS = {"kernel", "inner", "lean", "inline", "trusting", "_exact_kernel"}
ONLY_THE_STEP_CALLS = {"heeded", "serve", "serve_links"}  # methods of a traffic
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


def test_the_step_of_separate_data_is_kept_though_its_traffic_names_itself():
    code = FIRST_STEP.replace('-v0"', '-v0", objective="min-rate"')
    run(code)
    assert COMPILER not in imported_by(code)


SMALL_KERNEL = "import numpy, uavenv.simulation.stepping.step as s; assert s.all_finite(numpy.ones(2))"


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


@pytest.mark.parametrize("was_collecting", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_if_compiling_fails(was_collecting):
    (gc.enable if was_collecting else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            all_finite(None)
        assert gc.isenabled() == was_collecting
    finally:
        gc.enable()


def test_second_run_compiles_nothing():
    code = (ROOT / "tests/uavenv/support/every_job.py").read_text(encoding="utf-8")
    run(code)
    assert run(code) == []


def every_module():
    """Each module and its syntax tree, but not the agents' if their extra is not installed."""
    folders = ["uavenv", "planners", "experiments"] + ["agents"] * bool(importlib.util.find_spec("stable_baselines3"))
    for path in (path for folder in folders for path in ROOT.glob(f"{folder}/**/[!_]*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("uavenv.")
        yield importlib.import_module(f"uavenv.{name}"), ast.parse(path.read_text(encoding="utf-8"))


def is_inner(value):
    return value.targetoptions.get("no_cpython_wrapper", False)


def test_python_calls_no_kernel_that_is_inner_or_not_kept_on_disk():
    """Such a kernel would be compiled in every run. If it is `@inner`, it has no way in from Python at all."""
    checked = 0
    for module, tree in every_module():
        kernels = {name: value for name, value in vars(module).items() if is_jitted(value)}
        uncached = {name for name, value in kernels.items() if is_inner(value) or not value.stats.cache_path}
        checked += len(uncached)
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            is_compiled = not COMPILING_MARKS.isdisjoint(map(ast.unparse, function.decorator_list))
            if not is_compiled and function.name not in ONLY_THE_STEP_CALLS:
                named = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
                assert not named & uncached, f"{module.__name__}.{function.name}"
    assert checked > 20


def test_plain_python_gives_what_the_compiled_kernels_give():
    code = (ROOT / "tests/uavenv/support/every_kernel.py").read_text(encoding="utf-8")
    compiled, plain = ([float(value) for value in run(code, NUMBA_DISABLE_JIT=off)] for off in "01")
    assert len(plain) > 10
    assert plain == pytest.approx(compiled, abs=1e-4)
