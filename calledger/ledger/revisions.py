"""An edited file, recorded again: the ledger must end up saying what the file says, or refuse."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from hashlib import sha256

from calledger.budgets.methods.observations import Observations
from calledger.domain.deciding import Decider, Proposal, amendment
from calledger.domain.dossier import select
from calledger.domain.envelope import NewEvent
from calledger.domain.errors import RefusedError
from calledger.domain.facts import fact_of
from calledger.domain.facts.base import Fact
from calledger.domain.facts.laboratory import FileKept
from calledger.domain.facts.runs import Deviation, PointFact, Reading, Run
from calledger.domain.history import Entry, fold
from calledger.intake.documents import Source, moment_text
from calledger.ledger.change import Change


def reconcile(change: Change, source: Source, proposals: Sequence[Proposal], reason: str | None) -> set[int]:
    """After one run's `proposals` were submitted. Gives the positions of the facts that the source holds."""
    stream = proposals[0].fact.stream
    keys = {Decider.key(proposal.fact, "") for proposal in proposals}
    entries = change.history.entries(stream)
    held = {e.position for e in entries if keys & {Decider.key(f.fact, "") for f in (e, *fold(e.events[:1]))}}
    whole = any(isinstance(proposal.fact, Run) for proposal in proposals)
    before = _held_before(change, source, stream, reason is not None)
    lost = [
        entry
        for entry in entries
        if entry.position in before - held and not entry.void and (whole or isinstance(entry.fact, PointFact))
    ]
    if lost and reason is None:
        more = f", and {len(lost) - 1} more" if len(lost) > 1 else ""
        raise RefusedError(
            f"{source.name} no longer holds event {lost[0].position} ({lost[0].fact.words()}){more}. "
            'To void what it lacks, repeat with --amend "reason". To add further readings, give the new file '
            "another name and record it with --run."
        )
    if reason:
        change.append([amendment(entry, None, None, reason, change.now.isoformat()) for entry in lost])
        change.append(moved_with_run(change, stream, reason, held))
    _check_zeros(change, proposals)
    return held


def _held_before(change: Change, source: Source, stream: str, amending: bool) -> set[int]:
    """What earlier files of the same name gave to the run. An old file, unchanged, has lost nothing."""
    kept = [fact_of(event) for event in change.reader.linked(stream, FileKept.TYPE)]
    earlier = [fact for fact in kept if isinstance(fact, FileKept)]
    hashes = {sha256(content).hexdigest() for content in source.files.values()}
    if not amending and hashes <= {fact.attachments[0].sha256 for fact in earlier}:
        return set()
    names = {path.name for path in source.files}
    return {position for fact in earlier if fact.attachments[0].name in names for position in fact.holds}


def moved_with_run(change: Change, stream: str, reason: str, fixed: Collection[int] = ()) -> list[NewEvent]:
    """If this change gave a run another day, all that lay on its old day follows, at the same time of day.

    It is the readings' day that picks the standard's calibration.
    """
    opened = change.history.last(stream, Run)
    if not opened or len(opened.events) < 2 or opened.events[-1] not in change.appended:
        return []
    old_day = fold(opened.events[:-1])[0].day

    def moved(entry: Entry[Fact]) -> str:
        if len(entry.occurred_at) == 10:
            return opened.day.isoformat()
        return moment_text(
            datetime.combine(opened.day, datetime.fromisoformat(entry.occurred_at).time()), change.zone
        )

    return [
        amendment(entry, entry.fact, moved(entry), reason, change.now.isoformat())
        for entry in change.history.entries(stream)
        if entry.day == old_day != opened.day
        and not (entry.void or entry.position in fixed or isinstance(entry.fact, Deviation))
    ]


def _check_zeros(change: Change, proposals: Sequence[Proposal]) -> None:
    """Without times, zero readings go by the order of recording. A row put in later must not upset that."""
    rows = {p.fact.slot(""): p for p in proposals if isinstance(p.fact, Reading)}
    recorded = {e.fact.slot(""): e for e in change.history.of(proposals[0].fact.stream, Reading)}
    readings = [recorded[slot] for slot in rows if slot in recorded]
    positions = [entry.position for entry in readings]
    if positions == sorted(positions):
        return
    dossier = select(change.history, readings[0].fact.run)
    by_row = {entry.fact.slot(""): turn for entry, turn in zip(readings, sorted(positions), strict=True)}
    as_recorded, as_in_file = Observations(dossier), Observations(dossier, by_row)
    for entry in readings:
        zero = as_in_file.zero_before(entry)
        if as_recorded.zero_before(entry) is not zero:
            raise RefusedError(
                f"{rows[entry.fact.slot('')].place}: a row was put in among recorded ones, so it is "
                "not clear "
                "which zero reading holds here. Write it in this "
                f"row{f' ({zero.fact.value})' if zero else ''}."
            )


def added_beside(change: Change, proposals: Sequence[Proposal]) -> Iterator[str]:
    """A fact whose date was changed in its file looks like a new one, and the old one stays."""
    added = {event.position for event in change.appended}
    for stream in dict.fromkeys(e.stream for e in change.appended if e.stream.startswith("instrument/")):
        entries = [entry for entry in change.history.entries(stream) if not entry.void]
        given = [(p.fact, p.occurred_at) for p in proposals if p.fact.stream == stream]
        absent = [e for e in entries if e.position not in added and (e.fact, e.occurred_at) not in given]
        for new in (entry for entry in entries if entry.position in added):
            if twin := next((e for e in absent if e.fact == new.fact), None):
                raise RefusedError(
                    f"event {twin.position} holds the same for {twin.day} ({twin.fact.words()}). "
                    "If that date is "
                    f"wrong: calledger amend {twin.position} --set date={new.day} --reason ..."
                )
            if any(type(e.fact) is type(new.fact) for e in absent):
                yield f"Added as new, not as an amendment: {new.fact.words()} ({new.day})."
