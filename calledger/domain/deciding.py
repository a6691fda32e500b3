"""Which events a set of proposed facts adds to a stream: none for a repeat, a refusal for a conflict."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from textwrap import shorten
from typing import Any

from calledger.domain.envelope import NewEvent
from calledger.domain.errors import RefusedError, located
from calledger.domain.facts import Amendment
from calledger.domain.facts.base import Fact
from calledger.domain.facts.laboratory import Party
from calledger.domain.facts.runs import Observation, Run
from calledger.domain.history import Entry

_CLOCKS_DIFFER = timedelta(minutes=15)
_OTHERWISE: dict[type[Fact], str] = {
    Party: "If the particulars have changed, add the date of the change: date = 2024-03-04. ",
    Observation: "If this is a further reading, give it a point or a repeat of its own. ",
}


@dataclass(frozen=True, slots=True)
class Proposal:
    fact: Fact
    occurred_at: str | None = None
    """None where no date was given: it then happens now, and the date plays no part in finding repeats."""
    place: str = ""


def new_event(fact: Fact, occurred_at: str) -> NewEvent:
    return NewEvent(fact.stream, fact.TYPE, fact.VERSION, occurred_at, fact.stored(), fact.links)


def amendment(
    entry: Entry[Fact], new: Fact | None, occurred_at: str | None, reason: str, now: str
) -> NewEvent:
    """The event that replaces `entry` with `new`, or voids it."""
    data: dict[str, Any] = {"target": entry.position, "reason": reason}
    if new:
        data |= {
            "replacement": new.stored(),
            "replacement_version": new.VERSION,
            "replacement_occurred_at": occurred_at or entry.occurred_at,
        }
    links = tuple(dict.fromkeys(entry.fact.links + (new.links if new else ())))
    return NewEvent(
        entry.fact.stream, Amendment.TYPE, Amendment.VERSION, now, Amendment.parse(data).stored(), links
    )


def differences(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Where two nested structures differ, with lists counted from 1."""
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old, 1)), dict(enumerate(new, 1))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**new, **old}:
            yield from differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif old != new or type(old) is not type(new):
        yield path, old, new


def changes_in_words(old: Fact, old_time: str, new: Fact, new_time: str) -> str:
    found = differences(old.typed() | {"date": old_time}, new.typed() | {"date": new_time})
    shown = [f"{path} from {_short(a)} to {_short(b)}" for path, a, b in found]
    return "; ".join(shown[:3]) + (f"; and {len(shown) - 3} more" if len(shown) > 3 else "")


def _short(value: Any) -> str:
    if isinstance(value, dict):
        value = "(" + ", ".join(f"{key} {each}" for key, each in value.items()) + ")"
    return "nothing" if value is None else shorten(str(value), 100, placeholder=" ...")


def _same(entry: Entry[Fact], proposal: Proposal) -> bool:
    return entry.fact == proposal.fact and proposal.occurred_at in (None, entry.occurred_at)


def has_been(entry: Entry[Fact], proposal: Proposal) -> bool:
    return any(_same(form, proposal) for form in entry.forms())


class Decider:
    """Decides on the proposals for one stream, one after the other."""

    def __init__(
        self,
        entries: Sequence[Entry[Fact]],
        now: str,
        amend_reason: str | None = None,
        own: Collection[int] = (),
    ) -> None:
        """`own` are the amendments that the proposals' file has made, and may therefore undo."""
        self.entries, self.now, self.amend_reason, self.own = entries, now, amend_reason, own
        self.latest = datetime.fromisoformat(now) + _CLOCKS_DIFFER
        self.by_slot: dict[Hashable, list[Entry[Fact]]] = {}
        for entry in entries:
            for key in {self.key(form.fact, form.occurred_at) for form in entry.forms()}:
                self.by_slot.setdefault(key, []).append(entry)
        self.notes: list[str] = []
        self.proposed: dict[Hashable, list[Proposal]] = {}

    @staticmethod
    def key(fact: Fact, occurred_at: str) -> tuple[str, Hashable]:
        return fact.TYPE, fact.slot(occurred_at)

    def decide(self, proposal: Proposal) -> NewEvent | None:
        with located(proposal.place):
            return self._decide(proposal)

    def _decide(self, proposal: Proposal) -> NewEvent | None:
        fact, occurred_at = proposal.fact, proposal.occurred_at or self.now
        if occurred_at[:10] > self.now[:10]:
            raise RefusedError(f"the date {occurred_at[:10]} lies in the future. Today is {self.now[:10]}.")
        if len(occurred_at) > 10 and datetime.fromisoformat(occurred_at) > self.latest:
            raise RefusedError(
                f"{occurred_at[11:16]} today lies in the future: it is {self.now[11:16]}. "
                "For another day, give the date too."
            )
        key = self.key(fact, occurred_at)
        for earlier in self.proposed.get(key, ()):
            if (earlier.fact, earlier.occurred_at) == (fact, proposal.occurred_at):
                return None
            if key[1] is not None:
                raise RefusedError(
                    f"this contradicts {earlier.place or 'an earlier entry'}: {earlier.fact.words()}."
                )
        self.proposed.setdefault(key, []).append(proposal)

        known = self.by_slot.get(key, [])
        rivals = [e for e in known if key[1] is not None and self.key(e.fact, e.occurred_at) == key]
        if isinstance(fact, Party) and not proposal.occurred_at:
            known = rivals = [e for e in self.entries if type(e.fact) is type(fact)]
        rivals = [entry for entry in rivals if not entry.void][-1:]
        if any(_same(entry, proposal) for entry in known if not entry.void):
            return None
        if isinstance(fact, Run) and any(entry.void for entry in known):
            raise RefusedError(
                f"run {fact.run} was voided. Give this one another id, or put it back: "
                f"calledger amend {known[0].position} --restore --reason ..."
            )
        # A file must not bring back what was amended or voided since.
        if past := next((e for e in known if has_been(e, proposal)), None):
            if not (self.amend_reason and past.positions[-1] in self.own):
                self._stands(past, proposal)
                return None
            rivals = rivals or [past]
        if rivals and self.amend_reason:
            return amendment(rivals[0], fact, proposal.occurred_at, self.amend_reason, self.now)
        if rivals:
            old = rivals[0]
            what = changes_in_words(old.fact, old.occurred_at, fact, proposal.occurred_at or old.occurred_at)
            advice = next((text for kind, text in _OTHERWISE.items() if isinstance(fact, kind)), "")
            raise RefusedError(
                f"this is already recorded as event {old.position}, and would change {what}. {advice}"
                f"If the record is wrong, use calledger amend {old.position}, or record the file with "
                '--amend "reason".'
            )
        return new_event(fact, occurred_at)

    def _stands(self, entry: Entry[Fact], proposal: Proposal) -> None:
        done = (
            f"event {entry.position} was {'voided' if entry.void else 'amended'} in event "
            f"{entry.positions[-1]}"
        )
        back = (
            f"To go back: calledger amend {entry.position} {'--restore' if entry.void else '--set KEY=VALUE'}"
        )
        if self.amend_reason and not entry.void:
            what = changes_in_words(proposal.fact, "", entry.fact, "") or f"date to {entry.occurred_at}"
            raise RefusedError(
                f"{done} ({what}), and this would undo that. Make the same change in the file. {back}"
            )
        self.notes.append(f"{proposal.place or proposal.fact.words()}: {done}, and that stands. {back}")
