"""The tables of a record file about a run, each as the facts it proposes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from calledger.domain.deciding import Proposal
from calledger.domain.dossier import opened_run
from calledger.domain.errors import InputError, located
from calledger.domain.facts.laboratory import ProcedureVersion
from calledger.domain.facts.runs import Conditions, Correction, Run
from calledger.domain.terms import Term
from calledger.intake import readings
from calledger.intake.documents import Source, tables_in
from calledger.intake.entries import take_own

FindProcedure = Callable[[str, int | None], ProcedureVersion]
"""A version of a procedure in the ledger, or its latest; a shipped one is stored at its first use."""


def run(entry: dict[str, Any], source: Source, where: str, find: FindProcedure) -> Iterator[Proposal]:
    own = take_own(entry, Run, "id", "standard", "readings", "conditions", "corrections")
    for key in ("id", "procedure"):
        if key not in own | entry:
            raise InputError(f'key "{key}": this key is missing.')
    entry["run"] = own["id"]
    if "standard" in own:
        entry["instruments"] = next(tables_in(entry.get("instruments", {}), "instruments")) | {
            "standard": own["standard"]
        }
    day = source.when(entry)
    assert day
    draft = Run.parse({"procedure_version": 1} | entry)

    # A run keeps the version that it was opened with, also when its file is recorded again.
    known = source.history.last(draft.stream, Run)
    kept = known.fact.procedure_version if known and known.fact.procedure == draft.procedure else None
    procedure = find(draft.procedure, draft.procedure_version if "procedure_version" in entry else kept)
    yield Proposal(draft.model_copy(update={"procedure_version": procedure.version}), day)

    for key, read in (("conditions", conditions), ("corrections", correction)):
        for number, table in enumerate(tables_in(own.get(key, []), f"run.{key}"), 1):
            with located(f"{key} {number}"):
                numbered = {"number": number} if key == "conditions" else {}
                proposal = read({"run": draft.run, **numbered} | table, source, day)
            yield replace(proposal, place=f"{where}, {key} {number}")
    given = own.get("readings", [])
    if isinstance(given, str):
        yield from readings.from_file(source.path(given), draft.run, day, procedure.document, source)
    else:
        yield from readings.from_tables(
            tables_in(given, "run.readings"), where, draft.run, day, procedure.document, source
        )


def _day_of_run(entry: dict[str, Any], source: Source) -> str:
    return opened_run(source.history, str(entry.get("run"))).occurred_at


def conditions(entry: dict[str, Any], source: Source, day: str | None = None) -> Proposal:
    take_own(entry, Conditions)
    when = source.when(entry, required=False) or day or _day_of_run(entry, source)
    return Proposal(Conditions.parse(entry), when)


def correction(entry: dict[str, Any], source: Source, day: str | None = None) -> Proposal:
    keys = [field.alias or name for name, field in Term.model_fields.items() if name != "name"]
    term = Term.parse(take_own(entry, Correction, *keys))
    if not term.value:
        raise InputError('key "value": this key is missing.')
    when = source.when(entry, required=False) or day or _day_of_run(entry, source)
    return Proposal(Correction.parse(entry | {"term": term}), when)
