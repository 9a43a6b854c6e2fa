import numpy as np
import pytest

from uavenv.support import vector_math


def test_vectorised_log_and_exp_match_numpy():
    for x in np.random.default_rng(0).uniform(-300, 300, 500):
        assert vector_math.exp(x) == pytest.approx(np.exp(x), rel=2e-13)
        assert vector_math.log(np.exp(x)) == pytest.approx(x, rel=1e-13)
