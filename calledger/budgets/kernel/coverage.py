"""Coverage factors: fixed, from Student's t, or for dominant rectangular terms (EA-4/02, S9 to S11)."""

from collections.abc import Sequence
from decimal import Decimal

from calledger.budgets.kernel.quantiles import two_sided
from calledger.domain.errors import InputError
from calledger.domain.numbers import ZERO, cut

DOMINANCE = Decimal("0.3")
"""Terms are dominant if all the others together come to no more than this part of them."""


def whole_dof(dof: Decimal | None) -> int | None:
    return None if dof is None else max(1, int(cut(dof)))


def coverage_factor(
    coverage: str, dof: Decimal | None, contributions: Sequence[tuple[Decimal, str]]
) -> tuple[Decimal, Decimal | None]:
    """k, and the probability in percent if k follows from one. Each contribution has its distribution."""
    if coverage.startswith("k="):
        return Decimal(coverage[2:]), None
    percent, _, *rule = coverage.split()
    probability = Decimal(percent) / 100
    ranked = sorted(((abs(c), shape) for c, shape in contributions if c), key=lambda each: -each[0])
    if rule == ["dominant"]:
        count = next((n for n in (1, 2) if _rectangular(ranked, n) and _dominate(ranked, n)), 0)
    else:
        count = {"rectangular": 1, "trapezoid": 2}[rule[0]] if rule else 0
    if not count:
        return two_sided(probability, whole_dof(dof)), Decimal(percent)
    if not _rectangular(ranked, count):
        largest = "largest term" if count == 1 else "two largest terms"
        raise InputError(f'the coverage "{coverage}" needs the {largest} of the budget to be rectangular.')
    first, second = ranked[0][0], ranked[1][0] if count == 2 else ZERO
    return _trapezoid((first - second) / (first + second), probability), Decimal(percent)


def _rectangular(ranked: list[tuple[Decimal, str]], count: int) -> bool:
    return [shape for _, shape in ranked[:count]] == ["rectangular"] * count


def _dominate(ranked: list[tuple[Decimal, str]], count: int) -> bool:
    variances = [c * c for c, _ in ranked]
    return sum(variances[count:], ZERO) <= DOMINANCE * DOMINANCE * sum(variances[:count], ZERO)


def _trapezoid(beta: Decimal, probability: Decimal) -> Decimal:
    """β is the ratio of the top to the base; a rectangle has β = 1."""
    u_over_half_width = ((1 + beta * beta) / 6).sqrt()
    if beta > probability / (2 - probability):
        return probability * (1 + beta) / 2 / u_over_half_width
    return (1 - ((1 - probability) * (1 - beta * beta)).sqrt()) / u_over_half_width
