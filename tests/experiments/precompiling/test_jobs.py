"""A worker hides its errors, so the jobs are tried here."""

import pickle

import pytest

from tests.support import PAPER
from uavenv import load_scenario
from uavenv.experiments.precompiling import jobs


@pytest.mark.parametrize("name", ["paper", "city", "paper-fleet"])
def test_every_job_can_be_sent_to_a_worker_and_done(name):
    for job in [*jobs.while_loading("rate"), *jobs.for_comparison(load_scenario(name), "rate")]:
        pickle.loads(pickle.dumps(job))()


def test_no_job_runs_a_users_own_method():
    with_own = jobs.for_comparison(PAPER, "rate", ["my_module:policy", "runs/ppo"])
    assert len(with_own) == len(jobs.for_comparison(PAPER, "rate", []))
