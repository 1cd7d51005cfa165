"""Seconds × mean squared error of the log evidence, for ours and for each peer, in one run.

    python -m benchmarks.peers [--seeds 20] [--models floods ...] [--estimators smc bridge ...]

Each estimator and model gets a fresh process with an empty PyTensor cache. Its first run is the
cold start, imports included; the others are warm, but each builds its graph and draws anew.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from validation.findings import markdown_table

ESTIMATORS = ["smc", "bridge", "pm.sample_smc", "dynesty", "nautilus", "R normal", "R warp3"]
MODEL_NAMES = ["floods", "censored_exponential", "freund", "radiata", "eight_schools"]
# A run of nautilus takes a minute or so, and it is given the two smallest models and few seeds.
_NAUTILUS_MODELS, _NAUTILUS_SEEDS = ["censored_exponential", "radiata"], 3


def _estimate(estimator: str, model: Any, seed: int) -> float:
    if estimator == "dynesty":
        from dynesty import NestedSampler

        arguments = model.log_likelihood, model.from_cube, model.dimension
        sampler = NestedSampler(*arguments, rstate=np.random.default_rng(seed))
        sampler.run_nested(print_progress=False)
        return float(sampler.results.logz[-1])
    if estimator == "nautilus":
        from nautilus import Sampler

        sampler = Sampler(model.from_cube, model.log_likelihood, model.dimension, seed=seed)
        sampler.run()
        return float(sampler.log_z)
    if estimator == "pm.sample_smc":
        import pymc as pm

        from bfmodels.estimators.proposal.nuts import quiet_pymc

        quiet = {"progressbar": False, "compute_convergence_checks": False}
        with quiet_pymc():
            trace = pm.sample_smc(model=model.build(), chains=2, cores=2, random_seed=seed, **quiet)
        record = trace["sample_stats"]["log_marginal_likelihood"].to_numpy().ravel()
        logs = np.hstack([np.asarray(entry, dtype=float).ravel() for entry in record])
        return float(np.logaddexp.reduce(logs[np.isfinite(logs)]) - np.log(2))
    import bfmodels as bf

    return bf.evidence(model.build(), method=estimator, rng=seed).log_evidence


def _work(estimator: str, name: str, seeds: int, launched: float) -> None:
    """Print the cold start's seconds, and each warm run's error and seconds."""
    from benchmarks.models import MODELS

    warnings.simplefilter("ignore")
    model = MODELS[name]()
    if estimator.startswith("R "):
        launched = time.time()
        request = {"model": name, "data": model.data, "method": estimator[2:]}
        _in_r(request | {"seeds": [0]})
        cold = time.time() - launched
        runs = _in_r(request | {"seeds": list(range(seeds + 1))})[1:]
    else:
        _estimate(estimator, model, 0)
        cold, runs = time.time() - launched, []
        for seed in range(1, seeds + 1):
            started = time.perf_counter()
            runs.append([_estimate(estimator, model, seed), time.perf_counter() - started])
    print(json.dumps([cold, [[value - model.truth, seconds] for value, seconds in runs]]))


def _in_r(request: dict[str, Any]) -> Any:
    text = json.dumps(request, default=np.ndarray.tolist)
    command = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    return json.loads(subprocess.check_output(command, input=text, text=True))


def _measure(estimator: str, name: str, seeds: int) -> dict[str, float]:
    task = json.dumps([estimator, name, seeds, time.time()])
    with tempfile.TemporaryDirectory() as cache:
        output = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.peers", "--work", task],
            env=os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"},
        )
    cold, runs = json.loads(output.splitlines()[-1])
    errors, seconds = np.array(runs).T
    square = np.mean(errors**2)
    return {
        "cold": cold,
        "warm": seconds.mean(),
        "rmse": square**0.5,
        "cost": seconds.mean() * square,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--models", nargs="+", choices=MODEL_NAMES, default=MODEL_NAMES)
    parser.add_argument("--estimators", nargs="+", choices=ESTIMATORS, default=ESTIMATORS)
    parser.add_argument("--work", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.work:
        return _work(*json.loads(asked.work))
    rows = []
    for name in asked.models:
        seeds = dict.fromkeys(asked.estimators, asked.seeds)
        if seeds.pop("nautilus", None) and name in _NAUTILUS_MODELS:
            seeds["nautilus"] = min(asked.seeds, _NAUTILUS_SEEDS)
        found = {each: _measure(each, name, count) for each, count in seeds.items()}
        for estimator, own in found.items():
            ours = [found.get(method, {}).get("cost", np.nan) for method in ESTIMATORS[:2]]
            ratios = [format(float(f"{own['cost'] / cost:.2g}"), ",.10g") for cost in ours]
            figures = [f"{own['cold']:.1f}", f"{own['warm']:.2f}", f"{own['rmse']:.2g}"]
            rows.append(
                [name.replace("_", " "), estimator, *figures, f"{own['cost']:.1e}", *ratios]
            )
    header = ["Model", "Estimator", "Cold s", "Warm s", "RMSE", "Cost", "÷ our SMC", "÷ our bridge"]
    return print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
