"""What all facts have in common."""

from collections.abc import Hashable
from typing import Annotated, ClassVar

from pydantic import Field

from calledger.domain.fields import Record, Text


class Fact(Record):
    """The data of one event. `TYPE` and `VERSION` are stored; the class name is not."""

    TYPE: ClassVar[str]
    VERSION: ClassVar[int] = 1
    AMENDABLE: ClassVar[bool] = True

    @property
    def stream(self) -> str:
        raise NotImplementedError

    @property
    def links(self) -> tuple[str, ...]:
        return ()

    def slot(self, occurred_at: str) -> Hashable | None:
        """The place in its stream that only one fact of this type can fill. None where there may be many."""
        return None

    def words(self) -> str:
        """The fact in a line of the log."""
        raise NotImplementedError


class Attachment(Record):
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    name: Text
