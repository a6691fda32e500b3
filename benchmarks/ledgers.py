"""The large ledgers, built once and kept between runs."""

import shutil
import sys
from pathlib import Path

from benchmarks import laboratory
from calledger import CalledgerError, Ledger


def prepared(cache: Path, events: int, grown_from: Path | None = None) -> Path:
    """A ledger of at least `events`. An interrupted build carries on where it stopped."""
    folder = cache / str(events)
    if folder.exists() and not _usable(folder):
        shutil.rmtree(folder)
    if grown_from and not folder.exists():
        shutil.rmtree(draft := cache / "copying", ignore_errors=True)
        shutil.copytree(grown_from, draft).rename(folder)
    tenths = 0

    def tell(size: int) -> None:
        nonlocal tenths
        if 10 * size // events > tenths:
            tenths = 10 * size // events
            print(f"Building {folder}: {size:,} events", file=sys.stderr)

    laboratory.grow(folder, events, tell)
    return folder


def _usable(folder: Path) -> bool:
    """Whether this code still gives the ledger's first certificates, which include one of each kind."""
    try:
        with Ledger(folder) as ledger:
            rows = ledger.records("certificates")[: len(laboratory.JOBS)]
            return all(ledger.audit(row["number"]).identical for row in rows)
    except CalledgerError:
        return False
