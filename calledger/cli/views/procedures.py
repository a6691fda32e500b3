"""A procedure, for reading."""

from collections.abc import Iterator

from calledger.cli.output import Block, Cell, Sheet
from calledger.domain.procedures import Part, Procedure


def _origin(part: Part) -> str:
    size = part.source or "".join(f"{key} = {part.typed()[key]}" for key in part.sizes)
    return size + (f" (when {part.when})" if size and part.when else "")


def inputs_table(procedure: Procedure) -> Sheet:
    rows: list[list[Cell]] = [
        [
            each.name,
            each.description,
            str(each.value or ""),
            "; ".join(filter(None, map(_origin, (each, *each.terms)))),
        ]
        for each in procedure.inputs
    ]
    return Sheet(("Input", "What", "Value", "Uncertainty"), rows, "Inputs")


def overview(procedure: Procedure) -> Iterator[Block]:
    yield from filter(
        None,
        (
            f"{procedure.procedure}: {procedure.title}",
            procedure.method,
            f"Coverage: {procedure.coverage}",
            "",
        ),
    )
    yield from (f"  {equation.name} = {equation.formula}" for equation in procedure.model)
    yield Sheet(
        ("Role", "Optional", "What"),
        [[r.name, r.optional, r.description] for r in procedure.roles],
        "Instruments",
    )
    yield Sheet(
        ("Column", "Optional", "What"),
        [[c.name, c.optional, c.description] for c in procedure.columns],
        "Readings",
    )
    yield inputs_table(procedure)
    rows: list[list[Cell]] = [
        ["refused" if r.refuse else "needs a deviation", r.message] for r in procedure.requires
    ]
    yield Sheet(("A run is", "If"), rows, "Requirements")
    yield f"\nFor every key and formula: calledger procedure copy {procedure.procedure}"
