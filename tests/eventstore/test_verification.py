"""What an owner who switches the triggers off cannot hide."""

import os
from dataclasses import replace

import pytest
from eventstore.synthetic import client, event, fill, rewrite, rfc_root, sql, tamper, verified

from calledger.domain.errors import DamagedError
from calledger.eventstore.bodies import decode
from calledger.eventstore.checkpoints import parse_checkpoint, signed_by
from calledger.eventstore.database import open_database
from calledger.eventstore.keys import Keyring, default_folder
from calledger.eventstore.verification import verify

EDIT = "convert_to(replace(convert_from(body, 'UTF8'), '\"5.0', '\"6.0'), 'UTF8')"


@pytest.fixture
def keyring(database):
    with database.read() as reader:
        return Keyring(default_folder(database, reader.ledger_id), reader.ledger_id)


def test_a_sound_ledger(database):
    assert verified(database).root == rfc_root([]).hex()
    bodies, counts = [each.body for each in fill(database, 200)], []
    with database.read() as reader:
        result = verify(reader, progress=counts.append)
    assert (result.events, result.root, counts[-1]) == (200, rfc_root(bodies).hex(), 200)
    assert result.problems == result.warnings == ()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (f"UPDATE events SET body = {EDIT} WHERE position = 5", ["position 5 was altered"]),
        ("UPDATE events SET body = '' WHERE position = 5", ["position 5 was altered"]),
        (
            f"UPDATE events SET body = {EDIT}, nodes = sha256('\\x00' || {EDIT}) WHERE position = 5",
            ["tree stored at position 6"],
        ),
        ("DELETE FROM events WHERE position = 1", ["position 1 is missing"]),
        ("DELETE FROM events WHERE position IN (5, 6)", ["position 5 to position 6 are missing"]),
        ("DELETE FROM events WHERE position = 20", ["position 20 is missing"]),
        (
            "UPDATE events SET position = -position WHERE position IN (3, 7);"
            "UPDATE events SET position = 10 + position WHERE position < 0",
            ["position 3 is out of order", "position 7 is out of order"],
        ),
        *[
            (
                f"UPDATE events SET {column} = '{{x}}' WHERE position = 9",
                [f'"{column}" of the event at position 9'],
            )
            for column in ("stream", "type", "actor", "login", "occurred_at", "recorded_at", "links")
        ],
        ("UPDATE events SET nodes = substr(nodes, 1, 64) WHERE position = 8", ["tree stored at position 8"]),
        ("UPDATE ledger_head SET peaks = sha256('') || sha256('')", ["root in the head row"]),
        ("UPDATE ledger_head SET size = 18", ["ends the ledger at position 18"]),
        ("UPDATE ledger_head SET recorded_at = '2999'", ["time in the head row"]),
    ],
)
def test_tampering_is_named_once_and_in_its_place(database, db_url, change, expected):
    fill(database, 20)
    tamper(db_url, change)
    problems = verified(database).problems
    assert len(problems) == len(expected), problems
    assert all(part in problem for part, problem in zip(expected, problems, strict=True)), problems


def test_the_list_of_problems_is_bounded(database, db_url):
    fill(database, 150)
    tamper(db_url, "UPDATE events SET actor = ''")
    assert verified(database).problems[100:] == ("There are 50 more problems.",)


def test_time_that_runs_backwards(database):
    fill(database, 3)

    def backdate(events):
        body = events[1].body.replace(events[1].recorded_at.encode(), b"2001-01-01T00:00:00.000000Z")
        return [events[0], decode(body), events[2]]

    rewrite(database, backdate)
    [problem] = verified(database).problems
    assert "position 2 has an earlier time" in problem


def test_altered_and_missing_attachments(database, db_url):
    with database.write() as writer:
        name = writer.attach(b"scan")
        writer.append([event(), event(attachments=[{"sha256": name, "name": "scan.pdf"}])], "technician")
    assert (verified(database).problems, verified(database).attachments) == ((), 1)
    tamper(db_url, "UPDATE attachments SET content = 'other'")
    assert f"{name} was altered" in verified(database).problems[0]
    tamper(db_url, "DELETE FROM attachments")
    assert verified(database).problems == (f"Attachment {name} of the event at position 2 is missing.",)


def test_idle_triggers_are_warnings(database, db_url):
    sql(db_url, "ALTER TABLE events DISABLE TRIGGER append_only; DROP TRIGGER append_only ON attachments")
    result = verified(database)
    assert result.problems == ()
    assert ["switched off" in result.warnings[0], "missing" in result.warnings[1]] == [True, True]


def edited(events):
    return [replace(each, body=each.body.replace(b'"5.004"', b'"6.004"')) for each in events]


@pytest.mark.parametrize(
    ("change", "more", "expected"),
    [
        (edited, 0, "rewritten"),
        (edited, 3, "rewritten"),
        (lambda events: events[:-1], 0, "tail was cut off"),
        (lambda events: events[:-1], 4, "rewritten"),
    ],
)
def test_only_a_checkpoint_exposes_a_careful_forger(database, keyring, change, more, expected):
    fill(database, 3)
    early = keyring.sign(database)
    fill(database, 7)
    late = keyring.sign(database)
    assert verified(database, [late, early]).problems == ()
    rewrite(database, change)
    fill(database, more)
    assert verified(database, [early]).problems == ()
    [problem] = verified(database, [late, early]).problems
    assert expected in problem and "position 10" in problem
    with pytest.raises(DamagedError, match=expected):
        keyring.sign(database)
    assert keyring.latest() == late


def test_a_forged_node_cannot_vouch_for_a_rewritten_history(database, db_url, keyring):
    fill(database, 7)
    keyring.sign(database)
    honest = sql(db_url, "SELECT nodes, position FROM events")
    rewrite(database, edited)
    fill(database, 1)
    for row in honest:
        tamper(db_url, "UPDATE events SET nodes = %s WHERE position = %s", row)
    with database.read() as reader:
        assert reader.root(7) == keyring.latest().root
    with pytest.raises(DamagedError, match="rewritten"):
        keyring.sign(database)


def test_a_checkpoint_of_another_ledger(database, keyring, new_database):
    with open_database(new_database(), create=True) as other:
        assert "another ledger" in verified(other, [keyring.sign(database)]).problems[0]


def test_a_checkpoint_newer_than_the_snapshot_is_no_alarm(database, keyring):
    fill(database, 2)
    with database.read() as reader:
        fill(database, 3)
        checkpoint = keyring.sign(database)
        keyring.check(reader)
        assert verify(reader, [checkpoint]).problems == ()


def test_a_key_is_replaced_and_old_evidence_stays_valid(database, keyring):
    assert (keyring.key, keyring.public_keys(), keyring.latest(), keyring.folder.exists()) == (
        None,
        [],
        None,
        False,
    )
    fill(database, 1)
    first, old = keyring.ensure_key(), keyring.sign(database)
    second = keyring.replace_key()
    fill(database, 1)
    new = keyring.sign(database)
    assert keyring.public_keys() == [first, second] and keyring.key == second
    assert [signed_by(c, key) for c in (old, new) for key in (first, second)] == [True, False, False, True]
    assert keyring.path_of(old).read_bytes() == old.text.encode()
    if os.name == "posix":
        assert (keyring.folder / "signing-key.pem").stat().st_mode & 0o777 == 0o600


def test_the_latest_checkpoint_is_not_lost_or_altered_unnoticed(database, keyring):
    fill(database, 2)
    checkpoint, path = keyring.sign(database), keyring.folder / "checkpoints" / "latest.txt"
    path.write_bytes(checkpoint.text.replace("\n2\n", "\n1\n").encode())
    with pytest.raises(DamagedError, match="not signed"):
        keyring.latest()
    path.unlink()
    assert keyring.latest() == checkpoint


def test_eight_processes_sign_at_once(database, db_url, keyring):
    script = """
from calledger.eventstore.keys import Keyring, default_folder
with open_database(sys.argv[1]) as db:
    print(flush=True); input()
    for _ in range(5):
        with db.write() as writer:
            writer.append([event], "technician")
        Keyring(default_folder(db, writer.ledger_id), writer.ledger_id).sign(db)
"""
    clients = [client(script, db_url) for _ in range(8)]
    for each in clients:
        each.stdout.readline()
    for each in clients:
        print(file=each.stdin, flush=True)
    assert [each.wait() for each in clients] == [0] * 8
    signed = [parse_checkpoint(path.read_text("utf-8")) for path in keyring.folder.glob("checkpoints/*.txt")]
    [key] = keyring.public_keys()
    assert keyring.latest().size == 40 and all(signed_by(each, key) for each in signed)
    assert verified(database, signed).problems == ()
