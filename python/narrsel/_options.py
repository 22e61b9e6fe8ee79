"""How to simulate a scenario, as opposed to what is simulated."""

import os
from typing import Any

from narrsel._machine import usable_cores
from narrsel._settings import Setting, settings_of
from narrsel._values import Choice, Whole


class Options:
    runs = Setting[int](100, Whole(1, 10**12), "Independent runs of each scenario.")
    seed = Setting[int](None, Whole(0, 2**64 - 1), "Fixes every random number; drawn and shown if absent.")
    engine = Setting[str](
        "auto", Choice(("auto", "agents", "cohorts")), "Store each agent, count cohorts, or take the faster."
    )
    record_every = Setting[int | None](None, Whole(1, 10**18), "Keep history every so many periods.")
    jobs = Setting[int](None, Whole(1, 1024), "Cores to use; all by default. It never changes a result.")

    def __init__(self, **given: object) -> None:
        self._values: dict[str, Any] = {name: it.read(given.get(name)) for name, it in OPTIONS.items()}
        self.seed_was_drawn = self.seed is None
        if self.seed_was_drawn:
            # Below 2^53, so that it survives any JSON reader.
            self._values["seed"] = int.from_bytes(os.urandom(8)) >> 11
        if self._values["jobs"] is None:
            self._values["jobs"] = usable_cores()


OPTIONS = settings_of(Options)
