"""How far a standard moved from one calibration to the next. An adjustment is not drift."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from calledger.budgets.kernel.arithmetic import alike
from calledger.budgets.kernel.components import Component
from calledger.budgets.kernel.values import Value
from calledger.budgets.methods.bands import Spot, channel_key
from calledger.budgets.methods.curves import Curve, curves_for, points_in
from calledger.budgets.methods.instability import instability
from calledger.budgets.methods.instruments import InUse
from calledger.domain.equipment import Equipment, ends_validity, equipment_on
from calledger.domain.errors import InputError
from calledger.domain.facts.instruments import Calibration, CalibrationPoint, Estimate, Incident
from calledger.domain.fields import State
from calledger.domain.formulas import Formula
from calledger.domain.history import Entry, History, by_date
from calledger.domain.numbers import ZERO, cut

SAME_POINT = Decimal("0.02")
"""An end point within this part of its value from the older certificate's counts as the same point."""


@dataclass(frozen=True)
class Change:
    """At one point of the newer certificate. Figures are in `unit`."""

    since: date
    day: date
    event: int
    nominal: Decimal
    nominal_unit: str
    channel: str
    unit: str
    change: Decimal
    allowance: Decimal | None
    """The half-width of the estimate that was in force; 2u where that has none."""
    beyond_estimate: bool
    beyond_limit: bool
    En: Decimal | None
    expected: Decimal = ZERO
    """The change that a trend in force had predicted."""

    @property
    def flagged(self) -> bool:
        return self.beyond_estimate or self.beyond_limit


def channel_name(spot: Spot) -> str:
    return " ".join(str(part) for part in (spot.function, spot.range, spot.frequency) if part)


def distinct_points(calibration: Calibration, state: State) -> list[CalibrationPoint]:
    found = {(channel_key(p), cut(p.nominal.si)): p for p in reversed(points_in(calibration, state))}
    order = list(dict.fromkeys(channel_key(p) for p in calibration.points))
    return sorted(found.values(), key=lambda p: (order.index(channel_key(p)), p.nominal.si))


def size_at(formula: Formula, equipment: Equipment, spot: Spot) -> Decimal:
    size = InUse(equipment, lambda: spot).size(formula, lambda: spot.at)
    alike(spot.at.as_difference(), size, "reading and limit of one instrument")
    return size.si


def estimated(
    estimate: Estimate, equipment: Equipment, spot: Spot, calibrated: date, day: date
) -> Component | None:
    return instability(estimate, spot, InUse(equipment, lambda: spot), calibrated, day)


@dataclass(frozen=True)
class Period:
    """From one calibration to the next."""

    old: Entry[Calibration]
    new: Entry[Calibration]
    equipment: Equipment
    """On the period's last day."""
    broken_by: Entry[Incident] | None
    """An adjustment or a repair without as-left values, across which nothing can be said about drift."""
    as_used: bool = False
    """Compare with the correction that runs applied, also where the difference is not drift: across an
    adjustment, and where the older certificate gives only U."""

    def curves(self, spot: Spot) -> tuple[Curve, Curve] | None:
        if (self.broken_by or not self.old.fact.points) and not self.as_used:
            return None
        old = curve_near(self.equipment, self.old, spot, "as-left")
        new = curve_near(self.equipment, self.new, spot, "as-found")
        return (old, new) if old and new and new.points and old.is_signal == new.is_signal else None

    def change(self, spot: Spot) -> Decimal | None:
        """The as-found error minus the previous as-left error, in SI."""
        if not (curves := self.curves(spot)):
            return None
        old, new = curves
        if not new.is_signal:
            return error_at(new, spot.at) - error_at(old, spot.at)
        assert new.points[0].signal
        signal = replace(Value.of(new.points[0].signal), si=new.table(spot.at.si))
        try:
            return old.measured(signal).si - new.measured(signal).si
        except InputError:
            return None

    def changes(self) -> list[Change]:
        spots = (Spot.of(point) for point in distinct_points(self.new.fact, "as-found"))
        return [change for spot in spots if (change := self.at(spot))]

    def beyond_limit(self, spot: Spot) -> bool:
        """Whether the as-found error exceeds the instrument's own limit."""
        limit = self.equipment.instrument.limit
        if not limit or not (found := curve_near(self.equipment, self.new, spot, "as-found")):
            return False
        return cut(abs(error_at(found, spot.at))) > cut(size_at(limit, self.equipment, spot))

    def at(self, spot: Spot) -> Change | None:
        if (change := self.change(spot)) is None:
            return None
        curves, equipment, unit = self.curves(spot), self.equipment, spot.at.unit.difference
        assert curves
        held = equipment.estimate
        term = estimated(held.fact, equipment, spot, self.old.day, self.new.day) if held else None
        old, new = (uncertainty_at(curve, equipment, spot) for curve in curves)
        combined = (old[0] * old[0] + new[0] * new[0]).sqrt() if old and new else None
        return Change(
            since=self.old.day,
            day=self.new.day,
            event=self.new.position,
            nominal=spot.at.quantity().number,
            nominal_unit=spot.at.unit.symbol,
            channel=channel_name(spot),
            unit=unit.symbol,
            change=cut(change / unit.scale),
            allowance=cut(term.bound / unit.scale) if term else None,
            # The term's value is the correction for the drift that was expected.
            beyond_estimate=term is not None and cut(abs(change + term.value.si)) > cut(term.bound),
            beyond_limit=self.beyond_limit(spot),
            En=cut(abs(change) / combined) if combined else None,
            expected=cut(-term.value.si / unit.scale) if term else ZERO,
        )


def curve_near(
    equipment: Equipment, calibration: Entry[Calibration], spot: Spot, state: State
) -> Curve | None:
    """Of several ranges that take the value, the smallest, in which an instrument works if none is set."""
    curves = curves_for(equipment.instrument, calibration.fact, spot, state, by_indication=False)
    for curve in sorted(map(_readable, curves), key=_range):
        if not curve.points:
            return (
                curve if curve.extent()[0].dimension == spot.at.dimension and curve.covers(spot.at) else None
            )
        nearest = curve.table.clamped(spot.at.si)
        if curve.covers(spot.at) or abs(nearest - spot.at.si) <= SAME_POINT * abs(spot.at.as_difference().si):
            return curve
    return None


def _range(curve: Curve) -> Decimal:
    return next((point.range.si for point in curve.points if point.range), ZERO)


def _linear(curve: Curve) -> Curve:
    return replace(curve, calibration=curve.calibration.model_copy(update={"interpolation": "linear"}))


def _readable(curve: Curve) -> Curve:
    """The as-found values are often fewer than the polynomial for the as-left ones needs."""
    try:
        _ = curve.points and curve.table
    except InputError:
        return _linear(curve)
    return curve


def error_at(curve: Curve, at: Value) -> Decimal:
    """At one of its own points, a certificate's error is the stated one even if a polynomial is fitted."""
    own = curve.points and curve.table.degree and cut(at.si) in curve.table.xs
    return (_linear(curve) if own else curve).error(at)


def uncertainty_at(curve: Curve, equipment: Equipment, spot: Spot) -> tuple[Decimal, Decimal] | None:
    return curve.uncertainty(spot.at, InUse(equipment, lambda: spot))


def calibrations_of(history: History, id: str, until: date) -> list[Entry[Calibration]]:
    """Of several on one day, the last recorded is the one that held."""
    entries = by_date(e for e in history.of(f"instrument/{id}", Calibration) if e.day <= until)
    return list({entry.day: entry for entry in entries}.values())


def periods_of(history: History, id: str, until: date) -> list[Period]:
    periods = []
    for old, new in pairwise(calibrations_of(history, id, until)):
        equipment = equipment_on(history, id, new.day - timedelta(days=1))
        breaks = (
            e
            for e in equipment.incidents
            if e.fact.kind in ("adjustment", "repair") and ends_validity(e, old)
        )
        periods.append(Period(old, new, equipment, next(breaks, None)))
    return periods
