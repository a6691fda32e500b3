"""Decimal numbers: reading them as typed, and the one context that all certified arithmetic runs in."""

import re
from collections.abc import Callable
from decimal import (
    ROUND_HALF_EVEN,
    ROUND_HALF_UP,
    Context,
    Decimal,
    DivisionByZero,
    InvalidOperation,
    Overflow,
    localcontext,
)
from functools import wraps
from typing import Literal, ParamSpec, TypeVar

from calledger.domain import limits
from calledger.domain.errors import InputError

DecimalMark = Literal[".", ","]

_TRAPS: list[type[ArithmeticError]] = [InvalidOperation, DivisionByZero, Overflow]


def _context(digits: int) -> Context:
    return Context(digits, ROUND_HALF_EVEN, -999, 999, 1, 0, [], _TRAPS)  # type: ignore[arg-type]


CONTEXT = _context(50)
_CUT = _context(30)
ZERO, ONE = Decimal(0), Decimal(1)

_P = ParamSpec("_P")
_R = TypeVar("_R")


def exact(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run `function` in the kernel's decimal context, whatever context the caller has set."""

    @wraps(function)
    def in_context(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with localcontext(CONTEXT):
            try:
                return function(*args, **kwargs)
            except Overflow:
                raise InputError("a result is too large to be a measurement (beyond 1e999).") from None
            except RecursionError:
                raise InputError("the formulas refer to one another too deeply.") from None

    return in_context


def cut(number: Decimal) -> Decimal:
    """`number` to 30 digits, so that noise in the last of the 50 places never tips a later rounding."""
    return number.normalize(_CUT) if number else ZERO


def plain(number: Decimal) -> str:
    """`number` with all its digits, and without an exponent where that stays legible."""
    return format(number, "f" if -30 < number.adjusted() < 30 else "E")


def significant(number: Decimal, digits: int = 3) -> str:
    """`number` shortened for the eye. Never used for a certified figure."""
    if not number:
        return "0"
    short = Context(digits, ROUND_HALF_UP).plus(number)
    return format(short, "f" if -5 < short.adjusted() < 9 else "e")


_NUMBER = re.compile(r"([+-]?)([0-9]*)(?:([.,])([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_MINUS = str.maketrans({"\u2212": "-", "\u2013": "-"})


def could_be_thousands(text: str, mark: DecimalMark) -> bool:
    """Whether `mark` in `text` could as well separate thousands, as in 1,234."""
    return re.fullmatch(rf"[+\-\u2212]?[1-9][0-9]{{0,2}}\{mark}[0-9]{{3}}", text) is not None


def parse_digits(text: str, mark: DecimalMark | None = None) -> str:
    """The digits of a typed number, kept as typed but with a decimal point and an ASCII minus.

    With no `mark` given, a point is decimal, and so is a comma unless it could separate thousands.
    """
    typed = text.strip()
    shown = typed[:60]
    match = _NUMBER.fullmatch(typed.translate(_MINUS))
    if not match or not (match[2] or match[4]):
        raise InputError(f'"{shown}" is not a number. Write it like 5.140, 5,140 or 5.14e-3.')
    sign, whole, found, fraction, exponent = (part or "" for part in match.groups())
    if mark and found and found != mark:
        raise InputError(f'"{shown}" has "{found}" where the decimal mark is "{mark}".')
    if not mark and could_be_thousands(typed, ","):
        raise InputError(
            f'"{shown}" could mean {sign}{whole}.{fraction} or {sign}{whole}{fraction}. '
            "Write the one you mean."
        )
    if len(whole + fraction) > limits.NUMBER_DIGITS:
        raise InputError(f'"{shown}" has more than {limits.NUMBER_DIGITS} digits.')
    if len(exponent) > 5 or abs(int(exponent or 0)) > limits.NUMBER_EXPONENT:
        raise InputError(f'"{shown}" has an exponent beyond ±{limits.NUMBER_EXPONENT}.')
    digits = sign.lstrip("+") + (whole.lstrip("0") or "0") + (f".{fraction}" if fraction else "")
    return f"{digits}e{int(exponent)}" if exponent else digits
