"""A long run shows a bar on a terminal, Ctrl-C ends it, and no run changes the process."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bfmodels as bf
from bfmodels.common import progress
from validation.large.series import random_walk

ENDLESS = """
import bfmodels as bf, multiprocessing, signal, threading
from validation.large.hierarchies import logistic
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    bf.evidence(logistic(300).model, target_mcse=1e-9, max_evaluations=10**15)
except KeyboardInterrupt:
    print(threading.active_count(), len(multiprocessing.active_children()))
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_bar_appears_and_an_interrupt_leaves_nothing_running():
    ours, theirs = os.openpty()
    env = os.environ | {"TERM": "xterm", "PYTHONPATH": str(Path(__file__).parents[2])}
    command, shown = [sys.executable, "-c", ENDLESS], b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=env) as child:
        try:
            while b"Sampling" not in shown and select.select([ours], [], [], 120)[0]:
                shown += os.read(ours, 4096)
            child.send_signal(signal.SIGINT)
            printed = child.communicate(timeout=60)[0]
        finally:
            child.kill()
            os.close(ours)
            os.close(theirs)
    assert b"Sampling" in shown
    assert (printed.split(), child.returncode) == ([b"1", b"0"], 0)


def test_nothing_is_shown_without_a_terminal(capfd, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    assert bf.evidence(random_walk(50).model, rng=1).reliable
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_fresh_process_is_left_as_it_was_found_and_can_still_sample():
    script = Path(__file__).with_name("process_state.py")
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
