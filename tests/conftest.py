import os

# Tests run side by side on all cores, where threads of their own would only fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1500)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(autouse=True, scope="session")
def no_compiling_workers():
    """For the same reason, a command that a test runs in its own process compiles alone."""
    from uavenv.experiments.precompiling import pool

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "_MOST_WORKERS", 0)
        yield
