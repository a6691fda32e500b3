"""The chain from an instrument up to a national institute, as it stood on a day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from calledger.domain.equipment import Equipment, equipment_on
from calledger.domain.findings import Finding
from calledger.domain.history import History


@dataclass(frozen=True)
class Link:
    equipment: Equipment
    """The instrument on the day it was used."""
    findings: tuple[Finding, ...]
    parents: tuple["Link", ...] = ()

    def walk(self) -> Iterator["Link"]:
        yield self
        for parent in self.parents:
            yield from parent.walk()


def chain(history: History, id: str, day: date, below: tuple[str, ...] = ()) -> Link:
    """`below` holds the instruments that rest on this one; meeting one of them again is a loop."""
    equipment = equipment_on(history, id, day)
    if id in below:
        return Link(equipment, (Finding(code="loop", subject=id),))
    findings = equipment.findings()
    if not (entry := equipment.calibration):
        return Link(equipment, tuple(findings))
    calibration = entry.fact
    if not (calibration.anchor or calibration.against):
        findings.append(Finding(code="untraceable", subject=id, since=entry.day))
    parents = tuple(chain(history, parent, entry.day, (*below, id)) for parent in calibration.against)
    return Link(equipment, tuple(findings), parents)


def findings_of(links: tuple[Link, ...]) -> list[Finding]:
    """Each finding once, however many paths lead to it."""
    return list(dict.fromkeys(finding for top in links for link in top.walk() for finding in link.findings))
