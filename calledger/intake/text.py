"""The one place where a user's file is opened, and where its bytes become text."""

import codecs
import re
import stat
from pathlib import Path

from calledger.domain import limits
from calledger.domain.errors import InputError

# UTF-32 comes first: its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_NOT_FOR_FILES = ("unicode-escape", "raw-unicode-escape", "idna", "punycode")
_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff]")
# °, µ, umlauts, Ω and the minus sign in UTF-8. No Windows-1252 text has these byte sequences.
_UTF8_SIGNS = re.compile(rb"[\xc2\xc3][\xa0-\xbf]|\xce[\xa9\xbc]|\xe2\x88\x92")


def size_text(size: int) -> str:
    return f"{size // 2**20} MB" if size >= 2**20 else f"{size} bytes"


def check_size(size: int, name: str, limit: int = limits.FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"{name} is larger than {size_text(limit)}, the limit for such a file. Split it.")


def read_file(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file. Save its content to a file and name that.")
        check_size(status.st_size, str(path), limit)
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except PermissionError:
        raise InputError(
            f"{path} cannot be read. Check its permissions, and close it if another program has it open."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name.") from None
    check_size(len(content), str(path), limit)
    return content


def find_encoding(content: bytes, encoding: str | None = None) -> str:
    """The encoding that a byte-order mark states, else `encoding`, else the one that the bytes fit."""
    for mark, marked in _MARKS:
        if content.startswith(mark):
            return marked
    if encoding:
        return encoding
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "UTF-8" if _UTF8_SIGNS.search(content) else "Windows-1252"
    return "UTF-8"


def decode_text(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, without byte-order mark. Line ends stay as they are."""
    found = find_encoding(content, encoding)
    advice = "Save it as UTF-8 text, or name its encoding with --encoding."
    try:
        if codecs.lookup(found).name in _NOT_FOR_FILES:
            raise LookupError(found)
        text = content.decode(found)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: this is not {found} text. {advice}") from None
    except (LookupError, ValueError):
        raise InputError(
            f'{name}: "{found}" is not a text encoding. Try --encoding utf-8, cp1252, cp850 or mac-roman.'
        ) from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z.
    if stray := _NOT_TEXT.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(
            f"{name}, line {line}: read as {found}, it has the control character U+{ord(stray[0]):04X}. "
            + advice
        )
    return text
