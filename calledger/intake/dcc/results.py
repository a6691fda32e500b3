"""From one table of a certificate to calibration points."""

from dataclasses import dataclass, replace
from decimal import Decimal

from calledger.domain.dimensions import NUMBER, Dimension, describe
from calledger.domain.errors import InputError
from calledger.domain.numbers import cut, exact, plain
from calledger.domain.quantities import Quantity
from calledger.domain.units import UNITS
from calledger.intake.dcc.columns import SETTINGS, Column, in_percent, is_humidity, read_column, role
from calledger.intake.dcc.document import Element, children, tag, title
from calledger.intake.dcc.model import DccPoint, State, States
from calledger.intake.dcc.settings import with_settings
from calledger.intake.dcc.values import Value, last_place

_RESULTS = ("error", "relative error", "correction")


@dataclass(frozen=True)
class Result:
    table: Element
    states: States
    points: tuple[DccPoint, ...]
    notes: tuple[str, ...]


def _dimension(column: Column) -> Dimension:
    dimensions = {unit.dimension for unit in column.units}
    if len(dimensions) > 1:
        raise InputError(f"{title(column.element)} mixes units of different dimensions.")
    return dimensions.pop()


def _single(table: Element, wanted: str, humidity: bool) -> Column | None:
    found = [quantity for quantity in children(table, "quantity") if role(quantity) == wanted]
    if len(found) > 1:
        raise InputError(f"{len(found)} of its quantities are marked as the {wanted}.")
    return read_column(found[0], humidity) if found else None


def _deviation(table: Element, dimension: Dimension, humidity: bool) -> Column | None:
    """The error, else the correction; an absolute one before a relative one."""
    quantities = [q for wanted in _RESULTS for q in children(table, "quantity") if role(q) == wanted]
    columns = [read_column(quantity, humidity) for quantity in quantities]
    absolute = [c for c in columns if c.role != "relative error" and _dimension(c) == dimension]
    relative = [
        c for c in columns if dimension != NUMBER and all(u.is_share or not u.symbol for u in c.units)
    ]
    fitting = absolute or relative
    if len(fitting) > 1 and fitting[0].role == fitting[1].role:
        raise InputError(f"several of its quantities are marked as the {fitting[0].role}.")
    return fitting[0] if fitting else None


@exact
def read_result(table: Element, state: State) -> Result:
    """The points of a table. InputError says why there are none."""
    humidity = is_humidity(table)
    reference = _single(table, "reference", humidity)
    if not reference:
        raise InputError("no quantity is marked as the reference value (refType basic_referenceValue).")
    dimension = _dimension(reference)
    indication = _single(table, "indication", humidity)
    deviation = _deviation(table, dimension, humidity)
    states: States = "correction" if deviation and deviation.role == "correction" else "error"
    if indication and _dimension(indication) != dimension:
        if not deviation or _dimension(deviation) != dimension:
            states, deviation = "signal", indication
        indication = None
    elif not deviation and any(role(quantity) in _RESULTS for quantity in children(table, "quantity")):
        raise InputError(f"the reference value is {describe(dimension)}, but the error or correction is not.")
    if not (source := deviation or indication):
        raise InputError(
            "no quantity is marked as the measurement error, a correction or the measured value."
        )
    uncertainty = _single(table, "uncertainty", humidity)
    if uncertainty and _dimension(uncertainty) != _dimension(source):
        raise InputError(f"the uncertainty is not {describe(_dimension(source))}, as the result is.")
    used = [column for column in (reference, source, indication, uncertainty) if column]
    _check_rows(table, used)

    notes = [
        f"{title(quantity)} was not read."
        for quantity in children(table, "quantity")
        if role(quantity) not in SETTINGS and all(quantity is not column.element for column in used)
    ]
    points: list[DccPoint | None] = []
    for row, (nominal, value) in enumerate(zip(reference.values, source.values, strict=True)):
        if not nominal or not value:
            notes.append(f"point {row + 1} has no value (NaN) and was left out.")
            points.append(None)
            continue
        shown = indication.values[row] if indication else None
        if not deviation:
            value = Value(_difference(value.quantity, nominal.quantity))
        if not value.U and uncertainty and (apart := uncertainty.values[row % len(uncertainty.values)]):
            value = replace(value, U=replace(apart.quantity, unit=apart.quantity.unit.difference))
        if not value.U and shown and shown.U and not nominal.U:
            value = replace(value, U=shown.U, k=shown.k)
        if states != "signal":
            value = replace(value, quantity=replace(value.quantity, unit=value.quantity.unit.difference))
            value = in_percent(value, UNITS["%"]) if value.quantity.unit.dimension != dimension else value
        points.append(
            DccPoint(
                nominal.quantity, shown.quantity if shown else None, value.quantity, value.U, value.k, state
            )
        )
    complete = with_settings(table, points)
    if states != "signal":
        notes += _doubts(complete, states, deviation)
    if lacking := sum(point.U is None for point in complete):
        notes.append(f"no uncertainty of the result was found for {lacking} of its {len(complete)} points.")
    return Result(table, states, complete, tuple(notes))


def _check_rows(table: Element, columns: list[Column]) -> None:
    count = len(columns[0].values)
    for column in columns:
        if len(column.values) != count and (column.role, len(column.values)) != ("uncertainty", 1):
            raise InputError(
                f"it has {count} reference values, but {len(column.values)} in {title(column.element)}."
            )
    lists = (part for part in table.iterancestors() if tag(part) == "list")
    for part in (table, *lists, *(column.element for column in columns)):
        for flags in children(part, "measurementMetaData/metaData/valid|validXMLList"):
            if {"false", "0"} & set((flags.text or "").split()):
                raise InputError("the certificate marks values in it as not valid.")


def _difference(indication: Quantity, reference: Quantity) -> Quantity:
    if indication.unit == reference.unit:
        return Quantity(plain(indication.number - reference.number).lower(), indication.unit.difference)
    number = cut((indication.si - reference.si) / indication.unit.scale)
    return Quantity(plain(number).lower(), indication.unit.difference)


def _doubts(points: tuple[DccPoint, ...], states: States, stated: Column | None) -> list[str]:
    """Compare each error with indication minus reference, which shows its sign and the base of a %."""
    if not stated:
        span = max(abs(point.nominal.si) for point in points)
        if any(abs(point.value.si_difference) > span / 5 for point in points):
            raise InputError("it states no error, and its measured values are too far off to be indications.")
        return []
    relative = points[0].value.unit.dimension != points[0].nominal.unit.dimension
    rule = "reference minus indication" if states == "correction" else "indication minus reference"
    misfits, reversed_fits = [], True
    for point in points:
        if not point.indication:
            if relative and stated.role != "relative error":
                raise InputError(f"its {states} is a percentage, and nothing shows of what.")
            continue
        scale = point.nominal.number * point.nominal.unit.scale if relative else Decimal(1)
        gap = (point.indication.si - point.nominal.si) * (-1 if states == "correction" else 1)
        value = point.value.si_difference * scale
        rounding = (
            last_place(point.nominal) + last_place(point.indication) + last_place(point.value) * abs(scale)
        )
        if abs(value - gap) > rounding:
            misfits.append(point)
        reversed_fits &= abs(value + gap) <= rounding
    if not misfits:
        return []
    doubt = f"at {misfits[0].nominal} its {states}, {misfits[0].value}, is not {rule}"
    if relative:
        raise InputError(f"{doubt}, relative to the reference value.")
    if reversed_fits:
        raise InputError(f"{doubt}, but has the opposite sign.")
    return [f"{doubt}. The {states} was taken as stated."]
