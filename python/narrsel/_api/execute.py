"""Carries out a plan, piece by piece, and keeps each piece as it finishes."""

import io
import tempfile
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import partial

from narrsel._api import workers
from narrsel._api.delivery import Delivery
from narrsel._api.request import Request
from narrsel._api.shipping import Reply, Shipper
from narrsel._common.errors import InputError, RunError, warn
from narrsel._common.machine import in_words, usable_memory
from narrsel._common.progress import Watch, watching
from narrsel._files.storage.folder import open_for_writing, refuse_if_disk_is_short
from narrsel._files.storage.journal import Journal
from narrsel._files.storage.manifest import differences
from narrsel._files.storage.reading import open_results
from narrsel._model.options import Options
from narrsel._simulation.dataset import Dataset
from narrsel._simulation.pieces import cost_of, pieces_of
from narrsel._simulation.plan import Plan
from narrsel._simulation.task import Task

# Below this many agent-steps, starting processes for a plugin costs more than it saves.
_WORTH_PROCESSES = 5e9


@dataclass
class Load:
    """The size of a plan."""

    cost: float = 0
    pieces: int = 0
    row_bytes: int = 0
    type_rows: int = 0
    memory_per_task: int = 0


def execute(request: Request, delivery: Delivery) -> Dataset:
    if delivery.out is None:
        return _without_folder(*request.plan(), delivery)
    with open_for_writing(delivery.out) as folder:
        earlier = folder.plan_to_resume() if delivery.resume else None
        if earlier:
            request = _continuing(request, earlier)
        plan, options = request.plan()
        if earlier and earlier.format == 1 and not differences(earlier, plan):
            plan = replace(plan, format=1)  # Its finished runs have no drifts.
        if not folder.begin(plan, overwrite=delivery.overwrite, resume=delivery.resume):
            return open_results(folder.path)
        load = _measure(plan, options, delivery)
        with folder.journal() as journal:
            refuse_if_disk_is_short(folder.path, load.row_bytes - journal.size + 40 * load.type_rows)
            journal.may_lack_drifts = plan.format == 1
            if earlier and (finished := folder.fewer_runs_of(plan)):
                _take_over(open_results(folder.path, finished), journal)
            _run_pieces(journal, plan, load, options, delivery)
            estimates = folder.write(plan, journal)
        folder.publish()
        return open_results(folder.path, plan, estimates if plan.format > 1 else ())


def stored_plan(delivery: Delivery) -> Plan | None:
    """That of the work to be resumed, if there is any."""
    if delivery.out is None or not delivery.resume:
        return None
    with open_for_writing(delivery.out) as folder:
        return folder.plan_to_resume()


def _take_over(finished: Dataset, journal: Journal) -> None:
    """The finished files stay as they are until the longer ones are whole."""
    for index in range(len(finished.plan.points)):
        first_run = 0
        for rows in finished.source.batches(index, finished.plan.task(index).layout):
            journal.take_over(index, first_run, rows)
            first_run += len(rows)


def _continuing(request: Request, earlier: Plan) -> Request:
    """A seed that was drawn need not be typed again, and a bare resume needs nothing at all."""
    if request.kind == "sweep" and request.source is None and request.design is None:
        return request._replace(source=earlier)
    return request._replace(fallback_seed=earlier.seed)


def _without_folder(plan: Plan, options: Options, delivery: Delivery) -> Dataset:
    load = _measure(plan, options, delivery)
    try:
        if delivery.spill and load.row_bytes > 1 << 20:
            refuse_if_disk_is_short(tempfile.gettempdir(), load.row_bytes)
            journal = Journal(tempfile.TemporaryFile())  # noqa: SIM115 - it lives as long as the sweep
        elif 2 * load.row_bytes > (free := usable_memory(options.jobs)):
            raise InputError(
                f"The results need {in_words(2 * load.row_bytes)} of memory, and {in_words(free)} is free. "
                "Ask for fewer runs or less history, or write to disk with out=."
            )
        else:
            journal = Journal(io.BytesIO())
        _run_pieces(journal, plan, load, options, delivery)
    except OSError as error:
        raise RunError(f"A temporary file could not be written: {error.strerror}. Use --out DIR.") from None
    return Dataset(plan, journal)


def _measure(plan: Plan, options: Options, delivery: Delivery) -> Load:
    """Also refuses any point that will not fit in memory here, before anything has run."""
    load, free = Load(), usable_memory(options.jobs)
    for index in range(len(plan.points)):
        task = plan.task(index)
        piece = next(pieces_of(task))
        if delivery.cluster is None:
            piece.fit_in_memory(1, free)
        layout, runs = task.layout, len(piece.runs)
        load.cost += cost_of(task)
        load.pieces += -(-plan.runs // runs)
        load.row_bytes += 8 * layout.width * plan.runs
        load.type_rows += layout.types * plan.runs
        needs = task.bytes_per_run + 8 * runs * (layout.width + layout.copied_width)
        load.memory_per_task = max(load.memory_per_task, needs)
    return load


def _choose_workers(plan: Plan, load: Load, jobs: int, cluster: object) -> AbstractContextManager[workers.Workers]:
    if cluster is not None:
        from narrsel._api.cluster import cluster_workers

        return cluster_workers(cluster, jobs, plan, load.cost / load.pieces)
    free = usable_memory(jobs)
    count = min(jobs, load.pieces, free // load.memory_per_task)
    if count > 1 and all(plugin.key in plan.cautions.compiled for plugin in plan.plugins):
        return workers.threads(jobs, count, free)
    if count > 1 and load.cost > _WORTH_PROCESSES and workers.may_start_processes():
        with suppress(RunError):  # A plugin that cannot travel runs here.
            return workers.processes(jobs, count, free, Shipper(plan))
    return workers.inline(jobs)


def _run_pieces(journal: Journal, plan: Plan, load: Load, options: Options, delivery: Delivery) -> None:
    with (
        _choose_workers(plan, load, options.jobs, delivery.cluster) as pool,
        watching(delivery.progress) as watch,
        plan.running(),
    ):
        _Collector(journal, load, pool, watch).complete(plan)


class _Collector:
    def __init__(self, journal: Journal, load: Load, pool: workers.Workers, watch: Watch) -> None:
        self.journal, self.load, self.pool, self.watch = journal, load, pool, watch
        self.pending: dict[Future[Reply], tuple[int, Task]] = {}
        self.finished_cost = 0.0
        self.warned: set[str] = set()
        self.cost_under_way: dict[tuple[int, int], float] = {}

    def complete(self, plan: Plan) -> None:
        pieces = ((index, piece) for index in range(len(plan.points)) for piece in pieces_of(plan.task(index)))
        for position, (point, piece) in enumerate(pieces):
            gaps = self.journal.lacks(point, piece.runs)
            self.finished_cost += cost_of(piece) * (1 - sum(map(len, gaps)) / len(piece.runs))
            is_among_last = self.load.pieces - position <= self.pool.width() // 2
            for task in (piece._replace(runs=gap) for gap in gaps):
                future = self.pool.submit(task, is_among_last, partial(self.note_progress, point, task))
                self.pending[future] = point, task
                while len(self.pending) >= self.pool.width():
                    self.collect()
        while self.pending:
            self.pool.width()  # A cluster is asked how it is.
            self.collect()

    def note_progress(self, point: int, task: Task, done: float) -> None:
        self.cost_under_way[point, task.runs.start] = done * cost_of(task)
        if self.pool.is_inline:
            self.report()

    def report(self) -> None:
        self.watch(min(1.0, (self.finished_cost + sum(list(self.cost_under_way.values()))) / self.load.cost))

    def collect(self) -> None:
        done, _ = wait(self.pending, timeout=0.1, return_when=FIRST_COMPLETED)
        # Failures last, so that what finished beside one is kept.
        for future in sorted(done, key=lambda it: it.cancelled() or it.exception() is not None):
            (point, task), reply = self.pending.pop(future), future.result()
            if isinstance(reply, str):
                raise RunError(f"A worker {reply}. Install the same on every worker.")
            self.journal.append(point, task.runs.start, reply.rows)
            for message in sorted(set(reply.warnings) - self.warned):
                self.warned.add(message)
                warn(message)
            self.cost_under_way.pop((point, task.runs.start), None)
            self.finished_cost += cost_of(task)
        self.journal.sync_if_due()
        self.report()
