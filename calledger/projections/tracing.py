"""The traceability chain as a tree: up to a national institute, or down to the customers."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from calledger.domain.dossier import select
from calledger.domain.equipment import equipment_on
from calledger.domain.errors import InputError
from calledger.domain.facts.certificates import Certificate
from calledger.domain.facts.instruments import Calibration
from calledger.domain.facts.runs import Run
from calledger.domain.history import Entry
from calledger.domain.traceability import Link, chain
from calledger.projections.snapshot import Snapshot


@dataclass(frozen=True)
class TraceNode:
    kind: Literal["certificate", "instrument", "institute", "accredited", "run"]
    id: str
    name: str = ""
    used_on: date | None = None
    certificate: str = ""
    issuer: str = ""
    calibrated_on: date | None = None
    valid_until: date | None = None
    recorded_at: str = ""
    uncertainty: str = ""
    customer: str = ""
    gaps: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    links: tuple["TraceNode", ...] = ()

    def all_gaps(self) -> list[str]:
        return list(dict.fromkeys([*self.gaps, *(gap for link in self.links for gap in link.all_gaps())]))


def uncertainty_in_words(calibration: Calibration) -> str:
    """The smallest and the largest U of each quantity on a certificate."""
    by_kind: dict[object, list[tuple[object, str]]] = {}
    for point in calibration.points:
        if point.U:
            by_kind.setdefault(point.U.unit.dimension, []).append((point.U.si_difference, str(point.U)))
    spans = [" to ".join(dict.fromkeys((min(own)[1], max(own)[1]))) for own in by_kind.values()]
    return ", ".join([*spans, *([str(calibration.U)] if calibration.U else [])])


def _calibrated(node: TraceNode, entry: Entry[Calibration]) -> TraceNode:
    fact = entry.fact
    return replace(
        node,
        certificate=fact.number,
        issuer=fact.issuer,
        calibrated_on=entry.day,
        recorded_at=entry.events[0].recorded_at,
        uncertainty=uncertainty_in_words(fact),
    )


def node_of(link: Link) -> TraceNode:
    equipment, gaps = link.equipment, tuple(finding.words() for finding in link.findings)
    node = TraceNode(
        "instrument",
        equipment.id,
        equipment.instrument.name,
        equipment.day,
        valid_until=equipment.due,
        gaps=gaps,
    )
    if not (entry := equipment.calibration):
        return node
    fact, links = entry.fact, tuple(map(node_of, link.parents))
    if fact.anchor:
        through = "" if fact.national_institute else " ".join(filter(None, (fact.issuer, fact.accreditation)))
        named = fact.national_institute or fact.traceable_to
        links += (TraceNode("institute" if named else "accredited", fact.anchor, through),)
    return replace(_calibrated(node, entry), links=links)


def _certificate_node(snapshot: Snapshot, entry: Entry[Certificate]) -> TraceNode:
    fact, status = entry.fact, snapshot.status(entry.fact.number)
    return TraceNode(
        "certificate",
        fact.number,
        fact.item,
        certificate=fact.number,
        calibrated_on=fact.calibrated_on,
        recorded_at=entry.events[0].recorded_at,
        customer=fact.customer or "",
        notes=() if status == "valid" else (status,),
    )


def up_from_certificate(snapshot: Snapshot, entry: Entry[Certificate]) -> TraceNode:
    """The chain on the day of measurement as it is known now, with a note where the certificate used
    another.
    """
    links = []
    for used in select(snapshot.history_at(entry.fact.computed_at), entry.fact.run).chains:
        now = chain(snapshot.history, used.equipment.id, used.equipment.day, (entry.fact.item,))
        node, then = node_of(now), used.equipment.calibration
        if then and then != now.equipment.calibration:
            note = (
                f"the certificate was computed with the calibration of {then.day} as recorded in event "
                f"{then.positions[-1]}"
            )
            node = replace(node, notes=(note,))
        links.append(node)
    return replace(_certificate_node(snapshot, entry), links=tuple(links))


def trace(snapshot: Snapshot, id: str, down: bool, on: date) -> TraceNode:
    if entry := snapshot.history.last(f"certificate/{id}", Certificate):
        return down_from_certificate(snapshot, entry, on) if down else up_from_certificate(snapshot, entry)
    if not snapshot.events(f"instrument/{id}"):
        raise InputError(f'There is no certificate and no instrument "{id}".')
    if not down:
        return node_of(chain(snapshot.history, id, on))
    name = equipment_on(snapshot.history, id, on).instrument.name
    return TraceNode("instrument", id, name, links=_dependents(snapshot, id, None, on, (id,)))


def down_from_certificate(
    snapshot: Snapshot, entry: Entry[Certificate], on: date, path: tuple[str, ...] = ()
) -> TraceNode:
    fact = entry.fact
    links = (
        _dependents(snapshot, fact.item, fact.calibrated_on, on, (*path, fact.item))
        if fact.item not in path
        else ()
    )
    return replace(_certificate_node(snapshot, entry), links=links)


def _dependents(
    snapshot: Snapshot, id: str, calibrated: date | None, on: date, path: tuple[str, ...]
) -> tuple[TraceNode, ...]:
    """All that used `id` up to `on`; with `calibrated`, only while that calibration was the one in force."""

    def relied(day: date) -> bool:
        held = equipment_on(snapshot.history, id, day).calibration
        return day <= on and (calibrated is None or (held is not None and held.day == calibrated))

    certificates = snapshot.certificates_resting_on(id)
    nodes = [
        down_from_certificate(snapshot, e, on, path) for e in certificates if relied(e.fact.calibrated_on)
    ]
    issued = {f"run/{entry.fact.run}" for entry in certificates}
    linked = (
        event
        for kind in (Calibration, Run)
        for event in snapshot.reader.linked(f"instrument/{id}", kind.TYPE, snapshot.upto)
    )
    for stream in dict.fromkeys(
        event.stream for event in linked if event.stream not in issued and not event.data.get("issued_here")
    ):
        for run in snapshot.history.of(stream, Run):
            if id in run.fact.equipment and relied(run.day):
                customer = run.fact.customer or ""
                nodes.append(
                    TraceNode(
                        "run", run.fact.run, run.fact.item, run.day, customer=customer, notes=("not issued",)
                    )
                )
        for entry in snapshot.history.of(stream, Calibration):
            child = entry.fact.instrument
            if (
                id in entry.fact.against
                and not entry.fact.issued_here
                and relied(entry.day)
                and child not in path
            ):
                below = _dependents(snapshot, child, entry.day, on, (*path, child))
                nodes.append(_calibrated(TraceNode("instrument", child, links=below), entry))
    return tuple(sorted(nodes, key=lambda node: node.calibrated_on or node.used_on or on))
