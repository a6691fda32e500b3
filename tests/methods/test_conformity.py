"""Decision rules, results before and after adjustment, and the laboratory's scope."""

import pytest
from lab import estimate, small_laboratory, vacuum_run
from methods.bench import issued, shifts_after
from pytest import approx
from scipy.stats import norm, t

from calledger.domain.errors import CalledgerError

ERRORS = (0.03, -0.04, 0.0401, -0.05, 0.0501, 0.06, -0.0601)


def laboratory(**more):
    """Every point has U = 0.01 mbar exactly, and the standard has no error."""
    records = small_laboratory()
    records["instrument"]["data"]["uncertainty"] = {"u": "0"}
    for point in records["calibration"]["points"]:
        point["error"] = "0 mbar"
    return records | {"estimate": estimate("REF", "2024-01-10", "0")} | more


def run(errors=ERRORS, id="R", date="2024-04-10", **more):
    readings = [(10, round(10 + error, 4)) for error in errors]
    return vacuum_run(id, "DUT", "REF", date, readings, customer="CUSTOMER", **more)


@pytest.mark.parametrize(
    ("agreement", "verdicts"),
    [
        ({"rule": "simple", "tolerance": "0.05 mbar"}, "PPPPFFF"),
        ({"rule": "guard-band", "tolerance": "0.5 %"}, "PPFFFFF"),
        ({"rule": "guard-band", "tolerance": "0.3 % + 2 Pa", "guard": "0.83"}, "PPPFFFF"),
        ({"rule": "four-state", "tolerance": "0.05 % * span"}, "PPppffF"),
        (
            {"rule": "error-span", "tolerance": [{"below": "5 mbar", "value": "1 Pa"}, {"value": "5 Pa"}]},
            "PPFFFFF",
        ),
    ],
)
def test_decision_rules_at_their_limits(ledger, agreement, verdicts):
    records = laboratory(run=run(conformity=agreement))
    records["instrument"]["range"] = ["20 mbar", "120 mbar"]
    ledger.record(records)
    result = ledger.budget("R")
    words = {"P": "pass", "p": "conditional-pass", "f": "conditional-fail", "F": "fail"}
    assert [point.conformity.verdict for point in result.points] == [words[letter] for letter in verdicts]
    assert result.summaries[0].verdict == "fail"
    for point, error in zip(result.points, ERRORS, strict=True):
        inside = norm.cdf(0.05, error, 0.005) - norm.cdf(-0.05, error, 0.005)
        assert (point.conformity.ratio, float(point.conformity.probability)) == (5, approx(inside, abs=1e-12))
    assert [point.conformity.reported_probability for point in result.points[:2]] == [">99.9", "97.7"]


@pytest.mark.parametrize(
    "tolerance", ["0.05 V", "0.05", [{"below": "5 mbar", "value": "1 Pa"}], "1 % * span"]
)
def test_a_tolerance_that_does_not_fit_is_refused(ledger, tolerance):
    with pytest.raises(CalledgerError, match="tolerance"):
        ledger.record(laboratory(run=run(conformity={"rule": "simple", "tolerance": tolerance})))


def test_before_and_after_adjustment(ledger, no_documents):
    given = run((0.2, 0.01), conformity={"rule": "simple", "tolerance": "0.05 mbar"})
    given["readings"][0] |= {"zero_item": "0.03"}
    given["readings"][1] |= {"state": "as-left"}
    ledger.record(laboratory(run=given))
    result = ledger.budget("R")
    assert [(point.state, float(point.value)) for point in result.points] == [
        ("as-found", 0.17),
        ("as-left", 0.01),
    ]
    assert [(each.state, each.verdict) for each in result.summaries] == [
        ("as-found", "fail"),
        ("as-left", "pass"),
    ]
    issued(ledger)

    later = vacuum_run("R2", "NEXT", "DUT", "2024-05-10", [(10.01, 10)])
    item = small_laboratory()["instrument"] | {"id": "NEXT"}
    ledger.record({"instrument": item, "estimate": estimate("DUT", "2024-04-10"), "run": later})
    assert ledger.budget("R2").points[0].value == 0


@pytest.mark.parametrize(("again", "missing"), [([10.1], "2"), ([49], "1"), ([10, 50], ""), ([90], "1, 2")])
def test_what_failed_before_the_adjustment_must_be_measured_after_it(ledger, again, missing):
    pairs = [(10, 10.2), (50, 50.2), (90, 90), *((p, p) for p in again)]
    given = run(conformity={"rule": "simple", "tolerance": "0.05 mbar"})
    given["readings"] = vacuum_run("R", "DUT", "REF", "2024-04-10", pairs)["readings"]
    for row in given["readings"][3:]:
        row["state"] = "as-left"
    ledger.record(laboratory(run=given))
    found = [(finding.code, finding.subject) for finding in ledger.budget("R").findings]
    assert found == ([("not-repeated", missing)] if missing else [])


def test_a_run_that_returns_to_its_first_point_repeats_both(ledger):
    pairs = [(5.001, 5.2), (50, 50.2), (5.004, 5.2), (5.002, 5), (50, 50), (5, 5)]
    given = vacuum_run(
        "R", "DUT", "REF", "2024-04-10", pairs, conformity={"rule": "simple", "tolerance": "5 Pa"}
    )
    for row in given["readings"][3:]:
        row["state"] = "as-left"
    ledger.record(laboratory(run=given))
    assert ledger.budget("R").findings == ()


@pytest.mark.parametrize("dof", [1, 2, 3, 8, 41])
def test_the_probability_follows_the_t_distribution_that_gave_k(ledger, dof):
    own = {"procedure": "own", "extends": "vacuum", "coverage": "95 %"}
    records = laboratory(run=run((0, 40, 300), conformity={"rule": "simple", "tolerance": "250 mbar"}))
    records["run"]["procedure"] = "own"
    records["instrument"]["data"]["uncertainty"] = {"u": "100 mbar", "dof": f"{dof}.5"}
    ledger.record(own, records)
    for point in ledger.budget("R").points:
        spread = t(dof, float(point.value), float(point.u))
        assert float(point.conformity.probability) == approx(spread.cdf(250) - spread.cdf(-250), abs=1e-11)


def test_impact_names_the_verdicts_that_flip(ledger, no_documents):
    records = laboratory(run=run((0.04, -0.04), conformity={"rule": "simple", "tolerance": "0.05 mbar"}))
    ledger.record(records)
    issued(ledger)
    moved = [point | {"error": "0.02 mbar"} for point in records["calibration"]["points"]]
    _, (points,) = shifts_after(ledger, records["calibration"] | {"number": "PTB-2", "points": moved})
    assert [(point.verdict_interpolated, point.verdict_worst) for point in points] == [
        ("pass", "fail"),
        ("pass", "pass"),
    ]


def test_the_scope_of_the_day_raises_u_and_marks_what_lies_outside(ledger):
    def scope(date, expanded):
        lines = [
            {"quantity": "Pressure", "from": "5 mbar", "to": "50 mbar", "U": expanded},
            {
                "quantity": "Pressure",
                "from": "0 bar",
                "to": "1 bar",
                "U": "1 Pa",
                "procedures": "pressure-gauge",
            },
            {"quantity": "Voltage", "from": "0 V", "to": "10 V", "U": "1 %"},
        ]
        return {"date": date, "lines": lines}

    def found(id):
        return [
            (point.in_scope, point.reported.U, point.reported.raised_to) for point in ledger.budget(id).points
        ]

    runs = [run((0.03, 0), f"R{month}", f"2024-0{month}-10") for month in (2, 4, 6)]
    for each in runs:
        each["readings"][1] = {"standard": "60 mbar", "item": "60 mbar"}
        each["conformity"] = {"rule": "guard-band", "tolerance": "0.05 mbar"}
    ledger.record(
        laboratory(run=runs, scope=[scope("2024-03-01", "0.2 % + 0.01 Pa"), scope("2024-05-01", "0.5 Pa")])
    )
    assert found("R2") == [(None, "0.010", None)] * 2
    assert found("R4") == [(True, "0.021", "CMC"), (False, "0.010", None)]
    assert found("R6") == [(True, "0.010", None), (False, "0.010", None)]
    assert [ledger.budget(id).points[0].conformity.verdict for id in ("R4", "R6")] == ["fail", "pass"]
