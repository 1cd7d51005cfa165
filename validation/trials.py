"""Published analyses of trials, from the public interface: RoBSA's example, and others.

The veterans' data are not bundled. They come from R's survival package, through `Rscript`.
"""

import io
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bfmodels as bf
from validation.findings import Effort, Findings

# Over no term. BayesFactor's anovaBF gives the same on the logs, within its own error.
WARPBREAKS = {
    "wool": 0.54276,
    "tension": 18.6057,
    "wool + tension": 11.7995,
    "wool + tension + wool:tension": 20.398,
}
# From the README of RoBSA (Bartoš, Aust and Haaf): the priors' location, the shape's mu and sigma,
# and the law's probability. The log evidences without and with the treatment are by quadrature.
_ROBSA = {
    "exponential": (1.98, None, 0.321, (-418.744, -420.581)),
    "weibull": (2.06, (-0.36, 0.57), 0.026, (-421.273, -423.051)),
    "lognormal": (1.61, (0.2, 0.37), 0.149, (-419.476, -421.521)),
    "loglogistic": (1.61, (0.15, 0.39), 0.499, (-418.274, -420.214)),
    "gamma": (2.46, (-0.53, 0.63), 0.005, (-422.920, -424.686)),
}
_ROBSA_INCLUSION = 0.148
_INTERACTIONS = {
    ("karno", "age"): (-735.445, -736.137),
    ("diagtime", "prior"): (-754.854, -756.309),
}
_COX = {"trt": -1.286133, "karno": 17.988897, "trt + karno": 16.997304}
_ROUNDING = 0.002  # of the reference values, which have three decimals


def from_r(name: str) -> pd.DataFrame:
    """A data set of R's survival package."""
    code = f"write.csv(survival::{name}, row.names = FALSE)"
    return pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", code])))


def warpbreaks() -> bf.LifetimeRegression:
    table = pd.read_csv(Path(__file__).parent / "data" / "warpbreaks.csv")
    return bf.LifetimeRegression(
        table["breaks"],
        table[["wool", "tension"]],
        laws=["lognormal"],
        interactions=[("wool", "tension")],
        priors={"dispersion": "LogNormal(0, 100)"},
    )


def robsa(veteran: pd.DataFrame) -> bf.LifetimeRegression:
    priors = {"effect[trt]": "Normal(0.3, 0.15)", "effect[karno]": "Normal(0, 1)"}
    for law, (location, shape, *_) in _ROBSA.items():
        priors[f"location[{law}]"] = f"Normal({location}, 0.5)"
        priors |= {f"shape[{law}]": f"LogNormal{shape}"} if shape else {}
    return bf.LifetimeRegression(
        bf.Lifetimes(veteran["time"] / 12, veteran["status"]),
        {"trt": veteran["trt"].astype(str), "karno": veteran["karno"] / 100},
        laws=list(_ROBSA),
        always=["karno"],
        baseline={"trt": "1", "karno": 0},
        direction={"trt": "longer"},
        priors=priors,
    )


def run(effort: Effort) -> Findings:
    found, veteran, rows = Findings("Trials"), from_r("veteran"), []
    sample = bf.Lifetimes(veteran["time"], veteran["status"])

    def check(title: str, study: Any, truths: dict[str, float], null: str = "") -> Any:
        result = bf.crosscheck(study, rng=1, progress=False)
        found.require(result.reliable, f"{title}: {result.doubts}")
        for name, truth in truths.items():
            rows.append([title, name, f"{truth:.3f}", ""][: 3 + ("exact" not in result.results)])
            for own in result.results.values():
                evidence = own.evidence[name].log_evidence, own.evidence[name].mcse
                log, mcse = (own.log_bf(name, null), own.mcse(name, null)) if null else evidence
                rows[-1].append(f"{log:.3f}")
                found.require(abs(log - truth) < 4 * mcse + _ROUNDING, f"{title}, {name}: {log}")
        return result

    truths = {
        f"{law}: {terms}": log
        for law, (*_, logs) in _ROBSA.items()
        for terms, log in zip(("karno", "trt + karno"), logs, strict=True)
    }
    result = check("RoBSA", robsa(veteran), truths)
    factor = result.inclusion_bf("trt")
    # Its priors are printed to two decimals, and its own figures come from MCMC.
    found.require(abs(factor - _ROBSA_INCLUSION) < 0.002, f"RoBSA's inclusion factor: {factor}")
    each = result.to_dict()["methods"][result.method]["inclusion"]
    gap = max(abs(each[law]["probability"] - own[2]) for law, own in _ROBSA.items())
    found.require(gap < 0.005, f"RoBSA's probabilities are off by {gap}.")
    for (a, b), logs in _INTERACTIONS.items():
        keywords = {"laws": ["weibull"], "always": [a, b], "interactions": [(a, b)]}
        study = bf.LifetimeRegression(sample, veteran[[a, b]], **keywords)
        check("veteran", study, dict(zip(study.hypotheses, logs, strict=True)))
    terms = veteran[["trt", "karno", "celltype"]].astype({"trt": str})
    check("veteran, Cox", bf.CoxRegression(sample, terms, strata="celltype"), _COX, "1")
    truths = {f"lognormal: {terms}": np.log(factor) for terms, factor in WARPBREAKS.items()}
    check("warpbreaks", warpbreaks(), truths, "lognormal: 1")
    found.headline = (
        f"RoBSA's published example gives an inclusion Bayes factor of {factor:.3f}, where it "
        f"prints {_ROBSA_INCLUSION}; its laws' probabilities are met within {gap:.3f}."
    )
    found.add(
        "The figures are log evidences; for Cox's regression and for warpbreaks, log Bayes factors "
        "over no term. Each is within 4 standard errors and the rounding of a reference value from "
        "an independent integration. This part needs R with its survival package."
    )
    found.add_table(["Analysis", "Hypothesis", "Reference", "Exact", "SMC", "Bridge"], rows)
    return found
