"""docs/leaderboard.md and its picture, from the values that are stored with the suites. Nothing is flown here."""

import re
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from uavenv.catalogue import stored_values, suites
from uavenv.catalogue.stored_values import Row, StoredValues
from uavenv.experiments.comparing.contestants import ONE_UAV, SIMPLE
from uavenv.experiments.comparing.statistics import Interval, interquartile_interval, interquartile_mean, interval
from uavenv.experiments.figures.style import picture, styles
from uavenv.outputs.canvas import PAGE, legend
from uavenv.physics.objective import get_objective, is_separate
from uavenv.support.storage import write_bytes

DOCS = Path(__file__).parent.parent / "docs"
KNOWS = {
    "map": "every building and zone, and so the shadows",
    "obstacles": "only where it may not fly",
    "teacher": "it learned from a planner's plans",
    "solver": "it solves or searches for each mission",
}
ALL_ZERO = "all-zero"
TABLES = [(suite, objective) for suite in suites.SUITES for objective in suites.objectives_of(suite)]
_IN_TURNS = ("straight", "hover-and-fly", "greedy", "joint")
_LEVEL = (*SIMPLE, "trajectory-only", "sca", "joint")
# Elsewhere `robust` and `open-sky` are `joint`, and `replan` has nothing to learn. SCA does not plan in a city.
_PLANNERS = {
    "test-v1": _LEVEL,
    "wide-v1": _LEVEL,
    "imperfect-v1": (*_LEVEL, "robust", "replan"),
    "city-v1": (*SIMPLE, "joint", "open-sky", "replan-mapless"),
    "fleet-v1": (*SIMPLE, ONE_UAV, "joint"),
    "harvest-v1": (*_IN_TURNS, "sca"),
    "harvest-city-v1": (*_IN_TURNS, "open-sky", "replan-mapless"),
    "harvest-fleet-v1": (*_IN_TURNS, ONE_UAV),
}
_HEADER = ["Method", "Kind", "Knows", "Steps", "Runs", "Mean", "IQM", "Gap to best", "Remarks"]
_PANEL_HEIGHT = 1.75  # inches
# The picture's x axis is linear up to the first gap, which is as good as a tie, and logarithmic from there to the last.
_GAP_RANGE = {"rate": (0.001, 10.0), "outage": (0.01, 1.0), "collected": (0.001, 1.0), "min-rate": (0.001, 3.0)}
_GAP_UNITS = {"rate": "bit/s/Hz", "outage": "outage probability", "collected": "share", "min-rate": "bit/s/Hz"}
PICTURES = {"leaderboard.png": ("rate", "outage"), "leaderboard-separate.png": ("collected", "min-rate")}
_ROUNDING = 1e-6  # by which two flights of one plan may differ
_POINTS, _MARKERS = 240, 6  # on each curve

_INTRODUCTION = """\
# Leaderboard

This page has every method's score on [the suites](suites.md), as flown in the environment. The scores on each scenario
come with the package, so any row can be compared with another method without being flown again:

```sh
uavenv evaluate --suite city-v1 --method replan-mapless --method ppo-city-rate
```

In place of `ppo-city-rate`, name [your own policy or planner](comparing.md#from-the-command-line).
`python -m benchmarks.leaderboard` generates this page, so do not edit it.

| Method | What it is |
|---|---|
| `straight`, `fly-hover-fly`, `hover-and-fly`, `trajectory-only` | [The paper's benchmark schemes](planners.md) |
| `sca` | The paper's proposed design; for separate data, that of Wu, Zeng and Zhang |
| `greedy` | [For separate data](separate.md#planners): on to the node that pays most for the time |
| `joint` | [Our planner](planners.md#joint), which optimises the path and the powers together |
| `robust`, `replan` | [For errors and fading](imperfect.md): `joint` with a margin, and planning again in flight |
| `open-sky`, `replan-mapless` | [For cities](worlds.md#planners): `joint` blind to shadows, and learning them |
| `one-uav` | For [fleets](fleets.md): `joint` with only one of the UAVs |
| `generalist-*`, `imperfect-outage`, `city-*` | [Networks that imitated `joint`](agents.md#learned-planners) |
| `our-ppo` | [PPO with our network](agents.md#the-ppo-agents), whose inputs and pacing are formulas |
| `memory-ppo` | The same with [a memory](agents.md#the-memory) of shadows and walls |
| `stock-ppo` | PPO with Stable-Baselines3's default network, a multilayer perceptron (MLP) |
| `features-ppo` | The same with [`SetFeatures`](own-algorithm.md#setfeatures), whose inputs are formulas |
| `all-zero` | A constant action of zeros: hover at the nodes' centre, and spend evenly. A fleet then loses most slots |

| Column | Meaning |
|---|---|
| Kind | A *planner* decides before the flight, and a *closed loop* plans again during it. An *agent* learned from \
rewards, and a *learned planner* only by imitation |
| Knows | What it has beyond the observations and rewards. {knows} |
| Steps, Runs | The slots flown in each run of reinforcement learning, and the number of runs |
| Mean, IQM | The mean over runs and scenarios; and the interquartile mean, which is that of their middle half |
| Gap to best | By how much it falls short of the best plan known for each scenario. Less is always better |

Brackets hold [95% bootstrap intervals](comparing.md#several-training-runs) over runs and scenarios. Those of the mean
are wide because scenarios differ, which affects all methods alike. So tell methods apart by the gap. No method can
better the row *Bound*, which is [proven](bound.md).

![How each method's gaps to the best plan are spread](images/leaderboard.png)

![The same for separate data](images/leaderboard-separate.png)

Each curve is the share of runs and scenarios that come within a given gap of the best plan known. Higher is better.
A method that can fly only some of the scenarios is left out.
"""
_ADDING = """\
## Adding a row

Train at least three runs, and never tune on a suite. Then, in a clone, name the suite, the objective, your row and
its runs:

```sh
uavenv train random-wide --control waypoint --seed 0 --out runs/seed-0
uavenv train random-wide --control waypoint --seed 1 --out runs/seed-1
uavenv train random-wide --control waypoint --seed 2 --out runs/seed-2
python -m benchmarks.leaderboard add wide-v1 rate mine runs/seed-0 runs/seed-1 runs/seed-2 --note "A short run"
```

The last command flies the runs, stores their values and writes this page again. Commit the three files that change.

A run may also be [`my_module:name`](comparing.md#from-the-command-line), for a policy, a list of runs or a planner of
your own. Say what it knows, as with `--knows map`. Our agents and Stable-Baselines3's models record their steps; for
another policy, give `--steps`.

`python -m benchmarks.leaderboard measure` stores any of the package's own rows that are missing. After a change to a
planner, add `--again`, and narrow the work with `--suite`, `--objective` or `--method`.

## The stored values

```python
from uavenv import experiments

result = experiments.compare("wide-v1", "rate", ["our-ppo"])
print(result.scores("our-ppo").shape)  # (3, 64)
```

That array has a row for each run and a column for each scenario. It comes from
`uavenv/catalogue/suite_files/SUITE.OBJECTIVE.json`, which has these keys:

| Key | Holds |
|---|---|
| `format_version` | {version} |
| `bound`, `bound_effort` | Each scenario's [proven bound](bound.md), and the `effort` that it took; or `null` |
| `best` | Each scenario's best value ever seen, as a mean over the seeds |
| `rows` | For each method: `method`, `kind`, `knows`, `steps`, `note`, `decide_s` and `values` |

`values` is by run, scenario and seed, with `null` where the method cannot fly the scenario. `decide_s` is its mean time
to decide one mission, in seconds, on the machine that measured it.
"""


def own_methods(suite: str, objective: str) -> list[str]:
    """Return the rows that need no training: the planners that apply, any learned planner, and the all-zero action."""
    if suite == "fleet-v1" or is_separate(objective):  # no learned planner flies these
        return [*_PLANNERS[suite], ALL_ZERO]
    if suite == "city-v1":
        learned = f"city-{objective}"
    else:
        learned = "imperfect-outage" if (suite, objective) == ("imperfect-v1", "outage") else f"generalist-{objective}"
    return [*_PLANNERS[suite], learned, ALL_ZERO]


def write_page() -> Path:
    """Write the page and its picture, and return the page's path."""
    draw_gaps(DOCS / "images")
    write_bytes(DOCS / "leaderboard.md", page().encode())
    return DOCS / "leaderboard.md"


def page() -> str:
    """Return the page's text."""
    knows = " ".join(f"*{name.capitalize()}*: {meaning}." for name, meaning in KNOWS.items())
    parts = [_INTRODUCTION.format(knows=knows)]
    for suite, distribution in suites.SUITES.items():
        scenarios = suites.load_suite(suite)
        seeds = suites.usual_seeds(scenarios)
        draws = f", each flown with seeds 0 to {seeds - 1}. No bound holds in this world" if seeds > 1 else ""
        parts.append(f"## `{suite}`\n\n{len(scenarios)} scenarios from `{distribution}`{draws}.\n")
        for objective in map(get_objective, suites.objectives_of(suite)):
            better = "more" if objective.sign > 0 else "less"
            stored = _stored(suite, objective.name)
            parts.append(f"### {objective.label}: {better} is better\n\n{_table(stored)}")
            if missing := [f"`{name}`" for name in own_methods(suite, objective.name) if name not in stored.rows]:
                parts.append(f"Not measured: {', '.join(missing)}.\n")
    parts.append(_ADDING.format(version=stored_values.FORMAT_VERSION))
    return "\n".join(parts)


def _stored(suite: str, objective: str) -> StoredValues:
    return stored_values.read(suites.values_path(suite, objective), objective)


def _table(stored: StoredValues) -> str:
    """Return one suite's table for one objective: the limits, then the methods from the best, then any unranked."""
    lines = [_HEADER, ["---"] * len(_HEADER)]
    if stored.bound is not None:
        remark = f"Proven, at an `effort` of {stored.bound_effort:g}"
        lines.append(["*Bound*", "", "", "", "", *_means(stored.bound[None, :, None]), "", remark])
    if stored.best is not None:
        lines.append(["*Best known*", "", "", "", "", *_means(stored.best[None, :, None]), "", ""])
    ranked = sorted(filter(_fits_all, stored.rows.values()), key=lambda row: _gaps(row, stored).mean())
    for row in ranked:
        lines.append([*_facts(row), *_means(row.values), _mean_gap(_gaps(row, stored)), _as_text(row.note)])
    for row in stored.rows.values():
        if not _fits_all(row):
            fits = ~np.isnan(row.values).any(axis=(0, 2))
            remark = f"Fits only {fits.sum()} of {len(fits)} scenarios; the gap is over those"
            lines.append([*_facts(row), "–", "–", _mean_gap(_gaps(row, stored)[:, fits]), remark])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _fits_all(row: Row) -> bool:
    return not np.isnan(row.values).any()


def _gaps(row: Row, stored: StoredValues) -> np.ndarray:
    """Return by how much each run falls short of the best plan known on each scenario, (runs, scenarios)."""
    assert stored.best is not None
    return np.abs(stored.best - row.values.mean(axis=2))


def _facts(row: Row) -> list[str]:
    name = _as_text(row.method.replace("`", "'"), in_code=True)
    steps = f"{row.steps / 1e6:.3g} M" if row.steps else "0"
    return [f"`{name}`", _as_text(row.kind), ", ".join(row.knows) or "nothing", steps, str(len(row.values))]


def _as_text(text: str, in_code: bool = False) -> str:
    """Escape what would end a cell of a table; and outside code, what would begin a link or a tag."""
    return re.sub(r"\|" if in_code else r"[|<\[\]]", r"\\\g<0>", text)


def _means(values: np.ndarray) -> list[str]:
    """Return the mean and the interquartile mean of (runs, scenarios, seeds) values, each with its interval."""
    iqm = float(interquartile_mean(values.mean(axis=2).ravel()))
    return [_with_interval(values.mean(), interval(values)), _with_interval(iqm, interquartile_interval(values))]


def _mean_gap(gaps: np.ndarray) -> str:
    return _with_interval(gaps.mean(), interval(gaps[:, :, np.newaxis]))


def _with_interval(value: float, ends: Interval) -> str:
    low, high = ends
    return f"{value:.3f} ({low:.3f}, {high:.3f})"


def draw_gaps(folder: Path) -> None:
    """Draw the page's pictures in a folder."""
    for name, objectives in PICTURES.items():
        _draw_picture(folder / name, objectives)


def _draw_picture(path: Path, objectives: tuple[str, str]) -> None:
    """Draw, for each suite of these objectives, the distribution of each method's gaps to the best plan known."""
    tables = {(suite, objective): _stored(suite, objective) for suite, objective in TABLES if objective in objectives}
    rows = len(tables) // len(objectives)
    looks = styles(dict.fromkeys(method for stored in tables.values() for method in stored.rows))
    with picture(path, PAGE, _PANEL_HEIGHT * rows) as figure:
        panels = figure.subplots(rows, len(objectives), sharex="col", sharey=True)
        for axes, ((suite, objective), stored) in zip(panels.flat, tables.items(), strict=True):
            _draw_panel(axes, stored, looks)
            axes.set_title(f"{suite}, {objective}", loc="left")
        for axes, objective in zip(panels[-1], objectives, strict=True):
            axes.set_xlabel(f"Gap to the best plan known ({_GAP_UNITS[objective]})")
        for axes in panels[:, 0]:
            axes.set_ylabel("Share within the gap")
        legend(figure)


def _draw_panel(axes: Axes, stored: StoredValues, looks: dict[str, dict]) -> None:
    tie, widest = _GAP_RANGE[stored.objective]
    linear = np.linspace(0, tie, _POINTS // 8, endpoint=False)
    x = np.concatenate([linear, np.geomspace(tie, widest, _POINTS - len(linear))])
    rows = list(filter(_fits_all, stored.rows.values()))
    every = _POINTS // _MARKERS
    for index, row in enumerate(rows):
        gaps = _gaps(row, stored).ravel()
        within = (gaps <= x[:, None] + _ROUNDING).mean(axis=1)
        # An agent looks the same for both objectives, so one entry of the legend serves both.
        family = re.sub(r"-(rate|outage)$", "-*", row.method)
        look = looks[row.method] | {"label": family} if family != row.method else looks[row.method]
        axes.plot(x, within, **look, markevery=(index * every // len(rows), every))
    axes.set_xscale("symlog", linthresh=tie, linscale=0.5)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.set(xlim=(0, widest), ylim=(-0.03, 1.03))
