"""The signing key and the checkpoints, which live in a folder outside the database."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from calledger.domain.errors import DamagedError, InputError, RefusedError
from calledger.eventstore.checkpoints import (
    Checkpoint,
    VerifierKey,
    make_checkpoint,
    origin_of,
    parse_checkpoint,
    parse_key,
    signed_by,
)
from calledger.eventstore.consistency import conflict
from calledger.eventstore.files import atomic_file, sync_folder
from calledger.eventstore.locations import user_data_folder

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    from calledger.eventstore.database import Database
    from calledger.eventstore.reader import Reader

_WAIT_SECONDS = 120


def default_folder(database: "Database", ledger_id: str) -> Path:
    if not (ledger_id.isascii() and ledger_id.isalnum()):
        raise DamagedError(f"The ledger's id was altered to {ledger_id!r}.")
    if chosen := os.environ.get("CALLEDGER_KEYS"):
        return Path(chosen).expanduser() / ledger_id
    return database.folder / "keys" if database.folder else user_data_folder() / "keys" / ledger_id


class Keyring:
    """One ledger's key folder. Only `ensure_key`, `replace_key`, `remember` and `sign` write to it."""

    default_folder = staticmethod(default_folder)

    def __init__(self, folder: Path, ledger_id: str) -> None:
        self.folder = folder
        self.ledger_id = ledger_id
        self._secret_file = folder / "signing-key.pem"
        self._public_file = folder / "public-keys.txt"
        self._checkpoints = folder / "checkpoints"
        self._latest_file = self._checkpoints / "latest.txt"

    @property
    def key(self) -> VerifierKey | None:
        """The public half of the key that signs now."""
        secret = self._secret()
        return self._public(secret) if secret else None

    def public_keys(self) -> list[VerifierKey]:
        """Every public key that the ledger has had, oldest first."""
        text = self._read(self._public_file)
        if text is None:
            return [key] if (key := self.key) else []
        with self._unaltered(self._public_file):
            return [parse_key(line) for line in text.split()]

    def ensure_key(self) -> VerifierKey:
        with self._locked():
            return self._public(self._ensure_secret())

    def replace_key(self) -> VerifierKey:
        """Sign with a new key from now on. The old private key is gone; its public key stays."""
        with self._locked():
            return self._public(self._new_secret())

    def remember(self, keys: Iterable[VerifierKey]) -> None:
        """Add public keys that signed for this ledger elsewhere."""
        with self._locked():
            for key in keys:
                self._publish(key)

    def latest(self) -> Checkpoint | None:
        """The last checkpoint signed here."""
        path = self._latest_file
        text = self._read(path)
        if text is None:
            with self._explained():
                path = max(self._checkpoints.glob("[0-9]*.txt"), default=path)
            if (text := self._read(path)) is None:
                return None
        with self._unaltered(path):
            checkpoint = parse_checkpoint(text)
        if not any(signed_by(checkpoint, key) for key in reversed(self.public_keys())):
            raise DamagedError(
                f"{path} is not signed by a key in {self._public_file}. Put back your copy of the key folder."
            )
        return checkpoint

    def check(self, reader: "Reader") -> None:
        """Refuse a ledger that does not continue the last checkpoint."""
        latest = self.latest()
        # A checkpoint of no events binds nothing: an empty ledger may yet adopt a backup.
        if latest and latest.size and (problem := conflict(reader, latest)):
            raise DamagedError(
                f"{problem} The checkpoint is {self.path_of(latest)}. Run `calledger verify`. "
                f"To carry on knowingly from this state, move {self._checkpoints} to a safe place."
            )

    def sign(self, database: "Database") -> Checkpoint:
        """Sign all that is committed, if it continues the last checkpoint."""
        with self._locked():
            with database.read() as reader:
                if reader.ledger_id != self.ledger_id:
                    raise RefusedError(f"The keys in {self.folder} belong to another ledger.")
                self.check(reader)
                size, root = reader.size, reader.root()
                if root != reader.tree.root:
                    raise DamagedError("The ledger's head does not match its events. Run `calledger verify`.")
            secret = self._ensure_secret()
            checkpoint = make_checkpoint(size, root, self._public(secret), secret.sign)
            self._checkpoints.mkdir(exist_ok=True)
            for path in (self.path_of(checkpoint), self._latest_file):
                with atomic_file(path) as file:
                    file.write(checkpoint.text.encode())
            sync_folder(self.folder)
            return checkpoint

    def path_of(self, checkpoint: Checkpoint) -> Path:
        """Where a checkpoint is kept. One signed anew at the same size, by a newer key, replaces it."""
        return self._checkpoints / f"{checkpoint.size:012d}.txt"

    def _public(self, secret: "Ed25519PrivateKey") -> VerifierKey:
        return VerifierKey(origin_of(self.ledger_id), secret.public_key().public_bytes_raw())

    def _secret(self) -> "Ed25519PrivateKey | None":
        from cryptography.exceptions import UnsupportedAlgorithm
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
        from cryptography.hazmat.primitives.serialization import load_pem_private_key

        if (text := self._read(self._secret_file)) is None:
            return None
        try:
            secret = load_pem_private_key(text.encode(), password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            secret = None
        if not isinstance(secret, Ed25519PrivateKey):
            raise InputError(
                f"{self._secret_file} is not a plain Ed25519 key. Put back your copy, or replace the key."
            )
        return secret

    def _ensure_secret(self) -> "Ed25519PrivateKey":
        secret = self._secret() or self._new_secret()
        self._publish(self._public(secret))
        return secret

    def _new_secret(self) -> "Ed25519PrivateKey":
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
        from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

        secret = Ed25519PrivateKey.generate()
        self._publish(self._public(secret))
        with atomic_file(self._secret_file, 0o600) as file:
            file.write(secret.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        sync_folder(self.folder.parent)
        return secret

    def _publish(self, key: VerifierKey) -> None:
        known = self.public_keys()
        if key not in known or not self._public_file.exists():
            with atomic_file(self._public_file) as file:
                file.write("".join(f"{each}\n" for each in dict.fromkeys([*known, key])).encode())

    def _read(self, path: Path) -> str | None:
        with self._explained():
            try:
                return path.read_text(encoding="utf-8-sig", errors="replace")
            except FileNotFoundError:
                return None

    @contextmanager
    def _unaltered(self, path: Path) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise DamagedError(f"{path} is damaged. Put back your copy of the key folder.") from None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock

        with self._explained():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(self.folder / "lock").acquire(timeout=_WAIT_SECONDS, poll_interval=0.01):
                yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RefusedError(
                f"The key folder {self.folder} cannot be used: {error}. "
                "Check its permissions, or name another with CALLEDGER_KEYS."
            ) from None
