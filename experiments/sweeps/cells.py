"""Computing one cell of a sweep, in whichever process it lands."""

import json
import tempfile
import threading
import time
import warnings
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path
from statistics import fmean
from typing import Any

from threadpoolctl import ThreadpoolController

from uavenv import Scenario, __version__, planners

from ..comparing import choosing, contestants, importing
from .layouts import at_point
from .study import LIMITS, Cell, Imported

ENDED_EARLY = "a wrapper ended the mission early"
_ONE_AT_A_TIME = threading.Lock()  # training seeds global generators, so threads of one worker would disturb each other


@dataclass
class Outcome:
    """The result of one cell."""

    key: str
    status: str = "ok"
    """"ok", "does not fit" or "failed"."""
    value: float | None = None
    kind: str = ""
    seconds: float = 0.0
    message: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    """The files of an agent that was trained where the sweep's folder is out of reach."""
    flights: list[bytes] = field(default_factory=list)
    """Where the study has metrics, each run's flight as a saved plan, until the journal has written them."""
    metrics: dict[str, float] = field(default_factory=dict)
    """Their means over those flights. They are not stored, as a function can change and keep its name."""


class _Parameters(dict[str, Any]):
    """A method's keyword arguments, which can be the key of a cache even if some are lists."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


def run_cell(cell: Cell, agents_folder: Path | None) -> Outcome:
    """Compute a cell; a failure is an outcome too. Training is kept in any `agents_folder`, and so can resume."""
    outcome = Outcome(cell.key)
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        began = time.perf_counter()
        try:
            if cell.version != __version__:
                raise ValueError(f"this worker has uavenv {__version__} and the sweep {cell.version}: install the same")
            _compute(cell, agents_folder, outcome)
            # These come from a solver that failed, or say that a policy may have been flown wrongly.
            doubts = [str(warning.message) for warning in caught if issubclass(warning.category, RuntimeWarning)]
            outcome.message = "; ".join(dict.fromkeys(filter(None, [outcome.message, *doubts])))
        except planners.DoesNotFit as error:
            outcome.status, outcome.message = "does not fit", str(error)
        except Exception as error:
            cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            outcome.status, outcome.message = "failed", " ".join(cause.split())
        outcome.seconds = time.perf_counter() - began
    return outcome


@cache
def _thread_pools() -> ThreadpoolController:
    """Return the handle on the numerical libraries' threads, which would only compete with the other workers."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


def _compute(cell: Cell, agents_folder: Path | None, outcome: Outcome) -> None:
    """Fill in the outcome's kind and value."""
    scenario = at_point(cell.scenario, cell.point)
    if cell.method in LIMITS:
        outcome.value = _limit(cell.method, scenario, cell.objective, cell.bound_effort)
        outcome.kind = "limit"
        return
    if cell.training is None and cell.agent_files is None:
        parameters = _Parameters({name: cell.point[name] for name in cell.imported.parameters} if cell.imported else {})
        outcome.kind, flyers = _prepared(cell.method, cell.imported, parameters, scenario, cell.objective)
    else:
        agent = _agent_of(cell, scenario, agents_folder, outcome)
        contestant = contestants.from_agent(cell.method, agent, cell.objective)
        flyers = [contestant.prepare(scenario, cell.objective)]
        outcome.kind = contestant.kind
    flights = [fly(cell.seed)[0] for fly in flyers]
    outcome.value = fmean(flown.value for flown in flights)
    if ends := [flown.ended_after for flown in flights if flown.ended_after]:
        outcome.message = f"{ENDED_EARLY}, after {min(ends)} of {scenario.slots} slots"
    if cell.keeps_flights:
        outcome.flights = [json.dumps(flown._as_data()).encode() for flown in flights]


def _agent_of(cell: Cell, scenario: Scenario, agents_folder: Path | None, outcome: Outcome) -> Any:
    """Load the agent that travels with a cell, or train one. With no `agents_folder`, its files join the outcome."""
    with tempfile.TemporaryDirectory() as scratch:
        if cell.training is None:
            for name, content in (cell.agent_files or {}).items():
                Path(scratch, name).write_bytes(content)
            return contestants.load_agent(scratch)
        from uavenv import agents  # torch is slow to import

        folder = agents_folder / cell.key if agents_folder else Path(scratch)
        settings: dict[str, Any] = {"scenario": scenario, "objective": cell.objective, "seed": cell.seed}
        config = agents.TrainConfig(**settings | cell.training)
        agents.train(config, folder, teacher=contestants.teacher_for(config), resume=True)
        if not agents_folder:
            outcome.files = {path.name: path.read_bytes() for path in folder.glob("[!.]*")}
        return contestants.load_agent(str(folder))


@lru_cache(maxsize=2)
def _limit(method: str, scenario: Scenario, objective: str, bound_effort: float) -> float:
    """Return the value of `relaxed` or `bound`, which is the same for every seed."""
    if not scenario.is_deterministic:
        raise planners.DoesNotFit(f"{method} is no limit in an imperfect world")
    if method == "relaxed":
        return planners.relaxed(scenario, objective).value
    return planners.bound(scenario, objective, effort=bound_effort)


@lru_cache(maxsize=2)
def _prepared(
    method: str, imported: Imported | None, parameters: _Parameters, scenario: Scenario, objective: str
) -> tuple[str, list[contestants.Flyer]]:
    """Return a method's kind, and a flyer for each of its runs.

    Cells that differ only in their seed come in a row, and so share one plan.
    """
    if imported:
        found, fingerprint = _import_once(method, imported.folders)
        if fingerprint != imported.fingerprint:  # it is not the method that the cell's key stands for
            raise ValueError(
                f"this worker's {method} has other code or weights than the sweep's: give all the same files, load "
                "weights from a file, and restart any worker that has imported an older one"
            )
        contestant = choosing.from_import(method, partial(found, **parameters) if parameters else found, objective)
    else:
        contestant = choosing.by_name(method, objective)
    return contestant.kind, [run.prepare(scenario, objective) for run in contestant.runs or [contestant]]


@cache
def _import_once(name: str, folders: tuple[str, ...]) -> tuple[Any, str]:
    """Return a method with its fingerprint as it was imported: Python keeps a module, whatever becomes of its file."""
    method = importing.load(name, folders)
    return method, importing.fingerprint(name, method)
