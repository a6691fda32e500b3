import json
import tracemalloc
import zipfile

import pytest
from eventstore.synthetic import event, fill, rfc_root, tamper, verified

from calledger.domain.errors import CalledgerError, DamagedError, InputError, RefusedError
from calledger.eventstore.backup import check_backup, restore_backup, write_backup
from calledger.eventstore.database import open_database
from calledger.eventstore.keys import Keyring


@pytest.fixture
def backup(database, tmp_path):
    fill(database, 9)
    with database.write() as writer:
        writer.append([event(links=["run/2"], attachments=[{"sha256": writer.attach(b"scan\n")}])], "x")
    keyring, path = Keyring(tmp_path / "keys", writer.ledger_id), tmp_path / "backup.zip"
    checkpoint = keyring.sign(database)
    with database.read() as reader:
        assert write_backup(reader, path, [checkpoint], keyring.public_keys()) == check_backup(path)
    return path


@pytest.fixture
def target(new_database):
    with open_database(new_database(), create=True) as empty:
        yield empty


def members(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def repack(path, change):
    files = members(path)
    change(files)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in files.items():
            file.writestr(name, content)


def swap(name, old, new):
    return lambda files: files.update({name: files[name].replace(old, new, 1)})


def test_the_format_is_as_documented(backup):
    files = members(backup)
    manifest, bodies = json.loads(files.pop("manifest.json")), files.pop("events.jsonl").split(b"\n")
    assert (manifest["format"], manifest["version"], manifest["events"]) == ("calledger-backup", 1, 10)
    assert (bodies.pop(), manifest["root"]) == (b"", rfc_root(bodies).hex())
    assert list(files.values()) == [b"scan\n"]


def test_a_restored_ledger_is_the_same_and_carries_on(database, backup, target):
    with target.write() as writer:
        summary = restore_backup(writer, backup)
    assert verified(target, summary.checkpoints) == verified(database)
    with database.read() as old, target.read() as new:
        assert (new.ledger_id, list(new.search())) == (old.ledger_id, list(old.search()))
    fill(target, 1)
    assert verified(target, summary.checkpoints).problems == ()
    with pytest.raises(RefusedError, match="already holds 11"), target.write() as writer:
        restore_backup(writer, backup)


def test_an_empty_ledger(database, target, tmp_path):
    with database.read() as reader, target.write() as writer:
        assert write_backup(reader, tmp_path / "b.zip") == restore_backup(writer, tmp_path / "b.zip")


def test_an_old_backup_put_back_is_exposed(database, backup, target, tmp_path):
    fill(database, 1)
    checkpoint = Keyring(tmp_path / "keys", check_backup(backup).ledger_id).sign(database)
    with target.write() as writer:
        restore_backup(writer, backup)
    assert "old backup" in verified(target, [checkpoint]).problems[0]


def test_damage_refuses_the_whole(backup, target):
    original, attachment = backup.read_bytes(), list(members(backup))[-1]
    for change in [
        swap("events.jsonl", b"5.003", b"5.004"),
        swap("events.jsonl", b"\n", b"\n\n"),
        swap("manifest.json", b'"events": 10', b'"events": 9'),
        swap("manifest.json", b"{", b"["),
        swap("manifest.json", check_backup(backup).ledger_id.encode(), b"0" * 32),
        swap(attachment, b"scan", b"scam"),
        lambda files: files.update({"events.jsonl": files["events.jsonl"][:-1]}),
        lambda files: files.update({"other": b""}),
        lambda files: files.pop(attachment),
        lambda files: files.pop("events.jsonl"),
        lambda files: files.pop("manifest.json"),
    ]:
        backup.write_bytes(original)
        repack(backup, change)
        with target.write() as writer, pytest.raises(DamagedError, match="not a sound backup"):
            restore_backup(writer, backup)
        result = verified(target)
        assert (result.events, result.attachments, result.problems) == (0, 0, ())


def test_a_flipped_or_cut_byte_is_refused_or_harmless(backup):
    original, expected, refused = backup.read_bytes(), check_backup(backup), 0
    for index in range(len(original)):
        for rest in (b"", bytes([original[index] ^ 1 << index % 8]) + original[index + 1 :]):
            backup.write_bytes(original[:index] + rest)
            try:
                assert check_backup(backup) == expected
            except CalledgerError:
                refused += 1
    assert refused > 1.5 * len(original)


def test_a_newer_format_is_refused(backup):
    repack(backup, swap("manifest.json", b'"version": 1', b'"version": 2'))
    with pytest.raises(RefusedError, match="newer release"):
        check_backup(backup)


def test_an_endless_event_is_refused_in_bounded_memory(backup):
    repack(backup, lambda files: files.update({"events.jsonl": b" " * 150_000_000}))
    tracemalloc.start()
    try:
        with pytest.raises(DamagedError, match="too long"):
            check_backup(backup)
        assert tracemalloc.get_traced_memory()[1] < 110_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE events SET body = body || ' ' WHERE position = 3",
        "DELETE FROM events WHERE position = 10",
        "DELETE FROM attachments",
        "UPDATE attachments SET content = ''",
    ],
)
def test_a_damaged_ledger_does_not_overwrite_a_good_backup(database, db_url, backup, change):
    before = backup.read_bytes()
    tamper(db_url, change)
    with pytest.raises(DamagedError), database.read() as reader:
        write_backup(reader, backup)
    assert backup.read_bytes() == before
    assert {path.name for path in backup.parent.iterdir()} == {"backup.zip", "keys"}


def test_paths_that_cannot_be_used(database, tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        check_backup(tmp_path / "none.zip")
    with pytest.raises(InputError, match="cannot be written"), database.read() as reader:
        write_backup(reader, tmp_path / "none" / "backup.zip")
