"""Synthetic events, a Merkle tree written straight from RFC 6962, and what a ledger's owner can do to it."""

import subprocess
import sys
from hashlib import sha256

import psycopg

from calledger.domain.envelope import NewEvent
from calledger.eventstore.verification import verify


def event(stream="run/1", type="noted", day="2024-03-04", links=(), **data):
    return NewEvent(stream, type, 1, day, data, tuple(links))


def fill(database, count, actor="technician"):
    with database.write() as writer:
        return writer.append([event(f"run/{n % 3}", value=f"5.{n:03}") for n in range(count)], actor)


def verified(database, checkpoints=()):
    with database.read() as reader:
        return verify(reader, checkpoints)


def _split(leaves):
    k = 1
    while 2 * k < len(leaves):
        k *= 2
    return k


def rfc_root(leaves):
    if len(leaves) < 2:
        return sha256(b"\0" + leaves[0] if leaves else b"").digest()
    k = _split(leaves)
    return sha256(b"\1" + rfc_root(leaves[:k]) + rfc_root(leaves[k:])).digest()


def rfc_path(m, leaves):
    if len(leaves) == 1:
        return []
    k = _split(leaves)
    if m < k:
        return [*rfc_path(m, leaves[:k]), rfc_root(leaves[k:])]
    return [*rfc_path(m - k, leaves[k:]), rfc_root(leaves[:k])]


def rfc_proof(m, leaves, whole=True):
    if m == len(leaves):
        return [] if whole else [rfc_root(leaves)]
    k = _split(leaves)
    if m <= k:
        return [*rfc_proof(m, leaves[:k], whole), rfc_root(leaves[k:])]
    return [*rfc_proof(m - k, leaves[k:], False), rfc_root(leaves[:k])]


def sql(url, statement, values=None):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, values)
        return cursor.fetchall() if cursor.description else None


def tamper(url, statement, values=None):
    """Run a statement with the triggers off, and switch them on again."""
    with psycopg.connect(url) as connection:
        triggers = connection.execute(
            "SELECT tgrelid::regclass, tgname FROM pg_trigger WHERE tgenabled = 'A'"
        )
        triggers = triggers.fetchall()
        for table, name in triggers:
            connection.execute(f"ALTER TABLE {table} DISABLE TRIGGER {name}")
        connection.execute(statement, values)
        for table, name in triggers:
            connection.execute(f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {name}")


def rewrite(database, change):
    """Replace the history by `change(events)`, with every hash recomputed."""
    with database.read() as reader:
        events = list(reader.search())
    tamper(database.url, "DELETE FROM events; UPDATE ledger_head SET size = 0, peaks = '', recorded_at = ''")
    with database.write() as writer:
        writer.insert(change(events))


def client(script, *arguments):
    """Another process, which has `open_database`, `event` and `sys` at hand."""
    prelude = (
        "import sys\n"
        "from calledger.domain.envelope import NewEvent\n"
        "from calledger.eventstore.database import open_database\n"
        "event = NewEvent('run/1', 'noted', 1, '2024-03-04', {})\n"
    )
    command = [sys.executable, "-c", prelude + script, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
