"""Excel 97-2003 workbooks, through xlrd, which keeps error cells and cell formats."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd  # type: ignore[import-untyped]
from xlrd.compdoc import CompDoc  # type: ignore[import-untyped]

from calledger.domain.errors import InputError
from calledger.intake.tables.cells import Broken, Cell, Line, Sheet, error_cell, text_cell
from calledger.intake.tables.formats import BUILT_IN, formatted_cell

_SHEETS = 1_000
# The format stores a formula that was never computed in the same way as one that gives "".
_NO_RESULT = Broken("the cell has a formula with no result. Type the value, clear the cell or save as xlsx.")


class _Chain:
    """A sector table that ends a walk along a circular chain, which xlrd would follow for ever."""

    def __init__(self, following: list[int]) -> None:
        self._following = dict(enumerate(following))

    def __getitem__(self, sector: int) -> int:
        return self._following.pop(sector)


def xls_sheets(content: bytes, name: str) -> Iterator[Sheet]:
    container = CompDoc(content, logfile=io.StringIO())
    container.SSAT = _Chain(container.SSAT)
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if not stream:
        raise InputError(f"{name} is protected by a password, or is no workbook. Save it without a password.")
    book = xlrd.open_workbook(
        file_contents=stream, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    if book.nsheets > _SHEETS:
        raise InputError(f"{name} has more than {_SHEETS} sheets. Save the table alone in a new workbook.")
    for index, title in enumerate(book.sheet_names()):
        yield Sheet(title, _lines(book, index))
        book.unload_sheet(index)


def _lines(book: Any, index: int) -> Iterator[Line]:
    sheet = book.sheet_by_index(index)
    for row in range(sheet.nrows):
        cells = {
            column: cell
            for column, kind in enumerate(sheet.row_types(row))
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
            and (cell := _cell(book, sheet.cell(row, column))) != ""
        }
        if cells:
            yield Line(row + 1, cells)


def _cell(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "TRUE" if cell.value else "FALSE"
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return text_cell(cell.value) if cell.value else _NO_RESULT
    key = book.xf_list[cell.xf_index].format_key
    code = BUILT_IN.get(key) or (book.format_map[key].format_str if key in book.format_map else "")
    return formatted_cell(float(cell.value), code or "", bool(book.datemode))
