"""A budget of 14 inputs against GTC: the diaphragm gauge of DKD-R 6-2 part 2, section 8.1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from math import isclose
from typing import Any

from GTC import component, ureal  # type: ignore[import-untyped,unused-ignore]

from benchmarks.measuring import Comparison, interleaved
from calledger.budgets.kernel.budget import Budget
from calledger.budgets.kernel.propagation import combine
from calledger.budgets.standalone import evaluate_file
from calledger.domain.numbers import ZERO, exact
from calledger.domain.procedures import BudgetFile
from calledger.intake.documents import load_toml
from calledger.ledger.files import examples_folder

_CALLS = 200


@dataclass(frozen=True)
class Figures:
    value: Any
    u: Any
    dof: Any
    contributions: list[Any]

    def numbers(self) -> list[float]:
        return [float(x) for x in (self.value, self.u, self.dof or "inf", *self.contributions)]


@exact
def _kernel(budget: Budget) -> Callable[[], Figures]:
    tape, output = budget.result.tape, budget.result.slot
    assert tape and len(budget.lines) == 14
    # An exact zero has no place on the tape.
    slots = [line.quantity.slot if line.quantity.tape else None for line in budget.lines]
    values = {line.quantity.slot: line.quantity.si for line in budget.lines if line.quantity.tape}
    us = [line.component.u_of_input.si for line in budget.lines]
    dofs: list[Decimal | None] = [line.component.dof for line in budget.lines]

    @exact
    def evaluate() -> Figures:
        now = tape.at(values)
        slopes = now.gradient(output)
        parts = [ZERO if slot is None else slopes[slot] * u for slot, u in zip(slots, us, strict=True)]
        combined = combine(parts, dofs, {})
        return Figures(now.values[output], combined.u, combined.dof, [abs(part) for part in parts])

    return evaluate


def _gtc(budget: Budget) -> Callable[[], Figures]:
    """The same values and standard uncertainties, in SI, and the file's equations written in Python."""
    given = [(float(line.quantity.si), float(line.component.u_of_input.si)) for line in budget.lines]

    def evaluate() -> Figures:
        x = [ureal(value, u) for value, u in given]
        standard = x[0] - x[1] + x[2] + x[3] + x[4] + x[5] + x[6]
        item = x[7] - x[8] + x[9] + x[10]
        y = item - standard + (x[11] + x[12] + x[13])
        return Figures(y.x, y.u, y.df, [component(y, each) for each in x])

    return evaluate


def _repeated(work: Callable[[], object]) -> Callable[[], object]:
    return lambda: [work() for _ in range(_CALLS)]


def measure() -> Iterator[Comparison]:
    file = BudgetFile.parse(load_toml(examples_folder() / "budgets" / "vacuum-diaphragm.toml"))
    budget = evaluate_file(file)[1]
    kernel, gtc = _kernel(budget), _gtc(budget)
    pairs = zip(kernel().numbers(), gtc().numbers(), strict=True)
    if kernel().u != budget.combination.u or not all(isclose(a, b, rel_tol=1e-12) for a, b in pairs):
        raise SystemExit(f"The two budgets disagree:\n{kernel()}\n{gtc()}")
    times = interleaved(15, *map(_repeated, (kernel, gtc, lambda: evaluate_file(file))))
    own, theirs, full = (seconds / _CALLS for seconds in times)
    yield Comparison("14-input budget, model parsed", "GTC", own, theirs, at_least=1, rate=True)
    yield Comparison(
        "The same with units, rounding and table rows", "GTC, without them", full, theirs, rate=True
    )
