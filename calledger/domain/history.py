"""The facts as they stand: events folded with their amendments."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Generic, TypeVar

from calledger.domain.envelope import Event
from calledger.domain.errors import DamagedError
from calledger.domain.facts import Amendment, decode, fact_of
from calledger.domain.facts.base import Fact

F_co = TypeVar("F_co", bound=Fact, covariant=True)
F = TypeVar("F", bound=Fact)


@dataclass(frozen=True, slots=True)
class Entry(Generic[F_co]):
    """A fact in its latest form, with the event that recorded it and those that amended it."""

    fact: F_co
    occurred_at: str
    events: tuple[Event, ...]
    void: bool = False

    @property
    def position(self) -> int:
        return self.events[0].position

    @property
    def positions(self) -> tuple[int, ...]:
        return tuple(event.position for event in self.events)

    @property
    def day(self) -> date:
        return date.fromisoformat(self.occurred_at[:10])

    def forms(self) -> list["Entry[Fact]"]:
        """Each form the fact has had, the present one last."""
        return [*(fold(self.events[:n])[0] for n in range(1, len(self.events))), self]


def fold(events: Iterable[Event]) -> list[Entry[Fact]]:
    """The entries of one stream in the order they were recorded, voided ones included."""
    entries: dict[int, Entry[Fact]] = {}
    for event in events:
        fact = fact_of(event)
        if not isinstance(fact, Amendment):
            entries[event.position] = Entry(fact, event.occurred_at, (event,))
            continue
        if fact.target not in entries:
            raise DamagedError(f"Event {event.position} amends event {fact.target}, which is missing.")
        old = entries[fact.target]
        entry = replace(old, events=(*old.events, event), void=fact.replacement is None)
        if fact.replacement is not None:
            new = decode(old.fact.TYPE, fact.replacement_version, fact.replacement, event.position)
            entry = replace(entry, fact=new, occurred_at=fact.replacement_occurred_at or old.occurred_at)
        entries[fact.target] = entry
    return list(entries.values())


def in_force(entries: Iterable[Entry[F]], day: date) -> Entry[F] | None:
    """The entry that held on `day`: the latest by date, and of those the last recorded."""
    return max((e for e in entries if e.day <= day), key=lambda e: (e.day, e.position), default=None)


def by_date(entries: Iterable[Entry[F]]) -> list[Entry[F]]:
    return sorted(entries, key=lambda entry: (entry.day, entry.position))


class History:
    """The ledger as it was known at one position. `entries` gives the folded entries of a stream."""

    def __init__(self, entries: Callable[[str], Sequence[Entry[Fact]]]) -> None:
        self.entries = entries

    @classmethod
    def of_events(cls, events: Iterable[Event]) -> "History":
        streams: dict[str, list[Event]] = {}
        for event in sorted(events, key=lambda event: event.position):
            streams.setdefault(event.stream, []).append(event)
        return cls(cache(lambda stream: fold(streams.get(stream, ()))))

    def of(self, stream: str, kind: type[F]) -> list[Entry[F]]:
        """The entries of one kind that have not been voided."""
        return [e for e in self.entries(stream) if type(e.fact) is kind and not e.void]  # type: ignore[misc]

    def last(self, stream: str, kind: type[F]) -> Entry[F] | None:
        entries = self.of(stream, kind)
        return entries[-1] if entries else None

    def with_entries(self, stream: str, entries: Sequence[Entry[Fact]]) -> "History":
        """A what-if history, in which one stream has other entries."""
        return History(lambda name: entries if name == stream else self.entries(name))
