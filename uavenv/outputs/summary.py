"""What a plan asks of its hardware, in sentences."""

from ..model.reception import Flight
from ..worlds.airframe import rotor_of
from .battery import battery_use
from .track import Track, flights, times_s


def summary_lines(track: Track) -> list[str]:
    """Return a line for each thing that a user should know before flying this plan."""
    return [battery_line(flight) for flight in flights(track) if flight.scenario.battery_j]


def battery_line(flight: Flight) -> str:
    """Say what one UAV takes of its battery, what it would take hovering in place, and whether it has that much."""
    use = battery_use(flight)
    billed, in_place = f"{use.billed_j[-1]:,.0f} J", f"{use.in_place_j[-1]:,.0f} J"
    line = f"Battery: {billed} of {use.battery_j:,.0f} J"
    if billed == in_place and not use.overdrawn[-1]:
        return f"{line}, and the same if it hovers in place."
    loiter_speed = rotor_of(flight.scenario.airframe).loiter_speed
    line += f" if it loiters at {loiter_speed:.1f} m/s, and {in_place} if it hovers in place"
    if not use.overdrawn[-1]:
        return f"{line}."
    excess = use.in_place_j[-1] - use.battery_j
    empty_s = times_s(flight.scenario)[use.overdrawn.argmax()]
    return f"{line}, which overdraws it by {excess:,.0f} J: it is empty by {empty_s:.1f} s."
