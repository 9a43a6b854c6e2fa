"""The kernel list, the sharing out of its calls, and what the user is told."""

import json
import sys

import numba
import numpy as np
import pytest

import uavenv
from tests.support import PAPER
from tests.uavenv.support.test_compiling import run
from uavenv.experiments.precompiling import backlog, jobs, kernel_list, status
from uavenv.experiments.precompiling.kernel_list import Call, Cost
from uavenv.experiments.precompiling.signatures import describe, differences, from_json, rebuild, substituted
from uavenv.model.kinds import KINDS
from uavenv.model.units import open_world, radio_of

RECORD = np.dtype([("flag", "?"), ("length", "f8"), ("counts", "i4", (2, 3))], align=True)


@pytest.mark.parametrize(
    "value",
    [
        (1, 2.0, True, None, np.float32(1)),
        (1.0, 2.0),
        np.ones((2, 3), np.int32)[:, ::2],
        np.broadcast_to(1.0, 3),
        np.zeros(2, RECORD),
        np.random.default_rng(0),
        radio_of(PAPER.replace(channel="urban")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_type_comes_back_from_json_as_the_cache_knows_it(value):
    original = numba.typeof(value)
    rebuilt = rebuild(from_json(json.loads(json.dumps(describe(original)))))
    assert (rebuilt, repr(rebuilt)) == (original, repr(original))


def test_a_typed_list_keeps_its_type():
    listed = numba.types.ListType(numba.types.float32[::1])
    assert rebuild(describe(listed)) == listed


@pytest.mark.parametrize("value", [1, True, -1])
def test_a_constant_keeps_its_type(value):
    assert rebuild(describe(numba.types.literal(value))) == numba.types.literal(value)
    assert describe(numba.types.literal(value)) != describe(numba.types.literal(1 if value is True else True))


def test_one_call_with_another_channel_gives_the_types_of_the_rest():
    listed, met = (open_world(PAPER.replace(channel=channel, battery_j=9000)) for channel in (None, "urban"))
    substitutes = dict(differences(*(describe(numba.typeof(world.radio)) for world in (listed, met))))
    assert substituted(describe(numba.typeof(listed)), substitutes) == describe(numba.typeof(met))
    assert describe(numba.typeof(listed)) != describe(numba.typeof(met))


def test_the_list_is_written_as_it_was_read_and_has_every_job(tmp_path):
    listed = kernel_list.read()
    kernel_list.write(listed, tmp_path / "list.json")
    assert kernel_list.read(tmp_path / "list.json") == listed
    assert set(jobs.EXAMPLES) == set(KINDS)
    assert set(listed.jobs) == set(jobs.everything(jobs.EXAMPLES.values()))
    fleet = uavenv.load_scenario("paper-fleet")
    assert {*jobs.to_load(None), *jobs.to_compare(fleet, "outage", ["one-uav"], True)} <= set(listed.jobs)


@pytest.mark.parametrize("job", ["paper rate joint", "city rate joint"])
def test_the_list_still_foresees_most_of_a_job(job):
    """If this fails, run `python -m benchmarks rebuild-kernel-list`."""
    code = f"import json, benchmarks.compiling as c; print(json.dumps(c.record({job!r})[0]))"
    called = {Call(*call) for call in from_json(json.loads(" ".join(run(code))))}
    listed = set(kernel_list.read().jobs[job])
    assert len(called & listed) >= 0.7 * len(called | listed)


A, B, C, D = (Call(f"module:{name}", ()) for name in "abcd")


def test_a_job_compiles_each_part_once_and_before_its_callers():
    listed = kernel_list.KernelList({"job": [C, D]}, {A: Cost(1), B: Cost(1, (A,)), C: Cost(1, (B,)), D: Cost(1, (A,))})
    assert list(listed.calls_of(["job", "unknown"])) == [A, B, C, D]


def test_a_worker_takes_the_last_call_whose_parts_are_compiled():
    work = backlog.Backlog()
    work.replace({A: Cost(1), B: Cost(1), C: Cost(1, (B,)), D: Cost(1, (A,))})
    work.begin(A)
    assert work.next_for_worker() == B
    work.begin(B)
    assert work.next_for_worker() is None
    work.end(B)
    assert work.next_for_worker() == C
    work.end(A)
    assert work.next_for_worker() == D


def test_the_time_left_follows_this_machines_pace_while_it_compiles(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(backlog.time, "monotonic", lambda: now[0])
    work = backlog.Backlog()
    work.replace({A: Cost(2000), B: Cost(30)})
    assert (work.seconds_left(1), work.seconds_left(2)) == (2030, 1015)
    work.begin(A)
    now[0] = 6000  # this machine takes three times as long
    work.end(A)
    now[0] = 90_000  # a long search, in which nothing is compiled
    assert work.seconds_left(1) == pytest.approx(3 * 30, rel=0.01)


def test_a_terminal_is_left_with_one_line(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = status.Status()
    shown.show("uavenv.planners.proof.lattice:_longer_name", 31, is_kept=True)
    shown.show("uavenv.agents.route:tours", 2, is_kept=True)
    shown.clear()
    first, rest = capsys.readouterr().err.split("\n")
    assert first == "Compiling what this job needs, once for this machine: about 30 s left."
    screen, seen = "", []
    for text in filter(None, rest.split("\r")):
        screen = text + screen[len(text) :]
        seen.append(screen.rstrip())
    assert seen == [
        "Compiling the bound (longer_name): about 30 s left",
        "Compiling the agents (tours): a few seconds left",
        "",
    ]


def test_a_log_gets_few_lines_and_a_progress_bar_gets_the_rest(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(status.time, "monotonic", lambda: now[0])
    shown, in_the_bar = status.Status(), []
    for now[0] in range(30):
        shown.show("uavenv.simulation.step:step", 0, is_kept=True)
    with shown.shown_by(in_the_bar.append):
        shown.show("uavenv.physics.flight:chase", 170, is_kept=True)
        shown.clear()
    assert (
        capsys.readouterr().err == "Compiling what this job needs, once for this machine.\nCompiling the simulator.\n"
    )
    assert in_the_bar == ["compiling the model: about 3 min left", ""]
