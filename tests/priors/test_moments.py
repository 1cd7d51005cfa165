"""Which moments a prior has."""

import pytest

from bfmodels.priors.prior import Prior


@pytest.mark.parametrize(
    ("text", "moments"),
    [
        ("HalfCauchy(beta=1)", 0),
        ("HalfStudentT(nu=2.5, sigma=1)", 2),
        ("InverseGamma(alpha=1.5, beta=1)", 1),
        ("HalfNormal(sigma=2)", 3),
        ("LogNormal(mu=0, sigma=1.5)", 3),
    ],
)
def test_a_heavy_tail_is_seen_before_its_density_overflows(text, moments):
    assert sum(Prior(text).density.has_moment(power) for power in (1, 2, 3)) == moments
