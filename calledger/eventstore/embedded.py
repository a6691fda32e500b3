"""A ledger in a folder: its server starts when a command needs it, and the last command out stops it.

Each command holds a lock on a file of its own in FOLDER/run. The system frees the lock of a killed command,
so a file that can be locked belongs to nobody. Starting, stopping and counting happen under one more lock.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from calledger.domain.errors import DatabaseError, InputError
from calledger.eventstore import locations
from calledger.eventstore.cluster import Cluster

Location = str | os.PathLike[str] | None

_WAIT_SECONDS = 600
_HARMLESS = {"keys", "run", "lock", "lost+found", ".DS_Store", "desktop.ini", "Thumbs.db"}


def start(location: Location) -> str:
    """Start the server, creating its folder if need be, and keep it up. Returns the owner's URL."""
    folder = _folder(location)
    exists(folder)
    with _control(folder) as cluster:
        url = _bring_up(cluster)
        (cluster.run / "keep").touch()
        return url


def stop(location: Location) -> bool:
    """Stop the server, and with it any transaction under way. Returns whether it was running."""
    folder = _folder(location)
    if not exists(folder):
        return False
    with _control(folder) as cluster:
        (cluster.run / "keep").unlink(missing_ok=True)
        return cluster.stop()


def running(location: Location) -> bool:
    folder = _folder(location)
    with _explained(folder):
        return exists(folder) and Cluster(folder).url() is not None


def exists(folder: Path) -> bool:
    """Whether the folder holds a ledger's database. One that holds something else is refused."""
    with _explained(folder):
        try:
            names = [entry.name for entry in folder.iterdir()]
        except FileNotFoundError:
            return False
        except NotADirectoryError:
            raise InputError(f"{folder} is not a folder. Give a ledger's folder or URL.") from None
        if Cluster(folder).exists():
            return True
    if others := sorted(name for name in names if name not in _HARMLESS and not name.endswith(".lock")):
        raise InputError(
            f'{folder} is not a ledger, and it holds other files, such as "{others[0]}". '
            "Give a ledger's folder, or a new or empty one."
        )
    return False


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    """Keep the server up for as long as the context lasts. Gives the owner's URL."""
    exists(folder)
    path = folder / "run" / f"client-{os.getpid()}-{os.urandom(4).hex()}.lock"
    presence = FileLock(path, thread_local=False)
    try:
        with _control(folder) as cluster:
            presence.acquire()
            url = _bring_up(cluster)
        yield url
    finally:
        if presence.is_locked:
            presence.release()
            # The command's work is done and safe. A server that stays up is stopped by the next command.
            with suppress(DatabaseError):
                _leave(folder)


def _leave(folder: Path) -> None:
    if os.path.isdir(folder / "run"):  # noqa: PTH112 (this one never raises)
        with _control(folder) as cluster:
            present = [path for path in cluster.run.glob("client-*.lock") if _is_held(path)]
            if not present and not (cluster.run / "keep").exists():
                cluster.stop()


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            pass
    except (Timeout, PermissionError):
        return True
    with suppress(OSError):
        path.unlink()
    return False


def _bring_up(cluster: Cluster) -> str:
    if not cluster.exists():
        cluster.create()
    if url := cluster.url():
        return url
    (cluster.run / "keep").unlink(missing_ok=True)
    return cluster.start()


def _folder(location: Location) -> Path:
    place = locations.resolve(location)
    if not isinstance(place, Path):
        raise InputError(
            f"{locations.without_password(place)} is a server's URL. "
            "calledger starts and stops only a ledger in a folder: give that folder."
        )
    return place


@contextmanager
def _control(folder: Path) -> Iterator[Cluster]:
    with _explained(folder):
        cluster = Cluster(folder)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        cluster.run.mkdir(mode=0o700, exist_ok=True)
        with FileLock(cluster.run / "lock").acquire(timeout=_WAIT_SECONDS, poll_interval=0.01):
            yield cluster


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except Timeout:
        raise DatabaseError(
            f"Another calledger command has been starting or stopping the ledger in {folder} "
            f"for {_WAIT_SECONDS // 60} minutes. End it and try again."
        ) from None
    except OSError as error:
        raise DatabaseError(
            f"The ledger folder {folder} cannot be used: {error}. "
            "It must be on a local disk with free space, and you must be allowed to write to it."
        ) from None
