"""Whole commands on a small ledger whose server is running, against the imports of three libraries."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import laboratory
from benchmarks.measuring import Comparison, calledger, interleaved, run
from calledger.eventstore import embedded

_IMPORTS = "import sqlalchemy, psycopg, pydantic"
_HEAVY = {
    "alembic",
    "cryptography",
    "lxml",
    "matplotlib",
    "numpy",
    "psycopg",
    "pydantic",
    "rich",
    "sqlalchemy",
}
_QUERIES = ("certificate list", "budget R-5", f"drift {laboratory.STANDARD}")


def _check_help() -> None:
    script = "import sys; from calledger.cli import calledger; calledger(['--help'], standalone_mode=False)"
    loaded = run([sys.executable, "-c", f"{script}; print(*sys.modules)"]).decode().splitlines()[-1].split()
    if heavy := _HEAVY.intersection(loaded):
        raise SystemExit(f"--help imports {', '.join(sorted(heavy))}.")


def measure(folder: Path, rounds: int) -> Iterator[Comparison]:
    _check_help()
    laboratory.grow(folder, 5000, lambda size: None)
    commands = [calledger(*query.split(), "--db", folder) for query in _QUERIES]
    commands += [calledger("--help"), [sys.executable, "-c", _IMPORTS]]
    with embedded.serving(folder):
        *queries, helping, importing = interleaved(rounds, *(partial(run, command) for command in commands))
    for query, seconds in zip(_QUERIES, queries, strict=True):
        yield Comparison(f"`{query}`, server running", f"`{_IMPORTS}`", seconds, importing, at_most=1.5)
    yield Comparison("`--help`", f"`{_IMPORTS}`", helping, importing)
