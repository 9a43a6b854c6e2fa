"""What a release promises, as data. `python -m tests.release FOLDER` stores it for later releases to be held to."""

import inspect
import itertools
import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import uavenv
from uavenv import agents, experiments, planners
from uavenv.experiments.cli import app

_KINDS = ["single", "batched"]
_EPISODES = {  # those that each release added
    "v1": [(["paper", "paper-imperfect", "random"], ["rate", "outage"], ["full", "flight"], _KINDS)],
    "v2": [
        (["paper", "paper-imperfect", "random-wide"], ["rate", "outage"], ["prices"], ["batched"]),
        (["city 3-D", "paper-3d 3-D"], ["rate"], ["full", "flight", "prices"], ["single"]),
        (["random-city 3-D", "random-imperfect 3-D"], ["outage"], ["prices"], _KINDS),
        (["paper", "random-wide"], ["rate", "outage"], ["prices"], ["single"]),
        (["random-city 3-D", "random-imperfect 3-D"], ["rate"], ["full", "flight", "prices"], ["batched"]),
        (["city 3-D"], ["outage"], ["full", "flight", "prices"], _KINDS),
    ],
    "v3": [
        (["paper", "random-wide", "random-city 3-D"], ["rate", "outage"], ["waypoint 8"], ["batched"]),
        (["paper radio 3-D"], ["rate", "outage"], ["full", "flight", "prices", "waypoint 8"], ["single"]),
        (["paper-fleet fleet"], ["rate", "outage"], ["full", "flight", "prices"], ["single"]),
        (["random-fleet fleet"], ["rate"], ["waypoint 8"], _KINDS),
    ],
    "v4": [
        (["six-users"], ["min-rate", "collected"], ["full", "flight", "prices"], ["single"]),
        (["random-harvest", "random-harvest-city 3-D"], ["min-rate", "collected"], ["waypoint 8"], ["batched"]),
        (["random-harvest-fleet fleet"], ["collected"], ["full", "flight", "waypoint 8"], ["single"]),
    ],
    "v5": [],
}
_ENV_IDS = {"3-D": "UAVDataCollect3D-v0", "fleet": "UAVDataCollectFleet-v0"}  # by a scenario's last word
_RADIO = {"peak_power_dbm": 33, "antennas": [2, 2], "sharing_snr_db": 25}
EPISODES = {
    name: ["/".join(case) for grid in grids for case in itertools.product(*grid)] for name, grids in _EPISODES.items()
}
PLANS = [f"{objective}/{method}" for objective in ("rate", "outage") for method in (*planners.METHODS, "relaxed")]
_STEPS = 140  # past the end of the first episode
_EVERY = 8  # observations and infos are kept at every eighth step, and rewards at each


def arguments(function):
    """Each argument's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]


def public_names():
    """The arguments of every public function, class and method; the items of a constant; `None` for an attribute."""
    found = {}
    for module in (uavenv, planners, agents, experiments):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if not callable(value):
                found[path] = {"items": list(value)}
                continue
            made_by_init = inspect.isclass(value) and not issubclass(value, tuple)
            found[path] = arguments(value.__init__ if made_by_init else value)
            if inspect.isclass(value):
                ours = [base for base in value.__mro__ if base.__module__.startswith("uavenv")]
                for member in {m for base in ours for m in (*vars(base), *inspect.get_annotations(base))}:
                    if not member.startswith("_"):
                        attribute = getattr(value, member, None)
                        found[f"{path}.{member}"] = arguments(attribute) if _is_method(attribute) else None
    return dict(sorted(found.items()))


def _is_method(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


def flags():
    """For each command, its options, and `#n` for its n-th positional argument."""
    root = typer.main.get_command(app)
    return {
        name: [
            flag if flag.startswith("-") else f"#{place}"
            for place, parameter in enumerate(command.params)
            for flag in parameter.opts
        ]
        for name, command in {"": root, **root.commands}.items()
    }


def episode(case):
    """Arrays by name, from seeded actions that reach the limits of speed, deadline and budget."""
    scenario, objective, control, kind = case.split("/")
    (source, *words), (control, *hold) = scenario.split(), control.split()
    name = _ENV_IDS[words[-1]] if words else "UAVDataCollect-v0"
    options = {"scenario": source, "objective": objective, "control": control, "hold": int(hold[0]) if hold else 1}
    if "radio" in words:
        options["scenario"] = uavenv.load_scenario(source, **_RADIO)
    env = gym.make(name, **options) if kind == "single" else gym.make_vec(name, 2, **options)
    rng, record = np.random.default_rng(7), {"observation": [env.reset(seed=11)[0]], "reward": [], "terminated": []}
    for step in range(1, _STEPS + 1):
        action = rng.uniform(-1.2, 1.2, env.action_space.shape)
        action[..., 2:] *= np.where(rng.random(action[..., 2:].shape) < 0.01, 1.0, 0.3)
        observation, reward, terminated, _, info = env.step(action)
        record["reward"].append(reward)
        record["terminated"].append(terminated)
        if step % _EVERY == 0:
            for key, value in {"observation": observation, **info}.items():
                record.setdefault(key, []).append(value)
        if kind == "single" and terminated:
            env.reset()
    return {key: np.array(values) for key, values in record.items()}


def stored_episodes(folder):
    """Every array of a release's episodes, by `case/name`. They may lie in several files."""
    arrays = {}
    for path in folder.glob("episodes*.npz"):
        with np.load(path) as stored:
            arrays |= stored
    return arrays


def value_on_paper(case):
    objective, method = case.split("/")
    return (
        planners.relaxed("paper", objective) if method == "relaxed" else planners.plan("paper", objective, method)
    ).value


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    promises = {"names": public_names(), "flags": flags(), "values": {case: value_on_paper(case) for case in PLANS}}
    with open(folder / "surface.json", "x", encoding="utf-8") as file:
        json.dump(promises, file, indent=1)
    with open(folder / "episodes.npz", "xb") as file:
        np.savez_compressed(
            file, **{f"{case}/{key}": a for case in EPISODES[folder.name] for key, a in episode(case).items()}
        )
