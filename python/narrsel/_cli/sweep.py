"""`narrsel sweep`."""

import textwrap
from collections.abc import Iterator
from typing import Any

import click

from narrsel._cli.flags import (
    Flags,
    assigned,
    data_only,
    emit,
    plugin_flag,
    running_flags,
    set_flag,
    setting_flags,
    single,
)
from narrsel._errors import InputError
from narrsel._experiments.execute import carry_out
from narrsel._experiments.request import Request
from narrsel._experiments.sweep import design_of
from narrsel._experiments.sweep_result import Sweep
from narrsel._formats import json_text, records_as_csv, tables_text


@click.command("sweep")
@click.argument("file", required=False, type=click.Path(readable=False))
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="A setting or name.key, and a list or start:stop:step. Repeat it for a grid.",
)
@single("--points", "FILE", "A CSV, TSV or .xlsx file with a row for each point.")
@setting_flags()
@set_flag
@plugin_flag
@running_flags()
def command(file: str | None, vary: tuple[str, ...], points: str | None, **given: Any) -> None:
    """Simulate many scenarios, with the same seed at each.

    FILE is a scenario in TOML or JSON, which may have a [vary] table, or the manifest of an earlier
    sweep. Flags override it.

    \b
    Examples:
      narrsel sweep --vary q=0.5:0.9:0.1 --vary law=independent,auto-correlated --out grid/
      narrsel sweep --vary 'types=[standard,conformist],[standard,over-confident]'
      narrsel sweep --points points.csv --out grid/ --resume --cluster local
      narrsel sweep grid/manifest.json
    """
    if vary and points is not None:
        raise InputError("--vary and --points both give the points. Use one of the two.")
    flags = Flags(given)
    form, design = flags.format, design_of(assigned("--vary", vary, "q=0.5:0.9:0.1") or points)
    with data_only():
        sweep = carry_out(
            Request("sweep", file, design, flags.settings, flags.options, given["plugins"]), flags.delivery()
        )
    flags.note_outcome(sweep.seed)
    for text in _formatted(sweep, form):
        emit(text)


def _formatted(sweep: Sweep, form: str) -> Iterator[str]:
    """Point by point, so that memory stays level."""
    if form == "csv":
        yield from (records_as_csv(records, header=not index) for index, records in enumerate(sweep._records()))
    elif form == "json":
        for index in range(len(sweep)):
            yield (",\n" if index else "[\n") + textwrap.indent(json_text(sweep._summary(index).to_json())[:-1], "  ")
        yield "\n]\n"
    else:
        yield tables_text(sweep._tables(), form)
