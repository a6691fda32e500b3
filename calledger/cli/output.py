"""One result as a table, as JSON or as CSV."""

import csv
import dataclasses
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import click

from calledger.cli.layout import drawn
from calledger.cli.options import setting
from calledger.cli.terminal import visible
from calledger.domain.numbers import plain, significant


@dataclass(frozen=True)
class Number:
    """A number in a cell: `shown` in a table, `exact` in CSV."""

    shown: str
    exact: str


Cell = str | int | bool | date | Number | None


def number(value: Decimal | str | None, digits: int = 0) -> Number | None:
    """Text is taken as it is; a Decimal is shortened to `digits` for the eye."""
    if value is None or isinstance(value, str):
        return Number(value, value) if value else None
    return Number(significant(value, digits) if digits else plain(value), plain(value))


def split_figure(figure: str) -> tuple[Cell, Cell]:
    digits, _, unit = figure.partition(" ")
    return (number(digits), unit) if digits[-1:].isdigit() else (figure, None)


def fixed(value: Decimal | None, places: int) -> Number | None:
    return None if value is None else Number(f"{value:.{places}f}", plain(value))


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    empty: str = "None."

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]], title: str = "", empty: str = "None.") -> "Sheet":
        return cls(list(rows[0]) if rows else [], [list(row.values()) for row in rows], title, empty)


Block = Sheet | str


def jsonable(value: Any) -> Any:
    """Numbers become decimal strings and counts stay integers."""
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, float):
        return plain(Decimal(repr(value)))
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", context="typed")
    if dataclasses.is_dataclass(value):
        return {f.name: jsonable(getattr(value, f.name)) for f in dataclasses.fields(value) if f.repr}
    if isinstance(value, Mapping):
        return {key: jsonable(each) for key, each in value.items()}
    return [jsonable(each) for each in value] if isinstance(value, list | tuple) else value


def emit(data: Any, blocks: Iterable[Block], sheet: Sheet | None = None) -> None:
    """`sheet` is the CSV. Without one, that is `data` as a single row."""
    match setting("format", "table"):
        case "json":
            click.echo(json.dumps(jsonable(data), indent=2))
        case "csv":
            if sheet is None:
                flat = {
                    k: "; ".join(map(str, v)) if isinstance(v, list) else v for k, v in jsonable(data).items()
                }
                sheet = Sheet.of([flat])
            click.echo(as_csv(sheet, marked=setting("german_csv", False)), nl=False)
        case _:
            show(blocks)


def emit_rows(key: str, rows: Sequence[Mapping[str, Any]], empty: str = "None.") -> None:
    sheet = Sheet.of(rows, empty=empty)
    shown = Sheet([name.replace("_", " ") for name in sheet.columns], sheet.rows, empty=empty)
    emit({key: rows}, [shown], sheet)


def _text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return cell.shown if isinstance(cell, Number) else "" if cell is None else str(cell)


def as_csv(sheet: Sheet, marked: bool) -> bytes:
    """`marked` adds the byte-order mark by which Excel knows UTF-8."""
    german = setting("german_csv", False)

    def field(cell: Cell) -> str:
        if isinstance(cell, Number):
            return cell.exact.replace(".", ",") if german else cell.exact
        text = visible(_text(cell))
        # A spreadsheet would run this as a formula.
        risky = text.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(
            r"-[0-9]+(\.[0-9]+)?", text
        )
        return "'" + text if risky else text

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";" if german else ",", lineterminator="\r\n" if marked else "\n")
    # Whichever separator the spreadsheet expects, text that holds the other one must stay in its cell.
    careful = csv.writer(buffer, writer.dialect, quoting=csv.QUOTE_ALL)
    for row in [sheet.columns, *sheet.rows] if sheet.columns else []:
        fields = [field(cell) for cell in row]
        (careful if any(re.search(r"[,;\t]\s*[=+@-]", text) for text in fields) else writer).writerow(fields)
    return buffer.getvalue().encode("utf-8-sig" if marked else "utf-8")


def show(blocks: Iterable[Block]) -> None:
    for block in blocks:
        if isinstance(block, str):
            click.echo(visible(block))
            continue
        if block.title:
            click.secho(f"\n{visible(block.title)}", bold=True)
        click.echo(drawn(block.columns, _cells(block), _figures(block)) if block.rows else block.empty)


def _cells(sheet: Sheet) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in sheet.rows]


def _figures(sheet: Sheet) -> set[int]:
    return {
        n for row in sheet.rows for n, cell in enumerate(row) if isinstance(cell, Number) or type(cell) is int
    }
