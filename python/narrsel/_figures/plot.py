"""`narrsel.plot`: picks a chart by its kind, and writes it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import altair as alt
import pandas as pd
import vl_convert

from narrsel._errors import InputError, shown, shown_path
from narrsel._experiments.replication import Replication
from narrsel._experiments.standings import Tournament
from narrsel._experiments.sweep_result import Sweep
from narrsel._figures import of_result, of_studies
from narrsel._figures.files import chart_page, refuse_unwritable, write_file
from narrsel._figures.of_sweep import sweep_chart
from narrsel._inputs.text import FilePath
from narrsel._result import Result
from narrsel._storage.reading import load
from narrsel._values import Choice, Whole

Source: TypeAlias = Result | Sweep | FilePath

OF_RESULT = {
    "shares": (of_result.shares_table, of_result.shares_chart),
    "anchor": (of_result.anchor_table, of_result.anchor_chart),
    "beliefs": (of_result.beliefs_table, of_result.beliefs_chart),
    "errors": (of_result.errors_table, of_result.errors_chart),
}
# What each needs, the command that makes that, and the chart.
_OF_SWEEP: dict[str, tuple[type[Sweep], str, Callable[[Any], Any]]] = {
    "sweep": (Sweep, "sweep --vary q=0.5:0.9:0.1", sweep_chart),
    "replication": (Replication, "reproduce", of_studies.replication_chart),
    "ranking": (Tournament, "tournament", of_studies.ranking_chart),
    "head-to-head": (Tournament, "tournament", of_studies.head_to_head_chart),
    "invasion": (Tournament, "tournament", of_studies.invasion_chart),
}
KINDS = Choice((*OF_RESULT, *_OF_SWEEP))

_WRITERS: dict[str, Callable[[dict[str, Any]], str | bytes]] = {
    ".pdf": vl_convert.vegalite_to_pdf,
    ".svg": vl_convert.vegalite_to_svg,
    ".png": lambda spec: vl_convert.vegalite_to_png(spec, ppi=216),
    ".html": chart_page,
}


def plot(
    source: Source, kind: str | None = None, *, to: FilePath | None = None, point: int | None = None
) -> alt.TopLevelMixin:
    """Returns an Altair chart of a result, a sweep or a results folder, and writes it if `to` is given.

    The kinds are shares, anchor, beliefs and errors for a result or for one `point` of a sweep; sweep; replication;
    and ranking, head-to-head and invasion for a tournament. The default is the first that applies. `to` ends in
    .pdf, .svg, .png or .html.
    """
    kind = None if kind is None else KINDS.read("kind", kind)
    if to is not None:
        refuse_unwritable(to)
        if Path(to).suffix.lower() not in _WRITERS:
            raise InputError(f"{shown_path(to)} must end in {', '.join(_WRITERS)}.")
    found = opened(source)
    if point is not None:
        sweep = found if isinstance(found, Sweep) else [found]
        found = sweep[Whole(0, len(sweep) - 1).read("point", point)]
    chart: alt.TopLevelMixin = _chart(found, kind or kinds_for(found)[0])
    if to is not None:
        write_file(to, _WRITERS[Path(to).suffix.lower()](spec_of(chart)))
    return chart


def opened(source: Source) -> Result | Sweep:
    if not isinstance(source, Result | Sweep | str | os.PathLike):
        raise InputError(f"source is {shown(source)}, but must be a Result, a Sweep or a results folder.")
    return source if isinstance(source, Result | Sweep) else load(source)


def kinds_for(source: Result | Sweep) -> list[str]:
    if isinstance(source, Result):
        return list(OF_RESULT) if source.record_every else ["shares"]
    return [kind for kind, (needed, _, _) in _OF_SWEEP.items() if type(source) is needed]


def spec_of(chart: alt.TopLevelMixin) -> dict[str, Any]:
    with alt.data_transformers.enable("default", max_rows=None):
        return chart.to_dict()


def _chart(source: Result | Sweep, kind: str) -> Any:
    if kind in _OF_SWEEP:
        needed, command, draw = _OF_SWEEP[kind]
        if not isinstance(source, needed):
            raise InputError(f"The figure '{kind}' needs the results of: narrsel {command} --out DIR")
        return draw(source)
    if isinstance(source, Sweep):
        if len(source) > 1:
            raise InputError(
                f"The figure '{kind}' shows one point of a sweep. Choose it with --point 0 to {len(source) - 1}."
            )
        source = source[0]
    table, chart = OF_RESULT[kind]
    if kind == "shares" and not source.record_every:
        table, chart = of_result.final_shares_table, of_result.final_shares_chart
    return chart(pd.DataFrame(table(source)), source.types)
