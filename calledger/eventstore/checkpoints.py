"""Signed tree heads, in the formats of c2sp.org/tlog-checkpoint and c2sp.org/signed-note, with Ed25519."""

import re
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256

from calledger.domain.errors import InputError
from calledger.eventstore.merkle import HASH_BYTES

TEXT_LENGTH = 100_000

_ED25519 = b"\x01"
_NOTE = re.compile(r"((.+)\n(0|[1-9][0-9]{0,17})\n(.+)\n(?:.+\n)*)\n((?:— [^\s+]+ \S+\n)+)")
_KEY = re.compile(r"([^\s+]+)\+[0-9a-f]{8}\+(\S+)")
_NOT_TEXT = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """A statement that the first `size` events of a ledger have this Merkle root."""

    origin: str
    size: int
    root: bytes
    text: str
    """The whole note, with its signatures."""


@dataclass(frozen=True, slots=True)
class VerifierKey:
    """A public key with the name that it signs under. `str` gives its C2SP text."""

    name: str
    public: bytes

    @property
    def id(self) -> bytes:
        return sha256(self.name.encode() + b"\n" + _ED25519 + self.public).digest()[:4]

    @property
    def fingerprint(self) -> str:
        return "SHA256:" + sha256(self.public).hexdigest()

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{b64encode(_ED25519 + self.public).decode()}"


def origin_of(ledger_id: str) -> str:
    return f"calledger/{ledger_id}"


def make_checkpoint(size: int, root: bytes, key: VerifierKey, sign: Callable[[bytes], bytes]) -> Checkpoint:
    """A checkpoint whose origin is the key's name."""
    message = f"{key.name}\n{size}\n{b64encode(root).decode()}\n"
    signature = b64encode(key.id + sign(message.encode())).decode()
    return parse_checkpoint(f"{message}\n— {key.name} {signature}\n")


def parse_checkpoint(text: str) -> Checkpoint:
    """Read a checkpoint. Whether its signature holds is for `signed_by` to say."""
    return _split(text)[0]


def parse_key(text: str) -> VerifierKey:
    text = text.strip()
    if (parts := _KEY.fullmatch(text)) and not _NOT_TEXT.search(text):
        key = VerifierKey(parts[1], _from_base64(parts[2])[1:])
        if len(key.public) == 32 and str(key) == text:
            return key
    raise InputError("This is not a public key. It is one line: calledger/LEDGER+KEY-ID+KEY. Copy it whole.")


def signed_by(checkpoint: Checkpoint, key: VerifierKey) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        parsed, message, signatures = _split(checkpoint.text)
        own = [signature[4:] for name, signature in signatures if (name, signature[:4]) == (key.name, key.id)]
        for signature in own:
            Ed25519PublicKey.from_public_bytes(key.public).verify(signature, message)
    except (InputError, InvalidSignature, ValueError):
        return False
    return bool(own) and parsed == checkpoint


def _split(text: str) -> tuple[Checkpoint, bytes, list[tuple[str, bytes]]]:
    if len(text) <= TEXT_LENGTH and not _NOT_TEXT.search(text) and (parts := _NOTE.fullmatch(text)):
        message, origin, size, encoded_root, lines = parts.groups()
        root = _from_base64(encoded_root)
        signatures = [(name, _from_base64(value)) for name, value in re.findall(r"— (\S+) (\S+)\n", lines)]
        if len(root) == HASH_BYTES and all(len(signature) > 4 for _, signature in signatures):
            return Checkpoint(origin, int(size), root, text), message.encode(), signatures
    raise InputError(
        "This is not a checkpoint. One has a line each for the ledger, the number of events and the root, "
        "then an empty line and a signature. Use the file exactly as calledger wrote it."
    )


def _from_base64(text: str) -> bytes:
    """Empty unless `text` is the one base64 spelling of its bytes."""
    try:
        value = b64decode(text, validate=True)
    except ValueError:
        return b""
    return value if b64encode(value).decode() == text else b""
