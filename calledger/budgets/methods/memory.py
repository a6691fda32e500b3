"""Remembering each named value together with the events that it was taken from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from calledger.domain.errors import InputError
from calledger.domain.facts.base import Fact
from calledger.domain.history import Entry

T = TypeVar("T")


class Trail:
    """Collects the positions of the events that are read while a figure is worked out."""

    def __init__(self) -> None:
        self._open: list[set[int]] = [set()]

    def note(self, *entries: Entry[Fact]) -> None:
        for entry in entries:
            self._open[-1].update(entry.positions)

    def extend(self, positions: set[int]) -> None:
        self._open[-1] |= positions

    @contextmanager
    def following(self) -> Iterator[set[int]]:
        positions: set[int] = set()
        self._open.append(positions)
        try:
            yield positions
        finally:
            self._open.pop()
            self.extend(positions)


class Memory:
    def __init__(self, trail: Trail) -> None:
        self._trail = trail
        self._known: dict[str, tuple[Any, set[int]]] = {}
        self._busy: set[str] = set()

    def get(self, name: str, work_out: Callable[[], T]) -> T:
        if name not in self._known:
            if name in self._busy:
                raise InputError(f'"{name}" is defined by way of itself.')
            self._busy.add(name)
            try:
                with self._trail.following() as positions:
                    self._known[name] = work_out(), positions
            finally:
                self._busy.discard(name)
        value, positions = self._known[name]
        self._trail.extend(positions)
        return value  # type: ignore[no-any-return]
