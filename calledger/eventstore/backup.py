"""Backups in calledger's own format, which outlives any PostgreSQL version."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import orjson

from calledger.domain.errors import DamagedError, InputError
from calledger.eventstore import archive
from calledger.eventstore.archive import BackupSummary, Sequencer, open_archive
from calledger.eventstore.checkpoints import Checkpoint, VerifierKey
from calledger.eventstore.consistency import conflict
from calledger.eventstore.files import atomic_file

if TYPE_CHECKING:
    from calledger.eventstore.reader import Reader
    from calledger.eventstore.writer import Writer

__all__ = ["BackupSummary", "check_backup", "restore_backup", "write_backup"]

Progress = Callable[[int], None] | None
"""Is given the number of events done so far."""


def write_backup(
    reader: "Reader",
    path: Path,
    checkpoints: Sequence[Checkpoint] = (),
    keys: Sequence[VerifierKey] = (),
    progress: Progress = None,
) -> BackupSummary:
    """Write a backup that is known to restore, or leave `path` as it was."""
    for checkpoint in checkpoints:
        if checkpoint.size and (problem := conflict(reader, checkpoint)):
            raise DamagedError(f"No backup was written. {problem} Run `calledger verify`.")
    covered = tuple(checkpoint for checkpoint in checkpoints if 0 < checkpoint.size <= reader.size)
    names = {name for page in reader.pages("SELECT sha256 FROM attachments") for (name,) in page}
    summary = BackupSummary(
        reader.size, reader.tree.root.hex(), len(names), reader.ledger_id, covered, tuple(keys)
    )
    try:
        with (
            atomic_file(path) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as target,
        ):
            target.writestr(archive.MANIFEST, _manifest(summary))
            _write_events(reader, target, Sequencer(names.__contains__, covered), progress)
            for name in sorted(names):
                target.writestr(archive.ATTACHMENTS + name, reader.attachment(name))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None
    return summary


def restore_backup(writer: "Writer", path: Path, progress: Progress = None) -> BackupSummary:
    """Fill an empty ledger, within the writer's transaction. Any damage refuses the whole backup."""
    with open_archive(path) as source, writer.adopting(source.summary.ledger_id):
        for events in source.events():
            writer.insert(events)
            if progress:
                progress(writer.size)
        for content in source.attachments():
            writer.attach(content)
        return source.summary


def check_backup(path: Path) -> BackupSummary:
    """Make every check of `restore_backup`, with no database."""
    with open_archive(path) as source:
        for part in (source.events(), source.attachments()):
            for _ in part:
                pass
        return source.summary


def _manifest(summary: BackupSummary) -> bytes:
    fields = {
        "format": archive.FORMAT,
        "version": archive.VERSION,
        "ledger_id": summary.ledger_id,
        "events": summary.events,
        "root": summary.root,
        "attachments": summary.attachments,
        "checkpoints": [checkpoint.text for checkpoint in summary.checkpoints],
        "keys": [str(key) for key in summary.keys],
    }
    text = orjson.dumps(fields, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
    if len(text) > archive.MANIFEST_BYTES:
        raise InputError("These are too many checkpoints for one backup. The latest one is enough.")
    return text


def _write_events(
    reader: "Reader", target: zipfile.ZipFile, sequencer: Sequencer, progress: Progress
) -> None:
    try:
        with target.open(archive.EVENTS, "w", force_zip64=True) as member:
            for page in reader.pages("SELECT body FROM events ORDER BY position"):
                member.write(b"".join([sequencer.admit(body).body + b"\n" for (body,) in page]))
                if progress:
                    progress(sequencer.tree.size)
        sequencer.finish(reader.ledger_id, reader.size, reader.tree.root.hex())
    except DamagedError as error:
        raise DamagedError(f"No backup was written, because {error}. Run `calledger verify`.") from None
