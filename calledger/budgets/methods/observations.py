"""A run's readings, sorted into its points, each with the zero reading that held for it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from calledger.domain.dossier import Dossier
from calledger.domain.errors import IncompleteError, InputError
from calledger.domain.facts.runs import Observation, Reading, Settings, ZeroReading
from calledger.domain.fields import State
from calledger.domain.history import Entry
from calledger.domain.numbers import cut
from calledger.domain.procedures import Procedure


@dataclass
class Observed:
    state: State
    number: int
    settings: Entry[Settings] | None = None
    readings: dict[str, list[Entry[Reading]]] = field(default_factory=dict)
    """By column, in the order of their repeats."""

    @property
    def label(self) -> str:
        return f"point {self.number}{' after adjustment' if self.state == 'as-left' else ''}"

    @property
    def days(self) -> list[date]:
        return sorted({entry.day for entries in self.readings.values() for entry in entries})

    @property
    def day(self) -> date:
        """The day of the first repeat, which gives the point its value."""
        if not self.readings:
            raise IncompleteError("it has no readings.")
        return min(entries[0].day for entries in self.readings.values())

    def channel(self) -> tuple[object, ...]:
        """A zero reading holds only in the function and range that it was taken in."""
        if not self.settings:
            return "", None
        setting = self.settings.fact.values.get("range")
        return self.settings.fact.details.get("function", ""), setting and cut(setting.si)

    def check_complete(self, procedure: Procedure) -> None:
        given = {
            *self.readings,
            *((*self.settings.fact.values, *self.settings.fact.details) if self.settings else ()),
        }
        for column in procedure.columns:
            if not column.optional and column.name not in given:
                raise IncompleteError(
                    f'the {"reading" if column.kind == "reading" else "setting"} "{column.name}" is missing.'
                )
        repeats = {name: {entry.fact.repeat for entry in entries} for name, entries in self.readings.items()}
        for name, own in repeats.items():
            if lacking := set().union(*repeats.values()) - own:
                raise IncompleteError(
                    f'the series is incomplete: repeat {min(lacking)} of "{name}" is missing.'
                )

    def instrument(self, role: str, dossier: Dossier) -> str | None:
        """Who played `role` at this point."""
        if role == "item":
            return dossier.run.item
        candidates = dossier.run.instruments.get(role, ())
        columns = [column.name for column in dossier.procedure.columns if column.role == role]
        named = {
            e.fact.instrument for name in columns for e in self.readings.get(name, ()) if e.fact.instrument
        }
        if strangers := named - set(candidates):
            raise InputError(
                f"{min(strangers)} is not among the run's instruments for {role}: {', '.join(candidates)}."
            )
        if len(named) > 1:
            raise InputError(
                f"its repeats name different instruments as {role}. Make them points of their own."
            )
        if not named and len(candidates) > 1:
            raise InputError(
                f'the run has several instruments as {role}. Name the one used, in a column "{role} id".'
            )
        return next(iter(named or candidates), None)


class Observations:
    def __init__(self, dossier: Dossier, order: Mapping[Hashable, int] | None = None) -> None:
        """`order` tries out another order of the readings than the one they were recorded in."""
        found: dict[tuple[State, int], Observed] = {}
        for setting in dossier.of(Settings):
            key = setting.fact.state, setting.fact.point
            found[key] = Observed(*key, setting)
        readings = dossier.of(Reading)
        for entry in sorted(readings, key=lambda entry: entry.fact.repeat):
            key = entry.fact.state, entry.fact.point
            found.setdefault(key, Observed(*key)).readings.setdefault(entry.fact.column, []).append(entry)
        self.points = [found[key] for key in sorted(found) if found[key].readings]
        self._by_key = found
        self._of_others = {c.name for c in dossier.procedure.columns if c.role not in ("", "item")}
        self._zeros = dossier.of(ZeroReading)
        self._position = {entry.fact.slot(""): entry.position for entry in readings} | dict(order or {})

    def zero_before(self, reading: Entry[Reading]) -> Entry[ZeroReading] | None:
        """The latest zero reading of the same instrument before `reading`."""
        earlier = [
            zero
            for zero in self._zeros
            if self._series(zero.fact) == self._series(reading.fact)
            and zero.fact.instrument in (None, reading.fact.instrument)
            and self._not_after(zero, reading)
        ]
        # An adjustment ends the item's zero, and no other instrument's.
        own = [zero for zero in earlier if zero.fact.state == reading.fact.state]
        carried = not own and reading.fact.state == "as-left" and reading.fact.column in self._of_others
        latest = None
        for zero in earlier if carried else own:
            latest = zero if latest is None or self._not_after(latest, zero) else latest
        return latest

    def _series(self, fact: Observation) -> tuple[object, ...]:
        point = self._by_key.get((fact.state, fact.point)) or Observed(fact.state, fact.point)
        return fact.column, point.channel()

    def unzeroed(self) -> list[str]:
        """The item's columns that have a zero reading before its adjustment, and none for a reading after."""
        zeroed = {zero.fact.column for zero in self._zeros if zero.fact.state == "as-found"} - self._of_others
        after = [point for point in self.points if point.state == "as-left"]
        firsts = (entries[0] for p in after for name, entries in p.readings.items() if name in zeroed)
        return sorted({entry.fact.column for entry in firsts if not self.zero_before(entry)})

    def _not_after(self, a: Entry[Observation], b: Entry[Observation]) -> bool:
        """By the clock where both have a time, else by the day, and then in the order of the readings."""
        if len(a.occurred_at) > 10 and len(b.occurred_at) > 10 and a.occurred_at != b.occurred_at:
            return datetime.fromisoformat(a.occurred_at) <= datetime.fromisoformat(b.occurred_at)
        turns = [(entry.day, self._position.get(entry.fact.slot(""), entry.position)) for entry in (a, b)]
        return turns[0] <= turns[1]
