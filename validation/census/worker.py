"""One timed job on one model. `runs.measure` starts this, and reads its last line."""

import json
import pkgutil
import resource
import signal
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bfmodels as bf


def evidence(model: Any, seed: int) -> Callable[[], dict[str, Any]]:
    """A job makes its imports, and returns the work to time."""
    estimate = bf.evidence

    def work() -> dict[str, Any]:
        found = estimate(model, rng=seed)
        routes = dict.fromkeys(run["route"] for run in found.diagnostics["runs"])
        return {
            "estimate": found.log_evidence,
            "mcse": found.mcse,
            "reliable": found.reliable,
            "route": ", ".join(routes),
            "doubts": list(found.doubts),
        }

    return work


def _peak_megabytes() -> float:
    if (status := Path("/proc/self/status")).exists():  # Linux's ru_maxrss includes the parent's
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main(job: str, make: str, seed: int, limit: float) -> None:
    warnings.simplefilter("ignore")
    work = pkgutil.resolve_name(job)(pkgutil.resolve_name(make)().model, seed)
    # With no handler, the alarm ends the process, even inside compiled code.
    signal.setitimer(signal.ITIMER_REAL, limit)
    started, cpu = time.perf_counter(), time.process_time()
    try:
        found = work()
    except Exception as error:  # a refusal or a crash is a finding
        found = {"failure": f"{type(error).__name__}: {error}"}
    signal.setitimer(signal.ITIMER_REAL, 0)
    costs = {"seconds": time.perf_counter() - started, "cpu_seconds": time.process_time() - cpu}
    print("\n" + json.dumps(found | costs | {"megabytes": _peak_megabytes()}))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
