"""Commands that look things up."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from calledger.cli.certifying import show_certificate
from calledger.cli.options import DAY, FILE, POINT, common, connection, ledger, query, setting
from calledger.cli.starting import list_procedures, show_procedure
from calledger.cli.terminal import write_out

_LISTS = (
    *(
        "customers",
        "instruments",
        "standards",
        "calibrations",
        "estimates",
        "experience",
        "checks",
        "incidents",
    ),
    *("runs", "readings", "conditions", "corrections", "amendments", "deviations", "budgets", "certificates"),
    *("decisions", "attachments", "procedures"),
)
_SHOWN = (
    "laboratory",
    "customer",
    "instrument",
    "standard",
    "experience",
    "run",
    "certificate",
    "procedure",
    "event",
)
_ALL_BUDGETS_UP_TO = 3


@click.command()
@click.argument("target", metavar="RUN|FILE.toml")
@click.option("--point", "numbers", multiple=True, type=POINT, help="Only this point.")
@click.option("--full", is_flag=True, help="The budget table of every point.")
@click.option("--monte-carlo", is_flag=True, help="Cross-check by JCGM 101.")
@click.option("--trials", type=int, default=1_000_000, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@query
def budget(
    target: str,
    numbers: tuple[int, ...],
    full: bool,
    monte_carlo: bool,
    trials: int,
    seed: int,
    as_of: str | None,
) -> None:
    """The uncertainty budget of a run, or of a budget file.

    A budget file needs no ledger.

    \b
    Examples:
      calledger budget R-12 --point 3
      calledger budget examples/budgets/gum-h1.toml --monte-carlo
    """
    from calledger.cli.output import Block, emit, jsonable
    from calledger.cli.views import results
    from calledger.ledger.budgeting import budget_of

    found = budget_of(connection(), target, numbers, as_of)
    points, checks = found.result.points, found.cross_check(trials, seed) if monte_carlo else []
    data = jsonable(found.result)
    for point, check in zip(data["points"], checks, strict=False):
        point["monte_carlo"] = jsonable(check)
    blocks: list[Block] = [found.title] if found.title else []
    few = full or numbers or len(points) <= _ALL_BUDGETS_UP_TO
    for each in points if few else points[-1:]:
        title = f"Budget of {results.point_name(each, found.result)}" if found.procedure else ""
        blocks += results.budget_table(each, title)
    if not few:
        blocks.append("For the budgets of other points, add --point NUMBER or --full.")
    blocks += results.result_tables(found.result, found.procedure) if found.procedure else []
    blocks += [f"Correlation of {' and '.join(c.between)}: r = {c.r}" for c in found.correlations]
    blocks += [results.monte_carlo_table(points, checks)] if checks else []
    emit(data, blocks, results.budget_csv(points))


@click.command()
@click.option("--instrument", help="Its own events, and those of the runs that it took part in.")
@click.option("--run")
@click.option("--person", help="Who recorded it.")
@click.option(
    "--type", "types", multiple=True, help="Such as reading, calibration, amendment or certificate."
)
@click.option("--since", type=DAY, help="Happened on or after this day.")
@click.option("--until", type=DAY, help="Happened on or before this day.")
@click.option("--last", type=POINT, help="Only the last so many.")
@query
def log(**filters: Any) -> None:
    """The events, in words, oldest first.

    \b
    Example:
      calledger log --instrument CDG-100 --since 2024-01-01
    """
    from itertools import islice

    from calledger.cli.output import Sheet, emit, show
    from calledger.cli.views.events import event_table

    lines = ledger().log(**filters)
    if setting("format", "table") != "table":
        rows = [asdict(line) for line in lines]
        return emit({"events": rows}, [], Sheet.of(rows))
    show([event_table(list(islice(lines, 1000)))])
    while page := list(islice(lines, 1000)):
        show([event_table(page)])
    return None


@click.command("list")
@click.argument("kind", type=click.Choice(_LISTS), metavar="KIND")
@query
def list_records(kind: str, as_of: str | None) -> None:
    """All records of one kind.

    KIND is customers, instruments, standards, calibrations, estimates, experience, checks, incidents, runs,
    readings, conditions, corrections, amendments, deviations, budgets (of open runs), certificates,
    decisions, attachments or procedures.

    \b
    Example:
      calledger list runs
    """
    from calledger.cli.output import emit_rows, number
    from calledger.ledger.queries import experience_values

    if kind == "procedures":
        return click.get_current_context().invoke(list_procedures, as_of=as_of)  # type: ignore[no-any-return]
    if kind == "experience":
        with connection().reading_if_any(as_of) as snapshot:
            return emit_rows(kind, experience_values(snapshot))
    rows = ledger().records(kind, as_of=as_of)
    for row in rows if setting("format") != "json" else ():
        row |= {key: number(row[key]) for key in ("value", "uncertainty") if key in row}
        row |= {"recorded_at": row["recorded_at"][:10]} if "recorded_at" in row else {}
    return emit_rows(kind, rows, f"No {kind}.")


@click.command()
@click.argument("kind", type=click.Choice(_SHOWN), metavar="KIND")
@click.argument("id", required=False)
@query
def show(kind: str, id: str | None, as_of: str | None) -> None:
    """One record, with its history.

    KIND is laboratory, customer, instrument, standard, experience, run, certificate or procedure; or event,
    with the number that list and log give for any other record.

    \b
    Examples:
      calledger show run R-12
      calledger show event 57
    """
    from calledger.cli.output import Sheet, emit
    from calledger.cli.views.events import facts, flattened

    if id is None and kind != "laboratory":
        raise click.UsageError(f"Say which: calledger show {kind} {'NUMBER' if kind == 'event' else 'ID'}")
    if kind == "certificate":
        return click.get_current_context().invoke(show_certificate, number=id, as_of=as_of)  # type: ignore[no-any-return]
    if kind == "procedure":
        return click.get_current_context().invoke(show_procedure, name=id, as_of=as_of)  # type: ignore[no-any-return]
    found = ledger().show(kind, id, as_of=as_of)
    rows = [
        (each.event, each.type, each.date, each.void, *pair)
        for each in found
        for pair in flattened(each.content)
    ]
    return emit(
        {"records": found}, facts(found), Sheet(("event", "type", "date", "void", "key", "value"), rows)
    )


@click.command()
@click.argument("name", metavar="NAME|HASH")
@click.option("--to", "file", required=True, type=FILE)
@common
def attachment(name: str, file: Path) -> None:
    """Get back a file that the ledger keeps.

    \b
    Example:
      calledger attachment scan.pdf --to copy.pdf
    """
    write_out(file, ledger().attachment(name))


COMMANDS: tuple[click.Command, ...] = (budget, log, list_records, show, attachment)
