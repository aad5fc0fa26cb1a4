"""Timing a process and its peak memory, and printing tables.

A child starts with its parent's peak, so the process that measures imports nothing large.
"""

import json
import math
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
BPNC = str(Path(sys.executable).with_name("bpnc"))
MEMORY_CAP = 16 * 2**30
TIME_CAP = 120
REPEATS = 7
SECONDS_FOR_REPEATS = 4


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    failure: str = ""

    def json(self):
        return json.loads(self.output.strip().splitlines()[-1])


def once(*command, keep=2**22):
    """Run a command within the caps, and keep the start of its output."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        process = subprocess.Popen([*map(str, command)], stdout=out, stderr=err, preexec_fn=cap)
        timer = threading.Timer(TIME_CAP, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        timer.cancel()
        out.seek(0)
        err.seek(0)
        complaint = err.read().decode(errors="replace")
        failure = "failed" if status else ""
        if status and seconds >= TIME_CAP:
            failure = f"over {TIME_CAP} s"
        elif process.returncode == -9 or (status and any(word in complaint for word in ("bad_alloc", "MemoryError"))):
            failure = "out of memory"
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, megabytes, out.read(keep).decode(errors="replace"), failure)


def medians(*commands, key=lambda run: run.seconds, **options):
    """The median run of each command. They take turns, so that a slow spell of the machine falls on all."""
    runs = [[] for _ in commands]
    for _ in range(REPEATS):
        for command, own in zip(commands, runs):
            if not own or (not own[-1].failure and sum(run.seconds for run in own) < SECONDS_FOR_REPEATS):
                own.append(once(*command, **options))
    return [own[-1] if own[-1].failure else sorted(own, key=key)[len(own) // 2] for own in runs]


def script(name, *arguments):
    return (sys.executable, HERE / name, *arguments)


def probe(*arguments):
    run = once(*script("probes.py", *arguments))
    return None if run.failure else run.json()


def distance(ours, theirs):
    """The largest difference between two sets of marginals, over the variables in `theirs`."""
    return max((abs(ours[v][s] - p) for v, posterior in theirs.items() for s, p in posterior.items()), default=0)


def figure(value):
    """Three significant digits, or a whole number."""
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if value >= 100 else f"{value:.{2 - math.floor(math.log10(value))}f}" if value > 0 else "0"


def geometric_mean(values):
    values = list(values)
    return statistics.geometric_mean(values) if values else math.nan


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(figure, cells))} |", flush=True)
