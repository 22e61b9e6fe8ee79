"""A plan: every point of a run or sweep, checked and resolved. A manifest is a plan written down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from narrsel._components import Component, addressed
from narrsel._engines import choose_engine, step_cost
from narrsel._errors import InputError, warn
from narrsel._formats import as_written
from narrsel._inputs.design import ONE_POINT, Design
from narrsel._options import Options
from narrsel._plugins.definitions import Law
from narrsel._plugins.registry import Absent, Origin, Registry
from narrsel._scenario import Layers, Scenario, refuse_idle, unusual_precision
from narrsel._simulate import Task
from narrsel._spelling import spell_component
from narrsel._version import __version__

if TYPE_CHECKING:
    from narrsel._result import Result

# A piece of work is about half a second long, which is what a kill can lose for each core.
# Plugins get longer ones, because many runs share a call.
_STEPS_PER_PIECE = 4e8
_STEPS_PER_PLUGIN_PIECE = 2e9
_BYTES_PER_PIECE = 1 << 20


class Point(NamedTuple):
    values: tuple[object, ...]  # Of the varied settings, as the result's columns show them.
    changes: Mapping[str, object]  # The resolved settings that differ from the first point's.
    engine: str


@dataclass(frozen=True)
class Plan:
    first: Mapping[str, Any]  # Every resolved setting of the first point.
    varied: tuple[str, ...]
    points: list[Point]
    runs: int
    seed: int
    engine: str  # As it was asked for.
    record_every: int | None
    registry: Registry
    plugins: tuple[Absent, ...]  # Those that some point uses.
    kind: str = "sweep"
    study: Mapping[str, Any] = field(default_factory=dict)  # What a study needs to read its points.
    version: str = __version__

    def resolved(self, index: int) -> dict[str, Any]:
        return {**self.first, **self.points[index].changes}

    def scenario(self, index: int) -> Scenario:
        return Scenario._from_resolved(self.resolved(index), self.registry)

    def task(self, index: int) -> Task:
        return Task(self.scenario(index), self.points[index].engine, self.seed, range(self.runs), self.record_every)

    def columns(self, index: int) -> dict[str, object]:
        return {"point": index, **dict(zip(self.varied, self.points[index].values, strict=True))}


def cost_of(task: Task) -> float:
    """In agent-steps, roughly."""
    return len(task.runs) * task.scenario.periods * step_cost(task.scenario, task.engine)


def pieces_of(task: Task) -> Iterator[Task]:
    """Splits a point's runs, in a way that depends on the point alone."""
    steps = _STEPS_PER_PLUGIN_PIECE if task.has_plugins else _STEPS_PER_PIECE
    by_time = int(steps * len(task.runs) / cost_of(task))
    size = max(1, min(by_time, _BYTES_PER_PIECE // (8 * task.layout.width)))
    return (replace(task, runs=task.runs[start : start + size]) for start in range(0, len(task.runs), size))


def make_plan(layers: Layers, design: Design, registry: Registry, options: Options, kind: str) -> Plan:
    """Checks every point. `layers` lie under each point's own settings."""
    first: dict[str, Any] = {}
    points: list[Point] = []
    used: dict[int, Component[Any]] = {}
    idle: dict[str, str] = {}
    effective: set[str] = set()
    unusual: str | None = None
    for where, settings in design.points():
        try:
            scenario = Scenario._layered([*layers, settings, design.over], registry, may_idle=True)
            engine = choose_engine(scenario, options.engine)
        except InputError as error:
            raise (InputError(f"{where}: {error}") if where else error) from None
        resolved = scenario.to_dict()
        first = first or resolved
        changes = {name: value for name, value in resolved.items() if _differs(value, first[name])}
        points.append(Point(tuple(_column(scenario, name) for name in design.varied), changes, engine))
        used |= {id(it.definition): it for it in scenario._components if not it.definition._is_built_in}
        idle = scenario._idle_by_mistake | idle
        effective |= {name for layer in scenario._layers for name in layer if name not in scenario._idle}
        unusual = unusual or unusual_precision(scenario)

    everywhere = " (at every point)" if design.varied else ""
    refuse_idle({name: reason + everywhere for name, reason in idle.items() if name not in effective})
    if unusual:
        warn(unusual)
    # Heuristics and laws that were passed as objects are found by name from here on.
    objects = [it.definition for it in used.values() if not registry.knows(it.definition.name)]
    plugins = tuple({it.definition.name: plugin_record(it) for it in used.values()}.values())
    return Plan(
        first, design.varied, points, options.runs, options.seed, options.engine, options.record_every,
        registry.extended(objects), plugins, kind,
    )  # fmt: skip


def plan_of_result(result: "Result") -> Plan:
    scenario = result.scenario
    used = {it.definition.name: it for it in scenario._components if not it.definition._is_built_in}
    registry = scenario._registry_by_name
    return Plan(
        scenario.to_dict(), ONE_POINT.varied, [Point((), {}, result.engine)], result.runs, result.seed,
        result._engine_asked, result.record_every, registry, tuple(map(plugin_record, used.values())), "run",
        version=result._version,
    )  # fmt: skip


def plugin_record(component: Component[Any]) -> Absent:
    definition, origin = component.definition, component.origin
    # A file by its base name alone: results are published, and folders are nobody's business.
    name = origin.name.replace("\\", "/").rpartition("/")[2]
    stored = Origin(origin.kind, name, stored_hash=origin.source_hash(definition))
    return Absent(definition.name, isinstance(definition, Law), stored)


def _differs(value: object, other: object) -> bool:
    # The order of weights is the order of the types, so it counts.
    return repr(value) != repr(other)


def _column(scenario: Scenario, name: str) -> object:
    if name in scenario._idle:
        return None
    if name in ("law", "types"):
        shown_apart = {address.rpartition(".")[2] for layer in scenario._layers for address in layer}
        components: list[Component[Any]] = [scenario._law] if name == "law" else [*scenario._types]
        return ",".join(
            it.label
            if it.label != it.definition.name
            else spell_component(it.label, {key: value for key, value in it.given.items() if key not in shown_apart})
            for it in components
        )
    if "." not in name:
        value = getattr(scenario, name)
        return as_written(value) if isinstance(value, dict) else value
    owner, _, key = name.rpartition(".")
    for component in addressed(owner, scenario._components):
        return component.parameters[component.definition._parameter_name(key)]
    return None
