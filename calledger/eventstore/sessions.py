"""One connection to PostgreSQL, and the driver's errors in the user's words."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from calledger.domain.errors import DatabaseError, InputError
from calledger.eventstore.locations import BAD_URL

if TYPE_CHECKING:
    import sqlalchemy

Row = tuple[Any, ...]

_DEFAULTS = {"connect_timeout": "10", "fallback_application_name": "calledger"}


class Session(psycopg.Connection[Row]):
    """A connection whose transactions are begun and ended in SQL, by `Database` alone.

    `commit` and `rollback` do nothing, so SQLAlchemy can join a running transaction and cannot end it.
    """

    def commit(self) -> None:
        pass

    def rollback(self) -> None:
        pass

    def last_result(self, statements: str) -> list[Row]:
        """Run several statements in one round trip, and return the rows of the last."""
        cursor = self.execute(statements, prepare=False)
        while cursor.nextset():
            pass
        return cursor.fetchall()

    @cached_property
    def core(self) -> "sqlalchemy.Connection":
        """This connection for SQLAlchemy Core, which is imported at the first use."""
        from sqlalchemy import StaticPool, create_engine

        return create_engine(
            "postgresql+psycopg://", creator=lambda: self, poolclass=StaticPool, use_native_hstore=False
        ).connect()


def connect(url: str, label: str) -> Session:
    try:
        given = conninfo_to_dict(url)
    except (psycopg.Error, ValueError):
        # The driver's own message quotes the URL.
        raise InputError(BAD_URL) from None
    if str(given.get("port", "")).strip("0123456789,"):
        # USER:PASSWORD without @HOST reads as a host and a port.
        raise InputError(BAD_URL)
    options: dict[str, Any] = {**_DEFAULTS, **given, "client_encoding": "UTF8"}
    try:
        session = Session.connect(autocommit=True, **options)
    except (psycopg.Error, UnicodeError) as error:
        raise DatabaseError(
            f"Cannot connect to {label}: {_first_line(error)}. "
            "Check that the server is running, and the address, database name, login and password."
        ) from None
    if (version := session.info.server_version // 10000) < 15:
        session.close()
        raise DatabaseError(f"{label} runs PostgreSQL {version}. calledger needs 15 or later.")
    return session


@contextmanager
def translated(label: str) -> Iterator[None]:
    """Turn the driver's errors, bare or wrapped by SQLAlchemy, into `DatabaseError`."""
    try:
        yield
    except Exception as error:
        cause = getattr(error, "orig", error)
        if isinstance(cause, psycopg.Error):
            raise DatabaseError(_explain(cause, label)) from cause
        raise


def _explain(error: psycopg.Error, label: str) -> str:
    state, cause = error.sqlstate or "", _first_line(error)
    if state == "42501":
        return (
            f"{label}: this login may not do that ({cause}). "
            "Use another login, or ask the ledger's owner for access."
        )
    if state == "25006" or "during recovery" in cause:
        return f"{label} is read-only ({cause}). To record anything, use the primary server."
    if state == "53100":
        return f"{label}: the server's disk is full. Nothing was recorded. Free some space and try again."
    if state.startswith(("08", "57P")) or (not state and isinstance(error, psycopg.OperationalError)):
        return f"The connection to {label} was lost ({cause}). Nothing was recorded. Try again."
    return f"{label}: PostgreSQL reports: {cause}. Nothing was recorded."


def _first_line(error: Exception) -> str:
    line = str(error).strip().partition("\n")[0].removeprefix("connection failed: ")
    return " ".join(line.split()).rstrip(".") or type(error).__name__
