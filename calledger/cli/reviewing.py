"""Commands about standards over the years."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from calledger.cli.options import (
    DAY,
    FILE,
    actor_option,
    as_of_option,
    common,
    db_option,
    format_options,
    given,
    ledger,
    on_option,
    query,
    reason_option,
    setting,
    table_options,
    table_settings,
)
from calledger.cli.recording import report
from calledger.cli.terminal import say_all, write_out

if TYPE_CHECKING:
    from calledger.budgets.drift.review import DriftReview

_html_option = click.option("--html", type=FILE, help="Also write a report for reading and printing.")
_experience_option = click.option(
    "--experience", metavar="ID", help="An experience value; see: list experience."
)
_half_width_option = click.option("--half-width", metavar="SIZE", help='A specification, such as "0.1 %".')


@click.command()
@click.argument("target", required=False, metavar="[STANDARD|FILE.csv]")
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Rank all standards by the part of their allowance that they use.",
)
@click.option("--plot", type=FILE, help="Draw it, as .svg or .png.")
@_html_option
@click.option("--standard", help="With a file of several standards: the one to review.")
@_experience_option
@_half_width_option
@click.option(
    "--interval", type=click.IntRange(1, 600), help="With a file: the interval in months. Default: 12."
)
@click.option("--k", help="With a file: the coverage factor of its U. Default: 2.")
@table_options
@on_option
@query
def drift(
    target: str | None,
    everything: bool,
    plot: Path | None,
    html: Path | None,
    on: date | None,
    as_of: str | None,
    **of_file: Any,
) -> None:
    """How stable a standard is.

    A history table needs no ledger; --experience or --half-width gives its allowance.

    \b
    Examples:
      calledger drift CDG-100 --plot drift.png
      calledger drift examples/standard-history.csv --half-width "0.1 %"
    """
    from calledger.cli.output import emit
    from calledger.cli.views import drift as views

    if (target is None) != everything:
        raise click.UsageError("Give a standard, a history table, or --all.")
    if plot and plot.suffix.lower() not in (".svg", ".png"):
        raise click.UsageError("--plot writes .svg or .png.")
    reviews = _reviews(target, on, as_of, given(**of_file))
    several = everything or len(reviews) != 1
    if plot and several:
        raise click.UsageError("--plot draws one standard. For all of them, use --html.")
    if plot:
        from calledger.reports.plots import drift_plot

        write_out(plot, drift_plot(reviews[0], "svg" if plot.suffix.lower() == ".svg" else "png"))
    if html:
        from calledger.reports.html import drift_report

        write_out(html, drift_report(reviews).encode())
    if several:
        emit({"standards": reviews}, [views.ranking(reviews)], views.points_csv(reviews))
    else:
        emit(reviews[0], views.review(reviews[0]), views.points_csv(reviews))


def _reviews(
    target: str | None, on: date | None, as_of: str | None, of_file: dict[str, Any]
) -> Sequence["DriftReview"]:
    if target and Path(target).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"):
        from calledger.ledger.files import reading_options
        from calledger.ledger.standards import review_file

        common = given(instrument=of_file.get("standard"), k=of_file.get("k"))
        estimate = given(experience=of_file.get("experience"), half_width=of_file.get("half_width"))
        options, months = reading_options(table_settings()), of_file.get("interval", 12)
        reviews, notes = review_file(Path(target), options, common, estimate, months, on or date.today())
        say_all(notes)
        return reviews
    if of_file:
        raise click.UsageError(f"--{next(iter(of_file)).replace('_', '-')} is for a history table.")
    return (
        [ledger().drift(target, on=on, as_of=as_of)] if target else ledger().drift_of_all(on=on, as_of=as_of)
    )


@click.command()
@click.argument("standard")
@click.option(
    "--kind", type=click.Choice(["proposed", "history", "trend"]), help="Default: what drift proposes."
)
@_experience_option
@_half_width_option
@click.option(
    "--from", "valid_from", type=DAY, help="Default: the latest calibration, so that open runs follow it."
)
@reason_option
@common
def adopt(standard: str, kind: Any, valid_from: date | None, reason: str, **figures: str | None) -> None:
    """Adopt an estimate of a standard's long-term instability.

    \b
    Examples:
      calledger adopt CDG-100 --reason "drift review"
      calledger adopt WS-100 --experience ptb-diaphragm-100mbar --reason "no history yet"
    """
    kind = kind or (
        "experience" if figures["experience"] else "specification" if figures["half_width"] else "proposed"
    )
    report(ledger().adopt(standard, kind, reason=reason, valid_from=valid_from, figures=given(**figures)))


@click.command()
@click.argument("id")
@click.option("--down", is_flag=True, help="Everything that depends on it.")
@on_option
@db_option
@actor_option
@format_options("dot")
@as_of_option
def trace(id: str, down: bool, on: date | None, as_of: str | None) -> None:
    """What a certificate or an instrument traces back to.

    \b
    Examples:
      calledger trace C-2026-0014
      calledger trace CDG-100 --down --format dot
    """
    from calledger.cli.output import emit, jsonable
    from calledger.cli.views import chains

    root = ledger().trace(id, down=down, on=on, as_of=as_of)
    if setting("format") == "dot":
        from calledger.reports.graphviz import as_dot

        click.echo(as_dot(root, down), nl=False)
    else:
        emit(jsonable(root) | {"all_gaps": root.all_gaps()}, chains.tree(root), chains.chain_csv(root))


@click.command()
@click.argument("standard")
@click.option("--since", type=DAY, help="Only calibrations from this day on.")
@click.option("--to", "file", type=FILE, help="Write the recall list as CSV.")
@_html_option
@on_option
@query
def impact(standard: str, file: Path | None, html: Path | None, **when: Any) -> None:
    """Which certificates a finding on a standard touches.

    \b
    Example:
      calledger impact CDG-100 --to recall.csv
    """
    from calledger.cli.output import as_csv, emit
    from calledger.cli.views import chains

    if file and file.suffix.lower() != ".csv":
        raise click.UsageError("--to writes a .csv file. For a report, use --html.")
    found = ledger().impact(standard, **when)
    if file:
        write_out(file, as_csv(chains.recall_list(found), marked=True))
    if html:
        from calledger.reports.html import impact_report

        write_out(html, impact_report(found).encode())
    emit(found, chains.impact(found), chains.recall_list(found))


@click.command()
@click.argument("standard")
@click.argument("numbers", nargs=-1, required=True, metavar="NUMBER...")
@click.option("--action", required=True, type=click.Choice(["no-action", "notify", "recall", "replace"]))
@reason_option
@common
def decide(standard: str, numbers: tuple[str, ...], action: Any, reason: str) -> None:
    """Record what is done about certificates that impact lists.

    \b
    Example:
      calledger decide CDG-100 C-2026-0011 --action recall --reason "the verdict flips"
    """
    report(ledger().decide(standard, numbers, action, reason=reason))


@click.command()
@click.option(
    "--within",
    type=click.IntRange(0),
    metavar="DAYS",
    help="Only what is overdue, or due within so many days.",
)
@on_option
@query
def due(within: int | None, **when: Any) -> None:
    """Overdue and upcoming calibrations and checks.

    \b
    Example:
      calledger due --within 60
    """
    from calledger.cli.output import emit_rows, jsonable

    found = [d for d in ledger().due(**when) if within is None or d.overdue or (d.days_left or 0) <= within]
    emit_rows("due", jsonable(found), "Nothing is due.")


@click.command()
@on_option
@query
def status(**when: Any) -> None:
    """What needs attention.

    \b
    Example:
      calledger status
    """
    from calledger.cli.output import Sheet, emit, jsonable
    from calledger.cli.views.status import screen

    found = ledger().status(**when)
    emit({"matters": found}, [screen(found)], Sheet.of(jsonable(found)))


COMMANDS: tuple[click.Command, ...] = (status, due, drift, adopt, trace, impact, decide)
