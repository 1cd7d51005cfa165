"""Running a job on a model in a fresh process, and keeping the results as JSON lines."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from validation.census.case import Case

MOST_SECONDS = 120
EVIDENCE = "validation.census.worker:evidence"
Row = dict[str, Any]


def measure(
    make: Callable[[], Case], job: str = EVIDENCE, seed: int = 0, limit: float = MOST_SECONDS
) -> Row:
    """The clock starts once the model is built. PyTensor's cache of compiled code starts empty."""
    task = json.dumps([job, f"{make.__module__}:{make.__name__}", seed, limit])
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as output:
        flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},base_compiledir={cache}".lstrip(",")
        process = subprocess.Popen(
            [sys.executable, "-m", "validation.census.worker", task],
            stdout=output,
            cwd=Path(__file__).parents[2],
            env=os.environ | {"PYTENSOR_FLAGS": flags},
            start_new_session=True,
        )
        try:
            status = process.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # with any compiler or chain that it left
        output.seek(0)
        if status == -signal.SIGALRM:
            found = {"failure": f"stopped at {limit:g} s", "seconds": limit}
        elif status:
            found = {"failure": f"the process ended with status {status}"}
        else:
            found = json.loads(output.readlines()[-1])
    return {"name": make.__name__, "job": job, "seed": seed} | found


def read(path: Path, job: str = EVIDENCE) -> dict[str, Row]:
    """Each model's last row for this job."""
    rows = map(json.loads, path.read_text("utf-8").splitlines() if path.exists() else [])
    return {row["name"]: row for row in rows if row["job"] == job}


def kept(row: Row, path: Path | None) -> Row:
    print(json.dumps(row), file=sys.stderr, flush=True)
    if path:
        with path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(row) + "\n")
    return row
