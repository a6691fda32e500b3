"""Physical dimensions as exponents of the base units."""

from fractions import Fraction
from functools import lru_cache

from calledger.domain.errors import InputError

Dimension = tuple[int | Fraction, ...]

# Relative humidity counts as a dimension of its own, so that 2 %rh is never taken for 2 % of something.
BASES = ("kg", "m", "s", "A", "K", "mol", "rh")
NUMBER: Dimension = (0,) * len(BASES)


@lru_cache(maxsize=1024)
def parse_dimension(text: str) -> Dimension:
    """The inverse of `dimension_text`."""
    exponents: dict[str, int | Fraction] = dict.fromkeys(BASES, 0)
    for part in text.split():
        base, _, exponent = part.partition("^")
        if base not in exponents or len(exponent) > 12 or "e" in exponent.lower():
            raise InputError(f'"{text[:60]}" is not a dimension.')
        exponents[base] = _whole(Fraction(exponent or 1))
    return tuple(exponents.values())


def dimension_text(dimension: Dimension) -> str:
    """The stored form, such as `kg m^-1 s^-2`."""
    return " ".join(b if e == 1 else f"{b}^{e}" for b, e in zip(BASES, dimension, strict=True) if e)


def _whole(exponent: int | Fraction) -> int | Fraction:
    return int(exponent) if exponent.denominator == 1 else exponent


@lru_cache(maxsize=4096)
def product(left: Dimension, right: Dimension, power: int | Fraction = 1) -> Dimension:
    """The dimension of left · right ** power."""
    return tuple(_whole(a + b * power) for a, b in zip(left, right, strict=True))


TEMPERATURE = parse_dimension("K")
HUMIDITY = parse_dimension("rh")
VOLTAGE = parse_dimension("kg m^2 s^-3 A^-1")

_NAMES = {
    NUMBER: "a pure number",
    TEMPERATURE: "a temperature",
    HUMIDITY: "a relative humidity",
    VOLTAGE: "a voltage",
    parse_dimension("kg m^-1 s^-2"): "a pressure",
    parse_dimension("kg"): "a mass",
    parse_dimension("m"): "a length",
    parse_dimension("s"): "a time",
    parse_dimension("s^-1"): "a frequency",
    parse_dimension("A"): "a current",
    parse_dimension("kg m^2 s^-3 A^-2"): "a resistance",
    parse_dimension("kg^-1 m^-2 s^4 A^2"): "a capacitance",
}


def describe(dimension: Dimension) -> str:
    """The dimension in words, for messages."""
    return _NAMES.get(dimension) or f"a quantity in {dimension_text(dimension)}"
