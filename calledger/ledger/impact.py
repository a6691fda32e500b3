"""Which certificates a finding on a standard touches, and by how much (ISO/IEC 17025, clause 7.10)."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from calledger.budgets.drift.shifts import Scenario, shifted_calibration, shifted_points
from calledger.budgets.drift.suspicion import Suspicion, suspicions
from calledger.domain.dossier import Dossier, customer_of, select
from calledger.domain.equipment import equipment_on, registration
from calledger.domain.errors import InputError, RefusedError
from calledger.domain.facts.base import Fact
from calledger.domain.facts.certificates import Action, Certificate, Decision
from calledger.domain.facts.instruments import Calibration, Estimate
from calledger.domain.history import Entry, History
from calledger.domain.results import Result
from calledger.ledger.change import Change, need_reason
from calledger.ledger.contents import stored_result
from calledger.projections.snapshot import Snapshot
from calledger.projections.views import Affected, Impact, Window


@dataclass
class _Grounds:
    """Why a certificate is looked at."""

    reasons: dict[int, str] = field(default_factory=dict)
    """By the position of the event that gives each."""
    via: tuple[str, ...] = ()
    certain: bool = False
    """Whether it is listed even if no figure moves."""
    only_if_wider: bool = True
    """A new estimate concerns an issued certificate only where it shows its U to be too small."""


class _Analysis:
    def __init__(self, snapshot: Snapshot, standard: str, on: date, since: date | None) -> None:
        self.snapshot, self.standard, self.on, self.since = snapshot, standard, on, since or date.min
        self.stream = f"instrument/{standard}"
        self.suspicions = [
            s for s in suspicions(snapshot.history, standard, on) if not s.end or s.end > self.since
        ]
        self.scenarios = [Scenario(standard, self.suspicions, worst) for worst in (False, True)]
        self.touched: dict[str, _Grounds] = {}
        """The grounds of each listed certificate, which pass on to those that rest on it."""

    def affected(self) -> Iterator[Affected]:
        """In the order of issue, so that a working standard is recomputed before what rests on it."""
        waiting = {e.position: e for e in self.snapshot.certificates_resting_on(self.standard)}
        queue, seen = sorted(waiting), set(waiting)
        while queue:
            entry = waiting.pop(heapq.heappop(queue))
            if self.since <= entry.fact.calibrated_on <= self.on and (found := self._look_at(entry)):
                yield found
                for below in self.snapshot.certificates_resting_on(entry.fact.item):
                    if below.position not in seen:
                        seen.add(below.position)
                        waiting[below.position] = below
                        heapq.heappush(queue, below.position)

    def _look_at(self, entry: Entry[Certificate]) -> Affected | None:
        fact, today = entry.fact, self.snapshot.history
        then = self.snapshot.history_at(fact.computed_at)
        grounds = self._grounds(select(then, fact.run))
        if not grounds.reasons:
            return None
        # The ledger as it was, but for what is known today about this one standard.
        base = History(
            lambda s: today.entries(s) if s == self.stream else then.entries(s) or today.entries(s)
        )
        certified, problem = stored_result(fact), ""
        try:
            results = [scenario.recompute(base, fact.run) for scenario in self.scenarios]
            points = shifted_points(certified, *results)
        except (InputError, RefusedError) as error:
            results, points, problem = [], (), str(error)
        if results and not grounds.certain and not _moved(certified, results[1], grounds.only_if_wider):
            return None
        self.touched[fact.number] = grounds
        for scenario, result in zip(self.scenarios, results, strict=False):
            scenario.calibrations[fact.number] = shifted_calibration(
                fact.number, select(then, fact.run), certified, result
            )
        new_findings = (
            [f.words() for f in results[1].findings if f not in certified.findings] if results else []
        )
        customer = customer_of(today, fact.customer).fact if fact.customer else None
        decision = self._decision(fact.number, set(grounds.reasons))
        return Affected(
            certificate=fact.number,
            status=self.snapshot.status(fact.number),
            calibrated_on=fact.calibrated_on,
            recorded_at=entry.events[0].recorded_at,
            item=fact.item,
            customer=fact.customer or "",
            customer_name=customer.name if customer else "",
            customer_contact="; ".join(
                filter(None, (*customer.address.splitlines(), customer.email, customer.phone))
            )
            if customer
            else "",
            via=grounds.via,
            reasons=(*grounds.reasons.values(), *new_findings),
            causes=tuple(sorted(grounds.reasons)),
            largest=max(points, key=lambda point: point.worst_ratio, default=None),
            points=points,
            flipped_points=sum(point.flips for point in points),
            problem=problem,
            decision=decision.fact.action if decision else "",
            decision_reason=decision.fact.reason if decision else "",
            decided_by=decision.events[0].actor if decision else "",
        )

    def _grounds(self, dossier: Dossier) -> _Grounds:
        grounds = _Grounds()
        for link in dossier.chains:
            calibration = link.equipment.calibration
            if (
                calibration
                and calibration.fact.issued_here
                and (above := self.touched.get(calibration.fact.number))
            ):
                grounds.reasons |= above.reasons
                grounds.via, grounds.certain = (*above.via, calibration.fact.number), True
        for day in dossier.days_of_use(self.standard) if self.standard in dossier.run.equipment else ():
            for suspicion in self.suspicions:
                if suspicion.includes(day):
                    grounds.reasons[suspicion.event], grounds.certain = suspicion.reason, True
            for position, reason, is_new_estimate in self._later_records(dossier, day):
                grounds.reasons[position] = reason
                grounds.only_if_wider &= is_new_estimate
        return grounds

    def _later_records(self, dossier: Dossier, day: date) -> Iterator[tuple[int, str, bool]]:
        """What has been recorded or amended since the issue, and held on the day of the readings."""

        def held(history: History) -> list[Entry[Fact]]:
            e = equipment_on(history, self.standard, day)
            return [entry for entry in (*e.described_by, e.calibration, e.estimate, *e.incidents) if entry]

        before = {entry.position: entry for entry in held(dossier.history)}
        now = {entry.position for entry in held(self.snapshot.history)}
        known = {position for entry in dossier.history.entries(self.stream) for position in entry.positions}
        for entry in self.snapshot.history.entries(self.stream):
            last = entry.positions[-1]
            if last not in known and (entry.position in before or entry.position in now):
                verb = (
                    "voided"
                    if entry.void
                    else "amended"
                    if entry.position in known
                    else "recorded afterwards"
                )
                is_new_estimate = isinstance(entry.fact, Estimate) and entry.position not in known
                yield last, f"{verb} in event {last}: {entry.fact.words()}", is_new_estimate

    def _decision(self, number: str, causes: set[int]) -> Entry[Decision] | None:
        own = [
            e
            for e in self.snapshot.history.of(f"certificate/{number}", Decision)
            if e.fact.standard == self.standard
        ]
        return own[-1] if own and causes <= set(own[-1].fact.causes) else None

    def notes(self) -> Iterator[str]:
        """Calibrations that were only typed in have no readings here to recompute."""
        for event in self.snapshot.reader.linked(self.stream, Calibration.TYPE, self.snapshot.upto):
            day, child = date.fromisoformat(event.occurred_at[:10]), event.stream.partition("/")[2]
            if not event.data.get("issued_here") and any(s.includes(day) for s in self.suspicions):
                yield (
                    f"The calibration of {child} of {day} rests on {self.standard} but was not issued "
                    "here, so it "
                    f"cannot be recomputed. Amend it, then run: calledger impact {child}"
                )


def _moved(certified: Result, now: Result, only_if_wider: bool) -> bool:
    pairs = list(zip(certified.points, now.points, strict=True))
    if any(old.value != new.value for old, new in pairs) or set(now.findings) - set(certified.findings):
        return True
    return any(new.U > old.U if only_if_wider else new.U != old.U for old, new in pairs)


def impact(snapshot: Snapshot, standard: str, on: date, since: date | None = None) -> Impact:
    registration(snapshot.history, standard)
    analysis = _Analysis(snapshot, standard, on, since)
    recorded = {event.position: event.recorded_at for event in snapshot.events(analysis.stream)}

    def window(s: Suspicion) -> Window:
        return Window(s.start, s.end, s.reason, s.event, recorded[s.event])

    return Impact(
        standard,
        on,
        tuple(map(window, analysis.suspicions)),
        tuple(analysis.affected()),
        tuple(analysis.notes()),
    )


def decide(change: Change, standard: str, numbers: Sequence[str], action: Action, reason: str) -> None:
    listed = {each.certificate: each for each in impact(change, standard, change.today).affected}
    for number in dict.fromkeys(numbers):
        if number not in listed:
            raise RefusedError(f"Certificate {number} is not on the list. See: calledger impact {standard}")
        given = {"number": number, "standard": standard, "action": action, "reason": need_reason(reason)}
        fact = Decision.parse(given | {"causes": listed[number].causes})
        if (listed[number].decision, listed[number].decision_reason) != (fact.action, fact.reason):
            change.add(fact)
