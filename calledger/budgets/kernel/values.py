"""A number in SI that knows its dimension, the unit to show it in, and what kind of temperature it is."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from calledger.budgets.kernel.tape import Tape
from calledger.domain.dimensions import BASES, NUMBER, TEMPERATURE, Dimension, describe
from calledger.domain.errors import InputError
from calledger.domain.numbers import ONE, ZERO, cut, plain, significant
from calledger.domain.quantities import Quantity
from calledger.domain.units import ONE_UNIT, Unit

Factors = tuple[tuple[Unit, int | Fraction], ...]

KELVIN_SCALE_FROM = 150
"""A value in K counts as a temperature from here up, and as a difference below. It matters only where a
result is asked for in °C."""


@dataclass(frozen=True, slots=True)
class Value:
    si: Decimal
    dimension: Dimension = NUMBER
    factors: Factors = ()
    """The units it was made from, with their exponents."""
    level: Decimal = ZERO
    """How many temperatures it holds: 1 for a temperature, 0 for a difference, 2 for the sum of two."""
    tape: Tape | None = None
    slot: int = 0

    @classmethod
    def of(cls, quantity: Quantity) -> "Value":
        return cls.in_unit(quantity.si, quantity.unit)

    @classmethod
    def in_unit(cls, si: Decimal, unit: Unit) -> "Value":
        level = ONE if unit.offset else level_of(si, unit.dimension)
        return cls(si, unit.dimension, ((unit, 1),) if unit.symbol else (), level)

    @property
    def unit(self) -> Unit:
        return _compose(self.factors, self.dimension)

    @property
    def is_nothing(self) -> bool:
        """A bare 0, which fits every dimension."""
        return not self.si and not self.factors and self.tape is None and self.dimension == NUMBER

    @property
    def on_scale(self) -> bool:
        """Whether it is a temperature in °C or °F, as opposed to a difference."""
        return bool(self.level and self.unit.offset)

    @property
    def estimate(self) -> "Value":
        """The same number as a constant."""
        return replace(self, tape=None, slot=0) if self.tape else self

    def as_difference(self) -> "Value":
        """0.1 °C as 0.1 K: the meaning of an uncertainty, a correction or "0.1 % of t"."""
        unit = self.unit
        if not (unit.offset or unit.reference or self.level):
            return self
        return Value(self.si - self.level * unit.origin, self.dimension, ((unit.difference, 1),))

    def expressed_in(self, unit: Unit) -> tuple[Decimal, Unit]:
        """The number in `unit`, and that unit without its offset if this is a difference."""
        if unit.dimension != self.dimension and not self.is_nothing:
            wanted = f'the unit "{unit.symbol}"' if unit.symbol else "a pure number"
            raise InputError(f"the result is {describe(self.dimension)}, which does not fit {wanted}.")
        if unit.reference and self.unit.reference not in ("", unit.reference):
            raise InputError(f"the result is {self.unit.reference} pressure, not {unit.reference} pressure.")
        level = cut(self.level)
        if level not in (0, 1) and (unit.offset or self.unit.offset):
            raise InputError(
                "temperatures in °C are added or scaled so that the result is neither a temperature nor a "
                "difference. Write corrections and differences in K."
            )
        if unit.offset and not level:
            unit = replace(unit, offset=Fraction(0))
        return (self.si - unit.origin) / unit.scale, unit

    def quantity(self) -> Quantity:
        number, unit = self.expressed_in(self.unit)
        return Quantity(plain(cut(number)), unit)

    def __str__(self) -> str:
        unit = self.unit
        number = (self.si - self.level * unit.origin) / unit.scale
        return f"{significant(cut(number), 9)} {unit.symbol}".rstrip()


NOTHING = Value(ZERO)

Series = tuple[Value, ...]
Operand = Value | Series | str | bool


def level_of(si: Decimal, dimension: Dimension) -> Decimal:
    return ONE if dimension == TEMPERATURE and si >= KELVIN_SCALE_FROM else ZERO


@lru_cache(maxsize=4096)
def multiplied(left: Factors, right: Factors, power: int | Fraction) -> Factors:
    """Units of one dimension cancel, and a percentage disappears into whatever it is of."""
    merged: dict[Dimension, tuple[Unit, int | Fraction]] = {}
    for unit, exponent in (*left, *((unit, exponent * power) for unit, exponent in right)):
        first, before = merged.get(unit.dimension, (unit.difference, 0))
        if not unit.is_share:
            merged[unit.dimension] = first, before + exponent
    return tuple((unit, exponent) for unit, exponent in merged.values() if exponent)


@lru_cache(maxsize=4096)
def _compose(factors: Factors, dimension: Dimension) -> Unit:
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    # Base units are easier to read than a product of more units than they would take.
    unwieldy = len(factors) > max(2, sum(map(bool, dimension)))
    if unwieldy or not factors or any(e.denominator != 1 or not -9 <= e <= 9 for _, e in factors):
        symbol = "·".join(b if e == 1 else f"{b}^{e}" for b, e in zip(BASES, dimension, strict=True) if e)
        return Unit(symbol, Fraction(1), dimension) if symbol else ONE_UNIT
    factor = Fraction(1)
    above: list[str] = []
    below: list[str] = []
    for unit, exponent in factors:
        factor *= unit.factor ** int(exponent)
        symbol = unit.symbol if unit.symbol.isalpha() or unit.symbol[0] == "%" else f"({unit.symbol})"
        (above if exponent > 0 else below).append(
            symbol + (f"^{abs(exponent)}" if abs(exponent) != 1 else "")
        )
    return Unit("/".join(["·".join(above) or "1", *below]), factor, dimension)
