"""Hands a scenario to the Rust core, within the memory that there is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from narrsel import _core
from narrsel._components import Component
from narrsel._engines import bytes_per_run, cohort_obstacle
from narrsel._errors import InputError, RunError
from narrsel._layout import Floats, Layout
from narrsel._machine import in_words, instruction_set, usable_memory
from narrsel._plugins.calls import Callbacks
from narrsel._scenario import Scenario

# Asking how much memory there is takes longer than a job that needs less than this.
_SURELY_AVAILABLE = 16 << 20


@dataclass(frozen=True)
class Task:
    """Some runs of one scenario. This alone fixes their numbers."""

    scenario: Scenario
    engine: str
    seed: int
    runs: range
    record_every: int | None

    @property
    def layout(self) -> Layout:
        return Layout.of(self.scenario, self.record_every)

    @property
    def has_plugins(self) -> bool:
        return not all(component.definition._is_built_in for component in self.scenario._components)

    def simulate(self, jobs: int, watch: Callable[[float], None], memory: int | None = None) -> Floats:
        """A row for each run. `watch` is told the fraction done, and may raise to stop the work."""
        scenario, layout = self.scenario, self.layout
        for component in scenario._components:
            component.definition._require_code()
        in_flight, working_memory = self.fit_in_memory(jobs, memory)
        job = {
            "seed": self.seed,
            "first_run": self.runs.start,
            "record_every": self.record_every,
            "simd": instruction_set(),
            "threads": self._useful_threads(jobs, in_flight),
            "in_flight": in_flight,
            "bytes": working_memory,
        }
        total = max(1, len(self.runs) * layout.last_period)
        try:
            rows = np.empty((len(self.runs), layout.width))
            callbacks = Callbacks(scenario, self.seed)
            _core.simulate(self._model(), job, callbacks, lambda done: watch(done / total), rows)
        except MemoryError:
            raise RunError(
                f"The {self.engine} outgrew the {in_words(working_memory)} of memory that was free. "
                f"Use {'fewer jobs, ' if in_flight > 1 else ''}a smaller n, a shorter tau or fewer types."
            ) from None
        return rows

    def fit_in_memory(self, jobs: int, memory: int | None = None) -> tuple[int, int]:
        """How many runs may be under way at once, and the memory for them. Refuses if none fits."""
        per_run, wanted = bytes_per_run(self.scenario, self.engine), self._wanted_in_flight(jobs)
        # A little over the rows themselves, for the fields that a result copies out of them.
        results = 8 * len(self.runs) * (self.layout.width + self.layout.copied_width)
        if self.engine == "agents" and results + wanted * per_run <= _SURELY_AVAILABLE:
            return wanted, wanted * per_run
        free = usable_memory(jobs) if memory is None else memory
        if results + per_run > free:
            raise InputError(self._too_large(per_run, results, free))
        return min(wanted, (free - results) // per_run), free - results

    def _wanted_in_flight(self, jobs: int) -> int:
        if not self.has_plugins:
            return min(jobs, len(self.runs))
        # Runs advance in step so that one Python call serves them all. One thread does best while
        # the batch fits its cache; several need more work between calls.
        agents = 1 << 16 if jobs == 1 else 1 << 19
        batch = 8 if self.engine == "cohorts" else agents // (self.scenario.n + 100)
        return min(max(jobs, batch), len(self.runs))

    def _useful_threads(self, jobs: int, in_flight: int) -> int:
        return jobs if self.engine == "agents" and self.scenario.n >= _core.HEAVY else min(jobs, in_flight)

    def _too_large(self, per_run: int, results: int, free: int) -> str:
        if per_run >= results:
            obstacle = cohort_obstacle(self.scenario)
            way_out = f"Cohorts cannot serve, because {obstacle}" if obstacle else "Or use --engine cohorts"
            problem, way_out = f"n={self.scenario.n} needs", f"Use a smaller n. {way_out}."
        elif self.record_every:
            problem = f"The history of runs={len(self.runs)} at record_every={self.record_every} needs"
            way_out = "Record less often, ask for fewer runs, or write to disk with --out."
        else:
            problem, way_out = f"runs={len(self.runs)} needs", "Ask for fewer, or write to disk with --out."
        return f"{problem} {in_words(per_run + results)} of memory, and {in_words(free)} is free. {way_out}"

    def _model(self) -> dict[str, object]:
        scenario = self.scenario
        equal = dict.fromkeys(scenario._labels, 1 / len(scenario._labels))
        return scenario._values | {
            "law": _for_core(scenario._law),
            "types": [_for_core(component) for component in scenario._types],
            "initial_weights": list((scenario.initial_weights or equal).values()),
            "entrant_weights": list((scenario.entrant_weights or equal).values()),
            "engine": "sequential" if scenario.conventions == "netlogo" else self.engine,
        }


def _for_core(component: Component[Any]) -> dict[str, object]:
    definition = component.definition
    return {
        "built_in": definition.name if definition._is_built_in else None,
        "parameters": component.parameters if definition._is_built_in else {},
        "memory": list(definition.memory.values()),
        "random": definition.random,
    }
