"""Commands that issue, export and audit certificates."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from calledger.cli.options import FILE, combined, common, connection, ledger, query, reason_option
from calledger.cli.terminal import progress_bar, say_all, write_out

if TYPE_CHECKING:
    from calledger.ledger.issuing import Issued

_LANGUAGE = click.Choice(["en", "de"])
_wishes = combined(
    click.option(
        "--deviation", metavar="REASON", help="Issue in spite of findings. The certificate states it."
    ),
    click.option("--language", type=_LANGUAGE, help="Default: the run's, else the laboratory's."),
    click.option("--with-budget/--without-budget", default=None, help="Add the budgets as an annex."),
)


def _report(issued: "Issued") -> None:
    from calledger.cli.output import emit

    instead = f" It replaces {issued.replaces}." if issued.replaces else ""
    emit(
        issued,
        [f"Certificate {issued.certificate} {'issued' if issued.new else 'was issued already'}.{instead}"],
    )
    say_all(issued.notes)


@click.command()
@click.argument("run")
@_wishes
@common
def issue(run: str, **wishes: Any) -> None:
    """Issue the certificate of a run.

    \b
    Example:
      calledger issue R-12 --language de
    """
    _report(ledger().issue(run, **wishes))


@click.group()
def certificate() -> None:
    """List, show, export, replace and withdraw certificates."""


@certificate.command("list")
@query
def list_certificates(as_of: str | None) -> None:
    """All certificates, oldest first.

    \b
    Example:
      calledger certificate list --format csv
    """
    from calledger.cli.output import emit_rows

    emit_rows("certificates", ledger().records("certificates", as_of=as_of), "No certificates.")


@certificate.command("show")
@click.argument("number")
@query
def show_certificate(number: str, as_of: str | None) -> None:
    """A certificate as it was issued.

    \b
    Example:
      calledger certificate show C-2026-0001
    """
    from calledger.cli.output import emit, jsonable
    from calledger.cli.views import certificates, results

    content = ledger().certificate(number, as_of=as_of)
    with connection().reading(as_of) as snapshot:
        status = snapshot.status(number)
    data = certificates.particulars(content, status) | jsonable(content.result)
    emit(data, certificates.certificate(content, status), results.results_csv(content.result))


@certificate.command()
@click.argument("number")
@click.option("--to", "file", required=True, type=FILE, help="Its ending chooses what is written.")
@click.option("--language", type=_LANGUAGE, help="A translation, marked as one.")
@common
def export(number: str, file: Path, language: Any) -> None:
    """Write a certificate to a file.

    A .pdf is the document as it was issued, and .xml its Digital Calibration Certificate. A .zip is an
    evidence bundle, which an auditor checks without the ledger. An .html is the audit reconstruction.

    \b
    Example:
      calledger certificate export C-2026-0001 --to certificate.pdf
    """
    from calledger.cli.output import emit

    notes = ledger().export(number, file, language=language)
    emit({"certificate": number, "file": str(file), "notes": notes}, [f"Wrote {file}."])
    say_all(notes)


@certificate.command()
@click.argument("number")
@reason_option
@_wishes
@common
def replace(number: str, **wishes: Any) -> None:
    """Issue a new certificate in place of one, from present knowledge.

    \b
    Example:
      calledger certificate replace C-2026-0001 --reason "a reading was mistyped"
    """
    _report(ledger().replace(number, **wishes))


@certificate.command()
@click.argument("number")
@reason_option
@common
def withdraw(number: str, reason: str) -> None:
    """Withdraw a certificate. It can still be audited.

    \b
    Example:
      calledger certificate withdraw C-2026-0001 --reason "the wrong item was connected"
    """
    from calledger.cli.output import emit

    notes = ledger().withdraw(number, reason=reason)
    emit(
        {"certificate": number, "status": "withdrawn", "notes": notes},
        [f"Certificate {number} is withdrawn."],
    )
    say_all(notes)


@click.command()
@click.argument("target", required=False, metavar="[NUMBER|FILE.zip]")
@click.option("--all", "everything", is_flag=True, help="Every certificate, on all cores.")
@click.option("--explain", is_flag=True, help="Lead from each figure to the events behind it.")
@click.option("--today", is_flag=True, help="Set it beside what present knowledge gives.")
@click.option("--html", type=FILE, help="Write both as a report.")
@click.option("--key", help="For a bundle: the fingerprint, public key or key file that must have signed it.")
@query
def audit(
    target: str | None,
    everything: bool,
    explain: bool,
    today: bool,
    html: Path | None,
    key: str | None,
    as_of: str | None,
) -> None:
    """Recompute certificates from their events.

    Exit status 1 if a figure differs. An evidence bundle needs no ledger.

    \b
    Examples:
      calledger audit C-2026-0001 --explain
      calledger audit --all
      calledger audit evidence.zip --key SHA256:3f1c...
    """
    from calledger.cli.output import emit, jsonable
    from calledger.cli.views import certificates

    bundle = target is not None and target.lower().endswith(".zip")
    if (target is None) != everything:
        raise click.UsageError("Give a certificate's number, an evidence bundle, or --all.")
    if (explain or today or html) and (bundle or everything):
        raise click.UsageError("--explain, --today and --html need the number of one certificate.")
    if key is not None and not bundle:
        raise click.UsageError("--key is for an evidence bundle.")
    if target and bundle:
        from calledger.ledger.files import audit_bundle

        summary = audit_bundle(target, key=key)
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        with progress_bar("Auditing", wanted=everything) as progress:
            summary = ledger().audit(target, as_of=as_of, workers=cores, progress=progress)
    data, blocks = jsonable(summary), list(certificates.audits(summary))
    sheet = certificates.audits_csv(summary)
    if target and (explain or today or html):
        found = ledger().explain(target, as_of=as_of)
        if explain:
            data["explanation"] = {k: v for k, v in jsonable(found).items() if k not in ("audit", "today")}
            blocks += certificates.explanation(found)
            sheet = certificates.explanation_csv(found)
        if today:
            data["today"] = jsonable(found.today)
            blocks += certificates.against_today(found)
            sheet = certificates.today_csv(found)
        if html:
            from calledger.reports.html import audit_report

            write_out(html, audit_report(found).encode())
    emit(data, blocks, sheet)
    click.get_current_context().exit(0 if summary.identical == summary.certificates else 1)


COMMANDS: tuple[click.Command, ...] = (issue, certificate, audit)
