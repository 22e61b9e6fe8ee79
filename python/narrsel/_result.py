"""The outcome of simulating one scenario."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from narrsel._errors import InputError, shown, suggestion
from narrsel._formats import run_table
from narrsel._layout import Floats, Layout
from narrsel._scenario import Scenario
from narrsel._summary import Summary, estimates_of
from narrsel._version import __version__

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from narrsel._experiments.sweep_result import Sweep


class _MissingField(InputError, KeyError):
    __str__ = Exception.__str__


class _History(dict[str, NDArray[Any]]):
    def __missing__(self, field: str) -> NoReturn:
        if not self:
            raise _MissingField("No history was recorded. Run with record_every=1 (--record-every 1).")
        raise _MissingField(f"History has no field {shown(field)}. {suggestion(field, self)}")


class Result:
    """Made by `narrsel.run` and `narrsel.load`. A figure that does not exist is NaN."""

    def __init__(self, scenario: Scenario, seed: int, engine: str, record_every: int | None, rows: Floats) -> None:
        self.scenario = scenario
        self.seed = seed
        self.engine = engine
        self.record_every = record_every
        self._version, self._engine_asked = __version__, engine
        self._layout = Layout.of(scenario, record_every)
        # Read-only, so that what is saved is what was simulated.
        rows.flags.writeable = False
        self._rows = rows

    @property
    def runs(self) -> int:
        return len(self._rows)

    @property
    def types(self) -> tuple[str, ...]:
        """The label of each type, in the order of the arrays."""
        return self.scenario._labels

    @property
    def shares(self) -> Floats:
        """(runs, types): each type's fraction of the population at the end."""
        return self._rows[:, : len(self.types)]

    @property
    def takeover_period(self) -> Floats:
        """(runs, types): the first period in which the type was the whole population, if there was one."""
        return self._rows[:, len(self.types) : 2 * len(self.types)]

    @property
    def anchor_distance(self) -> Floats:
        """(runs,): the mean over periods of |anchor − target|."""
        return self._rows[:, 2 * len(self.types)]

    @property
    def anchor_variance(self) -> Floats:
        """(runs,): the variance of the anchor over periods."""
        return self._rows[:, 2 * len(self.types) + 1]

    @property
    def turnover(self) -> Floats:
        """(runs,): the mean fraction replaced at a turnover."""
        return self._rows[:, 2 * len(self.types) + 2]

    @cached_property
    def history(self) -> Mapping[str, NDArray[Any]]:
        """The recorded fields by name. Empty without `record_every`."""
        if not self.record_every:
            return _History()
        fields = self._layout.history(self._rows)
        return _History({"t": self._layout.times(), **fields, "state": fields["state"].astype(np.int64)})

    @cached_property
    def belief_counts(self) -> NDArray[np.int64] | None:
        """(runs, types, 50): agents in equal bins of belief in the last period. None without history."""
        return self._layout.belief_counts(self._rows).astype(np.int64) if self.record_every else None

    def summary(self) -> "pd.DataFrame":
        """A row for each type, with means and sample standard deviations over the runs."""
        import pandas as pd

        return pd.DataFrame(self._summary.records())

    def to_dict(self) -> dict[str, Any]:
        """What `narrsel run --format json` prints."""
        return self._summary.to_json()

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Writes a results folder, which `narrsel.load` opens."""
        self._as_sweep().save(folder, overwrite=overwrite)

    def plot(self, kind: str = "shares", *, to: str | os.PathLike[str] | None = None) -> "alt.TopLevelMixin":
        """An Altair chart: shares, anchor, beliefs or errors. `to` also writes it, as `narrsel.plot` does."""
        from narrsel._figures.plot import plot

        return plot(self, kind, to=to)

    def _as_sweep(self) -> "Sweep":
        from narrsel._experiments.plan import plan_of_result
        from narrsel._experiments.sweep_result import Held, Sweep

        return Sweep(plan_of_result(self), Held([self._rows]))

    @cached_property
    def _summary(self) -> Summary:
        return Summary(self.scenario, self.seed, self.engine, estimates_of([self._rows], self._layout))

    def __repr__(self) -> str:
        return run_table(self._summary).as_text()

    def _repr_html_(self) -> str:
        return run_table(self._summary).as_html()
