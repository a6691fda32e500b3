"""Drift reviews from the ledger or from a file, and adopting an estimate."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from calledger.budgets.drift.review import DriftReview, estimate_of_kind, review
from calledger.domain.deciding import Proposal, new_event
from calledger.domain.envelope import Event
from calledger.domain.errors import InputError, RefusedError, located, nearest
from calledger.domain.facts.instruments import Estimate, EstimateKind, Instrument
from calledger.domain.history import History

if TYPE_CHECKING:
    from calledger.intake.documents import Options
    from calledger.ledger.change import Change
    from calledger.projections.snapshot import Snapshot


def ranked(reviews: Sequence[DriftReview]) -> list[DriftReview]:
    """Those that use most of their allowance first."""
    return sorted(
        reviews,
        key=lambda found: (found.allowance_used is None, -(found.allowance_used or 0), found.standard),
    )


def review_all(snapshot: "Snapshot", on: date) -> list[DriftReview]:
    from calledger.projections import tables

    reviews = [review(snapshot.history, id, on) for id in tables.standards(snapshot)]
    return ranked([found for found in reviews if found.calibrations and not found.equipment.retired])


def review_file(
    path: Path,
    options: "Options",
    common: Mapping[str, Any],
    estimate: Mapping[str, Any],
    interval_months: int,
    on: date,
) -> tuple[list[DriftReview], list[str]]:
    """A review of each standard in a table, and notes on it. `estimate` holds from the first date."""
    from calledger.budgets.trial import try_out
    from calledger.intake.calibrations import history_from
    from calledger.intake.documents import Source
    from calledger.intake.entries import estimate_from

    empty = History.of_events(())
    source = Source(str(path), Path(), empty, lambda: UTC, options)
    calibrations = history_from(path, common, source, unnamed=path.stem[:80])
    if late := next((p for p in calibrations if (p.occurred_at or "") > on.isoformat()), None):
        source.notes.append(f"{late.place}: {late.occurred_at} is after {on}. Such dates are left out.")
    proposals = []
    for first in {p.fact.stream: p for p in reversed(calibrations)}.values():
        id = first.fact.stream.partition("/")[2]
        described = {"instrument": id, "name": path.name, "interval_months": interval_months}
        proposals.append(Proposal(Instrument.parse(described), first.occurred_at))
        if estimate:
            proposals.append(
                Proposal(
                    estimate_from({"standard": id, "reason": "as given", **estimate}, empty),
                    first.occurred_at,
                )
            )
    history = History.of_events(
        _unstored(n, proposal) for n, proposal in enumerate([*calibrations, *proposals], 1)
    )
    reviews = []
    for id in sorted({p.fact.stream.partition("/")[2] for p in calibrations}):
        with located(str(path)):
            try_out(history, id)
            reviews.append(review(history, id, on))
    return ranked(reviews), source.notes


def _unstored(position: int, proposal: Proposal) -> Event:
    new = new_event(proposal.fact, proposal.occurred_at or "")
    return Event(
        position, new.stream, new.type, new.version, "", "", new.occurred_at, "", new.links, new.data, b""
    )


def adopt(
    change: "Change", standard: str, kind: str, reason: str, valid_from: date | None, given: Mapping[str, Any]
) -> None:
    """By default from the latest calibration on, so that the open runs since then follow it."""
    from calledger.intake.entries import estimate_from
    from calledger.ledger.change import need_reason

    found = review(change.history, standard, change.today)
    need_reason(reason)
    if kind not in ("proposed", *get_args(EstimateKind)):
        raise InputError(f'"{kind}" is not a kind of estimate.{nearest(kind, get_args(EstimateKind))}')
    if kind in ("experience", "specification") or (given and kind == "proposed"):
        named = {} if kind == "proposed" else {"kind": kind}
        estimate: Estimate | None = estimate_from(
            {"standard": standard, "reason": reason, **named, **given}, change.history
        )
    elif given:
        raise InputError('Figures are given only with the kinds "experience" and "specification".')
    else:
        estimate = found.proposed if kind == "proposed" else estimate_of_kind(found, kind)
        if not estimate:
            raise RefusedError(
                f"{standard} has too short a history for a proposal. "
                "Adopt an experience value or a specification."
            )
        estimate = Estimate.parse(
            dict(estimate) | {"source": f"{estimate.source}: {estimate.reason}", "reason": reason}
        )
    assert estimate
    held = (entry.day for entry in (found.equipment.calibration, found.equipment.estimate) if entry)
    day = valid_from or max(held, default=change.today)
    if day > change.today:
        raise RefusedError(f"The date {day} lies in the future.")
    current = found.equipment.estimate
    if not current or (current.fact, current.day) != (estimate, day):
        change.add(estimate, day.isoformat())
