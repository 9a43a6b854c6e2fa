"""Computing one cell of a sweep, in whichever process it lands."""

import tempfile
import threading
import time
import warnings
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from uavenv import Scenario, __version__, planners

from ..comparing import contestants
from .study import LIMITS, Cell

_ONE_AT_A_TIME = threading.Lock()  # training seeds global generators, so threads of one worker would disturb each other


@dataclass
class Outcome:
    key: str
    status: str = "ok"
    """"ok", "does not fit" or "failed"."""
    value: float | None = None
    kind: str = ""
    seconds: float = 0.0
    message: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    """Of an agent trained where the sweep's folder is out of reach."""


def run_cell(cell: Cell, agents_folder: Path | None) -> Outcome:
    """A failure is an outcome. Training goes on in `agents_folder`, if there is one, and so can resume."""
    outcome = Outcome(cell.key)
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        began = time.perf_counter()
        try:
            if cell.version != __version__:
                raise ValueError(f"this worker has uavenv {__version__} and the sweep {cell.version}: install the same")
            _compute(cell, agents_folder, outcome)
            outcome.message = "; ".join(str(w.message) for w in caught if issubclass(w.category, RuntimeWarning))
        except planners.DoesNotFit as error:
            outcome.status, outcome.message = "does not fit", str(error)
        except Exception as error:
            cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            outcome.status, outcome.message = "failed", " ".join(cause.split())
        outcome.seconds = time.perf_counter() - began
    return outcome


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


def _compute(cell: Cell, agents_folder: Path | None, outcome: Outcome) -> None:
    scenario = cell.scenario.replace(**cell.point)
    if cell.method in LIMITS:
        outcome.kind, outcome.value = "limit", _limit(cell.method, scenario, cell.objective)
        return
    if cell.training is None and cell.agent_files is None:
        outcome.kind, fly = _prepared(cell.method, scenario, cell.objective)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for name, content in (cell.agent_files or {}).items():
                Path(scratch, name).write_bytes(content)
            folder = agents_folder / cell.key if agents_folder and cell.training is not None else Path(scratch)
            if cell.training is not None:
                from uavenv import agents

                settings: dict[str, Any] = {"scenario": scenario, "objective": cell.objective, "seed": cell.seed}
                config = agents.TrainConfig(**settings | cell.training)
                agents.train(config, folder, teacher=contestants.teacher_for(config), resume=True)
                if not agents_folder:
                    outcome.files = {path.name: path.read_bytes() for path in folder.glob("[!.]*")}
            contestant = contestants.from_agent(cell.method, contestants.load_agent(str(folder)), cell.objective)
        outcome.kind, fly = contestant.kind, contestant.prepare(scenario, cell.objective)
    outcome.value = fly(cell.seed)[0].value


@lru_cache(maxsize=2)
def _limit(method: str, scenario: Scenario, objective: str) -> float:
    if not scenario.is_deterministic:
        raise planners.DoesNotFit(f"{method} is no limit in an imperfect world")
    return planners.relaxed(scenario, objective).value if method == "relaxed" else planners.bound(scenario, objective)


@lru_cache(maxsize=2)
def _prepared(method: str, scenario: Scenario, objective: str) -> tuple[str, contestants.Flyer]:
    """Cells that differ only in their seed come one after another, and share one plan."""
    contestant = contestants.by_name(method, objective)
    return contestant.kind, contestant.prepare(scenario, objective)
