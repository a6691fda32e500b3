"""The normal and Student's t distributions in decimal arithmetic."""

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

from calledger.budgets.kernel.elementary import PI, cos, sin, whole_power
from calledger.domain.numbers import ONE, ZERO, exact

_SERIES_UP_TO = 2000


def _density(z: Decimal) -> Decimal:
    return (-z * z / 2).exp() / (2 * PI).sqrt()


def normal_cdf(z: Decimal) -> Decimal:
    if abs(z) > 14:
        return ONE if z > 0 else ZERO
    total, term, n = ZERO, z, 1
    while total + term != total:
        total += term
        n += 2
        term *= z * z / n
    return ONE / 2 + _density(z) * total


def cdf(t: Decimal, dof: int | None) -> Decimal:
    """Of Student's t. Beyond 2000 degrees of freedom it is within 1e-4 of the normal one, which is taken."""
    if dof is None or dof > _SERIES_UP_TO:
        return normal_cdf(t)
    tangent, angle = abs(t) / Decimal(dof).sqrt(), PI / 4
    for _ in range(7):  # Newton's method for the arc tangent, whose error is cubed in each step.
        angle -= (sin(angle) - tangent * cos(angle)) / (cos(angle) + tangent * sin(angle))
    return (1 + _covered(angle, dof)[0].copy_sign(t)) / 2


def _solve(coverage: Callable[[Decimal], tuple[Decimal, Decimal]], probability: Decimal) -> Decimal:
    """Newton's method from 0. `coverage` gives a concave, rising function and its slope, so it converges."""
    x = ZERO
    for _ in range(200):
        covered, slope = coverage(x)
        step = (probability - covered) / slope
        x += step
        if abs(step) < Decimal("1e-38"):
            break
    return x


@lru_cache(maxsize=4096)
@exact
def two_sided(probability: Decimal, dof: int | None) -> Decimal:
    """The t with P(|T| ≤ t) = probability; for infinite dof, the normal quantile."""
    if dof is None:
        return _solve(lambda z: (2 * normal_cdf(z) - 1, 2 * _density(z)), probability)
    if dof > _SERIES_UP_TO:
        return _expansion(two_sided(probability, None), dof)
    angle = _solve(lambda theta: _covered(theta, dof), probability)
    return Decimal(dof).sqrt() * sin(angle) / cos(angle)


def _covered(theta: Decimal, dof: int) -> tuple[Decimal, Decimal]:
    """P(|T| ≤ √ν·tan θ) as a finite series in cos θ, and its derivative."""
    if dof == 1:
        return 2 * theta / PI, 2 / PI
    cosine, odd = cos(theta), dof % 2
    total = term = cosine if odd else ONE
    for n in range(2 + odd, dof, 2):
        term *= cosine * cosine * (n - 1) / n
        total += term
    covered, slope = sin(theta) * total, (dof - 1) * term * cosine
    return (2 * (theta + covered) / PI, 2 * slope / PI) if odd else (covered, slope)


def _expansion(z: Decimal, dof: int) -> Decimal:
    """Fisher's expansion in 1/ν. Its error is of the order ν⁻⁵."""
    terms = (((1, 1), 4), ((3, 16, 5), 96), ((-15, 17, 19, 3), 384), ((-945, -1920, 1482, 776, 79), 92160))
    total = z
    for order, (coefficients, divisor) in enumerate(terms, 1):
        polynomial = sum((c * whole_power(z, 2 * n + 1) for n, c in enumerate(coefficients)), ZERO)
        total += polynomial / (divisor * dof**order)
    return total
