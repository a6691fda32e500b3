"""The blocks that certificate.typ knows how to set. They hold finished text, and reach typst as JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from calledger.domain.quantities import Quantity
from calledger.reports.statements import Particular
from calledger.reports.wording import Wording

Style = Literal["number", "word", "text", "symbol"]
"""A number is aligned on its decimal mark, a word is centred, and only a text is broken into lines."""


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    unit: str = ""
    mark: str = ""
    """Refers to a note below the table."""
    changed: bool = False
    """Whether the certificate that this one replaces had something else here."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    new_page: bool = False
    block: str = "heading"


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    """Without one, the text is a paragraph."""
    cell: Cell
    block: str = "field"


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    cells: tuple[Cell, ...]
    style: Style = "number"

    @property
    def unit(self) -> str | None:
        """The unit of all its cells, which then stands in the header. None if they differ."""
        units = {cell.unit for cell in self.cells if cell.text}
        return units.pop() if len(units) == 1 else None


@dataclass(frozen=True)
class Table:
    key: str
    name: str
    """How a replacement refers to it."""
    caption: str
    rows: tuple[str, ...]
    """A key for each row."""
    columns: tuple[Column, ...]
    notes: tuple[tuple[str, str], ...] = ()
    totals: tuple[int, ...] = ()
    dense: bool = False
    block: str = "table"

    def filled(self) -> "Table":
        return replace(self, columns=tuple(c for c in self.columns if any(cell.text for cell in c.cells)))


@dataclass(frozen=True)
class Tick:
    at: float
    text: str
    exponent: str = ""


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    low: float
    high: float
    open: bool


@dataclass(frozen=True)
class Diagram:
    """Positions run from 0 to 1, from the lower left corner."""

    x_label: str
    y_label: str
    x_ticks: tuple[Tick, ...]
    y_ticks: tuple[Tick, ...]
    zero: float | None
    marks: tuple[Mark, ...]
    limits: tuple[tuple[tuple[float, float], ...], ...]
    caption: str
    block: str = "diagram"


Block = Heading | Field | Table | Diagram


def paragraph(key: str, text: str) -> Field:
    return Field(key, "", Cell(text))


def fields(particulars: Iterable[Particular]) -> list[Field]:
    return [Field(each.key, each.label, Cell(each.text)) for each in particulars if each.text]


def amount(quantity: Quantity | None, say: Wording, mark: str = "") -> Cell:
    return Cell(say.number(quantity.digits), say.unit(quantity.unit.symbol), mark) if quantity else Cell("")


def words(key: str, label: str, texts: Iterable[str], style: Style = "word") -> Column:
    return Column(key, label, tuple(Cell(text) for text in texts), style)


def amounts(key: str, label: str, quantities: Sequence[Quantity | None], say: Wording) -> Column:
    return Column(key, label, tuple(amount(quantity, say) for quantity in quantities))
