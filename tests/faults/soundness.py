"""What must hold after every fault, and the synthetic work that the faults interrupt."""

import psycopg
import tomli_w
from lab import vacuum_gauge, vacuum_run

from calledger import Ledger
from calledger.eventstore.database import open_database

READINGS = [("5.078", "5.140"), ("50.02", "50.31")]


def job(name, readings=READINGS):
    """An item of that name, and its run."""
    return {"instrument": vacuum_gauge(name), "run": vacuum_run(name, name, "REF", "2024-03-04", readings)}


def saved(document, path):
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return str(path)


def tables(url):
    """Every row of every table, from one snapshot."""
    with psycopg.connect(url) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        names = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall()
        return {name: sorted(connection.execute(f"SELECT t::text FROM {name} t")) for (name,) in names}


def assert_sound(db, certificates, runs=()):
    """`certificates` gives the run of each number that was acknowledged, and there must be no others.
    `runs` are the acknowledged jobs.
    """
    with open_database(db) as database, Ledger(db) as ledger:
        positions = [line.position for line in ledger.log()]
        verified = ledger.verify()
        assert (verified.problems, verified.warnings) == ((), ())
        assert positions == list(range(1, verified.events + 1))

        listed = ledger.records("certificates")
        assert {row["number"]: row["run"] for row in listed} == certificates
        assert [int(row["number"][-4:]) for row in listed] == list(range(1, len(listed) + 1))
        audit = ledger.audit()
        assert (audit.certificates, audit.identical) == (len(listed), len(listed))

        for run in runs:
            values = [
                each.content["value"] for each in ledger.show("run", run) if each.type == "reading-taken"
            ]
            assert values == [f"{digits} mbar" for pair in READINGS for digits in pair]

        live = tables(database.url)
        ledger.rebuild()
        assert tables(database.url) == live
