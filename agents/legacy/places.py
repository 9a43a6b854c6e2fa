"""What `DecisionPolicy` sees of an observation: a set of *places*, which are the UAV, the end point and each node.

The features are distances and ratios of SNR, and the policy steers toward a weighted mean of the places. So it does not
depend on the number or order of the nodes, nor on where the layout lies or which way it faces.

The bare numbers in a feature only shift, scale and clip it to a size of about 1. Stored weights depend on every one.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from uavenv.simulation import observation as o

UAV, END, NODES = 0, 1, slice(2, None)
"""Where each lies among the places."""
PLACE_FEATURES, MISSION_FEATURES = 13, 10
_TINY = 1e-6
_ABSENT = 1e4  # taken from a logit, it leaves padding no share of a softmax
_FAINTEST = -40  # ln SNR below the loudest node's: anything less is as good as silence


class Places(NamedTuple):
    """B observations, each as P = 2 + K places. K is the most nodes that any of them has. Lengths are in altitudes."""

    offsets: Tensor  # (B, P, 2) from the UAV
    absent: Tensor  # (B, P): 0, or a large negative number for padding
    features: Tensor  # (B, P, PLACE_FEATURES)
    mission: Tensor  # (B, MISSION_FEATURES)
    gains: Tensor  # (B, P, K): each node's SNR at each place at even spending, over the best total at any place
    near: Tensor  # (B, P, P): averaging weights over neighbours
    present: Tensor  # (B, K)
    span: Tensor  # (B, 1) the observation's unit of length

    @property
    def centre(self) -> Tensor:
        """(B, 2) the mean of the nodes."""
        return (self.present[:, None] @ self.offsets[:, NODES])[:, 0] / self.present.sum(dim=1, keepdim=True)


class _Flight(NamedTuple):
    """The distances that say where the UAV can still go."""

    from_uav: Tensor  # (B, P)
    to_end: Tensor  # (B, P)
    direct: Tensor  # (B, 1) from the UAV to the end point
    longest: Tensor  # (B, 1) what top speed covers in the time left
    spare: Tensor  # (B, 1) the longest less the direct


class _Signals(NamedTuple):
    """The SNRs if every node spends what it has left evenly. All but `gains` are logarithms."""

    loudest: Tensor  # (B, 1) of the loudest node alone, from straight above it
    overhead: Tensor  # (B, K) of each node alone from straight above it, less the loudest
    beamformed: Tensor  # (B, P) of all the nodes together at each place, less the loudest
    best: Tensor  # (B, 1) the highest of those
    gains: Tensor  # as in `Places`


@torch.no_grad()
def describe(observations: Tensor, outage: bool) -> Places:
    """Return the places in a batch of observations of level flight, with their features. Nothing here is learnt."""
    header = observations[:, : o.HEADER, None]
    blocks = observations[:, o.HEADER :].unflatten(1, (-1, o.BLOCK))
    blocks = blocks[:, : int(blocks[..., o.PRESENT].sum(dim=1).max())]  # without the padding that all of them share
    present = blocks[..., o.PRESENT]
    absent = on_nodes_only(present - 1) * _ABSENT
    span = 1 / header[:, o.ALTITUDE]
    end = observations[:, None, o.END_X : o.END_Y + 1]
    offsets = torch.cat([0 * end, end, blocks[..., o.NODE_X : o.NODE_Y + 1]], dim=1) * span[..., None]

    x, y = offsets.unbind(dim=-1)
    squared = (x[:, :, None] - x[:, None]).square() + (y[:, :, None] - y[:, None]).square()  # between any two places
    remoteness = squared.log1p()  # ln of the squared distance from the ground at one to the UAV above the other
    flight = _flight(header, squared, span)
    signals = _signals(header, blocks, remoteness, absent)
    count = present.sum(dim=1, keepdim=True)
    return Places(
        offsets=offsets,
        absent=absent,
        features=_place_features(offsets, squared[:, UAV], count, flight, signals),
        mission=_mission_features(header, count, flight, signals, outage),
        gains=signals.gains,
        near=torch.softmax(absent[:, None] - remoteness, dim=2),
        present=present,
        span=span,
    )


def on_nodes_only(values: Tensor) -> Tensor:
    """Turn the nodes' values (B, K) into the places' (B, P), with 0 for the UAV and the end point."""
    return nn.functional.pad(values, (NODES.start, 0))


def _time_left(header: Tensor) -> Tensor:
    return header[:, o.TIME_LEFT].clamp(min=_TINY)


def _exponent(header: Tensor) -> Tensor:
    return header[:, o.EXPONENT] * o.EXPONENT_UNIT


def _flight(header: Tensor, squared: Tensor, span: Tensor) -> _Flight:
    from_uav, to_end = squared[:, UAV].sqrt(), squared[:, END].sqrt()
    direct = from_uav[:, END, None]
    longest = _time_left(header) / header[:, o.SLOT] * header[:, o.REACH] * span
    return _Flight(from_uav, to_end, direct, longest, spare=(longest - direct).clamp(min=0))


def _signals(header: Tensor, blocks: Tensor, remoteness: Tensor, absent: Tensor) -> _Signals:
    """Carry the gains that the UAV observes to every other place, by the power law."""
    falloff = remoteness[:, :, NODES] * (-0.5 * _exponent(header)[..., None])
    even_powers = (blocks[..., o.ENERGY_LEFT] / _time_left(header)).clamp(min=_TINY)
    overhead = blocks[..., o.GAIN] / o.PER_NEPER - falloff[:, UAV] + even_powers.log() + absent[:, NODES]
    loudest = overhead.amax(dim=1, keepdim=True)
    overhead = overhead - loudest
    amplitudes = (0.5 * (falloff + overhead[:, None]).clamp(min=_FAINTEST)).exp()
    beamformed = 2 * amplitudes.sum(dim=2).log()
    best = (beamformed + absent).amax(dim=1, keepdim=True)
    return _Signals(loudest, overhead, beamformed, best, gains=amplitudes.square() / best[..., None].exp())


def _place_features(
    offsets: Tensor, squared_from_uav: Tensor, count: Tensor, flight: _Flight, signals: _Signals
) -> Tensor:
    """Return (B, P, PLACE_FEATURES) what each place is, how hard it is to reach, and how well it hears."""
    batch, places, _ = offsets.shape
    is_uav, is_end = torch.eye(places, 2, dtype=offsets.dtype).expand(batch, -1, -1).unbind(dim=-1)
    heard_now = signals.gains[:, UAV]
    from_uav, to_end = flight.from_uav, flight.to_end
    detour = (from_uav + to_end - flight.direct).clamp(min=0)
    x, y = offsets.unbind(dim=-1)
    along_the_way = x * x[:, END, None] + y * y[:, END, None]
    features = [
        is_uav,
        is_end,
        on_nodes_only(signals.overhead.clamp(min=-8) / 3 + 0.5),  # how loud the node is at its best
        on_nodes_only((count * heard_now / heard_now.sum(dim=1, keepdim=True)).sqrt().log1p()),  # and its share now
        from_uav.log1p() - 1,
        1 / (1 + squared_from_uav),
        to_end.log1p() - 1,
        detour.log1p() - 1,
        2 * detour / (detour + flight.spare + _TINY) - 1,  # above 0 if there is no time for a visit
        2 * from_uav / (from_uav + flight.longest + _TINY) - 0.5,
        2 * to_end / (to_end + flight.longest + _TINY) - 0.5,
        (signals.beamformed - signals.best).clamp(min=-6) + 1,
        along_the_way / ((from_uav + 0.3) * (flight.direct + 0.3)),  # the cosine from the way to the end, softened
    ]
    return torch.stack(features, dim=-1)


def _mission_features(header: Tensor, count: Tensor, flight: _Flight, signals: _Signals, outage: bool) -> Tensor:
    """Return (B, MISSION_FEATURES) how much flight and time are left, and how strong the signals are."""
    best_snr = signals.best + signals.loudest
    if outage:
        surplus = best_snr - header[:, o.THRESHOLD] / o.PER_NEPER
        strength = [2 * surplus.tanh(), (surplus / 3).tanh()]
    else:  # the rate is nearly the logarithm of the SNR, so its level matters only where it is low
        strength = [torch.sigmoid(-best_snr), torch.zeros_like(best_snr)]
    features = [
        flight.longest.log1p() - 1.5,
        flight.spare.log1p() - 1,
        2 * flight.spare / (flight.longest + _TINY) - 1,
        flight.direct.log1p() - 1,
        2 * (header[:, o.SLOT] / _time_left(header)).clamp(max=1).sqrt(),  # rises as the last slots come
        2 * (_exponent(header) - 2.6),
        count.clamp(max=32).log() - 2.5,
        (signals.beamformed[:, UAV, None] - signals.best).clamp(min=-6) + 0.5,
        *strength,
    ]
    return torch.cat(features, dim=1)
