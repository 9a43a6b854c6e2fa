import json
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

import uavenv
from tests.support import read_csv
from uavenv.experiments.cli import main


def power_w(speed):
    """Zeng, Xu and Zhang's equation, with their constants."""
    induced = np.sqrt(np.sqrt(1 + speed**4 / (4 * 4.03**4)) - speed**2 / (2 * 4.03**2))
    return 79.856 * (1 + 3 * speed**2 / 120**2) + 88.628 * induced + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed**3


# Slots of 10 s: one at 20 m/s, one at 3 m/s while climbing 5 m, one standing still, and one sinking at 20 m/s.
SPEEDS = np.array([20.0, 3, 0, 20])
CLIMBING_J = np.array([0, 5 * 20, 0, 0])
LEAST_W = power_w(np.linspace(0, 20, 20001)).min()
BILLED_J = np.cumsum([0, *(10 * np.where(SPEEDS < 10, LEAST_W, power_w(SPEEDS)) + CLIMBING_J)])
IN_PLACE_J = np.cumsum([0, *(10 * power_w(SPEEDS) + CLIMBING_J)])


def plan_with(battery_j):
    x = 500000 + 10 * np.cumsum([0, *SPEEDS])
    scenario = uavenv.Scenario(
        nodes_m=[(x[2], 0)],
        start_m=(x[0], 0),
        end_m=(x[-1], 0),
        duration_s=40,
        slots=4,
        crs="EPSG:32631",
        altitude_range_m=(40, 60),
        battery_j=battery_j,
    )
    return uavenv.Plan(scenario, "rate", np.c_[x, 0 * x], np.ones((4, 1)), altitudes_m=[50, 50, 55, 55, 50])


@pytest.mark.parametrize("overdrawn", [False, True])
def test_every_export_has_the_energy_in_place_and_says_if_it_overdraws_the_battery(tmp_path, overdrawn):
    plan = plan_with(IN_PLACE_J[-1] + (-100 if overdrawn else 100))
    plan.save_csv(tmp_path / "a.csv")
    for ending in ("mat", "geojson", "kml"):
        plan.export(tmp_path / f"a.{ending}")
    rows, mat = read_csv(tmp_path / "a.csv"), loadmat(tmp_path / "a.mat", simplify_cells=True)
    path = json.loads((tmp_path / "a.geojson").read_text())["features"][0]["properties"]
    wanted = {"battery_used_j": BILLED_J, "battery_in_place_j": IN_PLACE_J, "overdrawn_in_place": [0] * 4 + [overdrawn]}
    for name, values in wanted.items():
        assert [float(row[name]) for row in rows] == mat[name].tolist() == pytest.approx(np.array(values, float))
        assert path[name] == pytest.approx(values[-1])
    for text in (plan.summary(), ElementTree.parse(tmp_path / "a.kml").findtext(".//{*}description")):
        assert f"{IN_PLACE_J[-1]:,.0f} J if it hovers in place" in text
        assert ("overdraws it by 100 J" in text) == overdrawn


def test_saved_plan_has_no_derived_energy(tmp_path):
    plan_with(1e4).save(tmp_path / "a.json")
    assert [key for key in json.loads((tmp_path / "a.json").read_text()) if "battery" in key] == []


def test_command_says_what_standing_still_takes(tmp_path, capsys):
    settings = ["--set", "end_m=0,0", "--set", "duration_s=100", "--set", "slots=4", "--set", "battery_j=13000"]
    assert main(["plan", "--method", "straight", *settings, "--out", str(tmp_path / "a.json")]) == 0
    assert "16,848 J if it hovers in place, which overdraws it by 3,848 J" in capsys.readouterr().out
