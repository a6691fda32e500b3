"""The decimal mark of a file, and reading its numbers by it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from calledger.domain.errors import InputError
from calledger.domain.numbers import DecimalMark, could_be_thousands, parse_digits
from calledger.domain.quantities import split_quantity

WORDS: dict[DecimalMark, str] = {".": "point", ",": "comma"}

_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_SIGN = r"[+\-\u2212\u2013]?"
_NUMBER = re.compile(rf"{_SIGN}([0-9.,]+)([eE][+\-\u2212]?[0-9]+)?(?: ?[^0-9.,:/\-].*| ?1?/[^0-9].*)?")
_WHOLE = re.compile(rf"{_SIGN}[1-9][0-9]{{0,2}}")
_SPACED = re.compile(
    rf"{_SIGN}(?:[1-9][0-9]{{0,2}}(?:[ '’][0-9]{{3}})+|[0-9]+)"
    r"(?:[.,](?:(?:[0-9]{3} )+[0-9]{1,3}|[0-9]+))?(?![0-9/])"
)
_GROUPED = {
    mark: re.compile(rf"{_SIGN}[1-9][0-9]{{0,2}}(?:\{other}[0-9]{{3}})+(?:\{mark}[0-9]*)?")
    for mark, other in _OTHER.items()
}


def _closed_up(text: str) -> str:
    """`text` without spaces or apostrophes between groups of three digits, as in 1 013,25."""
    match = _SPACED.match(text)
    return re.sub("[ '’]", "", match[0]) + text[match.end() :] if match else text


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers."""

    mark: DecimalMark | None
    reason: str
    groups: bool = False
    """Whether the other mark in a number like 1,234 is known to separate thousands."""
    doubt: str = ""

    def read(self, text: str) -> tuple[str, str]:
        """The digits and the unit of a cell."""
        number, unit = split_quantity(_closed_up(text))
        mark = self.mark or "."
        other = _OTHER[mark]
        if _GROUPED[mark].fullmatch(number):
            if number.count(other) == 1 and mark not in number and not self.groups:
                raise InputError(
                    f'"{number}" could mean {number.replace(other, "")} or {number.replace(other, ".")}. '
                    f"Give --decimal {WORDS[mark]} if the {WORDS[other]} separates thousands; if it is the "
                    f"decimal mark, use it throughout and give --decimal {WORDS[other]}."
                )
            number = number.replace(other, "")
        elif number.count(other) == 1 and mark not in number:
            raise InputError(
                f'"{number[:60]}" has a {WORDS[other]}, but the decimal mark is a {WORDS[mark]} '
                f"({self.reason}). Use one mark throughout, and name it with --decimal comma or point."
            )
        return parse_digits(number, mark), unit


@dataclass(frozen=True)
class _Evidence:
    sure: dict[DecimalMark, str]
    """For each mark, the first cell that can only be read with it."""
    doubtful: set[DecimalMark]
    groups: bool
    whole: str
    """The first cell with a whole number other than 0."""


def _evidence(cells: Iterable[tuple[int, str]]) -> _Evidence:
    sure: dict[DecimalMark, str] = {}
    doubtful: set[DecimalMark] = set()
    groups, whole = False, ""
    for row, text in cells:
        if not whole and _WHOLE.fullmatch(text):
            whole = f'"{text}" in row {row}'
        if not ("." in text or "," in text) or not (match := _NUMBER.fullmatch(_closed_up(text))):
            continue
        number = match[1]
        for mark, other in _OTHER.items():
            if number.count(mark) == 1 and other not in number and len(number) > 1:
                if could_be_thousands(number, mark) and not match[2] and text == match[0]:
                    doubtful.add(mark)
                    continue
            elif _GROUPED[mark].fullmatch(number) and not could_be_thousands(number, other):
                groups = True
            else:
                continue
            if mark not in sure:
                sure[mark] = f'"{text[:40]}" in row {row}'
    return _Evidence(sure, doubtful, groups, whole)


def find_notation(
    cells: Iterable[tuple[int, str]],
    ignored: Iterable[tuple[int, str]],
    separator: str | None,
    given: DecimalMark | None,
    place: str,
) -> Notation:
    """The notation of a table, from the row number and text of its cells.

    Columns that are not read only count where the others leave the question open.
    """
    if given:
        return Notation(given, f"--decimal {WORDS[given]}", groups=True)
    found = _evidence(cells)
    if len(found.sure) > 1:
        raise InputError(
            f"{place} mixes decimal marks: {found.sure['.']} has a point, {found.sure[',']} a comma. "
            "Use one mark throughout."
        )
    sure = found.sure
    if not sure and "," in found.doubtful and separator == ";":
        return Notation(",", "semicolons separate the columns")
    if not sure and found.doubtful and len(elsewhere := _evidence(ignored).sure) == 1:
        sure = elsewhere
    if "," in sure:
        return Notation(",", f"as in {sure[',']}")
    if "." in sure:
        return Notation(".", f"as in {sure['.']}", found.groups)
    if found.doubtful != {"."}:
        return Notation(None, "")
    if separator == ";" and found.whole:
        raise InputError(
            f"{place} has semicolons, whole numbers such as {found.whole}, and three digits after each "
            "point, so the points may separate thousands. If they do, give --decimal comma; if not, give "
            "--decimal point."
        )
    doubt = f"{place}: points are read as decimal marks. If they separate thousands, give --decimal comma."
    return Notation(".", "no number has a comma", doubt=doubt if separator == ";" else "")
