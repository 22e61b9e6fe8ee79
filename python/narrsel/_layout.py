"""Where each figure lies in a run's row of numbers. `record.rs` writes the rows."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from narrsel._scenario import Scenario

Floats: TypeAlias = NDArray[np.float64]

RUN_FIELDS = ("anchor_distance", "anchor_variance", "turnover")
PERIOD_FIELDS = ("anchor", "state", "target", "signal_share")
TYPE_FIELDS = ("share", "belief_mean", "belief_sd", "error", "amplified", "leaning_a")
BELIEF_BINS = 50


@dataclass(frozen=True)
class Layout:
    types: int
    last_period: int
    record_every: int | None

    @classmethod
    def of(cls, scenario: Scenario, record_every: int | None) -> Self:
        # The authors' clock counts period 0 among the T.
        return cls(len(scenario.types), scenario.periods - (scenario.conventions == "netlogo"), record_every)

    @property
    def final_width(self) -> int:
        """The row opens with each type's share, each type's takeover period, and the RUN_FIELDS."""
        return 2 * self.types + len(RUN_FIELDS)

    @property
    def time_count(self) -> int:
        return -(-self.last_period // self.record_every) + 1 if self.record_every else 0

    @property
    def width(self) -> int:
        history = self.time_count * (len(PERIOD_FIELDS) + len(TYPE_FIELDS) * self.types)
        return self.final_width + (history + self.types * BELIEF_BINS if self.record_every else 0)

    @property
    def copied_width(self) -> int:
        """The states and belief counts, which a result holds again as integers."""
        return self.time_count + self.types * BELIEF_BINS if self.record_every else 0

    def times(self) -> NDArray[np.int64]:
        return np.minimum(np.arange(self.time_count) * (self.record_every or 1), self.last_period)

    def history(self, rows: Floats) -> dict[str, Floats]:
        """Views of (runs, times) for the PERIOD_FIELDS and (runs, times, types) for the TYPE_FIELDS."""
        periods = rows[:, self.final_width : -self.types * BELIEF_BINS].reshape(len(rows), self.time_count, -1)
        fields = {name: periods[:, :, index] for index, name in enumerate(PERIOD_FIELDS)}
        for index, name in enumerate(TYPE_FIELDS):
            fields[name] = periods[:, :, len(PERIOD_FIELDS) + index :: len(TYPE_FIELDS)]
        return fields

    def belief_counts(self, rows: Floats) -> Floats:
        return rows[:, -self.types * BELIEF_BINS :].reshape(len(rows), self.types, BELIEF_BINS)
