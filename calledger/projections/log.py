"""Events in words."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from calledger.domain.deciding import changes_in_words
from calledger.domain.envelope import Event
from calledger.domain.facts import Amendment, fact_of
from calledger.domain.history import fold
from calledger.projections.snapshot import Snapshot


@dataclass(frozen=True)
class LogLine:
    position: int
    occurred_at: str
    recorded_at: str
    """Both times are in the laboratory's zone."""
    days_late: int
    """How many days after it happened it was recorded."""
    actor: str
    login: str
    type: str
    stream: str
    words: str
    hash: str


def log_line(snapshot: Snapshot, event: Event) -> LogLine:
    recorded = datetime.fromisoformat(event.recorded_at).astimezone(snapshot.zone)
    occurred_at = event.occurred_at
    if len(occurred_at) > 10:
        occurred_at = datetime.fromisoformat(occurred_at).astimezone(snapshot.zone).isoformat()
    late = (recorded.date() - datetime.fromisoformat(occurred_at).date()).days
    fact = fact_of(event)
    return LogLine(
        event.position,
        occurred_at,
        recorded.isoformat(timespec="seconds"),
        max(0, late),
        event.actor,
        event.login,
        event.type,
        event.stream,
        _amendment(snapshot, event, fact) if isinstance(fact, Amendment) else fact.words(),
        event.hash,
    )


def _amendment(snapshot: Snapshot, event: Event, fact: Amendment) -> str:
    entry = next(
        e for e in snapshot.history_at(event.position).entries(event.stream) if e.position == fact.target
    )
    before = fold(entry.events[:-1])[0]
    if entry.void:
        return f"Event {fact.target} voided ({before.fact.words()}). Reason: {fact.reason}"
    what = (
        changes_in_words(before.fact, before.occurred_at, entry.fact, entry.occurred_at)
        or "put back in force"
    )
    return f"Event {fact.target} amended ({before.fact.words()}): {what}. Reason: {fact.reason}"


@dataclass(frozen=True)
class Shown:
    """A recorded fact as it stands now, and the events that made it so."""

    event: int
    type: str
    date: str
    void: bool
    words: str
    content: dict[str, Any]
    history: tuple[LogLine, ...]
