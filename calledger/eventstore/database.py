"""Open a ledger, and read or write it one transaction at a time."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg
from psycopg.pq import TransactionStatus

from calledger.domain.errors import DamagedError, DatabaseError
from calledger.eventstore import locations, schema
from calledger.eventstore.reader import Head, Reader
from calledger.eventstore.sessions import Session, connect, translated
from calledger.eventstore.writer import Writer

RECONNECT_SECONDS = 5.0
"""How long to try to learn the fate of a commit whose acknowledgement was lost."""

# PG* variables that were set for another server must not redirect the embedded one.
_EMBEDDED = "hostaddr=&options=&sslmode=disable"
_HEAD = """
    WITH head AS MATERIALIZED (SELECT * FROM ledger_head {lock})
    SELECT ledger_id, size, peaks, recorded_at, session_user,
           (SELECT pg_has_role(session_user, relowner, 'USAGE') FROM pg_class WHERE oid = 'events'::regclass),
           to_char(clock_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')
    FROM head
"""
_BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL jit = off;" + _HEAD.format(lock="")
# Read committed, so that a writer who had to wait for the lock sees all that the last one recorded.
_BEGIN_WRITE = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off; SET LOCAL synchronous_commit = on;"
    + _HEAD.format(lock="FOR UPDATE")
)


@contextmanager
def open_database(location: str | os.PathLike[str] | None, *, create: bool = False) -> Iterator["Database"]:
    """The ledger at a postgresql:// URL or in a folder; for None, at CALLEDGER_DB or the user's own."""
    place = locations.resolve(location)
    with ExitStack() as stack:
        if isinstance(place, Path):
            from calledger.eventstore import embedded

            if not create and not embedded.exists(place):
                raise schema.no_ledger(str(place))
            database = Database(stack.enter_context(embedded.serving(place)), place)
        else:
            database = Database(place, None)
        stack.callback(database.close)
        database.prepare(create=create)
        yield database


class Database:
    """An open ledger. Threads may share it: every transaction has a connection to itself."""

    def __init__(self, url: str, folder: Path | None) -> None:
        self.url = url + ("&" if "?" in url else "?") + _EMBEDDED if folder else url
        """For worker processes. It may hold a password: show `label` instead."""
        self.folder = folder
        self.embedded = folder is not None
        self.label = str(folder) if folder else locations.without_password(url)
        self._idle: list[Session] = []
        self._writing: set[int] = set()

    def prepare(self, *, create: bool) -> None:
        with translated(self.label):
            session = self._connect()
            try:
                schema.prepare(session, self.label, create=create)
            finally:
                self._release(session)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def read(self) -> Iterator[Reader]:
        """One snapshot of the committed events."""
        with self._transaction(_BEGIN_READ) as (session, head):
            yield Reader(session, head, self.read)

    @contextmanager
    def write(self) -> Iterator[Writer]:
        """The one transaction that may append. It commits on a clean exit, and otherwise rolls back."""
        thread = threading.get_ident()
        if thread in self._writing:
            raise RuntimeError("write() inside write() would wait for itself")
        self._writing.add(thread)
        try:
            with self._transaction(_BEGIN_WRITE) as (session, head):
                writer = Writer(session, head, self.read)
                yield writer
                writer.finish()
                try:
                    session.execute("COMMIT", prepare=False)
                except psycopg.Error:
                    if not session.closed:
                        raise
                    self._confirm(writer)
        finally:
            self._writing.discard(thread)

    def _connect(self) -> Session:
        return connect(self.url, self.label)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[tuple[Session, Head]]:
        with translated(self.label):
            try:
                session, reused = self._idle.pop(), True
            except IndexError:
                session, reused = self._connect(), False
            try:
                try:
                    rows = session.last_result(begin)
                except psycopg.Error:
                    if not (reused and session.closed):
                        raise
                    session = self._connect()
                    rows = session.last_result(begin)
                if len(rows) != 1:
                    raise DamagedError(f"The head row of the ledger in {self.label} is missing or doubled.")
                yield session, Head(*rows[0])
            finally:
                self._release(session)

    def _release(self, session: Session) -> None:
        if session.pgconn.transaction_status in (TransactionStatus.INTRANS, TransactionStatus.INERROR):
            with suppress(psycopg.Error):
                session.execute("ROLLBACK", prepare=False)
        if session.pgconn.transaction_status == TransactionStatus.IDLE:
            self._idle.append(session)
        else:
            session.close()

    def _confirm(self, writer: Writer) -> None:
        """Return only if the commit whose answer never came has taken effect."""
        lost = f"The connection to {self.label} was lost while the change was being saved"
        if writer.last_body is None:
            raise DatabaseError(f"{lost}. It held no new event. Repeat the command.")
        deadline = time.monotonic() + RECONNECT_SECONDS
        while (found := self._holds(writer.size, writer.last_body)) is None:
            if time.monotonic() > deadline:
                raise DatabaseError(
                    f"{lost}, and it is unknown whether it was recorded: either all of it was, or none. "
                    "Look at `calledger log` when the server is back."
                )
            time.sleep(0.1)
        if not found:
            raise DatabaseError(f"{lost}, and it was not recorded. Repeat the command.")

    def _holds(self, position: int, body: bytes) -> bool | None:
        try:
            with self._connect() as session:
                # The lock is free only once the lost transaction has ended, one way or the other.
                session.execute(
                    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '2s'; "
                    "SELECT FROM ledger_head FOR UPDATE"
                )
                query = "SELECT FROM events WHERE position = %s AND body = %b"
                return session.execute(query, (position, body)).rowcount == 1
        except (psycopg.Error, DatabaseError):
            return None
