"""Commands for a first look and for setting up: demo, new, procedure, validate, completion."""

import os
import sys
from pathlib import Path

import click

from calledger.cli.options import (
    FILE,
    actor_option,
    common,
    connection,
    db_option,
    format_options,
    query,
    setting,
)
from calledger.cli.terminal import progress_bar, write_out

_FIXED = (
    "laboratory",
    "customer",
    "calibration",
    "history",
    "estimate",
    "experience",
    "characterisation",
    "scope",
    "budget",
)


@click.command()
@common
def demo() -> None:
    """Build an example laboratory and show the main job.

    It is built in --db or CALLEDGER_DB, else in ./calledger-demo. Running it again adds nothing.

    \b
    Example:
      calledger demo
    """
    from calledger.cli.output import emit
    from calledger.cli.views.demo import tour
    from calledger.eventstore.database import open_database
    from calledger.ledger.api import Ledger
    from calledger.ledger.demo import build

    db = setting("db") or os.environ.get("CALLEDGER_DB") or "calledger-demo"
    with open_database(db, create=True) as database, Ledger(db) as ledger:
        where = db if database.embedded else database.label
        with progress_bar("Issuing") as progress:
            built = build(db, progress)
        program = sys.argv[0] if Path(sys.argv[0]).stem == "calledger" else f"{sys.executable} -m calledger"
        emit(
            {"db": where, "certificates": list(built.certificates.values())},
            tour(ledger, built, program, where),
        )


@click.command()
@click.argument(
    "kind", type=click.Choice([*_FIXED, "standard", "instrument", "run", "readings"]), metavar="KIND"
)
@click.argument("file", type=FILE, required=False)
@click.option(
    "--procedure",
    "name",
    default="vacuum",
    show_default=True,
    help="For a standard, instrument, run or readings.",
)
@click.option("--role", help="The instrument's role in the procedure, such as equipment.")
@db_option
def new(kind: str, file: Path | None, name: str, role: str | None) -> None:
    """Write a commented file to fill in, or print it.

    KIND is laboratory, customer, standard, instrument, calibration, history, estimate, experience,
    characterisation, scope, run, readings or budget.

    \b
    Example:
      calledger new run run.toml --procedure pressure-gauge
    """
    from calledger.intake import blanks
    from calledger.ledger.procedures import look_up

    if kind in _FIXED:
        return _write(blanks.fixed(kind), file)
    with connection().reading_if_any() as snapshot:
        procedure = look_up(snapshot, name)
    if kind in ("run", "readings"):
        return _write((blanks.run if kind == "run" else blanks.readings)(procedure), file)
    return _write(
        blanks.instrument(procedure, role or ("item" if kind == "instrument" else "standard")), file
    )


def _write(text: str, file: Path | None) -> None:
    if file is None:
        click.echo(text, nl=False)
    else:
        write_out(file, text.encode("utf-8-sig" if file.suffix == ".csv" else "utf-8"), overwrite=False)


@click.group()
def procedure() -> None:
    """List, read, copy and check procedures."""


@procedure.command("list")
@query
def list_procedures(as_of: str | None) -> None:
    """The shipped procedures and your own.

    \b
    Example:
      calledger procedure list
    """
    from calledger.cli.output import emit_rows, jsonable
    from calledger.ledger.procedures import listed

    with connection().reading_if_any(as_of) as snapshot:
        rows = jsonable(listed(snapshot))
    if setting("format", "table") == "table":
        rows = [{key: row[key] for key in ("procedure", "version", "origin", "title")} for row in rows]
    emit_rows("procedures", rows)


@procedure.command("show")
@click.argument("name")
@click.option(
    "--version", type=click.IntRange(1), help="Default: the latest in the ledger, else the shipped one."
)
@query
def show_procedure(name: str, version: int | None, as_of: str | None) -> None:
    """A procedure's model, inputs and requirements.

    \b
    Example:
      calledger procedure show vacuum
    """
    from calledger.cli.output import emit
    from calledger.cli.views.procedures import inputs_table, overview
    from calledger.ledger.procedures import look_up

    with connection().reading_if_any(as_of) as snapshot:
        found = look_up(snapshot, name, version)
    emit(found.typed(), overview(found), inputs_table(found))


@procedure.command("copy")
@click.argument("name")
@click.argument("file", type=FILE, required=False)
@db_option
def copy_procedure(name: str, file: Path | None) -> None:
    """Write a procedure as a file to edit, or print it.

    \b
    Example:
      calledger procedure copy vacuum our-vacuum.toml
    """
    from calledger.ledger.procedures import as_toml, look_up

    with connection().reading_if_any() as snapshot:
        text = as_toml(look_up(snapshot, name))
    advice = (
        "# Keep the name to make a new version, or change it for a procedure of your own. "
        "Then: calledger record THIS_FILE"
    )
    _write(f"{advice}\n\n{text}", file)


@procedure.command("check")
@click.argument("file", type=FILE)
@common
def check_procedure(file: Path) -> None:
    """Check a procedure file's keys, formulas and names.

    Dimensions are checked against readings: try it with record --dry-run.

    \b
    Example:
      calledger procedure check examples/weight/procedure.toml
    """
    from calledger.budgets.library import build
    from calledger.cli.output import emit
    from calledger.domain.errors import located
    from calledger.intake.documents import load_toml

    document = load_toml(file)
    with located(str(file)):
        found = build(document)
    emit(
        {"procedure": found.procedure, "inputs": len(found.inputs)},
        [f"Procedure {found.procedure} is in order."],
    )


@click.command()
@click.option("--to", "file", type=FILE, help="The report. Default: calledger-validation-DATE.html")
@db_option
@actor_option
@format_options()
def validate(file: Path | None) -> None:
    """Run the worked examples and write a dated validation report.

    It uses a temporary ledger, never yours. Exit status 1 if a figure is not right.

    \b
    Example:
      calledger validate --to validation.html
    """
    from calledger.cli.output import Sheet, emit, jsonable
    from calledger.ledger.change import default_actor
    from calledger.ledger.files import write_file
    from calledger.ledger.validating import validate as run
    from calledger.reports.html import validation_report

    with progress_bar("Validating") as progress:
        found = run(setting("actor") or default_actor(), progress)
    file = file or Path(f"calledger-validation-{found.at.date()}.html")
    write_file(file, validation_report(found).encode())
    failed = [each for each in found.comparisons if not each.passed]
    lines = [
        f"FAILED: {each.case}, {each.figure}: expected {each.expected}, found {each.found}" for each in failed
    ]
    lines.append(
        f"{len(found.comparisons) - len(failed)} of {len(found.comparisons)} comparisons passed. "
        f"Report: {file}"
    )
    emit(
        jsonable(found) | {"passed": found.passed, "report": str(file)},
        lines,
        Sheet.of(jsonable(found.comparisons)),
    )
    click.get_current_context().exit(0 if found.passed else 1)


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish", "powershell"]))
def completion(shell: str) -> None:
    """Print the script that completes commands in a shell.

    \b
    Example, for ~/.bashrc:
      eval "$(calledger completion bash)"
    """
    from click.shell_completion import get_completion_class

    if not (kind := get_completion_class(shell)):
        raise click.UsageError(f"Completion for {shell} needs a newer release of the library click.")
    root = click.get_current_context().find_root().command
    click.echo(kind(root, {}, "calledger", "_CALLEDGER_COMPLETE").source())


COMMANDS: tuple[click.Command, ...] = (demo, new, procedure, validate, completion)
