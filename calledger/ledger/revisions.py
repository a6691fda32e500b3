"""An edited file, recorded again: the ledger must end up saying what the file says, or refuse."""

from collections.abc import Collection, Sequence
from datetime import datetime
from hashlib import sha256

from calledger.budgets.methods.observations import Observations
from calledger.domain.deciding import Decider, Proposal, amendment, has_been
from calledger.domain.dossier import select
from calledger.domain.envelope import NewEvent
from calledger.domain.errors import RefusedError
from calledger.domain.facts import Amendment, fact_of
from calledger.domain.facts.base import Fact
from calledger.domain.facts.instruments import Instrument
from calledger.domain.facts.laboratory import FileKept
from calledger.domain.facts.runs import Correction, Deviation, Observation, PointFact, Reading, Run
from calledger.domain.history import Entry, History, fold
from calledger.intake.documents import Source, moment_text
from calledger.ledger.change import Change


def reconcile(change: Change, source: Source, proposals: Sequence[Proposal], reason: str | None) -> set[int]:
    """After one run's `proposals` were submitted. Gives the positions of the facts that the source holds."""
    stream = proposals[0].fact.stream
    keys = {Decider.key(proposal.fact, "") for proposal in proposals}
    entries = change.history.entries(stream)
    held = {e.position for e in entries if keys & {Decider.key(f.fact, "") for f in (e, *fold(e.events[:1]))}}
    whole = any(isinstance(proposal.fact, Run) for proposal in proposals)
    before = held_before(change, source, stream, reason is not None)
    _check_typed(change, source, stream)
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
    return held | {e.position for e in change.appended if e.stream == stream and e.type == Amendment.TYPE}


def _kept(change: Change, stream: str) -> list[FileKept]:
    facts = (fact_of(event) for event in change.reader.linked(stream, FileKept.TYPE))
    return [fact for fact in facts if isinstance(fact, FileKept)]


def _amended(change: Change, stream: str) -> list[Entry[Fact]]:
    """What was there before this change, and has been amended in it."""
    first = change.appended[0].position if change.appended else change.reader.size + 1
    return [
        entry for entry in change.history.entries(stream) if entry.position < first <= entry.positions[-1]
    ]


def _check_typed(change: Change, source: Source, stream: str) -> None:
    """A row is numbered by its place in the file, where it can meet a point that was entered by hand."""
    amended = [entry for entry in _amended(change, stream) if isinstance(entry.fact, Observation)]
    from_files = {position for kept in _kept(change, stream) for position in kept.holds} if amended else ()
    for entry in (entry for entry in amended if source.files and entry.position not in from_files):
        if (old := fold(entry.events[:-1])[0].fact) != entry.fact:
            raise RefusedError(
                f"{source.name} would overwrite event {entry.position} ({old.words()}), which came from no "
                'file. Give further rows their own numbers in a column "point". If that reading is wrong: '
                f"calledger amend {entry.position} --value ... --reason ..."
            )


def check_corrections(change: Change, run: str) -> None:
    """A correction names its point by number. Rows that move up or down would leave it behind."""
    stream = f"run/{run}"
    if not any(isinstance(entry.fact, Reading) for entry in _amended(change, stream)):
        return
    start = change.appended[0].position
    before, now = (_rows(history, stream) for history in (change.history_at(start - 1), change.history))
    for entry in (e for e in change.history.of(stream, Correction) if e.positions[-1] < start):
        for at in (at for at in before if at[1] == entry.fact.point and entry.fact.state in (None, at[0])):
            if now.get(at) != before[at] and (before[at] in now.values() or now.get(at) in before.values()):
                raise RefusedError(
                    f"Run {run}: the edit renumbers the points, so event {entry.position} "
                    f"({entry.fact.words()}) would apply to other readings. Keep the numbers with a column "
                    '"point", or void the correction first and add it again afterwards.'
                )


def _rows(history: History, stream: str) -> dict[tuple[str, int], set[object]]:
    rows: dict[tuple[str, int], set[object]] = {}
    for fact in (entry.fact for entry in history.of(stream, Reading)):
        rows.setdefault((fact.state, fact.point), set()).add((fact.repeat, fact.column, fact.value))
    return rows


def held_before(change: Change, source: Source, stream: str, amending: bool) -> set[int]:
    """What earlier files of the same name gave to the stream. An old file, unchanged, has lost nothing."""
    earlier = _kept(change, stream)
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


def compare_instrument(
    change: Change, source: Source, proposals: Sequence[Proposal], amending: bool
) -> tuple[set[int], list[str]]:
    """After one instrument's `proposals` were submitted. Gives the positions that they hold, and notes.

    Nothing is voided here: next year's file may well have this year's name and none of its content. But a
    fact whose date was changed in its file looks like a new one, and the old one must not stay unnoticed.
    """
    stream, added = proposals[0].fact.stream, {event.position for event in change.appended}
    entries = [entry for entry in change.history.entries(stream) if not entry.void]
    held = {e.position for e in entries if any(has_been(e, proposal) for proposal in proposals)}
    before = held_before(change, source, stream, amending)
    absent = [entry for entry in entries if entry.position not in held | added]
    lost = [entry for entry in absent if entry.position in before and not isinstance(entry.fact, Instrument)]
    notes = []
    for new in (entry for entry in entries if entry.position in added & held):
        if twin := next((e for e in (absent if amending else lost) if e.fact == new.fact), None):
            raise RefusedError(
                f"{source.name}: event {twin.position} holds the same for {twin.day} ({twin.fact.words()}). "
                f"If that date is wrong: calledger amend {twin.position} --set date={new.day} --reason ... "
                "If both happened, keep both in the file."
            )
        if amending and any(type(e.fact) is type(new.fact) for e in absent):
            notes.append(f"Added as new, not as an amendment: {new.fact.words()} ({new.day}).")
    return held, notes + [
        f"{source.name} no longer holds event {e.position} ({e.fact.words()}, {e.day}), which stays in "
        f"force. To take it out: calledger amend {e.position} --void --reason ..."
        for e in lost
        if amending or held & before
    ]
