"""`trace`, `due` and `status`."""

from datetime import date

import pytest

from calledger import InputError


def outline(node):
    return {link.id: outline(link) for link in node.links}


def test_up_and_down_through_a_working_standard(bench):
    bench.standards("WS")
    bench.thermometer()
    first = bench.hand_down("2024-02-01", "WS")
    number = bench.issue("2024-03-01", standard="WS", auxiliary="ROOM", customer="CUSTOMER")
    second = bench.hand_down("2024-04-01", "WS")
    run = bench.run("2024-05-01", standard="WS")

    up = bench.ledger.trace(number)
    assert outline(up) == {"WS": {"REF": {"PTB": {}}}, "ROOM": {"PTB": {}}}
    working, reference = up.links[0], up.links[0].links[0]
    assert (working.certificate, working.used_on, up.all_gaps()) == (first, date(2024, 3, 1), [])
    assert (reference.certificate, reference.uncertainty) == ("PTB-1", "0.01 mbar")
    assert (reference.used_on, reference.valid_until) == (date(2024, 2, 1), date(2025, 1, 10))

    assert outline(bench.ledger.trace("REF", down=True)) == {first: {number: {}}, second: {run: {}}}
    assert outline(bench.ledger.trace("REF", down=True, on=date(2024, 2, 15))) == {first: {}}
    assert outline(bench.ledger.trace("ROOM", down=True)) == {number: {}}
    bench.ledger.withdraw(first, reason="mistaken")
    assert outline(bench.ledger.trace(first, down=True)) == {number: {}}
    assert bench.ledger.trace(number).all_gaps() == ["WS had no calibration on 2024-03-01"]
    with pytest.raises(InputError, match="no certificate and no instrument"):
        bench.ledger.trace("NOTHING")


def test_a_backdated_calibration_is_told_from_the_one_that_was_used(bench):
    number = bench.issue("2024-06-01")
    backdated = bench.calibrate("REF", "2024-05-01", {1: "0", 100: "0"}, number="PTB-2")
    (now,), (then,) = (bench.ledger.trace(number, as_of=at).links for at in (None, backdated - 1))
    assert (now.certificate, then.certificate, then.notes) == ("PTB-2", "PTB-1", ())
    assert "computed with the calibration of 2024-01-10" in now.notes[0]


def test_a_link_that_an_amendment_brought_in_is_followed(bench):
    bench.standards("WS")
    typed = bench.calibrate("WS", "2024-02-01", {1: "0", 100: "0"}, issuer="")
    bench.ledger.amend(typed, {"against": "REF"}, reason="left out")
    assert outline(bench.ledger.trace("REF", down=True)) == {"WS": {}}


def test_due(bench):
    def due(*day):
        return [(d.standard, d.what, str(d.due), d.overdue) for d in bench.ledger.due(on=date(*day))]

    bench.standards("B", check_interval_months=3, interval_months=24)
    assert due(2024, 1, 20)[0] == ("B", "calibration", "None", True)
    bench.calibrate("B", "2024-01-31", {1: "0", 100: "0"})
    assert due(2024, 5, 1) == [
        ("B", "check", "2024-04-30", True),
        ("REF", "calibration", "2025-01-10", False),
        ("B", "calibration", "2026-01-31", False),
    ]
    bench.check("B", "2024-05-02", "0")
    assert due(2024, 5, 2)[0] == ("B", "check", "2024-08-02", False)
    bench.incident("B", "overload", "2024-06-01")
    assert due(2024, 6, 1)[0] == ("B", "calibration", "2024-06-01", True)
    bench.incident("B", "retirement", "2024-07-01")
    assert [due(2025, 1, day) for day in (10, 11)] == [
        [("REF", "calibration", "2025-01-10", overdue)] for overdue in (False, True)
    ]


def test_status_follows_a_finding_until_it_is_dealt_with(bench):
    def topics(*day):
        return [(matter.topic, matter.subject) for matter in bench.ledger.status(on=date(*day))]

    bench.thermometer(valid_until="2030-01-01")
    number = bench.issue("2024-03-01", auxiliary="ROOM")
    assert topics(2024, 4, 1) == []
    assert topics(2024, 12, 20) == [("due soon", "REF")]
    bench.check("REF", "2024-06-01", "0.2")
    bench.add(
        "check",
        {"standard": "REF", "date": "2024-06-02", "points": [{"nominal": "1 mbar", "deviation": "0 mbar"}]},
    )
    bench.incident("REF", "quarantine", "2024-06-02")
    assert topics(2024, 6, 3) == [("recall", "REF"), ("check", "REF"), ("quarantine", "REF")]
    bench.calibrate("REF", "2024-07-01", {1: "0.001", 100: "0.5"})
    bench.incident("REF", "release", "2024-07-01")
    run = bench.run("2024-07-02")
    assert topics(2024, 7, 3) == [("recall", "REF"), ("drift", "REF"), ("open run", run)]
    bench.ledger.decide("REF", [number], "recall", reason="four times its U")
    bench.ledger.adopt("REF", reason="review")
    bench.ledger.issue(run)
    assert topics(2024, 7, 3) == []
