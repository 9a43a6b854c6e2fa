"""Learning curves from the logs of a user's own runs of Stable-Baselines3."""

import csv
import json
import os
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uavenv.support import checks
from uavenv.support.storage import StrPath

from ..figures.labels import labelled, set_formulas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS, _MARKERS = 60, 6  # on each curve. A longer log is averaged in as many parts
_HIGHEST = 1e300  # of a reference: any finite return will do
_HEIGHT = 2.4  # inches
_LEVEL: dict[str, Any] = {"marker": "", "linewidth": 0.9}  # the look of a reference

Curve = tuple[np.ndarray, np.ndarray]
"""Steps, and the return after each."""


def learning_curves(
    runs: Mapping[str, StrPath | Sequence[StrPath]],
    references: Mapping[str, float] | None = None,
    labels: Mapping[str, str] | None = None,
) -> "Figure":
    """Draw each method's mean return against its steps of training, with a 95% band over its runs.

    - `runs`: by method, a folder for each run. The first of these logs that every folder has is drawn:
      `EvalCallback`'s evaluations.npz, the logger's progress.csv, or the monitor.csv of `Monitor` or `VecMonitor`.
    - `references`: levels to draw across, such as {"joint": 8.654, "bound": 8.668}.
    - `labels`: as in `Comparison.figures`.

    A curve ends where the shortest of its runs does.
    """
    from uavenv.outputs.canvas import drawing, legend, new_figure  # matplotlib is slow to import

    from ..figures.style import styles
    from .bands import draw_line

    if not isinstance(runs, Mapping) or not runs:
        raise ValueError(f"runs is {checks.one_line(runs)}: give a dictionary, such as {{'PPO': ['runs/0', 'runs/1']}}")
    folders = {name: _folders(name, given) for name, given in runs.items()}
    levels = {name: checks.number(name, level, -_HIGHEST, _HIGHEST) for name, level in (references or {}).items()}
    log = _log_of_all([folder for own in folders.values() for folder in own])
    names = labelled(list(folders | levels), labels)
    with drawing():
        figure, looks = new_figure(_HEIGHT), styles(names.values())
        axes = figure.add_subplot()
        for name, own in folders.items():
            draw_line(axes, _on_one_grid(name, [_read(log, folder) for folder in own]), looks[names[name]], _MARKERS)
        for name, level in levels.items():
            axes.axhline(level, **looks[names[name]] | _LEVEL)
        axes.set(xlabel="Steps of training", xlim=(0, None), ylabel=log.title)
        axes.xaxis.set_major_formatter(lambda steps, _: f"{steps / 1e6:g}M" if steps >= 1e6 else f"{steps:,.0f}")
        axes.locator_params(axis="x", nbins=5)
        legend(figure)
        return set_formulas(figure, names.values())


def _evaluations(files: list[Path]) -> Curve:
    with np.load(files[0], allow_pickle=False) as log:
        return log["timesteps"], log["results"].mean(axis=1)


def _progress(files: list[Path]) -> Curve:
    names = "time/total_timesteps", "rollout/ep_rew_mean"
    rows = csv.DictReader(files[0].read_text(encoding="utf-8").splitlines())
    steps, returns = np.array([[row[name] for name in names] for row in rows if all(map(row.get, names))], float).T
    return steps, returns


def _monitors(files: list[Path]) -> Curve:
    """Read the episodes of every environment, in the order in which they ended."""
    episodes = []
    for file in files:
        header, *lines = file.read_text(encoding="utf-8").splitlines()
        began = json.loads(header.removeprefix("#"))["t_start"]
        episodes += [(began + float(row["t"]), float(row["l"]), float(row["r"])) for row in csv.DictReader(lines)]
    _, lengths, returns = np.array(sorted(episodes, key=lambda episode: episode[0])).T
    return lengths.cumsum(), returns


class _Log(NamedTuple):
    pattern: str  # of its files' names
    read: Callable[[list[Path]], Curve]
    title: str


_LOGS = (
    _Log("evaluations.npz", _evaluations, "Return in evaluation"),
    _Log("progress.csv", _progress, "Return in training"),
    _Log("*monitor.csv", _monitors, "Return in training"),
)


def _folders(name: str, given: Any) -> list[Path]:
    """Return the folders of one method's runs."""
    each = list(given) if checks.is_list(given) else [given]
    for folder in each or [None]:
        if not isinstance(folder, str | os.PathLike) or not Path(folder).is_dir():
            raise ValueError(f"a run of {name!r} is {checks.one_line(folder)}: give the folder that holds its log")
    return list(map(Path, each))


def _log_of_all(folders: list[Path]) -> _Log:
    """Return the first kind of log that all these folders have, as returns of different kinds cannot be compared."""
    for log in _LOGS:
        if all(any(folder.glob(log.pattern)) for folder in folders):
            return log
    empty = [folder for folder in folders if not any(any(folder.glob(log.pattern)) for log in _LOGS)]
    cause = f"{empty[0]} holds no log" if empty else "the runs have logs of different kinds"
    raise ValueError(f"{cause}: give each run an evaluations.npz, or each a progress.csv, or each a monitor.csv")


def _read(log: _Log, folder: Path) -> Curve:
    """Return one run's curve, with at most `_POINTS` points."""
    try:
        steps, returns = log.read(sorted(folder.glob(log.pattern)))
        parts = np.array_split(np.column_stack([steps, returns]), min(len(steps), _POINTS))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{folder / log.pattern} has no finished episode, or is damaged: train for longer") from error
    return np.array([part[-1, 0] for part in parts]), np.array([part[:, 1].mean() for part in parts])


def _on_one_grid(name: str, curves: list[Curve]) -> dict[float, np.ndarray]:
    """Return the runs' returns, (1, runs), at steps that all of them have reached."""
    first, last = max(steps[0] for steps, _ in curves), min(steps[-1] for steps, _ in curves)
    if first > last:
        raise ValueError(f"one run of {name!r} ends before another's log begins: leave it out")
    grid = np.linspace(first, last, min(len(steps) for steps, _ in curves))
    returns = np.array([np.interp(grid, *curve) for curve in curves])
    return dict(zip(grid.tolist(), returns.T[:, np.newaxis], strict=True))
