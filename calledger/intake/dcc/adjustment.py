"""Where the tables of a certificate stand, and whether each was measured before or after an adjustment."""

from collections.abc import Iterator
from functools import cache

from calledger.domain.errors import InputError
from calledger.intake.dcc.columns import role
from calledger.intake.dcc.document import Element, children, ref_types, tag, text
from calledger.intake.dcc.model import State

_STATES: dict[str, State] = {
    "beforeadjustment": "as-found",
    "beforerepair": "as-found",
    "asfound": "as-found",
    "afteradjustment": "as-left",
    "afterrepair": "as-left",
    "asleft": "as-left",
}


def _status(condition: Element) -> State | None:
    return _STATES.get(text(condition, "status|state").lower())


def _tables(holder: Element) -> Iterator[Element]:
    """The dcc:data and dcc:list elements that hold quantities themselves."""
    for part in children(holder, "data|list"):
        if children(part, "quantity"):
            yield part
        yield from _tables(part)


def _holds_results(condition: Element) -> bool:
    roles = {role(quantity) for table in _tables(condition) for quantity in children(table, "quantity")}
    return bool(roles & {"reference", "error", "correction"})


def is_supplement(result: Element) -> bool:
    """Whether calledger wrote this result, and marked it as no part of the item's calibration."""
    return "calledger_supplement" in result.get("refType", "").split()


def find_tables(results: Element) -> Iterator[Element]:
    """The tables of the results, and those of the influence conditions that hold results."""
    for holder in results.iter("{*}result", "{*}influenceCondition"):
        if is_supplement(holder):
            continue
        if tag(holder) == "result" or (_status(holder) and _holds_results(holder)):
            yield from _tables(holder)


class Adjustment:
    """What the marks of one certificate say about the state of the item."""

    def __init__(self, results: Element) -> None:
        self._marked = cache(_marked)
        marks = {_status(c) for c in results.iter("{*}influenceCondition") if not _holds_results(c)}
        marks |= {_STATES.get(name) for part in results.iter("{*}*") for name in ref_types(part)}
        # Beside results that are marked as before an adjustment, and no others, the unmarked ones are final.
        self._unmarked: State = "as-left" if marks - {None} == {"as-found"} else "as-found"

    def state(self, table: Element) -> State:
        columns = {self._marked(quantity) for quantity in children(table, "quantity") if role(quantity)} - {
            None
        }
        if len(columns) > 1:
            raise InputError("its columns are partly from before and partly from after an adjustment.")
        marks = (self._marked(part) for part in (table, *table.iterancestors()))
        return next(iter(columns), None) or next(filter(None, marks), self._unmarked)


def _marked(part: Element) -> State | None:
    if tag(part) == "influenceCondition":
        return _status(part)
    marks = {_STATES[name] for name in ref_types(part) if name in _STATES}
    doubt = False
    for condition in children(part, "influenceConditions/influenceCondition"):
        if not (status := _status(condition)):
            continue
        if _holds_results(condition):
            if status == "as-found":
                return "as-left"
            doubt = True
        elif status == "as-found" and children(condition, "data/list"):
            doubt = True  # A table without refTypes: the results before, or merely the conditions.
        else:
            marks.add(status)
    if len(marks) > 1 or (doubt and not marks):
        raise InputError("the certificate does not show whether it is from before or after the adjustment.")
    return next(iter(marks), None)
