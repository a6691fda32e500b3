"""Appending, inside the transaction that holds the lock on the head row."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from hashlib import sha256

import orjson
from psycopg.pq import TransactionStatus

from calledger.domain.envelope import Event, NewEvent
from calledger.domain.errors import DamagedError, DatabaseError, InputError, RefusedError
from calledger.eventstore.bodies import ATTACHMENT_BYTES, BODY_BYTES, check_values, serialise, timestamp
from calledger.eventstore.merkle import HASH_BYTES
from calledger.eventstore.reader import Head, Reader
from calledger.eventstore.sessions import Session

_SALT_DIGITS = 32
_COPY = (
    "COPY events (position, body, nodes, stream, type, actor, login, occurred_at, recorded_at, links) "
    "FROM STDIN (FORMAT binary)"
)
_COPY_TYPES = ["int8", "bytea", "bytea", "text", "text", "text", "text", "text", "text", "text[]"]


class Writer(Reader):
    """A reader that also appends, and sees what it has appended."""

    def __init__(
        self, session: Session, head: Head, afresh: Callable[[], AbstractContextManager[Reader]]
    ) -> None:
        super().__init__(session, head, afresh)
        self.last_body: bytes | None = None
        """The last event of this transaction. Its salt tells it from any other at that position."""
        self._committed = head.size

    def append(self, events: Sequence[NewEvent], actor: str) -> list[Event]:
        """Append events. All those of one transaction have the same `recorded_at`."""
        login, recorded_at = self.login, max(timestamp(self.now), self.recorded_at)
        salts = os.urandom(len(events) * _SALT_DIGITS // 2).hex()
        stored = []
        for index, new in enumerate(events):
            position = self.tree.size + index + 1
            body = serialise(
                {
                    "actor": actor,
                    "data": new.data,
                    "links": new.links,
                    "login": login,
                    "occurred_at": new.occurred_at,
                    "position": position,
                    "recorded_at": recorded_at,
                    "salt": salts[index * _SALT_DIGITS : (index + 1) * _SALT_DIGITS],
                    "stream": new.stream,
                    "type": new.type,
                    "version": new.version,
                }
            )
            check_values((new.data,))
            if type(new.version) is not int or not isinstance(new.data, dict) or isinstance(new.links, str):
                raise TypeError(f"the event {new.type} has a version, data or links of the wrong type")
            if len(body) > BODY_BYTES:
                raise InputError(
                    f"An event of {new.stream} is larger than {BODY_BYTES >> 20} MiB. Record it in parts."
                )
            stored.append(
                Event(
                    position,
                    new.stream,
                    new.type,
                    new.version,
                    actor,
                    login,
                    new.occurred_at,
                    recorded_at,
                    tuple(new.links),
                    orjson.loads(body)["data"],  # As every later read will see it.
                    body,
                )
            )
        self.insert(stored)
        return stored

    def insert(self, events: Sequence[Event]) -> None:
        """Store finished events, which must continue the ledger."""
        if not events:
            return
        if self.size < 0 or len(self.tree.packed) != self.size.bit_count() * HASH_BYTES:
            raise DamagedError("The ledger's head row was altered. Run `calledger verify`.")
        tree = self.tree.copy()
        with self.session.cursor().copy(_COPY) as copy:
            copy.set_types(_COPY_TYPES)
            for event in events:
                copy.write_row(
                    (
                        event.position,
                        event.body,
                        tree.add(event.body),
                        event.stream,
                        event.type,
                        event.actor,
                        event.login,
                        event.occurred_at,
                        event.recorded_at,
                        list(event.links),
                    )
                )
        self.tree, self.recorded_at, self.last_body = tree, events[-1].recorded_at, events[-1].body

    def attach(self, content: bytes) -> str:
        """Keep a file, once, under its SHA-256 hash, which is returned in hexadecimal."""
        if len(content) > ATTACHMENT_BYTES:
            raise InputError(f"A file of more than {ATTACHMENT_BYTES >> 20} MiB cannot be attached.")
        name = sha256(content).hexdigest()
        query = "INSERT INTO attachments (sha256, content) VALUES (%s, %b) ON CONFLICT DO NOTHING"
        if not self.session.execute(query, (name, content)).rowcount:
            self.attachment(name)  # The copy that is kept instead must be sound.
        return name

    @contextmanager
    def adopting(self, ledger_id: str) -> Iterator[None]:
        """Turn an empty ledger into another one. After an error inside, it is as empty as before."""
        if self.size:
            raise RefusedError(
                f"This ledger already holds {self.size} events. Restore into a new folder or database."
            )
        if not self.is_owner:
            raise RefusedError(f'Only the owner of the ledger restores a backup, and "{self.login}" is not.')
        before = self.ledger_id, self.tree, self.recorded_at, self.last_body
        try:
            with self.session.transaction():
                self.session.execute("UPDATE ledger_head SET ledger_id = %s", (ledger_id,))
                self.ledger_id = ledger_id
                yield
                self.session.execute("ANALYZE events")
        except BaseException:
            self.ledger_id, self.tree, self.recorded_at, self.last_body = before
            raise

    def finish(self) -> None:
        """Move the head. `Database.write` calls this just before it commits."""
        # PostgreSQL answers COMMIT after a failed statement by rolling back, without an error.
        whole = self.session.pgconn.transaction_status == TransactionStatus.INTRANS
        if whole and self.size != self._committed:
            moved = self.session.execute(
                "UPDATE ledger_head SET size = %(size)s, peaks = %(peaks)b, recorded_at = %(at)s "
                "WHERE %(size)s - size = "
                "(SELECT count(*) FROM events WHERE position > %(old)s AND position <= %(size)s)",
                {
                    "size": self.size,
                    "peaks": self.tree.packed,
                    "at": self.recorded_at,
                    "old": self._committed,
                },
            )
            whole = moved.rowcount == 1
        if not whole:
            raise DatabaseError("A part of the change failed, so none of it was recorded.")
