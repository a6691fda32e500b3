"""The quantities of one table, each known by its refType."""

from dataclasses import dataclass, replace

from calledger.domain.dimensions import NUMBER
from calledger.domain.errors import InputError, located
from calledger.domain.numbers import CONTEXT, plain
from calledger.domain.quantities import Quantity
from calledger.domain.units import UNITS, Unit
from calledger.intake.dcc.document import Element, children, ref_types, title
from calledger.intake.dcc.values import Value, read_values

# basic_nominalValue is no reference value. For a weight or a gauge block it is what the item claims, and
# the deviation from it has the opposite sign of an error of indication.
_ROLES = {
    "relative error": {"relativemeasurementerror", "measurementerrorrelative", "relativeerror"},
    "error": {"measurementerror", "errorofindication", "indicationerror", "measurementdeviation"},
    "correction": {"correction", "measurementcorrection", "correctionvalue"},
    "reference": {"referencevalue"},
    "indication": {"measuredvalue", "indicationvalue", "indicatedvalue", "indication"},
    "uncertainty": {"expandeduncertainty", "expandedmeasurementuncertainty"},
    "function": {"function"},
    "frequency": {"frequency"},
    "range": {"range"},
}
SETTINGS = ("function", "frequency", "range")


@dataclass(frozen=True)
class Column:
    element: Element
    role: str
    values: list[Value | None]

    @property
    def units(self) -> set[Unit]:
        return {value.quantity.unit for value in self.values if value}


def role(quantity: Element) -> str | None:
    names = ref_types(quantity)
    return next((role for role, known in _ROLES.items() if names & known), None)


def read_column(quantity: Element, humidity: bool = False) -> Column:
    """`humidity` says that pure numbers and percentages are relative humidities, which D-SI cannot say."""
    its_role = role(quantity) or ""
    with located(title(quantity)):
        values = read_values(quantity, difference=its_role not in ("reference", "indication", "range"))
        if not any(values):
            raise InputError("it has no values.")
    if humidity and its_role != "relative error":
        values = [value and in_percent(value, UNITS["%rh"]) for value in values]
    return Column(quantity, its_role, values)


def is_humidity(table: Element) -> bool:
    parts = (
        *(q for q in children(table, "quantity") if role(q) == "reference"),
        table,
        *table.iterancestors(),
    )
    return any("humidity" in name and "relative" in name for part in parts for name in ref_types(part))


def in_percent(value: Value, percent: Unit) -> Value:
    """A value in \\one or \\percent, in a unit that counts hundredths. The digits stay, the point moves."""

    def moved(quantity: Quantity) -> Quantity:
        if quantity.unit.dimension != NUMBER or quantity.unit.symbol not in ("", "%"):
            return quantity
        digits = (
            quantity.digits if quantity.unit.symbol else plain(quantity.number.scaleb(2, CONTEXT)).lower()
        )
        return Quantity(digits, percent)

    return replace(value, quantity=moved(value.quantity), U=value.U and moved(value.U))
