"""From a procedure's inputs to the components of one point's budget, each from its source."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from calledger.budgets.kernel.arithmetic import multiply, root
from calledger.budgets.kernel.components import Component, component
from calledger.budgets.kernel.evaluation import AbsentError
from calledger.budgets.kernel.functions import OF_SERIES
from calledger.budgets.kernel.values import NOTHING, Value
from calledger.budgets.methods.bands import ends, holds
from calledger.domain.errors import located
from calledger.domain.facts.runs import Correction
from calledger.domain.procedures import Input, Part

if TYPE_CHECKING:
    from calledger.budgets.methods.scopes import PointScope


def of_point(point: "PointScope") -> list[tuple[Input, Sequence[Component], Value | None]]:
    found: list[tuple[Input, Sequence[Component], Value | None]] = []
    for each in point.procedure.inputs:
        with located(each.symbol or each.name):
            if _applies(each, point) and (components := _components(each, point)):
                found.append((each, components, point.value(each.of) if each.of else NOTHING))
    return found


def _applies(part: Part, point: "PointScope") -> bool:
    banded = ends(part) or part.function or part.range or part.frequency
    return point.holds(part.when) and (not banded or holds(part, point.spot("run")))


def _components(each: Input, point: "PointScope") -> list[Component]:
    """The input's value goes into its first row."""
    with point.trail.following() as behind_value:
        value = point.value(each.value) if each.value else NOTHING
        if each.coefficient and not each.source:
            value = multiply(value.as_difference(), point.value(each.coefficient))
    own = each.model_copy(update={"name": "", "description": "", "value": None})
    parts = [own, *(part for part in each.terms if _applies(part, point))]
    components = [c for part in parts for c in _of_part(part, each, value, point)]
    if each.value:
        first = components[0] if components and components[0].value.is_nothing else None
        events = frozenset(behind_value) | (first.events if first else frozenset())
        components[: bool(first)] = [replace(first or Component(), value=value, events=events)]
    return components


def _of_part(part: Part, each: Input, value: Value, point: "PointScope") -> Iterator[Component]:
    found: Sequence[Component] = ()
    with point.trail.following() as events:
        if part.source:
            try:
                found = _from_source(part.source, point, bool(part.exact))
            except AbsentError:
                if not (part.optional and _is_absent(part.source, point)):
                    raise
            found = [
                _carried_over(one, point.value(part.coefficient)) if part.coefficient else one
                for one in found
            ]
        elif part.sizes or part.value:
            found = [component(part, point, lambda: point.value(each.of) if each.of else value)]
    for one in found:
        name, description = one.name or part.name, one.description or part.description
        yield replace(one, name=name, description=description, events=one.events or frozenset(events))


def _carried_over(one: Component, coefficient: Value) -> Component:
    """A term in another quantity, such as a meter's in ohms, as one of the input."""
    both = multiply(one.coefficient, coefficient) if one.coefficient else coefficient
    return replace(one, value=multiply(one.value, coefficient), coefficient=both)


def _is_absent(source: str, point: "PointScope") -> bool:
    """A source that is there, but whose formula names something unknown, is an error even if optional."""
    role, _, name = source.partition(".")
    if role != "run" and point.observed.instrument(role, point.dossier) is None:
        return True
    return name not in (*point.holder(role).data, "certificate", "drift", "terms")


def _from_source(source: str, point: "PointScope", may_be_exact: bool = False) -> Sequence[Component]:
    role, _, name = source.partition(".")
    if role == "corrections":
        return list(_corrections(name, point))
    return point.holder(role).components(name, may_be_exact)


def _corrections(column: str, point: "PointScope") -> Iterator[Component]:
    for entry in point.dossier.of(Correction):
        fact, observed = entry.fact, point.observed
        if (
            fact.column == column
            and fact.point in (None, observed.number)
            and fact.state in (None, observed.state)
        ):
            holder = point.holder(column if point.procedure.role(column) else "run")
            with located(f'correction "{fact.name}"'):
                if holds(fact.term, holder.spot) and holder.holds(fact.term.when):
                    part = component(fact.term, holder, lambda holder=holder: holder.spot.at)  # type: ignore[misc]
                    value, events = part.value.as_difference(), frozenset(entry.positions)
                    yield replace(part, value=value, name=fact.name, events=events)


def about_source(function: str, source: str, point: "PointScope") -> Value:
    """A source's `uncertainty` u, the sum of its half-widths (`bound`), or of its values (`offset`)."""
    parts = _from_source(source, point)
    if function == "uncertainty":
        return root(
            OF_SERIES["sum"]((NOTHING, *(multiply(part.u_of_input, part.u_of_input) for part in parts)))
        )
    if function == "bound":
        return OF_SERIES["sum"]((NOTHING, *(replace(part.u_of_input, si=part.bound) for part in parts)))
    return OF_SERIES["sum"]((NOTHING, *(part.value for part in parts)))
