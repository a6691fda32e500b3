"""What can go wrong, each with the exit status the command line gives it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class CalledgerError(Exception):
    """A problem whose message is meant for the user. Nothing was recorded."""

    exit_status = 2


class InputError(CalledgerError, ValueError):
    """A file, value or name cannot be understood."""


class RefusedError(CalledgerError):
    """The input is understood, but a rule of the ledger forbids the change."""


class IncompleteError(RefusedError):
    """A run lacks readings or conditions that can still be recorded."""


class PendingError(IncompleteError):
    """A run's own records are in order, but a standard lacks its calibration or its drift estimate."""


class DatabaseError(CalledgerError):
    """PostgreSQL cannot be reached, started or used."""


class NoLedgerError(DatabaseError):
    """Nothing has been recorded at that place yet."""


class DamagedError(CalledgerError):
    """Stored evidence is not what was recorded."""

    exit_status = 1


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any error raised inside."""
    try:
        yield
    except CalledgerError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests what was meant by `word`."""
    names = sorted(known)
    folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word[:100].casefold(), folded, n=1):
        return f' Did you mean "{folded[close[0]]}"?'
    return f" Known: {', '.join(names)}." if 0 < len(names) <= 30 else ""
