"""The contract of Reader and Writer."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256

import psycopg
import pytest
import rfc8785
import sqlalchemy
from eventstore.synthetic import event, fill, rfc_path, rfc_proof, rfc_root, sql, tamper, verified

from calledger.domain.errors import DamagedError, DatabaseError, InputError


def positions(events):
    return [each.position for each in events]


def test_an_event_comes_back_as_appended(database):
    new = event("run/Prüf '%s' 😀", links=["a,{b}", "NULL"], value="5.140", series=({"n": 1}, None))
    with database.write() as writer:
        appended = writer.append([new], "technician") + writer.append([new], "signatory")
        assert writer.stream(new.stream) == appended
    with database.read() as reader:
        assert [reader.event(n) for n in range(4)] == [None, *appended, None]
        assert reader.linked("NULL") == appended
    first, second = (json.loads(each.body) for each in appended)
    assert rfc8785.dumps(first) == appended[0].body
    assert first["data"] == appended[0].data == {"value": "5.140", "series": [{"n": 1}, None]}
    assert (first["position"], second["position"], second["actor"]) == (1, 2, "signatory")
    assert first["salt"] != second["salt"]
    assert verified(database).problems == ()


def test_queries(database):
    with database.write() as writer:
        writer.append(
            [event("a/1", "made", "2024-01-01"), event("a/2", "made", "2024-01-02T23:30+01:00")], "x"
        )
        writer.append(
            [event("b", "used", "2024-01-03", ["a/1"]), event("a/1", "used", "2024-01-04", ["b"])], "y"
        )
        writer.append([event("a_", "made", "2024-01-05", ["a/1", "b"])], "x")
    with database.read() as reader:
        assert positions(reader.stream("a/1")) == [1, 4]
        found = reader.streams(["a/1", "b", "b", "none"], upto=3)
        assert {name: positions(events) for name, events in found.items()} == {
            "a/1": [1],
            "b": [3],
            "none": [],
        }
        assert list(reader.stream_names("a/")) == ["a/1", "a/2"]
        assert list(reader.stream_names("a_")) == ["a_"]
        assert list(reader.stream_names("", upto=3)) == ["a/1", "a/2", "b"]
        assert positions(reader.linked("a/1")) == [3, 5]
        assert positions(reader.linked("a/1", "made")) == [5]
        assert positions(reader.linked("a/1", upto=4)) == [3]
        assert (reader.last("used").position, reader.last("other")) == (4, None)
        for conditions, expected in [
            ({}, [1, 2, 3, 4, 5]),
            ({"streams": ["a/1"], "linked": ["a/1", "b"]}, [1, 3, 4, 5]),
            ({"linked": ["b"], "actor": "y"}, [4]),
            ({"types": ["made"], "last": 2}, [2, 5]),
            ({"since": date(2024, 1, 2), "until": date(2024, 1, 2)}, [2]),
            ({"upto": 3, "last": 2}, [2, 3]),
            ({"upto": 10**30, "last": 10**30}, [1, 2, 3, 4, 5]),
            ({"upto": 0}, []),
            ({"last": 0}, []),
        ]:
            assert positions(reader.search(**conditions)) == expected, conditions


def test_long_results_come_in_pages_between_other_queries(database):
    with database.write() as writer:
        writer.append([event(f"run/{n:04}") for n in range(1300)], "technician")
    with database.read() as reader:
        next(reader.search())
        assert [reader.stream(name)[0].position for name in reader.stream_names("run/")] == [*range(1, 1301)]
        assert positions(reader.search()) == [*range(1, 1301)]


def test_position_at(database):
    fill(database, 2)
    moment = datetime.fromisoformat(fill(database, 3)[0].recorded_at)
    with database.read() as reader:
        assert reader.position_at(moment) == reader.position_at(datetime.max) == 5
        assert reader.position_at(moment - timedelta(microseconds=1)) == 2
        assert reader.position_at(datetime(999, 1, 1, tzinfo=UTC)) == 0


def test_recording_time_does_not_follow_a_clock_that_steps_back(database):
    [first] = fill(database, 1)
    with database.write() as writer:
        writer.now -= timedelta(hours=1)
        assert writer.append([event()], "technician")[0].recorded_at == first.recorded_at


def test_roots_and_proofs_are_those_of_rfc_6962(database):
    bodies = [each.body for count in (1, 2, 5, 13) for each in fill(database, count)]
    with database.read() as reader:
        for size in range(22):
            assert reader.root(size) == rfc_root(bodies[:size])
            proofs = reader.inclusion_proofs(range(1, size + 1), size)
            assert proofs == {n + 1: rfc_path(n, bodies[:size]) for n in range(size)}
            assert reader.consistency_proof(size) == (rfc_proof(size, bodies) if size else [])
        with pytest.raises(InputError):
            reader.root(22)


def test_a_reader_keeps_its_snapshot(database):
    fill(database, 1)
    with database.read() as reader:
        fill(database, 1)
        assert reader.connection.scalar(sqlalchemy.text("SELECT count(*) FROM events")) == reader.size == 1


def test_an_error_undoes_events_attachments_and_projections(database, db_url):
    sql(db_url, "CREATE TABLE projection_test (n int)")
    with pytest.raises(InputError), database.write() as writer:
        writer.append([event()], "technician")
        writer.attach(b"scan")
        writer.connection.execute(sqlalchemy.text("INSERT INTO projection_test VALUES (1)"))
        writer.connection.commit()
        writer.append([event(value=5.14)], "technician")
    assert sql(db_url, "SELECT n FROM projection_test") == []
    assert positions(fill(database, 1)) == [1]
    assert (verified(database).problems, verified(database).attachments) == ((), 0)


def test_a_swallowed_failure_is_never_acknowledged(database):
    with pytest.raises(DatabaseError, match="none of it"), database.write() as writer:
        writer.append([event()], "technician")
        with suppress(sqlalchemy.exc.DBAPIError):
            writer.connection.execute(sqlalchemy.text("SELECT 1 / 0"))
    with pytest.raises(DatabaseError, match="none of it"), database.write() as writer:
        savepoint = writer.connection.begin_nested()
        writer.append([event()], "technician")
        savepoint.rollback()
    assert verified(database).events == 0


def test_writers_at_once_leave_no_gap(database):
    with ThreadPoolExecutor(8) as pool:
        batches = list(pool.map(lambda _: fill(database, 3), range(40)))
    assert sorted(each.position for batch in batches for each in batch) == [*range(1, 121)]
    assert verified(database).problems == ()


def test_attachments(database, db_url):
    with database.write() as writer:
        name = writer.attach(b"\0scan")
        assert writer.attach(b"\0scan") == name == sha256(b"\0scan").hexdigest()
        assert writer.attachment(name) == b"\0scan"
    tamper(db_url, "UPDATE attachments SET content = 'other'")
    with database.read() as reader:
        with pytest.raises(DamagedError, match="altered"):
            reader.attachment(name)
        with pytest.raises(DamagedError, match="missing"):
            reader.attachment("0" * 64)


def test_triggers_refuse_every_change_even_in_replica_mode(database, db_url):
    fill(database, 2)
    changes = ["UPDATE events SET actor = ''", "UPDATE attachments SET content = ''"]
    changes += ["UPDATE ledger_head SET size = 1", "UPDATE ledger_head SET ledger_id = 'a', size = 3"]
    changes += [
        f"{verb} {t}"
        for verb in ("DELETE FROM", "TRUNCATE")
        for t in ("events", "attachments", "ledger_head")
    ]
    for change in changes:
        with pytest.raises(psycopg.Error, match="append-only"):
            sql(db_url, f"SET session_replication_role = replica; {change}")


@pytest.mark.parametrize(
    "change",
    [
        "body = 'nonsense'",
        "body = convert_to(replace(convert_from(body, 'UTF8'), '5.001', '5.002'), 'UTF8')",
        "(body, nodes) = (SELECT body, nodes FROM events WHERE position = 5)",
        "stream = 'run/0'",
    ],
)
def test_a_damaged_event_stops_the_read(database, db_url, change):
    fill(database, 6)
    tamper(db_url, f"UPDATE events SET {change} WHERE position = 2")
    with pytest.raises(DamagedError, match="position 2 "), database.read() as reader:
        reader.streams(["run/0", "run/1"])
