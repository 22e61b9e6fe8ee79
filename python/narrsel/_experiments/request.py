"""Turns what a user gave (a file, a scenario, flags, axes) into a plan."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from narrsel._components import Component
from narrsel._errors import InputError, shown, shown_path, warn
from narrsel._experiments.plan import Plan, make_plan, plugin_record
from narrsel._inputs.design import ONE_POINT, Design, grid
from narrsel._inputs.documents import read_document
from narrsel._inputs.scenario_file import ScenarioFile, read_scenario
from narrsel._inputs.text import FilePath
from narrsel._options import Options
from narrsel._plugins.absent import absent_definition
from narrsel._plugins.definitions import Heuristic, Law
from narrsel._plugins.registry import Plugins, Registry
from narrsel._scenario import Scenario, canonical_layer, without_defaults
from narrsel._storage.manifest import MANIFEST, is_manifest, plan_from_manifest
from narrsel._version import __version__

Source: TypeAlias = Scenario | FilePath | None


@dataclass(frozen=True)
class Request:
    kind: str  # run, sweep, or the name of a study
    source: Source | Plan
    design: Design | None
    settings: Mapping[str, object]
    options: Mapping[str, object]
    plugins: "Plugins | Registry" = ()
    fallback_seed: int | None = None
    study: Mapping[str, Any] = field(default_factory=dict)

    def plan(self) -> tuple[Plan, Options]:
        source, settings = self.source, canonical_layer(self.settings)
        for name in self.design.varied if self.design else ():
            if settings.get(name) is not None:
                raise InputError(f"{shown(name)} is both given one value and varied. Keep one of the two.")
        if isinstance(source, Scenario):
            return self._fresh([*source._effective_layers, settings], source._registry.extended(self.plugins))
        if isinstance(source, Plan):
            return self._replay(source, settings)
        file = ScenarioFile()
        if source is not None:
            if not isinstance(source, str | os.PathLike):
                raise InputError(f"scenario is {shown(source)}, but must be a narrsel.Scenario or a file's path.")
            path = os.path.join(source, MANIFEST) if os.path.isdir(source) else source
            document = read_document(path)
            if is_manifest(document):
                return self._replay(plan_from_manifest(document, shown_path(path)), settings)
            file = read_scenario(document, shown_path(path))
        return self._with_file(file, settings)._fresh([file.settings, settings], Registry().extended(self.plugins))

    def _with_file(self, file: ScenarioFile, settings: Mapping[str, object]) -> "Request":
        """What was given directly overrides the file, an axis included."""
        axes = {name: values for name, values in file.vary.items() if settings.get(name) is None}
        if axes and self.kind == "run":
            raise InputError(f"The file varies {', '.join(axes)}, so it is a sweep. Use narrsel sweep.")
        design = self.design
        if axes and design and design.axes is None:
            raise InputError("The file has [vary] and points are given too. Use one of the two.")
        if axes:
            design = grid({**axes, **(design.axes or {} if design else {})})
        return replace(self, design=design, options=_over(file.options, self.options))

    def _fresh(self, layers: list[Mapping[str, object]], registry: Registry) -> tuple[Plan, Options]:
        if self.kind != "run" and not (self.design and self.design.varied):
            raise InputError(
                "A sweep needs something to vary: --vary q=0.5:0.9:0.1 or --points FILE, or in Python "
                "sweep({'q': [0.5, 0.7]}). A bare --resume needs a folder that holds a sweep."
            )
        options = Options(**_over({"seed": self.fallback_seed}, self.options))
        plan = make_plan(layers, self.design or ONE_POINT, registry, options, self.kind)
        if self.kind in ("run", "sweep"):
            _warn_of_unused_files(plan)
        return replace(plan, study=self.study), options

    def _replay(self, stored: Plan, settings: Mapping[str, object]) -> tuple[Plan, Options]:
        if stored.varied and (self.kind == "run" or self.design):
            raise InputError("That manifest is of a sweep, with points of its own. Use narrsel sweep, and no others.")
        registry = Registry().extended(self.plugins)
        if stored.version != __version__:
            warn(f"These results were made by narrsel {stored.version}, and this is {__version__}. Numbers may differ.")
        kept = {
            "runs": stored.runs,
            "seed": stored.seed,
            "engine": stored.engine,
            "record_every": stored.record_every,
        }
        options = Options(**_over(kept, self.options))
        settings = {name: value for name, value in settings.items() if value is not None}
        _refuse_to_override_axes(stored.varied, settings)
        _check_plugins(stored, registry, may_lack=bool({"types", "law"} & settings.keys()))

        if self.design:
            layers = [without_defaults(stored.first), settings]
            return make_plan(layers, self.design, registry, options, self.kind), options
        return _again(stored, settings, registry, options), options


def _again(stored: Plan, settings: Mapping[str, object], registry: Registry, options: Options) -> Plan:
    """The stored points, checked afresh with `settings` over each."""

    def given() -> Iterator[tuple[str, Mapping[str, object]]]:
        for index in range(len(stored.points)):
            yield f"Point {index}" if stored.varied else "", without_defaults(stored.resolved(index))

    plan = make_plan([], Design((), len(stored.points), given, over=settings), registry, options, stored.kind)
    # The engine that auto took is kept too, unless the request has changed.
    is_same = not settings and options.engine == stored.engine
    points = [
        new._replace(values=old.values, engine=old.engine if is_same else new.engine)
        for new, old in zip(plan.points, stored.points, strict=True)
    ]
    # With other settings, a study's points are no longer that study's.
    kind, study = ("sweep", {}) if settings and stored.varied else (stored.kind, stored.study)
    return replace(plan, varied=stored.varied, points=points, kind=kind, study=study)


def _warn_of_unused_files(plan: Plan) -> None:
    """Loading a plugin does not put it in the population, which is easy to forget."""
    if plan.plugins:
        return
    for definition, origin in plan.registry.given:
        if origin.kind == "file":
            setting = "law" if isinstance(definition, Law) else "types"
            warn(f"{definition.name} is loaded but not used. Name it in {setting} (--{setting}).")
            return


def _refuse_to_override_axes(varied: Iterable[str], settings: Iterable[str]) -> None:
    """The columns of a replay are the stored ones, so nothing may change what they stand for."""

    def topic(name: str) -> str:
        if "." in name or name in ("law", "delta", "types", "initial_weights", "entrant_weights"):
            return "components"
        return "entry" if name in ("entrant_types", "mutation") else name

    for axis, name in itertools.product(varied, settings):
        if topic(axis) == topic(name):
            raise InputError(
                f"That manifest varies {shown(axis)}, which {shown(name)} could override. Start a new sweep."
            )


def _over(base: Mapping[str, object], given: Mapping[str, object]) -> dict[str, object]:
    return {**base, **{name: value for name, value in given.items() if value is not None}}


def _check_plugins(stored: Plan, registry: Registry, *, may_lack: bool) -> None:
    for plugin in stored.plugins:
        if not registry.knows(plugin.name):
            if not may_lack:
                absent_definition(plugin)._require_code()
            continue
        definition, origin = registry.find("The manifest", plugin.name, Law if plugin.is_law else Heuristic)
        if plugin_record(Component(definition, origin, plugin.name)).origin.stored_hash != plugin.origin.stored_hash:
            warn(f"The source of the plugin {shown(plugin.name)} differs from the one that made these results.")
