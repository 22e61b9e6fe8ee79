"""What a rule has read outside itself, and whether it still holds."""

import operator
from collections.abc import Callable
from types import BuiltinMethodType, MethodType
from typing import Any

import numpy as np

# A new object of these types may stand for the same value.
_COMPARED_BY_VALUE = (int, float, str, bytes, np.number, MethodType, BuiltinMethodType)


class Readings:
    def __init__(self) -> None:
        self.names: set[str] = set()  # Of globals, attributes and enclosing variables.
        self.data: list[tuple[str, object]] = []  # The lists, sets, dictionaries and arrays, with their names.
        self._first: dict[tuple[int, str], tuple[str, Callable[[], list[object]], list[object]]] = {}

    def add_variable(self, name: str, owner: object, read: Callable[[], object]) -> None:
        """`name` may be dotted. `owner` tells variables of one name apart."""
        self.names.add(name.rpartition(".")[2])
        self._add(name, owner, lambda: [read()])

    def add_data(self, name: str, value: object) -> None:
        self.data.append((name, value))
        self._add(name, value, lambda: [value.tobytes()] if isinstance(value, np.ndarray) else items_of(value))

    def _add(self, name: str, owner: object, read: Callable[[], list[object]]) -> None:
        if (id(owner), name) not in self._first:
            self._first[id(owner), name] = name, read, read()

    def changed(self) -> str | None:
        """The name of something that is no longer as it was."""
        for name, read, first in self._first.values():
            now = read()
            if len(now) != len(first) or not (all(map(operator.is_, now, first)) or all(map(_is_same, now, first))):
                return name
        return None


def items_of(container: Any) -> list[object]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def _is_same(now: object, first: object) -> bool:
    return now is first or (type(now) is type(first) and isinstance(now, _COMPARED_BY_VALUE) and bool(now == first))
