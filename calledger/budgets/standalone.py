"""The budget of a stand-alone file."""

from calledger.budgets.kernel.budget import Budget, compute
from calledger.budgets.kernel.components import Component, component
from calledger.budgets.kernel.evaluation import Scope, has_share
from calledger.budgets.kernel.values import NOTHING, Operand, Value
from calledger.domain.dimensions import NUMBER
from calledger.domain.errors import InputError, located, nearest
from calledger.domain.formulas import names_in
from calledger.domain.numbers import exact
from calledger.domain.procedures import BudgetFile, Input, Part
from calledger.domain.quantities import Quantity
from calledger.domain.results import Point
from calledger.domain.terms import Band
from calledger.domain.units import ONE_UNIT, Unit, parse_unit


@exact
def evaluate_file(file: BudgetFile) -> tuple[Point, Budget, Unit]:
    _check_names(file)
    values: dict[str, Operand] = {}
    scope = Scope(values)
    for each in file.inputs:
        with located(f'input "{each.name}"'):
            values[each.name] = _value(each, scope)
    inputs = []
    for each in file.inputs:
        with located(f'input "{each.name}"'):
            parts = [_component(part, each, scope) for part in (each, *each.terms)]
        inputs.append((each, parts, None))
    budget = compute(file, inputs, scope)
    with located("unit"):
        natural = ONE_UNIT if budget.result.dimension == NUMBER else budget.result.unit
        _, unit = budget.result.expressed_in(natural if file.unit is None else parse_unit(file.unit))
    outcome = budget.outcome(unit)
    stated = Quantity(outcome.reported.value, unit)
    point = Point(**dict(outcome), stated=stated, inputs=budget.rows(unit), groups=budget.subtotals(unit))
    return point, budget, unit


def _check_names(file: BudgetFile) -> None:
    """An input that nothing uses is a typing error far more often than not, and would vanish from U."""
    defined = [each.name for each in file.inputs]
    used = set()
    for equation in file.model:
        for name in names_in(equation.formula):
            if name not in defined:
                raise InputError(f'model: "{name}" is not an input.{nearest(name, defined)}')
            used.add(name)
        if equation.name in defined and equation is not file.model[-1]:
            raise InputError(f'model: "{equation.name}" is defined twice.')
        defined.append(equation.name)
    for each in file.inputs:
        for part in (each, *each.terms):
            if key := next((k for k in ("source", "when", *Band.model_fields) if getattr(part, k)), None):
                raise InputError(
                    f'input "{each.name}": "{key.rstrip("_")}" has a meaning only in a procedure.'
                )
        if each.name not in used and (each.sizes or each.terms):
            raise InputError(
                f'input "{each.name}" does not appear in the model, so its uncertainty would be lost.'
            )


def _value(each: Input, scope: Scope) -> Value:
    if each.readings:
        return component(each, scope).value
    if not each.value and not each.sizes and not each.terms:
        raise InputError("it needs a value or readings.")
    return scope.value(each.value) if each.value else NOTHING


def _component(part: Part, each: Input, scope: Scope) -> Component:
    value = scope.lookup(each.name)
    assert isinstance(value, Value)
    size = part.u or part.U or part.half_width or part.full_width
    of = scope.value(each.of) if each.of else value
    if size and has_share(size) and not each.of:
        if not value.si and value.dimension == NUMBER:
            of = Value.of(Quantity("1", ONE_UNIT))
        elif not value.si:
            raise InputError(
                f'"{size}" of a value of 0 is 0. Say what it is a percentage of: of = "other_input".'
            )
        elif value.unit.is_share:
            raise InputError(
                f'"{size}" could be of the value {value}, or beside it. '
                "Write %rh for humidity; otherwise add "
                f'of = "{each.name}" for the first meaning, or of = "1" for the second.'
            )
    own = part.model_copy(update={"name": "", "description": ""}) if part is each else part
    return component(own, Scope({"value": value}, scope), lambda: of)
