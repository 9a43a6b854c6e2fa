"""Evidence of shadows, against the uniform horizon that it stands for."""

import numpy as np
import pytest

from uavenv.physics.shadow_evidence import NO_EVIDENCE, add_evidence, chance_of_sight

PRIORS = np.linspace(0, 1, 21)


def chances_after(*links):
    """Each link is whether it was clear, its prior, and the trust in it."""
    evidence = np.array(NO_EVIDENCE)
    for link in links:
        add_evidence(evidence, *link)
    return [chance_of_sight(prior, evidence) for prior in PRIORS]


def test_without_evidence_the_prior_stands():
    assert chances_after() == pytest.approx(PRIORS)


def test_trusted_links_leave_the_horizon_uniform_between_the_tightest_two():
    links = [(False, 0.1, 1.0), (True, 0.7, 1.0), (False, 0.3, 1.0), (True, 0.9, 1.0), (False, 0.2, 1.0)]
    assert chances_after(*links) == pytest.approx(((PRIORS - 0.3) / (0.7 - 0.3)).clip(0, 1))


@pytest.mark.parametrize("is_clear", [False, True])
def test_a_link_that_is_partly_trusted_counts_for_that_part(is_clear):
    certain = np.array(chances_after((is_clear, 0.4, 1.0)))
    assert chances_after((is_clear, 0.4, 0.25)) == pytest.approx(0.25 * certain + 0.75 * PRIORS)


@pytest.mark.parametrize(("is_clear", "tighter"), [(False, 0.6), (True, 0.4)])
def test_a_tighter_bound_with_little_trust_does_not_displace_a_trusted_one(is_clear, tighter):
    trusted = (is_clear, 0.5, 1.0)
    assert chances_after(trusted, (is_clear, tighter, 0.5)) == chances_after(trusted)
