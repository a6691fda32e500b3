"""The scale and the ticks of one axis of a diagram."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from calledger.reports.sheets.blocks import Tick
from calledger.reports.wording import Wording


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    logarithmic: bool
    ticks: tuple[Tick, ...] = ()

    def at(self, value: float) -> float:
        """From 0 to 1. Rounded, so that the last bit of a logarithm does not reach the PDF."""
        position = math.log10(value) if self.logarithmic else value
        return round((position - self.low) / (self.high - self.low), 4)


def spans_decades(values: Sequence[float]) -> bool:
    """Whether the values cover two decades, and most of them would crowd at the start of a linear axis."""
    ordered = sorted(values)
    low, middle, high = ordered[0], ordered[(len(ordered) - 1) // 2], ordered[-1]
    return low > 0 and high >= 90 * low and middle <= high / 5


def logarithmic(values: Sequence[float], say: Wording) -> Axis:
    low, high = math.log10(min(values)), math.log10(max(values))
    margin = (high - low) / 20
    axis = Axis(low - margin, high + margin, True)
    powers = range(math.ceil(axis.low), math.floor(axis.high) + 1, 1 + int(high - low) // 14)
    return Axis(
        axis.low, axis.high, True, tuple(Tick(axis.at(10.0**n), "10", say.number(str(n))) for n in powers)
    )


def linear(values: Sequence[float], say: Wording, whole: bool = False) -> Axis:
    low, high = min(values), max(values)
    if high - low <= abs(high) * 1e-12:
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    margin = (high - low) / 14
    axis = Axis(low - margin, high + margin, False)
    rough = Decimal(f"{max((axis.high - axis.low) / 8, whole):.3e}")
    step = next(
        s for s in (Decimal(m).scaleb(rough.adjusted()) for m in (1, 2, 5, 10)) if s >= rough
    ).normalize()
    counts = range(math.ceil(axis.low / float(step)), math.floor(axis.high / float(step)) + 1)
    style = "f" if -8 < step.adjusted() < 8 else "e"
    ticks = (
        Tick(axis.at(float(n * step)), say.number(format(n * step, style) if n else "0")) for n in counts
    )
    return Axis(axis.low, axis.high, False, tuple(ticks))
