"""The function, frequency and range that the points of a table were measured at."""

from dataclasses import replace
from itertools import takewhile

from calledger.domain.errors import InputError
from calledger.domain.quantities import Quantity
from calledger.domain.units import UNITS
from calledger.intake.dcc.columns import SETTINGS, is_humidity, read_column, role
from calledger.intake.dcc.document import Element, children, tag, title, wording
from calledger.intake.dcc.model import DccPoint


def only_settings(table: Element) -> bool:
    """Whether a list merely states the settings of the lists inside it."""
    return bool(children(table, "list")) and all(role(q) in SETTINGS for q in children(table, "quantity"))


def _own(part: Element) -> list[Element]:
    path = "influenceConditions/influenceCondition/data/quantity"
    return [q for q in (*children(part, "quantity"), *children(part, path)) if role(q) in SETTINGS]


def _setting(table: Element, wanted: str) -> Element | None:
    """The nearest statement: in the table, in its influence conditions, or in a list around it."""
    for part in takewhile(lambda part: tag(part) in ("list", "data"), (table, *table.iterancestors())):
        found = [quantity for quantity in _own(part) if role(quantity) == wanted]
        if len(found) > 1:
            raise InputError(f"{len(found)} of its quantities are marked as the {wanted}.")
        if found:
            return found[0]
    return None


def _numbers(table: Element, wanted: str, count: int) -> list[Quantity | None]:
    quantity = _setting(table, wanted)
    if quantity is None:
        return [None] * count
    values = [value.quantity if value else None for value in read_column(quantity, is_humidity(table)).values]
    if len(values) not in (1, count):
        raise InputError(f"it has {count} reference values, but {len(values)} in {title(quantity)}.")
    return values * count if len(values) == 1 else values


def with_settings(table: Element, points: list[DccPoint | None]) -> tuple[DccPoint, ...]:
    """The points with their settings. None stands for a row that has no point."""
    stated = _setting(table, "function")
    function = wording(stated, "noQuantity")
    if stated is not None and not function:
        raise InputError(f"{title(stated)} has no text.")
    frequencies, ranges = _numbers(table, "frequency", len(points)), _numbers(table, "range", len(points))
    if wrong := next((f for f in frequencies if f and f.unit.dimension != UNITS["Hz"].dimension), None):
        raise InputError(f"its frequency is {wrong}, which is no frequency.")
    complete = tuple(
        replace(point, function=function, frequency=frequency, range=its_range)
        for point, frequency, its_range in zip(points, frequencies, ranges, strict=True)
        if point
    )
    if not complete:
        raise InputError("none of its points has all its values.")
    return complete
