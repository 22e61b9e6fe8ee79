"""Definitions known only by name: enough to open stored results, but not to run them."""

from typing import NoReturn

from narrsel._errors import InputError, shown
from narrsel._plugins.definitions import Definition, Heuristic, Law
from narrsel._plugins.registry import Absent


class _NameOnly(Definition):
    def _parameter_name(self, key: str) -> str:
        return key

    def _require_code(self) -> None:
        self._functions["choose" if isinstance(self, Heuristic) else "probability"](None)


class _AbsentHeuristic(_NameOnly, Heuristic):
    pass


class _AbsentLaw(_NameOnly, Law):
    pass


def absent_definition(absent: Absent) -> Definition:
    def refuse(_: object) -> NoReturn:
        raise InputError(
            f"This needs the plugin {shown(absent.name)}, from {shown(str(absent.origin))}. Stored results "
            "never run code, so supply it: by --plugin FILE, by plugins= in Python, or by its package."
        )

    return (_AbsentLaw if absent.is_law else _AbsentHeuristic)(absent.name, refuse)
