"""The outcome of a sweep: a sequence of results, each read only when it is wanted."""

from collections.abc import Container, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self, overload

import numpy as np

from narrsel._errors import InputError
from narrsel._experiments.plan import Plan
from narrsel._formats import as_written, count_of, in_brief
from narrsel._inputs.text import FilePath
from narrsel._layout import Floats, Layout
from narrsel._machine import in_words, usable_memory
from narrsel._result import Result
from narrsel._summary import Summary, estimates_of
from narrsel._tables import Table, fixed

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd


class Rows(Protocol):
    def batches(self, point: int, layout: Layout) -> Iterator[Floats]:
        """The point's runs in order. Under a layout without history, only the final figures count."""


class Held:
    """Rows that are in memory already."""

    def __init__(self, rows: Sequence[Floats]) -> None:
        self.rows = rows

    def batches(self, point: int, layout: Layout) -> Iterator[Floats]:
        yield self.rows[point]


class Sweep(Sequence[Result]):
    """Made by `narrsel.sweep` and `narrsel.load`. `sweep[i]` is the `Result` of point i."""

    def __init__(self, plan: Plan, rows: Rows, estimates: Sequence[Floats] = ()) -> None:
        self._plan, self._source, self._estimates = plan, rows, estimates

    @property
    def seed(self) -> int:
        return self._plan.seed

    @property
    def runs(self) -> int:
        """At each point."""
        return self._plan.runs

    @property
    def varied(self) -> tuple[str, ...]:
        return self._plan.varied

    @property
    def points(self) -> "pd.DataFrame":
        """A row for each point, and a column for each varied setting."""
        import pandas as pd

        return pd.DataFrame([self._plan.columns(index) for index in range(len(self))]).set_index("point")

    def __len__(self) -> int:
        return len(self._plan.points)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[it] for it in range(len(self))[index]]
        return self._result(range(len(self))[index], self._plan.record_every)

    def summary(self) -> "pd.DataFrame":
        """A row for each point and type, as in summary.csv."""
        import pandas as pd

        return pd.DataFrame([record for records in self._records() for record in records])

    def save(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Writes a results folder, which `narrsel.load` opens."""
        from narrsel._storage.folder import open_for_writing

        with open_for_writing(folder) as opened:
            opened.begin(self._plan, overwrite=overwrite, resume=False)
            opened.write(self._plan, self._source)
            opened.publish()

    def plot(self, kind: str | None = None, *, to: FilePath | None = None) -> "alt.TopLevelMixin":
        """An Altair chart, as from `narrsel.plot`."""
        from narrsel._figures.plot import plot

        return plot(self, kind, to=to)

    def __repr__(self) -> str:
        return "\n\n".join(table.as_text() for table in self._tables(most=40))

    def _repr_html_(self) -> str:
        return "".join(table.as_html() for table in self._tables(most=40))

    @classmethod
    def _of(cls, sweep: "Sweep") -> Self:
        """The same runs, read as a study."""
        return cls(sweep._plan, sweep._source, sweep._estimates)

    def _study_field(self, name: str, allowed: Container[str]) -> list[str]:
        values: Any = self._plan.study.get(name)
        self._require(
            isinstance(values, list) and bool(values) and all(str(it) == it and it in allowed for it in values)
        )
        return list(values)

    def _require(self, is_sound: bool) -> None:
        if not is_sound:
            raise InputError(f"The manifest's study does not fit its points, so this is no sound {self._plan.kind}.")

    def _result(self, index: int, record_every: int | None = None) -> Result:
        scenario = self._plan.scenario(index)
        layout = Layout.of(scenario, record_every)
        needed = 8 * self.runs * layout.width
        if needed > 1 << 24 and needed > (free := usable_memory(1)):
            raise InputError(
                f"These runs need {in_words(needed)} of memory, and {in_words(free)} is free. "
                "Read the files of the results folder in parts, with pandas or pyarrow."
            )
        rows, filled = np.empty((self.runs, layout.width)), 0
        for batch in self._source.batches(index, layout):
            rows[filled : filled + len(batch)] = batch[:, : layout.width]
            filled += len(batch)
        result = Result(scenario, self.seed, self._plan.points[index].engine, record_every, rows)
        result._version, result._engine_asked = self._plan.version, self._plan.engine
        return result

    def _summary(self, index: int) -> Summary:
        scenario = self._plan.scenario(index)
        layout = Layout.of(scenario, None)
        estimates = (
            self._estimates[index] if self._estimates else estimates_of(self._source.batches(index, layout), layout)
        )
        return Summary(scenario, self.seed, self._plan.points[index].engine, estimates)

    def _records(self) -> Iterator[list[dict[str, Any]]]:
        for index in range(len(self)):
            yield [self._plan.columns(index) | record for record in self._summary(index).records()]

    def _tables(self, most: int | None = None) -> list[Table]:
        """A row for each point, and a column for each type that occurs."""
        cells = []
        labels: dict[str, None] = {}
        for index in range(len(self))[:most]:
            shares = self._summary(index).shares
            cells.append({label: f"{fixed(it.mean)} ({fixed(it.sd, 3)})" for label, it in shares.items()})
            labels |= dict.fromkeys(shares)
        rows = [
            ["-" if value is None else as_written(value) for value in point.values] + [it.get(k, "") for k in labels]
            for point, it in zip(self._plan.points, cells, strict=False)
        ]
        changing = {name for point in self._plan.points for name in point.changes} | set(self.varied)
        engines = " and ".join(sorted({point.engine for point in self._plan.points}))
        notes = [f"{count_of(len(self), 'point')} of {count_of(self.runs, 'run')}, seed {self.seed}, engine {engines}"]
        notes += [f"The first {len(rows)} points are shown. summary() has them all."] * (len(rows) < len(self))
        caption = f"Mean final shares (sd), with {in_brief(self._plan.first, leave_out=sorted(changing))}"
        return [Table(caption, [*self.varied, *labels], rows, text_columns=len(self.varied), notes=notes)]
