"""The two pluggy hooks. Built-in components register through them too."""

from collections.abc import Iterable

import pluggy

from narrsel._plugins.definitions import Heuristic, Law

hookspec = pluggy.HookspecMarker("narrsel")
hookimpl = pluggy.HookimplMarker("narrsel")


@hookspec
def narrsel_heuristics() -> Iterable[Heuristic] | None:
    """Returns the heuristics that the plugin adds."""


@hookspec
def narrsel_laws() -> Iterable[Law] | None:
    """Returns the laws of motion that the plugin adds."""
