"""Intermediate checks as a control chart for single values."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from calledger.budgets.drift.changes import channel_name, estimated, size_at
from calledger.budgets.methods.bands import Spot, channel_key
from calledger.budgets.methods.curves import absolute
from calledger.domain.equipment import Equipment, equipment_on
from calledger.domain.facts.instruments import Check, CheckPoint
from calledger.domain.history import Entry, History, by_date
from calledger.domain.numbers import ZERO, cut, exact

FEWEST_CHECKS = 5
RUN_LENGTH = 7
_D2 = Decimal("1.128")
"""The mean range of two normal values, in standard deviations."""


@dataclass(frozen=True)
class Checked:
    day: date
    event: int
    deviation: Decimal
    limit: Decimal | None
    passed: bool | None
    signals: tuple[str, ...]


@dataclass(frozen=True)
class ControlChart:
    nominal: Decimal
    nominal_unit: str
    channel: str
    unit: str
    centre: Decimal | None
    s: Decimal | None
    """From the mean moving range. The control limits are centre ± 3s."""
    checks: tuple[Checked, ...]


def judge(
    check: Check, point: CheckPoint, equipment: Equipment
) -> tuple[Decimal, Decimal | None, bool | None]:
    """The deviation and its limit in SI: the check's own, else the allowance, else the instrument's."""
    spot = Spot.of(point)
    deviation, limit, expected = absolute(point.deviation, spot.at), None, ZERO
    if check.limit:
        limit = size_at(check.limit, equipment, spot)
    elif equipment.estimate and equipment.calibration:
        term = estimated(equipment.estimate.fact, equipment, spot, equipment.calibration.day, equipment.day)
        limit, expected = (term.bound, -term.value.si) if term else (None, ZERO)
    if limit is None and equipment.instrument.limit:
        limit = size_at(equipment.instrument.limit, equipment, spot)
    return deviation, limit, None if limit is None else cut(abs(deviation - expected)) <= cut(limit)


@exact
def verdicts(history: History, id: str, until: date) -> list[tuple[Entry[Check], bool | None]]:
    """Each check, and whether it passed at all its points. None where there was no limit to judge by."""
    found = []
    for entry in by_date(e for e in history.of(f"instrument/{id}", Check) if e.day <= until):
        equipment = equipment_on(history, id, entry.day)
        results = {judge(entry.fact, point, equipment)[2] for point in entry.fact.points}
        found.append((entry, False if False in results else None if None in results else True))
    return found


def control_charts(history: History, id: str, until: date) -> list[ControlChart]:
    series: dict[object, list[tuple[Entry[Check], CheckPoint]]] = {}
    for entry, _ in verdicts(history, id, until):
        for point in entry.fact.points:
            series.setdefault((channel_key(point), cut(point.nominal.si)), []).append((entry, point))
    return [_chart(history, id, checks) for checks in series.values()]


def _chart(history: History, id: str, checks: list[tuple[Entry[Check], CheckPoint]]) -> ControlChart:
    last = checks[-1][1]
    unit = last.nominal.unit.difference
    judged = [judge(entry.fact, point, equipment_on(history, id, entry.day)) for entry, point in checks]
    values = [cut(deviation / unit.scale) for deviation, _, _ in judged]
    centre = s = None
    if len(values) >= FEWEST_CHECKS:
        centre = cut(sum(values, ZERO) / len(values))
        s = cut(sum((abs(b - a) for a, b in pairwise(values)), ZERO) / (len(values) - 1) / _D2)
    rows = tuple(
        Checked(
            entry.day,
            entry.position,
            values[n],
            limit and cut(limit / unit.scale),
            passed,
            _signals(values[: n + 1], centre, s),
        )
        for n, ((entry, _), (_, limit, passed)) in enumerate(zip(checks, judged, strict=True))
    )
    return ControlChart(
        last.nominal.number,
        last.nominal.unit.symbol,
        channel_name(Spot.of(last)),
        unit.symbol,
        centre,
        s,
        rows,
    )


def _signals(values: list[Decimal], centre: Decimal | None, s: Decimal | None) -> tuple[str, ...]:
    """What is unusual about the last of `values`."""
    if centre is None or s is None:
        return ()
    run = values[-RUN_LENGTH:] if len(values) >= RUN_LENGTH else []
    rules = {
        "beyond 3s": abs(values[-1] - centre) > 3 * s,
        f"{RUN_LENGTH} on one side": run and (min(run) > centre or max(run) < centre),
        f"{RUN_LENGTH} rising": run and all(a < b for a, b in pairwise(run)),
        f"{RUN_LENGTH} falling": run and all(a > b for a, b in pairwise(run)),
    }
    return tuple(name for name, met in rules.items() if met)
