"""A program written against a release keeps working: its names, arguments, flags and seeded episodes."""

import importlib
import json
from functools import cache

import numpy as np
import pytest

from tests import release
from tests.support import ROOT

STORED = ROOT / "tests/stored"
PROMISED = {name: json.loads((STORED / name / "surface.json").read_text(encoding="utf-8")) for name in release.EPISODES}
stored_episodes = cache(release.stored_episodes)
each_release = pytest.mark.parametrize("promised", PROMISED.values(), ids=PROMISED)


@pytest.mark.parametrize(
    "module",
    [
        *["env", "env_3d", "vector_env", "scenario", "plan", "wrappers"],
        *["worlds.shapes", "worlds.channel", "worlds.airframe", "agents.config"],
    ],
)
def test_modules_that_saved_specs_and_pickles_name_still_import(module):
    assert importlib.import_module(f"uavenv.{module}").__name__ == f"uavenv.{module}"


@each_release
def test_every_released_call_is_still_valid(promised):
    names = release.public_names()
    assert promised["names"].keys() <= names.keys()
    for name, then in promised["names"].items():
        now = names[name]
        if isinstance(then, dict):
            assert set(then["items"]) <= set(now["items"]), name
        elif then:
            positional = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
            assert now[: len(positional)] == positional, name
            assert [argument for argument in then if argument not in now] == [], name
            assert all(default or kind.startswith("VAR") for n, kind, default in now if [n, kind, default] not in then)


@each_release
def test_every_released_flag_is_still_there(promised):
    flags = release.flags()
    assert [(name, flag) for name, then in promised["flags"].items() for flag in then if flag not in flags[name]] == []


@pytest.mark.parametrize(("name", "case"), [(name, case) for name, cases in release.EPISODES.items() for case in cases])
def test_seeded_episodes_are_those_of_the_release(name, case):
    flown, stored = release.episode(case), stored_episodes(STORED / name)
    arrays = {key.removeprefix(f"{case}/"): stored[key] for key in stored if key.startswith(f"{case}/")}
    assert {"observation", "reward", "terminated", "powers_w"} <= arrays.keys()
    for key, then in arrays.items():
        assert (flown[key].shape, flown[key].dtype) == (then.shape, then.dtype), key
        assert np.allclose(
            flown[key], then, rtol=3e-7 if key == "observation" else 1e-9, atol=1e-11 if name == "v1" else 1e-6
        ), key


@pytest.mark.parametrize("case", PROMISED["v1"]["values"])
def test_values_on_the_papers_scenario_are_those_of_the_release(case):
    # Where SCA stops depends on the last digits of its solver's output, which differ between processors.
    tolerance = 1e-4 if case.endswith(("sca", "trajectory-only")) else 1e-8
    assert release.value_on_paper(case) == pytest.approx(PROMISED["v1"]["values"][case], abs=tolerance)
