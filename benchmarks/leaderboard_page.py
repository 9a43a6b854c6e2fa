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
from uavenv.support.storage import replacing, write_bytes

from .shrinking import shrink

DOCS = Path(__file__).parent.parent / "docs"
KNOWS = {
    "map": "every building and zone, and so the shadows",
    "obstacles": "only where it may not fly",
    "formulas": "its network's inputs are formulas, and in ours so is the pacing of the nodes' energy",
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
_HEADER = ["Method", "Knows", "Training", "Mean", "IQM", "Gap to best", "Remarks"]
_PANEL_HEIGHT = 1.75  # inches
# The picture's x axis is linear up to the first gap, which is as good as a tie, and logarithmic from there to the last.
_GAP_RANGE = {"rate": (0.001, 10.0), "outage": (0.01, 1.0), "collected": (0.001, 1.0), "min-rate": (0.001, 3.0)}
_GAP_UNITS = {"rate": "bit/s/Hz", "outage": "outage probability", "collected": "share", "min-rate": "bit/s/Hz"}
PICTURES = {"leaderboard.png": ("rate", "outage"), "leaderboard-separate.png": ("collected", "min-rate")}
_ROUNDING = 1e-6  # by which two flights of one plan may differ
_POINTS, _MARKERS = 240, 6  # on each curve

_INTRODUCTION = """\
# Leaderboard

This page has every method's score on [the suites](scenarios.md#suites-and-distributions), as flown in the environment.
The scores come with the package, so you can [compare your own method](comparing.md) with any row without flying it
again. `python -m benchmarks.leaderboard` generates this page.

| Besides [the planners](planners.md#all-the-methods) | |
|---|---|
| `our-ppo`, `memory-ppo` | PPO with [our network](training.md#setpolicy), without and with a memory. \
On `harvest-city-v1`, `our-ppo` has the memory too. \
Its training is staged |
| `generalist-*`, `imperfect-outage`, `city-*` | [Learned planners](training.md#the-older-recipes), which imitated \
`joint` |
| `stock-ppo`, `features-ppo` | PPO with Stable-Baselines3's default network; and with \
[`SetFeatures`](training.md#setfeatures) |
| `map-dqn` | Stock DQN with eight headings and a CNN on a map, as in [`map_dqn.py`](../examples/map_dqn.py) |
| `all-zero` | A constant action of zeros under `waypoint` control: hover at the nodes' centre, and spend evenly |

| Column | Meaning |
|---|---|
| Knows | What it has beyond the observations and the rewards. {knows} Except under `full` control, \
every agent also leaves the powers to the environment's formulas |
| Training | The number of runs of reinforcement learning, and the millions of slots flown in each |
| Mean, IQM | The mean over the runs and scenarios; and that of their middle half |
| Gap to best | By how much it falls short of the best plan known for each scenario |

Brackets hold 95% bootstrap intervals. Those of the mean are wide because scenarios differ, which affects all methods
alike, so tell methods apart by the gap. No method can better the *Bound*. `trajectory-only` is nearly always in outage,
because the suites' thresholds lie above what constant powers reach.

![How each method's gaps to the best plan are spread](images/leaderboard.png)

![The same for separate data](images/leaderboard-separate.png)

Each curve is the share of runs and scenarios that come within a given gap of the best plan known. Higher is better.
"""
_ADDING = """\
## Adding a row

Train at least three runs, and never tune on a suite. Then, in a clone, name the suite, the objective, your row and
its runs:

```sh
uavenv train random-wide --control waypoint --seed 0 --out runs/seed-0   # and so on, for other seeds
python -m benchmarks.leaderboard add wide-v1 rate mine runs/seed-0 --note "A short run"
```

That flies the runs, stores their values and writes this page again. A run may also be
[`my_module:name`](comparing.md#your-own-policy-or-planner). Say what it knows, as with `--knows map`, and give
`--steps` if it does not record how many slots it was trained for. After a change to a planner,
`python -m benchmarks.leaderboard measure --again --method NAME` stores its rows anew.

The values are in `uavenv/catalogue/suite_files/SUITE.OBJECTIVE.json`:

| Key | Holds |
|---|---|
| `format_version` | {version} |
| `bound`, `bound_effort`, `best` | Each scenario's proven bound, or `null`; its `effort`; and the best value seen |
| `rows` | For each method: `method`, `kind`, `knows`, `steps`, `note`, `decide_s` (the mean seconds to decide a \
mission) and `values` (by run, scenario and seed, with `null` where it does not fit) |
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
    lines = []
    if stored.bound is not None:
        lines.append(["*Bound*", "", "", *_means(stored.bound[None, :, None]), "", f"`effort={stored.bound_effort:g}`"])
    if stored.best is not None:
        lines.append(["*Best known*", "", "", *_means(stored.best[None, :, None]), "", ""])
    ranked = sorted(filter(_fits_all, stored.rows.values()), key=lambda row: _gaps(row, stored).mean())
    for row in ranked:
        lines.append([*_facts(row), *_means(row.values), _mean_gap(_gaps(row, stored)), _as_text(row.note)])
    for row in stored.rows.values():
        if not _fits_all(row):
            fits = ~np.isnan(row.values).any(axis=(0, 2))
            remark = f"Fits only {fits.sum()} of {len(fits)} scenarios; the gap is over those"
            lines.append([*_facts(row), "–", "–", _mean_gap(_gaps(row, stored)[:, fits]), remark])
    header, *rows = (f"| {' | '.join(cells)} |\n" for cells in (_HEADER, *lines))
    return "".join([header, "|---" * len(_HEADER) + "|\n", *rows])


def _fits_all(row: Row) -> bool:
    return not np.isnan(row.values).any()


def _gaps(row: Row, stored: StoredValues) -> np.ndarray:
    """Return by how much each run falls short of the best plan known on each scenario, (runs, scenarios)."""
    assert stored.best is not None
    return np.abs(stored.best - row.values.mean(axis=2))


def _facts(row: Row) -> list[str]:
    name = _as_text(row.method.replace("`", "'"), in_code=True)
    training = f"{len(row.values)} × {row.steps / 1e6:.3g} M" if row.steps else ""
    return [f"`{name}`", ", ".join(row.knows) or "nothing", training]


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
    return f"{value:.3f} ({low:.3f}–{high:.3f})"


def draw_gaps(folder: Path) -> None:
    """Draw the page's pictures in a folder, at their size for the screen."""
    for name, objectives in PICTURES.items():
        draw_picture(folder / name, objectives)
        with replacing(folder / name) as target:
            shrink(folder / name, target)


def draw_picture(path: Path, objectives: tuple[str, str]) -> None:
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
