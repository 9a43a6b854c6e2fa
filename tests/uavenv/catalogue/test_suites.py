import pytest

import uavenv
from benchmarks.suites import scenarios_of
from uavenv.catalogue.suites import SUITES

NEW = [name for name in SUITES if name != "test-v1"]


@pytest.mark.parametrize("name", NEW)
def test_suite_is_its_distribution_on_a_stream_of_its_own(name):
    suite = uavenv.load_suite(name)
    assert list(suite) == scenarios_of(name)  # so neither the suite nor the distribution has changed
    assert not {uavenv.random_scenario(seed, distribution=SUITES[name]) for seed in range(14)} & set(suite)
