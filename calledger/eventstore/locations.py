"""Where a ledger is: a server's URL or a folder. No message made here holds a password."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from calledger.domain.errors import InputError

_URL = re.compile(r"(postgres(?:ql)?://)(?:([^:/?@]*)(?::[^/?@]*)?@)?([^?@]*)(?:\?([^@]*))?", re.DOTALL)
_MEANT_AS_URL = re.compile(r"^\s*(postgres(ql)?:|[a-z][\w+.:-]+://)|password\s*=|:[^/\\]*@", re.IGNORECASE)

BAD_URL = (
    "The database URL cannot be understood. Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
    "In a name or password write %40 for @, %2F for /, %3F for ?, %26 for &, %20 for a space and %25 for %."
)


def user_data_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("calledger", appauthor=False)


def resolve(location: str | os.PathLike[str] | None) -> str | Path:
    """A URL as text, or a folder as an absolute path."""
    text = os.fspath(location or "") or os.environ.get("CALLEDGER_DB")
    if not text:
        return user_data_folder() / "ledger"
    if _URL.fullmatch(text) and "\0" not in text:
        return text
    if _MEANT_AS_URL.search(text):
        raise InputError(BAD_URL)
    try:
        return Path(text).expanduser().resolve()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{text!r} cannot be the folder of a ledger: {error}.") from None


def without_password(url: str) -> str:
    parts = _URL.fullmatch(url)
    if parts is None:
        raise InputError(BAD_URL)
    scheme, user, place, query = parts.groups("")
    options = [
        option
        for option in query.split("&")
        if option and not re.search("password|secret|_key$", unquote(option.partition("=")[0]), re.IGNORECASE)
    ]
    return scheme + (f"{user}@" if user else "") + place + ("?" + "&".join(options) if options else "")
