"""What a battery forbids, and what each step on a lattice takes from it. docs/proofs.md has the proof.

Every slot takes at least the energy of loitering, and the climb from the start's altitude to the end's cannot be
avoided. What the battery holds beyond those two is its *spare* energy. That is all there is for speed and for detours
in altitude.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.world import World

from ...open_world.world_view import longest_flight

_SLACK = 2e-6  # relative: covers what `Plan` allows a flight to overdraw
_ALTITUDE_SLACK_M = 4e-6  # covers what `Plan` allows the first and the last altitude to be off by
_RANGE_SAMPLES = 64  # numbers of slots whose range is worked out; any other takes the next larger one's
_SPEED_SAMPLES = 2048  # a line loses the rise of the power from one sample to the next
_LINES = 128  # under the power's curve: more follow it more closely, and make the costs slower to work out


class Battery(NamedTuple):
    """Lines under the share of the spare energy that one slot takes: at least `intercepts` + `slopes` × its length.

    Lengths are in the frame's units. No slope is negative, no intercept is positive, and the first line is zero.
    """

    intercepts: np.ndarray
    slopes: np.ndarray
    slack: float  # by which the length of a first step may be off


def spare_energy(world: World) -> float:
    """Return at least the spare joules of any flight that `Plan` accepts. They are infinite with no battery."""
    craft = world.craft
    _, _, start_altitude = world.start
    climb = max(craft.level - start_altitude - _ALTITUDE_SLACK_M, 0.0)
    needed = craft.rotor.flight_energy(0.0, climb, world.slots * craft.slot_s)
    return craft.battery * (1 + _SLACK) - needed


def share_per_metre(world: World) -> float:
    """Return at most the share of the spare energy that each metre of a detour in altitude takes."""
    return world.craft.rotor.weight_n / spare_energy(world)


def farthest_m(world: World) -> np.ndarray:
    """Return at least how far the UAV can fly in 0 to N slots, if the battery has only to keep it up for the rest."""
    craft, counts = world.craft, np.arange(world.slots + 1)
    if craft.battery == math.inf:
        return craft.reach * counts
    loitering, spare = craft.rotor.flight_energy(0.0, 0.0, craft.slot_s), spare_energy(world)

    def range_in(slots: int) -> float:
        return longest_flight(world._replace(slots=slots, craft=craft._replace(battery=spare + slots * loitering)))

    sampled = np.unique(np.linspace(1, world.slots, _RANGE_SAMPLES).astype(int))
    ranges = np.array([range_in(slots) for slots in sampled.tolist()])
    return np.minimum(ranges[np.searchsorted(sampled, counts)], craft.reach * counts)


def battery_of(world: World, reach_m: float, unit_m: float) -> Battery | None:
    """Return the lines for slots of up to `reach_m`, or None if the battery cannot limit the speed."""
    craft, spare = world.craft, spare_energy(world)
    loitering = craft.rotor.flight_energy(0.0, 0.0, craft.slot_s)
    if spare == math.inf or reach_m <= craft.rotor.loiter_speed * craft.slot_s * (1 + _SLACK):
        return None

    def share_for(length_m: float) -> float:
        return (craft.rotor.flight_energy(length_m, 0.0, craft.slot_s) - loitering) / spare

    for_climbing = min(share_per_metre(world) * (craft.high - craft.low), 1.0)
    if world.slots * share_for(reach_m) <= 1 - for_climbing:
        return None
    lengths_m = np.linspace(craft.rotor.loiter_speed * craft.slot_s, reach_m, _SPEED_SAMPLES + 1)
    lengths, shares = lengths_m / unit_m, np.array([share_for(length) for length in lengths_m.tolist()])
    slopes = (np.diff(shares) / np.diff(lengths))[:: _SPEED_SAMPLES // _LINES].clip(0)
    # The share rises with the length, so between two samples it is at least the first one's.
    intercepts = (shares[:-1] - slopes[:, None] * lengths[1:]).min(axis=1)
    return Battery(np.append(0.0, intercepts), np.append(0.0, slopes), _ALTITUDE_SLACK_M / unit_m)


def step_shares(battery: Battery, widths: np.ndarray, spacing: float, stride: int, on_average: bool) -> np.ndarray:
    """Return the share of the spare energy to charge for a step of `stride` slots across r rows and c columns.

    It is at most what any real step takes that is rounded to this one; or, `on_average`, its mean over the random
    shifts of the path is.
    """
    steps = np.stack(np.meshgrid(np.arange(len(widths)), np.arange(widths[0] + 1), indexing="ij"), axis=-1)
    slopes = battery.slopes * spacing
    intercepts = stride * battery.intercepts - battery.slopes * battery.slack
    if not on_average:
        shortest = np.linalg.norm((steps - 1).clip(0), axis=-1)
        return (intercepts + slopes * shortest[..., None]).max(axis=-1)

    # Each square of four steps gets the plane that touches the shares at its centre. A step is a corner of four
    # squares, and takes the lowest of their planes.
    shares = np.full(steps.shape[:2], np.inf)
    for to_centre in ((-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5)):
        centres = steps + to_centre
        lengths = np.linalg.norm(centres, axis=-1)
        line = (intercepts + slopes * lengths[..., None]).argmax(axis=-1)
        along = (steps * centres).sum(axis=-1) / lengths
        shares = np.minimum(shares, intercepts[line] + slopes[line] * along)
    return shares
