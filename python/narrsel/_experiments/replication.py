"""`narrsel.reproduce`: the paper's tables, simulated afresh and set beside the published figures."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any

from narrsel._errors import InputError, shown
from narrsel._experiments.delivery import Delivery
from narrsel._experiments.execute import carry_out
from narrsel._experiments.predictions import judge_predictions
from narrsel._experiments.request import Request
from narrsel._experiments.sweep_result import Sweep
from narrsel._formats import count_of, without_nan
from narrsel._inputs.design import Design
from narrsel._inputs.text import FilePath
from narrsel._paper import ANCHOR_SETUPS, ANCHOR_TABLE, PUBLISHED_RUNS, QS, ROUNDING_VARIANCE, SETUPS, TABLES, published
from narrsel._progress import Progress
from narrsel._result import Result
from narrsel._tables import Table, fixed

if TYPE_CHECKING:
    import pandas as pd

# Table 5's rule makes no allowance for sampling error, so ours must be small beside its 10%.
DEFAULT_RUNS = 200
_RULE = "A table matches when its rms z is below 2 and no |z| reaches 4; Table 5, when every figure is within 10%."


def reproduce(
    tables: str | int | Iterable[str | int] | None = None,
    *,
    conventions: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    record_every: int | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    resume: bool = False,
    cluster: object = None,
    progress: Progress = False,
) -> "Replication":
    """Simulates the paper's tables (2 to 5 and A1 to A5; all by default) and tests its predictions.

    By default it follows the conventions of the authors' NetLogo program, with 200 runs at each
    point. The other arguments are those of `sweep`.
    """
    chosen = _read_tables(tables)
    needed = {setup for table in chosen for setup in (ANCHOR_SETUPS.values() if table == ANCHOR_TABLE else [table])}
    setups = [setup for setup in SETUPS if setup in needed]
    points = [(f"Table {setup}", {"q": q, **SETUPS[setup].settings}) for setup in setups for q in QS]
    varied = tuple(dict.fromkeys(name for _, point in points for name in point))
    runs = DEFAULT_RUNS if runs is None else runs
    request = Request(
        "reproduce",
        None,
        Design(varied, len(points), lambda: iter(points)),
        {"conventions": "netlogo" if conventions is None else conventions},
        {"runs": runs, "seed": seed, "engine": engine, "jobs": jobs, "record_every": record_every},
        study={"tables": chosen, "setups": setups},
    )
    return Replication._of(carry_out(request, Delivery(out, overwrite, resume, cluster, progress)))


def _read_tables(tables: object) -> list[str]:
    given = tables if isinstance(tables, Iterable) and not isinstance(tables, str) else [tables]
    names = [name.strip().upper() for item in given if item is not None for name in str(item).split(",")]
    for name in names:
        if name not in TABLES:
            raise InputError(f"The paper has no table {shown(name)}. Its tables are {', '.join(TABLES)}.")
    return [table for table in TABLES if table in names or not names]


class Replication(Sweep):
    """The sweep behind the paper's tables, with the comparison. Made by `narrsel.reproduce`."""

    @property
    def verdicts(self) -> dict[str, bool]:
        """Whether each table matches the published one."""
        return {table["table"]: table["matches"] for table in self._compared}

    @property
    def predictions(self) -> dict[str, str]:
        """Whether each prediction that these tables can test "holds", "fails" or is "unclear"."""
        return {prediction["name"]: prediction["verdict"] for prediction in self._judged}

    def comparison(self) -> "pd.DataFrame":
        """A row for each published figure, beside ours."""
        import pandas as pd

        return pd.DataFrame(self._cells())

    def to_dict(self) -> dict[str, Any]:
        """What `narrsel reproduce --format json` prints."""
        head = {"conventions": self._plan.first["conventions"], "runs": self.runs, "seed": self.seed}
        return without_nan(head | {"tables": self._compared, "predictions": self._judged})

    @cached_property
    def _results(self) -> dict[str, dict[float, Result]]:
        setups = self._study_field("setups", SETUPS)
        self._require(len(self) == len(setups) * len(QS))
        return {setup: {q: self._result(i * len(QS) + j) for j, q in enumerate(QS)} for i, setup in enumerate(setups)}

    @cached_property
    def _judged(self) -> list[dict[str, Any]]:
        return judge_predictions(self._results)

    @cached_property
    def _compared(self) -> list[dict[str, Any]]:
        return [self._compare(table) for table in self._study_field("tables", TABLES)]

    def _compare(self, table: str) -> dict[str, Any]:
        if table == ANCHOR_TABLE:
            self._require(self._results.keys() >= set(ANCHOR_SETUPS.values()))
            cells = list(self._anchor_cells())
            gap = max(abs(cell["relative_gap"]) for cell in cells)
            judged = {"matches": gap <= 0.1, "largest_relative_gap": gap}
            return {"table": table, "title": "the anchor's distance from q, and its variance", **judged, "cells": cells}
        self._require(table in self._results)
        cells = list(self._share_cells(table))
        rms_z, largest_z = math.sqrt(sum(it["z"] ** 2 for it in cells) / len(cells)), max(abs(it["z"]) for it in cells)
        gap = max(abs(cell["ours"] - cell["published"]) for cell in cells)
        judged = {"matches": rms_z < 2 and largest_z < 4, "rms_z": rms_z, "largest_z": largest_z, "largest_gap": gap}
        return {"table": table, "title": SETUPS[table].title, **judged, "cells": cells}

    def _share_cells(self, table: str) -> Iterator[dict[str, Any]]:
        for row in (row for row in published("shares") if row["table"] == table):
            result = self._results[table][float(row["q"])]
            self._require(row["type"] in result.types)
            ours, mean, sd = result._summary.shares[row["type"]], float(row["mean"]), float(row["sd"])
            variance = sd**2 / PUBLISHED_RUNS + ours.sd**2 / self.runs + ROUNDING_VARIANCE
            yield _cell(result, row["type"], ours.mean, ours.sd, mean, sd, (ours.mean - mean) / math.sqrt(variance))

    def _anchor_cells(self) -> Iterator[dict[str, Any]]:
        for figure in ("anchor_distance", "anchor_variance"):
            for row in published("anchor"):
                result = self._results[ANCHOR_SETUPS[float(row["p"])]][float(row["q"])]
                ours = result._summary.figures[figure]
                yield _cell(result, figure, ours.mean, ours.sd, float(row[figure]), math.nan, math.nan)

    def _cells(self) -> list[dict[str, Any]]:
        return [
            {"table": table["table"], **cell, "verdict": _verdict(table)}
            for table in self._compared
            for cell in table["cells"]
        ]

    def _csv_records(self) -> list[dict[str, Any]]:
        """The figures behind the predictions follow, in the same columns."""
        cells = self._cells()
        for prediction in self._judged:
            for it in prediction["evidence"]:
                row = {"table": prediction["name"], "q": it["q"], "figure": it["figure"], "ours": it["value"]}
                cells.append(dict.fromkeys(cells[0]) | row | {"verdict": prediction["verdict"]})
        common = {"conventions": self._plan.first["conventions"], "runs": self.runs, "seed": self.seed}
        return [cell | common for cell in cells]

    def _tables(self, most: int | None = None) -> list[Table]:
        conventions = self._plan.first["conventions"]
        source = "the authors' NetLogo program" if conventions == "netlogo" else "the paper's text"
        overview = Table(
            f"Innocenti and Rozzi's tables, under conventions={conventions} (those of {source})",
            ("table", "shows", "verdict", "how close"),
            [(it["table"], it["title"], _verdict(it), _closeness(it)) for it in self._compared],
            text_columns=4,
            notes=[_RULE, f"{count_of(self.runs, 'run')} at each point, seed {self.seed}"],
        )
        return [*map(_side_by_side, self._compared), *map(_prediction_table, self._judged), overview]


def _cell(
    result: Result, figure: str, ours: float, sd: float, mean: float, published_sd: float, z: float
) -> dict[str, Any]:
    where = {"p": result.scenario.p, "q": result.scenario.q, "figure": figure}
    figures = {"ours": ours, "ours_sd": sd, "published": mean, "published_sd": published_sd}
    return where | figures | {"z": z, "relative_gap": ours / mean - 1}


def _verdict(table: Mapping[str, Any]) -> str:
    if math.isnan(table.get("rms_z", 0)):
        return "needs two runs or more"
    return "matches" if table["matches"] else "does not match"


def _closeness(table: Mapping[str, Any]) -> str:
    if table["table"] == ANCHOR_TABLE:
        return f"largest gap {table['largest_relative_gap']:.1%}"
    rms_z, largest_z = fixed(table["rms_z"], 1), fixed(table["largest_z"], 1)
    return f"rms z {rms_z}, largest |z| {largest_z}, largest gap {table['largest_gap']:.3f}"


def _side_by_side(table: Mapping[str, Any]) -> Table:
    """In the paper's layout: a row for each type and a column for each q."""
    is_anchor = table["table"] == ANCHOR_TABLE
    lines: dict[str, list[Mapping[str, Any]]] = {}
    for cell in table["cells"]:
        name = f"{cell['figure'].replace('_', ' ')}, p = {cell['p']}" if is_anchor else cell["figure"]
        lines.setdefault(name, []).append(cell)

    def written(cell: Mapping[str, Any], source: str) -> str:
        return fixed(cell[source]) if is_anchor else f"{fixed(cell[source], 3)} ({fixed(cell[source + '_sd'], 3)})"

    rows = []
    for name, cells in lines.items():
        rows.append([name, "ours", *(written(cell, "ours") for cell in cells)])
        rows.append(["", "published", *(written(cell, "published") for cell in cells)])
        gaps = [f"{it['relative_gap']:+.1%}" if is_anchor else fixed(it["z"], 1) for it in cells]
        rows.append(["", "gap" if is_anchor else "z", *gaps])
    header = ["" if is_anchor else "mean share (sd)", "", *(f"q = {q}" for q in QS)]
    note = f"Table {table['table']} {_verdict(table)}: {_closeness(table)}."
    return Table(f"Table {table['table']}: {table['title']}", header, rows, text_columns=2, notes=[note])


def _prediction_table(prediction: Mapping[str, Any]) -> Table:
    rows = []
    for figure, evidence in groupby(prediction["evidence"], key=lambda it: it["figure"]):
        by_q = {it["q"]: f"{it['value']:.3f} ({fixed(it['margin'], 3)})" for it in evidence}
        rows.append([figure, *(by_q.get(q, "") for q in QS)])
    caption = f"{prediction['name']} {prediction['verdict'].replace('unclear', 'is unclear')}: {prediction['claim']}"
    return Table(caption, ["mean (95% margin)", *(f"q = {q}" for q in QS)], rows)
