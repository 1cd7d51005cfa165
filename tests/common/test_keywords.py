import inspect

import pytest

import bfmodels as bf
from validation.known_models import standard, toy

STUDY = bf.example("planes")
SEEDED = {
    "compare": lambda **seed: bf.compare(STUDY, draws=4096, **seed),
    "crosscheck": lambda **seed: bf.crosscheck(STUDY, draws=4096, **seed),
    "evidence": lambda **seed: bf.evidence(toy(standard), **seed),
    "sweep": lambda **seed: bf.sweep(STUDY, priors={"rate": ["Gamma(2, 99)"]}, **seed).to_dict(),
    "simulate": lambda **seed: bf.simulate.weibull(5, shape=2, scale=1, **seed),
}


@pytest.mark.parametrize("name", SEEDED)
def test_random_seed_is_rng(name):
    assert SEEDED[name](random_seed=7) == SEEDED[name](rng=7) != SEEDED[name](rng=8)
    with pytest.raises(bf.InputError, match="only one"):
        SEEDED[name](random_seed=7, rng=7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bf.compare(STUDY, seed=1), "compare.. has no keyword 'seed'. Did you mean 'rng'"),
        (lambda: bf.crosscheck(STUDY, progressbar=False), "Did you mean 'progress'"),
        (lambda: bf.compare(STUDY, cores=2), "Did you mean 'executor'"),
        (lambda: bf.evidence(None, target_mcs=1), "Did you mean 'target_mcse'"),
        (lambda: bf.compare(STUDY, zzz=1), r"'zzz'\. It takes 'study_or_models', 'kind'"),
        (lambda: bf.WeibullShapes({}, prior={}), "WeibullShapes.. has no .* mean 'priors'"),
        (lambda: bf.Lifetimes([1], events=[1]), "Did you mean 'event'"),
    ],
)
def test_an_unknown_keyword_gets_a_suggestion(call, message):
    with pytest.raises(TypeError, match=message) as caught:
        call()
    assert isinstance(caught.value, bf.InputError)


def test_every_public_function_with_options_suggests():
    modules = bf, bf.simulate, bf.plots
    public = [getattr(module, name) for module in modules for name in module.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    with_options = [each for each in functions if "=" in str(inspect.signature(each))]
    assert len(with_options) > 15
    for function in with_options:
        with pytest.raises(bf.InputError, match="has no keyword 'zzz'"):
            function(zzz=1)
