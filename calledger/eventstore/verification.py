"""Check everything that is stored against the events' bodies, in one pass and in bounded memory."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import cast

from psycopg import capabilities

from calledger.domain.errors import DamagedError
from calledger.eventstore import consistency
from calledger.eventstore.bodies import attachments_of, parse
from calledger.eventstore.checkpoints import Checkpoint, origin_of
from calledger.eventstore.merkle import EMPTY_ROOT, HASH_BYTES, Tree
from calledger.eventstore.reader import Reader
from calledger.eventstore.sessions import Row

MOST_PROBLEMS = 100
_CHUNK_ROWS = 100
_STEP_ROWS = 2000

_INDEXES = ("position", "stream", "type", "actor", "login", "occurred_at", "recorded_at", "links")
_ROWS = f"SELECT coalesce(body, ''), coalesce(nodes, ''), {', '.join(_INDEXES)} FROM events ORDER BY position"
_TRIGGERS = (
    ("events", "append_only"),
    ("events", "own_login"),
    ("attachments", "append_only"),
    ("ledger_head", "append_only"),
    ("ledger_head", "forward_only"),
)


@dataclass(frozen=True, slots=True)
class Verification:
    events: int
    root: str
    """The Merkle root over the bodies as they are now, in hexadecimal."""
    problems: tuple[str, ...]
    attachments: int
    warnings: tuple[str, ...] = ()


def verify(
    reader: Reader, checkpoints: Sequence[Checkpoint] = (), progress: Callable[[int], None] | None = None
) -> Verification:
    """The caller checks the signatures of `checkpoints`. `progress` is given the count of events so far."""
    scan = _Scan(reader, checkpoints)
    # Streamed, so that the server reads on while the last rows are hashed.
    chunk = _CHUNK_ROWS if capabilities.has_stream_chunked() else 1
    stream = reader.session.cursor().stream(_ROWS, binary=True, size=chunk)
    with closing(cast(Generator[Row, None, None], stream)) as rows:
        while scan.check_events(islice(rows, _STEP_ROWS)):
            if progress:
                progress(scan.tree.size)
    scan.check_named_attachments()
    scan.check_head()
    attachments = scan.check_attachments()
    problems = (*scan.problems(), *scan.checkpoint_problems())
    return Verification(scan.tree.size, scan.tree.root.hex(), problems, attachments, _warnings(reader))


class _Scan:
    """The state of one pass. A damaged place is reported once, without all that follows from it."""

    def __init__(self, reader: Reader, checkpoints: Sequence[Checkpoint]) -> None:
        self.tree = Tree()
        self._reader = reader
        self._checkpoints = sorted(dict.fromkeys(checkpoints), key=lambda checkpoint: checkpoint.size)
        self._roots = {checkpoint.size: EMPTY_ROOT for checkpoint in checkpoints}
        self._found: list[str] = []
        self._named: dict[str, int] = {}
        self._unlisted = 0
        self._position = 0
        self._recorded_at = ""
        self._last_damaged = 0

    def problems(self) -> list[str]:
        return self._found + [f"There are {self._unlisted} more problems."] * bool(self._unlisted)

    def check_events(self, rows: Iterable[Row]) -> int:
        """Gives how many there were."""
        tree, indexes, named, before = self.tree, itemgetter(*_INDEXES), self._named, self.tree.size
        for row in rows:
            body, position = row[0], row[2]
            if position != self._position + 1:
                self._report_gap(position)
            self._position = position
            nodes = tree.add(body)
            if tree.size in self._roots:
                self._roots[tree.size] = tree.root
            try:
                fields = parse(body)
            except DamagedError as error:
                self._report_damage(f"was altered: {error}")
                continue
            if nodes != row[1] or indexes(fields) != row[2:]:
                self._diagnose(row, nodes, indexes(fields))
            if self._last_damaged != position:
                if fields["recorded_at"] < self._recorded_at:
                    self._report(
                        f"The event at position {position} has an earlier time of recording than the one "
                        f"before it: {fields['recorded_at']} follows {self._recorded_at}."
                    )
                self._recorded_at = fields["recorded_at"]
            if "attachments" in fields["data"]:
                named.update((name, position) for name in attachments_of(fields["data"]))
        return tree.size - before

    def check_named_attachments(self) -> None:
        if named := self._named:
            for (name,) in self._reader.session.execute(
                "SELECT name FROM unnest(%s::text[]) name "
                "WHERE (SELECT true FROM attachments WHERE sha256 = name) IS NULL",
                (list(named),),
            ):
                self._report(f"Attachment {name} of the event at position {named[name]} is missing.")

    def check_head(self) -> None:
        head = self._reader
        if head.size > self._position:
            self._report_gap(head.size + 1)
        elif head.size < self._position:
            self._report(
                f"The head row ends the ledger at position {head.size}, "
                f"but there are events up to position {self._position}."
            )
        elif self._last_damaged or self.tree.size != head.size:
            pass
        elif head.tree.packed != self.tree.packed:
            self._report(f"The root in the head row is not that of the events up to position {head.size}.")
        elif head.recorded_at != self._recorded_at:
            self._report(f"The time in the head row is not that of the event at position {head.size}.")

    def check_attachments(self) -> int:
        total = 0
        for page in self._reader.pages("SELECT sha256 FROM attachments"):
            for (name,) in page:
                total += 1
                try:
                    self._reader.attachment(name)
                except DamagedError:
                    self._report(f"Attachment {name} was altered: its content has another hash.")
        return total

    def checkpoint_problems(self) -> list[str]:
        reader, sound = self._reader, 0
        found: list[str | None] = []
        for checkpoint in self._checkpoints:
            if checkpoint.origin != origin_of(reader.ledger_id):
                found.append(consistency.another_ledger(checkpoint, reader.ledger_id))
            elif checkpoint.size <= self.tree.size and self._roots[checkpoint.size] == checkpoint.root:
                sound = checkpoint.size
            elif checkpoint.size <= self._position:
                found.append(consistency.rewritten(checkpoint, sound if sound < checkpoint.size else 0))
            elif self._position < reader.size:
                found.append(consistency.cut_short(checkpoint, self._position))
            else:
                try:
                    found.append(consistency.conflict(reader, checkpoint))
                except DamagedError as error:
                    found.append(str(error))
        return [problem for problem in found if problem][:MOST_PROBLEMS]

    def _diagnose(self, row: Row, nodes: bytes, indexes: Row) -> None:
        stored, position = row[1], row[2]
        if indexes[0] != position:
            self._report_damage(f"is out of order: its body belongs at position {indexes[0]}")
        elif nodes[:HASH_BYTES] != stored[:HASH_BYTES]:
            self._report_damage("was altered: its body does not match its stored hash")
        else:
            for name, column, value in zip(_INDEXES, row[2:], indexes, strict=True):
                if column != value:
                    self._report(
                        f'The column "{name}" of the event at position {position} disagrees with its body: '
                        f"it has {column!r:.100} for {value!r:.100}."
                    )
            # A subtree that holds a damaged event, or lies beyond a gap, is bound to differ.
            clean = (position - self._last_damaged).bit_length() * HASH_BYTES if self._last_damaged else None
            if self.tree.size == position and nodes[:clean] != stored[:clean]:
                self._last_damaged = position
                self._report(
                    f"The Merkle tree stored at position {position} does not match the events up to it: "
                    "the tree was altered, or one of those events together with its hash."
                )

    def _report_gap(self, following: int) -> None:
        first, last = self._position + 1, following - 1
        if first > last:
            self._report(f"There is an event at position {following}, where none can be.")
        elif first == last:
            self._report(f"The event at position {first} is missing.")
        else:
            self._report(f"The events from position {first} to position {last} are missing.")

    def _report_damage(self, finding: str) -> None:
        self._last_damaged = self._position
        self._report(f"The event at position {self._position} {finding}.")

    def _report(self, problem: str) -> None:
        if len(self._found) < MOST_PROBLEMS:
            self._found.append(problem)
        else:
            self._unlisted += 1


def _warnings(reader: Reader) -> tuple[str, ...]:
    rows = reader.session.execute(
        "SELECT relname, tgname, tgenabled::text FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid "
        "WHERE c.oid IN ('events'::regclass, 'attachments'::regclass, 'ledger_head'::regclass)"
    )
    states = {(table, trigger): state for table, trigger, state in rows}
    warnings = []
    for table, trigger in _TRIGGERS:
        state = states.get((table, trigger))
        if state is None:
            warnings.append(
                f"The trigger {trigger} on {table} is missing. A restore into a new database renews it."
            )
        elif state != "A":
            warnings.append(
                f"The trigger {trigger} on {table} is {'not always on' if state == 'O' else 'switched off'}. "
                f"The owner mends that with: ALTER TABLE {table} ENABLE ALWAYS TRIGGER {trigger}"
            )
    return tuple(warnings)
