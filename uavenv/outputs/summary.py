"""What a plan asks of its hardware, in sentences."""

import numpy as np

from ..model.reception import Flight
from ..worlds.airframe import rotor_of
from .battery import battery_use
from .track import (
    Track,
    delivered_bits,
    drains,
    flights,
    heard_shares,
    lost,
    node_names,
    printable,
    receiving,
    separation_m,
    takes_turns,
    times_s,
    uav_name,
    unit_for,
    while_sending,
)

_LONGEST_NAME = 40  # characters, so that a line stays a line
_EMPTY = 1e-6  # of a node's data: what rounding may leave behind


def summary_lines(track: Track) -> list[str]:
    """Return a line for each thing that a user should know before flying this plan."""
    is_fleet = track.scenario.num_uavs > 1
    lines = [_peak_line(track)]
    if track.ended_after:
        lines.append(
            f"A wrapper ended the mission after {track.ended_after} slots. The nodes were silent from then on."
        )
    if takes_turns(track):
        lines.append(_collected_line(track) if drains(track.objective) else _rates_line(track))
    if is_fleet:
        lines += [_listening_line(track) if takes_turns(track) else _shares_line(track), _separation_line(track)]
    for number, flight in enumerate(flights(track)):
        if flight.scenario.battery_j:
            lines.append(_battery_line(flight, f"Battery of {uav_name(number)}" if is_fleet else "Battery"))
    return lines


def _peak_line(track: Track) -> str:
    """Say the most that any node sends at any time, and how far that lies from its budget of average power."""
    scenario = track.scenario
    peaks_w = while_sending(track, track.powers_w).max(axis=0)
    if not peaks_w.any():
        return "Peak power: no node sends."
    names = _names(track)
    in_budgets = peaks_w / scenario.budgets_w
    loudest, peakiest = peaks_w.argmax(), in_budgets.argmax()
    line = f"Peak power: {10 * np.log10(peaks_w[loudest]) + 30:.1f} dBm ({peaks_w[loudest]:.3g} W)"
    line += f" at node {names[loudest]}, {_from_budget(in_budgets[loudest])}"
    if _from_budget(in_budgets[peakiest]) != _from_budget(in_budgets[loudest]):  # as budgets may differ
        line += f"; node {names[peakiest]} peaks {_from_budget(in_budgets[peakiest])}"
    return f"{line}."


def _from_budget(ratio: float) -> str:
    """Put a power's ratio to its node's budget into words."""
    level_db = round(10 * np.log10(ratio), 1)
    return f"{abs(level_db):.1f} dB {'below' if level_db < 0 else 'above'} its average budget"


def _names(track: Track) -> list[str]:
    return [printable(name, _LONGEST_NAME) for name in node_names(track.scenario)]


def _amount(bits: float) -> str:
    size, unit = unit_for(bits)
    return f"{bits / size:.4g} {unit}"


def _collected_line(track: Track) -> str:
    """Say how much of the data arrives, how many of the nodes that hold some are emptied, and which keeps the most."""
    delivered = delivered_bits(track)[-1]
    held = np.full(len(delivered), track.scenario.data_bits)
    left = np.where(delivered < held * (1 - _EMPTY), held - delivered, 0)
    line = f"Collected: {_amount(delivered.sum())} of {_amount(held.sum())}"
    line += f"; nodes emptied: {np.count_nonzero(held) - np.count_nonzero(left)} of {np.count_nonzero(held)}"
    if not left.any():
        return f"{line}."
    return f"{line}; node {_names(track)[left.argmax()]} keeps the most, {_amount(left.max())}."


def _rates_line(track: Track) -> str:
    """Say the least and the most that a node delivers."""
    rates, delivered, names = track.rates.mean(axis=0), delivered_bits(track)[-1], _names(track)
    worst, best = rates.argmin(), rates.argmax()
    least, most = (f"{rates[node]:.3f} bit/s/Hz ({_amount(delivered[node])})" for node in (worst, best))
    if least == most:
        return f"Mean rates: {least} at every node."
    return f"Mean rates: from {least} at node {names[worst]} to {most} at node {names[best]}."


def _listening_line(track: Track) -> str:
    """Say for what share of the mission each UAV of a fleet receives separate data."""
    each_uav = heard_shares(track).sum(axis=2).mean(axis=1)
    return f"Time spent receiving: {', '.join(f'{uav_name(uav)} {share:.0%}' for uav, share in enumerate(each_uav))}."


def _shares_line(track: Track) -> str:
    """Say in what share of the slots each UAV of a fleet receives."""
    each_uav = receiving(track).mean(axis=1)
    shares = [f"{uav_name(number)} {share:.0%}" for number, share in enumerate(each_uav) if share]
    if unheard := np.mean(track.snr == 0):
        shares.append(f"none {unheard:.0%}")
    line = f"Slots received by: {', '.join(shares)}."
    idle = [str(number) for number, share in enumerate(each_uav) if not share]
    return f"{line} Never receiving: UAV {', '.join(idle)}." if idle else line


def _separation_line(track: Track) -> str:
    """Say how close two UAVs come, and how many slots that costs."""
    scenario = track.scenario
    least = separation_m(track)
    if np.isnan(least).all():
        return "Separation: no two UAVs are away from their starts and ends at once, so no slot is lost."
    line = f"Separation: at least {np.nanmin(least):.1f} m"
    if not scenario.min_separation_m:
        return f"{line}, with no limit set."
    slots = f"{lost(track).sum()} of {scenario.slots} slots"
    return f"{line}; {slots} lost to the limit of {scenario.min_separation_m:g} m."


def _battery_line(flight: Flight, title: str) -> str:
    """Say what one UAV takes of its battery, what it would take hovering in place, and whether it has that much."""
    use = battery_use(flight)
    billed, in_place = f"{use.billed_j[-1]:,.0f} J", f"{use.in_place_j[-1]:,.0f} J"
    line = f"{title}: {billed} of {use.battery_j:,.0f} J"
    if billed == in_place and not use.overdrawn[-1]:
        return f"{line}, and the same if it hovers in place."
    loiter_speed = rotor_of(flight.scenario.airframe).loiter_speed
    line += f" as planned, circling at {loiter_speed:.1f} m/s where it waits; but {in_place} if it hovers in place"
    if not use.overdrawn[-1]:
        return f"{line}."
    excess = use.in_place_j[-1] - use.battery_j
    empty_s = times_s(flight.scenario)[use.overdrawn.argmax()]
    return f"{line}, which overdraws it by {excess:,.0f} J: it is empty by {empty_s:.1f} s."
