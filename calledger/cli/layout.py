"""Fitting a table to the terminal."""

import io
import shutil
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from calledger.cli.terminal import visible

_PROSE_WIDTH = 24


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: Sequence[str]
    figures: bool
    width: int
    least: int
    """How narrow it may get by wrapping."""


def drawn(headings: Sequence[str], rows: Sequence[Sequence[str]], figures: Collection[int]) -> str:
    """Columns with nothing in them are left out. Prose wraps; a figure is never cut or broken."""
    from rich.cells import cell_len

    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10**6
    columns = []
    for n, heading in enumerate(headings):
        cells = [" ".join(visible(row[n]).split()) for row in rows]
        if any(cells):
            width = max(map(cell_len, (visible(heading), *cells)))
            least = min(
                width, max(_PROSE_WIDTH, *(cell_len(word) for cell in cells for word in cell.split()))
            )
            columns.append(_Column(visible(heading), cells, n in figures, width, least))
    # What does not fit beside the other columns goes below them, behind the first column once more.
    parts = [columns[:1]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and sum(each.least + 2 for each in parts[-1]) + column.least > room:
            parts.append(columns[:1])
        parts[-1].append(column)
    return "\n\n".join(_part(part, room) for part in parts)


def _part(columns: Sequence[_Column], room: int) -> str:
    from rich.box import Box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    widths = [column.width for column in columns]
    for n in sorted(range(len(columns)), key=lambda n: -widths[n]):
        excess = sum(widths) + 2 * len(widths) - 2 - room
        widths[n] = max(columns[n].least, widths[n] - max(0, excess))
    rule = Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
    table = Table(box=rule, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), header_style="")
    for column, width in zip(columns, widths, strict=True):
        table.add_column(
            Text(column.heading), justify="right" if column.figures else "left", width=width, overflow="fold"
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))
    buffer = io.StringIO()
    Console(
        file=buffer, width=sum(widths) + 3 * len(widths), height=25, color_system=None, legacy_windows=False
    ).print(table)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
