"""Summaries, as the commands print them."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, cast

from narrsel._options import OPTIONS
from narrsel._scenario import without_defaults
from narrsel._spelling import spell_value
from narrsel._summary import Summary
from narrsel._tables import Table, csv_text, fixed

T = TypeVar("T")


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


def count_of(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def run_table(summary: Summary) -> Table:
    header = ["final share of", "mean", "sd"]
    rows = [[label, fixed(it.mean), fixed(it.sd)] for label, it in summary.shares.items()]
    if summary.scenario.entrant_types == "inherited":
        header += ["takes over in", "by mean period"]
        for row, takeover in zip(rows, summary.takeovers.values(), strict=True):
            row += [f"{takeover.runs / summary.runs:.1%} of runs", fixed(takeover.mean, 0)]
    rows.append([])
    rows += [[name.replace("_", " "), fixed(it.mean), fixed(it.sd)] for name, it in summary.figures.items()]
    rows = [row + [""] * (len(header) - len(row)) for row in rows]
    note = f"{count_of(summary.runs, 'run')}, seed {summary.seed}, engine {summary.engine}"
    return Table(in_brief(summary.scenario.to_dict()), header, rows, notes=[note])


def without_nan(data: T) -> T:
    """For JSON, where a figure that does not exist is null."""
    cleaned: Any = None if isinstance(data, float) and math.isnan(data) else data
    if isinstance(data, dict):
        cleaned = {key: without_nan(value) for key, value in data.items()}
    elif isinstance(data, list):
        cleaned = [without_nan(value) for value in data]
    return cast(T, cleaned)


def json_text(data: object) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def records_as_csv(records: Sequence[Mapping[str, Any]], *, header: bool = True) -> str:
    return csv_text([records[0]] * header + [record.values() for record in records])


def tables_text(tables: Sequence[Table], form: str) -> str:
    return "\n\n".join(table.as_latex() if form == "latex" else table.as_text() for table in tables) + "\n"


def format_run(summary: Summary, form: str) -> str:
    if form == "json":
        return json_text(summary.to_json())
    return records_as_csv(summary.records()) if form == "csv" else tables_text([run_table(summary)], form)
