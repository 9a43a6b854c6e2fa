"""`uavenv train`"""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from uavenv.catalogue.distributions import DISTRIBUTIONS
from uavenv.catalogue.source import is_random

from ..comparing import contestants
from .options import OBJECTIVE_HELP, SCENARIO_HELP, Settings
from .terminal import announced_scenario, is_interrupt, parse_settings, progress_bar

_DISTRIBUTIONS = f"{', '.join(DISTRIBUTIONS)} (or several, with commas)"
_STAGES_IN_WORDS = {"tryout": "trying several starts", "critic": "learning values"}  # by their stored names


def train(
    scenario: Annotated[
        str | None,
        Argument(help=f"{_DISTRIBUTIONS}, {SCENARIO_HELP}  [default: paper]"),
    ] = None,
    objective: Annotated[str | None, Option(help=f"{OBJECTIVE_HELP}  [default: rate]")] = None,
    algorithm: Annotated[str | None, Option(help="ppo, sac or dqn.  [default: ppo]")] = None,
    steps: Annotated[int | None, Option(help="Environment steps.  [default: 4000000]")] = None,
    seed: Annotated[int | None, Option(help="[default: 0]")] = None,
    control: Annotated[
        str | None, Option(help="waypoint, full, prices or flight.  [default: full, or waypoint if needed]")
    ] = None,
    policy: Annotated[str | None, Option(help="mlp, features, set or route.  [default: by the scenario]")] = None,
    lessons: Annotated[int | None, Option(help="Plans of joint to imitate first.  [default: 0]")] = None,
    learning_rate: Annotated[float | None, Option(help="[default: 0.001; set after lessons: 0.0001]")] = None,
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="For the algorithm: gamma=0.99, policy_kwargs.net_arch=256,256. Repeatable."),
    ] = None,
    tensorboard: Annotated[bool, Option("--tensorboard", help="Also log to the run's folder for TensorBoard.")] = False,
    out: Annotated[Path | None, Option(help="The run's folder.  [default: runs/ALGORITHM]")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the last checkpoint, with the run's settings; --steps may rise.")
    ] = False,
    settings: Settings = None,
    hold: Annotated[
        int | None, Option(help="With waypoint, the slots for each action.  [default: 8, or fewer by the task]")
    ] = None,
    memory: Annotated[bool, Option("--memory", help="In a city, remember the shadows and walls met so far.")] = False,
) -> None:
    """Train an agent, with checkpoints to resume from."""
    if not contestants.has_agents():
        raise ValueError(contestants.AGENTS_HINT)
    from uavenv import agents
    from uavenv.agents.store import CONFIG, read_config

    from ..comparing.references import planner_values
    from ..figures.learning_curve import plot_curve

    folder = out or Path("runs", algorithm or "ppo")
    stored = vars(read_config(folder)) if resume and (folder / CONFIG).exists() else {}
    if resume and not stored:
        print(f"There is no run to resume in {folder}, so a new one begins.")
    given: dict[str, Any] = {"objective": objective, "algorithm": algorithm, "steps": steps, "seed": seed}
    given |= {"control": control, "policy": policy, "lessons": lessons, "learning_rate": learning_rate, "hold": hold}
    given["memory"] = memory or None
    given["options"] = _nested(parse_settings(option, "--option")) if option else None
    source = scenario or stored.get("scenario", "paper")
    if (several := is_random(source) or isinstance(source, tuple)) and settings:
        raise ValueError("--set does not apply to random scenarios: leave it out")
    given["scenario"] = source if several else announced_scenario(source, settings)
    config = agents.TrainConfig(**stored | {name: value for name, value in given.items() if value is not None})
    references: dict[str, float] = {}
    with progress_bar("Training") as update:

        def report(curve: list[agents.Progress]) -> None:
            last = curve[-1]
            stage = _STAGES_IN_WORDS.get(last.stage, last.stage)
            update(last.done, f"{stage}, {last.steps:,} steps, {config.objective} {last.value:.4f}")
            if not references or len(curve) % 5 == 0 or last.done == 1:
                references.update(references or planner_values(config))
                plot_curve({folder.name: curve}, references, config.objective, folder / "curve.png")

        try:
            trained = agents.train(
                config,
                folder,
                teacher=contestants.teacher_for(config),
                resume=resume,
                on_progress=report,
                tensorboard=tensorboard,
            )
        except BaseException as error:
            if is_interrupt(error):
                print(f"Stopped. To go on from the last checkpoint, add --resume with --out {folder}", file=sys.stderr)
            raise
    print(f"Saved the best checkpoint ({trained.origin}) and curve.png in {folder}.")
    print(f"To set it beside the planners: uavenv evaluate --agent {shlex.quote(str(folder))}")


def _nested(dotted: dict[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name, value in dotted.items():
        *parents, last = name.split(".")
        table = tables
        for parent in parents:
            if not isinstance(table := table.setdefault(parent, {}), dict):
                raise ValueError(f"--option gives both {parent} and {name}: keep one")
        table[last] = [value] if last == "net_arch" and isinstance(value, int) else value
    return tables
