"""The drift review of one standard."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from calledger.budgets.drift import advice
from calledger.budgets.drift.changes import (
    Change,
    Period,
    calibrations_of,
    distinct_points,
    estimated,
    periods_of,
)
from calledger.budgets.drift.control import ControlChart, control_charts
from calledger.budgets.drift.points import PointDrift, point_drift
from calledger.budgets.methods.bands import Spot, channel_key
from calledger.domain.equipment import Equipment, equipment_on
from calledger.domain.facts.instruments import Calibration, CalibrationPoint, Estimate
from calledger.domain.history import Entry, History, by_date
from calledger.domain.numbers import cut, exact


@dataclass(frozen=True)
class EstimateAt:
    """An estimate at one point of the latest certificate, for a full interval, against what was observed."""

    nominal: Decimal
    nominal_unit: str
    channel: str
    unit: str
    u: Decimal
    """uL,N"""
    allowance: Decimal
    correction: Decimal
    observed: Decimal | None
    """The largest change that was found while it was in force."""


@dataclass(frozen=True)
class EstimateRow:
    kind: str
    source: str
    reason: str
    points: tuple[EstimateAt, ...]
    valid_from: date | None = None
    valid_until: date | None = None
    adopted_by: str = ""
    recorded_at: str = ""
    event: int | None = None


@dataclass(frozen=True)
class CalibrationRow:
    day: date
    recorded_at: str
    number: str
    issuer: str
    adjusted: bool
    event: int


@dataclass(frozen=True)
class DriftReview:
    standard: str
    name: str
    on: date
    due: date | None
    calibrations: tuple[CalibrationRow, ...]
    changes: tuple[Change, ...]
    points: tuple[PointDrift, ...]
    estimates: tuple[EstimateRow, ...]
    proposal: EstimateRow | None
    interval: advice.Interval
    checks: tuple[ControlChart, ...]
    allowance_used: Decimal | None
    notes: tuple[str, ...]
    equipment: Equipment = field(repr=False)
    proposed: Estimate | None = field(repr=False)
    prior: Estimate | None = field(repr=False)


@exact
def review(history: History, id: str, on: date) -> DriftReview:
    now = equipment_on(history, id, on)
    calibrations, periods = calibrations_of(history, id, on), periods_of(history, id, on)
    latest = now.calibration.fact if now.calibration else None
    spots = _points_of(latest) if latest else []
    points = tuple(point_drift(point, periods, now) for point in spots)
    changes = [period.changes() for period in periods]
    estimates = by_date(e for e in history.of(f"instrument/{id}", Estimate) if e.day <= on)
    prior = next(
        (e.fact for e in reversed(estimates) if e.fact.kind in ("experience", "specification")), None
    )
    last_changes = changes[-1] if changes else []
    charts = tuple(control_charts(history, id, on))
    since = now.calibration.day if now.calibration else date.max
    failed = any(c.passed is False and c.day >= since for chart in charts for c in chart.checks)
    proposed = advice.propose(now, points, last_changes, prior, [entry.position for entry in calibrations])
    return DriftReview(
        standard=id,
        name=now.instrument.name,
        on=on,
        due=now.due,
        calibrations=tuple(map(_calibration_row, calibrations)),
        changes=tuple(change for own in changes for change in own),
        points=points,
        estimates=tuple(
            _adopted(entry, following, now, points, periods)
            for entry, following in zip(estimates, [*estimates[1:], None][: len(estimates)], strict=True)
        ),
        proposal=EstimateRow(
            proposed.kind, proposed.source, proposed.reason, _at_points(proposed, now, points, [])
        )
        if proposed
        else None,
        interval=advice.recommend(now, points, last_changes, failed),
        checks=charts,
        allowance_used=max((p.allowance_used for p in points if p.allowance_used is not None), default=None),
        notes=tuple(_notes(now, periods, changes)),
        equipment=now,
        proposed=proposed,
        prior=prior,
    )


@exact
def estimate_of_kind(found: DriftReview, kind: str) -> Estimate:
    """The history or the trend as an estimate, whichever was proposed."""
    rests_on = [row.event for row in found.calibrations]
    if kind == "trend":
        return advice.from_trend(found.equipment, found.points, rests_on)
    return advice.from_history(found.equipment, found.points, found.prior, rests_on)


def _points_of(calibration: Calibration) -> list[CalibrationPoint]:
    """As found; for a function that has no such values, as left."""
    found = distinct_points(calibration, "as-found")
    seen = set(map(channel_key, found))
    return found + [p for p in distinct_points(calibration, "as-left") if channel_key(p) not in seen]


def _calibration_row(entry: Entry[Calibration]) -> CalibrationRow:
    fact = entry.fact
    adjusted = any(point.state == "as-left" for point in fact.points)
    return CalibrationRow(
        entry.day, entry.events[0].recorded_at, fact.number, fact.issuer, adjusted, entry.position
    )


def _adopted(
    entry: Entry[Estimate],
    following: Entry[Estimate] | None,
    now: Equipment,
    points: tuple[PointDrift, ...],
    periods: list[Period],
) -> EstimateRow:
    own = [period for period in periods if period.equipment.estimate == entry]
    fact, event = entry.fact, entry.events[0]
    until = max(entry.day, following.day - timedelta(days=1)) if following else None
    at_points = _at_points(fact, now, points, own)
    return EstimateRow(
        fact.kind,
        fact.source,
        fact.reason,
        at_points,
        entry.day,
        until,
        event.actor,
        event.recorded_at,
        entry.position,
    )


def _at_points(
    estimate: Estimate, now: Equipment, points: tuple[PointDrift, ...], periods: list[Period]
) -> tuple[EstimateAt, ...]:
    rows = []
    for drift in points:
        assert now.calibration and now.due
        spot, scale = Spot.of(drift.point), drift.point.nominal.unit.scale
        if term := estimated(estimate, now, spot, now.calibration.day, now.due):
            seen = [cut(abs(c) / scale) for period in periods if (c := period.change(spot)) is not None]
            figures = (cut(figure / scale) for figure in (abs(term.u_of_input.si), term.bound, term.value.si))
            u, allowance, correction = figures
            place = drift.nominal, drift.nominal_unit, drift.channel, drift.unit
            rows.append(EstimateAt(*place, u, allowance, correction, max(seen, default=None)))
    return tuple(rows)


def _notes(now: Equipment, periods: list[Period], changes: list[list[Change]]) -> list[str]:
    notes = []
    for period, own in zip(periods, changes, strict=True):
        span = f"From {period.old.day} to {period.new.day} no change is counted"
        if incident := period.broken_by:
            notes.append(f"{span}: the {incident.fact.kind} of {incident.day} has no as-left values.")
        elif not own:
            notes.append(f"{span}: the newer certificate has no as-found value that the older one covers.")
    if not periods:
        notes.append(
            f"With {'one calibration' if now.calibration else 'no calibration'}, nothing is known "
            "about drift yet."
        )
    return notes
