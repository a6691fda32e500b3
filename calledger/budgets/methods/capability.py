"""The laboratory's scope at a point: the smallest U that it may report there (CMC)."""

from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

from calledger.budgets.kernel.arithmetic import alike, multiply
from calledger.budgets.kernel.evaluation import Scope, single
from calledger.budgets.kernel.values import Value
from calledger.budgets.methods.bands import Spot, ends, holds
from calledger.domain.errors import located
from calledger.domain.facts.laboratory import Capability
from calledger.domain.formulas import Formula
from calledger.domain.units import Unit

if TYPE_CHECKING:
    from calledger.budgets.methods.scopes import PointScope


def at_reference(point: "PointScope") -> Spot:
    return replace(point.spot("run"), at=as_printed(point, "reference"))


def as_printed(point: "PointScope", figure: str) -> Value:
    value = single(point.lookup(figure))
    rule = next(rule for rule in point.procedure.figures if rule.name == figure)
    return _on_scale(value, point.unit_of(rule.unit)) if rule.unit else value


def _on_scale(value: Value, unit: Unit) -> Value:
    """A percentage of a temperature depends on its scale. That of the standard's display must not count."""
    return replace(value, factors=((unit, 1),)) if value.level == 1 else value


def converted(point: "PointScope", size: Value, factor: Formula | None = None) -> Decimal:
    """A size in the result's quantity. One in the reference's quantity is carried over by the procedure."""
    if (factor := factor or point.procedure.per_reference) and size.dimension != point.unit.dimension:
        size = multiply(size, point.value(factor))
    alike(size, Value.in_unit(point.budget.expanded, point.unit.difference), "compared")
    return abs(size.si)


def capability(point: "PointScope") -> Decimal | None:
    """None where no line of the scope holds. Of several that hold, the smallest counts."""
    if not point.dossier.scope:
        return None
    spot = at_reference(point)
    found = []
    for line in point.dossier.scope.fact.lines:
        if _concerns(line, spot, point.procedure.procedure) and holds(line, spot):
            with located(f'scope, line "{line.quantity}"'):
                at = next((_on_scale(spot.at, end.unit) for end, _ in ends(line)), spot.at)
                size = Scope({"reading": at, "p": at}).size(line.U, lambda at=at: at)  # type: ignore[misc]
                found.append(converted(point, size))
    return min(found, default=None)


def _concerns(line: Capability, spot: Spot, procedure: str) -> bool:
    limits = [*(end for end, _ in ends(line)), *([line.range] if line.range else [])]
    return procedure in (line.procedures or (procedure,)) and all(
        limit.unit.dimension == spot.at.dimension
        and {limit.unit.reference, spot.at.unit.reference} != {"gauge", "absolute"}
        for limit in limits
    )
