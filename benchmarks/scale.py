"""The same work on a large ledger and on its first tenth."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import laboratory
from benchmarks.measuring import Comparison, calledger, interleaved, run, watched
from calledger import Ledger

_ROUNDS = 9
_SURVEYS = (
    ["certificate", "list"],
    ["trace", laboratory.STANDARD, "--down"],
    ["impact", laboratory.STANDARD],
    ["status"],
)
"""Commands that look at every certificate, or at each one of a standard."""


def measure(small: Path, large: Path, scratch: Path) -> Iterator[Comparison]:
    """Works on copies, so that the kept ledgers stay as they were built."""
    folders = [Path(shutil.copytree(folder, scratch / folder.name)) for folder in (large, small)]
    with ExitStack() as stack:
        ledgers = [stack.enter_context(Ledger(folder)) for folder in folders]
        # This first use starts the servers, which then stay up for the commands.
        sizes = [next(iter(list(ledger.log(last=1)))).position for ledger in ledgers]
        at, against = f"at {sizes[0]:,}", f"at {sizes[1]:,}"
        for work, (own, other), limit in (*_queries(folders, ledgers), *_writes(ledgers, scratch)):
            yield Comparison(f"{work} {at}", against, own, other, at_most=limit)
        for words in _SURVEYS:
            large_run, small_run = (watched(calledger(*words, "--db", folder)) for folder in folders)
            name = f"`{' '.join(words)}` {at}"
            yield Comparison(
                name, against, large_run.seconds, small_run.seconds, megabytes=large_run.megabytes
            )
        counts = [len(ledger.records("certificates")) for ledger in ledgers]
        for words in (["audit", "--all"], ["backup", str(scratch / "backup.zip")], ["rebuild"], ["verify"]):
            times, peak = _passes(words, folders, sizes, counts)
            name = " ".join(words[: 1 + (words[0] == "audit")])
            limit = None if name == "verify" else 11
            yield Comparison(f"`{name}` {at}", against, *times, at_most=limit, megabytes=peak)


Timing = tuple[str, list[float], float | None]
"""The work, its times on the large and the small ledger, and the limit of their ratio."""


def _queries(folders: list[Path], ledgers: list[Ledger]) -> Iterator[Timing]:
    """The command is what a user waits for. The call has no start-up in it to hide a difference."""
    number = ledgers[1].records("certificates")[0]["number"]
    for name, subject, shown in (
        ("audit", number, "NUMBER"),
        ("drift", laboratory.STANDARD, "STANDARD"),
        ("trace", number, "NUMBER"),
    ):
        commands = (partial(run, calledger(name, subject, "--db", folder)) for folder in folders)
        yield f"`{name} {shown}`", interleaved(_ROUNDS, *commands), 1.25
        calls = (partial(getattr(ledger, name), subject) for ledger in ledgers)
        yield f"`Ledger.{name}`", interleaved(3 * _ROUNDS, *calls), 1.25


def _writes(ledgers: list[Ledger], scratch: Path) -> Iterator[Timing]:
    def record(ledger: Ledger, n: int) -> None:
        document = laboratory.job(n, scratch, "vacuum-diaphragm")
        document["run"]["readings"] = str(scratch / document["run"]["readings"])
        ledger.record(document)

    works: dict[str, Callable[[Ledger, int], object]] = {
        "record": record,
        "reading": lambda ledger, n: ledger.reading(
            f"R-{n}", {"standard": "5.079 mbar", "item": "5.141 mbar"}, at=laboratory.day_of(n)
        ),
        "issue": lambda ledger, n: ledger.issue(f"R-{n}"),
    }

    def in_turn(work: Callable[[Ledger, int], object], ledger: Ledger) -> Callable[[], object]:
        jobs = iter(range(10**6, 10**7))
        return lambda: work(ledger, next(jobs))

    for name, work in works.items():
        yield f"`Ledger.{name}`", interleaved(_ROUNDS, *(in_turn(work, ledger) for ledger in ledgers)), None


def _passes(
    words: list[str], folders: list[Path], sizes: list[int], counts: list[int]
) -> tuple[tuple[float, float], float]:
    """Once on the large ledger, between two runs before and two after on the small one."""
    times: tuple[list[float], list[float]] = ([], [])
    peak = 0.0
    for which in (1, 1, 0, 1, 1):
        done = watched(calledger(*words, "--db", folders[which], "--format", "json"))
        found = json.loads(done.output)
        if words[0] == "audit":
            assert found["identical"] == found["certificates"] == counts[which]
        else:
            assert found["events"] >= sizes[which]
        times[which].append(done.seconds)
        peak = max(peak, done.megabytes)
    return (times[0][0], median(times[1])), peak
