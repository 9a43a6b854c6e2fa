"""A plan: where the UAV is and what each node sends, slot by slot."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .model.limits import broken_limit
from .model.reception import flights_of, reception
from .model.repair import feasible_flight, feasible_powers, feasible_turns
from .model.taking_turns import broken_share, delivery, link_gains
from .model.units import threshold_of
from .outputs.battery import battery_use
from .outputs.columns import write_table
from .outputs.summary import summary_lines
from .physics.objective import get_objective
from .physics.objective.separate import SeparateObjective
from .physics.objective.shared import SharedObjective
from .scenario import FORMAT_VERSION, Scenario
from .support import checks
from .support.storage import StrPath, read_json, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_VALUE = {"rel_tol": 1e-6, "abs_tol": 1e-9}  # as another program may compute it
_OPTIONAL_KEYS = ("altitudes_m", "shares", "flown_snr", "flown_rates", "history", "ended_after")
_HIGHEST_VALUE = 1e4  # far above any rate in bit/s/Hz


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A feasible flight with its powers, for N slots and K nodes. Breaking a limit raises `ValueError`.

    `value` is that of the objective, such as the mean rate in bit/s/Hz. For a planner's plan it is *nominal*: it leaves
    out phase error, fading and location error. For a plan as flown (`replay`, `rollout`) it is what that flight got.
    """

    scenario: Scenario
    objective: str
    positions_m: np.ndarray
    """(N + 1, 2), from the start to the end. Slot n is scored at row n. For a fleet it is (U, N + 1, 2)."""
    powers_w: np.ndarray
    """(N, K): what each node sends in each slot. With separate data, that is its mean over the whole slot."""
    _: KW_ONLY
    altitudes_m: np.ndarray = None  # type: ignore[assignment]
    """(N + 1,), or (U, N + 1) for a fleet; `altitude_m` throughout, if it is not given."""
    shares: np.ndarray = None  # type: ignore[assignment]
    """(N, K), or (U, N, K) for a fleet: each node's share of each slot. It is `None` for a shared message."""
    flown_rates: np.ndarray | None = None
    """(N, K): with separate data, each node's rate in each slot as measured in flight."""
    flown_snr: np.ndarray | None = None
    """(N,) as measured in flight; `None` for a plan that has not been flown."""
    history: tuple[float, ...] = ()
    """An iterative planner's own objective at each iterate."""
    ended_after: int | None = None
    """The number of slots flown, if a wrapper ended the mission early. The UAV then flew home with the nodes silent."""
    snr: np.ndarray = field(init=False)
    """(N,) as a ratio: `flown_snr` if there is one, and nominal if not. With separate data, the largest share's."""
    rates: np.ndarray = field(init=False, default=None)  # type: ignore[arg-type]
    """(N, K) in bit/s/Hz: `flown_rates` if there are any, and nominal if not. It is `None` for a shared message."""
    value: float = field(init=False)

    def __post_init__(self) -> None:
        """Check every limit, keep read-only copies of the arrays, and work out `snr`, `rates` and `value`."""
        scenario, objective = self.scenario, get_objective(self.objective)
        positions, altitudes, powers = checked_arrays(scenario, self.positions_m, self.altitudes_m, self.powers_w)
        objective.check(scenario)
        if fault := broken_limit(scenario, positions, altitudes, powers):
            raise ValueError(f"{fault}: if that is rounding, use Plan.nearest")
        vars(self).update(
            positions_m=positions,
            altitudes_m=altitudes,
            powers_w=powers,
            shares=_checked_shares(scenario, self.objective, self.shares),
            flown_snr=_measured("flown_snr", self.flown_snr, (scenario.slots,)),
            flown_rates=_measured("flown_rates", self.flown_rates, powers.shape),
            history=tuple(_frozen("history", self.history, (np.size(self.history),)).tolist()),
        )
        if self.ended_after is not None:
            vars(self)["ended_after"] = checks.whole_number("ended_after", self.ended_after, 0, scenario.slots)
        if isinstance(objective, SeparateObjective):
            self._score_turns(objective)
        elif isinstance(objective, SharedObjective):
            self._score_message(objective)
        self.snr.flags.writeable = False

    def _score_message(self, objective: SharedObjective) -> None:
        """Work out the SNRs and the value of a shared message."""
        if self.flown_rates is not None:
            raise ValueError(f"flown_rates is given, and under {self.objective} all share one message: give flown_snr")
        snr = self.flown_snr
        if snr is None:
            snr = reception(self.scenario, self.positions_m, self.altitudes_m, self.powers_w).snr
        vars(self).update(snr=snr, value=objective.score(snr, threshold_of(self.scenario)))

    def _score_turns(self, objective: SeparateObjective) -> None:
        """Check the shares of separate data, and work out the rates, the SNRs and the value."""
        scenario, shares = self.scenario, self.shares.reshape(-1, *self.powers_w.shape)
        if fault := broken_share(scenario, shares, self.powers_w):
            raise ValueError(f"{fault}: if that is rounding, use Plan.nearest")
        nominal = delivery(scenario, link_gains(scenario, self.positions_m, self.altitudes_m), shares, self.powers_w)
        rates = nominal.rates if self.flown_rates is None else self.flown_rates
        rates.flags.writeable = False
        vars(self).update(rates=rates, snr=nominal.snr if self.flown_snr is None else self.flown_snr)
        vars(self).update(value=objective.score(self.node_rates, objective.demands(scenario)))

    @property
    def node_rates(self) -> np.ndarray:
        """(K,) each node's mean rate in bit/s/Hz, with or without data left. It is `None` for a shared message."""
        return self.rates if self.rates is None else self.rates.mean(axis=0)

    @property
    def flight_energy_j(self) -> np.ndarray:
        """(N,), or (U, N) for a fleet: the joules that propulsion takes in each slot, with or without a battery."""
        flights = flights_of(self.scenario, self.positions_m, self.altitudes_m)
        return np.diff([battery_use(flight).billed_j for flight in flights]).reshape(self.altitudes_m[..., 1:].shape)

    @cached_property
    def receivers(self) -> np.ndarray:
        """(N,) the number of the UAV at which each slot's nominal SNR is highest. A tie goes to the first.

        With separate data all the UAVs listen at once, and this is the one that gives a node the largest share.
        """
        if self.shares is None:
            receivers = reception(self.scenario, self.positions_m, self.altitudes_m, self.powers_w).receivers
        else:
            receivers = self.shares.reshape(-1, *self.powers_w.shape).max(axis=2).argmax(axis=0)
        receivers.flags.writeable = False
        return receivers

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickled plan, even one from a release in which plans had no altitudes."""
        scenario = state["scenario"]
        vars(self).update({"altitudes_m": np.full(scenario.slots + 1, scenario.altitude_m)} | state)

    @classmethod
    def nearest(
        cls,
        scenario: Scenario,
        objective: str,
        positions_m: Any,
        powers_w: Any,
        *,
        altitudes_m: Any = None,
        shares: Any = None,
    ) -> "Plan":
        """Return a feasible plan near these numbers, as from a solver or a file. Warn if more than rounding is off."""
        positions, altitudes, powers = checked_arrays(scenario, positions_m, altitudes_m, powers_w)
        positions, altitudes = feasible_flight(scenario, positions, altitudes)
        scoring, shares = get_objective(objective), _checked_shares(scenario, objective, shares)
        if isinstance(scoring, SharedObjective):
            powers = feasible_powers(scenario, scoring, positions, altitudes, powers)
        else:
            by_uav, powers = feasible_turns(scenario, shares.reshape(-1, *powers.shape), powers)
            shares = by_uav.reshape(shares.shape)
        return cls(scenario, objective, positions, powers, altitudes_m=altitudes, shares=shares)

    def __repr__(self) -> str:
        slots = f"{self.scenario.slots} slots" + (f" (ended after {self.ended_after})" if self.ended_after else "")
        return f"<Plan: {self.objective} {self.value:.4f}, {slots}, {self.scenario.num_nodes} nodes>"

    def save(self, path: StrPath) -> None:
        """Write the plan and its scenario as JSON."""
        write_json(path, self._as_data(), indent=None)

    def _as_data(self) -> dict[str, Any]:
        """Return what a saved plan holds, in the types of JSON."""
        has_receivers = self.scenario.num_uavs > 1 and self.shares is None
        of_a_fleet = {"receivers": self.receivers.tolist()} if has_receivers else {}
        of_turns = (
            {} if self.shares is None else {"shares": self.shares.tolist(), "node_rates": self.node_rates.tolist()}
        )
        if self.flown_rates is not None:
            of_turns["flown_rates"] = self.flown_rates.tolist()
        return {
            "format_version": FORMAT_VERSION if of_turns else self.scenario.format_version,
            "objective": self.objective,
            "value": self.value,
            "scenario": self.scenario.to_dict(),
            "positions_m": self.positions_m.tolist(),
            "altitudes_m": self.altitudes_m.tolist(),
            "powers_w": self.powers_w.tolist(),
            "flown_snr": None if self.flown_snr is None else self.flown_snr.tolist(),
            "history": self.history,
            **of_a_fleet,
            **of_turns,
            **({} if self.ended_after is None else {"ended_after": self.ended_after}),
        }

    @classmethod
    def load(cls, path: StrPath) -> "Plan":
        """Read a saved plan, and check its limits and its value again."""
        data = read_json(path)
        try:
            if isinstance(data, dict) and "positions_m" in data:  # another program need not state a version
                data.setdefault("format_version", FORMAT_VERSION)
            checks.format_version(data, "plan", FORMAT_VERSION)
            for key in ("scenario", "objective", "value", "positions_m", "powers_w"):
                if key not in data:
                    raise ValueError(f"{key} is missing")
            if not isinstance(data["scenario"], dict):
                raise ValueError("scenario is not a table of settings")
            extras = {key: data[key] for key in _OPTIONAL_KEYS if key in data}
            plan = cls(Scenario(**data["scenario"]), data["objective"], data["positions_m"], data["powers_w"], **extras)
            if not math.isclose(plan.value, checks.number("value", data["value"], 0, _HIGHEST_VALUE), **_SAME_VALUE):
                raise ValueError(f"value is {data['value']}, but the plan achieves {plan.value}")
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        return plan

    def summary(self) -> str:
        """Return the lines that `uavenv plan` prints: on the peak power, and any separate data, battery or fleet."""
        return "\n".join(summary_lines(self))

    def save_csv(self, path: StrPath) -> None:
        """Write one row for each position, with latitude and longitude where the scenario has a `crs`.

        An open world adds the altitude, the battery used, and whether each node is in sight. A fleet has each UAV's
        rows in turn. Separate data adds each node's share of the slot, and what it has delivered.
        """
        write_table(self, path)

    def export(self, path: StrPath) -> None:
        """Write for another program, in the format that the path's ending names.

        `.mat` has the keys of `save`. `.geojson` and `.kml` are maps, and need a scenario with a `crs`. `.gif` and
        `.mp4` show the flight beside its panels over time; the latter needs ffmpeg.
        """
        from .outputs.exports import export

        export(self, self._as_data(), path)

    def plot(self, *, wide: bool = False) -> "Figure":
        """Draw the flight on its map, then its SNR and any separate data over time, and what else its world has.

        It is as wide as a journal's column; or with `wide`, as its page, with the map on the left.
        """
        from .outputs.overview import plot_overview  # matplotlib is slow to import

        return plot_overview(self, wide)

    def _repr_png_(self) -> bytes:
        """Show the plan as its picture in a notebook: across a page, if it would be tall in a column."""
        from .outputs.overview import plot_overview

        return plot_overview(self)._repr_png_()


def _frozen(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a read-only copy of the values, if they are finite numbers of this shape."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is not an array of numbers of shape {shape}") from error
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, and the scenario needs {shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    array.flags.writeable = False
    return array


def _measured(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    """Return a read-only copy of what was measured in flight, or `None` if nothing was."""
    if values is None:
        return None
    array = _frozen(name, values, shape)
    if array.min() < 0:
        raise ValueError(f"{name} is negative: give ratios, not dB")
    return array


def _checked_shares(scenario: Scenario, objective: str, shares: Any) -> Any:
    """Return the shares as a read-only array, if the objective has separate data; and else `None`."""
    shape = (scenario.num_uavs,) * (scenario.num_uavs > 1) + (scenario.slots, scenario.num_nodes)
    if isinstance(get_objective(objective), SharedObjective):
        if shares is not None:
            raise ValueError(f"shares is given, and under {objective} the nodes all send at once: leave it out")
        return None
    if shares is None:
        raise ValueError(
            f"shares is missing, and under {objective} the nodes take turns: give an array of shape {shape}"
        )
    return _frozen("shares", shares, shape)


def checked_arrays(scenario: Scenario, positions_m: Any, altitudes_m: Any, powers_w: Any) -> tuple[np.ndarray, ...]:
    """Return a plan's positions, altitudes and powers as read-only arrays of the shapes that the scenario needs."""
    if not isinstance(scenario, Scenario):
        raise ValueError(f"scenario is {checks.one_line(scenario)}: give a Scenario, as from load_scenario")
    rows = (scenario.slots + 1,) if scenario.num_uavs == 1 else (scenario.num_uavs, scenario.slots + 1)
    if altitudes_m is None:
        altitudes_m = np.repeat([own.altitude_m for own in scenario.each_uav], scenario.slots + 1).reshape(rows)
    return (
        _frozen("positions_m", positions_m, (*rows, 2)),
        _frozen("altitudes_m", altitudes_m, rows),
        _frozen("powers_w", powers_w, (scenario.slots, scenario.num_nodes)),
    )
