"""The envelope around every fact: what the event store keeps without understanding it."""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any


@dataclass(frozen=True, slots=True)
class NewEvent:
    """An event that is about to be appended."""

    stream: str
    type: str
    version: int
    occurred_at: str
    """A day, or a time with the laboratory's offset. Its first ten characters are always the day."""
    data: dict[str, Any]
    links: tuple[str, ...] = ()
    """Other streams that the event concerns, so that it can be found from them."""


@dataclass(frozen=True, slots=True)
class Event:
    """A stored event. Every other field is read from `body`."""

    position: int
    stream: str
    type: str
    version: int
    actor: str
    login: str
    """The PostgreSQL login that appended it."""
    occurred_at: str
    recorded_at: str
    """The server's time in UTC, as `2024-03-04T09:30:00.000000Z`."""
    links: tuple[str, ...]
    data: dict[str, Any]
    body: bytes

    @property
    def hash(self) -> str:
        """The RFC 6962 leaf hash of the body, in hexadecimal."""
        return sha256(b"\x00" + self.body).hexdigest()
