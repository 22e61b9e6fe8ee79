"""Resolved settings, as users write them."""

from collections.abc import Mapping, Sequence
from typing import Any

from narrsel._common.spelling import spell_value
from narrsel._model.options import OPTIONS
from narrsel._model.settings import without_defaults


def as_written(value: object) -> str:
    """A resolved setting, as its flag takes it."""
    if isinstance(value, Mapping):
        return ",".join(f"{spell_value(label)}={weight}" for label, weight in value.items())
    return ",".join(value) if isinstance(value, list | tuple) else str(value)


def in_brief(resolved: Mapping[str, Any], *, leave_out: Sequence[str] = ()) -> str:
    """The main settings, and any other that is not at its default."""
    main = {name: resolved[name] for name in ("q", "p", "n", "periods", "law")}
    settings = main | without_defaults(resolved)
    return ", ".join(f"{name}={as_written(it)}" for name, it in settings.items() if name not in leave_out)


def run_command(resolved: Mapping[str, Any], options: Mapping[str, object], plugin_files: Sequence[str]) -> str:
    """The `narrsel run` line for a resolved scenario, quoted for a POSIX shell."""
    import shlex

    words = [word for file in plugin_files for word in ("--plugin", file)]
    for name, value in {**without_defaults(resolved), **options}.items():
        if value is not None and (name not in OPTIONS or value != OPTIONS[name].default):
            words += ["--" + name.replace("_", "-"), as_written(value)]
    return shlex.join(["narrsel", "run", *words])
