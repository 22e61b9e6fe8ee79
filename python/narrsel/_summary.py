"""Means and spreads over the runs of one scenario."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from narrsel import _core
from narrsel._layout import RUN_FIELDS, Floats, Layout
from narrsel._scenario import Scenario


class Estimate(NamedTuple):
    mean: float
    sd: float
    runs: int  # Those in which the figure exists.

    def to_json(self) -> dict[str, float | None]:
        return {
            "mean": None if math.isnan(self.mean) else self.mean,
            "sd": None if math.isnan(self.sd) else self.sd,
        }


def estimates_of(batches: Iterable[Floats], layout: Layout) -> Floats:
    """An Estimate for each final figure, as a small array. Its bits do not depend on the batching."""
    moments = _core.Moments(layout.final_width)
    for rows in batches:
        moments.add(rows)
    return np.array(moments.estimates())


class Summary:
    def __init__(self, scenario: Scenario, seed: int, engine: str, estimates: Floats) -> None:
        self.scenario, self.seed, self.engine = scenario, seed, engine
        each = [Estimate(mean, sd, int(runs)) for mean, sd, runs in estimates.tolist()]
        labels, self.runs = scenario._labels, each[0].runs
        self.shares = dict(zip(labels, each, strict=False))
        self.takeovers = dict(zip(labels, each[len(labels) :], strict=False))
        self.figures = dict(zip(RUN_FIELDS, each[2 * len(labels) :], strict=True))

    def to_json(self) -> dict[str, Any]:
        data = {
            "scenario": self.scenario.to_dict(),
            "seed": self.seed,
            "runs": self.runs,
            "engine": self.engine,
            "shares": {label: estimate.to_json() for label, estimate in self.shares.items()},
            **{name: estimate.to_json() for name, estimate in self.figures.items()},
        }
        if self.scenario.entrant_types == "inherited":
            data["takeover"] = {
                label: {"rate": it.runs / self.runs, "period": it.to_json()} for label, it in self.takeovers.items()
            }
        return data

    def records(self) -> list[dict[str, Any]]:
        """A row for each type. The figures of the whole population are repeated in each."""
        common: dict[str, Any] = {}
        for name, estimate in self.figures.items():
            common |= {f"{name}_mean": estimate.mean, f"{name}_sd": estimate.sd}
        return [
            {"type": label, "share_mean": share.mean, "share_sd": share.sd}
            | common
            | {"takeover_rate": takeover.runs / self.runs, "takeover_period_mean": takeover.mean}
            | {"runs": self.runs, "seed": self.seed, "engine": self.engine}
            for (label, share), takeover in zip(self.shares.items(), self.takeovers.values(), strict=True)
        ]
