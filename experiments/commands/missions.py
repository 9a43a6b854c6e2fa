"""A mission in one line, as the commands announce it."""

from collections.abc import Iterator

import numpy as np

from uavenv import Scenario
from uavenv.physics.objective import is_separate
from uavenv.worlds.fleets import tables_of
from uavenv.worlds.radios import ONE_ANTENNA


def describe(scenario: Scenario, objective: str | None = None) -> str:
    """Return the mission in one line, without what the objective ignores if it has separate data."""
    shared = objective is None or not is_separate(objective)
    x0, y0, x1, y1 = (round(metres, 2) for metres in (*scenario.start_m, *scenario.end_m))
    altitudes = " to ".join(f"{altitude:g}" for altitude in scenario.altitude_range_m or [scenario.altitude_m])
    parts = [
        f"{scenario.num_nodes} {_plural('node', scenario.num_nodes)}",
        f"start ({x0:.10g}, {y0:.10g}) m, end ({x1:.10g}, {y1:.10g}) m",
        f"duration {scenario.duration_s:g} s in {scenario.slots} slots, at up to {scenario.max_speed_mps:g} m/s",
        f"altitude {altitudes} m",
        f"SNR threshold {scenario.snr_threshold_db:g} dB"
        if shared
        else f"bandwidth {scenario.bandwidth_hz / 1e6:g} MHz",
        *_open_world_parts(scenario),
        *_radio_parts(scenario, shared),
        *_fleet_parts(scenario),
    ]
    return "; ".join(parts) + "."


def _open_world_parts(scenario: Scenario) -> Iterator[str]:
    if scenario.channel:
        yield f"{scenario.channel if isinstance(scenario.channel, str) else 'tabulated'} channel"
    for count, name in ((len(scenario.buildings), "building"), (len(scenario.no_fly_zones), "no-fly zone")):
        if count:
            yield f"{count:,} {_plural(name, count)}"
    if scenario.battery_j is not None:
        yield f"battery {scenario.battery_j:g} J"


def _radio_parts(scenario: Scenario, shared: bool) -> Iterator[str]:
    if scenario.peak_power_dbm is not None:
        yield f"peak power {_span(scenario.peak_power_dbm)} dBm"
    if scenario.antennas != ONE_ANTENNA:
        yield "{} × {} antennas".format(*scenario.antennas)
    if shared and scenario.sharing_snr_db is not None:
        yield f"copies at an SNR of {_span(scenario.sharing_snr_db)} dB"


def _fleet_parts(scenario: Scenario) -> Iterator[str]:
    if scenario.num_uavs == 1:
        return
    parts = [f"{scenario.num_uavs} UAVs"]
    if scenario.min_separation_m:
        parts.append(f"at least {scenario.min_separation_m:g} m apart")
    if own := dict.fromkeys(setting for table in tables_of(scenario.uavs) for setting in table):
        parts.append(f"some with their own {' and '.join(own)}")
    yield ", ".join(parts)


def _span(values: float | tuple[float, ...]) -> str:
    """Return one number, or the range of those of the nodes."""
    low, high = np.min(values), np.max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun
