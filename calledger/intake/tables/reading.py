"""From the bytes of a file to a table with known columns."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from calledger.domain.errors import InputError
from calledger.intake.tables.cells import Line, column_letters
from calledger.intake.tables.finding import Found, find_table
from calledger.intake.tables.header import Column, Names, check_doubles, known_unit, with_unit_row
from calledger.intake.tables.marks import WORDS, find_notation
from calledger.intake.tables.options import TableOptions
from calledger.intake.tables.rows import Layout, Row, Table
from calledger.intake.text import check_size

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

_NO_OPTIONS = TableOptions()
_DECIMALS = re.compile(r"[0-9]+(?:[eE][+\-−]?[0-9]+)?")


def read_table(
    content: bytes,
    name: str,
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str],
    options: TableOptions = _NO_OPTIONS,
    text_columns: Collection[str] = (),
) -> Table:
    """The table in a file. It may have no rows.

    `columns` maps each canonical column name to its other spellings. `text_columns` take no part in
    finding the decimal mark.
    """
    check_size(len(content), name)
    found = find_table(content, name, Names(columns, required), options)
    header, lines, place = found.header, found.lines, found.place
    check_doubles(header, place)
    _check_widths(found)
    understood = [*found.understood, f"header in row {header.line.number}"]
    if lines and (with_units := with_unit_row(header, lines[0], text_columns, place)):
        understood.append(f"units in row {lines[0].number}")
        header, lines = with_units, lines[1:]

    used = {index for line in lines for index in line.cells}
    others = sorted((used | set(header.line.cells)) - {column.index for column in header.columns})
    measured = [column.index for column in header.columns if column.name not in text_columns]
    notation = find_notation(
        _texts(lines, measured), _texts(lines, others), found.separator, options.decimal, place
    )
    if notation.mark:
        understood.append(f"decimal {WORDS[notation.mark]} ({notation.reason})")
    understood += map(_mapping, header.columns)
    layout = Layout(place, {column.name: column for column in header.columns}, lines, notation, options.dates)
    return Table(
        name,
        tuple(layout.columns),
        tuple(Row(line, layout) for line in lines),
        tuple(_title(header.line, index) for index in others),
        tuple(understood),
        notation.doubt,
    )


def _texts(lines: Sequence[Line], indexes: Sequence[int]) -> Iterator[tuple[int, str]]:
    wanted = set(indexes)
    for line in lines:
        for index, cell in line.cells.items():
            if index in wanted and isinstance(cell, str):
                yield line.number, cell


def _title(header: Line, index: int) -> str:
    cell = header.cells.get(index)
    return cell if isinstance(cell, str) else f"column {column_letters(index)} (no header)"


def _mapping(column: Column) -> str:
    unit = known_unit(column.unit)
    return f'"{column.title}" is {column.name}' + (f", in {unit.symbol}" if unit and unit.symbol else "")


def _check_widths(found: Found) -> None:
    """Refuse a row of a text file whose cells have slipped, as with decimal commas in a comma file."""
    header = found.header.line
    if header.width is None:
        return
    commas, named = found.separator == ",", max(header.cells) + 1
    for line in found.lines:
        last = max(line.cells)
        unnamed_digits = last >= named and _DECIMALS.fullmatch(str(line.cells[last]))
        # Surplus empty cells are harmless, unless a split number may have pushed them out.
        pushed = (line.width or 0) > header.width
        if last >= header.width or (commas and (unnamed_digits or pushed) and _split_number(line)):
            advice = (
                "With decimal commas, separate the columns by semicolons."
                if commas
                else "Name every column, and put quotation marks around text that contains the separator."
            )
            raise InputError(
                f"{found.place}, row {line.number}: the row has {max(last + 1, line.width or 0)} cells, "
                f"but the header has {named}. {advice}"
            )


def _split_number(line: Line) -> bool:
    """Whether two neighbouring cells could be the halves of a number with a decimal comma."""
    return any(
        re.fullmatch(r"[+\-−]?[0-9]+", str(cell))
        and _DECIMALS.match(str(line.cells.get(index + 1, "")))
        and "." not in str(line.cells[index + 1])
        for index, cell in line.cells.items()
    )
