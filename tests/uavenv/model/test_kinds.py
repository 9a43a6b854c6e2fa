"""The table of worlds names its parts as text, so only a test can tell that each exists and fits its column."""

import dataclasses
import inspect

import gymnasium as gym
import pytest

import uavenv
from tests.support import PAPER
from uavenv.model.kinds import KINDS, OPEN_WORLD, PAPER_WORLD, Kind, Part, kind_for_all, kind_of

COLUMNS = [field.name for field in dataclasses.fields(Kind) if field.type is Part]


def calls_offered(part):
    if inspect.ismodule(part.target):
        functions = [getattr(part.target, name) for name in ("straight", "fly_hover_fly", "hover_and_fly")]
    else:
        functions = [part.target]
    return [list(inspect.signature(function).parameters) for function in functions]


@pytest.mark.parametrize("column", COLUMNS)
def test_every_kind_offers_each_part_with_the_same_arguments(column):
    offered = [calls_offered(getattr(kind, column)) for kind in KINDS]
    assert offered == [offered[0]] * len(KINDS)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.env_id)
def test_a_kinds_environment_is_the_one_that_gymnasium_makes(kind):
    env = gym.make(kind.env_id, control="flight")
    assert (type(env.unwrapped), env.action_space.shape[-1]) == (kind.environment.target, kind.axes)
    assert len(env.action_space.shape) == 1 + kind.has_uav_axis
    assert type(gym.make_vec(kind.env_id, 2)) is kind.vector_environment.target


def test_scenarios_get_the_simplest_kind_that_holds_them_all():
    imperfect, with_battery = uavenv.load_scenario("paper-imperfect"), PAPER.replace(battery_j=9000)
    assert [kind_of(each) for each in (PAPER, imperfect, with_battery)] == [PAPER_WORLD, PAPER_WORLD, OPEN_WORLD]
    assert kind_for_all([PAPER, with_battery, imperfect]) is OPEN_WORLD
