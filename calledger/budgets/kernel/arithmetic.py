"""Arithmetic on values, with the rules for dimensions, temperatures and gauge against absolute pressure."""

from decimal import Decimal
from fractions import Fraction

from calledger.budgets.kernel.tape import OPERATIONS, Operation
from calledger.budgets.kernel.values import NOTHING, Factors, Value, level_of, multiplied
from calledger.domain.dimensions import NUMBER, TEMPERATURE, Dimension, describe, product
from calledger.domain.errors import InputError
from calledger.domain.numbers import ZERO, cut


def apply(
    operation: Operation,
    arguments: tuple[Value, ...],
    dimension: Dimension,
    factors: Factors = (),
    level: Decimal | None = None,
) -> Value:
    """Compute, and put the step on the tape if an input of the model is involved."""
    si = operation.value(*[argument.si for argument in arguments])
    level = level_of(si, dimension) if level is None else level
    tape = arguments[0].tape or arguments[-1].tape
    if tape is None:
        return Value(si, dimension, factors, level)
    slots = tuple(argument.slot if argument.tape else tape.hold(argument.si) for argument in arguments)
    return Value(si, dimension, factors, level, tape, tape.record(operation, slots, si))


def alike(a: Value, b: Value, verb: str) -> Value:
    """Check that two values can be added or compared, and give the one whose unit leads."""
    if a.is_nothing or b.is_nothing:
        return b if a.is_nothing else a
    if a.dimension != b.dimension:
        raise InputError(f"{a} ({describe(a.dimension)}) and {b} ({describe(b.dimension)}) cannot be {verb}.")
    first, second = a.unit, b.unit
    if first.reference and second.reference and first.reference != second.reference:
        raise InputError(
            f"{a} is {first.reference} pressure and {b} is {second.reference} pressure; they cannot "
            f"be {verb}."
        )
    marked = (second.offset and not first.offset) or (second.reference and not first.reference)
    return b if marked or not a.factors else a


def add(a: Value, b: Value) -> Value:
    lead = alike(a, b, "added")
    return apply(OPERATIONS["+"], (a, b), lead.dimension, lead.factors, a.level + b.level)


def subtract(a: Value, b: Value) -> Value:
    lead = alike(a, b, "subtracted")
    if a.level == 1 and not b.level and 2 * b.si > a.si and a.on_scale:
        raise InputError(
            f"{b} could be a temperature or a difference beside {a}. Give both in the same unit."
        )
    level = cut(a.level - b.level) if a.level or b.level else ZERO
    factors = lead.factors
    if (lead.unit.offset and not level) or (a.unit.reference and b.unit.reference):
        factors = ((lead.unit.difference, 1),)
    return apply(OPERATIONS["-"], (a, b), lead.dimension, factors, level)


def _is_plain_number(value: Value) -> bool:
    return value.dimension == NUMBER and value.tape is None


def _refuse_scale(value: Value) -> None:
    if value.on_scale:
        raise InputError(
            f"{value} is a factor, where it could mean either the kelvin or the Celsius number. "
            "Write kelvin(t), or a difference such as (t - 0 °C)."
        )


def multiply(a: Value, b: Value) -> Value:
    if a.is_nothing or b.is_nothing:
        return NOTHING
    for number, other in ((a, b), (b, a)):
        if _is_plain_number(number) and (other.dimension != NUMBER or not number.factors):
            return apply(OPERATIONS["*"], (a, b), other.dimension, other.factors, other.level * number.si)
    _refuse_scale(a)
    _refuse_scale(b)
    return apply(
        OPERATIONS["*"], (a, b), product(a.dimension, b.dimension), multiplied(a.factors, b.factors, 1)
    )


def divide(a: Value, b: Value) -> Value:
    """A temperature as a divisor is the thermodynamic one, as in p/T."""
    if a.is_nothing and b.si:
        return NOTHING
    if _is_plain_number(b) and b.si and (a.dimension != NUMBER or not b.factors):
        return apply(OPERATIONS["/"], (a, b), a.dimension, a.factors, a.level / b.si)
    if b.dimension != TEMPERATURE or b.level != 1:
        _refuse_scale(a)
        _refuse_scale(b)
    dimension = product(a.dimension, b.dimension, -1)
    return apply(OPERATIONS["/"], (a, b), dimension, multiplied(a.factors, b.factors, -1))


def raise_to(base: Value, exponent: Value) -> Value:
    pure(exponent, "an exponent")
    _refuse_scale(base)
    if base.dimension == NUMBER:
        return apply(OPERATIONS["**"], (base, exponent), NUMBER)
    ratio = Fraction(exponent.si).limit_denominator(12)
    if abs(ratio - Fraction(exponent.si)) > Fraction(1, 10**40) or exponent.tape:
        raise InputError(f"{base} has a unit, so its exponent must be a simple constant such as 2 or 0.5.")
    dimension = product(NUMBER, base.dimension, ratio)
    return apply(OPERATIONS["**"], (base, exponent), dimension, multiplied((), base.factors, ratio))


def root(x: Value) -> Value:
    _refuse_scale(x)
    half = Fraction(1, 2)
    return apply(
        OPERATIONS["sqrt"], (x,), product(NUMBER, x.dimension, half), multiplied((), x.factors, half)
    )


def negative(x: Value) -> Value:
    return apply(OPERATIONS["negative"], (x,), x.dimension, x.factors, -x.level)


def absolute(x: Value) -> Value:
    _refuse_scale(x)
    return apply(OPERATIONS["abs"], (x,), x.dimension, x.factors, abs(x.level))


def magnitude(x: Value) -> Value:
    """|x|, with a temperature counted from the zero of its own scale: -40 °C gives 40 K."""
    return absolute(x if x.tape else x.as_difference())


def extreme(which: str, a: Value, b: Value) -> Value:
    lead = alike(a, b, "compared")
    return apply(OPERATIONS[which], (a, b), lead.dimension, lead.factors, lead.level)


def pure(x: Value, what: str) -> Value:
    if x.dimension != NUMBER:
        raise InputError(f"{what} must be a pure number, not {x}.")
    return x


def order(a: Value, b: Value) -> int:
    """-1, 0 or 1. Values that agree to 30 digits are equal, whatever unit they came in."""
    alike(a, b, "compared")
    return int(cut(a.si).compare(cut(b.si)))
