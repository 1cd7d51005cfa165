"""Save a result of each family, with the answers that it gave.

Keep a release's files with `python -m tests.saved.write tests/saved/COMMIT [NAME]...`.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm

import bfmodels as bf
from tests.laws.own import WeibullCure
from tests.laws.samples import MIXED

TERMS = {"log(x)": np.log([3, 2, 1, 3, 4, 4, 1, 2, 2, 5, 1, 2]), "g": list("abc") * 4}
SAMPLED = {"draws": 4096, "rng": 1}


def own_models():
    y = [0.5, 1.2, 0.8]
    with pm.Model() as discrete:
        pm.Normal("y", pm.DiscreteUniform("mu", -1, 1), observed=y)
    with pm.Model() as fixed:
        pm.Normal("y", 0, observed=y)
    with pm.Model() as latent:
        pm.Normal("y", pm.Normal("z", 0, pm.HalfNormal("tau"), shape=(3, 12)).sum(1), observed=y)
    return {"discrete": discrete, "fixed": fixed, "latent": latent}


def results():
    """Each with the number of traces to save."""
    ratio = bf.ExponentialRates(
        bf.datasets.leukaemia(),
        priors={"ratio": "LogNormal(0, 0.5)"},
        hypotheses=["ratio = 1", "ratio < 1", "ratio > 1"],
    )
    hypotheses = ["weibull: 1", "weibull: g", "lognormal: log(x) + g"]
    regression = bf.LifetimeRegression(MIXED, TERMS, hypotheses=hypotheses)
    laws = bf.LifetimeLaws(bf.datasets.cracks(), laws=["exponential", "gamma"])
    lots = pd.DataFrame({"months": [3, 2, 1], "shipped": [4e6, 3e6, 2e6], "returns": [41, 19, 9]})
    counted = bf.LifetimeLaws(bf.read_sample(lots), laws=["exponential", "weibull"])
    own_law = bf.LifetimeLaws(MIXED, laws=["exponential", WeibullCure()])
    forms = bf.LifetimeLaws(
        MIXED, laws=["weibull-threshold", "exponential-mixture", "lognormal-cure"]
    )
    target = bf.LifeTarget(MIXED, life=6, share=0.3, laws=["exponential", "lognormal"])
    clusters = {"x": TERMS["log(x)"], "lot": TERMS["g"]}
    frailty = bf.LifetimeRegression(MIXED, clusters, random=["lot"], laws=["weibull"])
    lives, modes = [3, 5, 9, 14, 20, 31, 40], ["a", "a", "b", "a", "b", "b", None]
    whole = bf.Lifetimes(lives, [mode is not None for mode in modes])
    causes = bf.CompetingCauses(whole, modes, laws=["exponential", "weibull"])
    return {
        "cox": (bf.compare(bf.example("trial"), method="exact", outcome="relapse", rng=1), 0),
        "ovens": (bf.compare(bf.example("ovens"), time_unit="hours", **SAMPLED), 0),
        "frailty": (bf.compare(frailty, rng=1), 0),
        "causes": (bf.compare(causes, method="exact", rng=1), 0),
        "repairs": (bf.compare(bf.example("pumps"), method="exact", rng=1), 0),
        "loads": (bf.compare(bf.example("rigs"), method="exact", rng=1), 0),
        "forms": (bf.compare(forms, **SAMPLED), 0),
        "target": (bf.compare(target, **SAMPLED), 0),
        "partitions": (bf.compare(bf.ExponentialRates(bf.datasets.planes()), **SAMPLED), 0),
        "intrinsic": (bf.crosscheck(bf.example("floods"), kind="median", **SAMPLED), 0),
        "ratio": (bf.compare(ratio, method="exact", rng=1), 0),
        "sequential": (bf.compare(bf.example("aircraft"), method="smc", **SAMPLED), 1),
        "performance": (bf.compare(bf.example("carbon-fibres"), **SAMPLED), 0),
        "laws": (bf.compare(laws, method="exact", rng=1), 0),
        "counted": (bf.compare(counted, method="exact", rng=1), 0),
        "own-law": (bf.compare(own_law, **SAMPLED), 0),
        "regression": (bf.compare(regression, **SAMPLED), 0),
        "models": (bf.compare(own_models(), rng=1), 0),
    }


def answers(result):
    """What a program may ask of a loaded result, as plain values. A refusal is left out."""
    has_terms = "weibull: g" in result.probabilities
    at = {"x": 2, "g": "b"} if has_terms else None
    groups = list(result.to_dict()["data"])
    questions = {
        "estimates": lambda: result.estimates(ci_prob=0.8).to_dict(),
        "best estimates": lambda: result.estimates(result.best).to_dict(),
        "life": lambda: result.life([0.1, 0.5], at, ci_prob=0.77).to_dict(),
        "survival": lambda: result.survival([10, 700], at).to_dict(),
        "pairwise": lambda: result.pairwise(groups[0], groups[-1]),
        "inclusion": lambda: result.inclusion_bf("g" if at else "exponential"),
        "dataset": lambda: result.to_dataset().to_dict(),
        "diagnostics": lambda: {name: e.diagnostics for name, e in result.evidence.items()},
        "trace": lambda: sorted(result.evidence[result.best].trace or []),
    }
    found = {"json": result.to_dict()}
    del found["json"]["answer"]  # its wording is no promise
    for name, question in questions.items():
        try:
            found[name] = question()
        except bf.InputError:
            continue
    return json.loads(json.dumps(found))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    told = {
        name: answers(bf.load(result.save(folder / f"{name}.nc", traces=traces)))
        for name, (result, traces) in results().items()
        if name in sys.argv[2:] or not sys.argv[2:]
    }
    path = bf.load(bf.monitor(bf.example("trial"), rng=1).save(folder / "looks.path"))
    told["looks"] = path.to_dict()
    (folder / "answers.json").write_text(json.dumps(told, separators=(",", ":")) + "\n")
