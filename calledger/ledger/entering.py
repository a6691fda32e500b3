"""Readings and conditions entered one at a time, as they are taken."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from calledger.domain.deciding import Proposal
from calledger.domain.dossier import select
from calledger.domain.errors import InputError, RefusedError
from calledger.domain.facts.runs import Conditions, Observation, Reading, Settings
from calledger.domain.fields import State
from calledger.intake import readings
from calledger.intake.documents import moment_text
from calledger.intake.lines import TypedLine
from calledger.ledger.change import Change
from calledger.ledger.recording import Recorded, finished


def _new(change: Change, proposals: list[Proposal], at: date | str | None) -> list[Proposal]:
    """With no time given, a repeated command finds its facts already there though the clock has moved on."""
    when = None if at is None else moment_text(at, change.zone)
    return [Proposal(proposal.fact, when, proposal.place) for proposal in proposals]


def enter_readings(
    change: Change,
    run: str,
    values: Mapping[str, Any],
    point: int | None,
    repeat: int,
    state: State,
    at: date | str | None,
) -> Recorded:
    dossier = select(change.history, run)
    procedure, line = dossier.procedure, TypedLine("", values)
    line.check_keys(set(readings.headers(procedure)) - {"point", "repeat", "state", "date", "time"})
    entries = [e for e in change.history.entries(dossier.run.stream) if isinstance(e.fact, Reading)]
    taken = [e.fact for e in entries if isinstance(e.fact, Reading) and e.fact.state == state]
    units = {reading.column: reading.value.unit for reading in taken}
    # Where a column has had several units, a bare number could be in any of them.
    units = {
        name: unit
        for name, unit in units.items()
        if all(r.value.unit == unit for r in taken if r.column == name)
    }

    def proposals(number: int) -> list[Proposal]:
        where = {"run": run, "state": state, "point": number}
        found = list(readings.observations(line, where | {"repeat": repeat}, "", procedure, units))
        settings = readings.settings_of(line, procedure)
        return found + ([Proposal(readings.settings_fact(where, settings))] if settings else [])

    last = max((reading.point for reading in taken), default=0)
    if point is None and repeat > 1:
        raise InputError("A repeat needs the number of its point.")
    if point is None and last:
        again = [p.fact for p in proposals(last) if isinstance(p.fact, Reading)]
        if again and all(fact in taken for fact in again):
            note = (
                f"Point {last} already has these readings. To record them once more, add --point {last + 1}."
            )
            return finished(change, [run], [note])
    found = proposals(point or last + 1)
    if not any(isinstance(proposal.fact, Observation | Settings) for proposal in found):
        raise InputError('Give at least one reading, as in item="5.140 mbar".')
    slots = {e.fact.slot(""): e for e in entries}
    for proposal in found:
        old = slots.get(proposal.fact.slot("")) if isinstance(proposal.fact, Reading) else None
        if old and (old.void or old.fact != proposal.fact):
            raise RefusedError(
                f"Event {old.position} holds this place already ({old.fact.words()}{', voided' * old.void}). "
                f"Add --repeat for a further reading, or amend it: calledger amend {old.position} "
                "--value ... --reason ..."
            )
    change.submit(_new(change, found, at))
    return finished(change, [run])


def enter_conditions(change: Change, run: str, values: Mapping[str, Any], at: date | str | None) -> Recorded:
    stream = select(change.history, run).run.stream
    known = [entry.fact for entry in change.history.entries(stream) if isinstance(entry.fact, Conditions)]
    last = max((fact.number for fact in known), default=0)
    fact = Conditions.parse({"run": run, "number": max(last, 1), **values})
    if fact not in known:
        change.submit(_new(change, [Proposal(fact.model_copy(update={"number": last + 1}))], at))
    return finished(change, [run])
