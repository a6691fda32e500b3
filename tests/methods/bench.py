"""A synthetic laboratory to record runs in, and the means to calculate their results independently."""

import math
from datetime import date

from GTC import ureal
from lab import LABORATORY
from pytest import approx

CALIBRATED, USED, PASSED_ON, RECALIBRATED = "2024-01-10", "2024-04-10", "2024-06-10", "2024-12-10"
ELAPSED = (date(2024, 4, 10) - date(2024, 1, 10)) / (date(2024, 12, 10) - date(2024, 1, 10))
"""The part of a standard's drift that had built up when it was used."""


def normal(u, dof=math.inf):
    return ureal(0, abs(u), dof)


def rectangular(*half_widths):
    return sum(normal(a / math.sqrt(3)) for a in half_widths)


def instrument(id, **more):
    return {"id": id, "name": f"Synthetic {id}"} | more


def certificate(id, points=(), date=CALIBRATED, **more):
    return (
        {"standard": id, "date": date, "issuer": "PTB"} | ({"points": list(points)} if points else {}) | more
    )


def errors(table, unit, error_unit=None, **each):
    return [{"nominal": f"{x} {unit}", "error": f"{e} {error_unit or unit}"} | each for x, e in table.items()]


def drift(id, date=CALIBRATED, **size):
    return {"standard": id, "date": date, "reason": "synthetic"} | size


def run(procedure, readings, **more):
    base = {
        "id": "R",
        "date": USED,
        "procedure": procedure,
        "item": "DUT",
        "customer": "C",
        "readings": readings,
    }
    return base | {"conditions": {"temperature": "22 °C", "pressure": "990 mbar"}} | more


def result_of(ledger, records):
    """Records the tables, and gives the result of their run."""
    customer = {"id": "C", "name": "Synthetic Customer", "address": "2 Test Street"}
    ledger.record({"laboratory": LABORATORY, "customer": customer} | records)
    return ledger.budget(records["run"]["id"])


def assert_agrees(point, expected):
    assert float(point.value) == approx(expected.x, abs=1e-7 * expected.u, rel=1e-10)
    assert float(point.u) == approx(expected.u, rel=1e-8, abs=0)


def figure(outcome, name):
    return float(next(each.value for each in outcome.figures if each.name == name))


def issued(ledger, run_id="R"):
    number = ledger.issue(run_id).certificate
    assert ledger.audit(number).identical == 1
    return number


def shifts_after(ledger, recalibration):
    """Records a recalibration that finds drift. Gives the changes, and each certificate's shifted points."""
    ledger.record({"calibration": recalibration | {"date": RECALIBRATED}})
    changes = ledger.drift(recalibration["standard"]).changes
    assert any(change.flagged for change in changes)
    affected = ledger.impact(recalibration["standard"]).affected
    assert [each.problem for each in affected] == [""] * len(affected)
    summary = ledger.audit()
    assert summary.identical == summary.certificates
    return [float(change.change) for change in changes], [each.points for each in affected]


def worst(points):
    return [float(point.worst_shift) for point in points]
