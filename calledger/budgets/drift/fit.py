"""The straight line through a drift curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from calledger.budgets.kernel.quantiles import two_sided
from calledger.domain.numbers import ONE, ZERO, cut

FEWEST_POINTS = 3
"""Two points always lie on a line, so they show no trend."""


@dataclass(frozen=True)
class Line:
    """y = level + slope · (t − centre). At the centre, level and slope are uncorrelated."""

    centre: Decimal
    level: Decimal
    u_level: Decimal
    slope: Decimal
    u_slope: Decimal
    birge: Decimal | None
    """None for ordinary least squares."""
    significant: bool

    def at(self, t: Decimal) -> Decimal:
        return self.level + self.slope * (t - self.centre)

    def u_at(self, t: Decimal) -> Decimal:
        lever = self.u_slope * (t - self.centre)
        return (self.u_level * self.u_level + lever * lever).sqrt()


def fit_line(ts: Sequence[Decimal], ys: Sequence[Decimal], us: Sequence[Decimal | None]) -> Line | None:
    """Weighted by u⁻² and scaled by a Birge ratio above 1 where every u is known; else unweighted."""
    if len(set(ts)) < FEWEST_POINTS:
        return None
    weighted = all(us)
    points = [(t, y, 1 / (u * u) if u and weighted else ONE) for t, y, u in zip(ts, ys, us, strict=True)]
    total = sum((w for _, _, w in points), ZERO)
    centre = sum((w * t for t, _, w in points), ZERO) / total
    level = sum((w * y for _, y, w in points), ZERO) / total
    spread = sum((w * (t - centre) * (t - centre) for t, _, w in points), ZERO)
    slope = sum((w * (t - centre) * (y - level) for t, y, w in points), ZERO) / spread
    residuals = [(y - level - slope * (t - centre), w) for t, y, w in points]
    dof = len(points) - 2
    scatter = (sum((w * r * r for r, w in residuals), ZERO) / dof).sqrt()
    scale = max(scatter, ONE) if weighted else scatter
    u_slope = scale / spread.sqrt()
    k = two_sided(Decimal("0.95"), None if weighted else dof)
    birge = cut(scatter) if weighted else None
    return Line(centre, level, scale / total.sqrt(), slope, u_slope, birge, abs(slope) > k * u_slope)
