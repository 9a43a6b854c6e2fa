"""A training run, one segment at a time. Each is seeded by its place, so a resumed run ends like an unbroken one."""

import dataclasses
import shutil
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import torch
from filelock import FileLock, Timeout
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import TensorBoardOutputFormat
from stable_baselines3.common.utils import set_random_seed

from uavenv import UAVDataCollectVectorEnv
from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath, write_csv

from .. import store
from ..agent import Agent, load
from ..config import TrainConfig, make_env
from ..policies.decision_policy import SetPolicy
from ..policies.decisions import to_actions
from ..route.memory import Memory, percept_kind
from ..route.policy import RoutePolicy
from . import Progress
from .imitation import study
from .lessons import Examples, Teacher, give_lessons
from .models import Tensors, decide, make_model, model_state, own_random_state, prefixed, restore, under
from .schedule import Segment, schedule
from .shaping import LearningEnv

_VALIDATION_EPISODES = 128
_UPDATES_PER_LESSON = {"set": 2, "route": 4}
_NEVER = 10**9  # SB3's own logging, which would empty the figures that `_log` reads
_LOCK, _LESSONS = ".lock", "lessons"


def train(
    config: TrainConfig,
    out: StrPath,
    *,
    teacher: Teacher | None = None,
    resume: bool = False,
    on_progress: Callable[[list[Progress]], None] | None = None,
    tensorboard: bool = False,
) -> Agent:
    """Train into the folder `out`, and return the checkpoint that did best on validation.

    `teacher` is a planner, such as `planners.plan`; it is needed if `config.lessons` is above 0. A folder that holds
    anything is refused, unless it holds this same run and `resume` is set; `config.steps` may then be higher than
    before. `on_progress` gets the curve so far. `tensorboard` also logs to `out`/tensorboard.
    """
    if config.lessons and not callable(teacher):
        raise ValueError("lessons needs a teacher: pass teacher=planners.plan")
    folder, threads = Path(out), torch.get_num_threads()
    if tensorboard and not find_spec("tensorboard"):
        raise ValueError("logging to TensorBoard needs its package: run pip install tensorboard")
    earlier_steps = _earlier_steps(folder, config, resume)
    with own_random_state():  # the algorithm may refuse an option: find out before anything is written
        make_model(config, first := schedule(config)[0], LearningEnv(config, first, 0))
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / _LOCK, blocking=False):
            torch.set_num_threads(1)  # faster for networks this small, and the same sums on any number of cores
            store.write_config(folder, config, earlier_steps)
            _Run(config, schedule(config, earlier_steps), folder, teacher, tensorboard).finish(
                on_progress or (lambda _: None)
            )
    except Timeout as error:
        raise ValueError(f"another process is training in {folder}: wait for it, or choose another folder") from error
    finally:
        torch.set_num_threads(threads)
    return load(folder)


def _earlier_steps(folder: Path, config: TrainConfig, resume: bool) -> list[int]:
    """The lengths that the run in `folder` has had, if it may go on as `config`."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: give a folder for the run")
    if not any(not path.name.startswith(".") for path in folder.glob("*")):
        return []
    if not resume:
        raise ValueError(f"{folder} is not empty: resume the run in it (--resume), or choose another folder (--out)")
    stored = store.read_config(folder)
    if config.steps < stored.steps:
        raise ValueError(f"{folder} holds a run of {stored.steps:,} steps: give at least as many, or start anew")
    if changed := [name for name, value in vars(config).items() if value != getattr(stored, name) and name != "steps"]:
        raise ValueError(f"{folder} holds a run with another {' and '.join(changed)}: leave that out, or start anew")
    if (folder / store.WEIGHTS).exists() and not (folder / store.CHECKPOINT).exists():
        raise ValueError(f"{folder} holds an agent but no {store.CHECKPOINT} to resume from: choose another folder")
    return store.read_earlier_steps(folder) + [stored.steps] * (config.steps > stored.steps)


class _Run:
    def __init__(
        self, config: TrainConfig, segments: list[Segment], folder: Path, teacher: Teacher | None, tensorboard: bool
    ) -> None:
        self._config, self._segments, self._folder, self._teacher = config, segments, folder, teacher
        self._tensorboard = tensorboard
        self._sign = get_objective(config.objective).sign
        self._tensors: Tensors = {}  # under "model" (the latest), "tryout" (the best of those) and "best" (weights)
        self._curve: list[Progress] = []
        self._best_tryout = -1.0
        if (folder / store.CHECKPOINT).exists():
            self._tensors, notes = store.read_tensors(folder / store.CHECKPOINT)
            self._curve = [Progress(n / len(segments), *point[1:]) for n, point in enumerate(notes["curve"], 1)]
            self._best_tryout = notes["best_tryout"]

    def finish(self, report: Callable[[list[Progress]], None]) -> None:
        while True:
            if self._curve:  # derived from the checkpoint, and so written again if a kill fell between the two
                store.write_tensors(self._folder / store.WEIGHTS, under("best", self._tensors), {})
                write_csv(self._folder / "curve.csv", Progress._fields, self._curve)
                report(list(self._curve))
            if len(self._curve) == len(self._segments):
                break
            with own_random_state():
                self._advance(len(self._curve))
            notes = {"curve": self._curve, "best_tryout": self._best_tryout}
            store.write_tensors(self._folder / store.CHECKPOINT, self._tensors, notes)
        shutil.rmtree(self._folder / _LESSONS, ignore_errors=True)

    def _advance(self, index: int) -> None:
        config, segment, began = self._config, self._segments[index], time.perf_counter()
        seed = int(np.random.SeedSequence([config.seed, index]).generate_state(1)[0])
        set_random_seed(seed)
        env = LearningEnv(config, segment, seed)
        env.action_space.seed(seed)
        model = make_model(config, segment, env)
        if index > 0 and not segment.fresh:
            after_tryouts = self._segments[index - 1].stage == "tryout" and segment.stage != "tryout"
            restore(model, under("tryout" if after_tryouts else "model", self._tensors))
        if segment.stage == "imitation":
            self._imitate(model, index, segment, np.random.default_rng(seed))
        else:
            for name, parameter in model.policy.named_parameters():
                if segment.stage == "critic" and not name.startswith(("critic", "attention")):
                    parameter.requires_grad_(False)
            episodes = max(segment.steps // (env.num_envs * env.slots), 1)
            model.learn(episodes * env.num_envs * env.episode_length, reset_num_timesteps=False, log_interval=_NEVER)

        self._keep("model", model_state(model))
        value = _validate(config, model)
        if segment.stage == "tryout" and (
            self._segments[index + 1].fresh or self._segments[index + 1].stage != "tryout"
        ):
            for_rate = dataclasses.replace(config, objective="rate")
            rate = value if config.objective == "rate" else _validate(for_rate, model)
            if rate > self._best_tryout:
                self._best_tryout = rate
                self._keep("tryout", under("model", self._tensors))
        # More lessons help the route policy by less than validation's noise, so only its latest round of them counts.
        taught = sum(each.stage == "imitation" for each in self._segments[: index + 1]) * (config.policy == "route")
        rivals = [] if taught > index else self._curve[max(taught - 1, 0) :]
        if all(self._sign * value >= self._sign * point.value for point in rivals):
            self._keep("best", model.policy.state_dict())
        _, _, lessons, steps, seconds, _ = self._curve[-1] if self._curve else Progress(0, "", 0, 0, 0.0, 0.0)
        totals = lessons + segment.lessons, steps + env.slots_flown, seconds + time.perf_counter() - began
        self._curve.append(Progress((index + 1) / len(self._segments), segment.stage, *totals, value))
        if self._tensorboard:
            self._log(model, self._curve[-1])

    def _log(self, model: BaseAlgorithm, point: Progress) -> None:
        """The validation value and the algorithm's own latest figures, against steps and lessons together."""
        writer = TensorBoardOutputFormat(str(self._folder / "tensorboard"))
        values = {f"validation/{self._config.objective}": point.value, **model.logger.name_to_value}
        writer.write(values, dict.fromkeys(values, ()), point.steps + point.lessons)
        writer.close()

    def _keep(self, prefix: str, tensors: Tensors) -> None:
        others = {name: value for name, value in self._tensors.items() if not name.startswith(f"{prefix}/")}
        self._tensors = others | prefixed(prefix, tensors)

    def _imitate(self, model: BaseAlgorithm, index: int, segment: Segment, rng: np.random.Generator) -> None:
        policy = model.policy
        assert isinstance(policy, SetPolicy | RoutePolicy)
        assert self._teacher
        new = give_lessons(self._config, self._teacher, policy if index else None, segment.lessons, rng)
        paths = [self._folder / _LESSONS / f"{round_}.safetensors" for round_ in range(index + 1)]
        store.write_tensors(paths[-1], {name: part for name, part in new._asdict().items() if part is not None}, {})
        rounds = [Examples(**store.read_tensors(path)[0]) for path in paths]
        for group in policy.optimizer.param_groups:
            group["lr"] = segment.learning_rate
        examples = Examples(*(torch.cat(parts) for parts in zip(*rounds, strict=True) if parts[0] is not None))
        study(policy, examples, _UPDATES_PER_LESSON[str(self._config.policy)] * segment.lessons, rng)


def validation_env(config: TrainConfig) -> UAVDataCollectVectorEnv:
    """Its next reset gives the same episodes at every checkpoint, from a stream that no ordinary seed gives."""
    episodes = 1 if config.fixed and config.fixed.is_deterministic else _VALIDATION_EPISODES
    return make_env(config, episodes, np.random.default_rng(np.random.SeedSequence(0, spawn_key=(1,))))


def _validate(config: TrainConfig, model: BaseAlgorithm) -> float:
    env = validation_env(config)
    observations, total, memory = env.reset()[0], 0.0, Memory(percept_kind(config))
    for _ in range(env.scenarios[0].slots):
        decisions = memory.keep(decide(model.policy, memory.perceive(observations)))
        actions = to_actions(config, observations, decisions, walls=memory.walls)
        observations, rewards, *_ = env.step(actions)
        total += rewards.mean()
    return get_objective(config.objective).value(float(total))
