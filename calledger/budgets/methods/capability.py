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

if TYPE_CHECKING:
    from calledger.budgets.methods.scopes import PointScope


def at_reference(point: "PointScope") -> Spot:
    return replace(point.spot("run"), at=single(point.lookup("reference")))


def converted(point: "PointScope", size: Value) -> Decimal:
    """A size in the result's quantity. One in the reference's quantity is carried over by the procedure."""
    if point.procedure.per_reference and size.dimension != point.unit.dimension:
        size = multiply(size, point.value(point.procedure.per_reference))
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
                size = Scope({"reading": spot.at, "p": spot.at}).size(line.U, lambda: spot.at)
                found.append(converted(point, size))
    return min(found, default=None)


def _concerns(line: Capability, spot: Spot, procedure: str) -> bool:
    limits = [*(end for end, _ in ends(line)), *([line.range] if line.range else [])]
    return procedure in (line.procedures or (procedure,)) and all(
        limit.unit.dimension == spot.at.dimension
        and {limit.unit.reference, spot.at.unit.reference} != {"gauge", "absolute"}
        for limit in limits
    )
