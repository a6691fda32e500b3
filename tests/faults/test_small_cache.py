"""A snapshot drops runs from its cache and reads them again. That must change no result."""

from faults.soundness import assert_sound, job, tables

from calledger import Ledger
from calledger.eventstore.database import open_database
from calledger.projections import snapshot


def test_runs_that_are_dropped_in_mid_command(laboratory, no_documents, monkeypatch):
    names = [f"R{n}" for n in range(3 * snapshot._KEPT_STREAMS)]
    with Ledger(laboratory) as ledger:
        with monkeypatch.context() as patch:
            patch.setattr(snapshot, "_KEPT_BYTES", 0)
            ledger.record(*map(job, names))
            certificates = {ledger.issue(name).certificate: name for name in names[:5]}
            assert ledger.record(*map(job, names)).events == 0
            assert_sound(laboratory, certificates, names)
            with open_database(laboratory) as database, database.read() as reader:
                cached = snapshot.Snapshot(reader)
                first, *_, last = [cached.events(f"run/{name}") for name in names]
                assert cached.events(f"run/{names[-1]}") is last
                again = cached.events(f"run/{names[0]}")
                assert again is not first and again == first
        with_a_small_cache = tables(laboratory)
        ledger.rebuild()
    assert tables(laboratory) == with_a_small_cache
