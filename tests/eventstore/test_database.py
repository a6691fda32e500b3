"""Opening, migrating, logins, and connections that break."""

import os
import shutil
import socket
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from urllib.parse import urlsplit

import psycopg
import pytest
import sqlalchemy
from eventstore.synthetic import client, event, fill, sql, verified

from calledger.domain.errors import CalledgerError, DatabaseError, InputError, RefusedError
from calledger.eventstore import database as database_module
from calledger.eventstore import schema
from calledger.eventstore.database import open_database
from calledger.eventstore.roles import set_up_roles


def opened(location, **options):
    with open_database(location, **options) as database:
        return database


def test_reading_creates_no_ledger(db_url):
    with pytest.raises(DatabaseError, match="no ledger"):
        opened(db_url)
    assert sql(db_url, "SELECT to_regclass('alembic_version')") == [(None,)]


def test_a_newer_ledger_is_refused_untouched(database, db_url):
    sql(db_url, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DatabaseError, match="newer release"):
        opened(db_url, create=True)
    assert sql(db_url, "SELECT * FROM alembic_version") == [("9999",)]


@pytest.mark.parametrize("table", ["events", "alembic_version"])
def test_the_tables_of_another_program_are_left_alone(db_url, table):
    sql(db_url, f"CREATE TABLE {table} (version_num text)")
    with pytest.raises(DatabaseError, match="not those of a ledger"):
        opened(db_url, create=True)
    assert sql(db_url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == [(table,)]


def test_processes_create_one_ledger_together(db_url):
    script = (
        "import alembic.command; print(flush=True); input()\n"
        "with open_database(sys.argv[1], create=True) as db, db.write() as w: w.append([event], 'technician')"
    )
    clients = [client(script, db_url) for _ in range(3)]
    for each in clients:
        each.stdout.readline()
    for each in clients:
        print(file=each.stdin, flush=True)
    assert [each.wait() for each in clients] == [0, 0, 0]
    assert sql(db_url, "SELECT size FROM ledger_head") == [(3,)]


def test_commits_are_synchronous_whatever_the_database_says(database, db_url):
    sql(db_url, f"ALTER DATABASE {urlsplit(db_url).path[1:]} SET synchronous_commit = off")
    with open_database(db_url) as again, again.write() as writer:
        assert writer.connection.scalar(sqlalchemy.text("SHOW synchronous_commit")) == "on"


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://nobody:s3cret@{server}",
        "postgresql://nobody@{server}?password=s3cret",
        "postgresql://nobody@{server}?pass%77ord=a&s3cret",
        "postgresql://nobody:a@s3cret@{server}",
        "postgresql://nobody:a/s3cret@{server}",
        "postgresql://nobody:s3cret%zz@{server}",
        "postgresql+psycopg://nobody:s3cret@{server}",
        "postgresql:/nobody:s3cret@{server}",
        "user=nobody password=s3cret",
    ],
)
def test_no_message_shows_a_password(db_url, url):
    with pytest.raises(CalledgerError) as caught:
        opened(url.format(server=db_url.rpartition("@")[2]), create=True)
    assert "s3cret" not in str(caught.value)


@pytest.fixture
def logins(database, db_url):
    """The URLs of a reading and an appending login."""
    names = [f"{role}_{os.urandom(4).hex()}" for role in ("auditor", "technician")]
    for name in names:
        sql(db_url, f"CREATE ROLE {name} LOGIN PASSWORD 's3cret'")
    sql(db_url, "CREATE TABLE projection_test (n serial)")
    assert set_up_roles(database, names[:1], names[1:]) == set_up_roles(database, names[:1], names[1:])
    return [f"postgresql://{name}:s3cret@{db_url.rpartition('@')[2]}" for name in names]


def test_a_read_only_login(database, logins):
    fill(database, 2)
    with open_database(logins[0], create=True) as auditor:
        assert "s3cret" not in auditor.label
        assert verified(auditor).events == 2
        with pytest.raises(DatabaseError, match="may not"):
            fill(auditor, 1)


def test_an_append_only_login(logins):
    with open_database(logins[1]) as technician:
        with technician.write() as writer:
            [stored] = writer.append([event()], "technician")
            writer.attach(b"scan")
            for statement in ("INSERT INTO projection_test DEFAULT VALUES", "DELETE FROM projection_test"):
                writer.connection.execute(sqlalchemy.text(statement))
            assert (stored.login, writer.is_owner) == (urlsplit(logins[1]).username, False)
        other = stored.body.replace(stored.login.encode(), b"signatory")
        for forged in (replace(stored, login="signatory"), replace(stored, body=other)):
            with pytest.raises(DatabaseError, match="must name the login"), technician.write() as writer:
                writer.insert([replace(forged, position=2)])
        with pytest.raises(RefusedError, match="owner"):
            set_up_roles(technician)
    for statement in ("DELETE FROM events", "ALTER TABLE events DISABLE TRIGGER append_only"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            sql(logins[1], statement)


def test_roles_need_existing_logins(database):
    with pytest.raises(InputError, match="no login"):
        set_up_roles(database, ['"; DROP TABLE events; --'])


def test_only_the_owner_upgrades_and_the_roles_follow(db_url, logins, tmp_path, monkeypatch):
    folder = shutil.copytree(schema.MIGRATIONS, tmp_path / "100% Prüf labor")
    (folder / "versions" / "9000_later.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9000', '{schema.head_revision()}'\n"
        "def upgrade(): op.execute('CREATE TABLE projection_later (n int)')\n"
    )
    monkeypatch.setattr(schema, "MIGRATIONS", folder)
    with pytest.raises(DatabaseError, match="earlier release"):
        opened(logins[1])
    opened(db_url)
    assert sql(logins[1], "INSERT INTO projection_later VALUES (1) RETURNING n") == [(1,)]


def test_a_read_only_server(database, db_url):
    fill(database, 2)
    with open_database(db_url + "?options=-cdefault_transaction_read_only%3Don", create=True) as standby:
        assert verified(standby).events == 2
        with pytest.raises(DatabaseError, match="read-only"):
            fill(standby, 1)


def test_a_connection_that_ends(database, db_url):
    end = (
        "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
        "WHERE datname = current_database() AND application_name = 'calledger'"
    )
    with pytest.raises(DatabaseError, match="Nothing was recorded"), database.write() as writer:
        writer.append([event()], "technician")
        sql(db_url, end)
    fill(database, 1)
    assert sql(db_url, end)
    assert fill(database, 1)[0].position == 2


@contextmanager
def cut_at_commit(url, *, deliver, return_after):
    """A relay to the test's server that breaks the connection at COMMIT."""
    place = psycopg.conninfo.conninfo_to_dict(url)
    listener, cut = socket.create_server(("127.0.0.1", 0)), threading.Event()
    fatal = (b"C" if deliver else b"Q") + b"\0\0\0\x0bCOMMIT\0"  # The answer, or the request.

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                if fatal in data:
                    cut.set()
                    break
                target.sendall(data)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()

    def accept():
        with suppress(OSError):
            while True:
                near = listener.accept()[0]
                if cut.is_set() and not return_after:
                    near.close()
                    continue
                if place["host"].startswith("/"):
                    far = socket.socket(socket.AF_UNIX)
                    far.connect(f"{place['host']}/.s.PGSQL.{place['port']}")
                else:
                    far = socket.create_connection((place["host"], place["port"]))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    with listener:
        yield f"{url.rpartition('@')[0]}@127.0.0.1:{listener.getsockname()[1]}/{place['dbname']}"
    assert cut.is_set()


@pytest.mark.parametrize(
    ("deliver", "return_after", "message"),
    [(True, True, None), (False, True, "was not recorded"), (True, False, "unknown whether")],
)
def test_a_lost_acknowledgement(database, db_url, monkeypatch, deliver, return_after, message):
    monkeypatch.setattr(database_module, "RECONNECT_SECONDS", 30 if return_after else 0)
    with cut_at_commit(db_url, deliver=deliver, return_after=return_after) as url, open_database(url) as far:
        if message:
            with pytest.raises(DatabaseError, match=message):
                fill(far, 2)
        else:
            fill(far, 2)
    assert (verified(database).events, verified(database).problems) == (2 * deliver, ())
