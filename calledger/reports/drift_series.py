"""The changes of a drift review, sorted to the points of the latest certificate for drawing."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from calledger.budgets.drift.changes import SAME_POINT, Change
from calledger.budgets.drift.points import PointDrift
from calledger.budgets.drift.review import DriftReview
from calledger.domain.errors import InputError
from calledger.domain.quantities import Quantity
from calledger.domain.units import parse_unit


@dataclass(frozen=True)
class Step:
    """In the unit of the point."""

    day: date
    change: float
    allowance: float | None = None
    expected: float = 0
    flagged: bool = False
    elsewhere: str = ""
    """Where a flagged change was found, if the latest certificate has no such point."""


@dataclass(frozen=True)
class Allowance:
    start: date
    end: date
    low: float
    high: float


def _nominal(change: Change, points: tuple[PointDrift, ...]) -> Quantity | None:
    own = [p.point.nominal.unit for p in points if p.nominal_unit == change.nominal_unit]
    try:
        return Quantity(str(change.nominal), own[0] if own else parse_unit(change.nominal_unit))
    except InputError:
        return None


def steps(review: DriftReview, point: PointDrift) -> list[Step]:
    """Where an older certificate had other points, the change is read from the drift curve."""
    own, found = point.point.nominal, []
    rivals = [
        p
        for p in review.points
        if p.channel == point.channel and p.point.nominal.unit.dimension == own.unit.dimension
    ]
    for change in (change for change in review.changes if change.channel == point.channel):
        at = _nominal(change, review.points)
        if not at or at.unit.dimension != own.unit.dimension or _nearest(rivals, at.si) is not point:
            continue
        same = abs(at.si - own.si) <= SAME_POINT * abs(own.si_difference)
        if same or change.flagged:
            scale = float(at.unit.scale / own.unit.scale)
            allowance = None if change.allowance is None else float(change.allowance) * scale
            where = "" if same else f"at {change.nominal:f} {change.nominal_unit}"
            found.append(
                Step(
                    change.day,
                    float(change.change) * scale,
                    allowance,
                    float(change.expected) * scale,
                    change.flagged,
                    where,
                )
            )
    days = {step.day for step in found if not step.elsewhere}
    found += [
        Step(new.day, float(new.drift - old.drift))
        for old, new in pairwise(point.curve)
        if new.day not in days
    ]
    return sorted(found, key=lambda step: step.day)


def _nearest(points: list[PointDrift], si: Decimal) -> PointDrift:
    return min(points, key=lambda point: abs(point.point.nominal.si - si))


def allowances(review: DriftReview, point: PointDrift) -> Iterator[Allowance]:
    """The history of uL,N: what each estimate allows for a full interval, while it was in force."""
    for row in review.estimates:
        for at in row.points:
            if row.valid_from and (at.nominal, at.nominal_unit, at.channel) == (
                point.nominal,
                point.nominal_unit,
                point.channel,
            ):
                expected, width = -float(at.correction), float(at.allowance)
                yield Allowance(
                    row.valid_from, row.valid_until or review.on, expected - width, expected + width
                )
