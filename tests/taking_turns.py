"""Separate data in plain formulas that share no code with the package; and scenarios to try it on."""

import warnings

import numpy as np
import pytest
from hypothesis import strategies as st

import uavenv
from tests.fleets import gains_in_beams, is_lost

SEPARATE = ["min-rate", "collected"]
SIX = uavenv.load_scenario("six-users")


def plain_node_rates(plan):
    """Each node's mean rate, once the shares and the powers are seen to keep their limits."""
    s = plan.scenario
    positions, altitudes = plan.positions_m.reshape(-1, s.slots + 1, 2), plan.altitudes_m.reshape(-1, s.slots + 1)
    shares = plan.shares.reshape(-1, s.slots, s.num_nodes)
    busy = shares.sum(axis=0)
    assert shares.min() >= 0
    assert max(shares.sum(axis=2).max(), busy.max()) <= 1 + 1e-9
    assert plan.powers_w.min() >= 0
    assert not plan.powers_w[busy == 0].any()
    assert np.all(plan.powers_w.mean(axis=0) <= 10 ** (np.array(s.power_dbm) / 10 - 3) * (1 + 1e-9))
    sending_w = plan.powers_w / np.where(busy > 0, busy, 1)
    if s.peak_power_dbm is not None:
        assert np.all(sending_w <= 10 ** (np.array(s.peak_power_dbm) / 10 - 3) * (1 + 1e-9))

    rates = np.zeros(s.num_nodes)
    for n in range(s.slots):
        if not is_lost(s, positions[:, n + 1], altitudes[:, n + 1]):
            for u, own in enumerate(s.each_uav):
                gains = gains_in_beams(own, positions[u, n + 1], altitudes[u, n + 1]).max(axis=0)
                rates += shares[u, n] * np.log2(1 + gains * sending_w[n]) / s.slots
    return rates


def plain_value(plan):
    s, rates = plan.scenario, plain_node_rates(plan)
    if plan.objective == "min-rate":
        return rates.min()
    held = np.ones(s.num_nodes) * s.data_bits
    return np.minimum(held, s.bandwidth_hz * s.duration_s * rates).sum() / held.sum()


def assert_true_value(plan):
    assert plan.value == pytest.approx(plain_value(plan), rel=1e-7, abs=1e-10)


@st.composite
def with_data(draw, scenarios):
    """The scenarios, with buffers from empty to far too full, and with no noisy copies."""
    scenario = draw(scenarios)
    demands = draw(
        st.lists(st.sampled_from([0, 0.05, 1, 30]), min_size=scenario.num_nodes, max_size=scenario.num_nodes)
    )
    demands[0] += 0.2
    bandwidth_hz = draw(st.sampled_from([1e3, 1e6]))
    data_bits = np.array(demands) * bandwidth_hz * scenario.duration_s
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return scenario.replace(data_bits=data_bits, bandwidth_hz=bandwidth_hz, sharing_snr_db=None)
