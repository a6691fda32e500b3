"""Processes that work on one ledger at the same time."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
from faults.clients import answer, clients, command, wait_until
from faults.soundness import assert_sound, job, saved
from lab import calibration, small_laboratory

from calledger import Ledger
from calledger.eventstore import embedded


def test_eight_processes_record_and_issue(laboratory, tmp_path):
    shared = saved(job("SHARED"), tmp_path / "shared.toml")
    with Ledger(laboratory) as ledger:
        before = ledger.verify().events

    def work(number, client):
        names = ["SHARED", f"A{number}", f"B{number}"]
        files = [shared, *(saved(job(name), tmp_path / f"{name}.toml") for name in names[1:])]
        return [
            (name, client.run("record", file)["events"], client.run("issue", name))
            for name, file in zip(names, files, strict=True)
        ]

    with ThreadPoolExecutor(8) as pool, clients(8, laboratory) as eight:
        done = [each for own in pool.map(work, range(8), eight) for each in own]

    # All eight recorded and issued SHARED: one of them did it, and the others were told its number.
    assert sum(events > 0 for name, events, _ in done if name == "SHARED") == 1
    certificates = {issued["certificate"]: name for name, _, issued in done}
    assert len(certificates) == len(set(certificates.values())) == sum(i["new"] for *_, i in done) == 17
    assert_sound(laboratory, certificates, certificates.values())
    with Ledger(laboratory) as ledger:
        # A certificate is two events: itself, and the item's calibration.
        assert ledger.verify().events == before + sum(events for _, events, _ in done) + 2 * 17


def test_eight_commands_start_the_embedded_server_together(tmp_path):
    """First they create the ledger together, and then they wake it together to issue, with documents."""
    folder, names = tmp_path / "ledger", [f"R{n}" for n in range(8)]
    common = saved(small_laboratory(), tmp_path / "laboratory.toml")
    files = [saved(job(name), tmp_path / f"{name}.toml") for name in names]

    recording = [command("record", common, file, "--db", folder) for file in files]
    added = sum(answer(process)["events"] for process in recording)
    assert not embedded.running(folder)
    issuing = [command("issue", name, "--db", folder) for name in names]
    numbers = [answer(process)["certificate"] for process in issuing]
    assert not embedded.running(folder)

    assert len(set(numbers)) == 8
    assert_sound(folder, dict(zip(numbers, names, strict=True)), names)
    assert answer(command("verify", "--db", folder))["events"] == added + 2 * 8


def test_a_rebuild_while_others_write_and_read(laboratory, tmp_path):
    with Ledger(laboratory) as ledger:
        ledger.record(job("OPEN"), job("READY"))
        budgets = ledger.records("budgets")
    # The recalibration changes the budget of every open run, so a row from before it would show.
    later = {"calibration": calibration("REF", "2024-02-10", {1: "0.003", 100: "0.2"}, number="PTB-2")}
    commands = [
        ("record", saved(later, tmp_path / "later.toml")),
        ("record", saved(job("NEW"), tmp_path / "new.toml")),
        ("issue", "READY"),
        ("rebuild",),
    ]
    waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    started = []

    with (
        ThreadPoolExecutor(4) as pool,
        clients(4, laboratory) as four,
        psycopg.connect(laboratory, autocommit=True) as observer,
        Ledger(laboratory) as ledger,
    ):

        def meanwhile(done, total):
            if not started:
                started.extend(pool.submit(c.run, *own) for c, own in zip(four, commands, strict=True))
                wait_until(lambda: observer.execute(waiting).rowcount == 4 or any(s.done() for s in started))
                assert not any(each.done() for each in started)
            with Ledger(laboratory) as reader:
                assert reader.records("budgets") == budgets

        ledger.rebuild(progress=meanwhile)
        results = [each.result() for each in started]
        assert [row for row in ledger.records("budgets") if row["run"] == "OPEN"] != budgets[:2]

    assert_sound(laboratory, {results[2]["certificate"]: "READY"}, ["OPEN", "READY", "NEW"])
