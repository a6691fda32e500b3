"""Rounding for the certificate: U to two significant digits, and the value to the same place."""

from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal

from calledger.domain.numbers import ONE, cut

_MODES = {"half-up": ROUND_HALF_UP, "up": ROUND_UP}
_WIDE = Context(prec=2100, Emin=-3000, Emax=3000)


def to_place(number: Decimal, place: Decimal, mode: str = "half-up") -> Decimal:
    """`number` rounded once, to the last place of `place`. Halves go away from zero; zero has no sign."""
    rounded = cut(number).quantize(place, _MODES[mode], _WIDE)
    return rounded if rounded else rounded.copy_abs()


def to_digits(number: Decimal, digits: int, mode: str = "half-up") -> Decimal:
    number = cut(number)
    if not number:
        return number
    rounded = to_place(number, ONE.scaleb(number.adjusted() - digits + 1), mode)
    # 0.0996 becomes 0.100, which has one digit too many.
    return to_place(rounded, ONE.scaleb(rounded.adjusted() - digits + 1))


def reported_uncertainty(expanded: Decimal, least: Decimal, mode: str) -> Decimal:
    """Never below `least`, the floor or the CMC, which therefore rounds up."""
    return max(to_digits(expanded, 2, mode), to_digits(least, 2, "up"))


def beside(value: Decimal, uncertainty: Decimal, mode: str = "half-up") -> Decimal:
    """The value as it is printed beside a reported uncertainty."""
    return to_place(value, uncertainty, mode) if uncertainty else cut(value)
