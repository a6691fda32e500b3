"""The numbers of a dcc:quantity, in any of the forms that D-SI 1.3 to 2.2 has for real values."""

from dataclasses import dataclass
from decimal import Decimal

from calledger.domain import limits
from calledger.domain.dsi import from_dsi
from calledger.domain.errors import InputError
from calledger.domain.numbers import exact, parse_digits
from calledger.domain.quantities import Quantity
from calledger.intake.dcc.document import Element, child, children, tag, text

_FORMS = "real|realListXMLList|list|realList|hybrid"
# The element that holds an uncertainty, the element with its size, and whether that is an expanded one.
_UNCERTAINTIES = (
    ("expandedMU", "valueExpandedMU", True),
    ("expandedUnc", "uncertainty", True),
    ("standardMU", "valueStandardMU", False),
    ("coverageIntervalMU", "valueStandardMU", False),
    ("coverageInterval", "standardUnc", False),
)
# The schema itself misspells the second.
_WRAPPERS = (
    "measurementUncertaintyUnivariate|measurementUncertaintyUnivaraite|measurementUncertaintyUnivariateXMLList|"
    "listMeasurementUncertaintyUnivariate|listUnivariateUnc"
)


@dataclass(frozen=True)
class Value:
    quantity: Quantity
    U: Quantity | None = None
    k: str | None = None


def last_place(quantity: Quantity) -> Decimal:
    """The size of one step in the last digit, in SI."""
    return quantity.unit.scale.scaleb(int(quantity.number.as_tuple().exponent))


def read_values(quantity: Element, difference: bool = False) -> list[Value | None]:
    """The values of a quantity, with None for NaN. `difference` says that 1 °C is 1 K here."""
    form = child(quantity, _FORMS)
    if form is None:
        raise InputError("it holds no real numbers.")
    return _hybrid(form, difference) if tag(form) == "hybrid" else _values(form)


def _spread(items: list[str], count: int, what: str) -> list[str]:
    """One item for each of `count` values. A single item holds for all."""
    if len(items) not in (1, count):
        raise InputError(f"it has {count} values, but {len(items)} {what}.")
    return items * count if len(items) == 1 else items


def _words(element: Element, name: str) -> list[str]:
    found = child(element, f"{name}|{name}XMLList")
    words = [] if found is None else (found.text or "").split(maxsplit=limits.TABLE_ROWS)
    if len(words) > limits.TABLE_ROWS:
        raise InputError(f"it has more than {limits.TABLE_ROWS} values, the limit.")
    return words


def _values(form: Element) -> list[Value | None]:
    if tag(form) in ("real", "realListXMLList"):
        return _reals(form, None)
    if child(form, "complex|complexList") is not None:
        raise InputError("it holds complex numbers.")
    inner = children(form, "list|realList")
    if len(inner) > 1:
        raise InputError("it holds several lists.")
    return _values(inner[0]) if inner else [v for real in children(form, "real") for v in _reals(real, form)]


def _reals(real: Element, shared: Element | None) -> list[Value | None]:
    """A single value or a list of them. `shared` is a list that may state unit and uncertainty for all."""
    numbers = _words(real, "value")
    if not numbers or (tag(real) == "real" and len(numbers) > 1):
        raise InputError("a value is empty or is not one number.")
    own_unit = _words(real, "unit")
    units = _spread(own_unit or text(shared, "listUnit").split(), len(numbers), "units")
    stated = _uncertainties(real, len(numbers))
    if not stated and shared is not None and (stated := _uncertainties(shared, len(numbers))):
        list_unit = text(shared, "listUnit")
        if own_unit and list_unit and own_unit != [list_unit]:
            raise InputError("a value has another unit than the uncertainty of its list.")
    unknown = [("NaN", "NaN")] * len(numbers)
    return [_value(n, unit, *size) for n, unit, size in zip(numbers, units, stated or unknown, strict=True)]


def _uncertainties(holder: Element, count: int) -> list[tuple[str, str]]:
    for parent in (*children(holder, _WRAPPERS), holder):
        for name, size, expanded in _UNCERTAINTIES:
            if (found := child(parent, f"{name}|{name}XMLList")) is not None:
                sizes = _spread(_words(found, size), count, "uncertainties")
                factors = _words(found, "coverageFactor") if expanded else ["1"]
                return list(zip(sizes, _spread(factors, count, "coverage factors"), strict=True))
    return []


def _value(number: str, unit: str, size: str, factor: str) -> Value | None:
    if number == "NaN":
        return None
    quantity = Quantity(parse_digits(number, "."), from_dsi(unit))
    if size == "NaN":
        return Value(quantity)
    expanded = Quantity(parse_digits(size, "."), quantity.unit.difference)
    k = None if factor == "NaN" else parse_digits(factor, ".")
    if expanded.number < 0 or (k and Decimal(k) < 1):
        raise InputError(f"an uncertainty of {size} with a coverage factor of {factor} is not possible.")
    return Value(quantity, expanded, k)


@exact
def _hybrid(hybrid: Element, difference: bool) -> list[Value | None]:
    """The same values in several units, SI first. The last with an uncertainty is the laboratory's own."""
    readable, failure = [], InputError("it holds no real numbers.")
    for form in children(hybrid, _FORMS):
        try:
            readable.append(_values(form))
        except InputError as error:
            failure = error
    if not readable:
        raise failure
    chosen = max(reversed(readable), key=lambda values: any(value and value.U for value in values))
    for other in readable:
        if len(other) != len(chosen):
            raise InputError("it has more values in one unit than in another.")
        for one, two in ((a.quantity, b.quantity) for a, b in zip(other, chosen, strict=True) if a and b):
            gap = one.si_difference - two.si_difference if difference else one.si - two.si
            if one.unit.dimension == two.unit.dimension and abs(gap) > last_place(one) + last_place(two):
                raise InputError(f"it gives the same value as {one} and as {two}.")
    return chosen
