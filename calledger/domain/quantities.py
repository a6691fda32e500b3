"""A number with the digits as typed, and its unit."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from calledger.domain.errors import InputError
from calledger.domain.numbers import CONTEXT, DecimalMark, parse_digits
from calledger.domain.units import Unit, parse_unit, stored_unit

_SPLIT = re.compile(r"([+\-\u2212\u2013]?[0-9.,]+(?:[eE][+\-\u2212]?[0-9]+)?)\s*(.*)", re.DOTALL)
# Wider than what a person may type, since a computed figure must be read back exactly as it was written.
_STORED = re.compile(r"-?[0-9]{1,60}(?:\.[0-9]{1,2100})?(?:[eE][+-]?[0-9]{1,4})?")


@dataclass(frozen=True, slots=True)
class Quantity:
    digits: str
    unit: Unit

    def __str__(self) -> str:
        return f"{self.digits} {self.unit.symbol}".rstrip()

    @property
    def number(self) -> Decimal:
        return Decimal(self.digits)

    @property
    def si(self) -> Decimal:
        """The value in SI, as a point on its scale: 0 °C gives 273.15."""
        return CONTEXT.fma(self.number, self.unit.scale, self.unit.origin)

    @property
    def si_difference(self) -> Decimal:
        """The value in SI, as a difference: 0.1 °C gives 0.1."""
        return CONTEXT.multiply(self.number, self.unit.scale)

    def stored(self) -> dict[str, str]:
        return {"value": self.digits} | self.unit.stored()

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Quantity":
        unit = dict(stored)
        digits = unit.pop("value")
        if not _STORED.fullmatch(digits):
            raise InputError(f'"{digits[:60]}" is not a stored number.')
        return cls(digits, stored_unit(**unit))


def split_quantity(text: str) -> tuple[str, str]:
    """The number and the unit of `5,140 mbar`, both as written."""
    match = _SPLIT.fullmatch(text.strip())
    if not match or (match[2][:1].isdigit() and not match[2].startswith("1/")):
        raise InputError(f'"{text.strip()[:60]}" is not a number. Write it like 5.140, 5,140 or 5.14e-3.')
    return match[1], match[2]


def parse_quantity(text: str, mark: DecimalMark | None = None) -> Quantity:
    """A quantity as a person writes it: `5.140 mbar`, `1,2E-03 Pa`, `22e-6/K` or a pure number."""
    number, unit = split_quantity(text)
    return Quantity(parse_digits(number, mark), parse_unit(unit))
