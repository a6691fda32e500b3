"""The XML parts of an xlsx or ods file, as a stream: memory does not depend on what the file claims."""

import io
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from calledger.domain import limits
from calledger.domain.errors import InputError
from calledger.intake.tables.cells import TABLE_CELLS
from calledger.intake.text import size_text

Event = tuple[str, dict[str, str] | None, str]
"""A tag's local name, its attributes (None in a closing tag), and the text since the tag before."""

_PARTS = 10_000
_TAGS = 8 * TABLE_CELLS
_DEPTH = 100
_CHUNK = 2**16
_CHUNKS_WITHOUT_TAG = 16


class Archive:
    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._tags = self._bytes = 0
        if content.count(b"PK\x01\x02") > _PARTS:
            raise InputError(f"{name} has more than {_PARTS} parts. Save the table alone in a new workbook.")
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        if sum(part.file_size for part in self._zip.infolist()) > limits.UNPACKED_BYTES:
            raise self._too_large()

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.name} is too large when unpacked (the limits are {size_text(limits.UNPACKED_BYTES)} "
            f"and {TABLE_CELLS} cells). Save the table alone in a new workbook."
        )

    def _count_tags(self, info: zipfile.ZipInfo) -> int:
        """Counting is far quicker than parsing up to the limit."""
        with self._zip.open(info) as file:
            return sum(chunk.count(b"<") for chunk in iter(lambda: file.read(_CHUNK), b""))

    def events(self, part: str) -> Iterator[Event]:
        """The tags of a part. An attribute in a namespace is named `namespace name`."""
        info = self._parts[part.lower()]
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("a compression that workbooks do not use")
        if info.file_size > _TAGS and self._count_tags(info) > _TAGS:
            raise self._too_large()
        events: list[Event] = []
        text: list[str] = []
        depth = silent = 0

        def tag(name: str, attributes: dict[str, str] | None = None) -> None:
            nonlocal depth
            depth += -1 if attributes is None else 1
            events.append((name.rpartition(" ")[2], attributes, "".join(text)))
            text.clear()

        def doctype(*_: object) -> None:
            raise ValueError("a document type, which workbooks do not have")

        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = parser.EndElementHandler = tag
        parser.CharacterDataHandler = text.append
        parser.StartDoctypeDeclHandler = doctype
        with self._zip.open(info) as file:
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk, False)
                self._tags += len(events)
                self._bytes += len(chunk)
                silent = 0 if events else silent + 1
                if self._tags > _TAGS or self._bytes > limits.UNPACKED_BYTES:
                    raise self._too_large()
                if depth > _DEPTH or silent > _CHUNKS_WITHOUT_TAG:
                    raise ValueError("XML that no spreadsheet writes")
                yield from events
                events.clear()
        parser.Parse(b"", True)
        yield from events
