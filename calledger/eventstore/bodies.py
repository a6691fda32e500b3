"""The stored form of an event: RFC 8785 canonical JSON."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import orjson

from calledger.domain.envelope import Event
from calledger.domain.errors import DamagedError, InputError

BODY_BYTES = 32 * 2**20
ATTACHMENT_BYTES = 100 * 2**20

_OPTIONS = orjson.OPT_SORT_KEYS | orjson.OPT_STRICT_INTEGER
_PLAIN = frozenset({str, int, bool, type(None)})
# The events of one transaction share their time.
_is_timestamp = lru_cache(1)(re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z", re.ASCII).fullmatch)


def canonical(value: object) -> bytes:
    """RFC 8785 JSON of text, integers below 2**53, booleans, None, lists and dicts. Refuses all else."""
    text = serialise(value)
    check_values((value,))
    return text


def serialise(value: object) -> bytes:
    """`canonical`, for a value whose parts have passed `check_values` or are known to."""
    try:
        text = orjson.dumps(value, option=_OPTIONS)
    except orjson.JSONEncodeError as error:
        raise InputError(f"This value cannot be recorded: {error}.") from None
    if b"\\u0000" in text and b"\\u0000" in text.replace(b"\\\\", b""):
        raise InputError("Text with a NUL character cannot be recorded. Remove the character.")
    return text


def check_values(values: Any) -> None:
    """Refuse what orjson would write differently from RFC 8785, or could not read back unchanged."""
    for value in values:
        if type(value) in _PLAIN:
            continue
        if isinstance(value, dict):
            keys = "".join(value)
            # orjson sorts by code point and the RFC by UTF-16 unit: the same order up to U+FFFF.
            if not keys.isascii() and max(keys) > "\uffff":
                raise InputError(f"A name with the character {max(keys)!a} cannot be recorded.")
            check_values(value.values())
        elif isinstance(value, list | tuple):
            check_values(value)
        elif not isinstance(value, str | int):
            raise InputError(f"A value of type {type(value).__name__} cannot be recorded. Give it as text.")


def timestamp(moment: datetime) -> str:
    """The form of `recorded_at`. It has a fixed width, so its order as text is its order in time."""
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"


def parse(body: bytes) -> dict[str, Any]:
    """The members of a body, each checked for its type."""
    try:
        fields: dict[str, Any] = orjson.loads(body)
        links = fields["links"]
        if (
            len(fields) == 11
            and type(fields["position"]) is type(fields["version"]) is int
            and type(fields["stream"]) is type(fields["type"]) is type(fields["salt"]) is str
            and type(fields["actor"]) is type(fields["login"]) is type(fields["occurred_at"]) is str
            and type(fields["data"]) is dict
            and type(links) is list
            and (not links or all(type(link) is str for link in links))
            and _is_timestamp(fields["recorded_at"])
        ):
            return fields
    except orjson.JSONDecodeError:
        raise DamagedError("its body is not valid JSON") from None
    except (KeyError, TypeError):
        pass
    raise DamagedError("its body does not have the members of an event")


def decode(body: bytes) -> Event:
    """The event that a body holds."""
    fields = parse(body)
    return Event(
        fields["position"],
        fields["stream"],
        fields["type"],
        fields["version"],
        fields["actor"],
        fields["login"],
        fields["occurred_at"],
        fields["recorded_at"],
        tuple(fields["links"]),
        fields["data"],
        body,
    )


def attachments_of(data: dict[str, Any]) -> Iterator[str]:
    """The hashes of the attachments that an event's data names."""
    entries = data.get("attachments")
    if isinstance(entries, list):
        for entry in entries:
            if isinstance(entry, dict) and isinstance(entry.get("sha256"), str):
                yield entry["sha256"]
