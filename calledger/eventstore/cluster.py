"""The PostgreSQL data folder of an embedded ledger, and the one server that runs on it."""

import os
import shutil
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from calledger.domain.errors import DatabaseError
from calledger.eventstore.files import sync_folder
from calledger.eventstore.programs import MAJOR_VERSION, Programs

USE_TCP = sys.platform == "win32"
"""Loopback with a generated password, in place of a socket in a private folder."""

_OWNER = "calledger"
_MARK = "calledger.txt"
_PASSWORD = "calledger.password"
_WAIT_SECONDS = 300
_SETTINGS = """
# calledger
timezone = 'UTC'
log_timezone = 'UTC'
log_checkpoints = off
log_min_error_statement = panic
"""


class _PidFile(NamedTuple):
    pid: int
    port: str
    sockets: str
    ready: bool


class Cluster:
    """FOLDER/data. Whoever creates, starts or stops it must hold the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.data = folder / "data"
        self.run = folder / "run"
        self.log = self.run / "server.log"

    def exists(self) -> bool:
        return (self.data / _MARK).is_file()

    def create(self) -> None:
        """Run initdb aside, so that an interrupted creation leaves no half-made data folder."""
        for leftover in self.run.glob("new-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        draft = self.run / f"new-{os.urandom(4).hex()}"
        draft.mkdir(mode=0o700)
        options = ["-U", _OWNER, "-E", "UTF8", "--locale=C", "--locale-provider=builtin"]
        options += ["--builtin-locale=C.UTF-8", "--auth-host=scram-sha-256", "--auth-local=trust"]
        password = self.run / _PASSWORD
        if USE_TCP:
            password.write_text(os.urandom(24).hex(), encoding="ascii")
            options += ["--auth-local=scram-sha-256", f"--pwfile={password}"]
        if Programs(draft, self.log).launch("initdb", *options).wait():
            shutil.rmtree(draft, ignore_errors=True)
            raise self._failure("could not be created")
        if USE_TCP:
            # In libpq's own format, so that the server's URL can name the file and not the password.
            (draft / _PASSWORD).touch(0o600)
            (draft / _PASSWORD).write_text(
                f"*:*:*:{_OWNER}:{password.read_text('ascii')}\n", encoding="ascii"
            )
            password.unlink()
        for name, text in (("postgresql.conf", _SETTINGS), (_MARK, "The database of a calledger ledger.\n")):
            with (draft / name).open("a", encoding="ascii") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        sync_folder(draft)
        draft.rename(self.data)
        sync_folder(self.folder)
        sync_folder(self.folder.parent)

    def url(self) -> str | None:
        """The owner's URL, if the server is ready."""
        state = self._pid_file()
        if state is None or not state.ready:
            return None
        if not state.sockets:
            if not self._is_server(state.pid):
                return None
            passfile = quote(str(self.data / _PASSWORD), safe="")
            return f"postgresql://{_OWNER}@127.0.0.1:{state.port}/postgres?passfile={passfile}"
        if sys.platform == "win32" or not Path(state.sockets).name.startswith(self._name()):
            return None
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(f"{state.sockets}/.s.PGSQL.{state.port}"):
                return None
        return f"postgresql://{_OWNER}@{quote(state.sockets, safe='')}:{state.port}/postgres"

    def start(self) -> str:
        version = (self.data / "PG_VERSION").read_text(encoding="ascii", errors="replace").strip()
        if version != MAJOR_VERSION:
            raise DatabaseError(
                f"The ledger in {self.folder} was made with PostgreSQL {version}, and this release "
                f"has {MAJOR_VERSION}. It was left untouched. Make a backup with the release that wrote it, "
                "and restore that into a new folder."
            )
        # A killed command may have left a server half started or half stopped.
        self._wait(lambda: not self._server() or self.url(), "neither starts nor stops")
        if url := self.url():
            return url
        # The backends of a killed server hold its shared memory for a moment, and a port may be taken.
        for pause in (0.2, 1.0, 0.0):
            if url := self._launch():
                return url
            time.sleep(pause)
        raise self._failure("did not start")

    def stop(self) -> bool:
        state = self._server()
        if state is None:
            return False
        if sys.platform == "win32":
            Programs(self.data, self.log).launch("pg_ctl", "stop", "-m", "fast").wait()
        else:
            with suppress(ProcessLookupError):
                os.kill(state.pid, signal.SIGINT)
        self._wait(lambda: not self._server(), "did not stop")
        if state.sockets:
            with suppress(OSError):
                Path(state.sockets).rmdir()
        return True

    def _launch(self) -> str | None:
        if self._server():
            return self.url()
        # PostgreSQL would take any live process with the number in a stale file for a server.
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        programs = Programs(self.data, self.log)
        if (self.data / _PASSWORD).exists():
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            sockets = None
            settings = ["listen_addresses=127.0.0.1", f"port={port}", "unix_socket_directories="]
        else:
            sockets = programs.socket_folder(self._name())
            settings = ["listen_addresses=", "port=5432", f'unix_socket_directories="{sockets}"']
        options = [f"--{setting}" for setting in (*settings, f"cluster_name={self._name()}", "fsync=on")]
        if sys.platform == "win32":
            # pg_ctl sheds an administrator's rights, without which the server refuses to run.
            programs.launch("pg_ctl", "start", "-t", str(_WAIT_SECONDS), "-o", " ".join(options)).wait()
        else:
            server = programs.launch("postgres", *options)
            self._wait(lambda: server.poll() is not None or self.url(), "did not start")
            if sockets and server.returncode is not None:
                with suppress(OSError):
                    sockets.rmdir()
        return self.url()

    def _name(self) -> str:
        """A name that a copy of the folder does not share, though it has the same postmaster.pid."""
        status = self.data.stat()
        return "calledger-" + sha256(f"{status.st_dev}:{status.st_ino}".encode()).hexdigest()[:12]

    def _pid_file(self) -> _PidFile | None:
        try:
            lines = (self.data / "postmaster.pid").read_text(encoding="utf-8", errors="replace").split("\n")
            lines += [""] * 8
            return _PidFile(abs(int(lines[0])), lines[3], lines[4], lines[7].strip() == "ready")
        except (FileNotFoundError, ValueError):
            return None

    def _server(self) -> _PidFile | None:
        state = self._pid_file()
        return state if state and self._is_server(state.pid) else None

    def _is_server(self, pid: int) -> bool:
        import psutil  # type: ignore[import-untyped,unused-ignore]

        try:
            process = psutil.Process(pid)
            if not process.name().startswith("postgres") or process.status() == psutil.STATUS_ZOMBIE:
                return False
            command = " ".join(process.cmdline())
            if not command or "calledger-" in command.partition("cluster_name=")[2]:
                return self._name() in command
            if not self.data.samefile(process.cwd()):
                return False
        except (psutil.NoSuchProcess, FileNotFoundError):
            return False
        except (psutil.AccessDenied, PermissionError):
            pass
        raise DatabaseError(
            f"The ledger in {self.folder} seems to be in use by a PostgreSQL server (process {pid}) that "
            "calledger did not start. Stop it. If it serves another folder, "
            f"delete {self.data / 'postmaster.pid'}."
        )

    def _wait(self, done: Callable[[], object], otherwise: str) -> None:
        began = time.monotonic()
        while not done():
            waited = time.monotonic() - began
            if waited > _WAIT_SECONDS:
                raise self._failure(otherwise)
            time.sleep(0.003 if waited < 1 else 0.05)

    def _failure(self, what: str) -> DatabaseError:
        lines = self.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()[-6:]
        return DatabaseError(
            "\n  ".join([f"The database in {self.folder} {what}. The end of {self.log} says:", *lines])
        )
