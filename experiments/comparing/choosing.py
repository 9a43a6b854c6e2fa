"""From what a user names or hands over to contestants; and the methods that are compared by default."""

import os
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from uavenv import Scenario, planners
from uavenv.catalogue.built_in import BUILT_IN
from uavenv.flying.policies import PolicyLike, Wrap, is_policy
from uavenv.model.kinds import kind_for_all, kind_that_flies
from uavenv.physics.objective import OBJECTIVES, is_separate
from uavenv.planners.paper.scope import PAPER_OBJECTIVES
from uavenv.planners.separate.harvest import beyond_open_ground
from uavenv.scenario import PAPER
from uavenv.support import checks

from . import contestants, importing
from .contestants import METHODS, ONE_UAV, Contestant, Planner

_FOR_IMPERFECT_WORLDS = {"outage": "imperfect-outage"}  # the learned planners that were trained there
_LARGEST_FOR_SCA = 10_000  # nodes × slots: beyond this, SCA is too slow to run unasked


def default_methods(scenarios: list[Scenario], objective: str) -> list[str]:
    """Return every method that fits these scenarios and says something there. `left_out` names the others."""
    has_fleet, takes_turns = _has_fleet(scenarios), is_separate(objective)
    methods = list(contestants.simple_methods(objective))
    if _has_sca(scenarios, objective) and _is_small(scenarios):
        methods += ["sca"] if takes_turns else ["trajectory-only", "sca"]
    if has_fleet:
        methods.append(ONE_UAV)
    methods.append("joint")
    if _is_imperfect(scenarios) and not has_fleet and not takes_turns:
        methods += ["robust", "replan"]
    if any(scenario.buildings for scenario in scenarios):
        methods += ["open-sky"] if has_fleet else ["open-sky", "replan-mapless"]
    return methods + _default_agents(scenarios, objective) if contestants.has_agents() else methods


def left_out(scenarios: list[Scenario], objective: str) -> str:
    """Return one line on the methods that a user may miss among the defaults, or "" if there are none."""
    if _has_sca(scenarios, objective) and _is_small(scenarios):
        return ""
    if is_separate(objective):
        if _has_sca(scenarios, objective):
            return "Left out: sca, which is slow at this size. Name it as a method to include it."
        return "Left out: sca, which plans for one UAV over open ground."
    if _has_sca(scenarios, objective):
        return "Left out: sca and trajectory-only, which are slow at this size. Name them as methods to include them."
    line = "Left out: sca and trajectory-only, which need the paper's model"
    if not _has_fleet(scenarios):
        return f"{line}."
    for_one = ["robust", "replan"] if _is_imperfect(scenarios) else []
    if any(scenario.buildings for scenario in scenarios):
        for_one.append("replan-mapless")
    listed = f"{', '.join(for_one)} and the" if for_one else "the"
    return f"{line}; and {listed} agents that fly only one UAV."


def _has_sca(scenarios: list[Scenario], objective: str) -> bool:
    """Return whether `sca` can plan all these scenarios."""
    if is_separate(objective):
        return not any(map(beyond_open_ground, scenarios))
    return kind_for_all(scenarios).follows_the_paper and objective in PAPER_OBJECTIVES


def _has_fleet(scenarios: list[Scenario]) -> bool:
    return any(scenario.num_uavs > 1 for scenario in scenarios)


def _is_imperfect(scenarios: list[Scenario]) -> bool:
    return not all(scenario.is_deterministic for scenario in scenarios)


def _is_small(scenarios: list[Scenario]) -> bool:
    """Return whether SCA would be quick enough to run unasked."""
    return len(scenarios) == 1 and scenarios[0].num_nodes * scenarios[0].slots <= _LARGEST_FOR_SCA


def _default_agents(scenarios: list[Scenario], objective: str) -> list[str]:
    """Return the shipped agents for this kind of world: its learned planners, and then those PPO agents that fit."""
    from uavenv.agents import SHIPPED  # torch is slow to import

    learned_planners, by_ppo = (
        [name for name in names if name in SHIPPED] for names in agents_for(scenarios, objective)
    )
    return learned_planners + [name for name in by_ppo if _fits(name, scenarios, objective)]


def agents_for(scenarios: list[Scenario], objective: str) -> tuple[list[str], list[str]]:
    """Return the names that the learned planners and the PPO agents for this kind of world would have."""
    if _has_fleet(scenarios):
        learned_planners, by_ppo = [], ["ppo-fleet"]
    elif not all(kind_that_flies(scenario, objective).follows_the_paper for scenario in scenarios):
        learned_planners, by_ppo = [f"city-{objective}"], ["ppo-city"]
        if any(scenario.buildings for scenario in scenarios):
            by_ppo.append("ppo-city-memory")
    elif is_separate(objective):
        learned_planners, by_ppo = [], ["ppo"]
    elif _is_imperfect(scenarios):
        learned_planners, by_ppo = [_FOR_IMPERFECT_WORLDS.get(objective, f"generalist-{objective}")], ["ppo-imperfect"]
    else:
        learned_planners, by_ppo = [f"generalist-{objective}"], ["ppo-paper" if scenarios == [PAPER] else "ppo"]
    if scenarios == [BUILT_IN["paper-imperfect"]()]:
        learned_planners.append(f"paper-imperfect-{objective}")
    return learned_planners, [f"{family}-{objective}" for family in by_ppo]


def _fits(name: str, scenarios: list[Scenario], objective: str) -> bool:
    """Return whether a shipped agent can fly the scenario with the most nodes."""
    agent = by_name(name, objective)
    try:
        contestants.warm_up(agent, max(scenarios, key=lambda scenario: scenario.num_nodes), objective)
    except ValueError:
        return False
    return True


def is_our_name(name: str) -> bool:
    """Return whether this is the name of one of the package's planners, or has the form of a shipped agent's."""
    return name in METHODS or name.endswith(tuple(f"-{objective}" for objective in OBJECTIVES))


def by_name(name: str, objective: str, also_known: Collection[str] = ()) -> Contestant:
    """Return the contestant for one of `METHODS`, a shipped agent, a run's folder or `module:name`.

    `also_known` are further names to suggest in place of an unknown one.
    """
    if name in planners.METHODS:
        return contestants.from_planner(name, partial(planners.plan, method=name), built_in=True)
    if name == ONE_UAV:
        return contestants.one_uav()
    if name in METHODS:
        return contestants.replanner(name)
    if importing.names_an_import(name):
        return from_import(name, importing.load(name), objective)
    if not (is_our_name(name) or Path(name).exists() or "/" in name or "\\" in name):
        suggestion = checks.suggest(name, list(dict.fromkeys([*METHODS, *also_known])))
        raise ValueError(f"unknown method {name!r}, and no run's folder or module:name either: {suggestion}")
    return contestants.from_agent(name, contestants.load_agent(name), objective)


def from_import(name: str, method: Any, objective: str) -> Contestant:
    """Return the contestant for what `module:name` turned out to be."""
    if isinstance(method, list | tuple):
        return from_runs(name, method, objective, wrap=None)
    if not is_policy(method):
        raise ValueError(f"{name} is {checks.one_line(method)}: name a policy, a model, a list of runs or a planner")
    if importing.is_planner(name, method):
        return contestants.from_planner(name, method)
    return contestants.from_policy(name, method, wrap=None)


def from_runs(name: str, runs: list | tuple, objective: str, wrap: Wrap | None) -> Contestant:
    """Return the contestant for several training runs of one method. Each is a policy, or a name as in `by_name`."""
    if not runs:
        raise ValueError(f"{name!r} is an empty list: give at least one run")
    members: list[Contestant] = []
    for run in runs:
        if isinstance(run, str | os.PathLike):
            member = by_name(str(run), objective)
            members += member.runs or [member]
        elif is_policy(run):
            members.append(contestants.from_policy(name, run, wrap))
        else:
            raise ValueError(f"a run of {name!r} is {checks.one_line(run)}: give policies, models or runs' folders")
    kinds = {member.kind for member in members}
    kind = kinds.pop() if len(kinds) == 1 else "policy"
    return Contestant(name, kind, members[0].prepare, built_in=False, runs=tuple(members))


def own_contestants(
    own_planners: Mapping[str, Planner],
    own_policies: Mapping[str, PolicyLike],
    objective: str,
    wrap: Wrap | None,
    taken: Collection[str],
) -> list[Contestant]:
    """Check the user's planners and policies, and return them as contestants."""
    for name, method in (*own_planners.items(), *own_policies.items()):
        usable = (is_policy(method) or isinstance(method, list | tuple)) if name in own_policies else callable(method)
        if not usable:
            raise ValueError(
                f"{name!r} is {checks.one_line(method)}: own_planners and own_policies take functions or models, and "
                "own_policies also lists of runs. Load a saved model first. For a Plan, give a planner that returns it"
            )
        if name in contestants.RESERVED or name in taken or (name in own_planners and name in own_policies):
            raise ValueError(f"the name {name!r} is taken by another method: choose another")
    chosen = [contestants.from_planner(name, planner) for name, planner in own_planners.items()]
    for name, policy in own_policies.items():
        if is_policy(policy):
            chosen.append(contestants.from_policy(name, policy, wrap))
        else:
            chosen.append(from_runs(name, policy, objective, wrap))
    return chosen
