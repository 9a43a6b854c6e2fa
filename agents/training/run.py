"""A training run, one segment at a time. Each is seeded by its place, so a resumed run ends like an unbroken one."""

import dataclasses
import shutil
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import torch
from filelock import FileLock, Timeout
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import TensorBoardOutputFormat
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import set_random_seed

from uavenv.physics.objective import get_objective
from uavenv.support.storage import StrPath

from .. import store
from ..agent import Agent, load
from ..config import TrainConfig, make_env, policy_of, task_of
from ..legacy.demonstrations import Teacher, demonstrate
from ..legacy.examples import Examples
from ..legacy.imitation import fit
from ..networks import own_random_state
from ..pilots import DecisionPilot
from . import Progress
from .checkpoint import BEST_RESTART, BEST_WEIGHTS, LATEST, Checkpoint
from .model_state import model_state, restore
from .recipes import SegmentEnv, recipe_for
from .schedule import CRITIC, IMITATION, RESTART, Segment
from .validation import validate

_NEVER = 10**9  # the interval of SB3's own logging, which would empty the figures that `_log` reads
_CRITIC_LAYERS = ("critic", "attention")  # how the names of the critic's parameters begin
_LOCK = ".lock"
_EXAMPLES = "lessons"  # the folder in which an unfinished run keeps each round's examples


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
    if tensorboard and not find_spec("tensorboard"):
        raise ValueError("logging to TensorBoard needs its package: run pip install tensorboard")
    folder = Path(out)
    earlier_steps = _earlier_steps(folder, config, resume)
    _try_options(config)
    folder.mkdir(parents=True, exist_ok=True)
    threads = torch.get_num_threads()
    try:
        with FileLock(folder / _LOCK, blocking=False):
            torch.set_num_threads(1)  # faster for networks this small, and the same sums on any number of cores
            store.write_config(folder, config, earlier_steps)
            _Run(config, earlier_steps, folder, teacher, tensorboard).finish(on_progress)
    except Timeout as error:
        raise ValueError(f"another process is training in {folder}: wait for it, or choose another folder") from error
    finally:
        torch.set_num_threads(threads)
    return load(folder)


def _earlier_steps(folder: Path, config: TrainConfig, resume: bool) -> list[int]:
    """Return the lengths that the run in `folder` has had, or refuse the folder if it cannot go on as `config`."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: give a folder for the run")
    if all(path.name.startswith(".") for path in folder.glob("*")):
        return []
    if not resume:
        raise ValueError(f"{folder} is not empty: resume the run in it (--resume), or choose another folder (--out)")
    stored = store.read_config(folder)
    if config.steps < stored.steps:
        raise ValueError(f"{folder} holds a run of {stored.steps:,} steps: give at least as many, or start anew")
    changed = [name for name, value in vars(config).items() if value != getattr(stored, name) and name != "steps"]
    if changed:
        raise ValueError(f"{folder} holds a run with another {' and '.join(changed)}: leave that out, or start anew")
    if (folder / store.WEIGHTS).exists() and not (folder / store.CHECKPOINT).exists():
        raise ValueError(f"{folder} holds an agent but no {store.CHECKPOINT} to resume from: choose another folder")
    earlier = store.read_earlier_steps(folder)
    return [*earlier, stored.steps] if config.steps > stored.steps else earlier


def _try_options(config: TrainConfig) -> None:
    """Build a model and drop it, so that the algorithm refuses a bad option before anything is written."""
    recipe = recipe_for(config)
    segment = recipe.schedule(config, ())[0]
    with own_random_state():
        recipe.model(config, segment, recipe.environment(config, segment, 0))


class _Run:
    """A run in its folder. Nothing passes from one segment to the next but the checkpoint and stored examples."""

    def __init__(
        self, config: TrainConfig, earlier_steps: list[int], folder: Path, teacher: Teacher | None, tensorboard: bool
    ) -> None:
        self._config = config
        self._folder = folder
        self._teacher = teacher
        self._tensorboard = tensorboard
        self._recipe = recipe_for(config)
        self._segments = self._recipe.schedule(config, earlier_steps)
        self._checkpoint = Checkpoint(folder, len(self._segments))

    def finish(self, on_progress: Callable[[list[Progress]], None] | None) -> None:
        """Train the segments that are left, with a checkpoint after each."""
        checkpoint = self._checkpoint
        while True:
            if checkpoint.curve:  # also on resuming, as a kill may have fallen between the checkpoint and its results
                checkpoint.write_results()
                if on_progress:
                    on_progress(list(checkpoint.curve))
            if len(checkpoint.curve) == len(self._segments):
                break
            with own_random_state():
                self._advance(len(checkpoint.curve))
            checkpoint.save()
        shutil.rmtree(self._folder / _EXAMPLES, ignore_errors=True)

    def _advance(self, index: int) -> None:
        """Train and validate the segment at `index`, and bring the checkpoint up to date."""
        began = time.perf_counter()
        config, segment, checkpoint = self._config, self._segments[index], self._checkpoint
        seed = int(np.random.SeedSequence([config.seed, index]).generate_state(1)[0])
        env, model = self._set_up(index, seed)
        if segment.stage == IMITATION:
            self._imitate(model.policy, index, np.random.default_rng(seed))
        else:
            _reinforce(model, env, segment)
        checkpoint.keep(LATEST, model_state(model))

        value = validate(config, model.policy)
        if self._ends_a_restart(index):
            self._judge_restart(model, value)
        if self._is_best(index, value):
            checkpoint.keep(BEST_WEIGHTS, model.policy.state_dict())

        before = checkpoint.curve[-1] if checkpoint.curve else Progress(0.0, "", 0, 0, 0.0, 0.0)
        point = Progress(
            done=(index + 1) / len(self._segments),
            stage=segment.stage,
            lessons=before.lessons + segment.demonstrations,
            steps=before.steps + env.slots_flown,
            seconds=before.seconds + time.perf_counter() - began,
            value=value,
        )
        checkpoint.curve.append(point)
        if self._tensorboard:
            self._log(model, point)

    def _set_up(self, index: int, seed: int) -> tuple[SegmentEnv, BaseAlgorithm]:
        """Return a segment's environment and its model, which is new, the latest, or that of the best restart."""
        segment = self._segments[index]
        set_random_seed(seed)
        env = self._recipe.environment(self._config, segment, seed)
        env.action_space.seed(seed)
        model = self._recipe.model(self._config, segment, env)
        if index > 0 and not segment.fresh:
            after_restarts = self._segments[index - 1].stage == RESTART and segment.stage != RESTART
            restore(model, self._checkpoint.part(BEST_RESTART if after_restarts else LATEST))
        return env, model

    def _imitate(self, network: BasePolicy, index: int, rng: np.random.Generator) -> None:
        """Add a round of demonstrations, and fit the network to all so far. Each round is stored, for resuming."""
        config, segment, imitation = self._config, self._segments[index], policy_of(self._config).imitation
        assert imitation
        assert self._teacher
        env, pilot = make_env(config, segment.demonstrations, rng), DecisionPilot(config)
        learner = partial(pilot.best_outputs, network) if index else None
        new = demonstrate(task_of(config), env, self._teacher, learner, pilot.memory)
        labels = {name: column for name, column in new._asdict().items() if name not in imitation.unused_labels}
        paths = [self._folder / _EXAMPLES / f"{number}.safetensors" for number in range(index + 1)]
        store.write_tensors(paths[-1], labels, {})
        rounds = [tensors for tensors, _ in map(store.read_tensors, paths)]
        examples = Examples(**{name: torch.cat([stored[name] for stored in rounds]) for name in labels})

        for group in network.optimizer.param_groups:
            group["lr"] = segment.learning_rate
        fit(network, imitation, examples, imitation.updates_per_demonstration * segment.demonstrations, rng)

    def _ends_a_restart(self, index: int) -> bool:
        if self._segments[index].stage != RESTART:
            return False
        following = self._segments[index + 1]
        return following.fresh or following.stage != RESTART

    def _judge_restart(self, model: BaseAlgorithm, value: float) -> None:
        """Keep the restart that has just ended, if it is the best so far. Restarts learn rate, and are judged by it."""
        config, checkpoint = self._config, self._checkpoint
        if config.objective == "rate":
            rate = value
        else:
            rate = validate(dataclasses.replace(config, objective="rate"), model.policy)
        if rate > checkpoint.best_restart_rate:
            checkpoint.best_restart_rate = rate
            checkpoint.keep(BEST_RESTART, checkpoint.part(LATEST))

    def _is_best(self, index: int, value: float) -> bool:
        """Return whether the segment at `index`, with this value, is as good as every earlier one that still counts."""
        first_rival = 0
        imitation = policy_of(self._config).imitation
        if imitation and imitation.trusts_latest_round:
            rounds = [place for place in range(index + 1) if self._segments[place].stage == IMITATION]
            first_rival = max(rounds, default=0)
        sign = get_objective(self._config.objective).sign
        return all(sign * value >= sign * point.value for point in self._checkpoint.curve[first_rival:])

    def _log(self, model: BaseAlgorithm, point: Progress) -> None:
        """Log the validation value and the algorithm's latest figures, against steps and demonstrations together."""
        writer = TensorBoardOutputFormat(str(self._folder / "tensorboard"))
        values = {f"validation/{self._config.objective}": point.value, **model.logger.name_to_value}
        writer.write(values, dict.fromkeys(values, ()), point.steps + point.lessons)
        writer.close()


def _reinforce(model: BaseAlgorithm, env: SegmentEnv, segment: Segment) -> None:
    """Learn from rewards, for as many whole batches of episodes as the segment's steps hold, and for one at least."""
    if segment.stage == CRITIC:
        for name, parameter in model.policy.named_parameters():
            if not name.startswith(_CRITIC_LAYERS):
                parameter.requires_grad_(False)
    batches = max(segment.steps // (env.missions * env.slots), 1)
    model.learn(batches * env.num_envs * env.episode_length, reset_num_timesteps=False, log_interval=_NEVER)
