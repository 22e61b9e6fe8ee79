"""Splits the runs of a point into pieces of work."""

from collections.abc import Iterator

from narrsel._simulation.engines import step_cost
from narrsel._simulation.task import Task

# A piece of work is about half a second long, which is what a kill can lose for each core.
# Plugins get longer ones, because many runs share a call.
_STEPS_PER_PIECE = 4e8
_STEPS_PER_PLUGIN_PIECE = 2e9
_BYTES_PER_PIECE = 1 << 20


def cost_of(task: Task) -> float:
    """In agent-steps, roughly."""
    return len(task.runs) * task.model.periods * step_cost(task.model, task.engine)


def pieces_of(task: Task) -> Iterator[Task]:
    """Splits a point's runs, in a way that depends on the point alone."""
    steps = _STEPS_PER_PLUGIN_PIECE if task.called_plugins else _STEPS_PER_PIECE
    by_time = int(steps * len(task.runs) / cost_of(task))
    size = max(1, min(by_time, _BYTES_PER_PIECE // (8 * task.layout.width)))
    return (task._replace(runs=task.runs[start : start + size]) for start in range(0, len(task.runs), size))
