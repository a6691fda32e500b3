"""Adopting estimates, what they do to a budget, and intermediate checks."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from pytest import approx

from calledger import InputError, RefusedError

EARLIER = {"2021-01-10": "0.010", "2022-01-10": "0.042", "2023-01-10": "0.069"}


def with_history(bench):
    for day, error in EARLIER.items():
        bench.calibrate("REF", day, {1: "0.001", 100: error})


def u_of_instability(bench, run):
    """The rest of the budget is the certificate's 0.005 mbar and the item's 0.001 mbar."""
    return (float(bench.ledger.budget(run).points[0].u) ** 2 - 0.005**2 - 0.001**2) ** 0.5


@pytest.mark.parametrize(
    ("kind", "figures", "half_width"),
    [
        ("experience", {"experience": "ptb-diaphragm-1mbar"}, 0.175),
        ("specification", {"half_width": "0.2 % + 0.01 mbar"}, 0.21),
        ("proposed", {"half_width": "0.3 mbar"}, 0.3),
        ("history", None, 0.03203),  # 0.032 × 365.25/365, up
    ],
)
def test_open_runs_follow_an_estimate_and_certificates_do_not(bench, kind, figures, half_width):
    with_history(bench)
    number, run = bench.issue("2024-03-01"), bench.run("2024-03-02", readings=[(100, 100)])
    issued = bench.ledger.certificate(number).result
    assert u_of_instability(bench, run) == approx(0.1 / 3**0.5)
    assert bench.ledger.adopt("REF", kind, reason="review", figures=figures).events == 1
    assert bench.ledger.adopt("REF", kind, reason="review", figures=figures).events == 0
    assert u_of_instability(bench, run) == approx(half_width / 3**0.5)
    assert bench.ledger.certificate(number).result == issued
    assert bench.audits_identical()


def test_a_trend_is_a_correction_with_the_uncertainty_of_the_prediction(bench):
    with_history(bench)
    bench.ledger.adopt("REF", "trend", reason="review")
    run = bench.run("2024-10-01", readings=[(100, 100)])
    days = [(date.fromisoformat(day) - date(2024, 10, 1)).days for day in (*EARLIER, "2024-01-10")]
    line, covariance = np.polyfit(days, [0.010, 0.042, 0.069, 0.1], 1, w=[200] * 4, cov="unscaled")
    assert float(bench.ledger.budget(run).points[0].value) == approx(line[1])
    assert u_of_instability(bench, run) == approx(covariance[1, 1] ** 0.5)

    bench.calibrate("REF", "2025-01-10", {1: "0.001", 100: "0.13"})
    assert not any(change.flagged for change in bench.ledger.drift("REF").changes)
    bench.ledger.amend(
        bench.position("calibration-recorded", index=-1), {"points.2.error": "0.1 mbar"}, reason="x"
    )
    assert bench.ledger.drift("REF").changes[-1].flagged, "standing still is a surprise, too"


def test_what_cannot_be_adopted(bench):
    for kind, message in (("proposed", "too short"), ("history", "no history"), ("trend", "no trend")):
        with pytest.raises(RefusedError, match=message):
            bench.ledger.adopt("REF", kind, reason="review")
    with pytest.raises(InputError, match="not a kind of estimate"):
        bench.ledger.adopt("REF", "trends", reason="review")
    with pytest.raises(InputError):
        bench.ledger.adopt("REF", "specification", reason="review", figures={"half_width": "1 V"})
    with pytest.raises(RefusedError, match="future"):
        bench.ledger.adopt("REF", reason="review", figures={"half_width": "1 %"}, valid_from=date(2999, 1, 1))
    assert len(bench.ledger.drift("REF").estimates) == 1


def test_estimates_stand_beside_what_was_observed_on_any_day_and_as_known_then(bench):
    recalibrated = bench.calibrate("REF", "2025-01-09", {1: "0.001", 100: "0.4"})
    bench.ledger.adopt("REF", reason="review")
    old, new = bench.ledger.drift("REF").estimates
    assert (old.valid_from, old.valid_until) == (date(2024, 1, 10), date(2025, 1, 8))
    assert (old.points[1].allowance, old.points[1].observed) == (Decimal("0.1"), Decimal("0.3"))
    assert (new.kind, new.adopted_by, new.points[1].observed) == ("history", "technician", None)
    before = bench.ledger.drift("REF", on=date(2025, 1, 8))
    assert (len(before.calibrations), len(before.estimates), before.changes) == (1, 1, ())
    known = bench.ledger.drift("REF", as_of=recalibrated)
    assert (len(known.calibrations), len(known.estimates)) == (2, 1)


def test_an_adjustment_between_calibrations_is_not_drift(bench):
    bench.incident("REF", "adjustment", "2024-06-01")
    bench.calibrate("REF", "2025-01-09", {1: "0", 100: "-0.5"})
    found = bench.ledger.drift("REF")
    assert found.changes == () and "adjustment of 2024-06-01" in found.notes[0]


def test_the_trend_leaves_the_limit_from_the_error_that_was_left(bench):
    with_history(bench)
    bench.add(
        "characterisation", {"standard": "REF", "date": "2024-01-10", "source": "x", "limit": "0.12 mbar"}
    )
    found = bench.ledger.drift("REF")
    days = int(0.02 / np.polyfit([0, 365, 730, 1095], [0.010, 0.042, 0.069, 0.1], 1)[0])
    assert (found.points[1].leaves_limit_on - date(2024, 1, 10)).days == days == 245
    assert found.interval.months == 8


def test_few_as_found_values_beside_a_polynomial(bench):
    left = [{"nominal": f"{x} mbar", "error": "0 mbar", "state": "as-left"} for x in (1, 30, 60, 100)]
    found = {"nominal": "100 mbar", "error": "0.15 mbar"}
    bench.calibrate("REF", "2025-01-09", {}, points=[found, *left], interpolation="polynomial 2")
    assert [change.change for change in bench.ledger.drift("REF").changes] == [Decimal("0.05")]


def test_standards_are_ranked_by_the_allowance_they_use(bench):
    bench.standards("A", "B", "GONE")
    for id, error in (("A", "0.02"), ("B", "-0.09"), ("GONE", "5")):
        bench.calibrate(id, "2023-01-10", {100: "0"})
        bench.calibrate(id, "2024-01-10", {100: error})
    bench.incident("GONE", "retirement", "2024-02-01")
    ranks = [(found.standard, found.allowance_used) for found in bench.ledger.drift_of_all()]
    assert ranks == [("B", Decimal("0.9")), ("A", Decimal("0.2")), ("REF", None)]


def test_the_control_chart(bench):
    values = [0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 0.007, 0.06]
    for month, value in enumerate(values, 2):
        bench.check("REF", f"2024-{month:02}-01", value)
    (chart,) = bench.ledger.drift("REF").checks
    assert float(chart.centre) == approx(np.mean(values))
    assert float(chart.s) == approx(np.abs(np.diff(values)).mean() / 1.128)
    assert [check.passed for check in chart.checks] == [True] * 7 + [False]
    assert [check.signals for check in chart.checks[5:]] == [
        (),
        ("7 on one side", "7 rising"),
        ("beyond 3s", "7 rising"),
    ]
    assert bench.ledger.drift("REF").interval.months == 6
    assert bench.ledger.drift("REF", on=date(2024, 5, 1)).checks[0].centre is None


def test_a_check_is_judged_by_its_own_limit_the_estimate_or_the_limit_of_the_instrument(bench):
    bench.add("standard", {"id": "BARE", "name": "Synthetic gauge", "limit": "0.02 mbar"})
    bench.check("BARE", "2024-02-01", "0.03")
    bench.check("REF", "2024-02-01", "-0.05")
    bench.check("REF", "2024-03-01", "0.03", limit="0.01 mbar")
    checks = [c for id in ("BARE", "REF") for c in bench.ledger.drift(id).checks[0].checks]
    assert [(float(c.limit), c.passed) for c in checks] == [(0.02, False), (0.05, True), (0.01, False)]


def test_a_past_is_recorded_from_one_table(bench, tmp_path):
    path = tmp_path / "past.csv"
    rows = [
        "Datum;Seriennummer;Nennwert [mbar];Abweichung [mbar];U [mbar]",
        *(f"10.01.{year};{serial};100;0,0{year % 10};0,01" for year, serial in ((2021, "A1"), (2022, "A7"))),
    ]
    path.write_text("\n".join(rows), encoding="utf-8")
    first, again = (bench.ledger.record(path, standard="REF", calibration={"issuer": "PTB"}) for _ in "12")
    assert "serial numbers A1 and A7" in first.notes[0] and again.events == 0
    assert [change.change for change in bench.ledger.drift("REF").changes] == [
        Decimal("0.01"),
        Decimal("0.08"),
    ]
    assert bench.ledger.trace("REF", on=date(2021, 6, 1)).links[0].id == "PTB"
