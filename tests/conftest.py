import pytest

import bfmodels as bf


@pytest.fixture(scope="session")
def check():
    return bf.crosscheck(bf.example("planes", priors={"rate": "Gamma(alpha=2, beta=100)"}), rng=1)
