"""A whole certificate: whose it is, which of its results can be used, and what was left out."""

import re
from collections import defaultdict
from datetime import date
from decimal import Decimal

from calledger.domain import limits
from calledger.domain.errors import InputError, located
from calledger.intake.dcc.adjustment import Adjustment, find_tables
from calledger.intake.dcc.document import (
    Element,
    child,
    children,
    parse_document,
    ref_types,
    tag,
    text,
    title,
    wording,
)
from calledger.intake.dcc.model import Dcc
from calledger.intake.dcc.results import Result, read_result
from calledger.intake.dcc.settings import only_settings

_TABLES = 1_000
_PREFERRED = ("error", "correction", "signal")


def read_dcc(content: bytes, name: str) -> Dcc:
    """The certificate in a DCC file. It is refused if none of its results is understood."""
    root = parse_document(content, name)
    with located(name):
        version = root.get("schemaVersion", "").strip()[:40]
        if not re.match(r"[23]\.[0-9]", version):
            raise InputError(f'the schema version is "{version}", and calledger reads 2.4 to 3.3.')
        notes: list[str] = []
        if not re.match(r"2\.4|3\.[0-3](?![0-9])", version):
            notes.append(f"Schema {version} is outside 2.4 to 3.3. Compare the values with the certificate.")
        about = child(root, "administrativeData")
        number = _needed(text(about, "coreData/uniqueIdentifier"), "uniqueIdentifier")
        issuer = _needed(wording(about, "calibrationLaboratory/contact/name"), "calibrationLaboratory")
        day = _date(_needed(text(about, "coreData/endPerformanceDate"), "endPerformanceDate"))
        results = _results(root, notes)
        items = _items(about, results)
        statements = children(about, "statements/statement")
        valid_until = _valid_until(statements, notes)
        if child(root, "Signature") is not None:
            notes.append("The electronic signature was not checked.")
        return Dcc(
            number,
            issuer,
            day,
            valid_until,
            _identifications(items),
            ", ".join(filter(None, map(wording, items))) or wording(about, "items/name"),
            results[0].states,
            tuple(point for result in results for point in result.points),
            any(text(statement, "traceable") in ("true", "1") for statement in statements),
            _accreditation(about, statements),
            version,
            tuple(notes),
        )


def _needed(found: str, element: str) -> str:
    if not found:
        raise InputError(f"the certificate lacks its {element}. Ask its issuer for a complete one.")
    return found


def _date(written: str) -> date:
    try:
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([TZ+-].*)?", written):
            return date.fromisoformat(written[:10])
    except ValueError:
        pass
    raise InputError(f'"{written[:40]}" is not a date of the form 2024-03-04.')


def _valid_until(statements: list[Element], notes: list[str]) -> date | None:
    due = [statement for statement in statements if ref_types(statement) & {"recalibration", "validuntil"}]
    days = {_date(written) for statement in due if (written := text(statement, "date"))}
    if due and len(days) != 1:
        notes.append("The statements on recalibration do not give one date, so none was taken.")
    return days.pop() if len(days) == 1 else None


def _accreditation(about: Element | None, statements: list[Element]) -> str:
    for statement in statements:
        if any(name.startswith("accredit") for name in ref_types(statement)):
            code = text(about, "calibrationLaboratory/calibrationLaboratoryCode")
            return code or text(statement, "reference") or wording(statement, "declaration")
    return ""


def _items(about: Element | None, results: list[Result]) -> list[Element]:
    """The items that the results are of. Several may form one measuring chain."""
    items = children(about, "items/item")
    ids = {item.get("id") for item in items}
    meant = set()
    for result in results:
        parts = (*children(result.table, "quantity"), result.table, *result.table.iterancestors())
        meant.add(frozenset(ids & {word for part in parts for word in part.get("refId", "").split()}))
    if len(items) > 1 and len(meant) > 1:
        raise InputError("its results are of different items. Record each item's results from a table.")
    named = meant.pop()
    return [item for item in items if item.get("id") in named] or items


def _identifications(items: list[Element]) -> tuple[str, ...]:
    holders = [*items, *(items[0].iterancestors("{*}items") if items else ())]
    found = [one for holder in holders for one in children(holder, "identifications/identification")]
    return tuple(dict.fromkeys(filter(None, (text(one, "value") for one in found))))


def _place(table: Element) -> str:
    holder = next(table.iterancestors("{*}result", "{*}influenceCondition"))
    return f"line {table.sourceline}, {title(holder)}"


def _results(root: Element, notes: list[str]) -> list[Result]:
    """The results that can be used together. Why each other one cannot is added to `notes`."""
    section = child(root, "measurementResults")
    if section is None:
        raise InputError("the certificate has no measurementResults.")
    tables = list(find_tables(section))
    if len(tables) > _TABLES:
        raise InputError(f"the certificate has more than {_TABLES} tables, the limit.")
    adjustment = Adjustment(section)
    results, skipped, points = [], [], 0
    for table in (table for table in tables if not only_settings(table)):
        try:
            results.append(read_result(table, adjustment.state(table)))
            points += len(results[-1].points)
        except InputError as error:
            skipped.append(f"{_place(table)} was left out: {error}")
        if points > limits.TABLE_ROWS:
            raise InputError(f"the certificate has more than {limits.TABLE_ROWS} points, the limit.")
    for holder in children(section, "measurementResult/results/result"):
        if others := sorted({tag(part) for part in children(holder, "data/text|formula|byteData|xml")}):
            skipped.append(
                f"line {holder.sourceline}, {title(holder)}: its {' and '.join(others)} was not read."
            )

    states = min((result.states for result in results), key=_PREFERRED.index, default="")
    rivals = _rivals([result for result in results if result.states == states])
    used = []
    for result in results:
        if result.states != states:
            reason = f"it states a {result.states}, and another table states the {states}."
        elif result.table in rivals:
            reason = (
                "another table covers the same values, and nothing that calledger reads tells them apart."
            )
        else:
            used.append(result)
            notes += (f"{_place(result.table)}: {note}" for note in result.notes)
            continue
        skipped.append(f"{_place(result.table)} was left out: {reason}")
    if not used:
        reasons = "".join(f"\n  {reason}" for reason in skipped[:10])
        raise InputError(
            f"none of its results is understood. Record the values from a table instead.{reasons}"
        )
    notes += skipped
    return used


def _rivals(results: list[Result]) -> set[Element]:
    """The tables that overlap at the same settings, as two channels of one instrument do.

    Lists of one point each in the same result are the rows of one table, and may repeat a value.
    """
    spans: dict[object, dict[object, list[Decimal]]] = defaultdict(lambda: defaultdict(list))
    members: dict[object, set[Element]] = defaultdict(set)
    for result in results:
        curve: object = result.table if len(result.points) > 1 else ("rows", result.table.getparent())
        members[curve].add(result.table)
        for point in result.points:
            settings = (point.frequency and point.frequency.si, point.range and point.range.si)
            spans[point.state, point.function, point.nominal.unit.dimension, settings][curve].append(
                point.nominal.si
            )
    rivals: set[Element] = set()
    for curves in spans.values():
        ends = [(min(values), max(values), curve) for curve, values in curves.items()]
        for low, high, curve in ends:
            if any(c != curve and ((low < b and a < high) or (a, b) == (low, high)) for a, b, c in ends):
                rivals |= members[curve]
    return rivals
