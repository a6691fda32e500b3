"""Fitting a table to the terminal."""

import shutil
import sys
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from textwrap import wrap
from unicodedata import east_asian_width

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
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10**6
    columns = []
    for n, heading in enumerate(headings):
        cells = [" ".join(visible(row[n]).split()) for row in rows]
        if any(cells):
            width = max(map(_width, (visible(heading), *cells)))
            least = min(width, max(_PROSE_WIDTH, *(_width(word) for cell in cells for word in cell.split())))
            columns.append(_Column(visible(heading), cells, n in figures, width, least))
    # What does not fit beside the other columns goes below them, behind the first column once more.
    parts = [columns[:1]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and sum(each.least + 2 for each in parts[-1]) + column.least > room:
            parts.append(columns[:1])
        parts[-1].append(column)
    return "\n\n".join(_part(part, room) for part in parts)


def _part(columns: Sequence[_Column], room: int) -> str:
    """Padded here, since a table library takes longer to load and to draw than most queries take."""
    widths = [column.width for column in columns]
    for n in sorted(range(len(columns)), key=lambda n: -widths[n]):
        excess = sum(widths) + 2 * len(widths) - 2 - room
        widths[n] = max(columns[n].least, widths[n] - max(0, excess))

    def lines(row: Sequence[str]) -> Iterator[str]:
        for texts in zip_longest(*map(_wrapped, row, widths), fillvalue=""):
            yield "  ".join(map(_padded, texts, widths, (column.figures for column in columns))).rstrip()

    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    body = (line for row in zip(*(column.cells for column in columns), strict=True) for line in lines(row))
    return "\n".join([*lines([column.heading for column in columns]), rule, *body])


def _wrapped(text: str, width: int) -> list[str]:
    return [text] if _width(text) <= width else wrap(text, width, break_on_hyphens=False)


def _padded(text: str, width: int, right: bool) -> str:
    gap = " " * (width - _width(text))
    return gap + text if right else text + gap


def _width(text: str) -> int:
    """In places on the screen, of which an East Asian character takes two."""
    return len(text) if text.isascii() else sum(1 + (east_asian_width(each) in ("W", "F")) for each in text)
