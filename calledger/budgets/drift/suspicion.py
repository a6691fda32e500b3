"""The times in which a standard turned out to have been wrong, and by how much (ISO/IEC 17025, clause
7.10).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial

from calledger.budgets.drift.changes import Period, calibrations_of, distinct_points, periods_of
from calledger.budgets.drift.control import verdicts
from calledger.budgets.methods.bands import Spot, channels
from calledger.budgets.methods.curves import absolute
from calledger.budgets.methods.instability import beyond_the_points
from calledger.budgets.methods.interpolation import Interpolation
from calledger.domain.facts.instruments import Channel, Check
from calledger.domain.history import Entry, History
from calledger.domain.numbers import ONE, ZERO, exact


@dataclass(frozen=True)
class Suspicion:
    calibrated: date
    """The calibration that was relied on."""
    start: date
    """That calibration, or the last good check after it."""
    found: date
    end: date | None
    """The next calibration. None if there has been none."""
    event: int
    reason: str
    drift: Callable[[Spot], Decimal]
    """What was found, in SI."""

    def includes(self, day: date) -> bool:
        return self.start <= day and (self.end is None or day < self.end)

    def interpolated(self, spot: Spot, day: date) -> Decimal:
        """The drift grows evenly from the calibration to the day it was found."""
        whole = (self.found - self.calibrated).days
        return self.drift(spot) * (min(ONE, Decimal((day - self.calibrated).days) / whole) if whole else ONE)

    def worst(self, spot: Spot, day: date) -> Decimal:
        """All of it was there from the start."""
        return self.drift(spot)


def _profile(found: Sequence[tuple[Channel, Decimal]], spot: Spot) -> Decimal:
    """Linear between the points. A function for which nothing was found counts as unmoved."""
    groups = channels([point for point, _ in found], spot)
    if not groups:
        return ZERO
    table = Interpolation([(point.nominal.si, change) for point, change in found if point in groups[0]])
    x, growth = beyond_the_points(table, spot.at)
    return table(x) * growth


def _over_period(period: Period, spot: Spot) -> Decimal:
    if (change := period.change(spot)) is not None:
        return change
    found = [(point, period.change(Spot.of(point))) for point in distinct_points(period.new.fact, "as-found")]
    return _profile([(point, change) for point, change in found if change is not None], spot)


def _at_check(check: Entry[Check], spot: Spot) -> Decimal:
    return _profile(
        [(point, absolute(point.deviation, Spot.of(point).at)) for point in check.fact.points], spot
    )


@exact
def suspicions(history: History, id: str, until: date) -> list[Suspicion]:
    """At most one for each calibration: the next calibration's finding, or else the last failed check's."""
    calibrations, checks = calibrations_of(history, id, until), verdicts(history, id, until)
    periods = {period.old.day: period for period in periods_of(history, id, until)}
    found = []
    for calibration in calibrations:
        period = periods.get(calibration.day)
        end = period.new.day if period else None
        own = [
            (e, passed) for e, passed in checks if calibration.day <= e.day and (end is None or e.day < end)
        ]
        failed = [entry for entry, passed in own if passed is False]
        good = [e.day for e, passed in own if passed and (not failed or e.day < failed[0].day)]
        start = max(good, default=calibration.day)
        if period and (flagged := [change for change in period.changes() if change.flagged]):
            beyond = "the estimate in force" if any(c.beyond_estimate for c in flagged) else "its limit"
            reason = f"the calibration of {period.new.day} found {id} beyond {beyond}"
            drift = partial(_over_period, period)
            found.append(
                Suspicion(calibration.day, start, period.new.day, end, period.new.position, reason, drift)
            )
        elif failed:
            last = failed[-1]
            reason = f"{id} failed its intermediate check of {last.day}"
            found.append(
                Suspicion(
                    calibration.day, start, last.day, end, last.position, reason, partial(_at_check, last)
                )
            )
    return found
