"""Read a backup file, trusting nothing in it. The format is in docs/storage.md."""

import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import orjson

from calledger.domain.envelope import Event
from calledger.domain.errors import DamagedError, InputError, RefusedError
from calledger.eventstore.bodies import ATTACHMENT_BYTES, BODY_BYTES, attachments_of, decode
from calledger.eventstore.checkpoints import Checkpoint, VerifierKey, origin_of, parse_checkpoint, parse_key
from calledger.eventstore.merkle import EMPTY_ROOT, Tree

FORMAT = "calledger-backup"
VERSION = 1
MANIFEST = "manifest.json"
EVENTS = "events.jsonl"
ATTACHMENTS = "attachments/"
MANIFEST_BYTES = 8 * 2**20

_BATCH_BYTES = 2**20
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError, OSError)


@dataclass(frozen=True, slots=True)
class BackupSummary:
    events: int
    root: str
    """In hexadecimal."""
    attachments: int
    ledger_id: str = ""
    checkpoints: tuple[Checkpoint, ...] = ()
    keys: tuple[VerifierKey, ...] = ()


class Sequencer:
    """Admits bodies only if they form a ledger, and computes its root."""

    def __init__(self, attachments: Callable[[str], bool], checkpoints: tuple[Checkpoint, ...]) -> None:
        self.tree = Tree()
        self._has_attachment = attachments
        self._checkpoints = checkpoints
        self._roots = {checkpoint.size: EMPTY_ROOT for checkpoint in checkpoints}
        self._recorded_at = ""

    def admit(self, body: bytes) -> Event:
        self.tree.add(body)
        position = self.tree.size
        if position in self._roots:
            self._roots[position] = self.tree.root
        try:
            event = decode(body)
        except DamagedError as error:
            raise DamagedError(f"the event at position {position} was altered: {error}") from None
        if event.position != position or event.recorded_at < self._recorded_at or b"\n" in body:
            raise DamagedError(f"the event at position {position} is missing, altered or out of order")
        if "attachments" in event.data and not all(map(self._has_attachment, attachments_of(event.data))):
            raise DamagedError(f"an attachment of the event at position {position} is missing")
        self._recorded_at = event.recorded_at
        return event

    def finish(self, ledger_id: str, size: int, root: str) -> None:
        if self.tree.size != size:
            raise DamagedError(f"there are {self.tree.size} events in place of {size}")
        if self.tree.root.hex() != root:
            raise DamagedError("the events do not give the recorded Merkle root")
        for checkpoint in self._checkpoints:
            if checkpoint.origin != origin_of(ledger_id) or self._roots[checkpoint.size] != checkpoint.root:
                raise DamagedError(f"the events do not match the checkpoint at position {checkpoint.size}")


class Archive:
    """An open backup. It is sound only once `events` and `attachments` have both run to their end."""

    def __init__(self, file: zipfile.ZipFile, path: Path) -> None:
        self._file = file
        with _unzipping():
            names = file.namelist()
            # The other methods unpack a whole block at once, however large it turns out.
            if {member.compress_type for member in file.infolist()} - {
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            }:
                raise DamagedError("it uses an unknown compression")
        if MANIFEST not in names:
            raise DamagedError(f"it has no {MANIFEST}, so it may be some other zip file")
        self.summary = _manifest(self._member(MANIFEST, MANIFEST_BYTES), path)
        self._attachments = {name[len(ATTACHMENTS) :] for name in names if name.startswith(ATTACHMENTS)}
        if EVENTS not in names or not len(names) - 2 == len(self._attachments) == self.summary.attachments:
            raise DamagedError("its files are not those that its manifest counts")

    def events(self) -> Iterator[list[Event]]:
        sequencer = Sequencer(self._attachments.__contains__, self.summary.checkpoints)
        with _unzipping(), self._file.open(EVENTS) as member:
            rest = b""
            while block := member.read(_BATCH_BYTES):
                *bodies, rest = (rest + block).split(b"\n")
                if len(rest) > BODY_BYTES:
                    raise DamagedError(f"the event after position {sequencer.tree.size} is too long")
                yield list(map(sequencer.admit, bodies))
        if rest:
            raise DamagedError(f"the event after position {sequencer.tree.size} is cut off")
        sequencer.finish(self.summary.ledger_id, self.summary.events, self.summary.root)

    def attachments(self) -> Iterator[bytes]:
        for name in sorted(self._attachments):
            content = self._member(ATTACHMENTS + name, ATTACHMENT_BYTES)
            if sha256(content).hexdigest() != name:
                raise DamagedError(f"the attachment {name!r:.70} was altered")
            yield content

    def _member(self, name: str, limit: int) -> bytes:
        with _unzipping(), self._file.open(name) as member:
            if self._file.getinfo(name).file_size > limit:
                raise DamagedError(f"{name!r:.90} is larger than {limit >> 20} MiB")
            return member.read(limit + 1)


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    with file:
        try:
            with _unzipping():
                archive = zipfile.ZipFile(file)
            with archive:
                yield Archive(archive, path)
        except DamagedError as error:
            raise DamagedError(f"{path} is not a sound backup: {error}. Use another copy.") from None


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS as error:
        raise DamagedError(f"it cannot be unpacked ({error!s:.200})") from None


def _manifest(text: bytes, path: Path) -> BackupSummary:
    try:
        fields = orjson.loads(text)
        if fields["format"] != FORMAT:
            raise RefusedError(f"{path} is not a calledger backup. Give a file made by `calledger backup`.")
        if fields["version"] > VERSION:
            raise RefusedError(
                f"{path} was written by a newer release of calledger (its format is {fields['version']}, "
                f"this release knows {VERSION}). Upgrade calledger."
            )
        summary = BackupSummary(
            fields["events"],
            fields["root"],
            fields["attachments"],
            fields["ledger_id"],
            tuple(map(parse_checkpoint, fields["checkpoints"])),
            tuple(map(parse_key, fields["keys"])),
        )
        if (
            fields["version"] == VERSION
            and type(summary.events) is type(summary.attachments) is int
            and re.fullmatch("[0-9a-f]{32}", summary.ledger_id)
        ):
            return summary
    except (ValueError, KeyError, TypeError, AttributeError, InputError):
        pass
    raise DamagedError(f"its {MANIFEST} cannot be understood")
