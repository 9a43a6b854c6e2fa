"""How the manual's examples are made quick. The work is cut down beneath them, so their text runs as it is typed."""

from dataclasses import replace
from functools import cache

from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from uavenv import agents, planners
from uavenv.agents.training import validation
from uavenv.experiments.commands import evaluate
from uavenv.experiments.sweeps import cells, reading, running
from uavenv.outputs import canvas, video

STEPS = 512  # of training; an algorithm rounds this up to one batch
FEW = 2  # scenarios of a suite, seeds, demonstrations, episodes of validation and frames
EFFORT, TOLERANCE = 0.01, 0.1  # of `joint`'s search, and of SCA
DPI = 30


def shorten_training(patch):
    """Cut every kind of training short, and keep a sweep's cells in this process, where that holds for them too."""
    train = agents.train

    def train_briefly(config, *arguments, **options):
        brief = replace(config, steps=min(config.steps, STEPS), lessons=min(config.lessons, FEW))
        return train(brief, *arguments, **options)

    def in_this_process(missing, jobs, agents_folder):
        try:
            yield from (cells.run_cell(cell, agents_folder) for cell in missing)
        finally:  # what a worker remembers ends with it, and a coarse plan must not reach another test
            for remembering in (cells._limit, cells._prepared, cells._import_once):
                remembering.cache_clear()

    patch.setattr(agents, "train", train_briefly)
    patch.setattr(validation, "_EPISODES", FEW)
    patch.setattr(running, "on_this_machine", in_this_process)
    for algorithm in (OnPolicyAlgorithm, OffPolicyAlgorithm):
        patch.setattr(algorithm, "learn", _briefly(algorithm.learn))


def shorten_drawing(patch):
    """Save pictures with few pixels, and animations with few frames."""
    patch.setitem(canvas._SETTINGS, "savefig.dpi", DPI)
    patch.setattr(video, "_MOST_FRAMES", FEW)


def _briefly(learn):
    return lambda model, total_timesteps, *others, **options: learn(
        model, min(total_timesteps, STEPS), *others, **options
    )


def shorten_searches(patch):
    """Make planners and bounds coarse, and suites and grids small. That changes the values, so it is only for commands.

    A Python block says what it prints, and therefore runs in full.
    """
    plan, bound, compare, load_study = planners.plan, planners.bound, evaluate.compare, reading.load_study

    @cache
    def plan_coarsely(scenario, objective="rate", method="joint", **options):
        coarse = {"tolerance": TOLERANCE} if method in ("sca", "trajectory-only") else {"effort": EFFORT}
        return plan(scenario, objective, method, **options | coarse)

    def compare_few(scenarios, *arguments, seeds, **options):
        return compare(scenarios[:FEW], *arguments, seeds=1 if scenarios[0].is_deterministic else FEW, **options)

    def load_ends(*arguments):
        """Check the whole study, and keep the first and the last value of each setting."""
        study, notes = load_study(*arguments)
        grid = {name: [values[0], *values[1:][-1:]] for name, values in study.grid.items()}
        return replace(study, grid=grid, seeds=study.seeds[:1]), notes

    patch.setattr(planners, "plan", plan_coarsely)
    patch.setattr(planners, "bound", lambda *arguments, **options: bound(*arguments, **options | {"effort": 0}))
    patch.setattr(evaluate, "compare", compare_few)
    patch.setattr(reading, "load_study", load_ends)
