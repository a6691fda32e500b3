"""Office Open XML workbooks, read with the errors, formulas and cell formats that give a cell its meaning."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time

from calledger.domain import limits
from calledger.intake.tables.archive import Archive, Event
from calledger.intake.tables.cells import UNCOMPUTED, Cell, Line, Sheet, error_cell, text_cell
from calledger.intake.tables.formats import BUILT_IN, formatted_cell

WORKBOOK = "xl/workbook.xml"

_ADDRESS = re.compile(r"([A-Z]{1,3})([0-9]{1,10})")
_ESCAPED = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_COLUMNS = 2**14


@dataclass(frozen=True)
class _Book:
    strings: list[str]
    formats: list[str]
    from_1904: bool
    never_calculated: bool
    """Programs that write formulas without computing them store 0 and ask for a calculation on opening."""


def xlsx_sheets(archive: Archive) -> Iterator[Sheet]:
    parts: dict[str, str] = {}
    kinds: dict[str, str] = {}
    for tag, attributes, _ in archive.events("xl/_rels/workbook.xml.rels"):
        if tag == "Relationship" and attributes:
            part = posixpath.normpath(posixpath.join("/xl", attributes["Target"])).lstrip("/")
            kind = attributes["Type"].rpartition("/")[2]
            kinds[kind] = part
            if kind == "worksheet":
                parts[attributes["Id"]] = part
    sheets: dict[str, str] = {}
    flags: dict[str, bool] = {}
    for tag, attributes, _ in archive.events(WORKBOOK):
        if tag == "sheet" and attributes:
            link = next((value for key, value in attributes.items() if key.endswith(" id")), "")
            if link in parts:
                sheets[parts[link]] = attributes["name"]
        elif tag in ("workbookPr", "calcPr") and attributes:
            flags |= {key: value in ("1", "true") for key, value in attributes.items()}
    book = _Book(
        _strings(archive, kinds.get("sharedStrings", "")),
        _formats(archive, kinds.get("styles", "")),
        flags.get("date1904", False),
        flags.get("fullCalcOnLoad", False),
    )
    for part, name in sheets.items():
        yield Sheet(name, _lines(archive.events(part), book))


def _string(events: Iterator[Event], closing: str) -> str:
    """The text up to the closing tag, without its phonetic guides."""
    whole, phonetic = "", False
    for tag, attributes, text in events:
        if tag == closing:
            break
        if tag == "rPh":
            phonetic = attributes is not None
        elif tag == "t" and attributes is None and not phonetic and len(whole) <= limits.TEXT_LENGTH:
            whole += text
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), whole)


def _strings(archive: Archive, part: str) -> list[str]:
    if part not in archive:
        return []
    events = archive.events(part)
    return [_string(events, "si") for tag, _, _ in events if tag == "si"]


def _formats(archive: Archive, part: str) -> list[str]:
    """The number format of each cell style."""
    codes, used, section = dict(BUILT_IN), [], ""
    for tag, attributes, _ in archive.events(part) if part in archive else ():
        if tag in ("numFmts", "cellXfs"):
            section = "" if attributes is None else tag
        elif attributes is not None and (section, tag) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif attributes is not None and (section, tag) == ("cellXfs", "xf"):
            used.append(int(attributes.get("numFmtId", 0)))
    return [codes.get(number, "") for number in used]


def _lines(events: Iterator[Event], book: _Book) -> Iterator[Line]:
    number, column = 0, -1
    cells: dict[int, Cell] = {}
    for tag, attributes, _ in events:
        if tag == "row" and attributes is not None:
            previous, number = number, int(attributes.get("r", number + 1))
            column, cells = -1, {}
            if number <= previous:
                raise ValueError("rows out of order")
        elif tag == "row" and cells:
            yield Line(number, cells)
        elif tag == "c" and attributes is not None:
            column = _column(attributes["r"], number) if "r" in attributes else column + 1
            if column in cells or column >= _COLUMNS:
                raise ValueError("a cell out of place")
            if (cell := _cell(events, attributes, book)) != "":
                cells[column] = cell


def _column(address: str, row: int) -> int:
    match = _ADDRESS.fullmatch(address)
    if not match or int(match[2]) != row:
        raise ValueError("a cell out of place")
    index = 0
    for letter in match[1]:
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _cell(events: Iterator[Event], own: dict[str, str], book: _Book) -> Cell:
    value, formula, kind = None, False, own.get("t", "n")
    for tag, attributes, text in events:
        if tag == "c":
            break
        if tag == "f":
            formula = True
        elif tag == "is":
            value = _string(events, "is")
        elif tag == "v" and attributes is None:
            value = text.strip()
    if formula and not value and (value is None or kind != "str" or book.never_calculated):
        return UNCOMPUTED
    if formula and value == "0" and book.never_calculated:
        return UNCOMPUTED
    if kind == "e":
        return error_cell(value or "#N/A")
    if not value:
        return ""
    if kind == "n":
        code = book.formats[int(own.get("s", 0))] if book.formats else ""
        return formatted_cell(float(value), code, book.from_1904, formula)
    if kind == "d":
        if "T" in value.lstrip("T"):
            return datetime.fromisoformat(value.removesuffix("Z"))
        return time.fromisoformat(value) if ":" in value else date.fromisoformat(value)
    if kind == "b":
        return "FALSE" if value == "0" else "TRUE"
    return text_cell(book.strings[int(value)] if kind == "s" else value)
