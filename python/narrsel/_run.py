"""`narrsel.run`."""

from narrsel._experiments.delivery import Delivery
from narrsel._experiments.request import Request, Source
from narrsel._inputs.text import FilePath
from narrsel._plugins.registry import Plugins
from narrsel._progress import Progress, watching
from narrsel._result import Result


def run(
    scenario: Source = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    jobs: int | None = None,
    record_every: int | None = None,
    plugins: Plugins = (),
    out: FilePath | None = None,
    overwrite: bool = False,
    resume: bool = False,
    cluster: object = None,
    progress: Progress = False,
    **settings: object,
) -> Result:
    """Simulates one scenario: by default the paper's benchmark, 100 times.

    `scenario` is a Scenario, or the path of a scenario file or manifest. Other keywords are the
    settings of `Scenario`, and override it. The seed is drawn if it is not given. `progress` is
    True to show it on stderr, or a function that is told the fraction done. `out`, `overwrite`,
    `resume` and `cluster` are as for `sweep`.
    """
    options = {"runs": runs, "seed": seed, "engine": engine, "jobs": jobs, "record_every": record_every}
    request = Request("run", scenario, None, settings, options, plugins)
    delivery = Delivery(out, overwrite, resume, cluster, progress)
    if delivery.is_plain:
        return run_in_memory(request, progress)
    from narrsel._experiments.execute import carry_out

    return carry_out(request, delivery)[0]


def run_in_memory(request: Request, progress: Progress) -> Result:
    plan, options = request.plan()
    task = plan.task(0)
    with watching(progress) as watch:
        rows = task.simulate(options.jobs, watch)
    result = Result(task.scenario, task.seed, task.engine, task.record_every, rows)
    result._engine_asked = plan.engine
    return result
