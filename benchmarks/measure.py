"""Timing and memory of whole processes. Linux only; needs the extra `test`."""

import contextlib
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))  # for its `helpers`, which write inputs
# As the command does. Else the linear algebra's idle threads would count in the CPU time of what runs in this process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
L2PROC = (sys.executable, "-m", "l2proc")


@dataclass(frozen=True)
class Cost:
    seconds: float
    resident: list[float]  # GiB in the process and its descendants, through time

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {max(self.resident, default=0):.2f} GiB"


def measure(*command: object, cores: int | None = None) -> Cost:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began, resident = time.perf_counter(), []
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(list(map(str, command)), preexec_fn=lambda: os.sched_setaffinity(0, allowed), **quiet)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            resident.append(sum(p.memory_info().rss for p in (process, *process.children(recursive=True))) / 2**30)
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return Cost(time.perf_counter() - began, resident)
