"""Queries on one snapshot of the ledger.

An embedded server seldom runs long enough to gather statistics. The queries are therefore written so that
only the intended index serves them: `OFFSET 0` keeps further conditions away from the planner.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date, datetime
from hashlib import sha256
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from calledger.domain.envelope import Event
from calledger.domain.errors import DamagedError, InputError
from calledger.eventstore import merkle
from calledger.eventstore.bodies import decode, timestamp
from calledger.eventstore.sessions import Row, Session

if TYPE_CHECKING:
    import sqlalchemy

_COLUMNS = "body, position, stream, login, nodes"
_PAGE_BYTES = 2**21
_PAGE_ROWS = 500
_STREAM_NAMES = """
    WITH RECURSIVE firsts AS (
        (SELECT stream, position FROM events WHERE stream >= %(start)s ORDER BY stream, position LIMIT 1)
        UNION ALL
        SELECT following.* FROM firsts, LATERAL (
            SELECT stream, position FROM events WHERE stream > firsts.stream ORDER BY stream, position LIMIT 1
        ) following WHERE starts_with(firsts.stream, %(start)s)
    )
    SELECT stream FROM firsts WHERE starts_with(stream, %(start)s) AND position <= %(upto)s
"""


class Head(NamedTuple):
    """The head row, and what the server says about this transaction."""

    ledger_id: str
    size: int
    peaks: bytes
    recorded_at: str
    login: str
    is_owner: bool
    clock: str


class Reader:
    """The ledger as it was when the transaction began. `upto` is the last position that a query sees."""

    def __init__(
        self, session: Session, head: Head, afresh: Callable[[], AbstractContextManager["Reader"]]
    ) -> None:
        self.session = session
        self.afresh = afresh
        """Opens a second, newer snapshot."""
        self.ledger_id = head.ledger_id
        self.login = head.login
        self.is_owner = head.is_owner
        self.now = datetime.fromisoformat(head.clock)
        self.tree = merkle.Tree(head.size, head.peaks)
        self.recorded_at = head.recorded_at
        """When the last event was recorded; empty before the first."""
        self._cursors = count()

    @property
    def size(self) -> int:
        return self.tree.size

    @property
    def connection(self) -> "sqlalchemy.Connection":
        """The same transaction, for the projections' SQL."""
        return self.session.core

    def event(self, position: int) -> Event | None:
        if not 1 <= position <= self.size:
            return None
        for row in self._rows(f"SELECT {_COLUMNS} FROM events WHERE position = %s", position):
            return _event(row)
        raise _damaged(position, "it was removed")

    def stream(self, name: str, upto: int | None = None) -> list[Event]:
        return self.streams([name], upto)[name]

    def streams(self, names: Iterable[str], upto: int | None = None) -> dict[str, list[Event]]:
        """The events of each stream. A stream that does not exist has an empty list."""
        found: dict[str, list[Event]] = {name: [] for name in names}
        rows = self._rows(
            f"SELECT e.* FROM unnest(%s::text[]) name, LATERAL (SELECT {_COLUMNS} FROM events "
            "WHERE stream = name OFFSET 0) e WHERE position <= %s ORDER BY position",
            list(found),
            self._bound(upto),
        )
        for event in map(_event, rows):
            found[event.stream].append(event)
        return found

    def stream_names(self, prefix: str, upto: int | None = None) -> Iterator[str]:
        """The names that begin with `prefix`, in the order of their code points."""
        for page in self.pages(_STREAM_NAMES, {"start": prefix, "upto": self._bound(upto)}):
            for (name,) in page:
                yield name

    def linked(self, stream: str, type: str | None = None, upto: int | None = None) -> list[Event]:
        """The events whose links hold `stream`."""
        rows = self._rows(
            f"SELECT {_COLUMNS} FROM (SELECT * FROM events WHERE links @> %s::text[] AND links <> '{{}}' "
            "OFFSET 0) e WHERE type = coalesce(%s, type) AND position <= %s ORDER BY position",
            [stream],
            type,
            self._bound(upto),
        )
        return list(map(_event, rows))

    def last(self, type: str) -> Event | None:
        rows = self._rows(
            f"SELECT {_COLUMNS} FROM (SELECT * FROM events WHERE (type, position) <= (%s, %s) "
            "ORDER BY type DESC, position DESC LIMIT 1) e WHERE type = %s",
            type,
            self.size,
            type,
        )
        return _event(rows[0]) if rows else None

    def search(
        self,
        *,
        streams: Iterable[str] = (),
        linked: Iterable[str] = (),
        actor: str | None = None,
        types: Iterable[str] = (),
        since: date | None = None,
        until: date | None = None,
        upto: int | None = None,
        last: int | None = None,
    ) -> Iterator[Event]:
        """Events, oldest first, that are in one of `streams` or `linked` to one, and meet all the rest."""
        values: dict[str, Any] = {
            "streams": list(streams),
            "linked": list(linked),
            "actor": actor,
            "types": list(types),
            "since": since and since.isoformat()[:10],
            "until": until and until.isoformat()[:10],
            "upto": self._bound(upto),
            "last": last and max(0, min(last, self.size)),
        }
        conditions = {
            "position <= %(upto)s": True,
            "position = ANY(ARRAY("
            "SELECT e.position FROM unnest(%(streams)s::text[]) name, "
            "LATERAL (SELECT position FROM events WHERE stream = name OFFSET 0) e UNION ALL "
            "SELECT position FROM events WHERE links && %(linked)s::text[] AND links <> '{}'))": (
                values["streams"] or values["linked"]
            ),
            "actor = %(actor)s": actor is not None,
            "type = ANY(%(types)s)": values["types"],
            "left(occurred_at, 10) >= %(since)s": since,
            "left(occurred_at, 10) <= %(until)s": until,
        }
        query = f"SELECT {_COLUMNS} FROM events WHERE " + " AND ".join(filter(conditions.get, conditions))
        if last is not None:
            query = f"SELECT * FROM ({query} ORDER BY position DESC LIMIT %(last)s) e"
        for page in self.pages(query + " ORDER BY position", values):
            yield from map(_event, page)

    def position_at(self, moment: datetime) -> int:
        """The last position recorded at or before `moment`; 0 if there is none."""
        try:
            bound = timestamp(moment)
        except (OverflowError, ValueError):  # In UTC it lies outside the years 1 to 9999.
            return self.size if moment.year > 1 else 0
        rows = self._rows(
            "SELECT position FROM events WHERE recorded_at <= %s "
            "ORDER BY recorded_at DESC, position DESC LIMIT 1",
            bound,
        )
        return int(rows[0][0]) if rows else 0

    def root(self, size: int | None = None) -> bytes:
        """The Merkle root over the first `size` events, from the stored nodes."""
        span = (0, self._within(self.size if size is None else size, 0, self.size))
        return self._hashes([span])[span]

    def inclusion_proofs(self, positions: Iterable[int], size: int) -> dict[int, list[bytes]]:
        self._within(size, 0, self.size)
        paths = {at: merkle.inclusion_spans(self._within(at, 1, size), size) for at in positions}
        hashes = self._hashes({span for path in paths.values() for span in path})
        return {position: [hashes[span] for span in path] for position, path in paths.items()}

    def consistency_proof(self, old_size: int) -> list[bytes]:
        """The proof that the present tree begins with that of the first `old_size` events."""
        spans = merkle.consistency_spans(self._within(old_size, 0, self.size), self.size)
        hashes = self._hashes(spans)
        return [hashes[span] for span in spans]

    def attachment(self, sha256_hex: str) -> bytes:
        rows = self._rows("SELECT content FROM attachments WHERE sha256 = %s", sha256_hex)
        if not rows:
            raise DamagedError(f"Attachment {sha256_hex} is missing from the ledger. Run `calledger verify`.")
        content: bytes = rows[0][0]
        if sha256(content).hexdigest() != sha256_hex:
            raise DamagedError(f"Attachment {sha256_hex} was altered. Run `calledger verify`.")
        return content

    def pages(self, query: str, values: dict[str, Any] | None = None) -> Iterator[list[Row]]:
        """A query's rows, a few megabytes at a time, going by the length of the first column."""
        name = f"calledger_{next(self._cursors)}"
        self.session.execute(f"DECLARE {name} NO SCROLL CURSOR FOR {query}", values, prepare=False)
        wanted = 32
        while True:
            page = self.session.execute(f"FETCH {wanted} FROM {name}", binary=True, prepare=False).fetchall()
            yield page
            if len(page) < wanted:
                break
            weight = 1 + sum([len(row[0]) for row in page])
            wanted = max(1, min(_PAGE_ROWS, 4 * wanted, wanted * _PAGE_BYTES // weight))
        self.session.execute(f"CLOSE {name}", prepare=False)

    def _rows(self, query: str, *values: object) -> list[Row]:
        return self.session.execute(query, values, binary=True).fetchall()

    def _bound(self, upto: int | None) -> int:
        return self.size if upto is None else max(0, min(upto, self.size))

    def _within(self, position: int, low: int, high: int) -> int:
        if not low <= position <= high:
            raise InputError(f"There is no position {position} among the first {high} events of the ledger.")
        return position

    def _hashes(self, spans: Iterable[merkle.Span]) -> dict[merkle.Span, bytes]:
        peaks = {span: merkle.peaks_of(span) for span in spans}
        rows: Sequence[Any] = self._rows(
            "SELECT at, (SELECT nodes FROM events WHERE position = at) FROM unnest(%s::bigint[]) at",
            list({position for parts in peaks.values() for position, _ in parts}),
        )
        stored: dict[int, bytes | None] = dict(rows)

        def node(position: int, height: int) -> bytes:
            start = height * merkle.HASH_BYTES
            found = (stored[position] or b"")[start : start + merkle.HASH_BYTES]
            if len(found) != merkle.HASH_BYTES:
                raise _damaged(position, "it was removed, or its part of the Merkle tree was")
            return found

        return {span: merkle.fold([node(*part) for part in parts]) for span, parts in peaks.items()}


def _event(row: Row) -> Event:
    body, position, stream, login, nodes = row
    try:
        event = decode(body)
    except DamagedError as error:
        raise _damaged(position, str(error)) from None
    if not nodes.startswith(merkle.leaf_hash(body)):
        raise _damaged(position, "its body does not match its hash")
    if event.position != position or event.stream != stream or event.login != login:
        raise _damaged(position, "its body names another position, stream or login than its row")
    return event


def _damaged(position: int, cause: str) -> DamagedError:
    return DamagedError(f"The event at position {position} is damaged: {cause}. Run `calledger verify`.")
