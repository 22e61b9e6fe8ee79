"""Simulate the evolutionary selection of narratives.

The names in `__all__` are the whole public interface. Every module that starts with an underscore
is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from narrsel._errors import InputError, NarrselError, NarrselWarning, PluginError, RunError

if _TYPE_CHECKING:
    from narrsel import theory
    from narrsel._experiments.replication import Replication, reproduce
    from narrsel._experiments.standings import Tournament
    from narrsel._experiments.sweep import sweep
    from narrsel._experiments.sweep_result import Sweep
    from narrsel._experiments.tournament import tournament
    from narrsel._explorer.server import explore
    from narrsel._figures.plot import plot
    from narrsel._figures.report import report
    from narrsel._plugins.check import check_plugin
    from narrsel._plugins.definitions import Heuristic, Law
    from narrsel._plugins.hooks import hookimpl
    from narrsel._plugins.listing import components
    from narrsel._plugins.scaffold import new_plugin
    from narrsel._plugins.views import View, World
    from narrsel._result import Result
    from narrsel._run import run
    from narrsel._scenario import Scenario
    from narrsel._storage.reading import load
    from narrsel._version import __version__

__all__ = [
    "Heuristic",
    "InputError",
    "Law",
    "NarrselError",
    "NarrselWarning",
    "PluginError",
    "Replication",
    "Result",
    "RunError",
    "Scenario",
    "Sweep",
    "Tournament",
    "View",
    "World",
    "__version__",
    "check_plugin",
    "components",
    "explore",
    "hookimpl",
    "load",
    "new_plugin",
    "plot",
    "report",
    "reproduce",
    "run",
    "sweep",
    "theory",
    "tournament",
]

# Imported on first use, so that a command starts quickly and can catch Ctrl-C at once.
_HOMES = {
    "Heuristic": "_plugins.definitions",
    "Law": "_plugins.definitions",
    "Replication": "_experiments.replication",
    "Result": "_result",
    "Scenario": "_scenario",
    "Sweep": "_experiments.sweep_result",
    "Tournament": "_experiments.standings",
    "View": "_plugins.views",
    "World": "_plugins.views",
    "__version__": "_version",
    "check_plugin": "_plugins.check",
    "components": "_plugins.listing",
    "explore": "_explorer.server",
    "hookimpl": "_plugins.hooks",
    "load": "_storage.reading",
    "new_plugin": "_plugins.scaffold",
    "plot": "_figures.plot",
    "report": "_figures.report",
    "reproduce": "_experiments.replication",
    "run": "_run",
    "sweep": "_experiments.sweep",
    "theory": "theory",
    "tournament": "_experiments.tournament",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'narrsel' has no attribute {name!r}")
        try:
            module = _import_module(f"narrsel.{_HOMES[name]}")
        except InputError as error:
            # An extra is missing. That is an error only if the function is called.
            def unavailable(*_: object, message: str = str(error), **__: object) -> None:
                raise InputError(message)

            return unavailable
        globals()[name] = module if _HOMES[name] == name else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
