"""Timing two things side by side, and judging their ratio."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from statistics import median
from tempfile import TemporaryFile

import psutil  # type: ignore[import-untyped,unused-ignore]

MOST_MEGABYTES = 400


@dataclass(frozen=True)
class Comparison:
    work: str
    against: str
    seconds: float
    seconds_against: float
    at_least: float | None = None
    at_most: float | None = None
    megabytes: float | None = None
    rate: bool = False
    """Whether the ratio is of the rates, so that more is better. Otherwise it is of the times."""

    @property
    def ratio(self) -> float:
        return self.seconds_against / self.seconds if self.rate else self.seconds / self.seconds_against

    @property
    def met(self) -> bool | None:
        """None where there is no target."""
        if self.at_least:
            return self.ratio >= self.at_least
        if self.at_most:
            return self.ratio <= self.at_most and (self.megabytes or 0) < MOST_MEGABYTES
        return None


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def interleaved(rounds: int, *works: Callable[[], object]) -> list[float]:
    """The median time of each, after a round to warm up. The order is reversed from round to round."""
    times: list[list[float]] = [[] for _ in works]
    order = list(enumerate(works))
    for _ in range(rounds + 1):
        for index, work in order:
            times[index].append(timed(work))
        order.reverse()
    return [median(own[1:]) for own in times]


def calledger(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "calledger", *map(str, arguments)]


def run(command: list[str]) -> bytes:
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout


@dataclass(frozen=True)
class Watched:
    seconds: float
    megabytes: float
    """The largest sum of resident memory of the command and its workers, sampled 20 times a second."""
    output: bytes


def watched(command: list[str]) -> Watched:
    peak, began = 0, time.perf_counter()
    with TemporaryFile() as output, subprocess.Popen(command, stdout=output) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                top = psutil.Process(process.pid)
                peak = max(peak, sum(p.memory_info().rss for p in (top, *top.children(recursive=True))))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}.")
        output.seek(0)
        return Watched(seconds, peak / 1e6, output.read())
