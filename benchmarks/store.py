"""The event store against the eventsourcing library, on one server and with the same readings."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

from eventsourcing.domain import DomainEvent
from eventsourcing.persistence import DatetimeAsISO, EventStore, JSONTranscoder, Mapper, UUIDAsHex
from eventsourcing.postgres import PostgresApplicationRecorder, PostgresDatastore
from psycopg.conninfo import conninfo_to_dict

from benchmarks.measuring import Comparison, interleaved
from calledger.domain.deciding import new_event
from calledger.domain.envelope import NewEvent
from calledger.domain.facts.runs import Reading
from calledger.eventstore.database import Database, open_database
from calledger.eventstore.verification import verify

_BATCH = 100
_PAGE = 1000


@dataclass(frozen=True)
class ReadingTaken(DomainEvent):
    actor: str
    occurred_at: str
    data: dict[str, Any]


class Library:
    """The library's event store, in a table of its own."""

    def __init__(self, url: str, table: str, **options: Any) -> None:
        place: dict[str, Any] = {"password": ""} | conninfo_to_dict(url)
        needed = {key: place[key] for key in ("dbname", "host", "port", "user", "password")}
        self.datastore = PostgresDatastore(**needed, **options)
        self.recorder = PostgresApplicationRecorder(self.datastore, events_table_name=table)
        self.recorder.create_table()
        transcoder = JSONTranscoder()
        transcoder.register(UUIDAsHex())
        transcoder.register(DatetimeAsISO())
        self.store: EventStore[UUID] = EventStore(Mapper(transcoder), self.recorder)

    def close(self) -> None:
        self.datastore.close()

    def read(self) -> int:
        count = last = 0
        while page := self.recorder.select_notifications(last + 1, _PAGE):
            count += len([self.store.mapper.to_domain_event(each) for each in page])
            last = page[-1].id
        return count


def _batches(count: int) -> list[list[NewEvent]]:
    """A run of 100 readings each."""
    given = [{"run": "R", "point": n + 1, "column": "item", "value": f"5.{n:03} mbar"} for n in range(_BATCH)]
    events = [new_event(Reading.parse(each), "2024-03-04") for each in given]
    return [
        [NewEvent(f"run/R-{n}", e.type, e.version, e.occurred_at, e.data) for e in events]
        for n in range(count)
    ]


def _for_library(batches: list[list[NewEvent]]) -> Iterator[list[ReadingTaken]]:
    for batch in batches:
        id, now = uuid4(), datetime.now(UTC)
        yield [ReadingTaken(id, n, now, "technician", e.occurred_at, e.data) for n, e in enumerate(batch, 1)]


def _check_durable(database: Database) -> None:
    with database.read() as reader:
        for name in ("fsync", "synchronous_commit", "full_page_writes"):
            if reader.session.execute(f"SHOW {name}").fetchall() != [("on",)]:
                raise SystemExit(f"{name} is not on.")


def measure(folder: Path, events: int) -> Iterator[Comparison]:
    batches = _batches(events // _BATCH)
    with (
        open_database(folder, create=True) as database,
        closing(Library(database.url, "by_default")) as library,
        closing(Library(database.url, "by_function", enable_db_functions=True)) as tuned,
    ):
        _check_durable(database)
        ours, theirs, again = iter(batches), *(iter(list(_for_library(batches))) for _ in range(2))

        def append() -> None:
            with database.write() as writer:
                writer.append(next(ours), "technician")

        own, default, function = interleaved(
            len(batches) - 1,
            append,
            lambda: library.store.put(next(theirs)),
            lambda: tuned.store.put(next(again)),
        )
        work = f"Append {_BATCH} events, with hashing"
        yield Comparison(work, "eventsourcing", own, default, at_least=1.25, rate=True)
        yield Comparison(work, "eventsourcing, `enable_db_functions`", own, function, rate=True)

        def check() -> None:
            with database.read() as reader:
                found = verify(reader)
            assert (found.events, found.problems) == (events, ())

        assert library.read() == events
        own, default = interleaved(7, check, library.read)
        work = f"`verify`, {events:,} events"
        yield Comparison(work, "eventsourcing's read and decode", own, default, at_least=1.5, rate=True)
