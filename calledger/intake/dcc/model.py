"""What calledger takes from a digital calibration certificate."""

import datetime
from dataclasses import dataclass
from typing import Literal

from calledger.domain.quantities import Quantity

State = Literal["as-found", "as-left"]
States = Literal["error", "correction", "signal"]


@dataclass(frozen=True)
class DccPoint:
    nominal: Quantity
    """The reference value."""
    indication: Quantity | None
    value: Quantity
    """What `Dcc.states` says. In % or ppm it is relative to `nominal`, if that has a dimension."""
    U: Quantity | None
    k: str | None
    """1 where the certificate gives a standard uncertainty."""
    state: State
    function: str = ""
    frequency: Quantity | None = None
    range: Quantity | None = None


@dataclass(frozen=True)
class Dcc:
    number: str
    issuer: str
    date: datetime.date
    """The last day of the calibration."""
    valid_until: datetime.date | None
    identifications: tuple[str, ...]
    """The serial number of the item, and its other numbers."""
    item_name: str
    states: States
    points: tuple[DccPoint, ...]
    traceable: bool
    accreditation: str
    schema_version: str
    not_understood: tuple[str, ...]
    """What was left out or is in doubt, each with its place and the reason."""
