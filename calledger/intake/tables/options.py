"""What the user can say to settle an ambiguous table."""

from dataclasses import dataclass
from typing import Literal

from calledger.domain.numbers import DecimalMark

DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class TableOptions:
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
