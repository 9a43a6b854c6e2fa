"""What distributed beamforming gains over taking turns, on the paper's layout. docs/results.md says how to read it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import uavenv
from uavenv import planners

PAPER = uavenv.load_scenario("paper", data_bits=1e12)  # so much that no node runs out
SCHEMES = {  # for each objective, its name in the legend and its look
    "rate": ("One message, beamformed", "o-"),
    "collected": ("One message, in turns", "s--"),
    "min-rate": ("Ten messages at equal rates, in turns", "^:"),
}


def total_rates(scenario: uavenv.Scenario, objective: str, effort: float) -> np.ndarray:
    """Return all that the UAV receives, in bit/s/Hz: with the best plan, and at most."""
    plan = planners.plan(scenario, objective, effort=effort)
    values = np.array([plan.value, planners.bound(scenario, objective, effort=effort / 10, plan=plan)])
    if objective == "collected":
        return values * scenario.num_nodes * 1e12 / (scenario.bandwidth_hz * scenario.duration_s)
    return values * scenario.num_nodes if objective == "min-rate" else values


def main(
    powers_dbm: Sequence[float] = (0, 10, 20, 30, 40), durations_s: Sequence[float] = (8, 12, 20, 40), effort: float = 1
) -> Figure:
    figure = Figure(figsize=(7.16, 2.9), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, setting, values in zip(panels, ("power_dbm", "duration_s"), (powers_dbm, durations_s), strict=True):
        for objective, (label, look) in SCHEMES.items():
            scenarios = [PAPER.replace(**{setting: value}) for value in values]
            planned, bounded = np.transpose([total_rates(scenario, objective, effort) for scenario in scenarios])
            (line,) = axes.plot(values, planned, look, label=label, fillstyle="none")
            axes.fill_between(values, planned, bounded, color=line.get_color(), alpha=0.3, linewidth=0)
            print(f"{setting}, {label}: {planned.round(2)}, at most {bounded.round(2)}")
        axes.grid(alpha=0.3)
    panels[0].set(xlabel="Each node's average power (dBm), for 20 s", ylabel="Rate received in all (bit/s/Hz)")
    panels[1].set(xlabel="Duration (s), at 30 dBm", ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, fontsize="small")
    figure.savefig("beamforming-or-turns.png", dpi=220)
    return figure


if __name__ == "__main__":
    main()
