from benchmarks.wide_worlds import least_battery, wide_world


def test_wide_worlds_use_every_setting_on_both_sides_of_the_planners_thresholds():
    worlds = [wide_world(seed) for seed in range(60)]
    used = {name for world in worlds for name in world.open_fields}
    assert used >= {"altitude_range_m", "start_altitude_m", "channel", "buildings", "no_fly_zones", "battery_j"}
    assert all(world.open_fields for world in worlds)
    assert {world.slots > 160 for world in worlds} == {False, True}
    assert {sum(len(zone.outline_m) for zone in world.no_fly_zones) >= 64 for world in worlds} == {False, True}
    assert {world.battery_j < 1.05 * least_battery(world) for world in worlds if world.battery_j} == {False, True}


def test_fixing_the_slots_of_a_wide_world_changes_nothing_else():
    for seed in range(5):
        assert wide_world(seed, slots=7) == wide_world(seed).replace(slots=7)
