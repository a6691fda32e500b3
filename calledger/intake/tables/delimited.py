"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator

from calledger.domain.errors import InputError
from calledger.intake.tables.cells import LAST_ROW, Cell, Line, text_cell

SEPARATORS = {";": "semicolon", "\t": "tab", ",": "comma", "|": "vertical bar"}

_ROW_LENGTH = 2**20
_DECLARED = re.compile(r'"?sep=([^\r\n"\w])"?[ \t;,]*(?:\r\n|\r|\n)', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]+(?:\r{0,2}\n|\r)?|\r?\n|\r")


def declared_separator(text: str) -> tuple[str | None, str]:
    """The separator of a first line `sep=;`, and the text below it. A spreadsheet hides that line."""
    declared = _DECLARED.match(text)
    return (declared[1], text[declared.end() :]) if declared else (None, text)


def delimited_lines(text: str, separator: str, name: str) -> Iterator[Line]:
    if max(text.count("\n"), text.count("\r")) > LAST_ROW:
        raise InputError(f"{name} has more than {LAST_ROW} lines. Split it.")
    number = 1
    taken: list[str] = []
    length = 0

    def feed() -> Iterator[str]:
        nonlocal length
        for found in _LINE.finditer(text):
            length += found.end() - found.start()
            if length > _ROW_LENGTH:
                raise InputError(f"{name}, row {number}: the row is longer than {_ROW_LENGTH} characters.")
            taken.append(found[0])
            yield found[0]
        taken.append("")

    try:
        for fields in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            if len(taken) > 1:
                # Spaces around quotes are forgiven within a line, but a stray quote must not swallow rows.
                list(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
            if "".join(fields).strip() and (cells := _cells(fields)):
                yield Line(number, cells, len(fields))
            number, length = number + 1, 0
            taken.clear()
    except csv.Error:
        raise InputError(
            f'{name}, row {number}: a quotation mark (") is not closed, or a cell is far too long. '
            "Close the quotation or remove the mark."
        ) from None


def _cells(fields: list[str]) -> dict[int, Cell]:
    return {index: cell for index, field in enumerate(fields) if field and (cell := text_cell(_bare(field)))}


def _bare(field: str) -> str:
    """Exports write ="5.140" to keep a spreadsheet from dropping the zero."""
    return field[2:-1] if field.startswith('="') and field.endswith('"') and field.count('"') == 2 else field
