"""`narrsel.Replication`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from narrsel._common.formats import count_of, without_nan
from narrsel._common.pickles import public
from narrsel._common.tables import Table
from narrsel._model.paper import QS, SETUPS, TABLES
from narrsel._results.base import as_frame
from narrsel._results.comparison import MATCH_RULE, compare
from narrsel._results.predictions import judge_predictions
from narrsel._results.replication_tables import closeness, held_table, prediction_table, side_by_side, verdict_of
from narrsel._results.result import Result
from narrsel._results.sweep import Sweep

if TYPE_CHECKING:
    import pandas as pd


@public
class Replication(Sweep):
    """The sweep behind the paper's tables, with the comparison. Made by `narrsel.reproduce`."""

    _kinds = ("replication",)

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
        return as_frame(self._cells())

    def to_dict(self) -> dict[str, Any]:
        """What `narrsel reproduce --format json` prints."""
        head = {"conventions": self._plan.first["conventions"], "runs": self.runs, "seed": self.seed}
        return without_nan(head | {"tables": self._compared, "predictions": self._judged})

    @cached_property
    def _results(self) -> dict[str, dict[float, Result]]:
        setups = self._study_field("setups", SETUPS)
        self._require(len(self) == len(setups) * len(QS))
        return {
            setup: {q: self._without_history(i * len(QS) + j) for j, q in enumerate(QS)}
            for i, setup in enumerate(setups)
        }

    @cached_property
    def _judged(self) -> list[dict[str, Any]]:
        return judge_predictions(self._results)

    @cached_property
    def _compared(self) -> list[dict[str, Any]]:
        try:
            return [compare(self._results, table) for table in self._study_field("tables", TABLES)]
        except KeyError:  # A table or a type that the points lack.
            self._require(False)
            raise

    def _cells(self) -> list[dict[str, Any]]:
        return [
            {"table": table["table"], **cell, "verdict": verdict_of(table)}
            for table in self._compared
            for cell in table["cells"]
        ]

    def _records(self) -> list[dict[str, Any]]:
        """The figures behind the predictions follow, in the same columns."""
        cells = self._cells()
        for prediction in self._judged:
            for it in prediction["evidence"]:
                row = {"table": prediction["name"], "q": it["q"], "figure": it["figure"], "ours": it["value"]}
                cells.append(dict.fromkeys(cells[0]) | row | {"verdict": prediction["verdict"]})
        common = {"conventions": self._plan.first["conventions"], "runs": self.runs, "seed": self.seed}
        return [cell | common for cell in cells]

    def _finding(self) -> str:
        others = [table for table, matches in self.verdicts.items() if not matches]
        start = (
            f"{len(self.verdicts) - len(others)} of {count_of(len(self.verdicts), 'table')} match the published ones"
        )
        return start + (f"; not {', '.join(others)}." if others else ".")

    def _study_chart(self, kind: str) -> Any:
        from narrsel._figures.of_studies import replication_chart

        return replication_chart(self.comparison(), self._plan.first["conventions"], self.runs)

    def _tables(self, most: int | None) -> list[Table]:
        conventions = self._plan.first["conventions"]
        source = "the authors' NetLogo program" if conventions == "netlogo" else "the paper's text"
        overview = Table(
            f"Innocenti and Rozzi's tables, under conventions={conventions} (those of {source})",
            ("table", "shows", "verdict", "how close"),
            [(it["table"], it["title"], verdict_of(it), closeness(it)) for it in self._compared],
            text_columns=4,
            notes=[MATCH_RULE, f"{count_of(self.runs, 'run')} at each point, seed {self.seed}"],
        )
        compared = [
            it
            for table in self._compared
            for it in [side_by_side(table), *([held_table(table)] if "held" in table else [])]
        ]
        return [*compared, *map(prediction_table, self._judged), overview]
